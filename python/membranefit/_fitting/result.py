"""What a fit gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .._errors import suggest
from .._files import PathLike
from .._frozen import FrozenDict
from .._series import Series

Interval = tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """A parameter after a fit. A fixed one keeps the value that it was given.

    The intervals are of 95 %. They and `stderr` are None where they were not computed, and
    infinite where the data do not determine the parameter. `resolution_shift` is how far the value
    would move on a mesh and a step that are twice as fine. `verdicts` are clauses such as "is on
    its lower bound". `unit` is None where the model does not settle it.
    """

    value: float
    free: bool
    at_bound: bool = False
    unit: str | None = None
    stderr: float | None = None
    interval: Interval | None = None
    profile_interval: Interval | None = None
    bootstrap_interval: Interval | None = None
    resolution_shift: float | None = None
    verdicts: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Optimum:
    """A local optimum, and the number of starts that led to it."""

    values: Mapping[str, float]
    cost: float
    starts: int


@dataclass(frozen=True, kw_only=True)
class Profile:
    """How much worse the fit gets when a parameter is held at each value and the rest are fitted.

    `deviance` is twice the loss in log-likelihood. It passes 3.84 at the ends of a 95 % interval.
    """

    values: tuple[float, ...]
    deviance: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class Trial:
    """One evaluation of the cost, and its two parts. They are None if the simulation failed."""

    values: Mapping[str, float]
    cost: float | None
    position: float | None
    concentration: float | None
    coarse: bool = False  # whether on the coarse mesh that a fit begins with


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """`result["name"]` is the `Estimate` of a parameter.

    `cost` is half the sum of the squared residuals. `rms_distance` is the root mean square distance
    from the observed points to the fitted membrane, and `rms_distance_still` that to a cell which
    stays where each run started. `seconds` gives the "wall" and "cpu" time of the optimisation.
    `job` holds the tables of a job file that repeats the fit, with every default filled in.

    `verdicts` are sentences on the fit as a whole. `noise` holds the estimated standard deviation
    of "position" and of each field, for each frame after the first. `correlations[a][b]` is that of
    two determined parameters. `optima`, `profiles` and the samples in `bootstrap` are filled on
    request.
    """

    converged: bool
    stop: str
    cost: float
    iterations: int
    parameters: Mapping[str, Estimate]
    rms_distance: float
    rms_distance_still: float
    seconds: Mapping[str, float]
    history: tuple[Trial, ...]
    warnings: tuple[str, ...]
    job: Mapping[str, Any]
    observed: Series
    fitted: Series
    verdicts: tuple[str, ...] = ()
    noise: Mapping[str, tuple[float, ...]] = FrozenDict()
    correlations: Mapping[str, Mapping[str, float]] = FrozenDict()
    optima: tuple[Optimum, ...] = ()
    profiles: Mapping[str, Profile] = FrozenDict()
    bootstrap: Mapping[str, tuple[float, ...]] = FrozenDict()

    def __getitem__(self, name: str) -> Estimate:
        if name not in self.parameters:
            raise KeyError(f"{name!r} is not a parameter. {suggest(str(name), self.parameters)}")
        return self.parameters[name]

    @property
    def values(self) -> dict[str, float]:
        """Of all parameters, as `simulate` takes them."""
        return {name: estimate.value for name, estimate in self.parameters.items()}

    def save(self, folder: PathLike, *, pictures: bool = True) -> None:
        """Write result.json, job.toml, estimates.csv, both series, report.html and, with
        `pictures`, fit.png. `load` reads them back."""
        from .._storage import save

        save(self, folder, pictures=pictures)

    def _repr_html_(self) -> str:
        from .._report.page import notebook_table

        return notebook_table(self)

    def __repr__(self) -> str:
        free = {name: one.value for name, one in self.parameters.items() if one.free}
        return f"<Result: {free}, cost {self.cost:.6g}; {self.stop}>"


class FitInterrupted(KeyboardInterrupt):
    """Ctrl-C during a fit. `result` holds the best point so far."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result
