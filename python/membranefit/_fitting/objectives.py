"""The measures of how far a simulated frame is from an observed one."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Protocol

import numpy as np

from .. import _core
from .._errors import InputError
from .._forward.solver import Sets
from .._frozen import Array
from .._geometry.membranes import as_membrane, without_gaps
from .._series import Frame
from .legs import Leg
from .options import FitOptions


class Comparison(Protocol):
    """One observed frame, ready for any number of simulations."""

    sizes: tuple[int, int]

    def residuals(self, simulated: Sets) -> tuple[Array, Array]:
        """Those of position and those of concentration, with a row for each parameter set."""


class Pointwise:
    """For each observed point, its distance to the membrane and the difference of each field."""

    def __init__(self, observed: _core.Membrane, scales: Array) -> None:
        self._observed, self._scales = observed, scales
        self._given = ~np.isnan(observed.fields)
        self.sizes = len(observed.points), int(self._given.sum())

    def residuals(self, simulated: Sets) -> tuple[Array, Array]:
        table = _core.pointwise(simulated, self._observed) / self._scales
        return table[:, :, 0], table[:, :, 1:][:, self._given]


class Folded:
    """The paper's objectives, which fold a frame into one residual of each kind."""

    def __init__(self, kernel: "_core.Sharp | _core.PhaseField", has_fields: bool) -> None:
        self._kernel = kernel
        self.sizes = 1, int(has_fields)

    def residuals(self, simulated: Sets) -> tuple[Array, Array]:
        table = self._kernel.compare(simulated)
        return table[:, :1], table[:, 1 : 1 + self.sizes[1]]


def comparisons(
    legs: Sequence[Leg], fields: Sequence[str], options: FitOptions
) -> list[Comparison]:
    """One for each frame after the first."""
    frames = [frame for leg in legs for frame in leg.frames]
    if options.epsilon is not None and options.objective != "phase-field":
        raise InputError('fit.epsilon has a meaning only with objective = "phase-field".')
    if options.objective == "pointwise":
        scales = _changes([legs[0].start, *frames], fields)
        return [Pointwise(as_membrane(frame, fields), scales) for frame in frames]
    return [_folded(frame, fields, options) for frame in frames]


def _folded(frame: Frame, fields: Sequence[str], options: FitOptions) -> Folded:
    observed = as_membrane(frame, fields)
    has_fields = not np.isnan(observed.fields).all()
    if options.objective == "sharp":
        return Folded(_core.Sharp(observed), has_fields)
    if not len(observed.cells):
        raise InputError(
            f"{frame.place}: the phase-field objective needs a closed mesh, and this is a point "
            'cloud. Give meshes, or use objective = "pointwise" or "sharp".'
        )
    try:
        kernel = _core.PhaseField(as_membrane(without_gaps(frame), fields), options.epsilon or 0.5)
    except ValueError as error:
        raise InputError(f"{frame.place}: fit.epsilon: {error}.") from None
    return Folded(kernel, has_fields)


def _changes(frames: Sequence[Frame], fields: Sequence[str]) -> Array:
    """The root mean square change of the position and of each field from one frame to the next."""
    membranes = [as_membrane(without_gaps(frame), fields) for frame in frames]
    changes = []
    for before, after in pairwise(membranes):
        search = _core.ClosestPoints(before)
        distance = search.find(after.points)[2]
        changes.append(np.column_stack([distance, after.fields - search.fields_at(after.points)]))
    table = np.ma.masked_invalid(np.concatenate(changes))
    rms = np.sqrt((table**2).mean(axis=0).filled(0))
    return np.where(rms > 0, rms, 1.0)
