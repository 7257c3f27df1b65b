"""The refinement that ends a cycle."""

import numpy as np

from .._population import Population
from .._run import Run
from .differences import FINE, Stencil
from .restore import make_feasible
from .sqp import Descent

_MAX_SOLVES = 40


def polish(run: Run, member: Population) -> None:
    """Refine one point by SQP, with forward and then central differences. The evaluator keeps the best."""
    radius, central = 0.1, False
    for _ in range(_MAX_SOLVES):
        end = make_feasible(
            run,
            Descent(run, member, Stencil(1e-6, central=True) if central else FINE, patience=8).descend(
                radius
            ),
        )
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
