"""The refinement that ends a cycle."""

import numpy as np

from .._population import Population
from .._run import Run
from .restore import restore
from .sqp import descend

_MAX_SOLVES = 40


def make_feasible(run: Run, member: Population) -> Population:
    """Evaluate the nearest point that meets the constraints, if `member` does not and Newton finds one."""
    tolerance = run._rows.strict_tolerance
    if (member.violations <= tolerance).all():
        return member
    restored = restore(run, member)
    return run.evaluate(restored.points) if restored is not member else member


def polish(run: Run, member: Population) -> None:
    """Refine one point by SQP, with forward and then central differences. The evaluator keeps the best."""
    radius, central = 0.1, False
    for _ in range(_MAX_SOLVES):
        end = make_feasible(run, descend(run, member, radius, 1e-6 if central else 1.5e-8, central))
        grown = run._grow(end.points[0])
        moved = float(np.abs((end.points - member.points) / run.polytope.width).max())
        was_feasible, is_feasible = (m.violations.max(initial=0.0) <= run.ctol for m in (member, end))
        gained = is_feasible and (end.objective[0] < member.objective[0] or not was_feasible)
        if gained or grown:
            member = end
        if not grown:
            if central and not (gained and moved > 1e-4):
                return
            radius, central = min(max(moved, 1e-4), 0.01), True
