"""How a series is cut into runs of the solver."""

from collections import defaultdict
from dataclasses import dataclass

from .._geometry.start import Shape, prepare
from .._series import Frame, Series


@dataclass(frozen=True)
class Leg:
    """One run: from a prepared start to the observed frames that it is compared with."""

    start: Frame
    frames: tuple[Frame, ...]
    first: int  # the index of frames[0] among all compared frames

    @property
    def times(self) -> list[float]:
        return [frame.time for frame in (self.start, *self.frames)]


def cut(
    data: Series, shape: Shape | None, restart_every: int | None, vertices: int
) -> tuple[list[Leg], list[str]]:
    """The legs, and notices of what was mended in their starts."""
    every = restart_every or len(data)
    legs = []
    mended_in = defaultdict(list)
    for index in range(0, len(data) - 1, every):
        frame = data[index]
        start, mended = prepare(shape if shape and index == 0 else frame, vertices, frame.time)
        legs.append(Leg(start, tuple(data.frames[index + 1 : index + 1 + every]), index))
        for what in mended:
            mended_in[what].append(frame.place)
    notices = [
        f"{first}{f' and {len(others)} more' if others else ''}: {what}."
        for what, (first, *others) in mended_in.items()
    ]
    return legs, notices
