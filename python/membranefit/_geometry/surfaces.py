"""From a mesh as it was observed to an even triangulation that can start a run."""

from functools import lru_cache

import numpy as np

from .. import _core
from .._errors import InputError, position
from .._frozen import Array, Indices
from .._series import Frame, cells_of
from .membranes import as_membrane, reshaped


@lru_cache(maxsize=4)
def sphere(vertices: int) -> Frame:
    """The unit sphere: the refined octahedron if one has this many vertices, or an even mesh."""
    points = np.vstack([np.eye(3), -np.eye(3)])
    faces = np.array([(0, 1, 2), (1, 3, 2), (3, 4, 2), (4, 0, 2)])
    faces = np.vstack([faces, np.where(faces == 2, 5, faces)[:, ::-1]])
    while len(points) < vertices:
        sides = np.sort(np.stack([faces, np.roll(faces, -1, axis=1)], axis=2).reshape(-1, 2))
        keys, edge = np.unique(sides @ [len(points), 1], return_inverse=True)
        (a, b, c), (ab, bc, ca) = faces.T, len(points) + edge.reshape(-1, 3).T
        points = np.vstack(
            [points, _unit(points[keys // len(points)] + points[keys % len(points)])]
        )
        faces = np.hstack([(a, ab, ca), (b, bc, ab), (c, ca, bc), (ab, bc, ca)]).T
    octahedron = Frame(0, points, faces=faces)
    if len(points) == vertices:
        return octahedron
    even = _core.resample(as_membrane(octahedron), vertices)
    return Frame(0, _unit(even.points), faces=even.cells)


def prepare_surface(frame: Frame, vertices: int) -> tuple[Frame, list[str]]:
    """A closed surface of even triangles that faces outwards, and what had to be mended.

    The frame's fields have no gaps. One that is such a surface already is left as it is.
    """
    from .surfaces_mending import cannot_start, mended_surface

    if frame.faces is None:
        raise InputError(
            f"{frame.place}: a run cannot start from a point cloud. Give this frame as a mesh of "
            'triangles, or start from a shape with start.shape = "sphere".'
        )
    surface, mended = mended_surface(frame, frame.faces)
    if _is_rough(surface):
        surface = _smoothed(surface)
        mended.append("a staircase or jagged surface was smoothed")
    even = surface if len(surface.points) == vertices and _is_even(surface) else None
    even = even or _resampled(surface, vertices)
    if (place := _core.find_crossing(as_membrane(even))) is None:
        return even, mended
    if (given := _core.find_crossing(as_membrane(surface))) is not None:
        raise cannot_start(frame, f"the surface runs through itself near {position(given)}")
    raise InputError(
        f"{frame.place}: the surface is too intricate near {position(place)} for {vertices} "
        "vertices. Raise solver.vertices."
    )


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300))


def _sides(surface: Frame) -> Array:
    corners = surface.points[cells_of(surface)]
    return np.roll(corners, -1, axis=1) - corners


def _is_even(surface: Frame) -> bool:
    """Whether the solver would leave the mesh alone."""
    sides = _sides(surface)
    lengths = np.linalg.norm(sides, axis=2)
    cosines = -(_unit(sides) * np.roll(_unit(sides), 1, axis=1)).sum(axis=2)
    angles = np.degrees(np.arccos(cosines.clip(-1, 1)))
    spread = lengths.min() > 0.45 * lengths.mean() and lengths.max() < 1.7 * lengths.mean()
    return bool(spread and angles.min() > 22 and angles.max() < 120)


def _resampled(surface: Frame, vertices: int) -> Frame:
    even = _core.resample(as_membrane(surface, list(surface.fields)), vertices)
    fields = dict(zip(surface.fields, even.fields.T, strict=True))
    return reshaped(surface, even.points, fields, even.cells)


def _neighbour_mean(values: Array, faces: Indices) -> Array:
    start, end = faces.ravel(), np.roll(faces, -1, axis=1).ravel()
    sums = np.column_stack([np.bincount(start, column[end]) for column in values.T])
    return np.asarray(sums / np.bincount(start)[:, None])


def _is_rough(surface: Frame) -> bool:
    """Whether sharp ridges and sharp valleys both run all over the surface."""
    faces, sides = cells_of(surface).astype(np.int64), _sides(surface)
    normals = np.repeat(_unit(np.cross(sides[:, 0], sides[:, 1])), 3, axis=0)
    start, end = faces.ravel(), np.roll(faces, -1, axis=1).ravel()
    order = np.argsort(np.minimum(start, end) * len(surface.points) + np.maximum(start, end))
    one, other = order[::2], order[1::2]
    sines = (np.cross(normals[one], normals[other]) * _unit(sides.reshape(-1, 3)[one])).sum(axis=1)
    turns = np.degrees(np.arctan2(sines, (normals[one] * normals[other]).sum(axis=1)))
    return bool(min((turns > 30).sum(), (turns < -30).sum()) >= max(24, 0.04 * len(turns)))


def _smoothed(surface: Frame) -> Frame:
    """Filtered over about two edges, by a filter that spares smooth shapes."""
    faces = cells_of(surface)

    def blurred(points: Array) -> Array:
        for _ in range(12):
            points = (points + _neighbour_mean(points, faces)) / 2
        return points

    once = blurred(surface.points)
    return reshaped(surface, once + blurred(surface.points - once), dict(surface.fields), faces)
