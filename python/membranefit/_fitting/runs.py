"""The runs of the solver that give a simulated membrane for each observed frame."""

import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, partial

from .._errors import InputError
from .._forward.solver import Sets, Solver
from .._forward.threads import Share, share_out
from .._forward.time_step import check_steps, default_dt
from .._frozen import Array
from .._geometry.roughness import Roughness
from .._geometry.start import Shape, default_vertices, prepare
from .._series import Frame, Series
from .options import Settings


@dataclass(frozen=True)
class Leg:
    """One run: from a prepared start to the observed frames that it is compared with."""

    source: Frame | Shape  # what the start was prepared from
    start: Frame
    frames: list[Frame]
    roughness: Roughness | None  # of the frame that the start was made from, if that is noisy

    @property
    def times(self) -> list[float]:
        return [frame.time for frame in (self.start, *self.frames)]


class Runs:
    """A series cut into legs, at one resolution. `values` is the set that decides the default dt.

    `notices` say what was mended in the starts.
    """

    def __init__(self, solver: Solver, data: Series, settings: Settings, values: Array) -> None:
        self.solver = solver
        self.vertices = settings.solver.vertices or _default_vertices(data, settings)
        self.legs, self.notices = _cut(data, settings, self.vertices, solver.law.fields)
        first, times = self.legs[0].start, data.times.tolist()
        solver.check_start(first)
        self.dt = settings.solver.dt or default_dt(solver, first, values, times, data.frames)
        check_steps(times, self.dt)
        self._volume = first.volume  # Vol(0), whatever the restarts
        self._threads = settings.fit.threads

    def simulate(self, sets: Array) -> list[Sets]:
        """For each frame after the first."""
        chains = share_out(partial(self._run, sets), self._chains(), self._threads)
        return [frame for chain in chains for frame in chain]

    def at_resolution(self, dt: float, vertices: int) -> "Runs":
        check_steps([self.legs[0].start.time, self.legs[-1].frames[-1].time], dt)
        other = copy(self)
        vars(other).pop("shaken", None)
        other.dt, other.vertices = dt, vertices
        if vertices != self.vertices:
            other.legs = [
                replace(leg, start=prepare(leg.source, vertices, leg.start.time)[0])
                for leg in self.legs
            ]
        return other

    def start_noise(self, field: str | None) -> float:
        """Its root mean square over the restarts, in a field or else in the position."""
        levels = [leg.roughness.levels.get(field, 0) if leg.roughness else 0 for leg in self.legs]
        return math.sqrt(sum(level**2 for level in levels) / len(levels)) if len(levels) > 1 else 0

    @cached_property
    def shaken(self) -> list["Runs"]:
        """These runs with as much noise again added to their starts, and with it subtracted."""
        pair = [copy(self), copy(self)]
        for runs, sign in zip(pair, (1, -1), strict=True):
            runs.legs = [self._shake(leg, sign, seed) for seed, leg in enumerate(self.legs)]
        return pair

    def with_volume_error(self) -> "Runs | None":
        """With Vol(0) larger by the standard deviation that noise gives it, if that matters."""
        rough = self.legs[0].roughness
        if not (rough and rough.volume_error and self.solver.law.model.volume_penalty):
            return None
        other = copy(self)
        other._volume += rough.volume_error
        return other

    def _shake(self, leg: Leg, sign: int, seed: int) -> Leg:
        if leg.roughness:
            with suppress(InputError):
                frame = leg.roughness.filtered(sign, seed)
                return replace(leg, start=prepare(frame, self.vertices, frame.time)[0])
        return leg

    def _chains(self) -> list[list[Leg]]:
        """A leg whose start lacks a species waits for the leg before. Others are independent."""
        chains: list[list[Leg]] = []
        for leg in self.legs:
            if not chains or not self.solver.missing(leg.start):
                chains.append([])
            chains[-1].append(leg)
        return chains

    def _run(self, sets: Array, chain: list[Leg], share: Share) -> list[Sets]:
        frames: list[Sets] = []
        for leg in chain:
            start = self.solver.start(leg.start, sets, frames[-1] if frames else None)
            frames += self.solver.run(start, sets, leg.times, self.dt, self._volume, share)
        return frames


def _default_vertices(data: Series, settings: Settings) -> int:
    """Noisy points lie about the curve, and a polygon inside it. With restarts that gap comes back
    in each run and reads as less tension, so there are twice the vertices to make it a quarter."""
    vertices = default_vertices(settings.start or data[0], data.frames)
    every = settings.fit.restart_every or len(data)
    restarts = data.dimension == 2 and every < len(data) - 1
    return 2 * vertices if restarts and Roughness(data[every], ()).relative > 0.12 else vertices


def _cut(
    data: Series, settings: Settings, vertices: int, fields: Sequence[str | None]
) -> tuple[list[Leg], list[str]]:
    every = settings.fit.restart_every or len(data)
    legs: list[Leg] = []
    mended_in = defaultdict(list)
    for index in range(0, len(data) - 1, every):
        frame, shape = data[index], None if index else settings.start
        # A single run keeps the roughness of its fields, which may be the seed of a pattern.
        rough = None if shape else Roughness(frame, fields if every < len(data) - 1 else ())
        try:
            source = rough.filtered() if rough else shape or frame
            start, mended = prepare(source, vertices, frame.time)
            legs.append(Leg(source, start, [], rough if rough and rough.levels else None))
        except InputError:
            if not legs or settings.fit.loss != "robust":
                raise
            rough, mended = None, ["no run can start there, so the run before goes on"]
        legs[-1].frames.extend(data.frames[index + 1 : index + 1 + every])
        noisy = [
            "the position" if name is None else repr(name)
            for name in (rough.levels if rough else ())
        ]
        for what in (
            *(f"noise in {name} was filtered out of the start" for name in noisy),
            *mended,
        ):
            mended_in[what].append(frame.place)
    notices = [
        f"{first}{f' and {len(others)} more' if others else ''}: {what}."
        for what, (first, *others) in mended_in.items()
    ]
    return legs, notices
