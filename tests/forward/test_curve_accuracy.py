"""The curve solver against closed forms, conservation laws and the reference solution."""

import numpy as np
import pytest
from scipy.special import ellipe

import membranefit as mf
from cells import KERATOCYTE, amount, edge_lengths, ellipse, order


def radius(frame):
    return np.linalg.norm(frame.points, axis=1).mean()


def last(model, start="circle", end=1, **settings):
    return mf.simulate(model, start, times=[end], **settings)[0]


@pytest.mark.parametrize(
    ("model", "exact"),
    [
        (mf.Model(tension=0.3), (1 - 2 * 0.3) ** 0.5),
        (mf.Model(bending=2), (1 + 2 * 2) ** 0.25),
        (mf.Model(forcing="cos(2*t)"), 1 + np.sin(2) / 2),
    ],
)
def test_motion_is_second_order_in_time(model, exact):
    steps = [0.01, 0.005, 0.0025]
    errors = [abs(radius(last(model, dt=dt, vertices=2048)) - exact) for dt in steps]
    assert 1.85 < order(errors) < 2.15
    assert errors[-1] < 1e-4


def test_species_are_second_order_in_time():
    """On a circle of radius R = 1 + t, b = a R obeys b' = -b^2."""
    species = mf.Species(reaction="-a^2*(1 + t)", initial=1)
    model = mf.Model(forcing=1, species={"a": species})
    runs = [last(model, dt=dt, vertices=1024) for dt in (0.02, 0.01, 0.005)]
    assert 1.85 < order([abs(run.fields["a"] - 0.25).max() for run in runs]) < 2.15


def test_diffusion_on_a_growing_circle_is_second_order_in_space():
    """Mode 3 decays by exp(-9 D integral of R^-2), and is diluted by 1/R."""
    model = mf.Model(forcing=1, species={"a": mf.Species(diffusion=0.2, initial="4*x^3 - 3*x")})
    runs = [last(model, dt=1e-3, vertices=n) for n in (32, 64, 128)]
    errors = [abs(run.fields["a"][0] - np.exp(-9 * 0.2 / 2) / 2) for run in runs]
    assert 1.85 < order(errors) < 2.15


def test_tension_takes_area_at_the_exact_rate_to_second_order_in_space():
    start = ellipse(1.5, 1, 2048)
    runs = [last(mf.Model(tension=0.3), start, dt=1e-3, vertices=n) for n in (32, 64, 128)]
    errors = [abs(run.volume - (1.5 * np.pi - 2 * np.pi * 0.3)) for run in runs]
    assert 1.85 < order(errors) < 2.15


def test_bending_flattens_a_ripple_at_the_exact_rate_to_second_order_in_space():
    """A ripple of mode n on a circle decays at k_b (n^4 - 5 n^2 / 2 + 3 / 2) / R^4."""
    angle = np.arange(4096) * 2 * np.pi / 4096
    points = (1 + 1e-4 * np.cos(3 * angle))[:, None] * np.c_[np.cos(angle), np.sin(angle)]
    errors = []
    for n in (48, 96, 192):
        run = last(mf.Model(bending=0.01), mf.Frame(0, points), dt=1e-3, vertices=n)
        ripple = np.ptp(np.linalg.norm(run.points, axis=1)) / 2e-4
        errors.append(abs(ripple - 1.02 ** (-60 / 2)))
    assert 1.85 < order(errors) < 2.15


