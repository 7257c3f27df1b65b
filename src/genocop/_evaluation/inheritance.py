"""Taking over the evaluations of earlier runs, from a warm start or a checkpoint."""

import numpy as np

from .._dominance import pareto_ranks
from .._input import StandardForm
from .._space.projection import nearest_point
from .._types import BoolArray, FloatArray
from .evaluations import Evaluations
from .evaluator import Evaluator
from .objectives import check_objective_count, leading
from .store import Store

_ROUNDING = 1e-12  # Of a linear row's terms.
_APPROACHES = 3  # The best points outside the polytope, whose nearest points inside are worth a call each.
_SIMULATED_SHARE = 0.1  # Of the budget, for finding out a simulation's missing constraint values.
_MOST_SIMULATED = 20
_ENOUGH_FEASIBLE = 50  # To start a population from.


def check_fit(given: Evaluations, form: StandardForm) -> None:
    if given.x.shape[1] != len(form.lower):
        raise ValueError(
            f"warm_start has {given.x.shape[1]} variables, but the problem has {len(form.lower)}"
        )
    if not (is_finite := np.isfinite(given.x).all(axis=1)).all():
        raise ValueError(f"warm_start must have finite points, got {given.x[is_finite.argmin()].tolist()}")
    if (given.fun.ndim == 2) != form.is_multiobjective and given.has_fun.any():
        has, needs = ("one objective", "several") if form.is_multiobjective else ("several objectives", "one")
        raise ValueError(f"warm_start has {has}, but the problem has {needs}")
    names = [block.name for block in form.nonlinear]
    if unknown := [name for name in given.constraints if name not in names]:
        raise ValueError(
            f"warm_start has values of {unknown[0]!r}, but the problem's constraint functions are "
            f"{', '.join(map(repr, names)) or 'none'}"
        )
    for block in form.nonlinear:
        length = _length(given, block.name)
        if length and len(block.lower) not in (1, length):
            raise ValueError(
                f"warm_start has {length} values of {block.name}, which has {len(block.lower)} limits"
            )


class Inheritance:
    """Earlier evaluations. They enter the archive once, and are shown to each of the run's evaluators."""

    def __init__(self, warm: Evaluations | None, recorded: Evaluations | None) -> None:
        self._warm, self._sources = warm, [given for given in (warm, recorded) if given]
        self._parts: list[tuple[FloatArray, FloatArray, FloatArray]] = []
        """The points that may be the result, with their objective and their constraints' values."""
        self._outside: list[tuple[float, FloatArray]] = []

    def enter(self, evaluator: Evaluator) -> None:
        if not self._sources:
            return
        store = evaluator.caller.store
        for given in self._sources:
            values = _side_by_side(evaluator, given)
            fun, objectives = np.where(given.has_fun, leading(given.fun), np.nan), _objectives(store, given)
            is_allowed = given.has_fun & are_allowed(evaluator.form, given.x)
            if given is self._warm:
                self._complete(evaluator, given.x, fun, values, is_allowed, objectives)
                self._note_outside(evaluator, given.x[~is_allowed], fun[~is_allowed], values[~is_allowed])
                is_allowed &= ~np.isnan(values).any(axis=1)
            store.add(given.x, fun, given.has_fun, values, given.errors, objectives)
            rows = slice(None) if is_allowed.all() else is_allowed
            self._parts.append((given.x[rows], fun[rows], values[rows]))
        store.inherited = store.total
        self.show(evaluator)

    def show(self, evaluator: Evaluator) -> None:
        for part in self._parts:
            evaluator.recall(*part)
        evaluator.check_goals()

    def approach_outside(self, evaluator: Evaluator) -> None:
        """Bounds that have moved may have cut off the best basin known, whose edge is then a good start."""
        space, outside, self._outside = evaluator.space, self._outside, []
        for fun, x in outside:
            if (best := evaluator.incumbent.rounded) is None or fun < best.fun:
                space.grow(point := np.clip(space.elimination.nearest(x, space.all_units), *space.ranges))
                evaluator.evaluate(
                    nearest_point(space.polytope, point, evaluator.scales.strides(point))[None]
                )

    def _note_outside(
        self, evaluator: Evaluator, xs: FloatArray, fun: FloatArray, values: FloatArray
    ) -> None:
        hopeful = np.flatnonzero((fun < np.inf) & _may_be_feasible(evaluator, values))
        best = hopeful[fun[hopeful].argsort(kind="stable")[:_APPROACHES]]
        self._outside = [(float(fun[row]), xs[row]) for row in best]

    def _complete(
        self,
        evaluator: Evaluator,
        xs: FloatArray,
        fun: FloatArray,
        values: FloatArray,
        is_allowed: BoolArray,
        objectives: FloatArray | None,
    ) -> None:
        """Call the constraints where they are missing, from the lowest objective up. A simulation needs
        a whole run, so one feasible point is enough for it. Several objectives go by Pareto rank.
        """
        hopeful = np.flatnonzero(is_allowed & (fun < np.inf) & _may_be_feasible(evaluator, values))
        is_simulation = evaluator.form.is_simulation
        wanted, ranks = 1 if is_simulation else _ENOUGH_FEASIBLE, fun[hopeful]
        if objectives is not None and len(hopeful):
            wanted, ranks = len(hopeful), pareto_ranks(objectives[hopeful]).astype(np.float64)
        hopeful = hopeful[ranks.argsort(kind="stable")]
        if is_simulation:
            hopeful = hopeful[
                : int(min(_SIMULATED_SHARE * evaluator.budget.evaluations_left, _MOST_SIMULATED))
            ]
        for row in hopeful.tolist():
            if np.isnan(values[row]).any():
                batch = evaluator.call_at(xs[[row]], is_simulation)
                values[row], fun[row] = batch.values[0], batch.objective[0] if is_simulation else fun[row]
                if is_simulation and objectives is not None:
                    objectives[row] = evaluator.objectives_at(xs[[row]])[0]
            wanted -= bool(evaluator.all_rows.admits(values[row], np.array(evaluator.ctol)))
            if not wanted:
                return


