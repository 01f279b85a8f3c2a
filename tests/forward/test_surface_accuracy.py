"""The surface solver against closed forms, conservation laws and the reference solutions."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.special import eval_legendre

import membranefit as mf
from cells import KERATOCYTE, order
from surfaces import amount, angles, ball, genus, moved, radii, torus


def final(model, start, time, dt, vertices=None):
    count = vertices or len(start.points)
    return mf.simulate(model, start, times=[time], dt=dt, vertices=count)[0]


def test_tension_shrinks_a_sphere_and_concentrates_its_species_to_second_order():
    model = mf.Model(tension=1, species={"a": mf.Species(diffusion=1, initial=1)})
    ends = [final(model, ball(), 0.16, dt) for dt in (0.008, 0.004, 0.002)]
    assert 1.8 < order([np.abs(radii(end) - 0.6).max() for end in ends]) < 2.2
    np.testing.assert_allclose(radii(ends[-1]), 0.6, rtol=5e-4)
    np.testing.assert_allclose(ends[-1].fields["a"], 1 / 0.36, rtol=2e-3)


@pytest.mark.parametrize("vertices", [258, 400])
def test_bending_leaves_a_sphere_still(vertices):
    np.testing.assert_allclose(radii(final(mf.Model(bending=1), ball(vertices), 1, 0.02)), 1, 1e-9)


@pytest.mark.parametrize(
    ("model", "time", "radius", "left"),
    [(mf.Model(bending=1), 1 / 120, 1, 1 / np.e), (mf.Model(tension=1), 0.09, 0.8, 0.8**5)],
)
def test_a_ripple_on_a_sphere_fades_at_its_rate(model, time, radius, left):
    """That of degree 3 is bending (l - 1) l (l + 1) (l + 2), and tension (l - 1) (l + 2) / R^2."""
    errors = []
    for vertices, steps in (258, 20), (1026, 40), (4098, 80):
        start = ball(vertices)
        ripple = eval_legendre(3, start.points[:, 0])
        start = moved(start, start.points * (1 + 1e-3 * ripple[:, None]))
        end = final(model, start, time, time / steps)
        errors.append(abs((radii(end) - radius) @ ripple / (ripple @ ripple) / 1e-3 / left - 1))
    assert errors[-1] < 0.01
    assert 1.7 < order(errors) < 2.4


def test_diffusion_on_a_growing_sphere_converges():
    """With R = 1 + t, degree 2 is diluted by R^2 and fades by exp(-6 D t / R)."""
    errors = []
    for vertices, dt in (258, 0.02), (1026, 0.01), (4098, 0.005):
        start = ball(vertices, a=lambda x, y, z: 2 + eval_legendre(2, x))
        end = final(mf.Model(forcing=1, species={"a": {"diffusion": 0.5}}), start, 0.25, dt)
        exact = (2 + np.exp(-0.6) * eval_legendre(2, end.points[:, 0] / radii(end))) / 1.25**2
        errors.append(np.sqrt(np.mean((end.fields["a"] - exact) ** 2)))
    assert errors[-1] < 1e-3
    assert 1.7 < order(errors) < 2.8


def test_material_stays_behind_while_the_mesh_slides_and_is_remeshed():
    start = ball(1026, a=lambda x, y, z: 2 + x)
    end = final(mf.Model(forcing=1, species={"a": {}}), start, 1.5, 0.01)
    assert len(end.points) > 2 * 1026
    exact = (2 + end.points[:, 0] / radii(end)) / 2.5**2
    assert np.sqrt(np.mean((end.fields["a"] / exact - 1) ** 2)) < 0.01
    np.testing.assert_allclose(radii(end), 2.5, rtol=2e-3)


def test_a_stiff_volume_penalty_balances_the_forcing():
    end = final(mf.Model(forcing=100, volume_penalty=1000), ball(), 1, 0.05)
    assert end.volume - ball().volume == pytest.approx(0.1, rel=1e-4)


def test_bending_leaves_the_clifford_torus_nearly_still_but_no_other():
    def drift(major):
        x, y, z = final(mf.Model(bending=1), torus(major, 64, 32), 0.5, 0.01).points.T
        return np.abs(np.hypot(np.hypot(x, y) - major, z) - 1).max()

    assert drift(2**0.5) < 0.015
    assert drift(2.0) > 0.06


@pytest.mark.parametrize("rate", [3, 1e5])
def test_an_exchange_is_followed_however_fast(rate):
    exchange = f"{rate}*(a - 2*b)"
    species = {
        "a": mf.Species(diffusion=1, reaction=f"-{exchange}"),
        "b": mf.Species(diffusion=0.01, reaction=exchange, initial=0),
    }
    start = ball(1026, a=lambda x, y, z: 2 + x)
    end = final(mf.Model(species=species), start, 0.5, 0.01)
    matrix = rate * np.array([[-1, 2], [1, -2]])
    mean, slope = expm(0.5 * matrix)[:, 0], expm(0.5 * (matrix - np.diag([2, 0.02])))[:, 0]
    for name, level, tilt in zip("ab", 2 * mean, slope, strict=True):
        np.testing.assert_allclose(end.fields[name], level + tilt * end.points[:, 0], atol=2e-3)
    assert amount(end, "a") + amount(end, "b") == pytest.approx(amount(start, "a"), rel=1e-10)


def test_a_tip_grows_to_five_radii_with_good_triangles_and_its_species():
    model = mf.Model(
        tension=0.01,
        forcing="exp(-(y^2 + z^2)/0.15)*smoothstep(x)",
        species={"a": {"diffusion": 0.01}},
    )
    start = ball(1026, a=lambda x, y, z: 2 + x)
    run = mf.simulate(model, start, times=np.linspace(0, 5, 251), dt=0.02)
    assert run[-1].points[:, 0].max() > 5
    assert genus(run[-1]) == 0
    assert min(angles(frame).min() for frame in run) > 20
    np.testing.assert_allclose([amount(frame, "a") for frame in run], amount(start, "a"), 1e-11)


@pytest.mark.parametrize(
    ("bending", "extents", "peak", "within"),
    [
        (0, (-0.716875, 1.071046, 1.036743), 6.66709, (2.5e-3, 0.01)),
        (0.01, (-0.808406, 1.077120, 1.028290), 6.53300, (6e-3, 0.02)),
    ],
)
def test_the_papers_problem_converges_to_the_reference(bending, extents, peak, within):
    def errors(vertices, dt):
        end = mf.simulate(KERATOCYTE, "sphere", {"k_b": bending}, [5], dt=dt, vertices=vertices)[0]
        x, y, _ = end.points.T
        found = np.array([x.min(), x.max(), y.max()])
        return np.array([np.abs(found - extents).max(), abs(end.fields["a1"].max() / peak - 1)])

    usual = errors(1026, 0.01)
    assert (usual < within).all()
    assert (errors(258, 0.02) > 2 * usual).all()