def test_material_stays_put_while_the_mesh_slides():
    """Under a constant speed the normals of an ellipse are kept, and a = 1 / (1 + H t)."""
    model = mf.Model(forcing=1, species={"a": mf.Species(initial=1)})
    errors = []
    for n in (64, 128, 256):
        run = last(model, ellipse(1.5, 1, 2048), dt=0.2 / n, vertices=n)
        errors.append(abs(run.fields["a"][0] - 1 / (1 + 1.5)))
    assert 1.8 < order(errors) < 2.3
    assert errors[-1] < 2e-4
    assert edge_lengths(run).sum() == pytest.approx(6 * ellipe(1 - 1 / 1.5**2) + 2 * np.pi, 1e-4)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_each_amount_is_conserved_as_a_tip_grows(count):
    species = {
        f"a{k}": mf.Species(diffusion=f"{100**k / 100}*(2 + sin(y))", initial=f"exp({3 - k}*x)")
        for k in range(count)
    }
    forcing = "smoothstep(x - t + 0.2 - y^2)"
    model = mf.Model(tension=0.01, bending=1e-3, forcing=forcing, species=species)
    run = mf.simulate(model, "circle", times=[0, 1.234, 4], dt=0.005, vertices=200)
    assert run[-1].points[:, 0].max() > 3
    assert np.ptp(edge_lengths(run[-1])) < 1e-2 * edge_lengths(run[-1]).mean()
    for name in species:
        amounts = [amount(frame, name) for frame in run]
        np.testing.assert_allclose(amounts, amounts[0], rtol=1e-10)


def test_three_coupled_species_follow_the_matrix_exponential():
    from scipy.linalg import expm

    rates = np.array([[-1, 2, 0.5], [0.3, -2, 1], [-1, 0.7, -0.2]])
    species = {
        name: mf.Species(
            diffusion=k, reaction=f"{row[0]}*a + {row[1]}*b + {row[2]}*c", initial=f"{k + 1}*x"
        )
        for k, (name, row) in enumerate(zip("abc", rates, strict=True))
    }
    run = last(mf.Model(species=species), dt=1e-3)
    exact = expm(rates - np.diag([0, 1, 2])) @ [1, 2, 3]
    np.testing.assert_allclose([run.fields[name][0] for name in "abc"], exact, atol=1e-5)


def test_the_volume_penalty_restores_the_volume_however_stiff():
    """At rest, forcing = penalty * (Vol - Vol(0)). Here dt * penalty * perimeter is 60."""
    model = mf.Model(forcing=5, volume_penalty=1)
    run = mf.simulate(model, {"shape": "circle", "radius": 100}, times=[0, 5], dt=0.1)
    assert run[1].volume - run[0].volume == pytest.approx(5, rel=1e-4)


def test_times_need_not_be_even_or_multiples_of_the_step():
    times = [0, 1e-5, 0.0137, 0.5, 0.500001, 0.93, 1.0]
    run = mf.simulate(mf.Model(tension=0.3), "circle", times=times, dt=0.01)
    assert run.times.tolist() == times
    exact = np.sqrt(1 - 0.6 * np.array(times))
    np.testing.assert_allclose([radius(frame) for frame in run], exact, atol=5e-5)


@pytest.mark.parametrize(
    ("vertices", "dt", "extents", "peak"), [(128, 0.01, 1e-3, 0.01), (512, 0.001, 5e-5, 0.002)]
)
def test_the_papers_curve_meets_the_reference(vertices, dt, extents, peak):
    run = last(KERATOCYTE, end=10, dt=dt, vertices=vertices)
    x, y = run.points.T
    found = [x.min(), x.max(), y.max()]
    np.testing.assert_allclose(found, [-0.632794, 1.212562, 1.084971], rtol=0, atol=extents)
    assert run.fields["a1"].max() == pytest.approx(4.36390, abs=peak)


def test_a_front_that_runs_into_itself_keeps_its_corner():
    """Two overlapping discs that grow stay two overlapping discs."""
    angle = np.linspace(-2.3, 2.3, 100, endpoint=False)
    gap = -np.cos(2.3)
    right = np.c_[gap + np.cos(angle), np.sin(angle)]
    run = last(mf.Model(forcing=1), mf.Frame(0, np.r_[right, -right]), vertices=200)
    x, y = run.points.T
    assert abs(np.hypot(abs(x) - gap, y) - 2).max() < 0.02
