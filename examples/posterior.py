"""Sample the posterior of a synthetic cell's parameters with emcee (pip install emcee).

python examples/posterior.py [--steps 400]

The likelihood takes the noise to be independent from point to point, at the levels that the fit
estimated. The prior is flat within the bounds.
"""

import argparse

import emcee
import numpy as np

import membranefit as mf


def main(steps: int) -> tuple[mf.Result, np.ndarray]:
    model = mf.Model(tension="sigma", forcing="push")
    angle = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    start = mf.Frame(0, np.column_stack([2 * np.cos(angle), np.sin(angle)]))
    settings = {"dt": 0.1, "vertices": 64}
    cell = mf.simulate(model, start, {"sigma": 0.1, "push": 0.2}, range(5), noise=0.01, **settings)

    free = {"sigma": mf.Free(0.05, min=0, max=1), "push": mf.Free(0.1, min=-1, max=1)}
    result = mf.fit(model, cell, free, **settings)
    best = [result[name].value for name in free]
    stderr = [result[name].stderr for name in free]

    # The matched problem's residuals are in units of the noise, so its cost is -log(likelihood).
    problem = mf.Problem(model, cell, free, **settings).matched(best)
    walkers = np.random.default_rng(0).normal(best, stderr, (10, len(best)))
    sampler = emcee.EnsembleSampler(len(walkers), len(best), lambda x: -problem.cost(x))
    sampler.run_mcmc(emcee.State(walkers, random_state=np.random.RandomState(0).get_state()), steps)
    samples = sampler.get_chain(discard=steps // 4, flat=True)

    for name, column in zip(problem.names, samples.T, strict=True):
        one = result[name]
        print(f"{name}: fit {one.value:.4f} +- {one.stderr:.4f}", end="; ")
        print(f"posterior {column.mean():.4f} +- {column.std():.4f}")
    return result, samples


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=400)
    main(parser.parse_args().steps)
