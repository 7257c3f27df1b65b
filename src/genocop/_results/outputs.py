"""A simulation's named outputs at the points of a result."""

import numpy as np

from .._base.types import FloatArray
from .._evaluation.evaluator import Evaluator
from .._evaluation.returns import output
from .._evaluation.tables import by_name, matching_rows
from .._input.goal import Outputs


def outputs_at(
    evaluator: Evaluator, xs: FloatArray, objectives: FloatArray, residuals: FloatArray | None = None
) -> list[Outputs]:
    """Under noise they are the means of the calls, but for those that the result itself estimates."""
    form, store = evaluator.form, evaluator.store
    if form.goal is None or (records := store.records("outputs")) is None:
        return [{} for _ in xs]
    found = [[row for row in rows if records[row]] for rows in matching_rows(store.x, xs)]
    if not form.is_noisy:
        calls = zip(found, objectives, strict=True)
        return [dict(records[_winner(evaluator, rows, fun)]) if rows else {} for rows, fun in calls]
    means = [_mean(list(records[rows])) for rows in found]
    for place, outputs in enumerate(means):
        estimates = dict(zip(form.goal.quantities, objectives[place] * form.goal.signs, strict=False))
        if residuals is not None:
            rows, values = evaluator.all_rows, np.empty(evaluator.all_rows.component_count)
            values[rows.components] = rows.limits + rows.signs * residuals[place]
            limited = zip(form.nonlinear, rows.slices, strict=True)
            estimates |= {
                b.output: values[part]
                for b, part in limited
                if b.output and np.isfinite([b.lower, b.upper]).any(axis=0).all()
            }
        for name in outputs.keys() & estimates.keys():
            outputs[name] = output(np.reshape(estimates[name], np.shape(outputs[name])))
    return means


def _winner(evaluator: Evaluator, calls: list[int], objectives: FloatArray) -> int:
    """Calls at one point can disagree. The result is the least violating of those with its objectives."""
    store, rows = evaluator.store, evaluator.all_rows
    given = store.objectives[calls] if evaluator.form.is_multiobjective else store.fun[calls, None]
    worst = rows.violations(rows.residuals(store.values[calls])).max(axis=1, initial=0.0)
    return calls[int(np.lexsort((worst, (given != objectives).any(axis=1)))[0])]


def _mean(draws: list[Outputs]) -> Outputs:
    """Text is that of the last call."""
    means = {}
    for name, column in by_name(draws).items():
        if column.dtype == object:
            means[name] = output(column[-1])
        else:
            means[name] = output(np.nansum(column, axis=0) / np.count_nonzero(~np.isnan(column), axis=0))
    return means
