"""How much each variable matters to a quantity, near the design."""

import numpy as np

from .._base.types import FloatArray
from .evidence import Evidence
from .models import Models

_MOVE = 0.1
_VAGUEST = 0.25  # The error, as a share of all effects together, beyond which an effect is not known.


def importances(
    evidence: Evidence, models: Models | None, quantities: list[int]
) -> dict[int, dict[int, float]]:
    """For each quantity, each variable's share of the effects of moving one at a time, largest first."""
    moves = [moved(evidence, variable) for variable in range(len(evidence.design))]
    owners = np.repeat(np.arange(len(moves)), [len(own) for own in moves])
    xs, chart, found = np.vstack(moves), evidence.chart, {}
    free = np.unique(chart.owners)
    columns = [] if models is None or not len(xs) else models.columns.tolist()
    if models is not None and columns:
        changes, errors = models.changes(chart.of(evidence.design[None])[0], chart.of(xs))

    def by_variable(values: FloatArray) -> FloatArray:
        counts = np.maximum(np.bincount(owners, minlength=len(moves)), 1)
        return np.asarray(np.sqrt(np.bincount(owners, values**2, len(moves)) / counts))

    for quantity in quantities:
        if quantity >= evidence.measured:
            row = evidence.matrix[quantity - evidence.measured]
            effects, doubts = by_variable((xs - evidence.design) @ row), np.zeros(len(moves))
        elif quantity in columns:
            effects, doubts = (by_variable(own[:, columns.index(quantity)]) for own in (changes, errors))
        else:
            effects = doubts = np.full(len(moves), np.nan)
        is_known = doubts <= np.maximum(_VAGUEST * effects.sum(), effects)
        shares = np.where(is_known, effects / effects.sum(), np.nan)
        order = free[np.argsort(-effects[free], kind="stable")]
        found[quantity] = dict(zip(order.tolist(), shares[order].tolist(), strict=True))
    return found


def moved(evidence: Evidence, variable: int, share: float = _MOVE) -> FloatArray:
    """The design with each other option, or with the variable lower and higher by a step or more."""
    design, chart, code = evidence.design, evidence.declared_chart, evidence.coding.codes[variable]
    lower, upper = (end[evidence.first_bound + variable] for end in (evidence.lower, evidence.upper))
    value = design[variable]
    if variable in chart.categories:
        numbers = np.setdiff1d(code.levels, value)
    elif variable in chart.ordered:
        step = share * (chart.owners == variable)
        numbers = np.array([chart.numbers(side * step, design)[variable] for side in (-1, 1)])
        if code.options:
            sides = code.levels[code.levels < value], code.levels[code.levels > value]
            pairs = zip(sides, numbers, strict=True)
            numbers = np.array([own[np.abs(own - aim).argmin()] for own, aim in pairs if len(own)])
        elif unit := chart.steps[variable]:
            numbers = value + unit * np.maximum(np.rint(np.abs(numbers - value) / unit), 1) * [-1, 1]
        is_inside = (numbers >= lower) & (numbers <= upper)
        numbers = numbers[is_inside] if is_inside.any() else np.clip(numbers, lower, upper)
    else:
        numbers = np.empty(0)
    xs = np.tile(design, (len(numbers), 1))
    xs[:, variable] = numbers
    return _along_equalities(evidence, xs, variable)


def _along_equalities(evidence: Evidence, xs: FloatArray, variable: int) -> FloatArray:
    """The other continuous variables make up for the move, with the least change, since no point does not."""
    chart, linear = evidence.declared_chart, slice(evidence.measured, evidence.first_bound)
    rows = evidence.matrix[evidence.lower[linear] == evidence.upper[linear]]
    if not rows[:, variable].any():
        return xs
    free = chart.moving[chart.owners[chart.moving] != variable]
    rates, others = chart.rates(evidence.design)[free], chart.owners[free]
    steps = np.linalg.lstsq(rows[:, others] * rates, rows @ (evidence.design - xs).T, rcond=1e-10)[0]
    xs[:, others] += steps.T * rates
    return xs
