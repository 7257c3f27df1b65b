"""The polish: the local refinement by SQP that ends a cycle."""

import numpy as np

from .._base.population import Population
from .._run.run import Run
from .ranking import rank_key
from .restore import make_feasible
from .sqp import Descent

_MAX_SOLVES = 40


def polish(run: Run, member: Population) -> None:
    """Refine one point by SQP, restarting for as long as that moves it. The evaluator keeps the best."""
    radius = 0.1
    for _ in range(_MAX_SOLVES):
        end = make_feasible(run, Descent(run, member, patience=8, is_final=True).descend(radius))
        moved = float(np.abs((end.points - member.points) / run.scales.strides(end.points[0])).max())
        if not (rank_key(run, end) < rank_key(run, member) and rank_key(run, end)[0] == 0 and moved > 1e-4):
            return
        member, radius = end, min(moved, 0.01)
