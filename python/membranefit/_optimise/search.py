"""Least squares in a box: levmar, kept out of the places where it wastes evaluations.

When a step gains under 0.005 %, levmar falls back on a line search and projected gradient steps,
hundreds of them at the noise floor. It is stopped there, and started again from the best point:
with more damping if the step failed, and not at all if nothing is left to gain.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Generic, NamedTuple, TypeVar

import numpy as np
from pydantic import Field, NonNegativeFloat

from membranefit._base.errors import EvaluationError
from membranefit._base.frozen import Array, Flags
from membranefit._base.notes import Note
from membranefit._base.options import Options

from . import levmar

_ENOUGH_FOR_LEVMAR = 0.99995  # of the cost before the step


class StoppingRules(Options):
    """The first three are levmar's, in parameters scaled by their starts."""

    gradient_tolerance: NonNegativeFloat = 0.0
    step_tolerance: NonNegativeFloat = 1e-6
    error_tolerance: NonNegativeFloat = 0.0
    gain_tolerance: NonNegativeFloat = 1e-6
    max_iterations: Annotated[int, Field(ge=0, le=1_000_000)] = 100


@dataclass(frozen=True, eq=False)
class Point:
    """The residuals at x, and their Jacobian.

    `hidden` holds more rows of the Jacobian, whose residuals are 0. They leave the cost and its
    gradient as they are, and add the curvature that a norm hides.
    """

    x: Array
    residuals: Array
    jacobian: Array
    hidden: Array | None = field(default=None, kw_only=True)

    @cached_property
    def padded(self) -> tuple[Array, Array]:
        """The residuals and the Jacobian, with the hidden rows."""
        if self.hidden is None:
            return self.residuals, self.jacobian
        zeros = np.zeros(len(self.hidden))
        return np.concatenate([self.residuals, zeros]), np.vstack([self.jacobian, self.hidden])

    @cached_property
    def cost(self) -> float:
        return 0.5 * float(np.square(self.residuals).sum())


class Stop(NamedTuple):
    converged: bool
    reason: Note


NOTHING_TO_GAIN = Stop(
    True, Note("nothing-to-gain", "no step would lower the cost by more than gain_tolerance")
)
SMALL_ERROR = Stop(True, Note("small-error", "the sum of squares is within error_tolerance"))
_STOPS = {
    levmar.Reason.SMALL_GRADIENT: Stop(
        True, Note("small-gradient", "the gradient is within gradient_tolerance")
    ),
    levmar.Reason.SMALL_STEP: Stop(True, Note("small-step", "the step is within step_tolerance")),
    levmar.Reason.SMALL_ERROR: SMALL_ERROR,
    levmar.Reason.ITERATIONS: Stop(False, Note("iterations", "max_iterations was reached")),
    levmar.Reason.SINGULAR: Stop(
        False, Note("singular", "the equations for the step are singular")
    ),
    levmar.Reason.NO_REDUCTION: Stop(
        False, Note("no-reduction", "the equations for the step cannot be solved")
    ),
    levmar.Reason.NOT_FINITE: Stop(False, Note("not-finite", "the residuals are not finite")),
}

_Point = TypeVar("_Point", bound=Point)


class _Leave(Exception):
    """Ends a run of levmar from a callback: for good with a stop, or else to start again."""

    def __init__(self, stop: Stop | None = None) -> None:
        self.stop = stop


