"""The observed and the fitted membranes, side by side."""

import numpy as np
from matplotlib.figure import Figure

from .._fitting.result import Result
from .._tables import shown_fields
from .membranes import colour_scale, draw_frame, draw_outline, panels, plain

_MOST_FRAMES = 5
_MOST_FIELDS = 2


def draw_fit(result: Result) -> Figure:
    """A column for each of a few frames. For each field, a row observed and a row fitted."""
    observed, fitted = result.observed, result.fitted
    count = min(_MOST_FRAMES, len(observed) - 1)
    shown = np.linspace(len(observed) - 1, 1, count).round().astype(int)[::-1].tolist()
    frames = [series[i] for series in (observed, fitted) for i in shown]
    every = result.job["fit"].get("restart_every") or len(observed)
    starts = {i: observed[(i - 1) // every * every] if i > every else fitted[0] for i in shown}
    fields: list[str | None] = [*shown_fields(result)[:_MOST_FIELDS]] or [None]

    extent = np.ptp(np.concatenate([frame.points for frame in frames]), axis=0)
    height = 2.6 * (float(np.clip(extent[1] / extent[0], 0.4, 1.3)) if len(extent) == 2 else 0.9)
    size = max(2.6 * count + 1.3, 7.5), (height + 0.15) * 2 * len(fields) + 1
    figure = Figure(figsize=size, dpi=110, layout="constrained")
    grid = panels(figure, 2 * len(fields), count, [*frames, *starts.values()])
    for field, rows in zip(fields, grid.reshape(-1, 2, count), strict=True):
        scale = None if field is None else colour_scale(frames, field)
        for i, (above, below) in zip(shown, rows.T, strict=True):
            draw_frame(above, observed[i], field, scale, dots=True)
            draw_outline(above, fitted[i], color="black", label="fitted")
            has_field = field in fitted.fields
            draw_frame(below, fitted[i], field, scale if has_field else None)
            draw_outline(below, starts[i], color="0.55", linestyle="--", label="start of the run")
        for axes, name in zip(rows[:, 0], ("observed", "fitted"), strict=True):
            axes.annotate(
                name, (0, 0.5), (-40, 0), "axes fraction", "offset points", rotation=90, va="center"
            )
        if field is not None and scale is not None:
            figure.colorbar(scale, ax=rows, label=plain(field), shrink=0.8)

    for i, axes in zip(shown, grid[0], strict=True):
        axes.set_title(plain(f"t = {observed[i].time:g} {observed.time_unit or ''}"), fontsize=10)
    if observed.dimension == 2:
        lines = [grid[0, 0].lines[0], grid[1, 0].lines[0]]
        figure.legend(handles=lines, loc="outside lower center", ncols=2, frameon=False)
    unit = f" {observed.length_unit}" if observed.length_unit else ""
    figure.suptitle(
        plain(
            f"rms distance {result.rms_distance:.3g}{unit}; "
            f"for a still cell {result.rms_distance_still:.3g}{unit}"
        )
    )
    return figure
