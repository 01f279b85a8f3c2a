"""membranefit fit"""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from .._job import Job


def fit(
    job: Annotated[Path, typer.Argument(metavar="JOB", help="The job file.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the result.")],
) -> None:
    """Fit a job's free parameters to its data."""
    from .._job import load_job

    fit_job(load_job(job), out)


def fit_job(job: "Job", folder: Path, truth: Mapping[str, float] | None = None) -> None:
    from dataclasses import replace

    from .._fitting.fit import solve
    from .._fitting.problem import Problem
    from .._fitting.result import FitInterrupted
    from .._frozen import FrozenDict
    from .._storage import check_folder
    from .display import fit_progress, out, show_data, show_notices, show_result

    data = job.read_data()
    check_folder(folder, data)
    show_data(data)
    problem = Problem(job.model, data, job.parameters, **job.settings.keywords())
    used = problem.settings
    out.print(
        f"Solver: dt = {used['dt']:g}, {used['vertices']} vertices; {used['objective']} objective"
    )
    show_notices(problem.warnings)
    interrupted = False
    try:
        with fit_progress() as progress:
            result = solve(problem, progress)
    except FitInterrupted as interruption:
        result, interrupted = interruption.result, True
    if job.source:
        result = replace(result, job=FrozenDict({**result.job, "data": job.source.table()}))
    show_result(result, truth)
    result.save(folder, pictures=not interrupted)
    out.print(f"Saved {'the best point so far ' if interrupted else ''}in {folder}")
    if not result.converged:
        raise typer.Exit(130 if interrupted else 1)
