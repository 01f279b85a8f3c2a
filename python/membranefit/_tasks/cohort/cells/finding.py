"""From the `cells` of a job to a list of cells: patterns, sheets and files with labels."""

import os
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from glob import iglob
from pathlib import Path
from typing import Any, NamedTuple

from membranefit._base.errors import InputError
from membranefit._base.notes import Note
from membranefit._data.series import Series
from membranefit._io.cells import cell_labels
from membranefit._io.formats import is_file_a_frame
from membranefit._io.options import DataOptions, local_path
from membranefit._io.paths import is_hidden, kind_of, natural_key
from membranefit._io.recording import readable
from membranefit._jobs.job import CellPaths, Source
from membranefit._tasks.cohort.folder import is_output

from .cell import Cell
from .sheet import Peek, groups_in_table, peek, sheet_cells

Cells = CellPaths | Sequence[Series] | Mapping[str, Series | Sequence[Series]]
_Labels = dict[int | str, str]  # the group of each label in a file
_PER_CELL = {"pixel_size", "cortex_width", "background"}  # options that do not change the labels


class Found(NamedTuple):
    """`files` are those that were named outright, such as sheets."""

    cells: list[Cell]
    files: list[Path]
    notices: list[str]


def find_cells(given: Cells, options: DataOptions, base: Path) -> Found:
    """Relative paths start from `base`."""
    found = Found([], [], [])
    if not isinstance(given, Mapping):
        found.cells.extend(_listed(given, options, base, found))
    for name, one in given.items() if isinstance(given, Mapping) else ():
        if isinstance(one, Series):
            found.cells.append(Cell(str(name), "", one))
        else:
            some = _listed(one, options, base, found)
            found.cells.extend(Cell(f"{name}/{cell.name}", str(name), cell.source) for cell in some)
    found.cells[:] = [replace(cell, name=readable(cell.name)) for cell in found.cells]
    _check(found.cells, found.notices)
    return found


def _listed(given: object, options: DataOptions, base: Path, found: Found) -> list[Cell]:
    paths: Sequence[Any] = given if isinstance(given, list | tuple) else [given]
    if paths and all(isinstance(one, Series) for one in paths):
        return [Cell(str(number), "", one) for number, one in enumerate(paths, start=1)]
    if not all(isinstance(path, str | os.PathLike) and str(path) for path in paths):
        raise InputError(
            'cells must be a pattern such as "cells/*.csv", a file, a list of those, or a table '
            f"with those of each group, not {given!r:.80}."
        )
    cells: list[Cell] = []
    for typed in map(local_path, paths):
        if (file := base / typed).is_file() or kind_of(file) == ".zarr":
            name = typed.with_suffix("").as_posix() if len(paths) > 1 else None
            cells += _in_named_file(file, name, options, found.notices)
            found.files.append(file)
            continue
        root, matches = _matches(file)
        if _are_frames(file, options):
            name = _way_to(root, base).as_posix() if paths[1:] else root.absolute().name
            cell = Cell(name, "", Source(file, options))
            cells += _split(cell, _labels(Source(file, options)), alone=len(paths) == 1)
            continue
        prefix = _way_to(root, base) if len(paths) > 1 else Path()
        for match in matches:
            stem = match.with_suffix("") if (root / match).is_file() else match
            source = Source(root / match, options)
            cell = Cell((prefix / stem).as_posix(), "", source)
            cells += _split(cell, _labels_if_readable(source))
    return cells


def _way_to(folder: Path, base: Path) -> Path:
    try:
        return Path(os.path.relpath(folder, base))
    except ValueError:  # no way leads to another drive
        return folder


