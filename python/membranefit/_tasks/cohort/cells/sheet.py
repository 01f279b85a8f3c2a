"""A sheet with a row for each cell, and the groups in a table of points."""

import math
import os
import re
from collections.abc import Iterator, Sequence
from enum import Enum, auto
from pathlib import Path
from typing import Any

from membranefit._base.errors import InputError, nearest, suggest
from membranefit._base.notes import Note
from membranefit._base.options import validated
from membranefit._io.options import DataOptions, local_path
from membranefit._io.outlines.cellpose import is_cellpose
from membranefit._io.outlines.napari import is_napari
from membranefit._io.recording import listed
from membranefit._io.tables.headings import layout_of, names_coordinates, split_heading
from membranefit._io.tables.numerals import decimal_mark, parse_number
from membranefit._io.tables.points import read_points
from membranefit._io.tables.sheets import (
    TEXT_SUFFIXES,
    WORKBOOK_SUFFIXES,
    Sheet,
    are_errors,
    read_sheet,
    unescape_cell,
)
from membranefit._io.tables.suspicions import is_summary
from membranefit._io.tables.workbooks import NO_VALUE, UNCOMPUTED
from membranefit._jobs.job import Source

from .cell import Cell

_NUMBERS = ("pixel_size", "voxel_depth", "frame_interval", "cortex_width", "first", "last", "step")
# Sheets often have an `image` or a `track` of their own, which is only a remark. Those keys
# have the headings data.image and data.track.
_NO_COLUMNS = ("columns", "image", "track")
_EMPTY = ("", "NA")  # the second is how R writes it
_UNITS = {"pixel_size": "length_unit", "frame_interval": "time_unit"}
# Without case, spaces and punctuation. Where a sheet has two for one key, the earlier counts.
_SPELLINGS = {
    "path": ["path", "filepath", "file", "filename"],
    "cell": ["cell", "cellname", "cellid", "name"],
    "group": ["group", "condition", "genotype", "strain", "treatment"],
    "image": ["dataimage"],
    "track": ["datatrack"],
    "first": ["first", "firstframe", "framesfirst"],
    "last": ["last", "lastframe", "frameslast"],
    "step": ["step", "framestep", "framesstep"],
}


class Peek(Enum):
    """What a file's headings tell."""

    NOTHING = auto()
    ONE_CELL = auto()
    CELLS = auto()
    CELLS_IN_GROUPS = auto()
    LIST_OF_CELLS = auto()


class _Found(Exception):
    pass


def peek(path: Path, options: DataOptions) -> Peek:
    """Without parsing the rows."""

    def stop_at_header(row: Sequence[str]) -> bool:
        if names_coordinates(row, options.columns):
            if "cell" not in layout_of(row, options.columns, path.name).roles:
                raise _Found(Peek.ONE_CELL)
            raise _Found(Peek.CELLS_IN_GROUPS if "group" in _columns(row) else Peek.CELLS)
        if _is_header(row):
            raise _Found(Peek.LIST_OF_CELLS)
        if is_napari(row):
            raise _Found(Peek.NOTHING)
        return False

    is_table = path.suffix.lower() in (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES) and path.is_file()
    if is_table and not is_cellpose(path):
        needs = "the columns x and y, or a column `path` of cells"
        try:
            read_sheet(path, stop_at_header, needs, options.sheet)
        except _Found as found:
            return Peek(found.args[0])
    return Peek.NOTHING


def groups_in_table(path: Path, options: DataOptions) -> dict[str, str]:
    """The group of each cell of a table of points."""
    sheet = read_points(path, options)
    cell = layout_of(sheet.header, options.columns, sheet.place).roles["cell"]
    groups: dict[str, str] = {}
    for row, texts in enumerate(sheet.rows[:, [cell, _columns(sheet.header)["group"]]].tolist()):
        name, group = map(unescape_cell, texts)
        if group not in _EMPTY and groups.setdefault(name, group) != group:
            raise InputError(
                f"{sheet.place_of(row)}: the cell {name!r} is in both the groups "
                f"{groups[name]!r} and {group!r}. Give each cell a name of its own."
            )
    return groups


