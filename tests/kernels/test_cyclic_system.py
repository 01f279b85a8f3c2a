import numpy as np
import pytest

import membranefit as mf


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize("vertices", [8, 9, 10, 11])
def test_the_fronts_meet_on_rings_of_any_length(vertices, count):
    """On a regular polygon in the unit circle, x and y decay at exactly the rate of diffusion."""
    names = "abc"[:count]
    species = {n: mf.Species(diffusion=k + 1, initial="x + 2*y") for k, n in enumerate(names)}
    [last] = mf.simulate(mf.Model(species=species), "circle", times=[1], dt=1e-3, vertices=vertices)
    for k, name in enumerate(names):
        expected = last.points @ [1, 2] * np.exp(-(k + 1) / (last.points[0] ** 2).sum())
        np.testing.assert_allclose(last.fields[name], expected, atol=2e-6)
