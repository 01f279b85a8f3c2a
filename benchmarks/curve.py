"""The speed of the paper's curve problem, on one thread, and the cost of starting up."""

import subprocess
import sys
import tempfile
import time

from common import (
    KERATOCYTE,
    TABLE_3,
    baseline,
    cpu_seconds,
    peak_megabytes,
    percent_errors,
    report,
)

import membranefit as mf

BARE = {"dt": 0.01, "threads": 1, "uncertainty": False, "check_resolution": False}


def simulate(values: dict[str, float] | None = None) -> mf.Series:
    return mf.simulate(KERATOCYTE, "circle", values, range(11), dt=0.01, vertices=128)


def command_seconds(*arguments: str) -> float:
    """The least wall time of several runs."""
    times = []
    for _ in range(9):
        began = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        times.append(time.perf_counter() - began)
    return min(times)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:  # first, so that it is the only child so far
        demo = [sys.executable, "-m", "membranefit", "demo", "--out", folder]
        subprocess.run(demo, check=True, capture_output=True)
    report("peak memory of the demo", peak_megabytes(of_children=True), "MB", 300)

    b, clean = baseline("curve"), simulate()
    noisy = mf.add_noise(clean, 0.05)
    report("B", 1000 * b, "ms")
    report("forward solve", cpu_seconds(simulate, 15) / b, "B", 1)
    for objective, most in (("pointwise", 6), ("sharp", None)):

        def fit(objective: str = objective) -> mf.Result:
            return mf.fit(KERATOCYTE, clean, TABLE_3, objective=objective, **BARE)

        report(f"Table 3 fit, {objective}", cpu_seconds(fit) / b, "B", most)
        report("  its largest error", percent_errors(fit()).max(), "%", 0.001 if most else 0.02)
    seconds = cpu_seconds(lambda: mf.fit(KERATOCYTE, noisy, TABLE_3, dt=0.01, threads=1))
    report("default fit at noise 0.05, with intervals and the check", seconds / b, "B", 40)

    numpy = command_seconds("-c", "import numpy")
    report(
        "import membranefit", command_seconds("-c", "import membranefit") / numpy, "x NumPy's", 2
    )
    report(
        "membranefit --help", command_seconds("-m", "membranefit", "--help") / numpy, "x NumPy's", 2
    )


if __name__ == "__main__":
    main()
