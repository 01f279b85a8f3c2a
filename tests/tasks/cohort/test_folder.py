import errno
import json
import os
import re
import shutil
import time
from itertools import count

import pytest

import membranefit as mf
from membranefit._base.locks import locked
from membranefit._tasks.cohort import task
from support import Program
from tips import (
    FREE,
    MODEL,
    QUICK,
    command,
    contents,
    edit,
    launch,
    population,
    read_rows,
    tip,
    write_cells,
    write_job,
)


@pytest.fixture
def fit(tmp_path, capsys):
    """Runs a job of three cells."""
    write_cells(tmp_path / "cells", 3)
    job = write_job(tmp_path)
    return lambda *more, out="out": command(capsys, "fit", job, "--out", tmp_path / out, *more)


def test_the_table_and_the_report_lead_to_each_cell(tmp_path):
    names = ["=1+1", "<script>alert(1)</script>"]
    cells = dict(zip(names, population(2, seed=0), strict=True))
    cohort = mf.fit_cohort(MODEL, cells, FREE, groups=["$\\x$", "@b"], out=tmp_path, **QUICK)
    rows, page = read_rows(tmp_path / "cells.csv"), (tmp_path / "report.html").read_text("utf-8")
    assert [(row["cell"], row["group"]) for row in rows] == [("'=1+1", "$\\x$"), (names[1], "'@b")]
    for row, name in zip(rows, names, strict=True):
        alone = mf.fit(MODEL, cells[name], FREE, **QUICK)["k2"]
        assert (float(row["k2"]), float(row["k2_stderr"])) == (alone.value, alone.stderr)
        assert mf.load(tmp_path / row["folder"])["k2"] == cohort.result(name)["k2"] == alone
    with pytest.raises(mf.InputError, match="holds a cohort"):
        mf.load(tmp_path)
    links = re.findall(r'<a href="(fits/[^"]+)"', page)
    assert links == [f"{row['folder']}/report.html" for row in rows]
    assert all((tmp_path / link).is_file() for link in links)
    assert "<script>alert" not in page
    assert "&lt;script&gt;" in page
    assert json.loads((tmp_path / "cohort.json").read_text())["cells"][0]["name"] == "=1+1"


def test_a_failed_cell_is_listed_and_tried_again(tmp_path, fit):
    (tmp_path / "cells/c2.csv").write_text("time,x,y\n0,1,oops\n")
    status, shown = fit()
    rows = read_rows(tmp_path / "out/cells.csv")
    assert status == 1
    assert [row["status"] for row in rows] == ["converged", "failed", "converged"]
    assert "line 2" in rows[1]["remarks"]
    assert "c2 failed: c2.csv, line 2" in shown
    mf.write(tip(), tmp_path / "cells/c2.csv")
    mf.write(tip(seed=1), tmp_path / "cells/c4.csv")
    status, shown = fit()
    assert (status, re.findall(r", (c\d): converged", shown)) == (0, ["c2", "c4"])


@pytest.mark.parametrize(
    ("change", "message", "redone"),
    [
        (lambda p: edit(p / "job.toml", "D = 0.02", "D = 0.03"), "D was 0.02 and is now 0.03", 3),
        (lambda p: mf.write(tip(), p / "cells/c2.csv"), "'c2' the data have changed", 1),
        (lambda p: (p / "cells/c2.csv").unlink(), "no longer has the cells", 0),
        (lambda p: edit(p / "out/fits/c1/result.json", "k2", "k3"), "result.json has been", 1),
        (lambda p: write_job(p, cohort='pictures = false\nshared = "k1"'), "cohort.shared was", 3),
    ],
)
def test_a_change_is_refused_until_asked_for(tmp_path, fit, change, message, redone):
    fit()
    change(tmp_path)
    before = contents(tmp_path / "out")
    status, shown = fit()
    assert (status, message in shown, "--overwrite" in shown) == (2, True, True), shown
    assert contents(tmp_path / "out") == before
    status, shown = fit("--overwrite")
    assert (status, shown.count(": converged")) == (0, redone)
    fit(out="fresh")
    assert contents(tmp_path / "out").keys() == contents(tmp_path / "fresh").keys()
    assert read_rows(tmp_path / "out/cells.csv") == read_rows(tmp_path / "fresh/cells.csv")


def test_a_moved_folder_and_a_reworded_job_are_no_change(tmp_path, fit):
    fit()
    shutil.move(tmp_path / "cells", tmp_path / "moved")
    edit(tmp_path / "job.toml", '"cells/*.csv"', '"moved"  # tidied up')
    edit(tmp_path / "job.toml", "threads = 1", "threads = 2\nloss = 'squares'")
    status, shown = fit()
    assert (status, "3 of 3 cells are finished" in shown) == (0, True)


