"""The least-squares problem that a fit solves."""

from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._errors import InputError, SimulationError, suggest
from .._forward.simulate import SolverOptions, check_types
from .._forward.solver import Sets, Solver
from .._forward.spelling import series_for
from .._frozen import Array, FrozenDict
from .._geometry.membranes import as_membrane
from .._model import Model, key_path
from .._parameters import Parameters, describe, resolve
from .._series import Series
from .comparisons import comparisons, typical_changes
from .matching import match
from .objective import Objective, weight_table
from .options import Settings, Weights
from .runs import Runs
from .search import Point
from .space import Space

# Each residual where the model cannot be simulated: above any real one, and its square is finite.
_FAILED = 1e100


class Simulation(NamedTuple):
    """The model at x, and perhaps a step away in each parameter, for each frame after the first."""

    x: Array
    steps: Array
    membranes: Sequence[_core.Membrane]  # at x, with all species
    seen: Sequence[Sets]  # as they would be observed

    def lead(self) -> "Simulation":
        """Without the steps."""
        return self._replace(steps=self.steps[:0], seen=[sets[:1] for sets in self.seen])


@dataclass(frozen=True, eq=False)
class Evaluation(Point):
    simulation: Simulation
    positions: int  # the first so many residuals are of position, the rest of concentration

    @property
    def parts(self) -> tuple[float, float]:
        """The cost of position and that of concentration."""
        position, concentration = self.residuals[: self.positions], self.residuals[self.positions :]
        return 0.5 * float(np.square(position).sum()), 0.5 * float(np.square(concentration).sum())


