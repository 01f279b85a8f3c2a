"""The whole search of a filtered fit: which frames count, how many modes, and which force."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from membranefit._base.frozen import Array
from membranefit._optimise.search import Stop

from .descent import Descent
from .likelihood import Filtered
from .posing import pose_filtered, resolution

# Times the usual mean square of a frame's innovations: for the robust loss, and for any.
_OUTLIER, _ABSURD = 6.0, 20.0
_ECHO = 3  # misfits that an absurd one spoils, with itself


def run_stages(descent: Descent) -> Stop:
    problem = descent.problem
    if not (stop := descent.settle(rough=True)).converged:
        return stop
    limit = _OUTLIER if problem.settings.fit.loss == "robust" else _ABSURD
    for _ in range(3):
        if not (outliers := _outliers(descent, limit)):
            break
        _pose_again(descent, descent.problem.set_aside | outliers, fine=False)
    finest = resolution(problem.data, problem.given[1].solver.vertices, fine=True)[0]
    if finest > 1.3 * problem.predictor.references.modal.count and is_unresolved(descent):
        _pose_again(descent, descent.problem.set_aside, fine=True)
    if _leave_out_the_absurd(descent):
        descent.settle(rough=True)
    if problem.model.random_force is True:
        descent.enrich()
    stop = descent.settle()
    # An absurd misfit swells the noise and so hides lesser ones, by how much depends on the start.
    for _ in range(3):
        if not (stop.converged and _leave_out_the_absurd(descent)):
            break
        stop = descent.settle()
    return stop


def alternatives(descent: Descent) -> Iterator[Array]:
    """The estimates that follow if a doubtful choice of `run_stages` is undone."""
    problem, surprises = descent.problem, _surprises(descent)
    if descent.added:  # a force that needed one more part may well need another
        noise = {name: one for name, one in problem.noise.items() if name not in descent.added}
        yield descent.estimate_for(replace(problem, noise=noise))
    clear = [k for k in problem.absurd if surprises[k] > 2 * _ABSURD]
    if len(clear) < len(problem.absurd):
        yield descent.estimate_for(replace(problem, weights=_without(clear, descent.first_weights)))


def with_noise_at(problem: Filtered, x: Array) -> Filtered:
    """With the noise that the data show when the model's own parameters are x."""
    if problem.level:  # it has been through this before
        problem = pose_filtered(problem.model, problem.data, *problem.given)
    descent = Descent(problem, x, held=True)
    run_stages(descent)
    point = descent.point
    return descent.problem.with_noise_held(point.x).levelled(x, point.linear)


def is_unresolved(descent: Descent) -> bool:
    """Whether the first force is still strong in the finest mode."""
    problem = descent.problem
    table = problem.random.table(problem.model_sets([descent.point.x]))[0].reshape(-1, 3)
    lengths = table[np.array(problem.random.driven) == 0, 2]
    return bool((lengths[:1] ** 2 * problem.predictor.references.eigenvalues[-1] < 1).any())


def _surprises(descent: Descent) -> Array:
    """For each frame after the first, the mean square of its innovations over the usual one."""
    squares = np.square(descent.point.likelihood.innovations)
    by_channel = squares.reshape(*descent.problem.weights.shape, -1).mean(axis=2)
    usual = [np.median(one[one > 0]) if one.any() else 1.0 for one in by_channel.T]
    return np.asarray((by_channel / np.maximum(usual, 0.1)).max(axis=1))


def _leave_out_the_absurd(descent: Descent) -> bool:
    """Whether there were any: jumps that last, as of the stage. No Gaussian force makes such a
    misfit, and one of them would outweigh dozens of frames."""
    problem = descent.problem
    absurd = np.flatnonzero((_surprises(descent) > _ABSURD) & problem.weights.any(axis=1)).tolist()
    weights = _without(absurd, problem.weights)
    if not absurd or np.count_nonzero(weights) <= 0.75 * np.count_nonzero(problem.weights):
        return False
    descent.reweigh(weights)
    descent.problem = replace(descent.problem, absurd=tuple(sorted([*problem.absurd, *absurd])))
    return True


def _without(absurd: Sequence[int], weights: Array) -> Array:
    weights = weights.copy()
    for k in absurd:
        weights[k : k + _ECHO] = 0
    return weights


def _outliers(descent: Descent, limit: float) -> set[int]:
    """A frame that was outlined wrongly is a surprise, and makes the next one a surprise too."""
    references, arriving = descent.problem.predictor.references, _surprises(descent)
    leaving = np.append(arriving[1:], np.inf)
    wrong = np.flatnonzero((arriving > limit) & (leaving > limit / 2)) + 1
    wrong = wrong[np.diff(wrong, prepend=-2) > 1]  # the second of two in a row may be an echo
    if not len(wrong) and arriving[0] > 4 * limit:
        wrong = np.zeros(1, int)
    return {references.numbers[k] for k in wrong} if len(arriving) - len(wrong) > 2 else set()


def _pose_again(descent: Descent, set_aside: frozenset[int], fine: bool) -> None:
    old = descent.problem
    problem = pose_filtered(old.model, old.data, *old.given, set_aside=set_aside, fine=fine)
    descent.begin(replace(problem, opening=None), descent.named)
    descent.settle(rough=True)