def test_results_are_never_taken_for_cells_nor_written_over_inputs(tmp_path, fit):
    edit(tmp_path / "job.toml", "cells/*.csv", "**/*.csv")
    assert fit(out=".")[0] == fit(out=".")[0] == 0
    assert len(read_rows(tmp_path / "cells.csv")) == 3
    (tmp_path / "cells/cells.csv").write_text("path\nc1.csv\n")
    edit(tmp_path / "job.toml", "**/*.csv", "cells/cells.csv")
    assert "cells.csv is an input" in fit("--overwrite", out="cells")[1]


def test_other_files_and_other_kinds_of_result_are_left_alone(tmp_path, fit):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/report.html").write_text("mine")
    assert "no record of what report.html" in fit(out="mine")[1]
    fit()
    assert "single cell" in fit("--overwrite", out="out/fits/c1")[1]
    write_job(tmp_path, 'path = "cells/c1.csv"', "")
    assert "many cells" in fit("--overwrite")[1]


def test_two_runs_cannot_write_one_folder(tmp_path, fit):
    with locked(tmp_path / "out"):
        status, shown = fit()
    assert (status, "another run" in shown) == (2, True)
    assert fit()[0] == 0


def test_a_disk_that_fills_at_any_moment_spoils_nothing(tmp_path, fit, monkeypatch):
    (tmp_path / "cells/c3.csv").rename(tmp_path / "c3.csv")
    fit(out="first")
    (tmp_path / "c3.csv").rename(tmp_path / "cells/c3.csv")
    before = contents(tmp_path / "first")
    for room in count(0, 4):
        shutil.rmtree(tmp_path / "out", ignore_errors=True)
        shutil.copytree(tmp_path / "first", tmp_path / "out")
        writes = count()

        def fsync(_, writes=writes, room=room):
            if next(writes) >= room:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

        monkeypatch.setattr(os, "fsync", fsync)
        status, shown = fit()
        if status == 0:
            break
        assert (status, "cannot be written: No space left on device" in shown) == (2, True), shown
        after = contents(tmp_path / "out")
        assert {name: after[name] for name in before} == before
        assert not [name for name in after if "partial" in name]
    assert room > 10


def test_overwriting_on_a_full_disk_loses_nothing(tmp_path, fit):
    resource = pytest.importorskip("resource", reason="only Unix limits the size of files")
    fit()
    table = (tmp_path / "out/cells.csv").read_bytes()
    edit(tmp_path / "job.toml", "D = 0.02", "D = 0.03")
    line = "fit", tmp_path / "job.toml", "--out", tmp_path / "out", "--overwrite"
    full = launch(*line, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)))
    errors = full.communicate()[1]
    assert (full.returncode, "cannot be written" in errors, "Traceback" in errors) == (
        2,
        True,
        False,
    )
    assert (tmp_path / "out/replaced/cells.csv").read_bytes() == table
    assert mf.load(tmp_path / "out/replaced/fits/c2")["D"].value == 0.02


def test_a_killed_run_redoes_no_finished_cell_and_ends_with_the_same_table(tmp_path, fit):
    write_cells(tmp_path / "cells", 10)
    fit(out="whole")
    edit(tmp_path / "job.toml", "threads = 1", "threads = 2")
    out, kept = tmp_path / "out", {}
    for delay, stop in [(0.01, Program.kill), (0, Program.interrupt)]:
        with launch("fit", tmp_path / "job.toml", "--out", out) as run:
            next(line for line in run.stderr if line.startswith("Cell "))
            time.sleep(delay)
            stop(run)
            assert "Traceback" not in run.stderr.read()
        assert run.returncode in ((130,) if stop is Program.interrupt else (-9, 1))
        now = {path.parent: contents(path.parent) for path in out.glob("fits/*/run.json")}
        assert len(now) > len(kept)
        kept = now | kept
    edit(tmp_path / "job.toml", "threads = 2", "threads = 1")
    assert fit()[0] == 0
    assert {folder: contents(folder) for folder in kept} == kept
    assert (out / "cells.csv").read_bytes() == (tmp_path / "whole/cells.csv").read_bytes()
    assert contents(out).keys() == contents(tmp_path / "whole").keys()


def test_a_long_cell_goes_on_from_its_best_point(tmp_path, fit, monkeypatch):
    def killed(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(task, "_CHECKPOINT_SECONDS", 0)
        patch.setattr(task, "_row", killed)
        assert fit()[0] == 130
    best = json.loads((tmp_path / "out/fits/c1/run.json").read_text())["best"]
    assert fit()[0] == 0
    assert mf.load(tmp_path / "out/fits/c1").history[0].values == best != {"k1": 0.25, "k2": 0.2}
