"""Cells and problems that tests of several modules share."""

from functools import cache

import numpy as np

import membranefit as mf

KERATOCYTE = mf.Model(preset="keratocyte")
TABLE_3 = {
    "kp2": mf.Free(0.0375, min=0, max=0.15),
    "gamma": mf.Free(25, min=0, max=60),
    "k_b": mf.Free(0.0115, min=0, max=0.03),
}


@cache
def keratocyte():
    """The paper's curve problem, as the solver itself gives it."""
    return mf.simulate(KERATOCYTE, "circle", times=range(11), dt=0.01, vertices=128)


def percent_errors(result, truth=KERATOCYTE.defaults):
    free = [name for name, one in result.parameters.items() if one.free]
    return np.array([100 * abs(result[name].value / truth[name] - 1) for name in free])


def ellipse(wide=1.0, high=1.0, count=64, time=0.0, **fields):
    """Each field is a function of the angle."""
    angle = 2 * np.pi * np.arange(count) / count
    values = {name: f(angle) + np.zeros(count) for name, f in fields.items()}
    return mf.Frame(time, np.column_stack([wide * np.cos(angle), high * np.sin(angle)]), values)


def circles(radius, times, count=64, **fields):
    """An exact series. The radius is a function of time, each field one of time and angle."""

    def frame(t):
        at_t = {name: (lambda angle, f=f: f(t, angle)) for name, f in fields.items()}
        return ellipse(radius(t), radius(t), count, t, **at_t)

    return mf.Series([frame(t) for t in times])


def edge_lengths(frame):
    return np.linalg.norm(np.roll(frame.points, -1, axis=0) - frame.points, axis=1)


def amount(frame, field):
    values = frame.fields[field]
    return edge_lengths(frame) @ (values + np.roll(values, -1)) / 2


def order(errors):
    """The slope of the errors against a step that halves each time."""
    return -np.polyfit(np.arange(len(errors)), np.log2(errors), 1)[0]
