"""A production run: which parameter of tip growth does a mutation change?

    python production_cohort.py --out results                       # on cells that it makes up
    python production_cohort.py --out results --cells lab/cells.xlsx --scheduler tcp://head:8786

Copy it, and put in your own models. It can be stopped at any moment: the same command resumes.
It first asks whether the model predicts better than a simpler one, and then compares the groups.
"""

import argparse
import logging
import sys
from pathlib import Path

import numpy as np

import membranefit as mf

TIP_GROWTH = mf.Model(preset="tip-growth")
KNOWN = {"k_reg": 0.4, "D": 0.02}
FREE = KNOWN | {"k1": mf.Free(0.25, min=0, max=1), "k2": mf.Free(0.2, max=2, log=True)}
EVEN_GROWTH = mf.Model(tension=0.01, forcing="speed"), {"speed": mf.Free(0.1)}
SETTINGS = {"dt": 0.125, "vertices": 64, "loss": "robust"}

log = logging.getLogger("cohort")


def make_up_cells(folder: Path, count: int) -> Path:
    """Two strains whose cells vary by 10 %. The mutant's k2 is 30 % higher. Gives their sheet."""
    random, angle = np.random.default_rng(1), np.linspace(0, 2 * np.pi, 64, endpoint=False)
    points = np.column_stack([2.5 * np.cos(angle), 1.5 * np.sin(angle)])
    start = mf.Frame(0, points, {"a": np.exp(3 * (np.cos(angle) - 1))})
    rows = ["path,group,length_unit,time_unit"]
    for number in range(2 * count):
        group, speed = ("wild type", 0.25) if number < count else ("mutant", 0.325)
        k1, k2 = [0.2, speed] * random.normal(1, 0.1, 2)
        values = KNOWN | {"k1": k1, "k2": k2}
        cell = mf.simulate(TIP_GROWTH, start, values, range(6), dt=0.05, noise=0.01, seed=number)
        mf.write(cell, folder / f"cell{number + 1}.csv")
        rows.append(f"cell{number + 1}.csv,{group},um,min")
    (folder / "sheet.csv").write_text("\n".join(rows) + "\n")
    return folder / "sheet.csv"


def arguments(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, required=True, help="the folder for the results")
    parser.add_argument("--cells", help="a sheet with the columns path and group")
    parser.add_argument("--scheduler", help="a Dask scheduler's address; default: this machine")
    parser.add_argument("--overwrite", action="store_true", help="replace other jobs' results")
    parser.add_argument("--no-pictures", action="store_true", help="quicker, for many cells")
    parser.add_argument("--made-up", type=int, default=12, help="cells a group, without --cells")
    return parser.parse_args(words)


def main(given: argparse.Namespace) -> int:
    cells = given.cells or make_up_cells(given.out / "made-up", given.made_up)
    run = {
        "client": given.scheduler,
        "overwrite": given.overwrite,
        "progress": log.info,
        **SETTINGS,
    }

    models = {"even growth": EVEN_GROWTH, "tip growth": (TIP_GROWTH, FREE)}
    quick = {"pictures": False, "uncertainty": False, "check_resolution": False}
    comparison = mf.compare_models(models, cells, out=given.out / "models", **quick, **run)
    for score in comparison.scores:
        print(f"{score.model}: misses the held-out frames by {score.distance:.3g}")

    pictures = not given.no_pictures
    cohort = mf.fit_cohort(TIP_GROWTH, cells, FREE, out=given.out / "fit", pictures=pictures, **run)
    for warning in (*comparison.warnings, *cohort.warnings):
        log.warning(warning)
    for name, reason in cohort.failed.items():
        log.error("%s: %s", name, reason)
    for one in cohort.differences:
        print(
            f"{one.parameter}: {one.mean:.3g} in {one.group} against {one.reference_mean:.3g}, "
            f"adjusted p = {one.p_adjusted:.2g}{', differs' if one.differs else ''}"
        )
    print(f"See {given.out / 'fit' / 'report.html'}")
    return 0 if cohort.converged else 1


if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    try:
        sys.exit(main(arguments(sys.argv[1:])))
    except mf.MembraneFitError as error:
        sys.exit(f"Error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
