"""What the commands show. Results go to standard output, progress and notices to standard error."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich.console import Console
from rich.table import Table
from rich.text import Text

from .._series import Series

if TYPE_CHECKING:
    from .._fitting.fit import Progress
    from .._fitting.result import Result, Trial

# Names come from users, so nothing is read as markup.
out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


def show_notices(notices: Iterable[str]) -> None:
    for notice in notices:
        err.print(f"Note: {notice}", style="yellow")


def show_data(data: Series) -> None:
    """The size of a series, the calibration in use, and the reader's warnings."""

    def calibration(name: str, value: float | None, unit: str | None, otherwise: str) -> str:
        if value is None:
            return f"{name} unknown ({otherwise} in {unit or 'the units of the file'})"
        return f"{name} {value:g} {unit or '(no unit given)'}"

    fields = ", ".join(data.fields) or "none"
    span = f"t = {data[0].time:g} to {data[-1].time:g}"
    out.print(f"Data: {len(data)} frames in {data.dimension}D, {span}; fields: {fields}")
    size = calibration("pixel size", data.pixel_size, data.length_unit, "lengths")
    interval = calibration("frame interval", data.frame_interval, data.time_unit, "times")
    out.print(f"Calibration: {size}; {interval}")
    show_notices(data.warnings)


@contextmanager
def fit_progress() -> Iterator["Progress"]:
    """A line that follows the fit on a terminal. In a log, a line for each new best point."""
    best = float("inf")
    count = 0
    with err.status("Fitting") as status:

        def progress(trial: "Trial") -> None:
            nonlocal best, count
            count += 1
            if trial.cost is not None and trial.cost < best:
                best = trial.cost
                values = "".join(f", {name} = {x:.6g}" for name, x in trial.values.items())
                line = Text(f"Evaluation {count}: cost {best:.6g}{values}")
                status.update(line) if err.is_terminal else err.print(line)

        yield progress


def show_result(result: "Result", truth: Mapping[str, float] | None = None) -> None:
    table = Table("parameter", "estimate", *(("truth", "error") if truth else ()), "")
    for name, one in sorted(result.parameters.items(), key=lambda item: not item[1].free):
        row = [name, f"{one.value:.6g}"]
        if truth and one.free:
            row += [f"{truth[name]:.6g}", f"{100 * abs(one.value / truth[name] - 1):.2g} %"]
        if one.free or not truth:
            remark = "on a bound" if one.at_bound else "fitted" if one.free else "fixed"
            table.add_row(*map(Text, [*row, remark]), style=None if one.free else "dim")
    out.print(table)
    verdict = "Converged" if result.converged else "Not converged"
    out.print(
        f"{verdict} after {result.iterations} iterations and {result.seconds['wall']:.2g} s: "
        f"{result.stop.removesuffix('.')}."
    )
    unit = f" {result.observed.length_unit}" if result.observed.length_unit else ""
    fitted, still = result.rms_distance, result.rms_distance_still
    ratio = f" (ratio {fitted / still:.2f})" if still else ""
    out.print(
        f"Cost {result.cost:.6g}; rms distance {fitted:.4g}{unit}, and {still:.4g}{unit} for a "
        f"still cell{ratio}."
    )
