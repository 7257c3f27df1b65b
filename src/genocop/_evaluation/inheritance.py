"""Taking over the evaluations of earlier runs, from a warm start or a checkpoint."""

import dataclasses

import numpy as np

from .._base.dominance import pareto_ranks
from .._base.types import BoolArray, FloatArray
from .._input import StandardForm
from .._input.goal import Outputs
from .evaluations import Evaluations, details_of
from .evaluator import Evaluator
from .requests import OBJECTIVE
from .store import leading
from .warm_start import WarmStart

_ROUNDING = 1e-12  # Of a linear row's terms.
_APPROACHES = 3  # The best points outside the polytope, whose nearest points inside are worth a call each.
_SIMULATED_SHARE = 0.1  # Of the budget, for finding out a simulation's missing constraint values.
_MOST_SIMULATED = 20
_ENOUGH_FEASIBLE = 50  # To start a population from.


class Inheritance:
    """Earlier evaluations. They enter the archive once, and are shown to each of the run's evaluators.

    Attributes:
        notes: For the result's message, what could not be used.
    """

    def __init__(
        self, warm: WarmStart | None, recorded: list[Evaluations | None], simulates: bool = True
    ) -> None:
        """Unless it `simulates`, a simulation's missing values stay missing."""
        self._simulates = simulates
        self._warm = None if warm is None else warm.evaluations
        self._sources = [given for given in (self._warm, *recorded) if given]
        self._parts: list[tuple[FloatArray, FloatArray, FloatArray]] = []
        """The points that may be the result, with their objective and their constraints' values."""
        self._starts = [] if warm is None else [(-np.inf, x) for x in warm.starts]
        """Points to evaluate, as near as they can be reached, unless the run has beaten their values."""
        self.notes = "" if warm is None else warm.notes

    def enter(self, evaluator: Evaluator) -> None:
        if not self._sources:
            return
        store = evaluator.store
        for given in reversed(self._sources):
            _assume_lengths(evaluator, given, may_change=given is self._warm)
        evaluator.layout.guess_simulated()
        for given in self._sources:
            fun = np.where(given.has_fun, leading(given.fun), np.nan)
            is_allowed = given.has_fun & are_allowed(evaluator.form, given.x)
            values = self._side_by_side(evaluator, given)
            if given is self._warm:
                _complete(evaluator, given, fun, values, is_allowed, self._simulates)
                self._note_outside(evaluator, given.x[~is_allowed], fun[~is_allowed], values[~is_allowed])
                is_allowed &= ~np.isnan(values).any(axis=1)
            _store(evaluator, given, fun, values)
            rows = slice(None) if is_allowed.all() else is_allowed
            self._parts.append((given.x[rows], fun[rows], values[rows]))
        store.inherited = store.total
        self.show(evaluator)

    def show(self, evaluator: Evaluator) -> None:
        for part in self._parts:
            evaluator.recall(*part)
        evaluator.check_goals()

    def approach(self, evaluator: Evaluator) -> None:
        """Evaluate the places to start from. Of several in `x0`, the search begins at the best.

        Bounds that have moved may have cut off the best basin known, whose edge is then a good start too.
        """
        form = evaluator.form
        starts = self._starts
        self._starts = []
        if len(form.starts) > 1:
            evaluator.evaluate(evaluator.nearest_points(form.starts))
            if (best := evaluator.incumbent.leader) is not None:
                evaluator.form = dataclasses.replace(form, x0=best.x)
        for fun, x in starts:
            if (best := evaluator.incumbent.rounded) is None or fun < best.fun:
                evaluator.evaluate(evaluator.nearest_points(x[None]))

    def add_left_over(self, evaluator: Evaluator, recorded: Evaluations) -> None:
        """Let points that a checkpoint has, but that the search never came to, compete for the result."""
        _assume_lengths(evaluator, recorded, may_change=False)
        evaluator.layout.guess_simulated()
        if evaluator.layout.rows is not None:
            fun, values = leading(recorded.fun), self._side_by_side(evaluator, recorded)
            _store(evaluator, recorded, fun, values)
            evaluator.recall(recorded.x, fun, values)

    def _note_outside(
        self, evaluator: Evaluator, xs: FloatArray, fun: FloatArray, values: FloatArray
    ) -> None:
        rows = np.flatnonzero((fun < np.inf) & _may_be_feasible(evaluator, values))
        self._starts += [
            (float(fun[row]), xs[row]) for row in rows[fun[rows].argsort(kind="stable")[:_APPROACHES]]
        ]

    def _side_by_side(self, evaluator: Evaluator, given: Evaluations) -> FloatArray:
        """The values of all constraint functions, with NaN for one that is missing or has changed."""
        rows = evaluator.all_rows
        values = np.full((len(given), rows.component_count), np.nan)
        for block, part in zip(evaluator.form.nonlinear, rows.slices, strict=True):
            if (length := _length(given, block.name)) == part.stop - part.start:
                values[:, part] = given.constraints[block.name]
            elif length:
                self.notes += (
                    f" The earlier values of {block.name} were not used, since it had {length} and now has "
                    f"{part.stop - part.start}."
                )
        return values


