"""Which reader takes which files. A reader's libraries are imported when it is chosen."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from .._errors import InputError
from .meshes.series import PARSERS, collection, mesh_a_frame
from .options import DataOptions
from .paths import Paths, find_files
from .recording import OneCell, Source, listed
from .sheets import TEXT_SUFFIXES, WORKBOOK_SUFFIXES
from .tables import Table, table_a_frame

_Opener = Callable[[list[Path], DataOptions, ExitStack], Source]


def open_source(path: Paths, options: DataOptions, opened: ExitStack) -> Source:
    """Files that are read bit by bit stay open until `opened` ends."""
    files = find_files(path, _OPENERS)
    if (opener := _OPENERS.get(files[0].suffix.lower())) is None:
        raise InputError(
            f"{files[0].name}: the suffix does not tell a format that can be read. These do: "
            f"{' '.join(_OPENERS)}."
        )
    return opener(files, options, opened)


def _tables(files: list[Path], options: DataOptions, _: ExitStack) -> Source:
    return Table(files[0], options) if len(files) == 1 else OneCell(table_a_frame(files, options))


def _meshes(files: list[Path], *_: object) -> Source:
    return OneCell(mesh_a_frame(files))


def _collection(files: list[Path], *_: object) -> Source:
    return OneCell(collection(_single(files)))


def _single(files: list[Path]) -> Path:
    if len(files) > 1:
        raise InputError(
            f"Each of {listed((file.name for file in files), 3)} is a whole series. Name one "
            "file, or give many cells as `cells`."
        )
    return files[0]


_OPENERS: dict[str, _Opener] = {
    **dict.fromkeys((*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES), _tables),
    **dict.fromkeys(PARSERS, _meshes),
    ".pvd": _collection,
}
