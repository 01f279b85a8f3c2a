"""The errors of the first frame, in a run that never restarts."""

import numpy as np
import pytest
from noisy_cells import jittered, wavering

import membranefit as mf
from cells import ellipse
from membranefit._uncertainty import moments

MODEL = mf.Model(tension="s", forcing="c")
TRUTH = {"s": 0.02, "c": 0.05}
FREE = {name: mf.Free(1.3 * value, min=0) for name, value in TRUTH.items()}
QUICK = {"dt": 0.25, "threads": 1, "check_resolution": False}


@pytest.fixture(scope="module")
def calm():
    return mf.simulate(MODEL, ellipse(1.5, 1), TRUTH, range(11), dt=0.05, vertices=96)


def errors_over_spread(results, truth):
    values = [[one[p].value for p in truth] for one in results]
    stderr = [[one[p].stderr for p in truth] for one in results]
    return np.sqrt(np.mean(np.square(stderr), axis=0)) / np.std(values, axis=0, ddof=1)


@pytest.mark.parametrize(
    "noisy",
    [jittered, lambda cell, seed: wavering(cell, seed, 0.01, 0.12)],
    ids=["white", "smooth"],
)
def test_the_standard_errors_cover_the_spread(calm, noisy):
    """Without the first frame's part they are 0.6 to 0.75 of it."""
    results = [mf.fit(MODEL, noisy(calm, seed), FREE, **QUICK) for seed in range(50)]
    assert errors_over_spread(results, TRUTH) == pytest.approx([1.25, 1.25], abs=0.35)


def test_a_noisy_field_in_the_first_frame_counts_too():
    """On a still circle the field decays as exp(-k t), from a first level that is uncertain."""
    model = mf.Model(species={"a": mf.Species(reaction="-k*a")})
    points, results = ellipse(1, 1).points, []
    for seed in range(16):
        noise = 0.05 * np.random.default_rng(seed).standard_normal((11, len(points)))
        frames = [mf.Frame(t, points, {"a": np.exp(-0.05 * t) + noise[t]}) for t in range(11)]
        results.append(mf.fit(model, mf.Series(frames), {"k": mf.Free(0.04)}, **QUICK))
    assert errors_over_spread(results, ["k"]) == pytest.approx([1.2], abs=0.45)


def test_a_surface_whose_first_frame_is_noisy():
    """A sphere grows as 1 + c t. With n points of noise e, c from a start that is off by the mean
    of its errors has the variance (e^2 / n) (1 / sum(t^2) + (sum(t) / sum(t^2))^2)."""
    model, times = mf.Model(forcing="c"), np.arange(6.0)
    sphere = mf.simulate(model, "sphere", {"c": 0}, [0, 1], vertices=258)[0]
    stderr = []
    for seed in range(4):
        noise = 0.004 * np.random.default_rng(seed).standard_normal((6, 258, 1))
        points = sphere.points * (1 + 0.02 * times[:, None, None] + noise)
        data = mf.Series(
            [mf.Frame(t, p, {}, sphere.faces) for t, p in zip(times, points, strict=True)]
        )
        result = mf.fit(model, data, {"c": mf.Free(0.01)}, vertices=258, **QUICK)
        stderr.append(result["c"].stderr)
    expected = 0.004 / np.sqrt(258) * np.hypot(55**-0.5, 15 / 55)
    assert np.mean(stderr) / expected == pytest.approx(1.15, abs=0.45)


def test_an_exact_first_frame_widens_nothing(calm, monkeypatch):
    data = mf.add_noise(calm, 0.005)
    stderr = mf.fit(MODEL, data, FREE, **QUICK)["s"].stderr
    monkeypatch.setattr(moments, "first_frame_pulls", lambda _: None)
    assert mf.fit(MODEL, data, FREE, **QUICK)["s"].stderr == stderr


def test_the_bootstrap_allows_for_it(calm):
    result = mf.fit(MODEL, jittered(calm, 0), FREE, bootstrap=40, **QUICK)
    assert np.std(result.bootstrap["s"]) == pytest.approx(result["s"].stderr, rel=0.35)


def test_it_works_with_a_settled_species(calm):
    hidden = mf.Species(reaction="1 - a", initial=0.5, observed=False)
    model, data = mf.Model(tension="s", forcing="c*a", species={"a": hidden}), jittered(calm, 0)
    settled = mf.fit(model, data, FREE, settle=True, check_guesses=False, **QUICK)
    plain = mf.fit(MODEL, data, FREE, **QUICK)
    assert settled["s"].stderr == pytest.approx(plain["s"].stderr, rel=0.2)
