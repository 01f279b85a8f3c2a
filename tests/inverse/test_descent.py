"""The cheap stages of a search lead to the optimum of the whole problem, and never away from it."""

import pytest

import membranefit as mf
from cells import ellipse

MODEL = mf.Model(tension="s", forcing="c")
FREE = {"s": mf.Free(0.05, min=0), "c": mf.Free(0.02)}
BARE = {"dt": 0.25, "threads": 1, "uncertainty": False, "check_resolution": False}


def cell(model=MODEL):
    return mf.simulate(model, ellipse(1.5, 1), {"s": 0.02, "c": 0.05}, range(11), dt=0.25)


def test_exact_data_need_the_whole_series_only_at_the_end():
    result = mf.fit(MODEL, cell(), FREE, **BARE)
    assert result.values == pytest.approx({"s": 0.02, "c": 0.05}, rel=1e-5)
    assert sum(not trial.coarse for trial in result.history) <= 2


@pytest.mark.parametrize(
    "data",
    [
        lambda: mf.add_noise(cell(), 0.01),
        lambda: cell(mf.Model(tension="s", forcing="c*(4*step(3 - t) - 1)")),
    ],
    ids=["noisy", "the first frames mislead"],
)
def test_the_optimum_is_that_of_a_plain_search(data):
    quick, plain = (mf.fit(MODEL, data(), FREE, coarse_start=on, **BARE) for on in (True, False))
    assert quick.converged
    assert quick.values == pytest.approx(plain.values, rel=0.01, abs=1e-4)