class Problem:
    """Residuals as a plain function of the free parameters, for any optimiser or sampler.

    An array `x` holds the values of the parameters in `names`. The keyword arguments are the keys
    of a job's [solver] and [fit] tables, and `start` for its [start] table.
    """

    def __init__(
        self, model: Model, data: Series, parameters: Parameters | None = None, **settings: Any
    ) -> None:
        check_types(model, data, needs_data=True)
        self._settings = Settings.from_keywords(settings)
        data = series_for(model, data)
        self._model, self._data = model, data
        self._parameters = FrozenDict(resolve(model, parameters))
        self._space = Space(model, self._parameters)
        self._check()
        solver = Solver(model, data.dimension, data)
        self._compared, self._notices = _compared_species(solver, data)
        self._fields = [str(solver.law.fields[s]) for s in self._compared]
        self._take(Runs(solver, data, self._settings, self._space.set_at(self.start)))
        self._notices += self._runs.notices

        options, frames = self._settings.fit, data.frames[1:]
        self._changes = typical_changes([self._runs.legs[0].start, *frames], self._fields)
        self._is_matched = False
        self._objective = Objective(
            comparisons(frames, self._fields, self._changes, options),
            weight_table(
                Weights() if options.weights == "balanced" else options.weights, len(frames)
            ),
        )
        if self._objective.size < max(1, len(self.names)):
            raise InputError(
                f"There are too few residuals: {self._objective.size}, for {len(self.names)} free "
                "parameters. Use more frames, fix some parameters, give weights above 0, or use "
                'objective = "pointwise", which has residuals for each point.'
            )
        if options.weights == "balanced":
            self._balance()

    @property
    def names(self) -> tuple[str, ...]:
        """The free parameters."""
        return self._space.names

    @property
    def start(self) -> Array:
        return self._space.start.copy()

    @property
    def bounds(self) -> tuple[Array, Array]:
        """The lower and the upper ones."""
        return self._space.lower.copy(), self._space.upper.copy()

    @property
    def settings(self) -> dict[str, Any]:
        """The keyword arguments in force, with the defaults that the data gave."""
        return self._settings.keywords()

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was assumed or mended."""
        return tuple(self._notices)

    def residuals(self, x: ArrayLike) -> Array:
        """Those of position, frame by frame, then those of concentration.

        Outside the bounds, or where the simulation fails, each is 1e100.
        """
        point = self._try(x, with_jacobian=False)
        return point.residuals if point else np.full(self._objective.size, _FAILED)

    def jacobian(self, x: ArrayLike) -> Array:
        """By forward differences that stay within the bounds. Zero where `residuals` fails."""
        point = self._try(x, with_jacobian=True)
        return point.jacobian if point else np.zeros((self._objective.size, len(self.names)))

    def cost(self, x: ArrayLike) -> float:
        """Half the sum of the squared residuals."""
        return 0.5 * float(np.square(self.residuals(x)).sum())

    def matched(self, x: ArrayLike) -> "Problem":
        """The problem with which a `pointwise` fit ends, if it ends at x.

        The noise levels are estimated at x, and the residuals are in units of them and free of the
        closest point's bias. So near x, minus the cost is a log-likelihood. With the other
        objectives, or without `estimate_noise`, this is the problem itself.
        """
        point = self._space.checked(x)
        if not self._space.holds(point):
            raise InputError(f"{describe(self._space.named(point))} is outside the bounds.")
        if not self._settings.fit.matches:
            return self
        return self._matched_to(self._simulate(point, with_jacobian=len(self._runs.legs) > 1))

    def __reduce__(self) -> tuple[Any, ...]:
        state: dict[str, Any] = {"_changes": self._changes}
        if self._is_matched:
            state |= {"_is_matched": True, "_objective": self._objective}
        arguments = self._model, self._data, self._parameters
        return partial(Problem, **self.settings), arguments, state

    def __copy__(self) -> "Problem":
        other = object.__new__(Problem)
        vars(other).update(vars(self))
        return other

    def __repr__(self) -> str:
        return f"<Problem: {self._objective.size} residuals, free parameters {list(self.names)}>"

    # The rest is for the package's own use.

    def _simulate(self, x: Array, with_jacobian: bool = True) -> Simulation:
        """One pass of the solver gives the model at x and next to it."""
        space, law = self._space, self._runs.solver.law
        nearby = space.nearby(x, self._settings.fit.difference_step)[: len(x) * with_jacobian]
        sets = np.array([space.set_at(one) for one in (x, *nearby)])
        frames = self._runs.simulate(sets)
        seen = [
            [law.as_observed(*pair, self._compared) for pair in zip(frame, sets, strict=True)]
            for frame in frames
        ]
        return Simulation(x, (nearby - x).diagonal(), [frame[0] for frame in frames], seen)

    def _compare(self, simulation: Simulation) -> Evaluation:
        table, hidden = self._objective.residuals(simulation.seen, self._settings.fit.threads)
        if not (np.abs(table) < _FAILED).all():
            given = describe(self._space.named(simulation.x)) or "the given values"
            raise SimulationError(f"The residuals are infinite or undefined at or next to {given}.")
        jacobian = (table[1:] - table[0]).T / simulation.steps
        more = hidden[1:].T / simulation.steps if hidden.size else None
        positions = self._objective.positions
        return Evaluation(simulation.x, table[0], jacobian, simulation, positions, hidden=more)

    def _evaluate(self, x: Array, with_jacobian: bool = True) -> Evaluation:
        return self._compare(self._simulate(x, with_jacobian))

    def _matched_to(self, simulation: Simulation) -> "Problem":
        options, weights = self._settings.fit, self._objective.weights
        observed = [
            as_membrane(frame, self._fields if weight else [None] * len(self._fields))
            for frame, weight in zip(self._data.frames[1:], weights[1], strict=True)
        ]
        leads = [sets[0] for sets in simulation.seen]
        try:
            frames = match(
                observed, leads, self._changes, options.loss == "robust", options.threads
            )
        except ValueError as error:
            raise SimulationError(f"The data cannot be matched to the model: {error}.") from None
        other = copy(self)
        other._is_matched, other._objective = True, Objective(frames, weights)
        # Noise in the starts that is a small part of the misfit has a bias well below the errors.
        kinds, names = np.unique(other._objective.sites.kinds), [None, *self._fields]
        noise = np.median([one.noise for one in frames], axis=0)
        if self.names and any(self._runs.start_noise(names[k]) > noise[k] / 3 for k in kinds):
            with suppress(SimulationError):
                other._objective = Objective(frames, weights, other._noise_offset(simulation))
        return other

    def _noise_offset(self, simulation: Simulation) -> Array:
        """What to add to the residuals so that noise in the starts does not pull on the parameters.

        The flow smooths that noise, so more tension, bending or diffusion seems to fit better. As
        much noise again changes the cost's gradient by as much again (simulation-extrapolation).
        """
        here = self._compare(simulation)
        pull = -here.jacobian.T @ here.residuals
        for runs in self._runs.shaken:
            point = self._with_runs(runs)._evaluate(simulation.x)
            pull += point.jacobian.T @ point.residuals / 2
        lengths = np.linalg.norm(here.jacobian, axis=0) + 1e-300
        return -np.linalg.lstsq((here.jacobian / lengths).T, pull / lengths, rcond=1e-4)[0]

    def _with_runs(self, runs: Runs) -> "Problem":
        other = copy(self)
        other._take(runs)
        return other

    def _take(self, runs: Runs) -> None:
        chosen = SolverOptions.model_construct(dt=runs.dt, vertices=runs.vertices)
        self._runs, self._settings = runs, self._settings._replace(solver=chosen)

    def _at_resolution(self, dt: float, vertices: int) -> "Problem":
        """The same residuals, from another mesh and step."""
        return self._with_runs(self._runs.at_resolution(dt, vertices))

    def _try(self, x: ArrayLike, with_jacobian: bool) -> Evaluation | None:
        point = self._space.checked(x)
        try:
            return self._evaluate(point, with_jacobian) if self._space.holds(point) else None
        except SimulationError:
            return None

    def _check(self) -> None:
        data, shape, profiles = self._data, self._settings.start, self._settings.fit.profiles
        if len(data) < 2:
            raise InputError(
                f"{data[0].place} is the only frame. A fit needs at least two: one to start from, "
                "and one to compare with."
            )
        if shape and shape.dimension != data.dimension:
            raise InputError(f"start.shape is a {shape.shape}, but the data are {data.dimension}D.")
        for name in profiles if isinstance(profiles, tuple) else ():
            if name not in self.names:
                hint = suggest(name, self.names)
                raise InputError(f"fit.profiles: {name!r} is not a free parameter. {hint}")

    def _balance(self) -> None:
        """Weigh concentration so that it costs as much as position at the start."""
        position, concentration = self._evaluate(self.start, with_jacobian=False).parts
        weights = Weights()
        if position > 0 and concentration > 0:
            weights = Weights(concentration=position / concentration)
        else:
            self._notices.append("One part of the cost is 0 at the start, so both weights are 1.")
        frames = self._objective.comparisons
        self._objective = Objective(frames, weight_table(weights, len(frames)))
        options = self._settings.fit.model_copy(
            update={"weights": weights, "estimate_noise": False}
        )
        self._settings = self._settings._replace(fit=options)


def _compared_species(solver: Solver, data: Series) -> tuple[list[int], list[str]]:
    """Those that the data have a field for, and a notice for each that they might have had."""
    law, compared, notices = solver.law, [], []
    for s, (name, field) in enumerate(zip(law.species, law.fields, strict=True)):
        if field in data.fields:
            compared.append(s)
        elif law.model.species[name].observed:
            raise InputError(
                f"{key_path('observed', name)}: the data have no field {field!r}. "
                + suggest(str(field), data.fields)
            )
        elif field:
            notices.append(f"The data have no field {name!r}, so that species is unobserved.")
    return compared, notices