def _assume_lengths(evaluator: Evaluator, given: Evaluations, may_change: bool) -> None:
    lengths = {}
    for number, block in enumerate(evaluator.form.nonlinear):
        length = _length(given, block.name)
        lengths[number] = len(block.lower) if length and len(block.lower) > 1 else length
    if given.fun.ndim == 2 and given.has_fun.any():
        lengths[OBJECTIVE] = given.fun.shape[1]
    evaluator.layout.assume(lengths, may_change)


def _store(evaluator: Evaluator, given: Evaluations, fun: FloatArray, values: FloatArray) -> None:
    store, details, objectives = evaluator.store, details_of(given), None
    if given.fun.ndim == 2 and given.fun.shape[1] and given.has_fun.any():
        if (count := given.fun.shape[1]) != (known := store.objectives.shape[1]):
            raise ValueError(f"warm_start has {count} objectives, but the problem has {known}")
        objectives = np.where(given.has_fun[:, None], given.fun, np.nan)
    further = {"objectives": objectives, "outputs": details.records, "jacobians": details.jacobians}
    store.add(given.x, fun, given.has_fun, values, given.errors, **further)


def _complete(
    evaluator: Evaluator,
    given: Evaluations,
    fun: FloatArray,
    values: FloatArray,
    is_allowed: BoolArray,
    simulates: bool,
) -> None:
    """Call the constraints where they are missing, from the lowest objective up. A simulation needs
    a whole run, so one feasible point is enough for it. Several objectives go by Pareto rank.
    """
    form, records = evaluator.form, details_of(given).records
    rows = np.flatnonzero(is_allowed & (fun < np.inf) & _may_be_feasible(evaluator, values))
    wanted, ranks = 1 if form.is_simulation else _ENOUGH_FEASIBLE, fun[rows]
    if given.fun.ndim == 2 and len(rows):
        wanted, ranks = len(rows), pareto_ranks(given.fun[rows]).astype(np.float64)
    runs = simulates * int(min(_SIMULATED_SHARE * evaluator.budget.evaluations_left, _MOST_SIMULATED))
    is_simulated = np.zeros(values.shape[1], dtype=bool)
    for block, part in zip(form.nonlinear, evaluator.all_rows.slices, strict=True):
        is_simulated[part] = block.fun is None
    for row in rows[ranks.argsort(kind="stable")].tolist():
        own = values[row]
        if records is not None and _gave_nan(form, records[row] or {}):
            continue
        if np.isnan(own[is_simulated]).any():
            if (runs := runs - 1) < 0:
                continue
            # The new run has a row of its own, and the earlier one stays as it was.
            batch = evaluator.call_at(given.x[[row]], True)
            evaluator.recall(given.x[[row]], batch.objective, batch.values)
            own = batch.values[0]
        elif np.isnan(own).any():
            own[~is_simulated] = evaluator.call_at(given.x[[row]], False).values[0, ~is_simulated]
        wanted -= bool(evaluator.all_rows.admits(own, np.array(evaluator.ctol)))
        if not wanted:
            return


def _gave_nan(form: StandardForm, outputs: Outputs) -> bool:
    """For a limited output, which is then no gap that another run could fill."""
    return any(np.isnan(outputs[block.output]).any() for block in form.nonlinear if block.output in outputs)


def _length(given: Evaluations, name: str) -> int:
    table = given.constraints.get(name)
    return 0 if table is None or np.isnan(table).all() else table.shape[1]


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
