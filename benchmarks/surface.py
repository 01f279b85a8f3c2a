"""Speed and accuracy in 3D. Name the parts to run, or none for all, which takes some minutes."""

import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from common import KERATOCYTE, SHARED, baseline, cpu_seconds, peak_megabytes, percent_errors, report
from surface_problem import REFERENCE, TABLE_6, fit, reference_clouds, simulate

import membranefit as mf


def speed() -> None:
    code = "from surface_problem import fit, simulate; fit(simulate())"
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(__file__).parent)
    report("peak memory of the Table 6 fit", peak_megabytes(of_children=True), "MB", 400)

    b, data, solve = baseline("surface"), simulate(), cpu_seconds(simulate)
    report("B", b, "s")
    report("forward solve", solve / b, "B", 1 / 40)
    report("forward solve with bending", cpu_seconds(partial(simulate, k_b=0.01)) / b, "B")
    for objective, most, percent in (("pointwise", 0.35, 0.01), ("sharp", None, 0.1)):
        work = partial(fit, data, objective=objective)
        report("largest error of Table 6, " + objective, percent_errors(work()).max(), "%", percent)
        report("  its time", cpu_seconds(work, 2) / b, "B", most)


def wall_ratios(first: Callable[[], object], second: Callable[[], object], runs: int) -> np.ndarray:
    """The first's time over the second's, in runs side by side: a machine's speed may drift."""
    times = np.empty((runs, 2))
    for row, column in np.ndindex(times.shape):
        began = time.perf_counter()
        (first, second)[column]()
        times[row, column] = time.perf_counter() - began
    return times[:, 0] / times[:, 1]


def size() -> None:
    """Both sides take about as long, so that both meet the same fraction of slow spells."""
    ratios = 25 * wall_ratios(partial(simulate, 16386), lambda: [simulate() for _ in range(25)], 5)
    report("a step at 16,386 vertices, median", np.median(ratios), "x one at 1026", 30)


def accuracy() -> None:
    for k_b, (extents, peak) in REFERENCE.items():
        for vertices, dt in (1026, 0.01), (4098, 0.005), (16386, 0.0025):
            end = simulate(vertices, dt, k_b)[-1]
            x, y, _ = end.points.T
            error = np.abs(np.subtract([x.min(), x.max(), y.max()], extents)).max()
            most = ((6e-3, 2) if k_b else (2.5e-3, 1)) if vertices == 1026 else (None, None)
            report(f"k_b = {k_b}, {vertices} vertices, dt {dt}: extents", error, "", most[0])
            report("  peak of a1", 100 * abs(end.fields["a1"].max() / peak - 1), "%", most[1])


def reference() -> None:
    """From default settings, which extrapolate."""
    began = time.process_time()
    result = mf.fit(KERATOCYTE, reference_clouds(), TABLE_6, start="sphere")
    free = [name for name, one in result.parameters.items() if one.free]
    for name, error in zip(free, percent_errors(result), strict=True):
        report(f"fit to the reference: {name}", error, "%", 5)
    report("  its time", time.process_time() - began, "s")


def t_cell() -> None:
    cell = mf.read(SHARED / "data" / "tcell" / "*.ply", frame_interval=5)
    free = {"sigma": mf.Free(0.01, min=0, max=1), "c": mf.Free(0, min=-0.2, max=0.2)}
    began = time.process_time()
    result = mf.fit(mf.Model(tension="sigma", forcing="c"), cell, free, restart_every=1, threads=1)
    report("T cell, with intervals and the check", time.process_time() - began, "s", 60)
    report("  rms distance", result.rms_distance / result.rms_distance_still, "x a still cell's")


PARTS = {part.__name__: part for part in (speed, size, accuracy, reference, t_cell)}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(PARTS):
        sys.exit(f"{__doc__}\nThe parts are: {', '.join(PARTS)}.")
    for chosen in sys.argv[1:] or PARTS:
        PARTS[chosen]()
