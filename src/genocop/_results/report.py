"""Building the result. `success` is decided here and nowhere else."""

import dataclasses
import math
from typing import cast

import numpy as np

from .._base.population import Population
from .._base.status import BROKEN_OFF, Status
from .._base.types import EPS, FloatArray
from .._evaluation.budget import Budget
from .._evaluation.evaluator import Evaluator
from .._evaluation.incumbent import Record
from .._evaluation.store import MEMORY_CAP, Store
from .._input import LinearBlock, NonlinearBlock, StandardForm
from .._input.form import row_name
from .history import HistoryRecorder
from .outputs import outputs_at
from .remarks import advice, on_noise, the_objective
from .result import OptimizeResult
from .stating import with_statement

_MAX_NAMED = 12
MESSAGES = {
    Status.CONVERGED: "The search converged.",
    Status.STALLED: "The search kept proposing points that it had evaluated, though others may be better.",
    Status.TARGET_REACHED: "The target was reached.",
    Status.MAXFEV: "The budget of evaluations (maxfev) is used up.",
    Status.MAXITER: "The budget of generations (maxiter) is used up.",
    Status.MAXTIME: "The budget of time (maxtime) is used up.",
    Status.CALLBACK: "The callback stopped the run.",
    Status.RUNNING: "The search is running.",
    Status.INTERRUPTED: "The run was interrupted.",
    Status.CHECKPOINT_FAILED: "The run was ended because its checkpoint could not be written.",
    Status.WORKERS_LOST: "The run was ended because its cluster, or all its workers, were lost.",
    Status.NOT_FINITE: "The objective was NaN or infinite at every feasible point evaluated.",
    Status.UNBOUNDED: "The objective seems to fall without limit: check for a missing bound or constraint.",
}


def report(
    evaluator: Evaluator,
    ending: Status,
    population: Population | None,
    history: HistoryRecorder,
    has_front: bool | None = None,
) -> OptimizeResult:
    """The result of a run that `ending` stopped, or that is still running. With several objectives,
    `has_front` says whether it has a valid answer.
    """
    form, space, ctol, best = evaluator.form, evaluator.space, evaluator.ctol, evaluator.incumbent.best
    rows = evaluator.layout.rows
    if best is None or rows is None:
        x, fun, nonlinear = evaluator.expand(space.polytope.centre[None])[0], math.nan, None
    else:
        # A simulation that a rule has barred says nothing of its limits.
        violations = np.where(rows.is_simulated & (not best.has_objective), np.nan, best.violations)
        x, fun, nonlinear = best.x.copy(), best.fun, rows.by_constraint(violations)
    constr = violations_at(form, x, nonlinear)
    maxcv = _largest(constr)
    was_cut_short = Status.MAXFEV <= ending <= Status.WORKERS_LOST and ending is not Status.RUNNING
    if (was_cut_short or ending <= Status.CONVERGED) and _has_run_away(evaluator):
        ending, was_cut_short = Status.UNBOUNDED, False
    status, message = ending, MESSAGES.get(ending, "")
    if ending is Status.STALLED and (stall := evaluator.stall) is not None and stall.has_ended:
        message, was_cut_short = (
            f"No gain that matters came in {stall.patience} evaluations (maxstall).",
            True,
        )
    tiny = [] if best is None else _tiny_faults(evaluator, best)
    is_valid = (
        math.isfinite(fun) and maxcv <= ctol and not tiny
        if has_front is None
        else has_front and fun != -math.inf
    )
    if ending is not Status.RUNNING and not is_valid:
        status, failure = _failure(evaluator, constr, fun, tiny)
        if ending in BROKEN_OFF:
            status = ending
        message = f"{failure} {message}" if was_cut_short else failure
    elif status in (Status.INFEASIBLE, Status.NOT_FINITE):
        status, message = (
            Status.STALLED,
            "The method found no start, though a point that it tried is feasible.",
        )
    if status is Status.UNBOUNDED and form.sign < 0:
        message = message.replace("seems to fall", "seems to rise")
    if status in (Status.UNBOUNDED, Status.NOT_FINITE):
        message = message.replace("The objective", the_objective(form))
    if status is Status.TARGET_REACHED and form.goal is not None and not form.goal.quantities:
        message = "A point within the limits was found."
    message += advice(evaluator)
    caller = evaluator.caller
    has_no_number = not math.isfinite(fun) and (best is None or math.isnan(fun))
    if caller.failures and status is not Status.RUNNING and has_no_number:
        status, message = Status.NOT_FINITE, "Every point failed or gave no number."
    if ending is not Status.RUNNING:
        message += on_noise(evaluator, status)
    if caller.failures:
        message += f" {caller.failures} calls raised an exception and were skipped; "
        message += f"the last was {caller.last_failure}"
    points = np.empty((0, len(x))) if population is None else evaluator.expand(population.points)
    energies = np.empty(0) if population is None else population.objective.copy()
    success = is_valid and status is not Status.UNBOUNDED
    budget, store = evaluator.budget, evaluator.store
    result = build_result(x, fun, success, status, message, constr, budget, points, energies, history, store)
    if best is not None and has_front is None:
        result.outputs = cast(
            dict[str, float], outputs_at(evaluator, x[None], np.array([[fun]]), best.residuals[None])[0]
        )
    if form.is_noisy:
        result["fun_error"] = math.nan if evaluator.incumbent.estimated is None else evaluator.incumbent.error
    return with_statement(result, form, evaluator)


