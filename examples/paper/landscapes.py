"""Section 5.1.2: the cost over kp2 and gamma, for three weights and three widths epsilon."""

from typing import Any

import numpy as np
import paper

import membranefit as mf

ALPHAS = (0.01, 1, 100)
EPSILONS = (0.1, 0.01, 0.001)


def scan(data: mf.Series, points: int, **settings: Any) -> mf.Scan:
    factors = np.linspace(0.75, 1.25, points)
    grid = {name: paper.KERATOCYTE.defaults[name] * factors for name in ("kp2", "gamma")}
    return mf.scan(paper.KERATOCYTE, data, over=grid, **paper.CURVE_MESH, **settings)


def draw(axes: Any, landscape: mf.Scan, alpha: float) -> dict[str, Any]:
    """Returns the panel's row of the table. One scan serves all weights, as it keeps both parts."""
    cost = landscape.position + alpha * landscape.concentration
    objective, epsilon = landscape.settings["objective"], landscape.settings.get("epsilon")
    kp2, gamma = landscape.axes.values()
    filled = axes.contourf(kp2, gamma, cost.T, 14)
    axes.contour(filled, colors="white", linewidths=0.3)
    axes.figure.colorbar(filled, format="%.3g")
    i, j = np.unravel_index(np.nanargmin(cost), cost.shape)
    axes.plot(kp2[i], gamma[j], "rx")
    width = f", epsilon = {epsilon:g}" if epsilon else ""
    axes.set_title(f"{objective}, alpha = {alpha:g}{width}", fontsize=9)
    axes.set(xlabel="kp2", ylabel="gamma")
    axes.label_outer()
    return {
        "objective": objective,
        "alpha": alpha,
        "epsilon": epsilon or "",
        "points": cost.size,
        "failed": len(landscape.failures),
        "kp2 at least cost": kp2[i],
        "gamma at least cost": gamma[j],
        "greatest cost": np.nanmax(cost),
    }


def main() -> None:
    parser = paper.options(__doc__, "landscapes")
    parser.add_argument("--points", type=int, default=25, help="of each parameter; default: 25")
    given = parser.parse_args()
    data, points = paper.curves(), 3 if given.quick else given.points
    scans = [scan(data, points, objective="sharp")]
    scans.append(scan(data, points, objective="phase-field", epsilon=0.5))
    by_alpha, table = paper.panels(2, 3, (3, 2.4))
    rows = [
        draw(axes, landscape, alpha)
        for row, landscape in zip(table, scans, strict=True)
        for axes, alpha in zip(row, ALPHAS, strict=True)
    ]

    epsilons = EPSILONS[:1] if given.quick else EPSILONS
    by_epsilon, table = paper.panels(1, len(epsilons), (3, 2.4))
    for axes, epsilon in zip(table[0], epsilons, strict=True):
        count = points if epsilon > 0.001 else 7  # the work grows as 1 / epsilon
        rows.append(draw(axes, scan(data, count, objective="phase-field", epsilon=epsilon), 1))
    paper.report(rows, given.out / "landscapes.csv")
    by_alpha.savefig(given.out / "by_alpha.png")
    by_epsilon.savefig(given.out / "by_epsilon.png")


if __name__ == "__main__":
    main()
