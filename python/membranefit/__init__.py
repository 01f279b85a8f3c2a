"""Fit models of a moving cell membrane to outlines from a movie.

The names in `__all__` are the public interface. Each is imported when first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from ._cohort.models import ModelComparison as ModelComparison
    from ._cohort.models import compare_models as compare_models
    from ._cohort.result import CohortResult as CohortResult
    from ._cohort.run import fit_cohort as fit_cohort
    from ._errors import InputError as InputError
    from ._errors import MembraneFitError as MembraneFitError
    from ._errors import SimulationError as SimulationError
    from ._fit import fit as fit
    from ._fitting.problem import Problem as Problem
    from ._fitting.result import Estimate as Estimate
    from ._fitting.result import FitInterrupted as FitInterrupted
    from ._fitting.result import Optimum as Optimum
    from ._fitting.result import Profile as Profile
    from ._fitting.result import Result as Result
    from ._fitting.result import Trial as Trial
    from ._forward.noise import add_noise as add_noise
    from ._forward.simulate import simulate as simulate
    from ._geometry.phase_field import phase_field as phase_field
    from ._io.read import read as read
    from ._io.write import write as write
    from ._model import Model as Model
    from ._model import Species as Species
    from ._parameters import Free as Free
    from ._scan import Scan as Scan
    from ._scan import scan as scan
    from ._series import Frame as Frame
    from ._series import Series as Series
    from ._storage import load as load

_HOMES = {
    "CohortResult": "_cohort.result",
    "Estimate": "_fitting.result",
    "FitInterrupted": "_fitting.result",
    "Frame": "_series",
    "Free": "_parameters",
    "InputError": "_errors",
    "MembraneFitError": "_errors",
    "Model": "_model",
    "ModelComparison": "_cohort.models",
    "Optimum": "_fitting.result",
    "Problem": "_fitting.problem",
    "Profile": "_fitting.result",
    "Result": "_fitting.result",
    "Scan": "_scan",
    "Series": "_series",
    "SimulationError": "_errors",
    "Species": "_model",
    "Trial": "_fitting.result",
    "add_noise": "_forward.noise",
    "compare_models": "_cohort.models",
    "fit": "_fit",
    "fit_cohort": "_cohort.run",
    "load": "_storage",
    "phase_field": "_geometry.phase_field",
    "read": "_io.read",
    "scan": "_scan",
    "simulate": "_forward.simulate",
    "write": "_io.write",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
