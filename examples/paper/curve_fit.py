"""Table 3: recover three parameters of a moving curve, with each of the paper's objectives."""

import paper
from matplotlib.figure import Figure

import membranefit as mf

SHOWN = (0, 5, 10)


def draw_curves(fitted: mf.Series) -> Figure:
    figure, table = paper.panels(2, len(SHOWN), (2.1, 1.9), sharex=True, sharey=True)
    for row, field in zip(table, fitted.fields, strict=True):
        scale = paper.colour_range(fitted, field)
        for axes, t in zip(row, SHOWN, strict=True):
            lines = paper.draw_curve(axes, fitted[t], field, scale)
            axes.set_title(f"t = {t}" if field == "a1" else "")
        figure.colorbar(lines, ax=row, label=field)
    return figure


def main() -> None:
    given = paper.options(__doc__, "curve_fit").parse_args()
    data, free = paper.curves(), paper.free(paper.CURVE_STARTS)
    settings = paper.CURVE_MESH | paper.ESTIMATES_ONLY
    results = {
        objective: mf.fit(paper.KERATOCYTE, data, free, objective=objective, **settings)
        for objective in paper.OBJECTIVES
    }
    paper.report(paper.error_rows(results, list(free)), given.out / "estimates.csv")
    draw_curves(results["sharp"].fitted).savefig(given.out / "curves.png")
    frames = {f"t = {t}": results["phase-field"].fitted[t] for t in SHOWN[2 * given.quick :]}
    paper.draw_phase_fields(frames, reach=2).savefig(given.out / "phase_fields.png")


if __name__ == "__main__":
    main()
