"""The fit of a model with a random force or reaction: a problem in, a result out."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from membranefit._base.errors import MembraneFitError, SimulationError
from membranefit._base.frozen import Array, FrozenDict
from membranefit._base.notes import Note
from membranefit._inverse.descent import Progress
from membranefit._inverse.filtering.descent import Descent
from membranefit._inverse.filtering.findings import Findings
from membranefit._inverse.filtering.likelihood import Filtered
from membranefit._inverse.filtering.stages import alternatives, run_stages
from membranefit._inverse.multistart import spread
from membranefit._model.parameters import Free, Unstarted
from membranefit._optimise.search import Stop
from membranefit._parallel.run import Client, run_all
from membranefit._results.result import FitInterrupted, Optimum, Result
from membranefit._uncertainty import filtered, refits
from membranefit._uncertainty.force_verdicts import ForceVerdicts
from membranefit._uncertainty.intervals import Intervals
from membranefit._uncertainty.model_checks import model_checks

from .assess import amended, from_priors, warned, with_bootstrap
from .course import INTERRUPTED, Course, interrupted_late
from .derived import with_derived
from .filtered_summary import summarise

_FINER = "Try a shorter dt and more vertices."


def solve_filtered(
    problem: Filtered,
    progress: Progress | None = None,
    *,
    first: Array | None = None,
    client: Client = None,
) -> Result:
    """`first` is a point to resume from, in place of the start."""
    course = Course(progress)

    def summary(stop: Stop) -> tuple[Result, Findings]:
        seconds = course.seconds()
        found = Findings(descent.problem, descent.problem.evaluate(descent.point.x, beliefs=True))
        return summarise(found, stop, descent.iterations, seconds, course.history), found

    x = problem.space.start if first is None else first
    optima = _optima(problem, x, client)
    descent = Descent(
        problem, np.array([*optima[0].values.values()]) if optima else x, course.record
    )
    try:
        result, found = summary(run_stages(descent))
    except KeyboardInterrupt:
        raise FitInterrupted(summary(INTERRUPTED)[0]) from None
    if optima:
        values = FrozenDict({name: result[name].value for name in problem.space.names})
        result = replace(result, optima=(replace(optima[0], values=values), *optima[1:]))
    try:
        for fuller in _assess(result, descent, found, client):
            result = fuller
    except KeyboardInterrupt:
        raise interrupted_late(result) from None
    return result


def _optima(problem: Filtered, first: Array, client: Client) -> list[Optimum]:
    """The distinct ones that several starts reach, with the plainest force. The best is first."""
    space, options = problem.space, problem.settings.fit
    if options.starts == 1 or not space.names:
        return []
    starts = [first, *spread(space, options.starts - 1, options.seed)]
    reached = run_all(partial(_explore, problem), starts, client=client, workers=options.threads)
    optima: list[Optimum] = []
    for cost, x in sorted(filter(None, reached), key=lambda one: one[0]):
        if optima and cost - optima[-1].cost < 2:  # which the data cannot tell apart
            optima[-1] = replace(optima[-1], starts=optima[-1].starts + 1)
        else:
            optima.append(Optimum(values=space.named(x), cost=cost, starts=1))
    return optima


def _explore(problem: Filtered, x: Array) -> tuple[float, Array] | None:
    with suppress(SimulationError):
        descent = Descent(problem, x)
        descent.settle()
        return descent.point.cost, descent.named
    return None


def _assess(result: Result, descent: Descent, found: Findings, client: Client) -> Iterator[Result]:
    """The result after each stage."""
    problem, options = found.problem, found.problem.settings.fit
    names, shifts = problem.space.names[: len(descent.named)], list[Array]()
    if options.check_resolution and problem.of_law.any():
        result = _with_resolution(result, found, names, shifts)
    if not options.uncertainty:
        yield with_derived(result, problem.settings.derived)
        return
    for other in alternatives(descent):
        shifts.append((descent.named - other) * problem.of_law[: len(names)] / 2)
    intervals = filtered.intervals_of(problem, found.point, shifts) if names else None
    verdicts = ForceVerdicts(found, intervals)
    if intervals:
        result = _with_intervals(result, problem, intervals, verdicts)
    checks = model_checks(found)
    result = replace(
        result,
        verdicts=(*result.verdicts, *verdicts.on_the_fit(checks)),
        randomness=FrozenDict({**result.randomness, **checks}),
    )
    yield with_derived(result, problem.settings.derived)
    if intervals and options.profiles:
        result = _with_profiles(result, found, intervals, client)
        yield with_derived(result, problem.settings.derived)
    if intervals and options.bootstrap:
        samples = filtered.bootstrap(problem, found.point, client)
        result = with_bootstrap(result, dict(zip(names, samples.T, strict=False)))
        yield with_derived(result, problem.settings.derived)


def _with_resolution(
    result: Result, found: Findings, names: tuple[str, ...], shifts: list[Array]
) -> Result:
    """Adds the error of the mesh to `shifts`. At second order it is 4/3 of that to a finer one."""
    try:
        shift = filtered.resolution_shift(found.problem, found.point)[: len(names)]
    except MembraneFitError as error:
        cause = str(error).splitlines()[0]
        text = f"The resolution could not be checked on a finer mesh and step. {cause}"
        return warned(result, Note("resolution-unchecked", text))
    shifts.append(4 / 3 * shift)
    pairs = zip(names, shift.tolist(), strict=True)
    return amended(result, {name: {"resolution_shift": one} for name, one in pairs})


def _with_intervals(
    result: Result, problem: Filtered, intervals: Intervals, verdicts: ForceVerdicts
) -> Result:
    names, given = intervals.space.names, problem.given[0]
    changes = {name: intervals.fields(p) for p, name in enumerate(names)} | verdicts.undetermined
    own = {
        name
        for name in names
        if isinstance(given[name], Free) and not isinstance(given[name], Unstarted)
    }
    priors = from_priors(intervals.space, intervals.x, intervals.stderr)
    result = amended(amended(result, changes), {k: one for k, one in priors.items() if k in own})
    known = [name for name in names if result[name].stderr != np.inf]
    table = intervals.correlations()
    correlations = {a: FrozenDict({b: table[a][b] for b in known}) for a in known}
    coarse = [
        name
        for name in known
        if abs(result[name].resolution_shift or 0) > 0.55 * (result[name].stderr or 0)
    ]
    if coarse:
        why = f"The mesh and the step limit the precision of {', '.join(coarse)}"
        result = warned(
            result, Note("resolution", f"{why}, and the intervals allow for that. {_FINER}")
        )
    return replace(result, correlations=FrozenDict(correlations))


def _with_profiles(result: Result, found: Findings, intervals: Intervals, client: Client) -> Result:
    """The noise is held, and the profiles are scaled to intervals that allow for it."""
    point, count = found.point, len(intervals.x)
    held = found.problem.with_noise_held(point.x).levelled(point.x[:count], point.linear)
    start = replace(held, linear=point.linear).evaluate(point.x[:count])
    own = filtered.intervals_of(held, start, [])
    scaled = Intervals(
        own.space, own.x, intervals.covariance, own.directions, 5 * len(point.scores)
    )
    profiles = refits.profiles(held, held.evaluate(point.x[:count]), scaled, client)
    result = amended(result, {name: {"profile_interval": one[1]} for name, one in profiles.items()})
    return replace(result, profiles=FrozenDict({name: one[0] for name, one in profiles.items()}))
