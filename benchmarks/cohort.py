"""Cohorts: what the comparison of groups finds, how runs scale, and whether they survive kills.

    python benchmarks/cohort.py [SECTION ...] [--runs N]

The sections are groups, joint, cores, real, pushed, size, linear and kills. `cores`, `real` and
`pushed` need an idle Linux machine, and the last two the cells of ../shared/data.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil
from common import report

import membranefit as mf

MODEL = mf.Model(preset="tip-growth")
KNOWN = {"k_reg": 0.4, "D": 0.02}
FREE = KNOWN | {"k1": mf.Free(0.25, min=0, max=1), "k2": mf.Free(0.2, min=0, max=1)}
SOLVER = {"dt": 0.25, "vertices": 40}
GROUPS = ["wild type"] * 12 + ["mutant"] * 12
JOB = """
model = { preset = "tip-growth" }
solver = { dt = 0.25, vertices = 40 }
data = { cells = "cells/*.csv" }
[parameters]
k_reg = 0.4
D = 0.02
k1 = { start = 0.25, min = 0, max = 1 }
k2 = { start = 0.2, min = 0, max = 1 }
[cohort]
pictures = false
"""
REAL = Path(__file__).absolute().parents[2] / "shared/data"
REAL_JOB = """
data = {{ cells = {cells} }}
[model]
tension = "sigma"
forcing = "k*ch1 + c"
volume_penalty = "lam"
measured = ["ch1"]
{more}
[parameters]
sigma = {{ start = 0.05, min = 0 }}
lam = {{ start = 0.01, min = 0 }}
k = {{ start = 0.0 }}
c = {{ start = 0.0 }}
"""


def cells(count: int, seed: list[int], k2: float = 0.25) -> list[mf.Series]:
    """Tips whose k1 and k2 vary by 10 %, simulated twice as finely as they are fitted."""
    random, angle = np.random.default_rng(seed), 2 * np.pi * np.arange(80) / 80
    points = np.column_stack([2.5 * np.cos(angle), 1.5 * np.sin(angle)])
    start = mf.Frame(0, points, {"a": np.exp(3 * (np.cos(angle) - 1))})
    factors = 1 + 0.1 * random.standard_normal((count, 2))
    return [
        mf.simulate(
            *(MODEL, start, KNOWN | {"k1": 0.2 * one, "k2": k2 * other}, range(5)),
            dt=0.125,
            vertices=80,
            noise=0.01,
            seed=int(random.integers(2**31)),
        )
        for one, other in factors.tolist()
    ]


def named(run: int, factor: float, **options: Any) -> set[str]:
    """The parameters that are said to differ, when the mutant's k2 is `factor` times as high."""
    both = cells(12, [run, 0], 0.25) + cells(12, [run, 1], 0.25 * factor)
    cohort = mf.fit_cohort(
        MODEL, both, FREE, groups=GROUPS, check_resolution=False, threads=1, **SOLVER, **options
    )
    assert cohort.converged, cohort.failed
    return {one.parameter for one in cohort.differences if one.differs}


def groups(runs: int) -> None:
    changed = [named(run, 1.3) for run in range(runs)]
    report("k2 30 % higher: k2 is named", 100 * np.mean(["k2" in one for one in changed]), "%")
    report("k2 30 % higher: k1 is named", 100 * np.mean(["k1" in one for one in changed]), "%", 10)
    alarms = [bool(named(runs + run, 1.0)) for run in range(runs)]
    report("no difference: false alarms", 100 * np.mean(alarms), "%", 10)


def joint(runs: int) -> None:
    """k2 is given one value in each group, although it varies between the cells."""
    alarms = [bool(named(run, 1.0, by_group=["k2"])) for run in range(runs)]
    report("no difference, k2 by group: false alarms", 100 * np.mean(alarms), "%", 10)


class Cost(NamedTuple):
    wall: float
    cpu: float
    megabytes: float  # the most that all its processes held at once


@contextmanager
def job_of(count: int, more: str = "") -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for number, cell in enumerate(cells(count, [0])):
            mf.write(cell, folder / f"cells/{number}.csv")
        (folder / "job.toml").write_text(JOB + more)
        yield folder


def start(folder: Path, out: str, core_count: int) -> psutil.Popen:
    allowed = sorted(os.sched_getaffinity(0))[:core_count]
    return psutil.Popen(
        [sys.executable, "-m", "membranefit", "fit", folder / "job.toml", "--out", folder / out],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: os.sched_setaffinity(0, allowed),
    )


