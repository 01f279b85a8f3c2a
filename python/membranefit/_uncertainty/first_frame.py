"""How the errors of the first frame pull on the estimates of a run that never restarts.

The model carries those errors into every later frame, and the parameters take up a part of them,
which no residual then shows. But the first frame was outlined as the later ones were. The change in
the misfit from one of those to the next is a sample of such errors, free of all that lasts. Each
sample is turned about the cell's centre at random and added to the start, and the model is run.
"""

import numpy as np

from membranefit._base.errors import SimulationError
from membranefit._base.frozen import Array
from membranefit._data.series import Frame, cells_of
from membranefit._geometry.membranes import as_membrane
from membranefit._inverse.least_squares import LeastSquares
from membranefit._inverse.observed import Observed
from membranefit._inverse.sectors import Sectors, centres_of

from .probe import Probe

_SAMPLES = {2: 12, 3: 6}  # by dimension. They fill whole batches of four lanes.
_SMALL = 0.01  # of a sample is added, so that the start stays valid and the answer linear
_CLEAN = (
    0.25  # of the later frames' roughness: a first frame below it was not outlined as they were
)


def first_frame_pulls(probe: Probe) -> Array | None:
    """A row for each sample: the change in the cost's gradient. None if there is no such error."""
    problem, runs = probe.problem, probe.problem.runs
    if runs.restarts or problem.settings.start or len(problem.data) < 3:
        return None
    if not (sizes := _relative_sizes(problem)).any():
        return None
    start = runs.segments[0].start
    starts = _disturbed(start, problem, _SMALL * sizes * _samples(probe, start))
    sets = np.tile(problem.space.set_at(probe.point.x), (1 + len(starts), 1))
    try:
        run = runs.simulate(sets, problem.fields, [start, *starts])
    except SimulationError:
        return None
    table = problem.objective.residuals([moment.seen for moment in run.frames])[0]
    pulls = probe.pull((table[1:] - table[0]).T).T
    if problem.model.volume_penalty:  # all the sets of one run restore the same volume
        changes = np.array([one.volume for one in starts]) - start.volume
        step = float(np.abs(changes).max())
        larger = problem.with_runs(runs.with_volume(runs.volume + step))
        if step and (pull := probe.pull_of(larger, probe.point.x)) is not None:
            pulls += np.outer(changes / step, pull)
    return pulls / _SMALL if np.isfinite(pulls).all() else None


def _relative_sizes(problem: LeastSquares) -> Array:
    """Of the first frame's errors to the later ones', in the position and in each field.

    A simulation's first frame is often exact, and shows that by being smooth where they are not.
    """
    first, *later = (_roughness(one, problem.fields) for one in problem.data.frames[:6])
    sizes = np.zeros(len(first))
    for kind, column in enumerate(np.transpose(later)):
        if len(known := column[column > 0]):
            sizes[kind] = first[kind] / np.median(known)
    return np.where(sizes > _CLEAN, np.minimum(2 * sizes, 1), 0)


def _roughness(frame: Frame, fields: tuple[str, ...]) -> Array:
    """The median fourth difference, across the membrane and of each field. 0 if there is none."""
    cells, membrane = cells_of(frame), as_membrane(frame, fields)
    if not len(cells):
        return np.zeros(1 + len(fields))
    own, other = cells.ravel(), np.roll(cells, 1, axis=1).ravel()
    own, other, count = np.append(own, other), np.append(other, own), len(frame.points)
    degrees = np.maximum(np.bincount(own, minlength=count), 1)

    def excess(table: Array) -> Array:
        """Over the mean of the neighbours."""
        sums = [np.bincount(own, column[other], count) for column in table.T]
        return np.asarray(table - np.transpose(sums) / degrees[:, None])

    second = excess(np.column_stack([frame.points, membrane.fields]))
    bulges = (second[:, : frame.dimension] * _normals(frame)).sum(axis=1)
    fourth = np.abs(excess(np.column_stack([bulges, second[:, frame.dimension :]])))
    given = (column[np.isfinite(column)] for column in fourth.T)
    return np.array([np.median(column) if len(column) else 0 for column in given])


def _normals(frame: Frame) -> Array:
    """Of an element at each point."""
    points = frame.points
    own = Observed(points, points[:, :0], np.zeros(len(points), np.int32), threads=1)
    return np.asarray(own.feet([as_membrane(frame)]).normals)


def _samples(probe: Probe, start: Frame) -> Array:
    """Samples x vertices x kinds, of errors like those of the later frames."""
    problem, simulation = probe.problem, probe.point.simulation
    observed, count = problem.observed, len(start.points)
    misfits = observed.misfits(simulation.unperturbed().seen)[0]
    sectors = Sectors(
        np.append(np.zeros(count, np.int32), observed.frames + 1),
        np.vstack([start.points, observed.points]),
        np.ones(count + len(misfits)),
        centres_of([as_membrane(start), *simulation.membranes]),
    )
    means = sectors.means(sectors.sums(np.pad(misfits, ((count, 0), (0, 0)))))
    changes = np.diff(means[1:], axis=0) / np.sqrt(2)
    sizes = np.linalg.norm(changes[:, :, 0], axis=1)
    changes = changes[sizes <= 3 * np.median(sizes)]  # and not a failed segmentation
    random, directions, samples = np.random.default_rng(0), sectors.directions, []
    for index in range(_SAMPLES[start.dimension]):
        turn = np.linalg.qr(random.standard_normal((start.dimension,) * 2))[0]
        turn *= random.choice([-1, 1], start.dimension)
        means[0] = changes[index % len(changes)][(directions @ turn @ directions.T).argmax(axis=1)]
        samples.append(sectors.entries(means)[:count])
    return np.array(samples)


def _disturbed(start: Frame, problem: LeastSquares, errors: Array) -> list[Frame]:
    normals, starts = _normals(start), []
    for error in errors:
        given = dict(zip(problem.fields, error[:, 1:].T, strict=True))
        fields = {name: values + given.get(name, 0) for name, values in start.fields.items()}
        points = start.points + error[:, :1] * normals
        starts.append(Frame(start.time, points, fields, start.faces, cut=start.cut))
    return starts
