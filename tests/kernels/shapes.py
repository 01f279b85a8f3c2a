"""Membranes for the tests of the kernels, and searches by brute force."""

from itertools import combinations

import numpy as np
from scipy.spatial import ConvexHull

from membranefit import _core


def membrane(points, cells=None, fields=None):
    """Without cells, a closed curve in 2D and a point cloud in 3D."""
    points = np.asarray(points, float)
    count, dimension = points.shape
    if cells is None:
        index = np.arange(count)
        cells = np.column_stack([index, np.roll(index, -1)]) if dimension == 2 else []
    cells = np.asarray(cells, np.int32).reshape(-1, dimension)
    return _core.Membrane(points, cells, np.empty((count, 0)) if fields is None else fields)


def ball(dimension, count):
    """The points and outward cells of the unit circle or sphere."""
    if dimension == 2:
        angles = 2 * np.pi * np.arange(count) / count
        points = np.column_stack([np.cos(angles), np.sin(angles)])
        return points, membrane(points).cells.copy()
    z = 1 - (2 * np.arange(count) + 1) / count
    angles = np.pi * (3 - np.sqrt(5)) * np.arange(count)
    points = np.column_stack([np.sqrt(1 - z**2) * f(angles) for f in (np.cos, np.sin)] + [z])
    cells = ConvexHull(points).simplices
    return points, np.where(np.linalg.det(points[cells])[:, None] > 0, cells, cells[:, ::-1])


def blob(dimension, count=60, roughness=0.15, seed=0):
    """A star-shaped membrane with sharp ridges and valleys, and two fields."""
    points, cells = ball(dimension, count)
    points *= 1 + roughness * np.random.default_rng(seed).uniform(-1, 1, (count, 1))
    return membrane(points, cells, np.column_stack([np.sin(3 * points[:, 0]), points[:, 1] ** 2]))


def moved(shape, step, seed=1):
    """Each coordinate and value moved by `step` times a random amount."""
    random = np.random.default_rng(seed)
    points, fields = (a + step * random.normal(size=a.shape) for a in (shape.points, shape.fields))
    return membrane(points, shape.cells, fields)


def closest(shape, points):
    """The distance, and the fields at the closest point, over every vertex, edge and face."""
    cells = shape.cells if len(shape.cells) else np.arange(len(shape.points))[:, None]
    best = np.full(len(points), np.inf)
    fields = np.empty((len(points), shape.fields.shape[1]))
    rows = np.arange(len(points))
    for size in range(1, cells.shape[1] + 1):
        parts = np.vstack([cells[:, c] for c in combinations(range(cells.shape[1]), size)])
        corners = shape.points[parts]
        inverse = np.linalg.pinv(corners[:, 1:] - corners[:, :1], rtol=1e-10)
        rest = np.einsum("ped,edc->pec", points[:, None] - corners[:, 0], inverse)
        weights = np.concatenate([1 - rest.sum(axis=2, keepdims=True), rest], axis=2)
        gaps = np.einsum("pec,ecd->ped", weights, corners) - points[:, None]
        distances = np.where((weights >= 0).all(axis=2), np.linalg.norm(gaps, axis=2), np.inf)
        part = distances.argmin(axis=1)
        values = np.einsum("pc,pcf->pf", weights[rows, part], shape.fields[parts[part]])
        better = distances[rows, part] < best
        best[better], fields[better] = distances[rows, part][better], values[better]
    return best, fields


def winding(shape, points):
    """The winding number, from the angle or solid angle of each element."""
    corners = shape.points[shape.cells] - points[:, None, None]
    corners /= np.linalg.norm(corners, axis=3, keepdims=True)
    pairs = combinations(np.moveaxis(corners, 2, 0), 2)
    cosine = sum((a * b).sum(axis=2) for a, b in pairs) + points.shape[1] - 2
    return np.rint(np.arctan2(np.linalg.det(corners), cosine).sum(axis=1) / (2 * np.pi))


def signed_closest(shape, points):
    distances, fields = closest(shape, points)
    return np.where(winding(shape, points) == 0, distances, -distances), fields


def scattered(dimension, count=300, seed=2):
    return np.random.default_rng(seed).uniform(-1.4, 1.4, (count, dimension))
