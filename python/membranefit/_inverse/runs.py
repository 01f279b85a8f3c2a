"""The runs of the solver that give a simulated membrane for each observed frame."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from membranefit import _core
from membranefit._base.frozen import Array, Flags, Indices
from membranefit._base.notes import Note
from membranefit._data.series import Frame, Series
from membranefit._forward.course import Course, Start
from membranefit._forward.solver import Solver, Stepping
from membranefit._forward.time_step import check_steps, choose_stepping

from .options import Settings
from .segments import Segment, cut, has_restarts, prepared_again, vertices_for

_SAMPLE = 50  # segments, at least, that stand for a long series


@dataclass(frozen=True, eq=False, kw_only=True)
class Runs:
    """A series cut into segments, at one resolution: multiple shooting, where there are several."""

    solver: Solver
    segments: Sequence[Segment]
    stepping: Stepping
    vertices: int
    volume: float  # Vol(0), whatever the restarts
    settle: bool
    threads: int | None
    filtered: Sequence[str | None]  # the fields whose noise is taken out of the starts
    notes: Sequence[Note]  # on what was mended in the starts

    @classmethod
    def of(cls, solver: Solver, data: Series, settings: Settings, values: Array) -> "Runs":
        """`values` is the parameter set that decides the default steps."""
        # A single run keeps the roughness of its fields, which may be the seed of a pattern.
        filtered = solver.law.fields if has_restarts(data, settings) else ()
        vertices, given = vertices_for(data, settings), settings.solver
        segments, notes = cut(data, settings, vertices, filtered)
        first, times = segments[0].start, data.times.tolist()
        solver.check_start(first)
        return cls(
            solver=solver,
            segments=segments,
            stepping=choose_stepping(
                solver, first, values, times, data.frames, given.dt, given.tolerance
            ),
            vertices=vertices,
            volume=first.volume,
            settle=bool(settings.fit.settle),
            threads=settings.fit.threads,
            filtered=filtered,
            notes=notes,
        )

    @property
    def restarts(self) -> bool:
        return len(self.segments) > 1

    @cached_property
    def run_of_frame(self) -> Indices:
        """The segment that leads to each frame after the first."""
        sizes = [len(one.frames) for one in self.segments]
        return np.arange(len(sizes), dtype=np.int32).repeat(sizes)

    def simulate(
        self, sets: Array, fields: Sequence[str], firsts: Sequence[Frame] = ()
    ) -> _core.Trajectory:
        """The membranes that are seen have these fields.

        `firsts` gives each set a first start of its own, on the mesh of the usual one.
        """
        course = self._course_from(firsts) if firsts else self._course
        if self.settle and self.solver.law.state:
            states = list(self.solver.settle(self.segments[0].start, sets))
            for k, first in enumerate(firsts):
                states[k] = _core.Membrane(first.points, states[k].cells, states[k].fields)
            course = self._course_from(states)
        return self.solver.evolve(course, sets, self.stepping, self.threads, fields)

    def frames_of(self, run: _core.Trajectory) -> list[Frame]:
        """Of the base set, with all species: the first start, then each frame that is compared."""
        return [self.solver.frame_of(moment) for moment in (run.start, *run.frames)]

    def sample(self) -> "tuple[Runs, Flags] | None":
        """Evenly spread segments and their frames, if there are many and none needs another."""
        stride = sum(bool(one.frames) for one in self.segments) // _SAMPLE
        if stride < 3 or not self._course.independent:
            return None
        segments = self.segments[::stride]
        if self.solver.law.has_memory:  # which is computed from all the starts before
            numbered = enumerate(self.segments)
            segments = [replace(one, frames=[]) if n % stride else one for n, one in numbered]
        return replace(self, segments=segments), self.run_of_frame % stride == 0

    def opening(self) -> "tuple[Runs, Flags] | None":
        """The first third or so of a single run, and its frames. It takes the very same steps."""
        whole = self.segments[0]
        count = max(2, round(0.3 * len(whole.frames)))
        times = whole.times
        if self.restarts or count >= len(whole.frames):
            return None
        if times[count] - times[0] > 0.45 * (times[-1] - times[0]):
            return None
        segments = [replace(whole, frames=whole.frames[:count])]
        return replace(self, segments=segments), np.arange(len(whole.frames)) < count

    def refined(self, level: int) -> "Runs":
        """With the steps and the edges halved so many times, and with the volume of that start."""
        curve, factor = self.segments[0].start.dimension == 2, 2**level
        vertices = self.vertices * factor if curve else (self.vertices - 2) * factor**2 + 2
        finer = self.at_resolution(self.stepping.scaled(1 / factor), vertices)
        return replace(finer, volume=finer.segments[0].start.volume)

    def at_resolution(self, stepping: Stepping, vertices: int) -> "Runs":
        check_steps([self.segments[0].start.time, self.segments[-1].times[-1]], stepping.dt)
        same = vertices == self.vertices
        segments = self.segments if same else prepared_again(self.segments, vertices, self.filtered)
        return replace(self, stepping=stepping, vertices=vertices, segments=segments)

    def start_noise(self, field: str | None) -> float:
        """Its root mean square over the restarts, in a field or else in the position."""
        levels = [one.prepared.levels.get(field, 0) for one in self.segments]
        return math.sqrt(sum(level**2 for level in levels) / len(levels)) if len(levels) > 1 else 0

    @cached_property
    def with_added_noise(self) -> list["Runs"]:
        """These runs with as much noise again added to their starts, and with it subtracted."""
        noisier = (prepared_again(self.segments, self.vertices, self.filtered, s) for s in (1, -1))
        return [replace(self, segments=segments) for segments in noisier]

    def with_volume_error(self) -> "Runs | None":
        """With Vol(0) larger by the standard deviation that noise gives it, if that matters."""
        error = self.segments[0].prepared.volume_error
        matters = error and self.solver.law.model.volume_penalty
        return self.with_volume(self.volume + error) if matters else None

    def with_volume(self, volume: float) -> "Runs":
        return replace(self, volume=volume)

    @cached_property
    def _course(self) -> Course:
        return self._course_from(self.segments[0].start)

    def _course_from(self, first: Start) -> Course:
        starts = [first, *(one.start for one in self.segments[1:])]
        return self.solver.course(starts, [one.times for one in self.segments], self.volume)
