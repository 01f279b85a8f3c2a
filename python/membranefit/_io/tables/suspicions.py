"""Signs that a table holds something else than whole outlines."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from membranefit._base.errors import InputError
from membranefit._base.frozen import Array
from membranefit._base.notes import Note

_SUMMARY = re.compile(
    r"(.+ )?(grand |sub)?totals?:?|(sum|mean|average|avg|median|sd|std|stdev|sem|min|max|count|n"
    r"|summe|gesamt|mittelwert|moyenne|somme)[.:]?",
    re.IGNORECASE,
)
_WAY_OUT = "Give the segmentation itself: the masks, the ROIs, or the XML that TrackMate saves."
_FEWEST_POINTS = 6


def is_summary(text: str) -> bool:
    """Whether a cell heads a row of totals or means."""
    return len(text) < 80 and bool(_SUMMARY.fullmatch(text))


def refuse_centres(counts: Sequence[int], place: str) -> None:
    """`counts` are those of the points in each frame."""
    if len(counts) > 1 and (usual := sorted(counts)[len(counts) // 2]) < 3:
        raise InputError(
            f"{place} has {usual} point{'s' * (usual > 1)} a frame, so these are the centres of "
            f"cells and not outlines. {_WAY_OUT}"
        )


def centres(frames: Sequence[Array], place: str) -> Iterator[Note]:
    """A tracker's table has a point for each cell, and those joined in turn make no outline."""
    refuse_centres(list(map(len, frames)), place)
    typical = sorted(frames, key=len)[len(frames) // 2]
    if typical.shape[1] == 2 and (3 <= len(typical) < _FEWEST_POINTS or _is_tangled(typical)):
        body = (
            "The points of a frame are too few or too tangled for an outline: they look like the "
            f"centres of cells, or are out of order. {_WAY_OUT}"
        )
        yield Note("centres", body, place)


def unfinished(frames: Sequence[Array], place: str) -> Iterator[Note]:
    """The last frame of a file that was cut at the end of a line lacks points."""
    *whole, last = frames
    if not whole or len(last) >= len(whole[-1]):
        return
    is_short = len(whole) > 1 and len(set(map(len, whole))) == 1
    if is_short or gapes(last, whole[-1:]):
        body = (
            "The last frame lacks points, so the file may be cut short. Copy it again, or leave "
            "that frame out with `frames`."
        )
        yield Note("cut-short", body, place)


def gapes(outline: Array, others: Sequence[Array]) -> bool:
    """Whether it ends far from where it began, by its own steps and by the others' gaps."""
    if outline.shape[1] != 2 or len(outline) < 3:
        return False
    return _gap(outline) > 3 * max([1, *map(_gap, others)])


def _gap(points: Array) -> float:
    """The edge that closes the outline, over the longest of the others."""
    edges = np.linalg.norm(points - np.roll(points, 1, axis=0), axis=1)
    return float(edges[0] / (edges[1:].max(initial=0) or 1))


def _is_tangled(points: Array) -> bool:
    """Along an outline, even a staircase, few corners turn by more than a right angle."""
    edges = np.roll(points, -1, axis=0) - points
    lengths = np.linalg.norm(edges, axis=1)
    backwards = (edges * np.roll(edges, 1, axis=0)).sum(axis=1) < -0.1 * lengths * np.roll(
        lengths, 1
    )
    is_long = np.median(lengths) > 0.15 * np.ptp(points, axis=0).max()
    return len(points) >= _FEWEST_POINTS and backwards.mean() > 0.3 and bool(is_long)
