from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import special_ortho_group

from kernels.shapes import ball, blob, membrane, moved
from membranefit import _core


def crosses(shape):
    """Whether a side of one element cuts another that shares no vertex with it."""
    dimension = shape.points.shape[1]
    a, b = np.nonzero(~(shape.cells[:, None, :, None] == shape.cells[:, None]).any(axis=(2, 3)))
    base, other = shape.points[shape.cells[a]], shape.points[shape.cells[b]]
    for i, j in combinations(range(dimension), 2):
        sides = np.concatenate([base[:, 1:] - base[:, :1], other[:, [i]] - other[:, [j]]], axis=1)
        t = np.linalg.solve(sides.mT, (other[:, i] - base[:, 0])[..., None])[..., 0]
        if ((t > 0).all(axis=1) & (t[:, :-1].sum(axis=1) < 1) & (t[:, -1] < 1)).any():
            return True
    return False


def turned(points, seed):
    """Seed 0 leaves the coordinates exact."""
    dimension = points.shape[1]
    return points @ special_ortho_group.rvs(dimension, random_state=seed) + 3 if seed else points


@pytest.mark.parametrize(("dimension", "noise"), [(2, 0.06), (3, 0.2)])
def test_crossings_agree_with_brute_force(dimension, noise):
    shapes = [moved(blob(dimension, 40), noise, seed) for seed in range(40)]
    places = [_core.find_crossing(shape) for shape in shapes]
    assert [place is not None for place in places] == [crosses(shape) for shape in shapes]
    assert 4 < places.count(None) < 36
    for shape, place in zip(shapes, places, strict=True):
        if place:
            assert _core.ClosestPoints(shape).find([place])[2] < 1e-12


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("dimension", [2, 3])
def test_flat_sides_raise_no_alarm(dimension, seed):
    points, cells = ball(dimension, 600)
    cube = points / np.abs(points).max(axis=1, keepdims=True)
    assert _core.find_crossing(membrane(turned(cube, seed), cells)) is None


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("exact", [False, True])
def test_a_figure_of_eight_that_crosses_at_a_vertex_is_found(exact, seed):
    x, y = ball(2, 64)[0].T
    points = np.column_stack([x, x * y])
    points = turned(np.round(points, 12) if exact else points, seed)
    assert_allclose(_core.find_crossing(membrane(points)), points[16], atol=1e-12)


def test_a_repeated_point_is_no_crossing():
    assert _core.find_crossing(membrane(np.repeat(ball(2, 12)[0], 3, axis=0))) is None


def test_an_outline_that_runs_back_over_itself_is_found():
    points = [[0, 0], [3, 0], [3, 1], [2, 0], [1, 0], [0, 1]]
    assert _core.find_crossing(membrane(points)) is not None


def test_bad_points_do_no_harm():
    points, cells = ball(3, 50)
    assert _core.find_crossing(membrane(points)) is None
    assert _core.find_crossing(membrane(0 * points, cells)) is None
    _core.find_crossing(membrane(1e308 * points, cells))
    with pytest.raises(ValueError, match="finite"):
        _core.find_crossing(membrane(np.nan * points, cells))
