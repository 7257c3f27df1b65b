"""Evaluating the points that models propose, also where `keep_feasible` forbids the objective."""

import numpy as np

from .._base.population import Population
from .._base.types import FloatArray
from .._local.feasible_start import find_feasible
from .._local.restore import restore
from .._run.run import Run

_JACOBIANS = 4
_HALVINGS = 14


class Anchor:
    """A point well inside the `keep_feasible` constraints, which a run looks for once, when it needs one."""

    def __init__(self, run: Run) -> None:
        assert run.guard is not None
        self.point = find_feasible(run, run.guard)
        self.is_evaluated = False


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
    moved = restore(run, member, guard < np.inf, jacobians=_JACOBIANS)
    if (moved.violations <= guard).all():
        return np.asarray(moved.points[0])
    anchor = run.shared(Anchor)
    if anchor.point is None or not anchor.is_evaluated:
        anchor.is_evaluated = True
        return anchor.point
    inside, outside = anchor.point, moved.points[0]
    for _ in range(_HALVINGS):
        middle = (inside + outside) / 2
        is_allowed = (run.probe(middle[None]).violations <= guard).all()
        inside, outside = (middle, outside) if is_allowed else (inside, middle)
    return None if inside is anchor.point else inside
