"""Searches from several starts, and the distinct optima that they reach."""

from functools import partial
from typing import NamedTuple

import numpy as np

from .._errors import SimulationError
from .._frozen import Array
from .._parallel import Client, run_all
from .descent import Descent
from .problem import Problem
from .space import Space

_MOST_REFINED = 8  # of the best optima, from the coarse mesh to full resolution


class Found(NamedTuple):
    x: Array
    cost: float
    residuals: Array
    starts: int  # that led here


def optima(problem: Problem, first: Array, client: Client) -> list[Found]:
    """The best first. A start that cannot be simulated leads to none."""
    options = problem._settings.fit
    starts = [first, *_spread(problem._space, options.starts - 1, options.seed)]
    run = partial(run_all, client=client, workers=options.threads)
    found = _distinct(
        run(partial(_explore, problem, True), [(x, 1) for x in starts]), problem._space
    )
    if len(found) > 1:
        best = [(one.x, one.starts) for one in found[:_MOST_REFINED]]
        refined = run(partial(_explore, problem, False), best)
        found = _distinct([*refined, *found[_MOST_REFINED:]], problem._space)
    return found


def _spread(space: Space, count: int, seed: int) -> Array:
    """A Latin hypercube in the box. An open side lies a factor of ten from the start."""
    random = np.random.default_rng(seed)
    strata = random.permuted(np.tile(np.arange(count)[:, None], len(space.names)), axis=0)
    share = (strata + random.random(strata.shape)) / count
    low = np.where(np.isfinite(space.lower), space.lower, space.start - 9 * space.scale)
    high = np.where(np.isfinite(space.upper), space.upper, space.start + 9 * space.scale)
    low = np.where(space.log & (low == 0), space.start / 10, low)
    ratio = np.where(space.log, high, 1) / np.where(space.log, low, 1)
    return np.clip(np.where(space.log, low * ratio**share, low + share * (high - low)), low, high)


def _explore(problem: Problem, coarse: bool, start: tuple[Array, int]) -> Found | None:
    try:
        point = Descent(problem).explore(start[0], coarse)
    except SimulationError:
        return None
    return Found(point.x, point.cost, point.residuals, start[1])


def _distinct(reached: list[Found | None], space: Space) -> list[Found]:
    """Two are one if they lie close together, or give the same residuals as along a flat valley."""
    kept: list[Found] = []
    for one in sorted((one for one in reached if one), key=lambda one: one.cost):
        for index, other in enumerate(kept):
            close = (np.abs(one.x - other.x) <= 0.05 * space.size(other.x)).all()
            if close or np.square(one.residuals - other.residuals).sum() <= 1e-3 * other.cost:
                kept[index] = other._replace(starts=other.starts + one.starts)
                break
        else:
            kept.append(one)
    return kept
