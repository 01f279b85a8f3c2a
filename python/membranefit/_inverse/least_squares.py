"""The least-squares problem that a fit solves, as a value that never changes."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from membranefit._base.errors import InputError, SimulationError, suggest
from membranefit._base.frozen import Array, Flags, FrozenDict
from membranefit._base.notes import Note
from membranefit._data.series import Series
from membranefit._forward.law import Law
from membranefit._forward.simulate import SolverOptions, check_types
from membranefit._forward.solver import Solver
from membranefit._forward.spelling import series_for
from membranefit._model.derived import Derived
from membranefit._model.model import Model, key_path
from membranefit._model.parameters import Free, Parameters, describe, resolve

from .comparisons import Comparison, Folded, Pointwise
from .evaluation import Evaluation, Simulation
from .matching import Matched, Noise
from .objective import Objective, weight_table
from .observed import Observed, typical_changes
from .options import FitOptions, Settings, Weights
from .runs import Runs
from .space import Space

# Each residual where the model cannot be simulated: above any real one, and its square is finite.
FAILED = 1e100


@dataclass(frozen=True, eq=False, kw_only=True)
class LeastSquares:
    """A model against a series. `pose` makes one, and each stage of a search makes another."""

    model: Model
    data: Series
    parameters: Mapping[str, float | Free]
    settings: Settings  # with the defaults that the data gave
    space: Space
    runs: Runs
    fields: tuple[str, ...]  # those that are compared
    observed: Observed  # of the frames that the runs lead to
    changes: Array  # of the position and of each field, from one frame to the next
    objective: Objective
    notes: tuple[str, ...]
    is_matched: bool = False
    instrumented: Mapping[int, list[int]] = field(default_factory=dict)  # see `start_noise`
    prior_weights: Array | float = 1.0  # on their squared residuals

    @property
    def size(self) -> int:
        """The number of residuals."""
        return self.objective.size + len(self.space.priors)

    @property
    def noise(self) -> Noise | None:
        """What the matching estimated."""
        comparison = self.objective.comparison
        return comparison.noise if isinstance(comparison, Matched) else None

    @property
    def counted(self) -> Observed:
        """`observed`, without the fields of the frames in which they have no weight."""
        weights, observed = self.objective.weights[1], self.observed
        if weights.all() or not self.fields:
            return observed
        fields = np.where(weights[observed.frames, None] > 0, observed.fields, np.nan)
        return replace(observed, fields=fields)

    def simulate(self, x: Array, with_jacobian: bool = True) -> Simulation:
        """One pass of the solver gives the model at x and next to it."""
        nearby = self.space.nearby(x, self.settings.fit.difference_step)[: len(x) * with_jacobian]
        sets = np.array([self.space.set_at(one) for one in (x, *nearby)])
        run = self.runs.simulate(sets, self.fields)
        return Simulation(x, (nearby - x).diagonal(), [moment.seen for moment in run.frames], run)

    def compare(self, simulation: Simulation) -> Evaluation:
        x, steps = simulation.x, simulation.steps
        table, hidden = self.objective.residuals(simulation.seen)
        if not (np.abs(table) < FAILED).all():
            given = describe(self.space.named(x)) or "the given values"
            raise SimulationError(f"The residuals are infinite or undefined at or next to {given}.")
        # Forward differences give the Jacobian of Croft et al., equation 3.3.
        residuals, jacobian = table[0].copy(), (table[1:] - table[0]).T / steps
        if priors := len(self.space.priors):
            rows = np.sqrt(self.prior_weights) * np.column_stack(self.space.prior_rows(x)).T
            residuals = np.concatenate([residuals, rows[0]])
            jacobian = np.vstack([jacobian, rows[1 : 1 + len(steps)].T])
        more = hidden[1:].T / steps if hidden.size else None
        positions = self.objective.positions
        return Evaluation(x, residuals, jacobian, simulation, positions, priors, hidden=more)

    def evaluate(self, x: Array, with_jacobian: bool = True) -> Evaluation:
        return self.compare(self.simulate(x, with_jacobian))

    def attempt(self, x: Array, with_jacobian: bool) -> Evaluation | None:
        """None outside the bounds, and where the model cannot be simulated."""
        try:
            return self.evaluate(x, with_jacobian) if self.space.holds(x) else None
        except SimulationError:
            return None

    def with_runs(self, runs: Runs) -> "LeastSquares":
        return replace(self, runs=runs, settings=_with_resolution(self.settings, runs))

    def with_observed(self, observed: Observed) -> "LeastSquares":
        """The plain pointwise problem, against other points in the same frames."""
        comparison = Pointwise(observed, self.changes, self.settings.fit.loss == "robust")
        objective = Objective(comparison, self.objective.weights)
        return replace(
            self, observed=observed, objective=objective, is_matched=False, instrumented={}
        )

    def with_offset(self, offset: Array) -> "LeastSquares":
        """With that added to the data's residuals."""
        objective = copy(self.objective)
        objective.offset = objective.offset + offset
        return replace(self, objective=objective)

    def with_prior_weights(self, weights: Array) -> "LeastSquares":
        return replace(self, prior_weights=weights)

    @cached_property
    def sample(self) -> "tuple[LeastSquares, Flags] | None":
        """Of a long series with restarts, some evenly spread runs alone, and their frames."""
        return self._part(self.runs.sample())

    @cached_property
    def opening(self) -> "tuple[LeastSquares, Flags] | None":
        """Of a single run, the first frames alone."""
        return self._part(self.runs.opening())

    def _part(self, chosen: tuple[Runs, Flags] | None) -> "tuple[LeastSquares, Flags] | None":
        if chosen is None or self.space.priors:
            return None
        runs, kept = chosen
        if not (self.objective.weights > 0)[:, kept].mean() > 0.25:
            return None
        observed = self.observed.rows(kept[self.observed.frames])
        objective = self.objective.of_frames(kept)
        part = replace(self, runs=runs, observed=observed, objective=objective)
        return (part, kept) if part.size > 10 * len(self.space.names) else None

    def __reduce__(self) -> tuple[Any, ...]:
        """For workers. The solver is built again there."""
        kept: dict[str, Any] = {"changes": self.changes, "prior_weights": self.prior_weights}
        if self.settings.fit.objective == "pointwise":
            kept |= {
                key: getattr(self, key)
                for key in ("is_matched", "instrumented", "observed", "objective")
            }
        return _posed_again, ((self.model, self.data, self.parameters, self.settings), kept)


