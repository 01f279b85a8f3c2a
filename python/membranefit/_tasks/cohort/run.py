"""The fit of a cohort, from its cells to its tables."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from membranefit._base.errors import InputError, suggest
from membranefit._base.exported import exported
from membranefit._base.files import PathLike
from membranefit._base.frozen import FrozenDict
from membranefit._base.notes import Note
from membranefit._base.options import validated
from membranefit._forward.simulate import SolverOptions
from membranefit._inverse.options import FitOptions, Settings
from membranefit._io.options import DataOptions
from membranefit._jobs.cohort import CohortOptions
from membranefit._jobs.job import Job
from membranefit._model.model import Model
from membranefit._model.parameters import Free, Parameters, resolve
from membranefit._parallel.run import Client, connected
from membranefit._results.cohort.result import CohortResult

from . import folder as folders
from .cells.cell import Cell, load
from .cells.finding import Cells, find_cells
from .conclusions import cautions, compare_groups, gathered_warnings, mixed_units
from .joint.run import Joint, fit_jointly
from .singly import Progress, Stage, size_of
from .task import Recipe


@dataclass(frozen=True)
class Cohort:
    """What is to be fitted. `inputs` are the files that name the cells."""

    cells: Sequence[Cell]
    recipe: Recipe
    options: CohortOptions
    notices: Sequence[str] = ()
    inputs: Sequence[Path] = ()

    def __post_init__(self) -> None:
        self.options.check_parameters(self.recipe.parameters)
        self.options.ordered([cell.group for cell in self.cells])
        for cell in self.cells if self.options.by_group else ():
            if not cell.group:
                raise InputError(f"cohort.by_group: the cell {cell.name!r} has no group.")

    def holding_out(self, fraction: float | None) -> "Cohort":
        options = validated(CohortOptions, dict(self.options) | {"held_out": fraction}, "")
        return replace(self, options=options, recipe=replace(self.recipe, held_out=fraction))


@exported
def fit_cohort(
    model: Model,
    cells: Cells,
    parameters: Parameters | None = None,
    *,
    groups: Mapping[str, str] | Sequence[str] | None = None,
    data: Mapping[str, Any] | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    client: Client = None,
    progress: Progress | None = None,
    **settings: Any,
) -> CohortResult:
    """Fit many cells, one by one or jointly, and compare their groups.

    A cell that fails raises nothing: see `CohortResult.failed`.

    Parameters
    ----------
    model
        The equations.
    cells
        A list of series, a dict of them by name, or whatever a job's `cells` may be.
    parameters
        A number or a `Free` for each of the model's parameters, by name.
    groups
        Each cell's group, in order or by name.
    data
        For cells in files, the keys of a job's [data] table.
    out
        A folder where each cell is saved as it finishes. The same call then resumes.
    overwrite
        Whether to replace results there that another job or other data gave.
    client
        A Dask client or a scheduler's address. Without one, this machine's cores are used.
    progress
        Called with lines of text.
    **settings
        Those of `fit`, and the keys of a job's [cohort] table.
    """
    cohort = from_arguments(model, cells, parameters, groups, data, settings)
    return run(cohort, None if out is None else Path(out), overwrite, client, progress)


def from_arguments(
    model: Model,
    cells: Cells,
    parameters: Parameters | None,
    groups: Mapping[str, str] | Sequence[str] | None,
    data: Mapping[str, Any] | None,
    keywords: Mapping[str, Any],
) -> Cohort:
    if not isinstance(model, Model):
        raise InputError(f"The model must be a Model, such as Model(preset=...), not {model!r}.")
    known = [
        "start",
        *SolverOptions.model_fields,
        *FitOptions.model_fields,
        *CohortOptions.model_fields,
    ]
    for key in keywords.keys() - known:
        raise InputError(f"{key!r} is not a setting of a cohort's fit. {suggest(key, known)}")
    own = {key: value for key, value in keywords.items() if key in CohortOptions.model_fields}
    options = validated(CohortOptions, own, "cohort")
    settings = Settings.from_keywords({k: v for k, v in keywords.items() if k not in own})
    recipe = Recipe(model, resolve(model, parameters), settings, options.held_out)
    found = find_cells(cells, validated(DataOptions, data or {}, "data"), Path())
    return Cohort(_grouped(found.cells, groups), recipe, options, found.notices, found.files)


def from_job(job: Job) -> Cohort:
    """A job of a single cell makes a cohort of one."""
    recipe = Recipe(job.model, job.parameters, job.settings, job.cohort.held_out)
    if job.cells is None:
        source = job.checked_source()
        return Cohort([Cell(source.path.stem, "", source)], recipe, job.cohort, (), [job.file])
    try:
        found = find_cells(job.cells.paths, job.cells.options, job.file.absolute().parent)
        return Cohort(found.cells, recipe, job.cohort, found.notices, [job.file, *found.files])
    except InputError as error:
        raise InputError(f"{job.file}: {error}") from None


def run(
    cohort: Cohort, out: Path | None, overwrite: bool, client: Client, progress: Progress | None
) -> CohortResult:
    cells, recipe, options = cohort.cells, cohort.recipe, cohort.options
    notices, say = list(cohort.notices), progress or (lambda _: None)
    with ExitStack() as stack:
        threads, apart = recipe.settings.fit.threads, out is not None
        workers = stack.enter_context(connected(client, threads, size=len(cells), apart=apart))
        stage = Stage(
            out, folders.SINGLY, workers, workers.is_local, options.pictures, say, len(cells)
        )
        if out:
            inputs = [*cohort.inputs, *folders.input_files(cells)]
            stack.enter_context(folders.opened(out, "cells", inputs, notices))
            _resume(cohort, out, overwrite, stage)
        left = [cell for cell in cells if cell.name not in stage.fits]
        if workers.window() > 1:  # so that no core is left alone with a long cell at the end
            left.sort(key=size_of, reverse=True)
        if left:
            work = ((cell, data, recipe, None) for cell, data in load(left))
            stage.run(work, meanwhile=_load_drawing if out and options.pictures else None)
        joint = None
        if options.common:
            if why := mixed_units(list(stage.fits.values())):
                raise InputError(f"There can be no joint fit. {why}")
            singly, stage = stage.fits, replace(stage, name=folders.JOINTLY, fits={}, results={})
            joint = fit_jointly(cells, singly, recipe, options, stage)
        result = _concluded(cohort, stage, joint, notices)
        if out:
            from .summary import save_cohort

            undrawn = save_cohort(result, cohort.recipe.job(), options, out)
            result = replace(result, warnings=(*result.warnings, *undrawn))
            folders.tidy(out)
    return result


def _load_drawing() -> None:
    """Matplotlib takes as long to load as a cell to fit, and at the end one core would do it."""
    with suppress(Exception):  # saving will say what is wrong
        from membranefit._results.cohort import pictures  # noqa: F401


def _resume(cohort: Cohort, out: Path, overwrite: bool, stage: Stage) -> None:
    options = cohort.options.dotted()
    finished = folders.take_stock(out, cohort.cells, cohort.recipe, options, overwrite)
    for cell in cohort.cells:
        if cell.name in finished:
            stage.keep(cell, finished[cell.name])
    if finished:
        stage.progress(
            Note(
                "resuming",
                f"Resuming: {len(finished)} of {stage.total} cells are finished already.",
            )
        )


def _concluded(
    cohort: Cohort, stage: Stage, joint: Joint | None, notices: list[str]
) -> CohortResult:
    fits = [stage.fits[cell.name] for cell in cohort.cells]
    free = {name: one for name, one in cohort.recipe.parameters.items() if isinstance(one, Free)}
    groups = cohort.options.ordered([fit.group for fit in fits])
    if joint and not joint.state.converged:
        notices.append(
            Note(
                "not-converged",
                f"The joint fit did not converge: {str(joint.state.stop).rstrip('.')}.",
            )
        )
    notices += filter(
        None, [mixed_units(fits), *cautions(fits, list(free)), *gathered_warnings(fits)]
    )
    differences = compare_groups(fits, free, groups, cohort.options, joint, notices)
    all_cells = all(fit.status == "converged" for fit in fits)
    return CohortResult(
        cells=tuple(fits),
        parameters=tuple(free),
        groups=tuple(groups),
        common=joint.common if joint else (),
        differences=tuple(differences),
        converged=all_cells and (joint is None or joint.state.converged),
        warnings=tuple(notices),
        folder=stage.root.absolute() if stage.root else None,
        _results=FrozenDict(stage.results),
    )


def _grouped(cells: list[Cell], groups: Mapping[str, str] | Sequence[str] | None) -> list[Cell]:
    names = [cell.name for cell in cells]
    if groups is None:
        return cells
    if not isinstance(groups, Mapping):
        if isinstance(groups, str) or not hasattr(groups, "__len__") or len(groups) != len(cells):
            raise InputError(
                f"groups must be a list with a group for each of the {len(cells)} cells."
            )
        groups = dict(zip(names, groups, strict=True))
    given = {str(name): "" if group is None else str(group) for name, group in groups.items()}
    for name in given.keys() - names:
        raise InputError(f"groups: {name!r} is not a cell. {suggest(name, names):.300}")
    return [replace(cell, group=given.get(cell.name, cell.group)) for cell in cells]
