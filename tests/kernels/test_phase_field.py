import numpy as np
import pytest
from numpy.testing import assert_allclose

from kernels.shapes import ball, blob, membrane, moved
from membranefit import _core

both_dimensions = pytest.mark.parametrize("dimension", [2, 3])


def squares(simulated, observed, epsilon, refinement=1):
    return _core.PhaseField(observed, epsilon, refinement).compare([simulated])[0] ** 2


def profiles(distance, epsilon):
    angle = np.pi / 2 * np.clip(distance / epsilon, -1, 1)
    return np.sin(angle), np.cos(angle)


def concentric(dimension, radius, epsilon, refinement=1):
    """The kernel over the radial quadrature, for the field 2 + x / r on radii 1 and `radius`."""
    points, cells = ball(dimension, 2000)
    shapes = (membrane(r * points, cells, 2 + points[:, :1]) for r in (radius, 1))
    r = np.linspace(0, radius + epsilon, 400_001)
    shell = 2 * np.pi * (dimension - 1) * r ** (dimension - 1)
    gaps = np.subtract(profiles(r - radius, epsilon), profiles(r - 1, epsilon))
    exact = np.trapezoid(gaps**2 * shell, r) * [1, 4 + 1 / dimension]
    return squares(*shapes, epsilon, refinement) / exact


@both_dimensions
@pytest.mark.parametrize(
    ("radius", "epsilon"), [(1.02, 0.5), (1.1, 0.5), (1.3, 0.5), (1.1, 0.25), (1.7, 0.3)]
)
def test_concentric_membranes_agree_with_quadrature(dimension, radius, epsilon):
    assert_allclose(concentric(dimension, radius, epsilon), 1, atol=0.02)


@both_dimensions
def test_the_cost_converges_with_the_grid(dimension):
    """The same grid errs differently for each radius, so the errors are averaged over two."""
    points, cells = ball(dimension, 30)
    levels = [1, 2, 4] if dimension == 3 else [1, 4, 16]
    kernels = [_core.PhaseField(membrane(points, cells, 2 + points), 0.8, k) for k in levels]
    others = [membrane(r * points, cells, 2 + points) for r in (1.1, 1.24)]
    coarse, fine, finest = (np.array([k.compare([one]) for one in others]) for k in kernels)
    errors = [np.abs(one / finest - 1).mean() for one in (coarse, fine)]
    assert 0 < errors[1] < errors[0] / 3


def test_a_thin_band_sees_the_area_between_the_curves():
    assert_allclose(concentric(2, 1.2, 0.002), 1, atol=1e-3)


@pytest.mark.parametrize(("dimension", "epsilon"), [(2, 0.3), (2, 0.05), (3, 0.6), (3, 0.3)])
@pytest.mark.parametrize("shift", [0.2, 3.0])
def test_the_band_gives_what_the_whole_box_gives(dimension, epsilon, shift):
    """The observed membrane crosses itself. Fields differ a little, since near ties are blended."""
    observed, shape = moved(blob(dimension, 16), 0.25), blob(dimension, 14)
    simulated = membrane(shape.points + shift * np.eye(dimension)[1], shape.cells, shape.fields)
    edge = epsilon / (6 if dimension == 2 else 4.1)
    steps = edge * np.array([1, 0.75**0.5] if dimension == 2 else [1, 0.5**0.5, 0.5**0.5])
    both = np.vstack([observed.points, simulated.points])
    low, high = (both.min(0) - 2 * epsilon) // steps, (both.max(0) + 2 * epsilon) // steps
    places = np.stack(np.meshgrid(*map(np.arange, low, high)), axis=-1).reshape(-1, dimension)
    places[:, 0] += places[:, 1:].sum(axis=1) % 2 / 2

    def picture(one):
        index = _core.ClosestPoints(one)
        fields = index.fields_at(places * steps)
        sine, cosine = profiles(index.signed_distances(places * steps), epsilon)
        return np.column_stack([sine, cosine[:, None] * fields])

    sums = steps.prod() * ((picture(simulated) - picture(observed)) ** 2).sum(axis=0)
    position, concentration = squares(simulated, observed, epsilon)
    assert position == pytest.approx(sums[0], rel=1e-10)
    assert concentration == pytest.approx(sums[1:].sum(), rel=0.02)


@both_dimensions
def test_the_cost_is_continuous_as_a_membrane_crosses_the_grid(dimension):
    """Bisection towards the largest change would end on a jump, if there were one."""
    shape = blob(dimension, 24, roughness=0.3)
    kernel = _core.PhaseField(moved(shape, 0.02), 0.5 * (dimension - 1))

    def norms(shift):
        return kernel.compare([membrane(shape.points + shift, shape.cells, shape.fields)])[0]

    shifts = np.linspace(0, 0.3, 13)
    for _ in range(9):
        changes = np.diff([norms(shift) for shift in shifts], axis=0)
        worst = np.abs(changes - np.median(changes, axis=0)).sum(axis=1).argmax()
        shifts = np.linspace(*shifts[worst : worst + 2], 7)
    assert np.abs(changes).max() < 1e-6


@both_dimensions
def test_what_has_no_phase_field_is_refused(dimension):
    shape = blob(dimension)
    gappy = np.where(shape.fields > 0.9, np.nan, shape.fields)
    for observed, epsilon, cause in [
        (membrane(shape.points, []), 0.5, "point cloud"),
        (membrane(shape.points, shape.cells[1:]), 0.5, "hole"),
        (membrane(shape.points, shape.cells, gappy), 0.5, "complete"),
        (membrane(shape.points + 1e14, shape.cells), 0.5, "rounding"),
        (shape, 1e-6, "ten million"),
        (shape, 1e-320, "ten million"),
        (shape, np.inf, "too large"),
        (shape, np.nan, "positive"),
        (shape, 0, "positive"),
    ]:
        with pytest.raises(ValueError, match=cause):
            _core.PhaseField(observed, epsilon)


@both_dimensions
def test_a_run_that_outgrows_the_grid_gives_nan(dimension):
    shape = blob(dimension)
    huge = membrane(1e9 * shape.points, shape.cells, shape.fields)
    assert np.isnan(_core.PhaseField(shape, 0.5).compare([huge])).all()
