"""The sandwich covariance  inv(A) B inv(A)  of the estimates.

A is the derivative of the cost's gradient and B its variance. The model is taken to be linear in
the parameters over the interval, and right but for errors of the kind that `errors` describes.
"""

from functools import cached_property

import numpy as np

from membranefit._base.frozen import Array
from membranefit._inverse.evaluation import Evaluation
from membranefit._inverse.least_squares import LeastSquares
from membranefit._inverse.matching import Matched
from membranefit._inverse.sectors import Sectors, centres_of
from membranefit._inverse.start_noise import instruments

from .directions import Directions
from .errors import InTime, Spread, across_restarts, gradient_spread
from .first_frame import first_frame_pulls
from .probe import Probe

_CLEARLY = 1.5  # times the variance that independent noise would give


class Moments:
    """Of the data's part of the cost, at an evaluation that has a Jacobian.

    The matrices leave out the `directions` that have no effect.
    """

    def __init__(self, problem: LeastSquares, point: Evaluation) -> None:
        self._problem, self._point = problem, point.of_data
        jacobian = self._point.padded[1]
        self.normal = jacobian.T @ jacobian
        self.directions = Directions(self.normal, problem.space.size(point.x))
        self._basis = self.directions.basis
        # The gradient is these, transposed, times the residuals.
        instrumented, jacobian = problem.instrumented, self._point.jacobian
        self._weights = instruments(problem, self._point) if instrumented else jacobian
        self._columns = self._weights @ self._basis
        self._back = self.normal @ self._basis  # takes a gradient from the basis' coordinates to x

    @cached_property
    def probe(self) -> Probe:
        return Probe(self._problem, self._point, self._weights, self._basis)

    @cached_property
    def inverse(self) -> Array:
        """The inverse of A"""
        return np.asarray(self._basis @ np.linalg.inv(self._curvature) @ self._basis.T)

    @cached_property
    def curvature(self) -> Array:
        """A"""
        return np.asarray(self._back @ self._curvature @ self._back.T)

    @cached_property
    def covariance(self) -> Array:
        return np.asarray(self.inverse @ self.spread.variance @ self.inverse)

    @cached_property
    def spread(self) -> Spread:
        """B, with the degrees of freedom that the fit leaves."""
        (variance, freedom, length), (factor, in_time) = (
            self._by_the_model[0],
            self._across_restarts,
        )
        root = self._back @ _root(variance)
        variance, freedom = root @ factor @ root.T + self.of_first_frame, min(freedom, in_time)
        if (pulls := self._first_frame_pulls) is not None:  # Satterthwaite's, at its least
            own, whole = (
                (self.inverse @ one @ self.inverse).diagonal()
                for one in (self.of_first_frame, variance)
            )
            part = own / (whole + 1e-300)
            freedom = 1 / float((part**2 / len(pulls) + (1 - part) ** 2 / freedom).max())
        return Spread(variance, freedom, length)

    @cached_property
    def of_first_frame(self) -> Array:
        """The part of B that the first frame's errors give. They pull on every frame alike.

        With restarts, only that of Vol(0) lasts.
        """
        if (pulls := self._first_frame_pulls) is not None:
            return np.asarray(pulls.T @ pulls / len(pulls))
        problem = self.probe.problem
        runs = problem.runs.with_volume_error()
        pull = self.probe.pull_of(problem.with_runs(runs), self._point.x) if runs else None
        return 0 * self.normal if pull is None else np.outer(pull, pull)

    @cached_property
    def over_independent_frames(self) -> Array:
        """Takes a gradient that independent frames give to one with the variance of these."""
        return np.asarray(self._back @ _root(self._across_restarts[0]) @ self._basis.T)

    @cached_property
    def _by_the_model(self) -> tuple[Spread, InTime]:
        """B in the basis, as `gradient_spread` gives it."""
        problem, objective, fitted = self._problem, self._problem.objective, self._basis.shape[1]
        (variance, count, length), in_time = gradient_spread(
            *(objective.sites, self._centres, self._point.residuals, self._columns),
            runs=problem.runs.run_of_frame,
        )
        freedom = max(count - fitted, 2.0)
        variance = variance * (freedom + fitted) / freedom
        if problem.is_matched and not problem.instrumented:
            if np.isin(objective.weights, (0, 1)).all():
                variance, independent = self._at_least_independent(variance)
                freedom = max(freedom, objective.sites.counts.sum() * independent)
            variance = self._where_it_matters(variance)
        return Spread(variance, freedom, length), in_time

    @cached_property
    def _across_restarts(self) -> tuple[Array, float]:
        """A factor on that, and its degrees of freedom. Few windows can give a small one by
        chance, so it narrows nothing unless the residuals show that errors cancel."""
        problem, same = self._problem, (np.eye(self._basis.shape[1]), np.inf)
        if self._centres is None or not problem.runs.restarts or not self._basis.size:
            return same
        frames, _, places, counts = problem.objective.sites
        offset = problem.objective.offset if problem.instrumented else 0
        scores = self._columns * (self._point.residuals - offset)[:, None]
        sectors = Sectors(frames, places, counts, self._centres)
        factor, freedom = across_restarts(sectors, scores, problem.runs.run_of_frame)
        cancels, persistence = self._by_the_model[1]
        if cancels:
            return factor, freedom
        values, vectors = np.linalg.eigh(factor / persistence)
        return (
            (vectors * np.maximum(values, 1) @ vectors.T, freedom)
            if values[-1] > _CLEARLY
            else same
        )

    @cached_property
    def _centres(self) -> Array | None:
        pointwise = self._problem.settings.fit.objective == "pointwise"
        return centres_of(self._point.simulation.membranes) if pointwise else None

    @cached_property
    def _curvature(self) -> Array:
        """A, in the basis. Points that are matched anew follow the model, which softens it."""
        slope = _rematched_jacobian(self.probe)
        if slope is None:
            return np.eye(self._basis.shape[1])
        curvature = self._basis.T @ self.probe.pull(slope) @ self._basis
        values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
        return np.asarray(vectors * np.clip(values, 0.2, 1) @ vectors.T)

    @cached_property
    def _first_frame_pulls(self) -> Array | None:
        known = self._centres is not None and self._basis.size
        return first_frame_pulls(self.probe) if known else None

    def _at_least_independent(self, variance: Array) -> tuple[Array, bool]:
        """In units of independent noise, B is A. That is known far better than the residuals'
        correlation, so it holds in each direction where that does not clearly call for more."""
        root = _root(self._curvature)
        inverse = np.linalg.inv(root)
        ratios, vectors = np.linalg.eigh(inverse @ variance @ inverse)
        back, larger = root @ vectors, ratios > _CLEARLY
        return back * np.where(larger, ratios, 1) @ back.T, not larger.any()

    def _where_it_matters(self, variance: Array) -> Array:
        """Scaled to the noise in the places that tell most of each parameter, such as a tip."""
        objective = self._problem.objective
        if not isinstance(objective.comparison, Matched):
            return variance
        local = objective.ordered(objective.comparison.variances)
        scaling = _root(self._columns.T * local @ self._columns, least=0.25)
        return np.asarray(scaling @ variance @ scaling)


def _root(matrix: Array, least: float = 0.0) -> Array:
    """The symmetric square root, with no eigenvalue of the matrix taken below `least`."""
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray(vectors * np.sqrt(np.maximum(values, least)) @ vectors.T)


def _rematched_jacobian(probe: Probe) -> Array | None:
    """None if there is no matching, or the noise is so small that it would not change."""
    simulation, objective = probe.point.simulation, probe.problem.objective
    matched, steps = objective.comparison, simulation.steps
    if not isinstance(matched, Matched) or np.abs(probe.point.jacobian * steps).max() > 0.01:
        return None
    by_set = zip(*simulation.seen, strict=True)
    table = objective.weighted(np.array([matched.rematched(one) for one in by_set]))
    return np.asarray((table[1:] - table[0]).T / steps)


def score_moments(problem: LeastSquares, x: Array) -> tuple[Array, Array]:
    """A and B, of the data alone. Each adds up over cells."""
    moments = Moments(problem, problem.evaluate(x))
    return moments.curvature, moments.spread.variance
