"""A result as the plain values of result.json, and back.

JSON has no infinity. An undetermined parameter has "determined": false, and null for its standard
error and intervals. The open side of a profile interval is null.
"""

import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from ._fitting.result import Estimate, Optimum, Profile, Result, Trial
from ._frozen import FrozenDict
from ._series import Series

_INTERVALS = ("interval", "profile_interval", "bootstrap_interval")
_SERIES = ("observed", "fitted")


def to_document(result: Result) -> dict[str, Any]:
    """All but the two series."""
    names = [field.name for field in fields(Result) if field.name not in _SERIES]
    document = {name: plain(getattr(result, name)) for name in names}
    for name, entry in document["parameters"].items():
        stderr = result[name].stderr
        entry["determined"] = None if stderr is None else math.isfinite(stderr)
        entry |= {key: None for key in _INTERVALS[::2] if entry[key] == [None, None]}
    return document


def from_document(document: dict[str, Any], observed: Series, fitted: Series) -> Result:
    names = [field.name for field in fields(Result) if field.name not in _SERIES]
    values = {name: _frozen(document[name]) for name in names}
    profiles = {name: Profile(**one) for name, one in values["profiles"].items()}
    resampled = bool(values["bootstrap"])
    values |= {
        "parameters": FrozenDict(
            {name: _estimate(dict(one), resampled) for name, one in values["parameters"].items()}
        ),
        "history": tuple(Trial(**one) for one in values["history"]),
        "optima": tuple(Optimum(**one) for one in values["optima"]),
        "profiles": FrozenDict(profiles),
        "job": FrozenDict(dict(document["job"])),
    }
    return Result(**values, observed=observed, fitted=fitted)


def _estimate(entry: dict[str, Any], resampled: bool) -> Estimate:
    if entry.pop("determined") is False:
        entry |= {"stderr": math.inf, "interval": (None, None)}
        entry["bootstrap_interval"] = (None, None) if resampled else None
    for key in _INTERVALS:
        if entry[key] is not None:
            low, high = entry[key]
            entry[key] = -math.inf if low is None else low, math.inf if high is None else high
    return Estimate(**entry)


def plain(value: Any) -> Any:
    if is_dataclass(value):
        value = vars(value)
    if isinstance(value, Mapping):
        return {key: plain(one) for key, one in value.items()}
    if isinstance(value, list | tuple):
        return [plain(one) for one in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _frozen(value: Any) -> Any:
    if isinstance(value, dict):
        return FrozenDict({key: _frozen(one) for key, one in value.items()})
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
