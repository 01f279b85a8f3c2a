"""Adding to a result all that says how far to trust it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._errors import MembraneFitError
from .._fitting.problem import Evaluation, Problem
from .._fitting.result import Result
from .._frozen import FrozenDict
from .._parallel import Client
from . import refits
from .intervals import Intervals
from .moments import Moments
from .resolution import finer, resolution_shift

_BIASED = "Noise biases the paper's objectives, and the intervals do not allow for that."


def assess(result: Result, problem: Problem, point: Evaluation, client: Client) -> Result:
    """`problem` is the one that was solved last, and `point` its optimum."""
    options, names = problem._settings.fit, problem.names
    if not names or not (options.uncertainty or options.check_resolution):
        return result
    moments = Moments(problem, point)
    if options.uncertainty:
        intervals = Intervals(problem, point, moments)
        result = _amended(result, {name: intervals.fields(p) for p, name in enumerate(names)})
        result = replace(result, correlations=intervals.correlations())
        if options.objective != "pointwise":
            result = replace(result, warnings=(*result.warnings, _BIASED))
    if options.check_resolution:
        result = _with_resolution(result, problem, point, moments)
    if options.profiles:
        found = refits.profiles(problem, point, moments, intervals, client)
        result = _amended(
            result, {name: {"profile_interval": one[1]} for name, one in found.items()}
        )
        result = replace(result, profiles=FrozenDict({name: one[0] for name, one in found.items()}))
    if options.bootstrap:
        samples = refits.bootstrap(problem, point, moments, client)
        ends = np.quantile(samples, [0.025, 0.975], axis=0).T
        ends[~intervals.determined] = -np.inf, np.inf
        found_ends = {
            name: {"bootstrap_interval": tuple(ends[p].tolist())} for p, name in enumerate(names)
        }
        columns = {name: tuple(samples[:, p].tolist()) for p, name in enumerate(names)}
        result = replace(_amended(result, found_ends), bootstrap=FrozenDict(columns))
    return result


def _with_resolution(
    result: Result, problem: Problem, point: Evaluation, moments: Moments
) -> Result:
    dt, vertices = finer(problem)
    try:
        shifts = resolution_shift(problem, point, moments)
    except MembraneFitError as error:
        cause = str(error).splitlines()[0]
        warning = (
            f"The resolution could not be checked at dt = {dt:g} and {vertices} vertices. {cause}"
        )
        return replace(result, warnings=(*result.warnings, warning))
    changes: dict[str, dict[str, Any]] = {}
    for name, shift in zip(problem.names, shifts.tolist(), strict=True):
        changes[name] = {"resolution_shift": shift}
        stderr = result[name].stderr
        if stderr is not None and abs(shift) > stderr:
            changes[name]["verdicts"] = (f"would move by {shift:+.2g} on a finer mesh and step",)
    if moving := [name for name, fields in changes.items() if "verdicts" in fields]:
        warning = (
            f"The resolution moves {', '.join(moving)} by more than the standard error. "
            f"Try dt = {dt:g} and vertices = {vertices}."
        )
        result = replace(result, warnings=(*result.warnings, warning))
    return _amended(result, changes)


def _amended(result: Result, changes: Mapping[str, dict[str, Any]]) -> Result:
    """With these fields of the estimates set. Verdicts are added to those that are there."""
    estimates = dict(result.parameters)
    for name, fields in changes.items():
        verdicts = estimates[name].verdicts + fields.get("verdicts", ())
        estimates[name] = replace(estimates[name], **fields | {"verdicts": verdicts})
    return replace(result, parameters=FrozenDict(estimates))
