"""Closest points, building the index included, against SciPy's cKDTree and libigl.

    pip install libigl
    python benchmarks/closest_points.py

All three are timed by CPU time over all their threads, and must agree on every distance.
"""

from collections.abc import Callable
from itertools import product

import igl
import numpy as np
from common import cpu_seconds, report
from scipy.spatial import ConvexHull, cKDTree

from membranefit import _core

Search = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]


def cell(dimension: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The points and elements of a bumpy circle or sphere."""
    index = np.arange(count)
    if dimension == 2:
        angle = 2 * np.pi * index / count
        points = np.column_stack([np.cos(angle), np.sin(angle)])
        cells = np.column_stack([index, np.roll(index, -1)])
    else:
        z, angle = 1 - (2 * index + 1) / count, np.pi * (3 - np.sqrt(5)) * index
        points = np.column_stack([np.sqrt(1 - z**2) * f(angle) for f in (np.cos, np.sin)] + [z])
        cells = ConvexHull(points).simplices
    return points * (1 + 0.15 * np.sin(3 * points[:, :1] + 4 * points[:, 1:2])), cells


def ours(points: np.ndarray, cells: np.ndarray, queries: np.ndarray) -> np.ndarray:
    membrane = _core.Membrane(points, cells, np.empty((len(points), 0)))
    return _core.ClosestPoints(membrane).find(queries)[2]


def scipy_tree(points: np.ndarray, _: np.ndarray, queries: np.ndarray) -> np.ndarray:
    return cKDTree(points).query(queries)[0]


def scipy_midpoint_tree(points: np.ndarray, _: np.ndarray, queries: np.ndarray) -> np.ndarray:
    return cKDTree(points, balanced_tree=False, compact_nodes=False).query(queries)[0]


def libigl(points: np.ndarray, cells: np.ndarray, queries: np.ndarray) -> np.ndarray:
    return np.sqrt(igl.point_mesh_squared_distance(queries, points, cells)[0])


def ratio(peers: list[Search], points: np.ndarray, cells: np.ndarray, queries: np.ndarray) -> float:
    """Our time over that of the quickest peer. Each gets its own type of integer."""
    own = points, cells.astype(np.int32), queries
    theirs = points, cells.astype(np.int64), queries
    for peer in peers:
        np.testing.assert_allclose(ours(*own), peer(*theirs), atol=1e-9)
    runs = [lambda: ours(*own), *(lambda peer=peer: peer(*theirs) for peer in peers)]
    rounds = 30 if len(points) < 10_000 else 2
    times = np.min([[cpu_seconds(run, 1) for run in runs] for _ in range(rounds)], axis=0)
    return float(times[0] / times[1:].min())


def main() -> None:
    random = np.random.default_rng(0)
    for dimension, count in product((2, 3), (1_000, 100_000)):
        points, cells = cell(dimension, count)
        cases = {
            "a fit's misfit": 1.01 * points + random.normal(0, 0.002, points.shape),
            "noisy, shuffled": random.permutation(points + random.normal(0, 0.05, points.shape)),
        }
        for name, queries in cases.items():
            what = f"{dimension}D, {count:,} points, {name}"
            to_points = ratio([scipy_tree, scipy_midpoint_tree], points, cells[:0], queries)
            report(f"{what}: to vertices", to_points, "x cKDTree", most=1)
            report(f"{what}: to elements", ratio([libigl], points, cells, queries), "x libigl", 1)


if __name__ == "__main__":
    main()
