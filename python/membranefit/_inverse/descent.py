"""From a start to the optimum nearest to it, in stages.

A `pointwise` fit comes close on a coarse mesh with a long step and on its first frames, or else on
a sample of its runs. On the whole problem it then matches the points to the model and takes a step,
in turn. The paper's objectives have a single stage.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any

from membranefit._base.errors import SimulationError
from membranefit._base.frozen import Array, Flags
from membranefit._base.notes import Note
from membranefit._optimise.search import NOTHING_TO_GAIN, SMALL_ERROR, Search, Stop

from .coarse import coarsened
from .evaluation import Evaluation
from .least_squares import LeastSquares
from .noise_stage import matched_to
from .trial import Trial

Progress = Callable[[Trial], None]

_NONE_FREE = Stop(True, Note("none-free", "no parameter is free"))
_ROUNDS = 12  # of matching. The last one's residuals are kept until the search ends.
_ROUGH: dict[str, Any] = {"gain_tolerance": 1e-3, "step_tolerance": 1e-2}
_ROUGHER: dict[str, Any] = _ROUGH | {"step_tolerance": 5e-2}  # the next stage takes the last step
_LEAST_GAIN = 2e-3  # in log-likelihood: a step of 0.06 standard errors


class Descent:
    """`best` and `iterations` stay valid when a run is interrupted.

    `best` is an evaluation of the plain problem, perhaps on the coarse mesh, and None until there
    is one. After `run`, `final` is the problem that was solved last, and `point` its optimum.
    `target` is that problem before its matching. `ahead` is the best guess at the optimum of the
    latest search, which may not have been evaluated.
    """

    point: Evaluation
    ahead: Array

    def __init__(self, problem: LeastSquares, progress: Progress | None = None) -> None:
        self.best: Evaluation | None = None
        self.iterations = 0
        self.final = self.target = self._problem = problem
        self._shown: Evaluation | None = None  # the latest that `_plain` gave
        self._progress = progress
        self._rules = problem.settings.fit
        self._damping = 1e-3

    def run(self, x: Array) -> Stop:
        if self._rules.objective != "pointwise" or not self.target.space.names:
            return self.polish(x)
        if not (self._approach_on_a_sample(x) or self._approach_coarsely(x)):
            if not self._approach_on_the_opening(x):
                self.point = self.best = self._first(self.target, x)
            self._search(self.target, **_ROUGH)
        return self._finish()

    def polish(self, x: Array) -> Stop:
        """As `run`, from a point that is close already."""
        self.point = self.best = self._first(self.target, x)
        return self._finish()

    def resume(self, target: LeastSquares, hint: Array | None = None) -> Stop:
        """Go on to the optimum of a variant of the problem with the same runs.

        It starts from `hint` if that can be simulated, and otherwise from `point`.
        """
        self.final = self.target = target
        if hint is not None:
            with suppress(SimulationError):
                self.point = self._evaluate(target, hint)
                self.best = self._plain(target, self.point)
                return self._finish()
        self.point = target.compare(self.point.simulation)
        return self._finish()

    def move(self, shift: Array) -> None:
        """Make `point` + `shift` the optimum, by an offset to the residuals of `final`.

        The shift must be so small that the Jacobian holds.
        """
        x, jacobian = self.point.x + shift, self.point.jacobian
        self.final = self.final.with_offset(-self.point.of_data.jacobian @ shift)
        point = self.final.evaluate(x, with_jacobian=False)
        self.point, self.best = replace(point, jacobian=jacobian), self._plain(self.final, point)
        self._report(self.final, x, self.best)

    def explore(self, x: Array, coarse: bool) -> Evaluation:
        """Roughly the optimum, if possible on the coarse mesh."""
        problem = self._start_coarsely(x) if coarse else None
        if problem is None:
            problem, self.point = self._problem, self._first(self._problem, x)
        self._search(problem, gain_tolerance=1e-5, step_tolerance=1e-3)
        return self.point

    def search_from(self, x: Array, **changes: Any) -> Evaluation:
        """One plain search, with these changes to the rules. Gives the evaluation at x."""
        start = self.point = self.best = self._first(self.target, x)
        self._search(self.target, **changes)
        return start

    def rest_at(self, x: Array) -> bool:
        """Make x the best point, as quickly as possible. Whether it could be simulated."""
        if self._start_coarsely(x) is None:
            self.best = self._problem.attempt(x, with_jacobian=False)
        return self.best is not None

    def _finish(self) -> Stop:
        if not self.target.space.names:
            return _NONE_FREE
        if not self._rules.matches:
            return self._search(self.target)
        # While a step explains most of the residuals, they are not noise, and say nothing of it.
        stop = self._search(self.target, gain_tolerance=max(0.5, self._rules.gain_tolerance))
        return stop if stop.converged and stop is not NOTHING_TO_GAIN else self._match_and_step()

    def _approach_on_a_sample(self, x: Array) -> bool:
        """Whether that gave a point of the whole problem to go on from."""
        if not (self._rules.coarse_start and self._problem.sample):
            return False
        with suppress(SimulationError), self._on_part(*self._problem.sample, 1e-5) as descent:
            descent.run(x)
            self.point = self.best = self._evaluate(self._problem, descent.point.x)
            self.iterations += descent.iterations
            return True
        return False

    def _approach_on_the_opening(self, x: Array) -> bool:
        """Likewise. The first frames lead only while each step takes away half of their misfit,
        which is then not noise. The later frames must bear them out."""
        if not (self._rules.coarse_start and self._problem.opening):
            return False
        opening, kept = self._problem.opening
        with suppress(SimulationError), self._on_part(opening, kept, 0.5) as descent:
            start = descent.search_from(x, step_tolerance=100 * self._rules.step_tolerance)
            if descent.point is start:
                return False
            point = self._evaluate(self._problem, descent.ahead)
            if point.cost <= start.cost / kept.mean():
                self.point = self.best = point
                self.iterations += descent.iterations
                return True
        return False

    @contextmanager
    def _on_part(self, part: LeastSquares, kept: Flags, gain: float) -> Iterator["Descent"]:
        """A descent on the marked frames alone, with that `gain_tolerance`."""
        left = (self._rules.max_iterations - self.iterations) // 2
        rules = self._rules.model_copy(update={"gain_tolerance": gain, "max_iterations": left})
        progress = self._progress and partial(_for_the_whole, self._progress, 1 / kept.mean())
        descent = Descent(replace(part, settings=part.settings._replace(fit=rules)), progress)
        try:
            yield descent
        except KeyboardInterrupt:
            if descent.best and not self.best:
                self.rest_at(descent.best.x)
            raise

    def _start_coarsely(self, x: Array) -> LeastSquares | None:
        for coarse in coarsened(self._problem):
            with suppress(SimulationError):
                self.point = self.best = coarse.evaluate(x)
                self._report(coarse, x, self.point)
                return coarse
        return None

    def _approach_coarsely(self, x: Array) -> bool:
        """Whether that gave a point at full resolution to go on from."""
        coarse = self._start_coarsely(x)
        if coarse is None:
            return False
        start = self.point
        self._search(coarse, **_ROUGHER, max_iterations=self._rules.max_iterations // 2)
        has_stayed = self.point is start
        if self._approach_on_the_opening(self.ahead):
            return True
        try:
            self.point = self.best = self._evaluate(self._problem, self.ahead)
        except SimulationError:
            return False
        return self.point.cost <= start.cost or has_stayed

    def _match_and_step(self) -> Stop:
        self._damping = 1e-6
        for left in reversed(range(_ROUNDS)):
            self.final, before = matched_to(self.target, self.point.simulation)
            self.point = before
            if self.best and 2 * self.best.cost <= self._rules.error_tolerance:
                return SMALL_ERROR
            least = _LEAST_GAIN / max(before.cost, 1) if self._rules.gain_tolerance else 0
            rules = {"gain_tolerance": max(self._rules.gain_tolerance, least), "error_tolerance": 0}
            one_step = {"max_iterations": 1} if left else {}
            stop = self._search(self.final, before.jacobian if left else None, **rules, **one_step)
            if self.point is before:
                break
            self._damping = max(self._damping / 10, 1e-6)
        return stop

    def _search(self, problem: LeastSquares, jacobian: Array | None = None, **changes: Any) -> Stop:
        """Moves `point`. A `jacobian` stands in for those of the trials, which are matched anew."""
        left = self._rules.max_iterations - self.iterations
        changes["max_iterations"] = min(changes.get("max_iterations", left), left)
        rules, space = self._rules.model_copy(update=changes), problem.space
        damping = self._damping if problem.is_matched else 1e-3
        search = Search(
            lambda x: self._evaluate(problem, x, jacobian),
            *(self.point, problem.space.box, space.scale, rules),
            log=space.log,
            damping=damping,
        )
        try:
            return search.run()
        finally:
            self.iterations += search.iterations
            self._damping = search.damping
            self.ahead = search.best.x if search.ahead is None else search.ahead
            if search.best is not self.point:
                self.point = search.best
                self.best = self._plain(problem, search.best)

    def _first(self, problem: LeastSquares, x: Array) -> Evaluation:
        try:
            return self._evaluate(problem, x)
        except SimulationError as error:
            raise SimulationError(f"The fit cannot start. {error}") from error

    def _evaluate(
        self, problem: LeastSquares, x: Array, jacobian: Array | None = None
    ) -> Evaluation:
        try:
            simulation = problem.simulate(x)
            if jacobian is None:
                point = problem.compare(simulation)
            else:
                point = problem.compare(simulation.unperturbed())
                point = replace(point, jacobian=jacobian, simulation=simulation)
        except SimulationError:
            self._report(problem, x, None)
            raise
        if self._progress:
            self._report(problem, x, self._plain(problem, point))
        return point

    def _plain(self, problem: LeastSquares, point: Evaluation) -> Evaluation:
        """Each matching has a cost of its own, so the plain problem's is the one that is shown."""
        if problem is self._problem or problem.runs is not self._problem.runs:
            return point
        if self._shown is None or self._shown.x is not point.x:
            self._shown = self._problem.compare(point.simulation.unperturbed())
        return self._shown

    def _report(self, problem: LeastSquares, x: Array, point: Evaluation | None) -> None:
        if self._progress:
            position, concentration = point.parts if point else (None, None)
            trial = Trial(
                values=problem.space.named(x),
                cost=point.cost if point else None,
                position=position,
                concentration=concentration,
                coarse=problem.runs is not self._problem.runs,
            )
            self._progress(trial)


def _for_the_whole(progress: Progress, factor: float, trial: Trial) -> None:
    """Reports a trial on a sample, with its costs scaled up to all frames."""
    costs = {key: getattr(trial, key) for key in ("cost", "position", "concentration")}
    scaled: dict[str, Any] = {key: cost and float(factor * cost) for key, cost in costs.items()}
    progress(replace(trial, coarse=True, **scaled))
