"""The runs of the solver that give a simulated membrane for each observed frame."""

from collections import defaultdict
from dataclasses import dataclass
from functools import partial

from .._errors import InputError
from .._forward.solver import Sets, Solver
from .._forward.threads import Share, share_out
from .._forward.time_step import check_steps, default_dt
from .._frozen import Array
from .._geometry.start import default_vertices, prepare
from .._series import Frame, Series
from .options import Settings


@dataclass(frozen=True)
class Leg:
    """One run: from a prepared start to the observed frames that it is compared with."""

    start: Frame
    frames: list[Frame]

    @property
    def times(self) -> list[float]:
        return [frame.time for frame in (self.start, *self.frames)]


class Runs:
    """A series cut into legs, at one resolution. `values` is the set that decides the default dt.

    `notices` say what was mended in the starts.
    """

    def __init__(self, solver: Solver, data: Series, settings: Settings, values: Array) -> None:
        self.solver = solver
        self.vertices = settings.solver.vertices or default_vertices(
            settings.start or data[0], data.frames
        )
        self.legs, self.notices = _cut(data, settings, self.vertices)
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


def _cut(data: Series, settings: Settings, vertices: int) -> tuple[list[Leg], list[str]]:
    every = settings.fit.restart_every or len(data)
    legs: list[Leg] = []
    mended_in = defaultdict(list)
    for index in range(0, len(data) - 1, every):
        frame = data[index]
        given = settings.start if settings.start and index == 0 else frame
        try:
            start, mended = prepare(given, vertices, frame.time)
            legs.append(Leg(start, []))
        except InputError:
            if not legs or settings.fit.loss != "robust":
                raise
            mended = ["no run can start there, so the run before goes on"]
        legs[-1].frames.extend(data.frames[index + 1 : index + 1 + every])
        for what in mended:
            mended_in[what].append(frame.place)
    notices = [
        f"{first}{f' and {len(others)} more' if others else ''}: {what}."
        for what, (first, *others) in mended_in.items()
    ]
    return legs, notices
