"""Table 6: recover three parameters of a moving surface, with each of the paper's objectives."""

from collections.abc import Mapping

import paper
from matplotlib.figure import Figure

import membranefit as mf

FIXED = {"k_b": 0}
STARTS = {"kp2": 0.0375, "gamma": 25, "sigma": 0.00575}


def draw_surfaces(runs: Mapping[str, mf.Series]) -> Figure:
    """A row for each run, shaded by the activator."""
    frames = [frame for run in runs.values() for frame in run[1:]]
    scale, columns = paper.colour_range(frames, "a1"), len(frames) // len(runs)
    figure, table = paper.panels(len(runs), columns, (1.6, 1.4), subplot_kw={"projection": "3d"})
    for axes, frame in zip(table.flat, frames, strict=True):
        faces = axes.plot_trisurf(*frame.points.T, triangles=frame.faces, antialiased=False)
        faces.set(array=frame.fields["a1"][frame.faces].mean(axis=1), norm=scale, cmap="viridis")
        faces.set_edgecolor("face")
        axes.set(xlim=(-1.1, 1.1), ylim=(-1.1, 1.1), zlim=(-1.1, 1.1))
        axes.set_box_aspect((1, 1, 1), zoom=1.6)
        axes.view_init(elev=10, azim=-115)
        axes.set_axis_off()
    for axes, frame in zip(table[0], frames, strict=False):
        axes.set_title(f"t = {frame.time:g}")
    for axes, name in zip(table[:, 0], runs, strict=True):
        axes.text2D(-0.15, 0.5, name, transform=axes.transAxes, rotation=90, va="center")
    figure.colorbar(faces, ax=table, label="a1", shrink=0.6)
    return figure


def main() -> None:
    given = paper.options(__doc__, "surface_fit").parse_args()
    mesh = {"dt": 0.01, "vertices": 258 if given.quick else 1026}
    times = range(4 if given.quick else 6)
    data = mf.simulate(paper.KERATOCYTE, "sphere", FIXED, times, **mesh)
    parameters = FIXED | paper.free(STARTS)
    settings = mesh | paper.ESTIMATES_ONLY | {"difference_step": paper.DIFFERENCE_STEP}
    results = {
        objective: mf.fit(paper.KERATOCYTE, data, parameters, objective=objective, **settings)
        for objective in paper.OBJECTIVES
    }
    paper.report(paper.error_rows(results, list(STARTS)), given.out / "estimates.csv")
    start = mf.simulate(paper.KERATOCYTE, "sphere", parameters, times, **mesh)
    fitted = {objective: result.fitted for objective, result in results.items()}
    draw_surfaces({"observed": data, "start": start, **fitted}).savefig(given.out / "surfaces.png")


if __name__ == "__main__":
    main()
