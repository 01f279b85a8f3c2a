"""What the scripts of this folder share: the paper's problems, options, tables and drawing."""

import argparse
import csv
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

import membranefit as mf

OBJECTIVES = ("sharp", "phase-field")
KERATOCYTE = mf.Model(preset="keratocyte")
ESTIMATES_ONLY = {"uncertainty": False, "check_resolution": False}
DIFFERENCE_STEP = 5e-3  # Table 1. With it, sharp sees past the jumps where nearest points change.
CURVE_MESH = {"dt": 0.01, "vertices": 128}
CURVE_STARTS = {"kp2": 0.0375, "gamma": 25, "k_b": 0.0115}


def options(description: str, out: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--out", type=Path, default=Path(out), help="the folder for the results")
    parser.add_argument("--quick", action="store_true", help="a small version, for a first look")
    return parser


def curves() -> mf.Series:
    """The observations of section 5.1."""
    return mf.simulate(KERATOCYTE, "circle", times=range(11), **CURVE_MESH)


def free(starts: Mapping[str, float]) -> dict[str, mf.Free]:
    """Each between 0 and three times its true value."""
    return {
        name: mf.Free(x, min=0, max=3 * KERATOCYTE.defaults[name]) for name, x in starts.items()
    }


def percent_error(result: mf.Result, name: str) -> float:
    return 100 * abs(result[name].value / KERATOCYTE.defaults[name] - 1)


def error_rows(results: Mapping[str, mf.Result], names: Sequence[str]) -> list[dict[str, Any]]:
    return [
        {
            "objective": objective,
            "parameter": name,
            "truth": KERATOCYTE.defaults[name],
            "estimate": result[name].value,
            "error %": percent_error(result, name),
            "iterations": result.iterations,
            "CPU seconds": result.seconds["cpu"],
            "converged": result.converged,
        }
        for objective, result in results.items()
        for name in names
    ]


def write(rows: Sequence[Mapping[str, Any]], path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


def report(rows: Sequence[Mapping[str, Any]], path: Path) -> None:
    """Print a table, and write it with its numbers in full."""
    write(rows, path)
    lines = [list(rows[0])]
    lines += [
        [f"{x:.4g}" if isinstance(x, float) else str(x) for x in row.values()] for row in rows
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(text.ljust(width) for text, width in zip(line, widths, strict=True)))


def panels(rows: int, columns: int, size: tuple[float, float], **more: Any) -> tuple[Figure, Any]:
    """`size` is that of one panel, in inches."""
    figure = Figure((size[0] * columns + 0.9, size[1] * rows + 0.4), dpi=80, layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **more)


def colour_range(frames: Sequence[mf.Frame], field: str) -> Normalize:
    values = np.concatenate([frame.fields.get(field, []) for frame in frames])
    return Normalize(np.nanmin(values), np.nanmax(values))


def draw_curve(axes: Any, frame: mf.Frame, field: str, scale: Normalize, width: float = 3) -> Any:
    edges = np.stack([frame.points, np.roll(frame.points, -1, axis=0)], axis=1)
    lines = LineCollection(edges, array=frame.fields.get(field), norm=scale, linewidths=width)
    axes.add_collection(lines)
    axes.autoscale()
    axes.set_aspect("equal")
    return lines


def draw_phase_fields(frames: Mapping[str, mf.Frame], reach: float) -> Figure:
    """A column for each frame, under its title. A row for the position and for each species."""
    axis = np.linspace(-reach, reach, 160)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1)
    pictures = [mf.phase_field(frame, grid, epsilon=0.5) for frame in frames.values()]
    pictures = [{"position": position, **fields} for position, fields in pictures]
    figure, table = panels(3, len(frames), (2.1, 1.9), sharex=True, sharey=True)
    for row, name in zip(table, pictures[0], strict=True):
        values = [picture[name] for picture in pictures]
        style = {"vmin": np.min(values), "vmax": np.max(values), "extent": [-reach, reach] * 2}
        for axes, image in zip(row, values, strict=True):
            shown = axes.imshow(image, origin="lower", **style)
        figure.colorbar(shown, ax=row, label=name)
    for axes, title in zip(table[0], frames, strict=True):
        axes.set_title(title)
    return figure
