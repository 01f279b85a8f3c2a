"""The public fit: a problem in, a result out."""

import time
from dataclasses import replace
from typing import Any

from ._fitting import levmar
from ._fitting.descent import Descent, Progress
from ._fitting.multistart import Found, MultiStart
from ._fitting.problem import Problem
from ._fitting.result import FitInterrupted, Optimum, Result, Trial
from ._fitting.search import Stop
from ._fitting.summary import summarise
from ._frozen import Array, FrozenDict
from ._model import Model
from ._parallel import Client
from ._parameters import Parameters
from ._series import Series
from ._uncertainty.assess import assess

_INTERRUPTED = Stop(False, "interrupted")


def fit(
    model: Model,
    data: Series,
    parameters: Parameters | None = None,
    *,
    progress: Progress | None = None,
    client: Client = None,
    **settings: Any,
) -> Result:
    """Find the `Free` parameters with which the model follows the data best.

    The keyword arguments are those of `Problem`. `progress` is called after each evaluation.
    Starts, profiles and bootstrap samples run on `client`, a Dask client or a scheduler's address,
    or else on this machine. With no free parameter the model is only scored.

    Raises SimulationError if the start cannot be simulated, and on Ctrl-C `FitInterrupted`, which
    holds the best point so far.
    """
    return solve(Problem(model, data, parameters, **settings), progress, client=client)


def solve(
    problem: Problem,
    progress: Progress | None = None,
    *,
    first: Array | None = None,
    client: Client = None,
) -> Result:
    """`first` is a point to resume from, in place of the start."""
    levmar.library()  # loading it is no part of the optimisation's time
    wall, cpu = time.perf_counter(), time.process_time()
    history: list[Trial] = []

    def record(trial: Trial) -> None:
        history.append(trial)
        if progress:
            progress(trial)

    x = problem.start if first is None else first
    descent, starts = Descent(problem, record), MultiStart(problem, client)

    def summary(stop: Stop) -> Result:
        seconds = FrozenDict({"wall": time.perf_counter() - wall, "cpu": time.process_time() - cpu})
        result = summarise(problem, descent, stop, seconds, history)
        return _with_optima(result, problem, starts.found)

    try:
        result = summary(descent.run(starts.best_from(x)))
    except KeyboardInterrupt:
        if descent.best is None and not (starts.found and descent.rest_at(starts.found[0].x)):
            raise
        raise FitInterrupted(summary(_INTERRUPTED)) from None
    try:
        for fuller in assess(result, descent.final, descent.point, client):
            result = fuller
    except KeyboardInterrupt:
        stopped = replace(result, converged=False, stop="interrupted after the search had ended")
        raise FitInterrupted(stopped) from None
    return result


def _with_optima(result: Result, problem: Problem, found: list[Found]) -> Result:
    if not found:
        return result
    listed = [
        Optimum(values=problem._space.named(one.x), cost=one.cost, starts=one.starts)
        for one in found
    ]
    values = FrozenDict({name: result[name].value for name in problem.names})
    listed[0] = replace(listed[0], values=values, cost=result.cost)
    warnings, starts = result.warnings, problem._settings.fit.starts
    if failed := starts - sum(one.starts for one in found):
        warnings += (f"{failed} of the {starts} starts could not be simulated, or did not finish.",)
    return replace(result, optima=tuple(listed), warnings=warnings)
