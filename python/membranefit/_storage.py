"""A result as a folder, and back."""

import json
from pathlib import Path
from typing import Any

import tomli_w

from . import __version__
from ._document import from_document, to_document
from ._errors import InputError
from ._files import PathLike, protect_inputs, replacing_in, write_text
from ._fitting.result import Result
from ._io.export import write_table
from ._io.read import read
from ._io.text import read_text
from ._io.write import output_files, write
from ._job import FORMAT as JOB_FORMAT
from ._report.page import report_page
from ._series import Series

FORMAT = 1
_OTHER_FILES = ("result.json", "job.toml", "estimates.csv", "report.html", "fit.png")
_CALIBRATION = ("pixel_size", "frame_interval", "length_unit", "time_unit")


def save(result: Result, folder: PathLike, *, pictures: bool) -> None:
    """Nothing in the folder is replaced until all is written, and result.json is replaced last."""
    check_folder(folder, result.observed)
    observed, fitted = _series_names(result.observed)
    with replacing_in(folder, last="result.json") as scratch:
        write(result.observed, scratch / observed)
        write(result.fitted, scratch / fitted)
        units = {key: getattr(result.observed, key) for key in ("length_unit", "time_unit")}
        own_data = {"path": observed} | {key: unit for key, unit in units.items() if unit}
        job = {"format": JOB_FORMAT, "data": own_data, **result.job}
        write_text(scratch / "job.toml", tomli_w.dumps(job))
        document = _document(result) | {"observed": observed, "fitted": fitted}
        write_text(scratch / "result.json", json.dumps(document, indent=1, allow_nan=False) + "\n")
        write_table(scratch / "estimates.csv", *_estimates(result))
        write_text(scratch / "report.html", report_page(result))
        if pictures:
            from ._pictures.fit import draw_fit

            draw_fit(result).savefig(scratch / "fit.png")
    if not pictures:  # those of an earlier result would mislead
        (Path(folder) / "fit.png").unlink(missing_ok=True)


def check_folder(folder: PathLike, data: Series) -> None:
    """Refuse a folder where the result of a fit to these data cannot go."""
    target = Path(folder)
    nearest = next(path for path in (target, *target.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, so it cannot hold a result. Name a folder.")
    series = [file for name in _series_names(data) for file in output_files(data, target / name)]
    others = [target / name for name in _OTHER_FILES]
    protect_inputs([*series, *others], data.files)


def load(folder: PathLike) -> Result:
    """The result that `Result.save` or `membranefit fit` put into this folder."""
    file = Path(folder) if Path(folder).is_file() else Path(folder) / "result.json"
    text = read_text(file)
    try:
        document = json.loads(text)
        if document["format"] != FORMAT:
            raise InputError(
                f"{file}: its format is {document['format']!r}, and this membranefit reads "
                f"{FORMAT}. Upgrade membranefit."
            )
        return _result(document, file.parent)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{file} is damaged, or is not a result: {cause}.") from None


def _series_names(data: Series) -> tuple[str, str]:
    suffix = ".csv" if data.dimension == 2 else ".pvd"
    return f"observed{suffix}", f"fitted{suffix}"


def _estimates(result: Result) -> tuple[list[str], list[list[object]]]:
    headings = ["parameter", "value", "unit", "free", "stderr", "low", "high", "verdicts"]
    return headings, [
        [
            name,
            one.value,
            one.unit,
            one.free,
            one.stderr,
            *(one.interval or (None, None)),
            "; ".join(one.verdicts),
        ]
        for name, one in result.parameters.items()
    ]


def _document(result: Result) -> dict[str, Any]:
    calibration = {key: getattr(result.observed, key) for key in _CALIBRATION}
    return {"format": FORMAT, "version": __version__, "data": calibration, **to_document(result)}


def _result(document: dict[str, Any], folder: Path) -> Result:
    def series(key: str) -> Series:
        stored = read(folder / Path(document[key]).name)
        return Series(stored.frames, **{name: document["data"][name] for name in _CALIBRATION})

    return from_document(document, series("observed"), series("fitted"))