def _has_run_away(evaluator: Evaluator) -> bool:
    """Whether the best point has followed the artificial bounds as far as they, or floating point, can go."""
    space, feasible = evaluator.space, evaluator.incumbent.rounded
    if feasible is None or not space.is_far(feasible.point):
        return False
    polytope = space.polytope
    # Far out, a strip between two facets is thinner than the rounding of a point in it.
    rounding = 16 * EPS * np.abs(polytope.normals) @ np.abs(feasible.point)
    return space.is_exhausted or bool((rounding > polytope.slack(polytope.centre)).any())


def _tiny_faults(evaluator: Evaluator, best: Record) -> list[str]:
    """The constraints that the point misses by less than `ctol`, but by much for their own size."""
    rows, scales, violations = evaluator.rows, evaluator.scales, best.violations[best.shown]
    is_gross = violations > scales.gross
    if not is_gross.any():
        return []
    missed = rows.by_constraint(violations * (is_gross & (violations <= evaluator.ctol)))
    nonlinear = dataclasses.replace(evaluator.form, blocks=tuple(evaluator.form.nonlinear))
    return [f"{fault}, which is large for its size" for fault in _faults(nonlinear, missed, 0.0)]


def _failure(
    evaluator: Evaluator, constr: list[FloatArray], fun: float, tiny: list[str]
) -> tuple[Status, str]:
    incumbent, ctol = evaluator.incumbent, evaluator.ctol
    closest, faults = incumbent.closest, _faults(evaluator.form, constr, ctol) + tiny
    if incumbent.estimated is not None and faults:
        return Status.INFEASIBLE, f"No point is estimated to be feasible. The nearest fails {listed(faults)}."
    if evaluator.form.is_noisy and incumbent.feasible is not None and math.isfinite(fun) and not faults:
        return Status.INFEASIBLE, "No point is estimated to be feasible, though single calls were."
    if incumbent.feasible is not None and fun == -math.inf:
        return Status.UNBOUNDED, MESSAGES[Status.UNBOUNDED]
    if closest is None and incumbent.best is None:
        return Status.NOT_FINITE, "No point was evaluated."
    if closest is not None and closest.maxcv <= ctol and not _tiny_faults(evaluator, closest):
        if closest.has_objective:
            return Status.NOT_FINITE, MESSAGES[Status.NOT_FINITE]
        reason = "The objective was not evaluated at any feasible point."
        if not faults:
            return Status.NOT_FINITE, reason
    elif incumbent.rounded is not None:
        reason = "The constraints were met up to rounding, but not within ctol."
    else:
        reason = "No feasible point was found, which is no proof that none exists."
    return Status.INFEASIBLE, f"{reason} The least violating point fails {listed(faults)}."


def violations_at(form: StandardForm, x: FloatArray, nonlinear: list[FloatArray] | None) -> list[FloatArray]:
    """One array for each constraint; NaN for a nonlinear one that was not called at `x`."""
    known = iter(nonlinear or [])
    return [
        block.violations(x)
        if isinstance(block, LinearBlock)
        else next(known, np.full(len(block.lower), np.nan))
        for block in form.blocks
    ]


def _largest(constr: list[FloatArray]) -> float:
    values = np.concatenate([np.zeros(1), *constr])
    largest = float(np.nanmax(values))
    return math.nan if largest == 0 and np.isnan(values).any() else largest


def _faults(form: StandardForm, constr: list[FloatArray], ctol: float) -> list[str]:
    return [
        _value_name(block, int(row), len(values))
        + (f" by {values[row]:.3g}" if np.isfinite(values[row]) else " (NaN or infinite)")
        for block, values in zip(form.blocks, constr, strict=True)
        for row in np.flatnonzero(values > ctol)
    ]


def _value_name(block: LinearBlock | NonlinearBlock, row: int, count: int) -> str:
    if isinstance(block, LinearBlock) or block.output is None:
        return row_name(block.name, row, count)
    return f"the limit on {block.output}" + f"[{row}]" * (count > 1)


def listed(names: list[str]) -> str:
    more = len(names) - _MAX_NAMED
    return ", ".join(names[:_MAX_NAMED]) + (f" and {more} more" if more > 0 else "")


def build_result(
    x: FloatArray,
    fun: float,
    success: bool,
    status: Status,
    message: str,
    constr: list[FloatArray],
    budget: Budget,
    points: FloatArray,
    energies: FloatArray,
    history: HistoryRecorder,
    store: Store,
) -> OptimizeResult:
    maxcv = _largest(constr)
    if budget.carried or store.thinnings:
        message = message.removesuffix(".") + "."  # The text of a skipped exception has no full stop.
    if budget.carried:
        message += (
            f" The run went on from the checkpoint's {budget.carried} evaluations, which count in nfev. "
            "They could not be replayed in order, as is usual with another goal, other settings or another "
            "machine, so the history starts after them."
        )
    if store.thinnings:
        message += (
            f" The archive reached its cap of {MEMORY_CAP // 10**6} MB, and keeps the best and the latest "
            f"{len(store)} of {store.total} points."
        )
    return OptimizeResult(
        message=message,
        success=success,
        status=status,
        fun=fun,
        fun_error=0.0,
        x=x,
        variables={},
        outputs={},
        maxcv=maxcv,
        constr=constr,
        nit=budget.nit,
        nfev=budget.nfev,
        ncev=budget.ncev,
        njev=budget.njev,
        population=points,
        population_energies=energies,
        history=history.ending_in(budget.nit, budget.nfev, fun, maxcv),
        evaluations=store.evaluations(),
    )