def pose(
    model: Model, data: Series, parameters: Parameters | None, settings: Settings
) -> LeastSquares:
    check_types(model, data, needs_data=True)
    data, given = fit_data(model, data), FrozenDict(resolve(model, parameters))
    space, options, frames = Space(model, given), settings.fit, data.frames[1:]
    check_problem(data, settings, space, given)
    solver = Solver(model, data.dimension, data)
    fields, notes = compared_fields(solver.law, data)
    runs = Runs.of(solver, data, settings, space.set_at(space.start))
    observed = Observed.of(frames, fields, options.threads)
    changes = typical_changes([runs.segments[0].start, *frames], fields, options.threads)
    comparison: Comparison = (
        Pointwise(observed, changes, options.loss == "robust")
        if options.objective == "pointwise"
        else Folded(frames, fields, options)
    )
    problem = LeastSquares(
        model=model,
        data=data,
        parameters=given,
        settings=_with_resolution(settings.with_extrapolation(), runs),
        space=space,
        runs=runs,
        fields=fields,
        observed=observed,
        changes=changes,
        objective=_objective(comparison, data, options),
        notes=(*notes, *runs.notes),
    )
    _check_size(problem)
    return _balanced(problem) if options.weights == "balanced" else problem


def fit_data(model: Model, data: Series) -> Series:
    """With the model's spelling of the fields, and with meshes mended as a reader would."""
    if data.dimension == 3:
        from membranefit._geometry.cleaning import cleaned  # which loads SciPy

        data = cleaned(data)
    return series_for(model, data)


def _objective(comparison: Comparison, data: Series, options: FitOptions) -> Objective:
    weights = Weights() if options.weights == "balanced" else options.weights
    return Objective(comparison, weight_table(weights, data.times, options.burn_in))


def _posed_again(arguments: tuple[Any, ...], kept: dict[str, Any]) -> LeastSquares:
    return replace(pose(*arguments), **kept)


def _with_resolution(settings: Settings, runs: Runs) -> Settings:
    chosen = SolverOptions.model_construct(vertices=runs.vertices, **runs.stepping._asdict())
    return settings._replace(solver=chosen)


def check_problem(data: Series, settings: Settings, space: Space, parameters: Parameters) -> None:
    Derived(settings.derived, parameters)
    shape, profiles = settings.start, settings.fit.profiles
    if len(data) < 2:
        raise InputError(
            f"{data[0].place} is the only frame. A fit needs at least two: one to start from, "
            "and one to compare with."
        )
    if shape and shape.dimension != data.dimension:
        raise InputError(f"start.shape is a {shape.shape}, but the data are {data.dimension}D.")
    for name in profiles if isinstance(profiles, tuple) else ():
        if name not in space.names:
            hint = suggest(name, space.names)
            raise InputError(f"fit.profiles: {name!r} is not a free parameter. {hint}")


def _check_size(problem: LeastSquares) -> None:
    residuals, free = problem.objective.size, len(problem.space.names)
    if not residuals or problem.size < free:
        raise InputError(
            f"There are too few residuals: {residuals}, for {free} free parameters. Use more "
            'frames, fix some parameters, give weights above 0, or use objective = "pointwise", '
            "which has residuals for each point."
        )


def _balanced(problem: LeastSquares) -> LeastSquares:
    """Concentration is weighed so that it costs as much as position at the start."""
    position, concentration = problem.evaluate(problem.space.start, with_jacobian=False).parts
    weights, notes = Weights(), problem.notes
    if position > 0 and concentration > 0:
        weights = Weights(concentration=position / concentration)
    else:
        why = "One part of the cost is 0 at the start, so both weights are 1."
        notes = (*notes, Note("unbalanced", why))
    options = problem.settings.fit.model_copy(update={"weights": weights, "estimate_noise": False})
    return replace(
        problem,
        objective=_objective(problem.objective.comparison, problem.data, options),
        settings=problem.settings._replace(fit=options),
        notes=notes,
    )


def compared_fields(law: Law, data: Series) -> tuple[tuple[str, ...], list[Note]]:
    """Those that the model shows and the data have, and a note for each that they lack."""
    known, notes = data.fields, []
    for name, filmed in zip(law.species, law.fields, strict=True):
        if filmed in known:
            continue
        if law.model.species[name].observed:
            raise InputError(
                f"{key_path('observed', name)}: the data have no field {filmed!r}. "
                + suggest(str(filmed), known)
            )
        if filmed:
            why = f"The data have no field {name!r}, so that species is unobserved."
            notes.append(Note("unobserved", why))
    for name in law.model.observables:
        if name not in known:
            why = f"The data have no field {name!r}, so that observable is not compared."
            notes.append(Note("unobserved", f"{why} {suggest(name, known)}"))
    given = [name for name in law.shown if name in known]
    return tuple(name for name in given if name not in law.model.measured), notes
