"""The result of a descent, before anything is known of its uncertainty."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _core
from .._frozen import Array, FrozenDict
from .._geometry.membranes import as_membrane, distances
from .._model import to_table
from .._parameters import Free
from .._series import Frame, Series
from .._units import parameter_units
from .descent import Descent
from .matching import Matched
from .problem import Problem, Simulation
from .result import Estimate, Result, Trial
from .search import Stop


def summarise(
    problem: Problem,
    descent: Descent,
    stop: Stop,
    seconds: Mapping[str, float],
    history: list[Trial],
) -> Result:
    best, data = descent.best, problem._data
    assert best is not None
    still = [as_membrane(leg.start) for leg in problem._runs.legs for _ in leg.frames]
    rms = _rms_distance(data.frames[1:], best.simulation.membranes)
    rms_still = _rms_distance(data.frames[1:], still)
    return Result(
        converged=stop.converged,
        stop=stop.reason,
        cost=best.cost,
        iterations=descent.iterations,
        parameters=_estimates(problem, best.x),
        rms_distance=rms,
        rms_distance_still=rms_still,
        seconds=seconds,
        history=tuple(history),
        warnings=(*data.warnings, *problem.warnings),
        job=FrozenDict(_job(problem)),
        observed=data,
        fitted=_fitted(problem, best.simulation),
        verdicts=(*_against_still(rms, rms_still), *_distrusted(descent.final)),
        noise=_noise(descent.final),
    )


def _estimates(problem: Problem, x: Array) -> FrozenDict[Estimate]:
    data, found, estimates = problem._data, problem._space.named(x), {}
    units = parameter_units(problem._model, data.dimension, data.length_unit, data.time_unit)
    for name, one in problem._parameters.items():
        if isinstance(one, Free):
            side = {one.min: "lower", one.max: "upper"}.get(found[name])
            verdicts = (f"is on its {side} bound",) if side else ()
            estimates[name] = Estimate(
                value=found[name],
                free=True,
                at_bound=bool(side),
                unit=units[name],
                verdicts=verdicts,
            )
        else:
            estimates[name] = Estimate(value=one, free=False, unit=units[name])
    return FrozenDict(estimates)


def _rms_distance(frames: Iterable[Frame], membranes: Iterable[_core.Membrane]) -> float:
    gaps = [distances(frame.points, one) for frame, one in zip(frames, membranes, strict=True)]
    return math.sqrt(np.square(np.concatenate(gaps)).mean())


def _against_still(rms: float, still: float) -> list[str]:
    if rms >= 0.99 * still:
        return ["The model does no better than a still cell at following the membrane."]
    if rms >= 0.9 * still:
        closer = f"{100 * (1 - rms / still):.0f} % closer to the observed membrane"
        return [f"The model does little better than a still cell: it comes {closer}."]
    return []


def _distrusted(problem: Problem) -> list[str]:
    pairs = zip(problem._data.frames[1:], problem._objective.comparisons, strict=True)
    frames = [frame for frame, one in pairs if isinstance(one, Matched) and one.trust < 0.5]
    if not frames:
        return []
    times = ", ".join(f"{frame.time:g}" for frame in frames[:12]) + ", ..." * (len(frames) > 12)
    return [f"The robust loss set aside {len(frames)} of the frames, at t = {times}."]


def _noise(problem: Problem) -> FrozenDict[tuple[float, ...]]:
    frames = [one for one in problem._objective.comparisons if isinstance(one, Matched)]
    kinds = np.unique(problem._objective.sites.kinds) if frames else ()
    names = ["position", *problem._fields]
    return FrozenDict({names[k]: tuple(float(one.noise[k]) for one in frames) for k in kinds})


def _fitted(problem: Problem, best: Simulation) -> Series:
    """The first start, then each frame as the run that leads to it left it."""
    runs, values, data = problem._runs, problem._space.set_at(best.x), problem._data
    membranes = [*runs.solver.start(runs.legs[0].start, values[None]), *best.membranes]
    pairs = zip(membranes, data.times, strict=True)
    return replace(
        data, frames=[runs.solver.as_frame(*pair, values) for pair in pairs], warnings=()
    )


def _job(problem: Problem) -> dict[str, Any]:
    def table(one: Free) -> dict[str, Any]:
        given = to_table(one).items()
        return {key: x for key, x in given if x is not False and math.isfinite(x)}

    parameters = problem._parameters.items()
    return {
        "model": to_table(problem._model),
        "parameters": {
            name: table(one) if isinstance(one, Free) else one for name, one in parameters
        },
        **problem._settings.tables(),
    }
