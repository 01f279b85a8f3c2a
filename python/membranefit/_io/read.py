"""From files to a series."""

from contextlib import ExitStack
from typing import Any

from .._errors import InputError
from .._series import Frame, Series
from .._validation import validated
from .calibration import length_axis, time_axis
from .formats import open_source
from .options import DataOptions
from .paths import Paths
from .recording import Recording


def read(path: Paths, **options: Any) -> Series:
    """Read a series from a file."""
    return read_with(path, validated(DataOptions, options, "read"))


def read_with(path: Paths, options: DataOptions) -> Series:
    """`read`, for options that are checked already."""
    with ExitStack() as opened:
        return series_of(open_source(path, options, opened).recording(options.label), options)


def series_of(recording: Recording, options: DataOptions) -> Series:
    notices = recording.notices
    length = length_axis(recording, options, None, notices)
    time = time_axis(recording, options, None, notices)
    chosen = options.frames
    numbers = range(chosen.first or 1, (chosen.last or 2**31) + 1, chosen.step)
    frames = []
    for entry in recording.entries:
        if entry.number in numbers and (shape := entry.load()):
            moment = time.factor * (entry.number - 1 if entry.time is None else entry.time)
            points = length.factor * shape.points
            frames.append(
                Frame(
                    moment,
                    points,
                    shape.fields,
                    shape.faces,
                    source=entry.source,
                    number=entry.number,
                )
            )
    if not frames:
        raise InputError(f"{recording.files[0].name}: `frames` chooses none of its frames.")
    return Series(
        frames,
        pixel_size=length.step,
        frame_interval=time.step,
        length_unit=length.unit,
        time_unit=time.unit,
        warnings=tuple(notices),
        files=tuple(recording.files),
    )
