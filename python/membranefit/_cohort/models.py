"""Which of several models predicts the same cells best, on frames that its fit did not see."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .._files import PathLike
from .._frozen import Array, FrozenDict
from .._geometry.membranes import reshaped
from .._io.recording import listed
from .._model import Model
from .._parallel import Client, connected
from .._parameters import Parameters
from .._resume import digest
from .._series import Series
from . import folder as folders
from .cell import Cell, folder_name, load
from .finding import Cells
from .result import CohortResult
from .run import Cohort, from_arguments, run
from .singly import Progress
from .statistics import LEVEL, holm, jackknife

HELD_OUT = 0.3


@dataclass(frozen=True, kw_only=True)
class ModelScore:
    """`distance` is the geometric mean over the cells of the rms distance on held-out frames.

    `still` is the same for a still cell. `ratio` is to the first model's distance, with its 95 %
    interval and a paired test, which the first model lacks, as does a single cell.
    """

    model: str
    cells: int
    distance: float
    still: float
    ratio: float
    interval: tuple[float, float] | None = None
    p: float | None = None
    p_adjusted: float | None = None
    differs: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class ModelComparison:
    """`cohorts` holds each model's fit. Only cells that every model could predict are scored."""

    scores: tuple[ModelScore, ...]
    cohorts: Mapping[str, CohortResult]
    warnings: tuple[str, ...]

    @property
    def best(self) -> str | None:
        """The model with the least distance, whether or not the test tells it from the others."""
        return min(self.scores, key=lambda one: one.distance).model if self.scores else None


def compare_models(
    models: Mapping[str, tuple[Model, Parameters]],
    cells: Cells,
    *,
    held_out: float = HELD_OUT,
    groups: Mapping[str, str] | Sequence[str] | None = None,
    data: Mapping[str, Any] | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    client: Client = None,
    progress: Progress | None = None,
    **settings: Any,
) -> ModelComparison:
    """Fit each model to all but the last frames of each cell, and compare them on those.

    `models` gives each model with its parameters, by name. `held_out` is the share of the frames
    that are kept back. The other arguments are those of `fit_cohort`.
    """
    if not isinstance(models, Mapping) or not all(
        isinstance(pair, tuple | list) and len(pair) == 2 for pair in models.values()
    ):
        raise InputError("models must map each name to a pair: (model, parameters).")
    cohorts = {
        str(name): from_arguments(model, cells, parameters, groups, data, settings)
        for name, (model, parameters) in models.items()
    }
    return compare(
        cohorts, held_out, None if out is None else Path(out), overwrite, client, progress
    )


def compare(
    cohorts: Mapping[str, Cohort],
    held_out: float,
    out: Path | None,
    overwrite: bool,
    client: Client,
    progress: Progress | None,
) -> ModelComparison:
    _check_alike(cohorts)
    cohorts = {name: one.holding_out(held_out) for name, one in cohorts.items()}
    first, fitted = next(iter(cohorts.values())), {}
    notices: list[str] = []
    with ExitStack() as stack:
        threads, size = first.recipe.settings.fit.threads, len(first.cells)
        workers = stack.enter_context(connected(client, threads, size=size, apart=out is not None))
        if out:
            inputs = [file for one in cohorts.values() for file in one.inputs]
            stack.enter_context(folders.opened(out, "models", inputs, notices))
            folders.plan_models(out, list(cohorts), overwrite)
        for name, cohort in cohorts.items():
            say = progress and partial(_with_name, progress, name)
            fitted[name] = run(cohort, out and out / folder_name(name), overwrite, workers, say)
        scores = _scores(fitted, notices)
        result = ModelComparison(scores=scores, cohorts=FrozenDict(fitted), warnings=tuple(notices))
        if out:
            from .summary import save_models

            save_models(result, out)
            folders.tidy(out)
    return result


def _with_name(progress: Progress, model: str, line: str) -> None:
    progress(f"{model}: {line}")


def _check_alike(cohorts: Mapping[str, Cohort]) -> None:
    if len(cohorts) < 2:
        raise InputError("A comparison needs at least two models.")
    (name, first), *others = cohorts.items()
    for other, cohort in others:
        ours, theirs = ({cell.name: cell for cell in one.cells} for one in (first, cohort))
        if odd := ours.keys() ^ theirs.keys() or set(_unlike(ours, theirs)):
            raise InputError(
                f"{name} and {other} must have the same cells and frames, but differ in "
                f"{listed(sorted(odd), 4)}."
            )
        if len({one.recipe.settings.fit.restart_every for one in (first, cohort)}) > 1:
            raise InputError(
                f"{name} and {other} differ in fit.restart_every, so one would have to predict "
                "further ahead. Give them the same."
            )


def _unlike(ours: Mapping[str, Cell], theirs: Mapping[str, Cell]) -> Iterator[str]:
    """The cells whose membranes differ. Their fields may."""

    def membranes(cells: Mapping[str, Cell]) -> dict[str, str | None]:
        return {
            cell.name: digest(replace(data, frames=[reshaped(f, f.points, {}) for f in data]))
            if isinstance(data, Series)
            else None
            for cell, data in load(cells[name] for name in doubtful)
        }

    doubtful = [name for name in ours if ours[name].source != theirs[name].source]
    first, second = membranes(ours), membranes(theirs)
    return (name for name in doubtful if first[name] != second[name])


def _scores(fitted: Mapping[str, CohortResult], notices: list[str]) -> tuple[ModelScore, ...]:
    failed = set()
    for model, cohort in fitted.items():
        if names := [cell.name for cell in cohort.cells if cell.status == "failed"]:
            notices.append(f"{model} failed on cells that are left out for all: {listed(names)}.")
            failed.update(names)
        if unsettled := len(cohort.failed) - len(names):
            notices.append(f"{model} did not converge on {unsettled} cells, which are scored too.")
    logs = {model: _logs(cohort, failed) for model, cohort in fitted.items()}
    first = next(iter(logs.values()))
    if not len(first):
        return ()
    scores = [_score(model, own, first) for model, own in logs.items()]
    if len(first) < 2:
        notices.append("One cell allows no test.")
        return tuple(scores)
    adjusted = holm([one.p or 0 for one in scores[1:]])
    pairs = zip(scores[1:], adjusted, strict=True)
    return scores[0], *(replace(one, p_adjusted=p, differs=p < LEVEL) for one, p in pairs)


def _logs(cohort: CohortResult, failed: set[str]) -> Array:
    """A row for each cell: the logarithms of the model's distance, and of a still cell's."""
    cells = sorted((cell for cell in cohort.cells if cell.name not in failed), key=lambda c: c.name)
    table = [(cell.held_out_distance, cell.held_out_distance_still) for cell in cells]
    return np.asarray(np.log(np.maximum(np.array(table, float), 1e-100)))


def _score(model: str, logs: Array, first: Array) -> ModelScore:
    changes = logs[:, 0] - first[:, 0]
    count, mean = len(changes), float(changes.mean())
    distance, still = np.exp(logs.mean(axis=0)).tolist()
    ratio = float(np.exp(mean))
    score = ModelScore(model=model, cells=count, distance=distance, still=still, ratio=ratio)
    if logs is first or count < 2:
        return score
    spread = jackknife((changes.sum() - changes) / (count - 1), [""] * count)
    low, high = np.exp(np.clip(spread.interval(mean), -700, 700)).tolist()
    return replace(score, interval=(low, high), p=spread.p_value(mean))