def sheet_cells(
    path: Path, options: DataOptions, notices: list[str]
) -> Iterator[tuple[Cell, Source]]:
    """A row's entries stand in for the `options` of all cells, whose `sheet` is this one."""
    sheet = read_sheet(path, _is_header, "a column `path`", options.sheet, names_first=_names_first)
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        options = options.model_copy(update={"sheet": None})
    columns = _columns(sheet.header)
    notices += sheet.notices
    _note_unused(sheet, columns, notices)
    mark = decimal_mark(sheet, [column for key, column in columns.items() if key in _NUMBERS])
    units = {
        key: unit.partition("/")[0]
        for step, key in _UNITS.items()
        if step in columns and (unit := split_heading(sheet.header[columns[step]])[1])
    }
    for row, texts in enumerate(sheet.rows.tolist()):
        given = {
            key: unescape_cell(texts[k]) for key, k in columns.items() if texts[k] not in _EMPTY
        }
        place = sheet.place_of(row)
        if any(map(is_summary, texts)) and not _names_data(path.parent, given.get("path", "")):
            notices.append(Note("left-out", "A row of totals or means was left out.", place))
            continue
        _refuse_errors(sheet, row, columns)
        if "path" not in given:
            raise InputError(f"{place}: the column {sheet.header[columns['path']]!r} is empty.")
        typed = local_path(given.pop("path"))
        stem = re.sub(r"\.\w+$", "", typed.as_posix())
        name = "/".join(filter(None, [stem, given.get("label")]))
        name, group = given.pop("cell", name), given.pop("group", "")
        own = _row_options(given, mark, place)
        own = {_UNITS[key]: units[_UNITS[key]] for key in own if _UNITS.get(key) in units} | own
        own["frames"] = dict(options.frames) | own["frames"]
        checked = validated(DataOptions, dict(options) | own, place)
        if "movie" in own:
            checked = checked.relative_to(path.parent)
        source = Source(path.parent / typed, checked)
        yield Cell(name, group, source), source


def _names_first(header: Sequence[str]) -> bool:
    """Before a path, # leaves the row out."""
    return _columns(header)["path"] != 0


def _names_data(folder: Path, typed: str) -> bool:
    """In a row of totals the column of paths has nothing, a count, or a word such as Total."""
    is_word = not typed or is_summary(typed) or parse_number(typed) is not None
    return not is_word or (bool(typed) and os.path.exists(folder / typed))  # noqa: PTH110


def _refuse_errors(sheet: Sheet, row: int, columns: dict[str, int]) -> None:
    errors = are_errors(sheet.rows[row])
    if key := next((key for key, column in columns.items() if errors[column]), None):
        text = sheet.rows[row, columns[key]]
        fault = f"is {text!r}, an error value. Correct it, or leave it empty for the job's."
        raise InputError(
            f"{sheet.place_of(row)}: {key} {UNCOMPUTED if text == NO_VALUE else fault}"
        )


def _row_options(given: dict[str, str], mark: str, place: str) -> dict[str, Any]:
    own: dict[str, Any] = dict(given)
    for key in given.keys() & {*_NUMBERS, "background"}:
        number = parse_number(given[key], mark)
        if number is not None and math.isnan(number):
            raise InputError(
                f"{place}: {key} is {given[key]!r}. Give a number, or leave it empty for the job's."
            )
        own[key] = given[key] if number is None else number
    if named := [key for key in given if key.startswith("movie.")]:
        own["movie"] = {key.removeprefix("movie."): own.pop(key) for key in named}
    frames: dict[str, Any] = {key: own.pop(key) for key in ("first", "last", "step") if key in own}
    if (text := own.get("frames", "all")).lower() != "all":
        parts = re.fullmatch(r"(\d+) *(?:[-–]|to) *(\d*)(?: *(?:-|step|by) *(\d+))?", text)
        if not parts or re.fullmatch(r"\d{4}-\d\d-\d\d", text):
            raise InputError(
                f"{place}: frames is {text!r}. Write 5-40, or 5-40-2 for every second frame. If a "
                "spreadsheet makes that a date, use the columns first, last and step."
            )
        found = zip(("first", "last", "step"), parts.groups(), strict=True)
        frames = {key: value for key, value in found if value} | frames
    return own | {"frames": frames}


def _is_header(row: Sequence[str]) -> bool:
    return any(_key(heading) in _SPELLINGS["path"] for heading in row)


def _columns(header: Sequence[str]) -> dict[str, int]:
    """The column of each key that the header has."""
    keys = [_key(heading) for heading in header]
    of_data = {key: [_key(key)] for key in DataOptions.model_fields if key not in _NO_COLUMNS}
    movies = {
        f"movie.{match[1]}": column
        for column, heading in enumerate(header)
        if (match := re.fullmatch(r"(?i)movie\.(\w+)", heading))
        if [keys[column]] not in of_data.values()
    }
    return movies | {
        key: keys.index(found)
        for key, spellings in (_SPELLINGS | of_data).items()
        if (found := next((one for one in spellings if one in keys), None))
    }


def _note_unused(sheet: Sheet, columns: dict[str, int], notices: list[str]) -> None:
    unused = [text for k, text in enumerate(sheet.header) if text and k not in columns.values()]
    for heading in unused:
        if sum(_key(other) == _key(heading) for other in sheet.header) > 1:
            raise InputError(f"{sheet.place}: two columns are named {heading!r}. Rename one.")
    if unused:
        free = {*_SPELLINGS, *DataOptions.model_fields} - {*columns, *_NO_COLUMNS}
        hints = [suggest(heading, free) for heading in unused if nearest(heading, free)]
        names = listed(map(repr, unused))
        body = " ".join([f"These columns are not used: {names}.", *hints])
        notices.append(Note("unused-columns", body, sheet.place))


def _key(heading: str) -> str:
    return re.sub(r"[\W_]", "", split_heading(heading)[0]).lower()
