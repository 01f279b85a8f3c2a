"""Fit models of a moving cell membrane to outlines from a movie.

The names in `__all__` are the public interface. Each is imported when first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from ._errors import InputError as InputError
    from ._errors import MembraneFitError as MembraneFitError
    from ._errors import SimulationError as SimulationError
    from ._io.read import read as read
    from ._io.write import write as write
    from ._series import Frame as Frame
    from ._series import Series as Series

_HOMES = {
    "Frame": "_series",
    "InputError": "_errors",
    "MembraneFitError": "_errors",
    "Series": "_series",
    "SimulationError": "_errors",
    "read": "_io.read",
    "write": "_io.write",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