def _in_named_file(
    file: Path, name: str | None, options: DataOptions, notices: list[str]
) -> Iterator[Cell]:
    """A row of a sheet that has the name of a cell in its file stands for that cell alone."""
    if peek(file, options) is not Peek.LIST_OF_CELLS:
        cell = Cell(name or file.stem, "", Source(file, options))
        yield from _split(cell, _labels(Source(file, options)), alone=name is None)
        return
    known: dict[tuple[Path, str], _Labels] = {}
    for cell, source in sheet_cells(file, options, notices):
        key = source.path, repr(source.options.model_dump(exclude=_PER_CELL))
        labels = known[key] = known[key] if key in known else _labels_if_readable(source)
        own = {label: group for label, group in labels.items() if str(label) == cell.name}
        yield from _split(cell, own or labels, alone=bool(own))


def _matches(pattern: Path) -> tuple[Path, list[Path]]:
    """The part of a pattern that is a folder, and what matches the rest, in natural order."""
    root = next(path for path in (pattern, *pattern.parents) if os.path.isdir(path))  # noqa: PTH112
    rest = "*" if root == pattern else os.path.relpath(pattern, root)
    names = iglob(rest, root_dir=root, recursive=True)  # noqa: PTH207
    found = [name for name in names if not is_hidden(name) and not is_output(root / name)]
    if not found:
        what = "no file matches this pattern" if re.search(r"[*?[]", rest) else "it does not exist"
        raise InputError(f"cells: {pattern}: {what}.")
    return root, sorted(map(Path, found), key=lambda path: natural_key(path.as_posix()))


def _are_frames(path: Path, options: DataOptions) -> bool:
    """Images of one frame each are no cells, but the movie whose cells are meant."""
    try:
        return is_file_a_frame(path, options)
    except InputError:  # each file will meet the fault for itself
        return False


def _labels(source: Source) -> _Labels:
    """Empty where there is nothing to tell apart."""
    kind = peek(source.path, source.options)
    if kind is Peek.ONE_CELL or source.options.label is not None:
        return {}
    labels = cell_labels(source.path, **dict(source.options))
    groups = groups_in_table(source.path, source.options) if kind is Peek.CELLS_IN_GROUPS else {}
    return {label: groups.get(str(label), "") for label in labels if groups or labels[1:]}


def _labels_if_readable(source: Source) -> _Labels:
    try:
        return _labels(source)
    except InputError:  # the file will be listed among the failed cells
        return {}


def _split(cell: Cell, labels: _Labels, *, alone: bool = False) -> list[Cell]:
    """A cell for each label. If the file is `alone`, the labels are names enough."""
    source = cell.source
    if not (labels and isinstance(source, Source)):
        return [cell]
    return [
        Cell(
            str(label) if alone else f"{cell.name}/{label}",
            cell.group or group,
            replace(source, options=source.options.model_copy(update={"label": label})),
        )
        for label, group in labels.items()
    ]


def _check(cells: list[Cell], notices: list[str]) -> None:
    if not cells:
        raise InputError("cells: there are none.")
    names: dict[str, Cell] = {}
    sources: dict[object, Cell] = {}
    for cell in cells:
        if (other := names.setdefault(cell.name.casefold(), cell)) is not cell:
            places = [
                str(one.source.path) for one in (other, cell) if isinstance(one.source, Source)
            ]
            raise InputError(
                f"cells: two are named {cell.name!r} ({' and '.join(places) or 'ignoring case'}). "
                "Narrow the pattern, or give each its own name in a sheet's column `cell`."
            )
        if isinstance(source := cell.source, Source):
            key = os.path.realpath(source.path), repr(source.options)
            if (other := sources.setdefault(key, cell)) is not cell:
                raise InputError(
                    f"cells: {other.name!r} and {cell.name!r} are both {source.path}. A cell can "
                    "count only once."
                )
    spellings: dict[str, str] = {}
    for group in dict.fromkeys(cell.group for cell in cells):
        plain = re.sub(r"[\s._]", "", unicodedata.normalize("NFKC", group)).casefold()
        if (first := spellings.setdefault(plain, group)) != group:
            body = f"{first!r} and {group!r} count as two groups. Spell them alike if one."
            notices.append(Note("groups-alike", body))
