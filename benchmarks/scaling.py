"""Error against cost, and the cost of a curve against vertices, frames, species and parameters.

python benchmarks/scaling.py [PICTURE]
"""

import sys

import numpy as np
from common import KERATOCYTE, TRUTH, baseline, cpu_seconds
from matplotlib.figure import Figure

import membranefit as mf

REAR = -0.632794  # the least x at t = 10, by Fourier collocation


def solve(vertices: int = 128, dt: float = 0.01, frames: int = 10) -> mf.Series:
    times = np.linspace(0, 10, frames + 1)
    return mf.simulate(KERATOCYTE, "circle", times=times, dt=dt, vertices=vertices)


def evaluation(frames: int, parameters: int) -> float:
    """The residuals with their Jacobian."""
    free = {name: mf.Free(TRUTH[name]) for name in list(TRUTH)[:parameters]}
    problem = mf.Problem(KERATOCYTE, solve(frames=frames), free, dt=0.01, threads=1)
    return cpu_seconds(lambda: problem.jacobian(problem.start))


def with_species(count: int) -> float:
    """Each turns into the next, in a ring."""
    species = {
        f"a{s}": mf.Species(diffusion=1, reaction=f"a{(s - 1) % count} - a{s}", initial="1 + x")
        for s in range(count)
    }
    model = mf.Model(tension=0.005, bending=0.01, forcing="0.01*a0", species=species)
    return cpu_seconds(lambda: mf.simulate(model, "circle", times=range(11), dt=0.01), 3)


def main(picture: str) -> None:
    b = baseline("curve")
    grids = [(2**k, 1.28 / 2**k) for k in range(6, 10)]
    costs = [cpu_seconds(lambda grid=grid: solve(*grid), 3) / b for grid in grids]
    errors = [abs(solve(*grid)[-1].points[:, 0].min() - REAR) for grid in grids]
    curves = [("cost of a solve, B", "error of the rear at t = 10", costs, errors)]
    for across, up, sizes, seconds in (
        ("vertices", "a solve", [32, 128, 512, 2048], lambda n: cpu_seconds(lambda: solve(n), 3)),
        ("species", "a solve", [1, 2, 4, 8], with_species),
        ("frames", "a Jacobian", [5, 20, 100, 500], lambda n: evaluation(n, 3)),
        ("free parameters", "a Jacobian", [1, 3, 5, 7, 9], lambda n: evaluation(10, n)),
    ):
        curves.append((across, f"cost of {up}, B", sizes, [seconds(n) / b for n in sizes]))

    figure = Figure(figsize=(13, 2.8), dpi=80, layout="constrained")
    for axes, (across, up, x, y) in zip(figure.subplots(1, 5), curves, strict=True):
        print(f"{up} by {across}:", *(f"{a:.3g}: {c:.2g};" for a, c in zip(x, y, strict=True)))
        axes.loglog(x, y, "o-")
        axes.set(xlabel=across, ylabel=up)
        axes.minorticks_off()
        axes.set_xticks(x, [f"{one:.2g}" if one < 100 else str(one) for one in x])
        axes.set_yticks([min(y), max(y)], [f"{min(y):.2g}", f"{max(y):.2g}"])
    figure.savefig(picture)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "scaling.png")
