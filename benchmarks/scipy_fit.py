"""Whole fits of Table 3 against SciPy's least_squares driving `simulate`, to the same accuracy."""

import numpy as np
from common import KERATOCYTE, TABLE_3, TRUTH, baseline, cpu_seconds, percent_errors, report
from scipy.optimize import least_squares

import membranefit as mf

TRUE = np.array([TRUTH[name] for name in TABLE_3])
START, LOWER, UPPER = np.array([[one.start, one.min, one.max] for one in TABLE_3.values()]).T


def simulated(x: np.ndarray) -> mf.Series:
    values = dict(zip(TABLE_3, x, strict=True))
    return mf.simulate(KERATOCYTE, "circle", values, range(11), dt=0.01, vertices=128)


def table(series: mf.Series) -> np.ndarray:
    return np.concatenate([np.column_stack([f.points, *f.fields.values()]) for f in series])


CELL = simulated(TRUE)


def by_scipy(tolerance: float) -> np.ndarray:
    """SciPy is told which vertex is which, so it needs no search. Real data do not tell that."""
    observed = table(CELL)

    def residuals(x: np.ndarray) -> np.ndarray:
        return (table(simulated(x)) - observed).ravel()

    found = least_squares(residuals, START, bounds=(LOWER, UPPER), x_scale=START, gtol=tolerance)
    return 100 * np.abs(found.x / TRUE - 1)


def ours() -> np.ndarray:
    bare = {"threads": 1, "uncertainty": False, "check_resolution": False}
    return percent_errors(mf.fit(KERATOCYTE, CELL, TABLE_3, dt=0.01, **bare))


if __name__ == "__main__":
    b = baseline("curve")
    loosest = next(one for one in 10.0 ** -np.arange(15) if by_scipy(one).max() < 1e-3)
    for name, fit in (("membranefit", ours), ("least_squares", lambda: by_scipy(loosest))):
        report(f"{name}, to an error of {fit().max():.1g} %", cpu_seconds(fit) / b, "B")
