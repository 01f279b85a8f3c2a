"""The paper's surface problem (its Tables 5 and 6), on the solver's data and on the reference."""

import numpy as np
from common import KERATOCYTE, SHARED

import membranefit as mf

TABLE_6 = {
    "k_b": 0,
    "kp2": mf.Free(0.0375, min=0, max=0.15),
    "gamma": mf.Free(25, min=0, max=60),
    "sigma": mf.Free(0.00575, min=0, max=0.015),
}

# By k_b, at t = 5: the least and greatest x, the greatest y, and the peak of a1.
REFERENCE = {
    0: ((-0.716875, 1.071046, 1.036743), 6.66709),
    0.01: ((-0.808406, 1.077120, 1.028290), 6.53300),
}


def simulate(vertices: int = 1026, dt: float = 0.01, k_b: float = 0) -> mf.Series:
    return mf.simulate(KERATOCYTE, "sphere", {"k_b": k_b}, range(6), dt=dt, vertices=vertices)


def fit(data: mf.Series, **options: object) -> mf.Result:
    """On one thread unless told otherwise, without the intervals and the check of resolution."""
    usual = {"dt": 0.01, "threads": 1, "uncertainty": False, "check_resolution": False}
    return mf.fit(KERATOCYTE, data, TABLE_6, **usual | options)


def reference_clouds(around: int = 16) -> mf.Series:
    """Every other point of each meridian, turned about the x axis to `around` places."""
    table = np.loadtxt(SHARED / "reference" / "surface-meridian.csv", delimiter=",", skiprows=1)
    frames = []
    for time in np.unique(table[:, 0]):
        _, x, y, a1, a2 = table[table[:, 0] == time][::2].repeat(around, axis=0).T
        angle = np.pi * (3 - 5**0.5) * np.arange(len(x))
        points = np.column_stack([x, y * np.cos(angle), y * np.sin(angle)])
        frames.append(mf.Frame(time, points, {"a1": a1, "a2": a2}))
    return mf.Series(frames)
