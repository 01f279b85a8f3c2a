"""How far the estimates would move on a finer mesh and step."""

import numpy as np

from .._fitting.problem import Evaluation, Problem
from .._frozen import Array
from .moments import Moments


def finer(problem: Problem) -> tuple[float, int]:
    """The step and the number of vertices that halve both the step and the edges."""
    runs = problem._runs
    return runs.dt / 2, 2 * runs.vertices if problem._data.dimension == 2 else 4 * runs.vertices - 6


def resolution_shift(problem: Problem, point: Evaluation, moments: Moments) -> Array:
    """One Newton step, from a single finer run and the Jacobian at hand."""
    residuals = problem._at_resolution(*finer(problem))._evaluate(point.x, False).residuals
    space, gradient = problem._space, point.jacobian.T @ (residuals - point.residuals)
    pressed = (point.x <= space.lower) | (point.x >= space.upper)
    inverse = moments.inverse
    if pressed.any():  # those stay where they are
        held = np.linalg.pinv(inverse[np.ix_(pressed, pressed)], hermitian=True)
        inverse = inverse - inverse[:, pressed] @ held @ inverse[pressed]
    return np.where(pressed, 0, -inverse @ gradient)
