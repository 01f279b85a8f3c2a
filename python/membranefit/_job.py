"""The job file: TOML tables that stand for the arguments of `read`, `simulate` and `fit`."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ._errors import InputError, suggest
from ._files import PathLike
from ._fitting.options import FitOptions, Settings
from ._forward.noise import NoiseOptions
from ._forward.simulate import SolverOptions
from ._geometry.start import Shape
from ._io.options import DataOptions, local_path
from ._io.read import read
from ._io.text import read_text
from ._model import Model, from_table
from ._parameters import Parameters, resolve
from ._series import Series
from ._validation import validated

_TABLES = ("model", "parameters", "data", "start", "solver", "simulate", "fit")
FORMAT = 1


class SimulateOptions(NoiseOptions):
    """The [simulate] table of a job."""

    times: tuple[float, ...] | None = None


@dataclass(frozen=True)
class Source:
    """The [data] table of a job, with its paths resolved."""

    path: Path
    options: DataOptions

    def table(self) -> dict[str, Any]:
        given = self.options.model_dump(mode="json", exclude_defaults=True)
        return {"path": str(self.path), **given}


@dataclass(frozen=True)
class Job:
    file: Path
    model: Model
    parameters: Parameters
    source: Source | None
    settings: Settings
    simulate: SimulateOptions

    def read_data(self) -> Series:
        """The job file counts among the series' files, so that nothing is written over it."""
        if self.source is None:
            raise InputError(f'{self.file}: there are no data. Add [data] with path = "cell.csv".')
        data = read(self.source.path, **dict(self.source.options))
        return replace(data, files=(*data.files, self.file))


def load_job(path: PathLike) -> Job:
    file = Path(path)
    text = read_text(file)
    try:
        return _job(file, _tables(text))
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def _tables(text: str) -> dict[str, Any]:
    try:
        tables = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid TOML: {error}.{_toml_hint(text, error)}") from None
    if (number := tables.pop("format", FORMAT)) != FORMAT:
        raise InputError(f"its format is {number!r}, and this membranefit reads {FORMAT}. Upgrade.")
    for name, table in tables.items():
        if name not in _TABLES:
            raise InputError(f"{name!r} is not a table of a job. {suggest(name, _TABLES)}")
        if not isinstance(table, Mapping):
            raise InputError(f"{name} must be a table: write [{name}], and its keys below it.")
    if "model" not in tables:
        raise InputError('there is no [model] table. Add one, as with preset = "keratocyte".')
    return tables


def _toml_hint(text: str, error: Exception) -> str:
    """The line at fault, and the usual cause where the line shows one."""
    _, found, rest = str(error).rpartition("(at line ")
    lines = text.split("\n")
    if not found or int(rest.split(",")[0]) > len(lines):
        return ""
    line = lines[int(rest.split(",")[0]) - 1].strip()
    hints = {
        "\u201c\u201d\u2018\u2019": "Use straight quotes.",
        "\\": "Write a path with / or between single quotes.",
        "\u00a0\u2212": "It holds a no-break space or a typographic minus: type it again.",
    }
    usual = "Text needs quotes, and a number a decimal point with a digit on each side."
    hint = next((hint for signs, hint in hints.items() if set(signs) & set(line)), usual)
    return f"\nThe line is: {line[:120]}\n{hint}"


def _job(file: Path, tables: dict[str, Any]) -> Job:
    model = from_table(Model, tables["model"], "model")
    settings = Settings(
        validated(Shape, tables["start"], "start") if "start" in tables else None,
        validated(SolverOptions, tables.get("solver", {}), "solver"),
        validated(FitOptions, tables.get("fit", {}), "fit"),
    )
    return Job(
        file,
        model,
        resolve(model, tables.get("parameters")),
        _source(dict(tables["data"]), file.absolute().parent) if "data" in tables else None,
        settings,
        validated(SimulateOptions, tables.get("simulate", {}), "simulate"),
    )


def _source(table: dict[str, Any], folder: Path) -> Source:
    for key in table:
        if key != "path" and key not in DataOptions.model_fields:
            hint = suggest(key, ["path", *DataOptions.model_fields])
            raise InputError(f"data: unknown key {key!r}. {hint}")
    path = table.pop("path", None)
    if not isinstance(path, str) or not path:
        raise InputError('data.path must name the data, as in path = "cell.csv".')
    options = validated(DataOptions, table, "data")
    return Source(folder / local_path(path), options.relative_to(folder))
