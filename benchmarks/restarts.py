"""Fits with restarts, and the verdict on a missing force: figures of docs/uncertainty.md.

python benchmarks/restarts.py [intervals] [one_run] [force] [--runs N]

The restless cells come from reference/restless.py in the folder `shared`, which shares nothing with
the solver.
"""

import runpy
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
from common import SHARED, run_sections
from noisy_cells import jittered, wavering

import membranefit as mf

PLAIN = mf.Model(tension="tension", forcing="c")
DRIVEN = mf.Model(tension="tension", forcing="k*a + c", volume_penalty="penalty", measured=["a"])
QUICK = {"threads": 1, "check_resolution": False}


@cache
def simulator() -> dict[str, Any]:
    return runpy.run_path(str(SHARED / "reference" / "restless.py"))


@cache
def restless(seed: int, force: float) -> mf.Series:
    """Without the outliner's error. A cell that ties itself in a knot gives way to another."""
    given = {"frames": 61, "error": 0, "force": simulator()["FORCE"] | {"size": force}}
    try:
        times, tables = simulator()["cell"](seed, **given)
    except ValueError:
        return restless(seed + 1000, force)
    pairs = zip(times, tables, strict=True)
    return mf.Series([mf.Frame(t, table[:, :2], {"a": table[:, 2]}) for t, table in pairs])


def outlined(seed: int, force: float) -> mf.Series:
    """With that simulator's error of 0.04 µm, smooth over 0.4 µm. There are four calm cells."""
    return wavering(restless(seed if force else seed % 4, force), seed, 0.04, 0.4)


def fit(model: mf.Model, data: mf.Series, truth: Mapping[str, float], **more: Any) -> mf.Result:
    free = {p: mf.Free(0.7 * value, min=0 if value > 0 else -np.inf) for p, value in truth.items()}
    return mf.fit(model, data, free, **more)


def needs_force(result: mf.Result) -> bool:
    return any(one.kind == "needs-random-force" for one in result.verdicts)


def _summarise(name: str, results: list[mf.Result], truth: Mapping[str, float]) -> None:
    print(f"{name}: {sum(map(needs_force, results))} of {len(results)} ask for a random force")
    for p, true in truth.items():
        errors = np.array([one[p].value - true for one in results])
        stderr = np.mean([one[p].stderr for one in results])
        held = np.mean([one[p].interval[0] <= true <= one[p].interval[1] for one in results])
        print(
            f"  {p:<8} bias {100 * errors.mean() / true:+6.1f} %, standard error over spread "
            f"{stderr / errors.std(ddof=1):.2f}, held {100 * held:.0f} %",
            flush=True,
        )


def intervals(runs: int, restart_every: int | None = 1) -> None:
    given = {"restart_every": restart_every, "threads": 1}
    angle = np.arange(128) * 2 * np.pi / 128
    ring = np.column_stack([np.cos(angle), np.sin(angle)])
    lobes = (1 + 0.2 * np.cos(3 * angle) + 0.1 * np.sin(5 * angle))[:, None]
    for name, points, truth in (
        ("Ellipse", ring * [1.5, 1], {"tension": 0.02, "c": 0.05}),
        ("Lobed cell", ring * lobes, {"tension": 0.005, "c": 0.03}),
    ):
        cell = mf.simulate(PLAIN, mf.Frame(0, points), truth, range(11), dt=0.02, vertices=512)
        cell = mf.Series([mf.Frame(one.time, one.points[::4]) for one in cell])
        data = (jittered(cell, seed) for seed in range(runs))
        results = [fit(PLAIN, one, truth, **given) for one in data]
        _summarise(f"{name}, independent noise", results, truth)
    truth = simulator()["TRUTH"]
    data = (wavering(restless(0, 0), seed, 0.04, 0.4) for seed in range(runs))
    results = [fit(DRIVEN, one, truth, **given) for one in data]
    _summarise("Restless cell with no force, smooth noise", results, truth)


def one_run(runs: int) -> None:
    """The same cells with no restarts, so that the first frame's error stays in the model."""
    intervals(runs, restart_every=None)


def force(runs: int) -> None:
    def count(size: float, step: int, every: int | None) -> str:
        found = []
        for seed in range(runs):
            given = QUICK | {"restart_every": every, "uncertainty": False}
            try:
                result = fit(DRIVEN, outlined(seed, size)[::step], simulator()["TRUTH"], **given)
            except mf.MembraneFitError:
                continue
            found.append(needs_force(result))
        return f"{sum(found):3} of {len(found):<3}"

    print("Fits that ask for a random force: with one in the data, and with smooth noise alone")
    for step, every in (1, 1), (4, 1), (1, 5), (1, None):
        name = f"frames.step = {step}, restart_every = {every}"
        print(f"  {name:<40}", count(0.08, step, every), count(0, step, every), flush=True)


if __name__ == "__main__":
    run_sections(__doc__, [intervals, one_run, force], runs=40)
