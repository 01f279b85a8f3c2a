"""A Shapes layer as napari saves it: a table with a row for each vertex."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from membranefit._base.errors import InputError
from membranefit._base.frozen import Array
from membranefit._base.notes import Note
from membranefit._io.options import DataOptions
from membranefit._io.recording import Recording, Scale, listed
from membranefit._io.tables.numerals import decimal_mark, parse_numbers
from membranefit._io.tables.sheets import Sheet
from membranefit._io.tables.suspicions import gapes

from .drawn import UNENDED, Drawing, Drawn

_AREAS = ("polygon", "rectangle", "ellipse")
_KINDS = (*_AREAS, "line", "path")
_ELLIPSE_POINTS = 128


def is_napari(header: Sequence[str]) -> bool:
    return {"index", "axis-0", "axis-1"} <= {heading.lower() for heading in header}


def open_napari(path: Path, sheet: Sheet, options: DataOptions) -> Drawn:
    """The last two axes are rows and columns, and the one before that changes counts frames."""
    header = [heading.lower() for heading in sheet.header]
    if "shape-type" not in header:
        raise InputError(
            f"{sheet.place} is napari's Points layer, which has the centres of cells and no "
            "outlines. Save a Shapes layer, or a Labels layer as TIFF."
        )
    axes = [header.index(f"axis-{k}") for k in range(len(header)) if f"axis-{k}" in header]
    order = header.index("vertex-index" if "vertex-index" in header else "index")
    index, vertex, *places = _numbers(sheet, [header.index("index"), order, *axes])
    frames, points = _frames(places[:-2], len(index), sheet.place), np.column_stack(places[:-3:-1])
    rows = np.lexsort([vertex, index])
    shapes = np.split(rows, np.flatnonzero(np.diff(index[rows])) + 1)
    kinds = [_kind(sheet, own[0], header.index("shape-type")) for own in shapes]
    wanted = _AREAS if set(kinds) & set(_AREAS) else ("path",)
    drawings = [
        Drawing(path.name, int(frames[own[0]]), None, partial(_polygon, points[own], kind))
        for own, kind in zip(shapes, kinds, strict=True)
        if kind in wanted and _is_flat(frames[own], sheet.place_of(own[0]))
    ]
    if not drawings:
        raise InputError(f"{sheet.place}: none of its shapes outlines a cell. Draw polygons.")
    blank = Recording([], [path], Scale(counted=True), notices=list(sheet.notices))
    if not sheet.is_ended:
        blank.notices.append(Note("cut-short", UNENDED, sheet.place))
    elif kinds[-1] == "polygon" and gapes(points[shapes[-1]], [points[k] for k in shapes[-2:-1]]):
        body = "The last polygon ends far from its start, so the file may be cut short."
        blank.notices.append(Note("cut-short", body, sheet.place))
    if len(drawings) < len(shapes):
        blank.notices.append(Note("left-out", "Lines and paths were left out.", sheet.place))
    drawings = [replace(one, is_open=wanted != _AREAS) for one in drawings]
    return Drawn(drawings, blank, options, sheet.place)


def _numbers(sheet: Sheet, columns: list[int]) -> list[Array]:
    mark = decimal_mark(sheet, columns)
    found = [parse_numbers(sheet.rows[:, column], mark)[0] for column in columns]
    for column, values in zip(columns, found, strict=True):
        if len(bad := np.flatnonzero(~(np.abs(values) < 1e9))):
            raise InputError(
                f"{sheet.place_of(bad[0])}: the column {sheet.header[column]!r} has "
                f"{sheet.rows[bad[0], column][:40]!r}, where a number is needed. If the file is "
                "cut short, save it again."
            )
    return found


def _kind(sheet: Sheet, row: int, column: int) -> str:
    if (kind := str(sheet.rows[row, column]).lower()) not in _KINDS:
        raise InputError(
            f"{sheet.place_of(row)}: {kind[:40]!r} is none of napari's types of shape, which are "
            f"{listed(_KINDS)}."
        )
    return kind


def _frames(leading: list[Array], rows: int, place: str) -> Array:
    """From 1, or all 0 if the layer has no more axes than a picture."""
    changing = [axis for axis in leading if np.ptp(axis.round())] or leading[:1]
    if len(changing) > 1 or any(axis.round().min() < 0 for axis in changing):
        raise InputError(
            f"{place}: its shapes lie in several slices as well as frames, or before the first. "
            "Keep those of one slice, or convert the layer to labels and save that as TIFF."
        )
    return changing[0].round() + 1 if changing else np.zeros(rows)


def _is_flat(frames: Array, place: str) -> bool:
    if np.ptp(frames):
        raise InputError(f"{place}: this shape runs through several frames. Remove it.")
    return True


def _polygon(points: Array, kind: str) -> list[Array]:
    """An ellipse is saved as the corners of the rectangle round it."""
    if kind != "ellipse" or len(points) != 4:
        return [points]
    angle = 2 * np.pi * np.arange(_ELLIPSE_POINTS)[:, None] / _ELLIPSE_POINTS
    one, other = (points[1] - points[0]) / 2, (points[3] - points[0]) / 2
    return [points.mean(axis=0) + np.cos(angle) * one + np.sin(angle) * other]
