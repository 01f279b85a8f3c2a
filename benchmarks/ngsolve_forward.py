"""Forward solves of the paper's curve and surface against NGSolve, at equal accuracy.

    pip install ngsolve
    python benchmarks/ngsolve_forward.py

NGSolve runs on the paper's mesh and step, with linear elements, lumped masses and linearly implicit
BDF2, on one thread. membranefit then takes the cheapest of a ladder of resolutions at which neither
its position nor its activator is further from the reference solution than NGSolve's.
"""

import time

import netgen.meshing
import ngsolve as ng
import numpy as np
from common import KERATOCYTE, SHARED, TRUTH, baseline, cpu_seconds, report
from scipy.signal import resample
from scipy.spatial import cKDTree

import membranefit as mf

DT = 0.01
LADDER = [1.25**k for k in range(-3, 6)]  # of refinements in space and time alike


def ngsolve_mesh(start: mf.Frame) -> ng.Mesh:
    """The membrane is the boundary of a mesh with no interior."""
    index = np.arange(len(start.points))
    cells = np.column_stack([index, np.roll(index, -1)]) if start.faces is None else start.faces
    mesh = netgen.meshing.Mesh(dim=start.dimension)
    mesh.AddPoints(np.array(start.points))
    region = mesh.AddRegion("membrane", dim=start.dimension - 1)
    mesh.AddElements(dim=start.dimension - 1, index=region, data=cells.astype(np.int32), base=0)
    return ng.Mesh(mesh)


def table(function: ng.GridFunction | ng.LinearForm, vertices: int) -> np.ndarray:
    """A view, with a row for each component."""
    return function.vec.FV().NumPy().reshape(-1, vertices)


def slope(function: ng.CoefficientFunction) -> ng.CoefficientFunction:
    return ng.grad(function).Trace()


