"""What a fit gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .._errors import suggest
from .._files import PathLike
from .._series import Series


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """A parameter after a fit. A fixed one keeps the value that it was given."""

    value: float
    free: bool
    at_bound: bool = False


@dataclass(frozen=True, kw_only=True)
class Trial:
    """One evaluation of the cost, and its two parts. They are None if the simulation failed."""

    values: Mapping[str, float]
    cost: float | None
    position: float | None
    concentration: float | None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """`result["name"]` is the `Estimate` of a parameter.

    `cost` is half the sum of the squared residuals. `rms_distance` is the root mean square distance
    from the observed points to the fitted membrane, and `rms_distance_still` that to a cell which
    stays where each run started. `seconds` gives the "wall" and "cpu" time of the optimisation.
    `job` holds the tables of a job file that repeats the fit, with every default filled in.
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

    def __getitem__(self, name: str) -> Estimate:
        if name not in self.parameters:
            raise KeyError(f"{name!r} is not a parameter. {suggest(str(name), self.parameters)}")
        return self.parameters[name]

    @property
    def values(self) -> dict[str, float]:
        """Of all parameters, as `simulate` takes them."""
        return {name: estimate.value for name, estimate in self.parameters.items()}

    def save(self, folder: PathLike, *, pictures: bool = True) -> None:
        """Write result.json, job.toml, both series and the pictures. `load` reads them back."""
        from .._storage import save

        save(self, folder, pictures=pictures)

    def __repr__(self) -> str:
        free = {name: one.value for name, one in self.parameters.items() if one.free}
        return f"<Result: {free}, cost {self.cost:.6g}; {self.stop}>"


class FitInterrupted(KeyboardInterrupt):
    """Ctrl-C during a fit. `result` holds the best point so far."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result
