"""A real Dask cluster on loopback, started as the manual does it."""

import socket
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest

import membranefit as mf
from membranefit._parallel import cluster as cluster_module
from membranefit._parallel.run import cores, run_all
from tips import (
    FREE,
    MODEL,
    QUICK,
    command,
    edit,
    population,
    read_rows,
    write_cells,
    write_job,
)

distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")

_LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
_NO_SHARED_DISK = """
import sys

def refuse(event, arguments):
    if event in ("open", "os.mkdir", "os.rename") and "callers_disk" in str(arguments[0]):
        raise PermissionError("a worker has no access to the caller's disk")

sys.addaudithook(refuse)
"""


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    home = tmp_path_factory.mktemp("cluster")
    (home / "guard.py").write_text(_NO_SHARED_DISK)

    def dask(*arguments):
        line = [sys.executable, "-m", "dask", *arguments, *_LOOPBACK, "--scheduler-file", "at.json"]
        processes.append(subprocess.Popen(line, cwd=home, stderr=subprocess.DEVNULL))

    processes = []
    try:
        dask("scheduler", "--port", "0")
        for _ in range(2):
            dask("worker", "--no-nanny", "--nthreads", "1", "--preload", str(home / "guard.py"))
        with distributed.Client(scheduler_file=home / "at.json", set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield SimpleNamespace(client=client, processes=processes)
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_nothing_listens_beyond_loopback(cluster):
    with socket.create_server(("127.0.0.1", 0)):
        if not any(one.status == psutil.CONN_LISTEN for one in psutil.Process().net_connections()):
            pytest.skip("this system does not tell which sockets a process listens on")
    sockets = [one for p in cluster.processes for one in psutil.Process(p.pid).net_connections()]
    assert {one.laddr.ip for one in sockets if one.status == psutil.CONN_LISTEN} == {"127.0.0.1"}


def test_values_errors_and_shares_come_back(cluster, tmp_path):
    assert run_all(lambda n: (n, cores()), range(50), client=cluster.client) == [
        (n, 1) for n in range(50)
    ]
    write_cells(tmp_path / "callers_disk", 1)
    with pytest.raises(mf.InputError, match="no access"):
        run_all(mf.read, [tmp_path / "callers_disk/c1.csv"], client=cluster.client)


def test_the_command_gives_the_local_table(cluster, tmp_path, capsys):
    folder = tmp_path / "callers_disk"
    write_cells(folder / "cells", 3)
    job = write_job(folder, cohort='pictures = false\nshared = "k1"')
    there = "--scheduler", cluster.client.scheduler.address
    assert command(capsys, "fit", job, "--out", folder / "there", *there)[0] == 0
    assert command(capsys, "fit", job, "--out", folder / "here")[0] == 0
    assert read_rows(folder / "there/cells.csv") == read_rows(folder / "here/cells.csv")
    edit(write_job(folder, 'path = "cells/c1.csv"', ""), "[fit]", "[fit]\nstarts = 3")
    with distributed.get_task_stream(cluster.client) as stream:
        assert command(capsys, "fit", job, "--out", folder / "one", *there)[0] == 0
    assert len(stream.data) >= 3


def test_a_killed_worker_changes_no_estimate(cluster):
    cells, lost = population(8, seed=5), []

    def kill_a_worker(_):
        if not lost:
            lost.append(min(map(len, cluster.client.processing().values())))
            cluster.processes[-1].kill()

    there = mf.fit_cohort(
        MODEL, cells, FREE, client=cluster.client, progress=kill_a_worker, **QUICK
    )
    assert lost[0] > 0
    assert len(cluster.client.nthreads()) == 1
    assert there.converged
    assert there.cells == mf.fit_cohort(MODEL, cells, FREE, **QUICK).cells


def test_a_lost_scheduler_is_an_error(cluster, monkeypatch):
    """The last to use the cluster."""
    monkeypatch.setattr(cluster_module, "_SILENT_SECONDS", 20)  # its sockets may outlive it
    with pytest.raises(mf.MembraneFitError, match="scheduler"):
        mf.fit_cohort(
            *(MODEL, population(8, seed=5), FREE),
            client=cluster.client.scheduler.address,
            progress=lambda _: cluster.processes[0].kill(),
            **QUICK,
        )
    assert cluster.processes[0].wait(timeout=30) != 0


def test_an_address_with_no_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(cluster_module, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(mf.InputError, match="No Dask scheduler answers"):
            run_all(abs, [1], client=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


def test_a_call_that_the_lost_scheduler_never_answers_is_an_error():
    over = threading.Event()

    def nthreads():
        client.status = "closed"
        over.wait(60)
        return {}

    client = SimpleNamespace(status="running", submit=None, nthreads=nthreads)
    with pytest.raises(mf.MembraneFitError, match="is lost"):
        cluster_module.Cluster(client).window()
    over.set()


@pytest.mark.parametrize("hangs", [True, False])
def test_a_connection_that_does_not_close_hides_no_error(monkeypatch, hangs):
    over, returned = threading.Event(), threading.Event()

    def close():
        if not hangs:
            raise TimeoutError
        over.wait(30)
        returned.set()

    client = SimpleNamespace(status="connecting", close=close)
    monkeypatch.setattr(cluster_module, "_connect", lambda _: client)
    monkeypatch.setattr(cluster_module, "_CONNECT_SECONDS", 0.1)
    with pytest.raises(mf.MembraneFitError, match="is lost"):
        run_all(abs, [1], client="tcp://127.0.0.1:8786")
    assert not returned.is_set()
    over.set()


@pytest.mark.parametrize("call", ["nthreads", "submit", "add_done_callback", "result"])
def test_a_connection_that_breaks_during_any_call_is_an_error(call):
    """A client learns that its scheduler is lost only later, so it still says that it runs."""

    def broken(*_, **__):
        raise distributed.comm.CommClosedError("Stream is closed")

    class Future:
        def add_done_callback(self, callback):
            callback(self)

        def release(self):
            pass

    future = Future()
    client = SimpleNamespace(status="running", nthreads=dict, submit=lambda *_, **__: future)
    setattr(client if hasattr(client, call) else future, call, broken)
    with pytest.raises(mf.MembraneFitError, match="Stream is closed\nIts scheduler"):
        run_all(abs, [1], client=client)


@pytest.mark.parametrize("finished", [False, True])
def test_a_scheduler_that_falls_silent_is_an_error(monkeypatch, finished):
    """While the work runs, or while its value is fetched."""
    over, submitted = threading.Event(), []

    class Future:
        def add_done_callback(self, callback):
            submitted.append(self)
            if finished:
                callback(self)

        def result(self):
            over.wait(30)

        def release(self):
            pass

    def nthreads():
        if submitted:
            over.wait(30)
            client.status = "closed"
        return {}

    client = SimpleNamespace(status="running", nthreads=nthreads, submit=lambda *_, **__: Future())
    monkeypatch.setattr(cluster_module, "_RECOUNT_SECONDS", 0)
    monkeypatch.setattr(cluster_module, "_SILENT_SECONDS", 1)
    with pytest.raises(mf.MembraneFitError, match="^The Dask scheduler has not answered"):
        run_all(abs, [1], client=client)
    over.set()
