"""What each format's reader hands on: the frames as stored, and what the file says of them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._frozen import Array, FrozenDict


class Shape(NamedTuple):
    """A membrane in the file's own coordinates."""

    points: Array
    fields: Mapping[str, Array] = FrozenDict()
    faces: NDArray[np.integer] | None = None


class Entry(NamedTuple):
    """A frame that is loaded only if it is chosen. `load` gives None if the cell is not in it.

    `number` counts from 1. `time` is None where the file only counts frames.
    """

    source: str
    number: int
    load: Callable[[], Shape | None]
    time: float | None = None


@dataclass(frozen=True)
class Scale:
    """What a file says of one axis, length or time.

    `step` is the size of a pixel or a frame in `unit`. `counted` tells whether the file's numbers
    count pixels or frames (True), are in `unit` already (False), or could be either (None).
    """

    step: float | None = None
    unit: str | None = None
    counted: bool | None = None


@dataclass
class Recording:
    """One cell's entries, in order of time. Loading an entry may add to the notices.

    `voxel_depth` and `cortex_width` are in pixels. `numbered` is False where the entries' numbers
    only give their order, and need not be those of the movie.
    """

    entries: list[Entry]
    files: list[Path]
    length: Scale = Scale()
    time: Scale = Scale(counted=True)
    voxel_depth: float | None = None
    cortex_width: float | None = None
    numbered: bool = True
    notices: list[str] = field(default_factory=list)


def without_repeated_start(shape: Shape) -> Shape:
    """Many programs close an outline by giving its first point again."""
    points = shape.points
    if points.shape[1] != 2 or len(points) < 2 or (points[0] != points[-1]).any():
        return shape
    return Shape(points[:-1], {name: values[:-1] for name, values in shape.fields.items()})


def listed(items: Iterable[object], most: int = 8) -> str:
    """The first few items, for a message."""
    names = [str(item) for item in items]
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