class Peer:
    """The keratocyte model in NGSolve. Vertices move along their normals, as the material does."""

    def __init__(self, start: mf.Frame, values: dict[str, float]) -> None:
        self.start, self.values, self.size = start, values, len(start.points)
        self.mesh = mesh = ngsolve_mesh(start)
        d = start.dimension
        corners = [(0, 0), (1, 0), (0, 1)][:d]
        rule = ng.IntegrationRule(corners, [1 / 2 if d == 2 else 1 / 6] * d)
        self.ds = ng.ds(intrules={ng.SEGM if d == 2 else ng.TRIG: rule})
        self.scalars, vectors = ng.H1(mesh), ng.VectorH1(mesh)
        self.shift, self.rate = ng.GridFunction(vectors), ng.Parameter(1)
        mesh.SetDeformation(self.shift)
        eta = vectors.TestFunction()
        self.normals = ng.LinearForm(ng.specialcf.normal(d) * eta * self.ds)
        self.curvatures = ng.LinearForm(ng.Trace(slope(eta)) * self.ds)
        self.masses = ng.LinearForm(self.scalars.TestFunction() * self.ds)
        self._prepare_motion()
        self._prepare_species()

    def run(self, end: float) -> mf.Frame:
        x, a = self.start.points.T, np.array(list(self.start.fields.values()))
        self.volume = self._measure(x)[2]
        now = before = x, a, a * table(self.masses.Assemble(), self.size)
        for step in range(round(end / DT)):
            self.rate.Set((1.5 if step else 1) / DT)
            x, a, _ = (2 * new - old for new, old in zip(now, before, strict=True))
            past_x, _, past_amounts = ((4 * n - o) / 3 for n, o in zip(now, before, strict=True))
            x = self._move(x, past_x, a)
            before, now = now, (x, *self._react(x, a, past_amounts))
        return mf.Frame(end, now[0].T, {"a1": now[1][0]})

    def _prepare_motion(self) -> None:
        """For the step u from the guess and, only with bending, the new curvature h."""
        sigma, k_b = self.values["sigma"], self.values["k_b"]
        space = self.scalars**2 if k_b else self.scalars
        u, v = space.TnT()
        if k_b:
            du, dv = slope(u), slope(v)
            form = (self.rate * u[0] + sigma * u[1]) * v[0] + k_b * du[1, :] * dv[0, :]
            form += u[1] * v[1] - du[0, :] * dv[1, :]
        else:
            form = self.rate * u * v + sigma * slope(u) * slope(v)
        self.motion = System(space, form * self.ds, "umfpack" if k_b else "sparsecholesky")

    def _prepare_species(self) -> None:
        space, p = self.scalars**2, self.values
        self.guess = a = ng.GridFunction(space)
        u, v = space.TnT()
        du, dv = slope(u), slope(v)
        exchange = p["gamma"] * (2 * a[0] * a[1] * u[0] + a[0] * a[0] * u[1])
        form = self.rate * u * v + p["gamma"] * u[0] * v[0] + exchange * (v[1] - v[0])
        form += p["D1"] * du[0, :] * dv[0, :] + p["D2"] * du[1, :] * dv[1, :]
        self.species = System(space, form * self.ds, "umfpack")

    def _place(self, x: np.ndarray) -> np.ndarray:
        """Move the mesh there. Returns the lumped masses."""
        table(self.shift, self.size)[:] = x - self.start.points.T
        return table(self.masses.Assemble(), self.size)[0].copy()

    def _measure(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """The masses, the unit normals and the volume."""
        mass, normals = self._place(x), table(self.normals.Assemble(), self.size)
        volume = (normals * x).sum() / len(x)
        return mass, normals * np.sign(volume) / np.linalg.norm(normals, axis=0), abs(volume)

    def _move(self, guess: np.ndarray, past: np.ndarray, a: np.ndarray) -> np.ndarray:
        p, (mass, normal, volume) = self.values, self._measure(guess)
        h = (normal * table(self.curvatures.Assemble(), self.size)).sum(axis=0) / mass
        lag = (normal * (past - guess)).sum(axis=0)
        speed = self.rate.Get() * lag + p["kp1"] * a[0] + p["kp2"] * a[1] - (volume - self.volume)
        loads = [speed + p["k_b"] * h**3 / 2, h] if p["k_b"] else [speed - p["sigma"] * h]
        return past + (self.motion.solve(mass * np.array(loads))[0] - lag) * normal

    def _react(self, x: np.ndarray, a: np.ndarray, past: np.ndarray) -> tuple[np.ndarray, ...]:
        """The concentrations, and the amounts at the vertices."""
        p, mass, cubic = self.values, self._place(x), 2 * a[0] ** 2 * a[1]
        table(self.guess, self.size)[:] = a
        sources = p["gamma"] * np.array([p["k1"] - cubic, p["k2"] + cubic])
        new = self.species.solve(self.rate.Get() * past + mass * sources)
        return new, mass * new


class System:
    """A form that is assembled and factorised in each step, with its pattern kept."""

    def __init__(self, space: ng.FESpace, form: ng.comp.SumOfIntegrals, solver: str) -> None:
        self.form = ng.BilinearForm(space, symmetric=solver == "sparsecholesky")
        self.form += form.Compile()
        self.load, self.solution = ng.GridFunction(space), ng.GridFunction(space)
        self.inverse = self.form.Assemble().mat.Inverse(inverse=solver)

    def solve(self, load: np.ndarray) -> np.ndarray:
        self.form.Assemble()
        self.inverse.Update()
        table(self.load, load.shape[1])[:] = load
        self.solution.vec.data = self.inverse * self.load.vec
        return table(self.solution, load.shape[1]).copy()


def errors(frame: mf.Frame) -> np.ndarray:
    """The root mean square distance to the reference, and the difference of a1 there."""
    name = "curve.csv" if frame.dimension == 2 else "surface-meridian.csv"
    rows = np.loadtxt(SHARED / "reference" / name, delimiter=",", skiprows=1)
    exact = resample(rows[rows[:, 0] == frame.time, 1:4], 1_000_000)
    points = np.column_stack([frame.points[:, 0], np.linalg.norm(frame.points[:, 1:], axis=1)])
    distances, nearest = cKDTree(exact[:, :2]).query(points)
    return np.sqrt(np.mean(np.square([distances, frame.fields["a1"] - exact[nearest, 2]]), axis=1))


def show(what: str, seconds: float, missed: np.ndarray, kind: str) -> None:
    report(f"{what}: position error", missed[0], "")
    report(f"{what}: a1 error", missed[1], "")
    report(f"{what}: time", seconds / baseline(kind), "B")


def compare(kind: str, shape: str, vertices: int, end: float, values: dict[str, float]) -> None:
    def ours(t: float, refinement: float) -> mf.Frame:
        count = round(vertices * refinement ** (1 if kind == "curve" else 2))
        return mf.simulate(KERATOCYTE, shape, values, [t], dt=DT / refinement, vertices=count)[0]

    peer, began = Peer(ours(0, 1), values), time.process_time()
    last = peer.run(end)
    seconds, allowed = time.process_time() - began, errors(last)
    show(f"{kind}, NGSolve, {vertices} vertices, dt {DT}", seconds, allowed, kind)
    for refinement in LADDER:
        frame = ours(end, refinement)
        if ((missed := errors(frame)) <= allowed).all():
            break
    else:
        raise SystemExit(f"No resolution of the {kind} is as accurate as NGSolve's.")
    own = cpu_seconds(lambda: ours(end, refinement), repeats=3)
    show(f"{kind}, ours, {len(frame.points)} vertices, dt {DT / refinement:.3g}", own, missed, kind)
    report(f"{kind}: NGSolve's time over ours", seconds / own, "x")


def main() -> None:
    ng.SetNumThreads(1)
    compare("curve", "circle", 128, 10, dict(TRUTH))
    compare("surface", "sphere", 1026, 5, {**TRUTH, "k_b": 0})


if __name__ == "__main__":
    main()
