"""Evaluating the points that models propose, also where `keep_feasible` forbids the objective."""

import numpy as np

from .._base.population import Population
from .._base.types import FloatArray
from .._local.feasible_start import find_feasible
from .._local.restore import restore
from .._run.findings import findings
from .._run.run import Run
from .._run.views import RulesOnly

_JACOBIANS = 4
_HALVINGS = 14


def call(run: Run, points: FloatArray) -> Population:
    """Evaluate the points. Where `keep_feasible` forbids the objective, try a feasible point instead."""
    new = run.evaluate(points)
    if (guard := run.guard) is not None:
        for row in np.flatnonzero((new.violations > guard).any(axis=1)):
            if (allowed := _allowed_near(run, new.take(slice(row, row + 1)), guard)) is not None:
                new = new.put(np.array([row]), run.evaluate(allowed[None]))
    return new


def _allowed_near(run: Run, member: Population, guard: FloatArray) -> FloatArray | None:
    """By Newton steps or, where those fail, by bisection from the anchor."""
    run, found = RulesOnly(run), findings(run)
    moved = restore(run, member, guard < np.inf, jacobians=_JACOBIANS)
    if (moved.violations <= guard).all():
        return np.asarray(moved.points[0])
    if not found.has_sought_anchor:
        found.has_sought_anchor = True
        found.anchor = find_feasible(run, guard)
        return found.anchor
    if found.anchor is None:
        return None
    inside, outside = found.anchor, moved.points[0]
    for _ in range(_HALVINGS):
        middle = (inside + outside) / 2
        is_allowed = (run.probe(middle[None]).violations <= guard).all()
        inside, outside = (middle, outside) if is_allowed else (inside, middle)
    return None if inside is found.anchor else inside
