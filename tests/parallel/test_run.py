import os
import textwrap
import time
from functools import partial
from itertools import count

import psutil
import pytest

import membranefit as mf
from membranefit._parallel.run import as_finished, connected, cores, run_all
from support import WINDOWS, Program

two_cores = pytest.mark.skipif(cores() < 2, reason="needs two cores")


@pytest.fixture(scope="module")
def apart():
    with connected(workers=2, apart=True) as client:
        yield client


def script(tmp_path, text):
    (tmp_path / "script.py").write_text(textwrap.dedent(text))
    return Program(tmp_path / "script.py")


def alive(pid):
    try:
        return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_values_come_in_order(apart):
    for client in (None, apart):
        assert run_all(partial(pow, 2), range(30), client=client) == [2**n for n in range(30)]
        assert run_all(abs, [], client=client) == []


def test_a_few_short_tasks_start_no_process():
    assert set(run_all(lambda _: os.getpid(), range(5))) == {os.getpid()}


@two_cores
def test_a_slow_item_holds_back_no_other(apart, tmp_path):
    flag = tmp_path / "flag"

    def work(waits):
        while waits and not flag.exists():
            time.sleep(0.01)

    order = []
    for index, _ in as_finished(work, [True, *[False] * 20], client=apart):
        order.append(index)
        if len(order) == 20:
            flag.touch()
    assert order == [*range(1, 21), 0]


@two_cores
def test_nested_work_keeps_to_its_share(apart):
    def outer(_):
        return cores(), os.getpid(), run_all(lambda _: os.getpid(), range(2))

    for allotted, pid, inner in run_all(outer, range(2), client=apart):
        assert allotted == 1
        assert inner == [pid, pid]


@two_cores
@pytest.mark.skipif(WINDOWS, reason="only Unix can fork")
def test_a_process_that_outlives_its_worker_holds_up_nothing():
    def leave_a_child(_):
        if not (pid := os.fork()):
            time.sleep(30)
            os._exit(0)
        return pid

    with connected(workers=2, apart=True) as client:
        children = run_all(leave_a_child, range(2), client=client)
        stream = as_finished(time.sleep, [0, 30, 30], client=client)
        next(stream)
        stream.close()
    assert all(map(alive, children))
    for pid in children:
        psutil.Process(pid).kill()


def test_an_endless_stream_is_taken_a_few_at_a_time():
    items = count()
    stream = as_finished(abs, items, workers=2)
    assert len([next(stream) for _ in range(50)]) == 50
    stream.close()
    assert next(items) <= 58


def test_the_first_exception_is_raised_and_the_client_stays_usable(apart):
    for client in (None, apart):
        with pytest.raises(mf.InputError, match="nowhere.csv"):
            run_all(mf.read, ["nowhere.csv"] * 3, client=client)
        assert run_all(abs, [-1, -2], client=client) == [1, 2]


@two_cores
def test_a_dead_worker_costs_one_item(apart):
    def work(n):
        return psutil.Process().kill() if n == 1 else n

    values = dict(as_finished(work, range(4), client=apart, if_lost=str))
    words = "ended in the middle" if WINDOWS else "was killed"
    assert words in values.pop(1)
    assert values == {0: 0, 2: 2, 3: 3}
    with pytest.raises(mf.MembraneFitError, match=words):
        run_all(work, range(2), client=apart)


@two_cores
@pytest.mark.parametrize("stop", [Program.interrupt, Program.kill])
def test_an_unguarded_script_gets_workers_that_end_with_it(tmp_path, stop):
    text = """
        import os, time
        from membranefit._parallel.run import run_all

        def work(_):
            os.write(2, b"%d\\n" % os.getpid())
            time.sleep(600)

        try:
            run_all(work, range(9), workers=2)
        except KeyboardInterrupt:
            print("interrupted")
        """
    with script(tmp_path, text) as process:
        caller, worker = int(process.stderr.readline()), int(process.stderr.readline())
        assert caller != worker
        stop(process)
        rest = process.communicate(timeout=30)  # the workers hold one of these pipes too
    assert rest == ("interrupted\n" if stop is Program.interrupt else "", "")
    time.sleep(0.1)
    assert not alive(worker)


@two_cores
def test_work_may_print_read_and_send_much(apart):
    def work(item):
        os.write(1, b"noise")
        return os.read(0, 1) + item

    every_byte = bytes(range(256)) * 4000
    assert run_all(work, [every_byte] * 3, client=apart) == [every_byte] * 3


def test_bad_arguments_are_named():
    with pytest.raises(mf.InputError, match="workers must be"):
        run_all(abs, [1], workers=0)
    with pytest.raises(mf.InputError, match="client must be"):
        run_all(abs, [1], client=4)
