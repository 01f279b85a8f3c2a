"""Five synthetic rod-shaped cells that grow at one tip, in micrometres and minutes.

They stand in for the movies of section 6. Each is simulated on a finer mesh and with a shorter step
than a fit uses, and then thinned out at random and disturbed, as a segmentation would leave it.
"""

from typing import NamedTuple

import numpy as np

import membranefit as mf


class Rod(NamedTuple):
    frames: int
    length: float
    k1: float
    k2: float


RODS = (
    Rod(11, 7.5, 0.20, 0.015),
    Rod(7, 8.0, 0.25, 0.020),
    Rod(5, 7.0, 0.15, 0.018),
    Rod(9, 8.5, 0.30, 0.008),
    Rod(11, 7.8, 0.22, 0.012),
)
RADIUS = 1.8
POINTS = 400
POSITION_NOISE, FIELD_NOISE = 0.005, 0.005


def outline(length: float) -> mf.Frame:
    """Two half circles joined by straight walls, with the marker about the right tip."""
    wall, angle = length / 2 - RADIUS, np.linspace(-np.pi / 2, np.pi / 2, 200)
    cap = np.column_stack([wall + RADIUS * np.cos(angle), RADIUS * np.sin(angle)])
    side = np.column_stack([np.linspace(wall, -wall, 150)[1:-1], np.full(148, RADIUS)])
    points = np.vstack([cap, side, -cap, -side])
    from_tip = np.linalg.norm(points - [length / 2, 0], axis=1)
    return mf.Frame(0, points, {"a": 0.05 + 0.65 * np.exp(-((from_tip / 1.8) ** 2))})


def observe(rod: Rod, seed: int) -> mf.Series:
    model, values = mf.Model(preset="tip-growth"), {"k1": rod.k1, "k2": rod.k2}
    times, random = 5 * np.arange(rod.frames), np.random.default_rng(seed)
    frames = []
    for frame in mf.simulate(model, outline(rod.length), values, times, dt=0.02, vertices=1200):
        kept = np.sort(random.choice(len(frame.points), POINTS, replace=False))
        points = random.normal(frame.points[kept], POSITION_NOISE)
        field = random.normal(frame.fields["a"][kept], FIELD_NOISE)
        frames.append(mf.Frame(frame.time, points, {"a": field}))
    return mf.Series(frames, length_unit="µm", time_unit="min")
