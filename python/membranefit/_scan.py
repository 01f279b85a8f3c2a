"""The cost over a range of one parameter, or a grid of two."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._errors import InputError, SimulationError, suggest
from ._files import PathLike, protect_inputs, replacing_in
from ._fitting.problem import Problem
from ._forward.simulate import check_types
from ._frozen import Array, FrozenDict
from ._io.export import write_table
from ._model import Model
from ._parallel import Client, as_finished
from ._parameters import Free, Parameters, resolve, starts
from ._series import Series

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_POINTS = 1_000_000
_TABLE, _PICTURE = "scan.csv", "scan.png"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Scan:
    """`axes` holds each scanned parameter's values, and the arrays have a dimension for each.

    `position` and `concentration` are the two parts of the cost, with their weights. They are NaN
    where the model cannot be simulated, and `failures` says why, in the order of the table.
    `settings` are the keyword arguments in force, and `inputs` the files that the data came from.
    """

    axes: Mapping[str, Array]
    position: Array
    concentration: Array
    failures: tuple[str, ...]
    settings: Mapping[str, Any]
    warnings: tuple[str, ...]
    inputs: tuple[Path, ...]

    @property
    def cost(self) -> Array:
        return self.position + self.concentration

    @property
    def best(self) -> dict[str, float]:
        """The scanned parameters at the point of least cost."""
        index = np.unravel_index(np.nanargmin(self.cost), self.cost.shape)
        return {name: float(x[i]) for (name, x), i in zip(self.axes.items(), index, strict=True)}

    def figure(self) -> "Figure":
        """Curves of the cost and its parts for one parameter, contours of the cost for two."""
        from ._pictures.scan import draw_scan

        return draw_scan(self.axes, self.position, self.concentration, self.settings["objective"])

    def save(self, folder: PathLike) -> None:
        """Write scan.csv, with a row for each point, and scan.png."""
        check_folder(folder, self.inputs)
        failures = iter(self.failures)
        rows = [
            [*x, None, None, None, next(failures)] if math.isnan(cost) else [*x, cost, *parts, ""]
            for x, cost, *parts in zip(
                product(*self.axes.values()),
                *(table.flat for table in (self.cost, self.position, self.concentration)),
                strict=True,
            )
        ]
        with replacing_in(folder, last=_TABLE) as scratch:
            headings = [*self.axes, "cost", "position", "concentration", "failure"]
            write_table(scratch / _TABLE, headings, rows)
            self.figure().savefig(scratch / _PICTURE)

    def __repr__(self) -> str:
        return f"<Scan of {self.cost.size} points: least cost at {self.best}>"


def scan(
    model: Model,
    data: Series,
    parameters: Parameters | None = None,
    *,
    over: Mapping[str, ArrayLike],
    client: Client = None,
    progress: Callable[[int, int], None] | None = None,
    **settings: Any,
) -> Scan:
    """The cost of `Problem` at each combination of the values in `over`, of one or two parameters.

    The others stay at their values, or at their starts if they are free. Those values also decide
    the default dt and balanced weights, for all points alike. `progress` is called with the number
    of points done and of all. Raises SimulationError if no point can be simulated.
    """
    check_types(model, data, needs_data=True)
    values = starts(resolve(model, parameters))
    axes = _checked_axes(over, values)
    scanned = {name: Free(values[name]) for name in axes}
    others = {name: value for name, value in values.items() if name not in axes}
    problem = Problem(model, data, scanned | others, **settings)
    shape = tuple(map(len, axes.values()))
    parts, failures = np.full((math.prod(shape), 2), np.nan), {}
    work, points = partial(_parts, problem), list(product(*(x.tolist() for x in axes.values())))
    workers = problem.settings.get("threads")
    with closing(as_finished(work, points, client=client, workers=workers, if_lost=str)) as done:
        for count, (index, outcome) in enumerate(done, 1):
            if isinstance(outcome, str):
                failures[index] = outcome
            else:
                parts[index] = outcome
            if progress:
                progress(count, len(points))
    if len(failures) == len(points):
        raise SimulationError(f"No point of the scan can be simulated. {failures[0]}")
    parts.flags.writeable = False
    return Scan(
        axes=FrozenDict(axes),
        position=parts[:, 0].reshape(shape),
        concentration=parts[:, 1].reshape(shape),
        failures=tuple(failures[index] for index in sorted(failures)),
        settings=FrozenDict(problem.settings),
        warnings=(*data.warnings, *problem.warnings),
        inputs=data.files,
    )


def check_folder(folder: PathLike, inputs: Iterable[Path]) -> None:
    """Refuse a folder where a scan of these files cannot go."""
    target = Path(folder)
    nearest = next(path for path in (target, *target.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, so it cannot hold a scan. Name a folder.")
    protect_inputs([target / _TABLE, target / _PICTURE], inputs)


def check_name(name: object, known: Collection[str]) -> None:
    if name not in known:
        hint = suggest(str(name), known)
        raise InputError(f"{name!r} cannot be scanned: the model has no such parameter. {hint}")


def _parts(problem: Problem, x: tuple[float, ...]) -> tuple[float, float] | str:
    try:
        return problem._evaluate(np.array(x), with_jacobian=False).parts
    except SimulationError as error:
        return " ".join(str(error).splitlines())


def _checked_axes(over: object, known: Collection[str]) -> dict[str, Array]:
    if not isinstance(over, Mapping) or len(over) not in (1, 2):
        raise InputError('over must give values to one or two parameters, as in {"k": [1, 2, 3]}.')
    axes = {}
    for name, given in over.items():
        check_name(name, known)
        try:
            values = np.array([] if np.iscomplexobj(given) else given, float)
        except (TypeError, ValueError, OverflowError):
            values = np.array([])
        if values.ndim != 1 or len(values) < 2 or not np.isfinite(values).all():
            raise InputError(f"The values of {name} must be a list of at least two finite numbers.")
        if (values[1:] <= values[:-1]).any():
            raise InputError(f"The values of {name} must increase.")
        values.flags.writeable = False
        axes[name] = values
    if math.prod(map(len, axes.values())) > MOST_POINTS:
        raise InputError(f"A scan can have at most {MOST_POINTS:,} points. Give fewer values.")
    return axes
