"""What the benchmarks share: the baseline B, timing, and the paper's two problems."""

import argparse
import importlib.metadata
import importlib.util
import math
import os
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

import membranefit as mf

SHARED = Path(os.environ.get("MEMBRANEFIT_SHARED", Path(__file__).resolve().parents[2] / "shared"))

KERATOCYTE = mf.Model(preset="keratocyte")
TRUTH = KERATOCYTE.defaults
TABLE_3 = {
    "kp2": mf.Free(0.0375, min=0, max=0.15),
    "gamma": mf.Free(25, min=0, max=60),
    "k_b": mf.Free(0.0115, min=0, max=0.03),
}


@cache
def baseline(kind: str) -> float:
    """B in CPU seconds: one forward solve of the "curve" or the "surface", the plain way."""
    script = SHARED / "baseline" / "baseline.py"
    spec = importlib.util.spec_from_file_location("baseline", script)
    if not script.exists() or spec is None or spec.loader is None:
        sys.exit(f"{script} is missing. Set MEMBRANEFIT_SHARED to the folder that holds baseline/.")
    with suppress(importlib.metadata.PackageNotFoundError):  # the Eigen that the build uses
        core = next(
            f for f in importlib.metadata.files("cmeel-eigen") or () if f.match("Eigen/Core")
        )
        os.environ.setdefault("EIGEN_INCLUDE", str(Path(core.locate()).parents[1]))
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return float(module.forward(kind)[0])


def cpu_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The least of several runs, over all threads."""
    best = math.inf
    for _ in range(repeats):
        began = time.process_time()
        work()
        best = min(best, time.process_time() - began)
    return best


def peak_megabytes(of_children: bool = False) -> float:
    import resource  # which Windows lacks, and the tests import this module

    who = resource.RUSAGE_CHILDREN if of_children else resource.RUSAGE_SELF
    return resource.getrusage(who).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def percent_errors(result: mf.Result) -> np.ndarray:
    """Of the free parameters, against the preset's values."""
    free = [name for name, one in result.parameters.items() if one.free]
    return np.array([100 * abs(result[name].value / TRUTH[name] - 1) for name in free])


def report(what: str, value: float, unit: str, most: float | None = None) -> None:
    """One line of results, with the target where there is one."""
    target = "" if most is None else f"  (at most {most:g}: {'met' if value <= most else 'MISSED'})"
    print(f"{what:<58} {value:9.4g} {unit}{target}", flush=True)


def run_sections(about: str | None, sections: Sequence[Callable[[int], None]], runs: int) -> None:
    """Run the sections that the command line names, or all, each with its number of runs."""
    named = {one.__name__: one for one in sections}
    parser = argparse.ArgumentParser(description=about)
    parser.add_argument("sections", nargs="*", default=list(named))
    parser.add_argument("--runs", type=int, default=runs)
    arguments = parser.parse_args()
    for section in arguments.sections:
        named[section](arguments.runs)
