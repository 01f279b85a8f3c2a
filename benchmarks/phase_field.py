"""The phase-field objective: its time beside `sharp`, and its memory at a small epsilon."""

import time

from common import KERATOCYTE, TABLE_3, cpu_seconds, peak_megabytes, percent_errors, report

import membranefit as mf

TABLE_6 = {"kp2": TABLE_3["kp2"], "gamma": TABLE_3["gamma"], "sigma": mf.Free(0.00575, 0, 0.015)}
CURVE, SURFACE = {"dt": 0.01, "vertices": 128}, {"dt": 0.01, "vertices": 1026}
BARE = {"threads": 1, "uncertainty": False, "check_resolution": False}


def thin_band(data: mf.Series) -> None:
    """It comes first, as the peak of the memory never falls."""
    problem = mf.Problem(
        KERATOCYTE, data, TABLE_3, objective="phase-field", epsilon=0.001, **CURVE, **BARE
    )
    seconds = cpu_seconds(lambda: problem.jacobian(problem.start), repeats=1)
    report("epsilon = 0.001, ten frames: a Jacobian", seconds, "s")
    report("epsilon = 0.001, ten frames: peak of the whole process", peak_megabytes(), "MB", 500)


def fits(
    name: str, data: mf.Series, parameters: dict, mesh: dict, *, error: float, ratio: float
) -> None:
    seconds: dict[str, list[float]] = {"sharp": [], "phase-field": []}
    results = {}
    for objective in [*seconds] * (5 if data.dimension == 2 else 1):
        began = time.process_time()
        results[objective] = mf.fit(
            KERATOCYTE, data, parameters, objective=objective, **mesh, **BARE
        )
        seconds[objective].append(time.process_time() - began)
    least = {objective: min(times) for objective, times in seconds.items()}
    for objective, value in least.items():
        report(f"{name}: {objective} fit, with its preparation", value, "s")
    report(f"{name}: phase-field over sharp", least["phase-field"] / least["sharp"], "x", ratio)
    worst = percent_errors(results["phase-field"]).max()
    report(f"{name}: largest error of phase-field", worst, "%", error)


def main() -> None:
    curves = mf.simulate(KERATOCYTE, "circle", times=range(11), **CURVE)
    thin_band(curves)
    fits("Table 3", curves, TABLE_3, CURVE, error=0.05, ratio=2)
    surfaces = mf.simulate(KERATOCYTE, "sphere", {"k_b": 0}, times=range(6), **SURFACE)
    fits("Table 6", surfaces, {"k_b": 0, **TABLE_6}, SURFACE, error=1, ratio=3)


if __name__ == "__main__":
    main()
