"""Attaching the problem's statement to a result's evaluations."""

import numpy as np

from .._evaluation.evaluations import with_details
from .._evaluation.evaluator import Evaluator
from .._evaluation.statement import Limited, Statement
from .._input import StandardForm
from .result import OptimizeResult


def with_statement(result: OptimizeResult, form: StandardForm, evaluator: Evaluator | None) -> OptimizeResult:
    """There is no evaluator if the linear constraints have left nothing to search."""
    lower, upper, tables = form.lower, form.upper, result.evaluations.constraints
    linear = []
    for block in form.linear:
        if block.matrix is None:
            lower, upper = np.maximum(lower, block.lower), np.minimum(upper, block.upper)
        elif not block.encodes_choice:
            linear.append(Limited(block.name, block.lower, block.upper, block.matrix))
    nonlinear = [
        Limited(block.output or block.name, block.lower, block.upper, tables[block.name], bool(block.output))
        for block in form.nonlinear
    ]
    logs = np.zeros(len(lower), dtype=bool) if form.logs is None else form.logs.copy()
    count = sum(table.shape[1] for table in tables.values())
    tolerances, typical, size = np.zeros(count), np.ones(count), 0.0
    if evaluator is not None and evaluator.incumbent.best is not None and evaluator.layout.rows:
        scales, free, rows = evaluator.scales, evaluator.space.elimination.free, evaluator.all_rows
        size = scales.objective
        if (decades := evaluator.space.polytope.decades) is not None:
            logs[free] |= decades
        tolerances[rows.components] = evaluator.accepted_violations()
        typical[evaluator.rows.components] = scales.typical_residuals
    statement = Statement(
        lower,
        upper,
        form.integers,
        tuple(linear),
        tuple(nonlinear),
        form.is_noisy,
        result.x,
        logs,
        tolerances,
        typical,
        size,
        form.goal is None or bool(form.goal.quantities),
        0 if evaluator is None else evaluator.store.first_row_from(evaluator.store.inherited),
    )
    with_details(result.evaluations, statement=statement)
    return result
