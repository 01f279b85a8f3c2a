"""Table 4: the errors of 100 fits for each objective, kind of noise and level of noise."""

import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import groupby, product
from typing import Any

import numpy as np
import paper

import membranefit as mf

DISTRIBUTIONS = ("normal", "uniform")
LEVELS = (0.02, 0.05, 0.1, 0.2)
CASE = ("objective", "distribution", "noise")


def one_run(data: mf.Series, case: tuple[str, str, float, int]) -> dict[str, Any]:
    objective, distribution, noise, seed = case
    row = dict(zip((*CASE, "seed"), case, strict=True))
    began, free = time.process_time(), paper.free(paper.CURVE_STARTS)
    noisy = mf.add_noise(data, noise, distribution=distribution, seed=seed)
    settings = paper.CURVE_MESH | paper.ESTIMATES_ONLY | {"objective": objective, "threads": 1}
    try:
        result = mf.fit(paper.KERATOCYTE, noisy, free, **settings)
    except mf.MembraneFitError as error:
        row |= dict.fromkeys(free, np.nan) | {"converged": False, "on a bound": False}
        row["stop"] = str(error)
    else:
        row |= {name: paper.percent_error(result, name) for name in free}
        row["converged"] = result.converged
        row["on a bound"] = any(result[name].at_bound for name in free)
        row["stop"] = result.stop
    return row | {"CPU seconds": time.process_time() - began}


def summary(runs: list[dict[str, Any]]) -> dict[str, Any]:
    """Of the errors in per cent. A fit that did not converge counts with its last estimates."""
    row = {key: runs[0][key] for key in CASE}
    for name in paper.CURVE_STARTS:
        errors = [run[name] for run in runs]
        row |= {f"{name} mean": np.nanmean(errors), f"{name} sd": np.nanstd(errors, ddof=1)}
    return row | {
        "runs": len(runs),
        "failed": sum(not run["converged"] for run in runs),
        "on a bound": sum(run["on a bound"] for run in runs),
    }


def main() -> None:
    parser = paper.options(__doc__, "noisy_curves")
    parser.add_argument("--objectives", nargs="+", default=paper.OBJECTIVES, metavar="NAME")
    given = parser.parse_args()
    data, began = paper.curves(), time.perf_counter()
    levels, seeds = (LEVELS[:1], range(2)) if given.quick else (LEVELS, range(100))
    with ProcessPoolExecutor() as pool:
        cases = product(given.objectives, DISTRIBUTIONS, levels, seeds)
        runs = list(pool.map(partial(one_run, data), cases))
    paper.write(runs, given.out / "runs.csv")
    groups = groupby(runs, lambda run: [run[key] for key in CASE])
    paper.report([summary(list(group)) for _, group in groups], given.out / "errors.csv")
    for run in runs:
        if not run["converged"]:
            print("Failed:", *(run[key] for key in CASE), f"seed {run['seed']}: {run['stop']}")
    wall, cpu = time.perf_counter() - began, sum(run["CPU seconds"] for run in runs)
    print(f"{len(runs)} fits in {wall:.0f} s, and {cpu:.0f} s of CPU time")

    frames = {f"noise {level}": mf.add_noise(data, level)[5] for level in levels}
    paper.draw_phase_fields(frames, reach=2.6).savefig(given.out / "noisy_phase_fields.png")


if __name__ == "__main__":
    main()
