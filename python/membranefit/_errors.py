"""The errors that the package raises, and help in wording them."""

from collections.abc import Iterable
from difflib import get_close_matches


class MembraneFitError(Exception):
    """The base of the package's errors. The message gives the place, the cause and a way out."""


class InputError(MembraneFitError, ValueError):
    """A file, a model or a setting cannot be used."""


class SimulationError(MembraneFitError, RuntimeError):
    """The model cannot be simulated with these parameter values."""


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the known name nearest to a wrong one, or else lists them all."""
    names = sorted(known)
    by_lower_case = {candidate.lower(): candidate for candidate in names}
    longer = [one for one in by_lower_case if len(name) > 2 and one.startswith(name.lower())]
    if close := longer or get_close_matches(name.lower(), by_lower_case, n=1):
        return f"Did you mean {by_lower_case[close[0]]!r}?"
    return f"The choices are: {', '.join(names)}." if names else "There are none."


def position(point: Iterable[float]) -> str:
    """A point as messages show it: (103.2, 88.05)."""
    return "(" + ", ".join(f"{coordinate:.4g}" for coordinate in point) + ")"