class Search(Generic[_Point]):
    """`best` and `iterations` stay valid when `run` is interrupted.

    `evaluate` raises EvaluationError where it cannot be evaluated, which shortens the step. It is
    never called outside the box. `scale` is each parameter's typical size. Those marked in `log`
    are searched on a logarithmic scale. `damping` is that of the next step, per cost. `ahead` is
    where a step that was too short to be worth trying would have led.
    """

    def __init__(
        self,
        evaluate: Callable[[Array], _Point],
        start: _Point,
        box: tuple[Array, Array],
        scale: Array,
        rules: StoppingRules,
        *,
        log: Flags | None = None,
        damping: float = 1e-3,
    ) -> None:
        self.best = start
        self.ahead: Array | None = None
        self.iterations = 0
        self.damping = damping
        self._evaluate, self._box, self._rules = evaluate, box, rules
        self._axes = _Axes(scale, np.zeros(len(scale), bool) if log is None else log, box)
        self._u = self._axes.scaled(start.x)  # of the best point
        self._model: _LinearModel | None = None  # the one that levmar is stepping from
        self._failure: EvaluationError | None = None  # of the latest trial

    def run(self) -> Stop:
        rules = self._rules
        while True:
            self._model = None
            try:
                reason = levmar.solve(
                    self._residuals,
                    self._jacobian,
                    self._u,
                    self._axes.box,
                    size=len(self.best.padded[0]),
                    iterations=rules.max_iterations + 1,
                    damping=self.damping,
                    tolerances=(
                        rules.gradient_tolerance,
                        rules.step_tolerance,
                        rules.error_tolerance,
                    ),
                )
                stop: Stop | None = _STOPS[reason]
            except _Leave as leave:
                stop = leave.stop
            if stop and stop.converged and self._failure:
                cause = str(self._failure).splitlines()[0]
                return Stop(
                    False,
                    Note(
                        "breaks-down", f"the cost falls only where the model breaks down. {cause}"
                    ),
                )
            if stop:
                return stop

    def _jacobian(self, _: Array) -> Array:
        """levmar asks only at a point that it has accepted, which is the best."""
        model = self._model = _LinearModel(self.best, self._axes.slope(self.best.x), self._box)
        step = model.step(0)
        if model.gain(step) <= self._rules.gain_tolerance * self.best.cost:
            self._failure = None
            raise _Leave(NOTHING_TO_GAIN)
        if np.linalg.norm(step) <= self._rules.step_tolerance:  # levmar's test fails near u = 0
            self.ahead = self._axes.unscaled(np.clip(self._u + step, *self._axes.box))
            raise _Leave(_STOPS[levmar.Reason.SMALL_STEP])
        if self.iterations >= self._rules.max_iterations:
            raise _Leave(_STOPS[levmar.Reason.ITERATIONS])
        return model.jacobian

    def _residuals(self, u: Array) -> Array:
        if self._model is None:
            return self.best.padded[0]
        model, step, before = self._model, u - self._u, self.best.cost
        try:
            trial = self._evaluate(self._axes.unscaled(u))
        except EvaluationError as error:
            self._failure = error
        else:
            if trial.cost < before:
                self.best, self._u = trial, u
                self.iterations += 1
            if trial.cost <= _ENOUGH_FOR_LEVMAR * before or trial.cost >= before:
                self._failure = None
            if trial.cost <= _ENOUGH_FOR_LEVMAR * before:
                return trial.padded[0]
        gained, promised = before - self.best.cost, model.gain(step)
        if gained <= 0.25 * max(promised, 0):
            if 0 <= promised <= self._rules.gain_tolerance * before:
                raise _Leave(NOTHING_TO_GAIN)
            damping = model.damping_for(0.4 * float(np.linalg.norm(step)))
        else:
            damping = model.damping_for(3 * float(np.linalg.norm(step)))
        self.damping = damping / self.best.cost if self.best.cost else 1.0
        raise _Leave


class _Axes:
    """The scaled parameters u that levmar sees. Each is 1 at the parameter's typical size."""

    def __init__(self, scale: Array, log: Flags, box: tuple[Array, Array]) -> None:
        self._scale, self._log, self._limits = scale, log, box
        self.box = self.scaled(box[0]), self.scaled(box[1])

    def scaled(self, x: Array) -> Array:
        ratio = x / self._scale
        return np.where(self._log, 1 + np.log(np.clip(ratio, 1e-100, 1e100)), ratio)

    def unscaled(self, u: Array) -> Array:
        """Exactly on a bound where u is on one, and never outside, whatever the rounding."""
        ratio = np.where(self._log, np.exp(np.where(self._log, u, 1) - 1), u)
        x = np.clip(ratio * self._scale, *self._limits)
        for bound, scaled in zip(self._limits, self.box, strict=True):
            reachable = np.isfinite(bound) & ~(self._log & (bound == 0))
            x = np.where((u == scaled) & reachable, bound, x)
        return np.asarray(x)

    def slope(self, x: Array) -> Array:
        """dx / du"""
        return np.where(self._log, x, self._scale)


class _LinearModel:
    """The cost near a point, in scaled parameters.

    A parameter that is pressed against a bound gets a column of zeros. levmar only projects its
    step on the box, which leaves the other parameters where they would be without the bound.
    """

    def __init__(self, point: Point, scale: Array, box: tuple[Array, Array]) -> None:
        residuals, self.jacobian = point.padded[0], point.padded[1] * scale
        gradient = self.jacobian.T @ residuals
        outwards = 1.0 * (point.x >= box[1]) - 1.0 * (point.x <= box[0])
        self.jacobian[:, outwards * gradient < 0] = 0
        self._gradient = self.jacobian.T @ residuals
        self._normal = self.jacobian.T @ self.jacobian
        curvatures, self._directions = np.linalg.eigh(self._normal)
        self._least = 1e-14 * curvatures[-1] + 1e-300  # below this they are rounding errors
        self._curvatures = np.maximum(curvatures, self._least)

    def step(self, damping: float) -> Array:
        along = self._directions.T @ self._gradient / (self._curvatures + damping)
        return np.asarray(-self._directions @ along)

    def gain(self, step: Array) -> float:
        return float(-step @ (self._gradient + 0.5 * self._normal @ step))

    def damping_for(self, length: float) -> float:
        """Within a factor of two, the least that gives a step no longer than this."""
        damping = float(self._least)
        while np.linalg.norm(self.step(damping)) > length and damping < 1e300:
            damping *= 2
        return damping
