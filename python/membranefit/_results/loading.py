"""Reading a result's folder back, whatever its format."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from membranefit._base.errors import InputError
from membranefit._base.exported import exported
from membranefit._base.files import PathLike
from membranefit._base.formats import RESULT_FORMAT
from membranefit._base.frozen import FrozenDict
from membranefit._base.notes import with_kind
from membranefit._data.series import Series
from membranefit._inverse.trial import Trial
from membranefit._io.read import read
from membranefit._io.text import read_text
from membranefit._uncertainty.profile import Profile

from .document import CALIBRATION, INTERVALS, SERIES
from .paths import absolute_job
from .result import Estimate, Optimum, Result


@exported
def load(folder: PathLike) -> Result:
    """The result that `Result.save` or `membranefit fit` stored.

    Parameters
    ----------
    folder
        The result's folder, or its file result.json.
    """
    file = Path(folder) if Path(folder).is_file() else Path(folder) / "result.json"
    if file.with_name("cohort.json").exists() and not file.exists():
        raise InputError(f"{folder} holds a cohort. Each cell's result is in a folder below fits.")
    text = read_text(file)
    try:
        document = json.loads(text)
        if document["format"] not in range(1, RESULT_FORMAT + 1):
            raise InputError(
                f"{file}: its format is {document['format']!r}, and this membranefit reads "
                f"up to {RESULT_FORMAT}. Upgrade membranefit."
            )
        return _result(document, file.parent)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{file} is damaged, or is not a result: {cause}.") from None


def _result(document: dict[str, Any], folder: Path) -> Result:
    def series(key: str) -> Series:
        stored = read(folder / Path(document[key]).name)
        return Series(stored.frames, **{name: document["data"][name] for name in CALIBRATION})

    document = document | {"job": absolute_job(document["job"], folder)}
    return _from_document(document, series("observed"), series("fitted"))


def _from_document(document: dict[str, Any], observed: Series, fitted: Series) -> Result:
    names = [field.name for field in fields(Result) if field.name not in SERIES]
    kinds = document.get("kinds", {})
    values = {name: _frozen(document[name], kinds) for name in names if name in document}
    profiles = {name: Profile(**one) for name, one in values["profiles"].items()}
    resampled = bool(values["bootstrap"])
    for key in ("parameters", "derived") if "derived" in values else ("parameters",):
        entries = values[key].items()
        values[key] = FrozenDict({name: _estimate(dict(one), resampled) for name, one in entries})
    values |= {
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
    elif entry["stderr"] is not None:  # a ratio can have a standard error, and no ends
        entry["interval"] = entry["interval"] or (None, None)
    if entry["value"] is None:
        entry["value"] = math.nan
    for key in INTERVALS:
        if entry[key] is not None:
            low, high = entry[key]
            entry[key] = -math.inf if low is None else low, math.inf if high is None else high
    return Estimate(**entry)


def _frozen(value: Any, kinds: Mapping[str, Sequence[str]]) -> Any:
    if isinstance(value, dict):
        return FrozenDict({key: _frozen(one, kinds) for key, one in value.items()})
    if isinstance(value, list):
        return tuple(_frozen(one, kinds) for one in value)
    return with_kind(value, kinds) if isinstance(value, str) else value
