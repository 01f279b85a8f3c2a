"""Profile likelihoods and the bootstrap, which fit the final problem again many times."""

from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np

from membranefit._base.errors import SimulationError
from membranefit._base.frozen import Array, Flags
from membranefit._inverse.least_squares import LeastSquares
from membranefit._inverse.options import Settings
from membranefit._inverse.space import Space
from membranefit._optimise.search import Point, Search
from membranefit._parallel.run import Client, run_all
from membranefit._uncertainty.profile import Interval, Profile

from .intervals import Intervals
from .posterior import Posterior

_THRESHOLD = 3.8415  # of chi-squared with one degree of freedom, at 95 %
_PROFILE_STEPS = 12  # at most, on each side
_WAVES = 32  # in each frame's random multiplier


class Refittable(Protocol):
    """A least-squares problem that can be pickled."""

    @property
    def space(self) -> Space: ...
    @property
    def settings(self) -> Settings: ...
    def evaluate(self, x: Array) -> Point: ...


def profiles(
    problem: Refittable, point: Point, intervals: Intervals, client: Client
) -> dict[str, tuple[Profile, Interval]]:
    """Each is scaled to the curvature that its interval implies, to allow for correlated errors."""
    space, options = problem.space, problem.settings.fit
    names = options.profiles if isinstance(options.profiles, tuple) else space.names
    reach = intervals.quantile * intervals.stderr
    inverse, jacobian = intervals.directions.inverse, point.padded[1]
    typical = np.trace(intervals.covariance @ jacobian.T @ jacobian) / len(space.names)
    walks = []
    for p in map(space.names.index, names):
        if intervals.determined[p] and reach[p] > 0:
            step, factor = reach[p] / 3, _THRESHOLD * inverse[p, p] / reach[p] ** 2
        else:
            step, factor = space.size(point.x)[p] / 5, 1 / max(typical, 1e-300)
        walks += [(p, -step, factor), (p, step, factor)]
    work = partial(_walk, problem, point.x, point.cost)
    sides = run_all(work, walks, client=client, workers=options.threads)
    found = {}
    for name, down, up in zip(names, sides[::2], sides[1::2], strict=True):
        p = space.names.index(name)
        values, deviance = zip(*down[:0:-1], *up, strict=True)
        ends = _crossing(down, space.lower[p], -np.inf), _crossing(up, space.upper[p], np.inf)
        found[name] = Profile(values=values, deviance=deviance), ends
    return found


def bootstrap(posterior: Posterior, client: Client) -> Array:
    """A row of estimates for each sample. See `_multipliers`."""
    problem, point, data = posterior.problem, posterior.point, posterior.data
    options = problem.settings.fit
    # The refits hold the matching, which is stiffer than a fresh one: make up for it. And their
    # frames are independent, which those of a fit with restarts are not.
    response = posterior.inverse @ data.over_independent_frames
    rows = point.of_data.jacobian
    softening = rows @ (response - posterior.directions.inverse)
    best = Point(point.x, point.residuals, point.jacobian, hidden=point.hidden)
    work = partial(_resample, problem, best, softening, data.spread.length)
    samples = run_all(work, range(options.bootstrap), client=client, workers=options.threads)
    # All refits start from the same first frame, so its errors are drawn beside them.
    covariance = posterior.inverse @ data.of_first_frame @ posterior.inverse
    shifts = np.random.default_rng(options.seed).multivariate_normal(
        0 * point.x, covariance, len(samples), check_valid="ignore"
    )
    return np.asarray(np.clip(np.array(samples) + shifts, *problem.space.box))


def _refit(
    problem: Refittable, evaluate: Callable[[Array], Point], start: Point, free: Flags
) -> Point:
    space = problem.space
    rules = problem.settings.fit.model_copy(update={"error_tolerance": 0, "max_iterations": 20})
    box = space.lower[free], space.upper[free]
    search = Search(
        evaluate, start, box, space.scale[free], rules, log=space.log[free], damping=1e-6
    )
    if free.any():
        search.run()
    return search.best


def _walk(
    problem: Refittable, best: Array, cost: float, walk: tuple[int, float, float]
) -> list[tuple[float, float]]:
    """Values of one parameter on one side of its estimate, each with its deviance."""
    p, step, factor = walk
    space, x, free = problem.space, best.copy(), np.arange(len(best)) != p

    def evaluate(others: Array) -> Point:
        x[free] = others
        point = problem.evaluate(x.copy())
        residuals, jacobian = point.padded
        return Point(others, residuals, jacobian[:, free])

    path = [(float(x[p]), 0.0)]
    while len(path) <= _PROFILE_STEPS and path[-1][1] < 1.5 * _THRESHOLD:
        moved = x[p] * np.exp(np.clip(step / best[p], -1, 1)) if space.log[p] else x[p] + step
        x[p] = np.clip(moved, space.lower[p], space.upper[p])
        if x[p] == path[-1][0]:
            break
        try:
            found = _refit(problem, evaluate, evaluate(x[free]), free)
        except SimulationError:
            break
        x[free] = found.x
        path.append((float(x[p]), float(2 * factor * (found.cost - cost))))
        step *= 1.5 if len(path) > 4 else 1
    return path


def _crossing(path: list[tuple[float, float]], bound: float, endless: float) -> float:
    """Where the deviance passes the threshold. Its root is close to linear."""
    values, deviance = np.transpose(path)
    if not len(beyond := np.flatnonzero(deviance >= _THRESHOLD)):
        return float(bound) if values[-1] == bound else endless
    last = slice(beyond[0] - 1, beyond[0] + 1)
    return float(
        np.interp(np.sqrt(_THRESHOLD), np.sqrt(np.maximum(deviance[last], 0)), values[last])
    )


def _resample(
    problem: LeastSquares, best: Point, softening: Array, length: float, number: int
) -> Array:
    random = np.random.default_rng([problem.settings.fit.seed, number])
    rows = slice(problem.objective.size)
    errors = best.residuals[rows] * _multipliers(problem, length, random)
    errors = errors + softening @ (best.jacobian[rows].T @ errors)
    of_priors = np.sqrt(problem.prior_weights) * random.standard_normal(len(problem.space.priors))
    errors = np.concatenate([errors, of_priors])

    def evaluate(x: Array) -> Point:
        point = problem.evaluate(x)
        return Point(
            x, point.residuals - best.residuals + errors, point.jacobian, hidden=point.hidden
        )

    start = Point(best.x, errors, best.jacobian, hidden=best.hidden)
    return _refit(problem, evaluate, start, np.ones(len(best.x), bool)).x


def _multipliers(problem: LeastSquares, length: float, random: np.random.Generator) -> Array:
    """Those of the dependent wild bootstrap (Shao, 2010): random, of variance 1, and smooth over
    three times the length of the errors' correlation, so that the residuals keep that."""
    frames, places = problem.objective.sites.frames, problem.objective.sites.places
    multipliers = np.empty(len(frames))
    order = np.argsort(frames, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(frames[order])) + 1):
        here = places[rows]
        width = max(3 * length, 0.1 * np.sqrt(here.var(axis=0).sum())) or 1.0
        phases = here @ random.standard_normal((here.shape[1], _WAVES)) / width
        waves = np.cos(phases + random.uniform(0, 2 * np.pi, _WAVES))
        multipliers[rows] = waves.sum(axis=1) * np.sqrt(2 / _WAVES)
    return multipliers
