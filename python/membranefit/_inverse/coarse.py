"""Versions of a problem with fewer vertices and longer steps."""

from collections.abc import Iterator

import numpy as np

from membranefit._base.errors import InputError

from .least_squares import LeastSquares


def coarsened(problem: LeastSquares) -> Iterator[LeastSquares]:
    """Versions that save most of the work, the cheapest first. A fast reaction may break that one.

    Runs between restarts are short, and move less than a coarse mesh would miss their start by. So
    they keep their vertices.
    """
    runs, options = problem.runs, problem.settings.fit
    if options.objective != "pointwise" or not options.coarse_start:
        return
    if problem.data.dimension == 2:
        least, fewer, factors = 48, runs.vertices // 3, [4, 2.5, 1]
    else:  # coarser surfaces mislead the search, and longer steps need as many more sweeps
        least, fewer, factors = 1026, (runs.vertices + 6) // 4, [2, 1]
    vertices = runs.vertices if runs.restarts else min(runs.vertices, max(least, fewer))
    longest = max(1, float(np.median(np.diff(problem.data.times))) / 5 / runs.stepping.dt)
    coarse = None
    for factor in dict.fromkeys(min(factor, longest) for factor in factors):
        if runs.vertices / vertices * factor >= 2.5:
            try:
                coarse = (coarse or runs).at_resolution(runs.stepping.scaled(factor), vertices)
            except InputError:  # a start is too intricate for so few vertices
                return
            yield problem.with_runs(coarse)