def measure(folder: Path, out: str, core_count: int = 2) -> Cost:
    began, cpu, most = time.perf_counter(), sum(os.times()[2:4]), 0
    run = start(folder, out, core_count)
    while run.poll() is None:
        with suppress(psutil.Error):
            most = max(most, sum(one.memory_info().rss for one in (run, *run.children())))
            run.wait(0.5)  # looking more often would take a core from the run
    assert run.returncode == 0
    return Cost(time.perf_counter() - began, sum(os.times()[2:4]) - cpu, most / 1e6)


def _two_over_one(folder: Path, count: int, target: float) -> None:
    one, two = (measure(folder, f"out{cores}", cores) for cores in (1, 2))
    report("one core", count / one.wall, "cells/s")
    report("two cores", count / two.wall, "cells/s")
    report("two cores were this run's for", 50 * two.cpu / two.wall, "% of the time")
    report("CPU time on two cores over that on one", two.cpu / one.cpu, "")
    ratio = one.wall / two.wall
    verdict = "met" if ratio >= target else "MISSED"
    report("two cores over one", ratio, f"(at least {target}: {verdict})")


def cores(_: int) -> None:
    with job_of(1000) as folder:
        _two_over_one(folder, 1000, 1.7)


def real(_: int, more: str = "[fit]\nrestart_every = 1") -> None:
    """The crawling cells of Sostar et al., from the command's start to its last report."""
    files = sorted(map(str, REAL.glob("rac1*/*.mat")))
    if not files:
        sys.exit(f"There are no cells in {REAL}.")
    with tempfile.TemporaryDirectory() as name:
        (Path(name) / "job.toml").write_text(REAL_JOB.format(cells=json.dumps(files), more=more))
        _two_over_one(Path(name), len(files), 1.85)


def pushed(runs: int) -> None:
    """The same cells with a random force, as living cells should be fitted."""
    real(runs, "random_force = true")


def _costs(counts: tuple[int, int], more: str = "") -> list[Cost]:
    costs = []
    for count in counts:
        with job_of(count, more) as folder:
            costs.append(measure(folder, "out"))
        report(f"{count} cells", costs[-1].wall, f"s, {costs[-1].megabytes:.0f} MB")
    return costs


def size(_: int) -> None:
    few, many = _costs((100, 1000))
    report("1,000 cells over 100: time", many.wall / few.wall, "", 11)
    report("1,000 cells over 100: CPU time", many.cpu / few.cpu, "", 11)
    report("1,000 cells over 100: memory", many.megabytes / few.megabytes, "", 1.5)


def linear(_: int) -> None:
    few, many = _costs((50, 500), 'shared = ["k1"]')
    report("a joint fit of 500 cells over 50: CPU time", many.cpu / few.cpu, "", 11)
    report("a joint fit of 500 cells over 50: memory", many.megabytes / few.megabytes, "")


def kills(_: int) -> None:
    """A joint fit is killed at random moments until one run gets to the end."""
    random, finished, count, redone = np.random.default_rng(0), {}, 0, 0
    with job_of(60, 'shared = ["k1"]') as folder:
        whole = measure(folder, "whole")
        while True:
            run = start(folder, "out", 2)
            time.sleep(random.uniform(0.03, 0.2 + 0.004 * count) * whole.wall)
            if (status := run.poll()) is None:
                run.kill()
                run.wait()
            records = {path: path.stat().st_mtime_ns for path in folder.glob("out/*/*/run.json")}
            redone += sum(records.get(path) != written for path, written in finished.items())
            if status is not None:
                break
            finished = {path: t for path, t in records.items() if "partial" not in str(path)}
            count += 1
        tables = [(folder / out / "cells.csv").read_text().splitlines() for out in ("whole", "out")]
    assert status == 0
    report(f"after {count} kills: cells that were fitted again", redone, "", 0)
    report("rows that differ", sum(a != b for a, b in zip(*tables, strict=True)), "", 0)


if __name__ == "__main__":
    listed = (groups, joint, cores, real, pushed, size, linear, kills)
    sections = {one.__name__: one for one in listed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", default=list(sections))
    parser.add_argument("--runs", type=int, default=100)
    given = parser.parse_args()
    for unknown in set(given.sections) - sections.keys():
        parser.error(f"there is no section {unknown!r}")
    for section in given.sections:
        sections[section](given.runs)
