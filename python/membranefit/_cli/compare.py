"""membranefit compare"""

from pathlib import Path
from typing import Annotated

import typer

from .fit import Out, Overwrite, Scheduler


def compare(
    jobs: Annotated[
        list[Path],
        typer.Argument(metavar="JOB JOB...", help="A job for each model, on the same cells."),
    ],
    out: Out,
    held_out: Annotated[
        float | None,
        typer.Option(
            metavar="FRACTION",
            help="The fraction of each cell's frames to keep back.  [default: 0.3]",
        ),
    ] = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Compare models by their error on frames that their fits did not see."""
    from membranefit._base.errors import InputError
    from membranefit._jobs.job import load_job
    from membranefit._results.cohort import wording
    from membranefit._tasks import compare as models
    from membranefit._tasks.cohort.run import from_job

    from . import display
    from .many_cells import following, show_failures

    stems = [job.stem for job in jobs]
    in_full = [job.with_suffix("").as_posix() for job in jobs]
    names = stems if len(set(stems)) == len(jobs) else in_full
    if len(set(names)) < len(jobs):
        raise InputError("A job is named twice. Give one for each model.")
    cohorts = {name: from_job(load_job(job)) for name, job in zip(names, jobs, strict=True)}
    fractions = {one.options.held_out for one in cohorts.values()} - {None}
    if held_out is None and len(fractions) > 1:
        raise InputError("The jobs differ in cohort.held_out. Choose one fraction with --held-out.")
    fraction = held_out if held_out is not None else next(iter(fractions), None) or models.HELD_OUT
    with following() as progress:
        result = models.compare(cohorts, fraction, out, overwrite, scheduler, progress)
    display.show_table(wording.model_table(result))
    for name, cohort in result.cohorts.items():
        display.show_notices(f"{name}: {warning}" for warning in cohort.warnings)
        show_failures(cohort, f"{name}: ")
    display.show_notices(result.warnings)
    for sentence in wording.model_findings(result):
        display.out.print(sentence, style="bold")
    display.out.print(f"Saved in {out}: see report.html and models.csv")
    if not all(cohort.converged for cohort in result.cohorts.values()):
        raise typer.Exit(1)
