from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from kernels.shapes import ball, blob, closest, membrane, moved, scattered, signed_closest, winding
from membranefit import _core

pytestmark = pytest.mark.parametrize("dimension", [2, 3])


@pytest.mark.parametrize("cloud", [False, True])
def test_closest_points_agree_with_brute_force(dimension, cloud):
    shape, points = blob(dimension), scattered(dimension)
    if cloud:
        shape = membrane(shape.points, [], shape.fields)
    index = _core.ClosestPoints(shape)
    elements, weights, distances = index.find(points)
    expected, fields = closest(shape, points)
    assert_allclose(distances, expected, atol=1e-13)
    assert_allclose(index.fields_at(points), fields, atol=1e-12)
    corners = shape.points[elements[:, None] if cloud else shape.cells[elements]]
    found = (weights[:, :, None] * corners).sum(axis=1)
    assert_allclose(np.linalg.norm(found - points, axis=1), expected, atol=1e-13)
    assert weights.min() >= 0


def test_the_first_of_equally_close_elements_wins(dimension):
    shape = membrane(*ball(dimension, 60))
    elements, _, _ = _core.ClosestPoints(shape).find(3 * shape.points)  # each closest to a vertex
    first = [np.flatnonzero((shape.cells == v).any(axis=1))[0] for v in range(len(shape.points))]
    assert_array_equal(elements, first)


def test_degenerate_elements_are_measured_like_any_other(dimension):
    random = np.random.default_rng(0)
    corners = random.integers(-1, 2, (12, dimension)) * 0.7
    shape = membrane(corners, random.integers(0, 12, (40, dimension)))
    points = scattered(dimension)
    distances = _core.ClosestPoints(shape).find(points)[2]
    assert_allclose(distances, closest(shape, points)[0], atol=1e-13)


@pytest.mark.parametrize("spread", [np.ones(900), 0.6 ** np.arange(900)])
def test_equal_or_very_uneven_points_can_be_indexed(dimension, spread):
    shape, points = membrane(np.outer(spread, np.ones(dimension)), []), scattered(dimension, 20)
    assert_allclose(_core.ClosestPoints(shape).find(points)[2], closest(shape, points)[0])


@pytest.mark.parametrize("reverse", [False, True])
def test_a_membrane_that_crosses_itself_is_signed_by_winding(dimension, reverse):
    shape, points = moved(blob(dimension), 0.3), scattered(dimension, 1000)
    shape = membrane(shape.points, shape.cells[:, ::-1] if reverse else shape.cells)
    assert len(set(winding(shape, points))) > 2
    distances = _core.ClosestPoints(shape).signed_distances(points)
    assert_allclose(distances, signed_closest(shape, points)[0], atol=1e-13)


def test_signs_are_right_in_line_with_vertices_and_edges(dimension):
    corners, cells = ball(dimension, 40)
    shape = membrane(np.round(3 * corners), cells)
    points = np.array(list(product([-4.3, -2.3, 0.1, 1.7], *[range(-4, 5)] * (dimension - 1))))
    points = points[closest(shape, points)[0] > 1e-9]
    distances = _core.ClosestPoints(shape).signed_distances(points)
    assert_array_equal(distances < 0, winding(shape, points) != 0)


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e300])
def test_a_bad_query_gives_nan_and_a_bad_membrane_an_error(dimension, bad):
    index, points = _core.ClosestPoints(blob(dimension)), scattered(dimension, 5)
    points[0, 1] = bad
    elements, _, distances = index.find(points)
    assert elements[0] == -1
    for values in distances, index.signed_distances(points), index.fields_at(points)[:, 0]:
        assert_array_equal(np.isnan(values), [True, False, False, False, False])
    with pytest.raises(ValueError, match="NaN, infinite or huge"):
        _core.ClosestPoints(membrane(points))


def test_questions_without_an_answer_are_refused(dimension):
    shape, points = blob(dimension), scattered(dimension)
    with pytest.raises(ValueError, match="dimension"):
        _core.ClosestPoints(shape).find(scattered(5 - dimension))
    with pytest.raises(ValueError, match="point cloud"):
        _core.ClosestPoints(membrane(shape.points, [])).signed_distances(points)
    with pytest.raises(ValueError, match="hole"):
        _core.ClosestPoints(membrane(shape.points, shape.cells[1:])).signed_distances(points)
