"""Building the result of a run with several objectives, from the report on its first."""

import numpy as np

from .._base.status import Status
from .._base.types import FloatArray
from .._base.violations import excess
from .._evaluation.evaluator import Evaluator
from .._evaluation.pareto_set import Solutions
from .._evaluation.tables import by_name
from .._input import LinearBlock, StandardForm
from .history import HistoryRecorder
from .names import shown
from .outputs import outputs_at
from .pareto_result import ParetoResult
from .report import report
from .result import FRONT, OptimizeResult


def report_front(
    evaluator: Evaluator, ending: Status, found: Solutions | None, history: HistoryRecorder
) -> OptimizeResult:
    """The report on the first objective says why the run ended, and what fails if nothing is feasible."""
    result = report(evaluator, ending, None, history, has_front=found is not None)
    if found is not None:
        worst = evaluator.all_rows.by_constraint(found.violations.max(axis=0))
        result[FRONT] = found.x, found.fun, found.errors, outputs_at(evaluator, found.x, found.fun), worst
    return result


def front_result(form: StandardForm, report: OptimizeResult) -> ParetoResult:
    status, message, maxcv, constr = report.status, report.message, report.maxcv, report.constr
    count = report.evaluations.fun.shape[1]
    front = report.get(FRONT)
    if isinstance(front, tuple):
        xs, fun, errors, outputs, nonlinear = front
        known = iter(nonlinear)
        constr = [
            _largest(block, xs) if isinstance(block, LinearBlock) else next(known) for block in form.blocks
        ]
        maxcv = float(np.concatenate([np.zeros(1), *constr]).max())
    else:
        xs, fun, errors = np.empty((0, len(form.lower))), np.empty((0, count)), np.empty((0, count))
        outputs = []
    order = np.lexsort(fun.T[::-1]) if len(fun) else np.empty(0, dtype=np.intp)
    report = shown(form, OptimizeResult(report, constr=constr))
    xs = xs[order] if form.coding is None else form.coding.numbers(xs[order])
    return ParetoResult(
        xs,
        fun[order] * (1.0 if form.goal is None else form.goal.signs),
        errors[order],
        {} if form.coding is None else form.coding.table(xs),
        len(xs) > 0 and status is not Status.UNBOUNDED,
        status,
        message,
        report.nfev,
        report.ncev,
        report.njev,
        report.nit,
        maxcv,
        report.constr,
        report.evaluations,
        by_name(outputs[row] for row in order),
    )


def _largest(block: LinearBlock, xs: FloatArray) -> FloatArray:
    sums = xs if block.matrix is None else xs @ block.matrix.T
    misses = excess(sums, block.lower, block.upper)
    # The last digits of a product depend on how many points it is taken for, and one point's are the judge.
    return np.asarray(np.max([block.violations(xs[row]) for row in np.unique(misses.argmax(axis=0))], axis=0))
