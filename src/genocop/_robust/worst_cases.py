"""Each limit's worst case at an audited design, for the result and its explanation."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from .._base.types import FloatArray, IntArray
from .._evaluation.statement import Statement, WorstCases
from .._input import StandardForm
from .._input.variation import Variation, linear_rows, value_range
from .audit import Audit
from .runs import Reading, Runs


def worst_values(runs: Runs, readings: Sequence[Reading]) -> dict[int, FloatArray]:
    """By constraint, each value where it has the least slack. A failure is worse than any."""
    if (rows := runs.rows) is None:
        return {}
    values = runs.table(readings)
    worst = values[_least_slack(values, rows.lower, rows.upper)[0], np.arange(values.shape[1])]
    return {number: worst[part] for number, part in enumerate(rows.slices)}


def _least_slack(values: FloatArray, lower: FloatArray, upper: FloatArray) -> tuple[IntArray, FloatArray]:
    """For each column, the row, and 1 if it is the upper limit or else -1."""
    slacks = np.vstack([upper - values, values - lower])
    is_lower, rows = np.divmod(np.nan_to_num(slacks, nan=-np.inf).argmin(axis=0), len(values))
    return rows, 1.0 - 2.0 * is_lower


def worst_cases(form: StandardForm, variation: Variation, runs: Runs, audit: Audit) -> WorstCases:
    rows, x, varied = runs.rows, audit.x, variation.varied
    assert rows is not None
    names, sizes = list(variation.scenarios) or [None], variation.sizes(x)[varied]
    worst, signs = _least_slack(audit.values, rows.lower, rows.upper)
    cases = [audit.cases[row] for row in worst]
    deviations = np.reshape([case.deviation for case in cases], (len(cases), len(varied)))
    effects = np.zeros(deviations.shape)
    is_nearer = rows.signs == signs[rows.components]
    effects[rows.components[is_nearer | rows.equalities]] = audit.rises[is_nearer | rows.equalities]
    parts: list[tuple[FloatArray, ...]] = [
        (
            audit.values[worst, np.arange(len(worst))],
            np.where(signs > 0, rows.upper, rows.lower),
            signs,
            deviations * (effects != 0),
            effects,
        )
    ]
    parts += [_exact(matrix @ x, matrix[:, varied] * sizes, *ends) for _, matrix, *ends in linear_rows(form)]
    parts.append(_exact(x, (np.arange(len(x))[:, None] == varied) * sizes, *value_range(form)))
    values, limits, signs, deviations, effects = map(np.concatenate, zip(*parts, strict=True))
    scenarios = [names[case.scenario] for case in cases] if form.is_simulation else []
    objectives = [names[row] for row in audit.objectives.argmax(axis=0)]
    return WorstCases(x, varied, sizes, values, limits, signs, deviations, effects, scenarios, objectives)


def _exact(
    values: FloatArray, moves: FloatArray, lower: FloatArray, upper: FloatArray
) -> tuple[FloatArray, ...]:
    """`moves` are the changes of the values by each tolerance."""
    signs = np.where(upper - values <= values - lower, 1.0, -1.0)
    worst = values + signs * np.abs(moves).sum(axis=1)
    limits = np.where(signs > 0, upper, lower)
    return worst, limits, signs, np.sign(moves) * signs[:, None], np.abs(moves) * np.isfinite(limits)[:, None]


def by_case(statement: Statement, count: int) -> Statement:
    """Each constraint of a working set as one for each case, all with the user's name."""
    split = []
    for limited in statement.nonlinear:
        width = limited.table.shape[1] // count or limited.table.shape[1]
        lower, upper = (np.resize(end, limited.table.shape[1]) for end in (limited.lower, limited.upper))
        parts = [slice(start, start + width) for start in range(0, limited.table.shape[1], width or 1)]
        split += [
            dataclasses.replace(limited, lower=lower[p], upper=upper[p], table=limited.table[:, p])
            for p in parts
        ]
    return dataclasses.replace(statement, nonlinear=tuple(split))
