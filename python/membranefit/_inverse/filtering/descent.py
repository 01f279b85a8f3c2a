"""From a start to the greatest likelihood, in stages.

The solver runs only to linearise the law. levmar then finds the optimum of the filter around that
linear law, with all the parameters of the noise, and the law is linearised again there.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from membranefit._base.errors import SimulationError
from membranefit._base.frozen import Array, Flags, FrozenDict
from membranefit._base.notes import Note
from membranefit._inverse.descent import Progress
from membranefit._inverse.trial import Trial
from membranefit._model.parameters import Free, Unstarted
from membranefit._optimise.search import Point, Search, Stop

from .likelihood import Evaluation, Filtered

# Gains in log-likelihood that are not worth a step. The last is a step of 0.15 standard errors.
_ROUGH, _FINE = 1.0, 0.01
# In standard errors: within the first the law needs no new linearisation, and within the second
# the linear law is trusted without a look at the cost.
_NEAR, _TRUSTED = 1.0, 10.0
_ROUNDS = 25
_PENALTY = 2.5  # in log-likelihood, for each further parameter: noise alone gains 0.5 on average
_UNSETTLED = Stop(False, Note("iterations", "max_iterations was reached"))


class Descent:
    """`problem` and `point` stay valid when a run is interrupted.

    With `held`, the model's own parameters stay at x, and only the noise is fitted. `added` names
    the parameters of the last part that was added to the force, if one was. `first_weights` are
    those of the problem as it was posed.
    """

    def __init__(
        self, problem: Filtered, x: Array, progress: Progress | None = None, *, held: bool = False
    ) -> None:
        self.iterations, self.added = 0, list[str]()
        self._progress, self._held = progress, len(x) * held
        self.begin(problem, x)

    def begin(self, problem: Filtered, x: Array) -> None:
        """From these values of the model's own free parameters, and the noise at its starts."""
        linear = problem.opening
        if linear is None or (linear.x != x[problem.of_law]).any():
            linear = problem.linearise(x)
        freed = replace(problem.with_noise_free(), linear=linear)
        self.point = self._evaluate(freed, np.concatenate([x, freed.space.start[len(x) :]]))
        self.problem, self.first_weights = freed, freed.weights

    @property
    def named(self) -> Array:
        """The model's own free parameters."""
        return self.point.x[: len(self.point.x) - len(self.problem.noise)]

    def settle(self, rough: bool = False) -> Stop:
        """Search and linearise in turn, until the law's parameters stay where they are."""
        for _ in range(_ROUNDS):
            stop = self._search(_ROUGH)
            if stop.converged and not rough and self._distance() < _NEAR:
                stop = self._search(_FINE)
            if not stop.converged or self._distance() < (_TRUSTED if rough else _NEAR):
                return stop
            if failure := self._relinearise():
                return failure
        return _UNSETTLED

    def enrich(self) -> None:
        """Add to the force whatever raises the likelihood by more than chance would.

        Once one force has proved too few, any gain will do. A part that is left out for want of
        evidence would still lower the tension, and narrow its interval.
        """
        scales = self.problem.scales
        for more in (scales.jitter(0), scales.second_force()):
            before, point = self.problem, self.point
            self._add(more)
            self._search(_ROUGH)
            if point.cost - self.point.cost > (0 if self.added else 1 + _PENALTY * len(more)):
                self.added = list(more)
            else:
                self.problem, self.point = before, point

    def estimate_for(self, variant: Filtered) -> Array:
        """Roughly what `named` would be, for a problem that may lack the last parameters."""
        start = variant.evaluate(self.point.x[: len(variant.space.names)])
        search = restricted(variant, variant.evaluate, start, np.ones(len(start.x), bool), _ROUGH)
        search.run()
        return search.best.x[: len(self.named)]

    def reweigh(self, weights: Array) -> None:
        problem = replace(self.problem, weights=weights)
        self.problem, self.point = problem, self._evaluate(problem, self.point.x)

    def _add(self, more: Mapping[str, Free]) -> None:
        """A force that has taken on the new part's role starts afresh, and leaves that to it."""
        problem, given = self.problem.with_noise_free(more), self.problem.given[0]
        x = np.concatenate([self.point.x, [one.start for one in more.values()]])
        _, time, length = problem.random.table(problem.model_sets([x]))[0, :3]
        if time < problem.scales.interval / 2 or length > 2.5 * problem.scales.length:
            afresh = [
                isinstance(given.get(name, Unstarted()), Unstarted) for name in problem.space.names
            ]
            x = np.where(afresh, problem.space.start, x)
        self.problem, self.point = problem, self._evaluate(problem, x)

    def _search(self, gain: float) -> Stop:
        problem, free = self.problem, np.arange(len(self.point.x)) >= self._held
        left = problem.settings.fit.max_iterations - self.iterations
        search = restricted(problem, partial(self._evaluate, problem), self.point, free, gain, left)
        try:
            return search.run()
        finally:
            self.iterations += search.iterations
            self.point = search.best.whole

    def _distance(self) -> float:
        """From where the law was linearised, in standard errors."""
        law, point = self.problem.of_law, self.point
        step = point.x[law] - point.linear.x
        if (
            np.abs(step)
            <= self.problem.settings.fit.step_tolerance * self.problem.space.size(point.x)[law]
        ).all():
            return 0.0
        # The last block of R is what the other parameters leave of the information.
        columns = np.hstack([point.jacobian[:, ~law], point.jacobian[:, law]])
        table = np.linalg.qr(columns).R
        return float(np.linalg.norm(table[-len(step) :, -len(step) :] @ step))

    def _relinearise(self) -> Stop | None:
        """Where the linear law promised too much, the step is halved."""
        problem, law, x = self.problem, self.problem.of_law, self.point.x.copy()
        distance = self._distance()
        old, step = self.point.linear.x, x[law] - self.point.linear.x
        x[law] = old
        before, cause = problem.evaluate(x.copy(), with_jacobian=False).cost, ""
        for fraction in 0.5 ** np.arange(8):
            x[law] = np.clip(old + fraction * step, *(side[law] for side in problem.space.box))
            try:
                moved = replace(problem, linear=problem.linearise(x))
                point = self._evaluate(moved, x)
            except SimulationError as error:
                cause = str(error).splitlines()[0]
                continue
            # The slopes leave out how the misfits' places move, and what motion does to fields. So
            # the optimum is where the gradient vanishes, and the cost may rise a little on the way.
            if fraction * distance < _TRUSTED or point.cost < before:
                self.problem, self.point = moved, point
                return None
        x[law] = old
        self.point = problem.evaluate(x)
        return Stop(
            False, Note("breaks-down", f"the cost falls only where the model breaks down. {cause}")
        )

    def _evaluate(self, problem: Filtered, x: Array) -> Evaluation:
        point = problem.evaluate(x)
        if self._progress:
            values = {
                k: one for k, one in problem.space.named(x).items() if k in problem.parameters
            }
            self._progress(
                Trial(
                    values=FrozenDict(values),
                    cost=point.cost,
                    position=point.cost,
                    concentration=0.0,
                )
            )
        return point


@dataclass(frozen=True, eq=False)
class Restricted(Point):
    """In some of the parameters."""

    whole: Evaluation


def restricted(
    problem: Filtered,
    evaluate: Callable[[Array], Evaluation],
    start: Evaluation,
    free: Flags,
    gain: float = _FINE,
    most: int = 20,
) -> Search[Restricted]:
    """A search over the marked parameters, which ends when less than `gain` is left to gain."""

    def view(point: Evaluation) -> Restricted:
        return Restricted(point.x[free], point.residuals, point.jacobian[:, free], point)

    def at(values: Array) -> Restricted:
        x = start.x.copy()
        x[free] = values
        return view(evaluate(x))

    space = problem.space
    changes = {"gain_tolerance": gain / start.cost, "error_tolerance": 0, "max_iterations": most}
    return Search(
        *(at, view(start), (space.lower[free], space.upper[free]), space.scale[free]),
        problem.settings.fit.model_copy(update=changes),
        log=space.log[free],
        damping=3 / start.cost,
    )
