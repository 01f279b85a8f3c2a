"""The public fit: a problem in, a result out."""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _core
from .._errors import SimulationError
from .._frozen import Array, FrozenDict
from .._geometry.membranes import as_membrane, distances
from .._model import Model, to_table
from .._parameters import Free, Parameters
from .._series import Frame, Series
from . import levmar
from .problem import Evaluation, Problem
from .result import Estimate, FitInterrupted, Result, Trial
from .search import Search, Stop

Progress = Callable[[Trial], None]


def fit(
    model: Model,
    data: Series,
    parameters: Parameters | None = None,
    *,
    progress: Progress | None = None,
    **settings: Any,
) -> Result:
    """Find the `Free` parameters with which the model follows the data best.

    The keyword arguments are those of `Problem`. `progress` is called after each evaluation. With
    no free parameter the model is only scored. Raises SimulationError if the start cannot be
    simulated, and on Ctrl-C `FitInterrupted`, which holds the best point so far.
    """
    return solve(Problem(model, data, parameters, **settings), progress)


def solve(problem: Problem, progress: Progress | None = None) -> Result:
    levmar.library()  # loading it is no part of the optimisation's time
    log = _Log(progress)
    try:
        start = log.evaluate(problem, problem.start)
    except SimulationError as error:
        raise SimulationError(f"The fit cannot start. {error}") from None
    rules = problem._settings.fit
    search = Search(
        lambda x: log.evaluate(problem, x), start, problem.bounds, problem._scale, rules
    )
    try:
        stop = search.run() if problem.names else Stop(True, "no parameter is free")
    except KeyboardInterrupt:
        stop = Stop(False, "interrupted")
        raise FitInterrupted(_result(problem, search.best, search.iterations, stop, log)) from None
    return _result(problem, search.best, search.iterations, stop, log)


class _Log:
    """Evaluations, and the time since the first."""

    def __init__(self, progress: Progress | None) -> None:
        self.trials: list[Trial] = []
        self._progress = progress
        self._began = time.perf_counter(), time.process_time()

    def evaluate(self, problem: Problem, x: Array) -> Evaluation:
        values = FrozenDict(dict(zip(problem.names, x.tolist(), strict=True)))
        try:
            point = problem._evaluate(x)
        except SimulationError:
            self._add(Trial(values=values, cost=None, position=None, concentration=None))
            raise
        position, concentration = point.parts
        self._add(
            Trial(values=values, cost=point.cost, position=position, concentration=concentration)
        )
        return point

    def seconds(self) -> FrozenDict[float]:
        wall, cpu = self._began
        return FrozenDict({"wall": time.perf_counter() - wall, "cpu": time.process_time() - cpu})

    def _add(self, trial: Trial) -> None:
        self.trials.append(trial)
        if self._progress:
            self._progress(trial)


def _result(problem: Problem, best: Evaluation, iterations: int, stop: Stop, log: _Log) -> Result:
    seconds = log.seconds()
    data, legs = problem._data, problem._legs
    still = [as_membrane(leg.start) for leg in legs for _ in leg.frames]
    return Result(
        converged=stop.converged,
        stop=stop.reason,
        cost=best.cost,
        iterations=iterations,
        parameters=_estimates(problem, best.x),
        rms_distance=_rms_distance(data.frames[1:], best.membranes),
        rms_distance_still=_rms_distance(data.frames[1:], still),
        seconds=seconds,
        history=tuple(log.trials),
        warnings=(*data.warnings, *problem.warnings),
        job=FrozenDict(_job(problem)),
        observed=data,
        fitted=_fitted(problem, best),
    )


def _estimates(problem: Problem, x: Array) -> FrozenDict[Estimate]:
    found = dict(zip(problem.names, x.tolist(), strict=True))
    return FrozenDict(
        {
            name: Estimate(value=found[name], free=True, at_bound=found[name] in (one.min, one.max))
            if isinstance(one, Free)
            else Estimate(value=one, free=False)
            for name, one in problem._parameters.items()
        }
    )


def _rms_distance(frames: Iterable[Frame], membranes: Iterable[_core.Membrane]) -> float:
    gaps = [distances(frame.points, one) for frame, one in zip(frames, membranes, strict=True)]
    return math.sqrt(np.square(np.concatenate(gaps)).mean())


def _fitted(problem: Problem, best: Evaluation) -> Series:
    """The first start, then each frame as the run that leads to it left it."""
    solver, values, data = problem._solver, problem._set_at(best.x), problem._data
    membranes = [*solver.start(problem._legs[0].start, values[None]), *best.membranes]
    frames = [solver.as_frame(one, t, values) for one, t in zip(membranes, data.times, strict=True)]
    return replace(data, frames=frames, warnings=())


def _job(problem: Problem) -> dict[str, Any]:
    parameters = {
        name: {key: x for key, x in to_table(one).items() if x not in (-math.inf, math.inf)}
        if isinstance(one, Free)
        else one
        for name, one in problem._parameters.items()
    }
    return {
        "model": to_table(problem._model),
        "parameters": parameters,
        **problem._settings.tables(),
    }
