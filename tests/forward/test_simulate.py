import pickle

import numpy as np
import pytest

import membranefit as mf
from cells import KERATOCYTE, circles, ellipse, keratocyte


def test_defaults_resolve_the_papers_problem_and_are_reported():
    run = mf.simulate(KERATOCYTE, "circle", times=[0, 10])
    assert run[-1].fields["a1"].max() == pytest.approx(4.3639, abs=0.01)
    assert "128 vertices" in run.warnings[0]


@pytest.mark.parametrize(("length", "time"), [(1e-6, 1e3), (250.0, 1e-3)])
def test_defaults_do_not_depend_on_units(length, time):
    def run(m, s):
        model = mf.Model(
            tension=0.05 * m**2 / s,
            bending=0.01 * m**4 / s,
            volume_penalty=0.5 / m / s,
            forcing=f"{m / s}*a",
            species={"a": mf.Species(diffusion=0.1 * m**2 / s, reaction=f"-a/{s}")},
        )
        start = ellipse(1.5 * m, m, 70, a=lambda angle: 1 + np.cos(angle))
        return mf.simulate(model, start, times=[0, s, 2 * s])[-1].points / m

    np.testing.assert_allclose(run(length, time), run(1, 1), atol=1e-9)


def test_a_measured_field_drives_the_membrane_between_its_frames():
    """The speed is the field, 2 t, although it is given on other circles at other times."""
    data = circles(lambda t: 3, [0, 0.4, 1], c=lambda t, angle: 2 * t)
    model = mf.Model(forcing="c", measured=["c"])
    run = mf.simulate(model, "circle", times=[1], dt=0.005, vertices=256, data=data)
    np.testing.assert_allclose(np.linalg.norm(run[0].points, axis=1), 2, atol=1e-4)


def test_an_observation_has_a_scale_and_an_offset():
    species = mf.Species(observed="gfp", scale=100, offset=20)
    start = ellipse(gfp=lambda angle: 220)
    run = mf.simulate(mf.Model(forcing=1, species={"a": species}), start, times=[1])
    np.testing.assert_allclose(run[0].fields["a"], 1, rtol=1e-3)
    np.testing.assert_allclose(run[0].fields["gfp"], 120, rtol=1e-3)


@pytest.mark.parametrize(
    ("model", "cause", "time"),
    [
        (mf.Model(tension="p"), "collapses", 0.5),
        (mf.Model(forcing="log(0.3*p - t)"), "forcing is infinite or undefined", 0.3),
        (mf.Model(bending="-p"), "bending is negative", 0),
        (mf.Model(species={"a": {"diffusion": "-p", "initial": 1}}), "diffusion.*negative", 0),
        (mf.Model(species={"a": {"reaction": "a^2", "initial": "p"}}), "blows up", 1),
        (mf.Model(species={"a": {"initial": "log(-p)"}}), "initial value", 0),
        (mf.Model(tension=0.01, forcing="-p*exp(-9*x^2)"), "runs through itself", 1.1),
    ],
)
def test_a_failure_gives_the_cause_the_time_and_the_values(model, cause, time):
    with pytest.raises(mf.SimulationError, match=f"{cause}.*with p = 1") as caught:
        mf.simulate(model, "circle", {"p": 1}, times=[2], dt=0.002)
    assert float(str(caught.value).split("t = ")[1].split(":")[0]) == pytest.approx(time, abs=0.12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"times": [1, 1]}, "must increase"),
        ({"times": [-1]}, "before the start"),
        ({"times": []}, "at least one"),
        ({"times": 3}, "list of numbers"),
        ({"times": None}, "simulate.times is needed"),
        ({"times": [0, 1e-30, 1]}, "too close"),
        ({"dt": 1e-12}, "the limit is"),
        ({"dt": -1}, "dt must be greater than 0"),
        ({"vertices": 3}, "vertices must be"),
        ({"start": "square"}, "'circle' or 'sphere'"),
        ({"start": np.ones((5, 2))}, "must be a frame"),
        ({"model": "keratocyte"}, "must be a Model"),
        ({"model": mf.Model(forcing="z")}, "uses z"),
        ({"model": mf.Model(preset="tip-growth")}, "no field 'a'.*model.species.a.observed"),
        ({"model": mf.Model(forcing="c", measured=["c"])}, "needs the data"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(mf.InputError, match=message):
        mf.simulate(**{"model": mf.Model(), "start": "circle", "times": [1]} | arguments)


def test_a_series_is_immutable_also_after_pickling():
    copy = pickle.loads(pickle.dumps(keratocyte()))
    np.testing.assert_array_equal(copy[3].fields["a1"], keratocyte()[3].fields["a1"])
    with pytest.raises(ValueError, match="read-only"):
        copy[3].points[0] = 0
    with pytest.raises(TypeError):
        copy[3].fields["a1"] = 0


@pytest.mark.parametrize(("distribution", "kurtosis"), [("normal", 3), ("uniform", 1.8)])
def test_noise_is_a_part_of_each_range_and_spares_the_first_frame(distribution, kurtosis):
    clean = mf.Series([ellipse(5, 1, 20_000, t, a=lambda angle: 7 * np.cos(angle)) for t in (0, 1)])
    noisy = mf.add_noise(clean, 0.1, distribution=distribution, seed=4)
    errors = np.c_[noisy[1].points - clean[1].points, noisy[1].fields["a"] - clean[1].fields["a"]]
    np.testing.assert_allclose(np.cov(errors.T / [[1], [0.2], [1.4]]), np.eye(3), atol=0.04)
    np.testing.assert_allclose((errors**4).mean(0) / errors.var(0) ** 2, kurtosis, rtol=0.05)
    np.testing.assert_array_equal(noisy[0].points, clean[0].points)
    for seed, same in ((4, True), (5, False)):
        again = mf.add_noise(clean, 0.1, distribution=distribution, seed=seed)
        assert np.array_equal(again[1].points, noisy[1].points) == same