def add_finished(evaluator: Evaluator, finished: Evaluations) -> None:
    """Let points that were evaluated, but that the search never came to, compete for the result."""
    if evaluator.caller.rows is not None or all(_length(finished, name) for name in finished.constraints):
        values, fun, store = _side_by_side(evaluator, finished), leading(finished.fun), evaluator.caller.store
        store.add(finished.x, fun, finished.has_fun, values, finished.errors, _objectives(store, finished))
        evaluator.recall(finished.x, fun, values)


def _objectives(store: Store, given: Evaluations) -> FloatArray | None:
    """A copy, if there are several. The store is laid out for them."""
    if given.fun.ndim == 1 or not (count := given.fun.shape[1]):
        return None
    if not (known := store.objectives.shape[1]):
        check_objective_count("warm_start", count)
        store.lay_out_objectives(count)
    elif known != count:
        raise ValueError(f"warm_start has {count} objectives, but the problem has {known}")
    return np.where(given.has_fun[:, None], given.fun, np.nan)


def _length(given: Evaluations, name: str) -> int:
    return given.constraints[name].shape[1] if name in given.constraints else 0


def _side_by_side(evaluator: Evaluator, given: Evaluations) -> FloatArray:
    """The values of all constraint functions, with NaN for one that is missing."""
    names = [block.name for block in evaluator.form.nonlinear]
    lengths = [_length(given, name) for name in names]
    if evaluator.caller.rows is None and all(lengths):
        evaluator.caller.assume(lengths)
        evaluator.failures.assume(lengths)
    rows = evaluator.all_rows
    values = np.full((len(given), rows.component_count), np.nan)
    for name, length, part in zip(names, lengths, rows.slices, strict=True):
        if length not in (0, returned := part.stop - part.start):
            raise ValueError(
                f"the earlier evaluations have {length} values of {name}, but it returns {returned}"
            )
        if length:
            values[:, part] = given.constraints[name]
    return values


def _may_be_feasible(evaluator: Evaluator, values: FloatArray) -> BoolArray:
    rows = evaluator.all_rows
    is_met = rows.violations(rows.residuals(values)) <= evaluator.ctol
    return np.asarray((is_met | np.isnan(values[:, rows.components])).all(axis=1))


def are_allowed(form: StandardForm, xs: FloatArray) -> BoolArray:
    """Which points meet the bounds, linear constraints and integrality, so a function may be called."""
    system = form.linear_system()
    is_allowed = ((xs >= system.lower) & (xs <= system.upper)).all(axis=1)
    is_allowed &= (xs[:, form.integers] == np.rint(xs[:, form.integers])).all(axis=1)
    for block in form.linear:
        if block.matrix is not None:
            sums, rounding = xs @ block.matrix.T, _ROUNDING * np.abs(xs) @ np.abs(block.matrix).T
            is_allowed &= ((sums >= block.lower - rounding) & (sums <= block.upper + rounding)).all(axis=1)
    return np.asarray(is_allowed)
