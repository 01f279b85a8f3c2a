"""The figures of docs/random-forces.md.

    python benchmarks/random_force.py [curves] [real] [spheres] [bands] [--cells N] [--keep FOLDER]

The curves come from the reference simulator, which takes several seconds a cell: `--keep` stores
them for the next run.
"""

import argparse
import importlib.util
import pickle
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pushed_spheres
from common import SHARED, report
from pushed_curves import FREE, MODEL, pushed_by

import membranefit as mf
from membranefit._geometry.membranes import as_membrane, distances

TRUTHS = [
    {"k": 0.05, "c": -0.01, "tension": 0.2, "penalty": 0.002},
    {"k": 0.08, "c": -0.05, "tension": 0.15, "penalty": 0.004},
    {"k": 0.04, "c": -0.02, "tension": 0.1, "penalty": 0.003},
]
KINDS: dict[str, dict[str, Any]] = {
    "plain": {},
    "burst": {"burst_rate": 0.7},
    "field": {"field_error": 0.5},
    "none": {"force": {"size": 0, "time": 6.0, "length": 1.2}},
}


def restless_cell(kind: str, seed: int, keep: Path | None) -> mf.Series:
    """Where the simulator itself breaks down, the next seed stands in."""
    file = keep and keep / f"{kind}{seed}.pk"
    if file and file.exists():
        times, frames = pickle.loads(file.read_bytes())
    else:
        times, frames = _simulated(kind, seed)
        if file:
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(pickle.dumps((times, frames)))
    return mf.Series(
        [mf.Frame(t, f[:, :2], {"a": f[:, 2]}) for t, f in zip(times, frames, strict=True)]
    )


def _simulated(kind: str, seed: int) -> Any:
    spec = importlib.util.spec_from_file_location("restless", SHARED / "reference/restless.py")
    assert spec
    assert spec.loader
    restless = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(restless)
    for attempt in range(seed, seed + 9000, 1000):
        try:
            with np.errstate(all="ignore"):
                return restless.cell(attempt, truth=TRUTHS[seed % 3], **KINDS[kind])
        except ValueError:
            continue
    raise RuntimeError("the reference simulator keeps breaking down")


def summarise(
    what: str,
    results: Sequence[mf.Result],
    truths: Sequence[Mapping[str, float]],
    names: Sequence[str],
) -> None:
    for name in names:
        pairs = [(one[name], truth[name]) for one, truth in zip(results, truths, strict=True)]
        ratios = np.array([one.value / truth for one, truth in pairs])
        held = sum(
            one.interval[0] <= truth <= one.interval[1] for one, truth in pairs if one.interval
        )
        print(
            f"{what:<22} {name:<8} over truth "
            f"{ratios.mean():.3f} ± {ratios.std(ddof=1):.3f}, held in {held} of {len(pairs)}"
        )
    kinds = [getattr(one, "kind", "") for result in results for one in result.verdicts]
    print(
        f"{'':<22} converged {sum(one.converged for one in results)}; verdicts",
        {k: kinds.count(k) for k in set(kinds)},
        flush=True,
    )


def curves(count: int, keep: Path | None) -> None:
    for kind, step, cells in [
        ("plain", 1, count),
        ("plain", 4, count),
        *((k, 1, count // 6) for k in list(KINDS)[1:]),
    ]:
        results = [
            mf.fit(MODEL, restless_cell(kind, seed, keep)[::step], FREE, threads=1)
            for seed in range(cells)
        ]
        summarise(
            f"{kind}, every {step}",
            results,
            [TRUTHS[seed % 3] for seed in range(cells)],
            ["tension", "k"],
        )


def real_cells() -> dict[str, mf.Series]:
    return {file.name: mf.read(file) for file in sorted(SHARED.glob("data/rac1*/*.mat"))}


def real() -> None:
    model = pushed_by("ch1")
    factors, tensions = [], []
    for name, cell in real_cells().items():
        every, fourth = (
            mf.fit(model, cell[::step], FREE, threads=1, uncertainty=False, check_resolution=False)
            for step in (1, 4)
        )
        pair = every["tension"].value, fourth["tension"].value
        factors.append(max(pair) / max(min(pair), 1e-12))
        tensions += [pair[0]] * (cell.length_unit == "µm")
        parts = [
            len(one.randomness["forces"]) + ("jitter_size" in one.randomness["noise"]["position"])
            for one in (every, fourth)
        ]
        print(
            f"{name:<30} tension {pair[0]:.3f}, {pair[1]:.3f}; parts {parts}; "
            f"converged {every.converged and fourth.converged}",
            flush=True,
        )
    report(
        "Every 4th frame changes the tension by a median factor of",
        float(np.median(factors)),
        "",
        1.25,
    )
    report("Median tension", float(np.median(tensions)), "µm²/s")


def spheres(count: int) -> None:
    cells = (pushed_spheres.pushed_sphere(seed) for seed in range(count))
    results = [mf.fit(pushed_spheres.MODEL, cell, pushed_spheres.FREE, threads=1) for cell in cells]
    summarise(
        "near-spheres",
        results,
        [pushed_spheres.TRUTH | pushed_spheres.FORCE] * count,
        ["tension", *pushed_spheres.FORCE],
    )


def bands(count: int, keep: Path | None) -> None:
    points, wholes = [], []
    for seed in range(count):
        cell, last = restless_cell("plain", seed, keep), 80 + seed % 7 * 10
        later = [cell[last + lead] for lead in (1, 4, 12)]
        ahead = mf.forecast(
            MODEL, cell[: last + 1], TRUTHS[seed % 3], [one.time for one in later], band=0.9
        )
        gaps = [
            distances(seen.points, as_membrane(one)) for seen, one in zip(later, ahead, strict=True)
        ]
        points.append(
            [np.mean(g <= one.fields["band"][0]) for g, one in zip(gaps, ahead, strict=True)]
        )
        wholes.append(
            [g.max() <= one.fields["envelope"][0] for g, one in zip(gaps, ahead, strict=True)]
        )
    print(
        "1, 4 and 12 frames ahead: points in the band",
        np.mean(points, axis=0).round(2),
        "outlines in the envelope",
        np.mean(wholes, axis=0).round(2),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["curves", "real", "spheres", "bands"])
    parser.add_argument("--cells", type=int, default=60)
    parser.add_argument("--keep", type=Path)
    given = parser.parse_args()
    parts = {
        "curves": lambda: curves(given.cells, given.keep),
        "real": real,
        "spheres": lambda: spheres(8),
        "bands": lambda: bands(given.cells // 2, given.keep),
    }
    for part in given.parts:
        parts[part]()
