"""The least-squares problem that a fit solves."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._errors import InputError, SimulationError, suggest
from .._forward.simulate import check_types
from .._forward.solver import Sets, Solver
from .._forward.threads import Share, share_out
from .._forward.time_step import check_steps, default_dt
from .._frozen import Array, FrozenDict
from .._geometry.start import default_vertices
from .._model import Model, key_path
from .._parameters import Free, Parameters, describe, resolve, starts
from .._series import Series
from .legs import Leg, cut
from .objectives import comparisons
from .options import Settings, Weights
from .search import Point

# Each residual where the model cannot be simulated: above any real one, and its square is finite.
_FAILED = 1e100


@dataclass(frozen=True, eq=False)
class Evaluation(Point):
    """`membranes` holds the simulated one for each frame after the first."""

    membranes: Sequence[_core.Membrane]
    positions: int  # the first so many residuals are of position, the rest of concentration

    @property
    def parts(self) -> tuple[float, float]:
        """The cost of position and that of concentration."""
        position, concentration = np.split(np.square(self.residuals), [self.positions])
        return 0.5 * float(position.sum()), 0.5 * float(concentration.sum())


class Problem:
    """Residuals as a plain function of the free parameters, for any optimiser or sampler.

    An array `x` holds the values of the parameters in `names`. The keyword arguments are the keys
    of a job's [solver] and [fit] tables, and `start` for its [start] table.
    """

    def __init__(
        self, model: Model, data: Series, parameters: Parameters | None = None, **settings: Any
    ) -> None:
        check_types(model, data, needs_data=True)
        shape, solver, options = Settings.from_keywords(settings)
        if len(data) < 2:
            raise InputError(
                f"{data[0].place} is the only frame. A fit needs at least two: one to start from, "
                "and one to compare with."
            )
        if shape and shape.dimension != data.dimension:
            raise InputError(f"start.shape is a {shape.shape}, but the data are {data.dimension}D.")
        self._model, self._data = model, data
        self._parameters = FrozenDict(resolve(model, parameters))
        self._free = {name: one for name, one in self._parameters.items() if isinstance(one, Free)}
        self._solver = Solver(model, data.dimension, data)
        self._values = self._solver.law.as_set(starts(self._parameters))
        self._columns = [model.parameters.index(name) for name in self._free]

        vertices = solver.vertices or default_vertices(shape or data[0], data.frames)
        self._legs, self._notices = cut(data, shape, options.restart_every, vertices)
        first = self._legs[0].start
        self._volume = first.volume  # Vol(0), whatever the restarts
        self._compared = self._compared_species()
        self._solver.check_start(first)
        times = data.times.tolist()
        self._dt = solver.dt or default_dt(self._solver, first, self._values, times, data.frames)
        check_steps(times, self._dt)
        solver = solver.model_copy(update={"dt": self._dt, "vertices": vertices})
        self._settings = Settings(shape, solver, options)

        fields = [str(self._solver.law.fields[s]) for s in self._compared]
        self._comparisons = comparisons(self._legs, fields, options)
        self._set_weights(Weights() if options.weights == "balanced" else options.weights)
        if options.weights == "balanced":
            self._balance()

    @property
    def names(self) -> tuple[str, ...]:
        """The free parameters."""
        return tuple(self._free)

    @property
    def start(self) -> Array:
        return np.array([one.start for one in self._free.values()])

    @property
    def bounds(self) -> tuple[Array, Array]:
        """The lower and the upper ones."""
        free = self._free.values()
        return np.array([one.min for one in free]), np.array([one.max for one in free])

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
        return point.residuals if point else np.full(self._size, _FAILED)

    def jacobian(self, x: ArrayLike) -> Array:
        """By forward differences that stay within the bounds. Zero where `residuals` fails."""
        point = self._try(x, with_jacobian=True)
        return point.jacobian if point else np.zeros((self._size, len(self._free)))

    def cost(self, x: ArrayLike) -> float:
        """Half the sum of the squared residuals."""
        return 0.5 * float(np.square(self.residuals(x)).sum())

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Problem, **self.settings), (self._model, self._data, self._parameters)

    def __repr__(self) -> str:
        return f"<Problem: {self._size} residuals, free parameters {list(self.names)}>"

    # The rest is for the package's own use.

    @property
    def _scale(self) -> Array:
        return np.array([one.scale for one in self._free.values()])

    def _set_at(self, x: Array) -> Array:
        """The values of all the model's parameters."""
        values = self._values.copy()
        values[self._columns] = x
        return values

    def _evaluate(self, x: Array, with_jacobian: bool = True) -> Evaluation:
        """One pass of the solver gives the residuals and their differences."""
        nearby = self._nearby(x) if with_jacobian else np.empty((0, len(x)))
        sets = np.array([self._set_at(one) for one in (x, *nearby)])
        chains = share_out(partial(self._run, sets), self._chains(), self._settings.fit.threads)
        frames = [frame for chain in chains for frame in chain]
        parts = [
            weight * residuals[kind]
            for kind in (0, 1)
            for weight, (_, residuals) in zip(self._root_weights[kind], frames, strict=True)
            if weight
        ]
        table = np.concatenate(parts, axis=1)
        if not (np.abs(table) < _FAILED).all():
            given = describe(dict(zip(self._model.parameters, sets[0], strict=True)))
            raise SimulationError(f"The residuals are infinite or undefined at or next to {given}.")
        jacobian = (table[1:] - table[0]).T / (nearby - x).diagonal()
        return Evaluation(x, table[0], jacobian, [lead for lead, _ in frames], self._positions)

    def _try(self, x: ArrayLike, with_jacobian: bool) -> Evaluation | None:
        try:
            array = np.array(x, float)
        except (TypeError, ValueError):
            raise InputError(f"x must hold a number for each of {list(self.names)}.") from None
        if array.shape != (len(self._free),):
            raise InputError(f"x must hold a number for each of {list(self.names)}, not {x!r}.")
        lower, upper = self.bounds
        if not (np.isfinite(array) & (lower <= array) & (array <= upper)).all():
            return None
        try:
            return self._evaluate(array, with_jacobian)
        except SimulationError:
            return None

    def _nearby(self, x: Array) -> Array:
        """A row for each parameter, in which it has taken a small step that stays in the box."""
        lower, upper = self.bounds
        step = self._settings.fit.difference_step * np.maximum(np.abs(x), self._scale)
        upwards = upper - x >= np.minimum(step, x - lower)
        moved = np.clip(np.where(upwards, x + step, x - step), lower, upper)
        return np.where(np.eye(len(x), dtype=bool), moved, x)

    def _chains(self) -> list[list[Leg]]:
        """A leg whose start lacks a species waits for the leg before. Others are independent."""
        chains: list[list[Leg]] = []
        for leg in self._legs:
            if not chains or not self._solver.missing(leg.start):
                chains.append([])
            chains[-1].append(leg)
        return chains

    def _run(
        self, sets: Array, chain: list[Leg], share: Share
    ) -> list[tuple[_core.Membrane, tuple[Array, Array]]]:
        """For each frame, the leading membrane and all sets' residuals."""
        law, frames = self._solver.law, []
        latest: Sets | None = None
        for leg in chain:
            start = self._solver.start(leg.start, sets, latest)
            run = self._solver.run(start, sets, leg.times, self._dt, self._volume, share)
            for latest, comparison in zip(run, self._comparisons[leg.first :], strict=False):
                if share.cancellation.cancelled:
                    return []
                seen = [
                    law.as_observed(*pair, self._compared)
                    for pair in zip(latest, sets, strict=True)
                ]
                frames.append((latest[0], comparison.residuals(seen)))
        return frames

    def _compared_species(self) -> list[int]:
        law, compared = self._solver.law, []
        for s, (name, field) in enumerate(zip(law.species, law.fields, strict=True)):
            if field in self._data.fields:
                compared.append(s)
            elif self._model.species[name].observed:
                raise InputError(
                    f"{key_path('observed', name)}: the data have no field {field!r}. "
                    + suggest(str(field), self._data.fields)
                )
            elif field:
                self._notices.append(
                    f"The data have no field {name!r}, so that species is unobserved."
                )
        return compared

    def _set_weights(self, weights: Weights) -> None:
        count = len(self._comparisons)
        self._root_weights = np.empty((2, count))
        for kind, (name, given) in enumerate(weights):
            if isinstance(given, tuple) and len(given) not in (count, count + 1):
                raise InputError(
                    f"fit.weights.{name} has {len(given)} numbers. It needs one for each of the "
                    f"{count} frames after the first, or for each of all {count + 1}."
                )
            self._root_weights[kind] = np.sqrt(np.atleast_1d(given)[-count:])
        sizes = np.array([one.sizes for one in self._comparisons]).T * (self._root_weights > 0)
        self._positions, self._size = int(sizes[0].sum()), int(sizes.sum())
        if self._size < max(1, len(self._free)):
            raise InputError(
                f"There are too few residuals: {self._size}, for {len(self._free)} free "
                "parameters. Use more frames, fix some parameters, give weights above 0, or use "
                'objective = "pointwise", which has residuals for each point.'
            )

    def _balance(self) -> None:
        """Weigh concentration so that it costs as much as position at the start."""
        position, concentration = self._evaluate(self.start, with_jacobian=False).parts
        weights = Weights()
        if position > 0 and concentration > 0:
            weights = Weights(concentration=position / concentration)
        else:
            self._notices.append("One part of the cost is 0 at the start, so both weights are 1.")
        self._set_weights(weights)
        options = self._settings.fit.model_copy(update={"weights": weights})
        self._settings = self._settings._replace(fit=options)
