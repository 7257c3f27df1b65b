"""Whole local solves, with difference steps that fit the function."""

import numpy as np

from .._population import Population
from .._run import Run
from .._types import FloatArray
from .differences import Stencil
from .jumps import fence_jumps
from .restore import make_feasible
from .sqp import descend

RADIUS = 1.5


def solve(run: Run, start: Population, radius: float | None = None, patience: int = 3) -> Population:
    """SQP with fine differences, or with wide ones where the objective proves flat at that scale."""
    end, was_flat = descend(run, start, radius or RADIUS, Stencil(), patience)
    if was_flat and not end.violations.any() or was_flat == 2:
        return filter_down(run, end, min(radius or 0.1, 0.1) * 2, fine=False)
    for _ in range(3):
        if not run._grow(end.points[0]) and not _may_lead(run, start, end):
            break
        start, end = end, descend(run, end, RADIUS2, Stencil(), patience)[0]
    return _feasible_if_promising(run, end)
RADIUS2 = 0.03


def solve_roughly(run: Run, start: Population) -> Population:
    """SQP only until it is clear whether this basin beats the best point."""
    return _feasible_if_promising(run, descend(run, start, RADIUS3, Stencil(), 2, rough=True)[0])
RADIUS3 = 0.003


def solve_at_jumps(run: Run, start: Population) -> Population:
    """Solve again with the jumps next to `start` as bounds, if there are any."""
    fenced = fence_jumps(run, start) if start.objective[0] < np.inf else None
    return start if fenced is None else _feasible_if_promising(run, descend(run, start, RADIUS2, Stencil(), 3, fenced)[0])


def filter_down(run: Run, start: Population, step: float = 0.2, fine: bool = True) -> Population:
    """Implicit filtering: SQP with central differences over `step` widths, then over ever smaller ones."""
    idle = 0
    while step > 1e-6 and idle < 2:
        end = _feasible_if_promising(run, descend(run, start, step, Stencil(step, central=True, wide=True), 2)[0])
        idle = 0 if standing(run, end) < standing(run, start) else idle + 1
        start, step = end if standing(run, end) <= standing(run, start) else start, step / 5
    return solve(run, start, 0.003) if fine and not idle == 2 else start


def best_member(run: Run, population: Population) -> Population:
    """The best by the result's own standard: feasible first, then by value."""
    return population.take(np.lexsort((population.objective, _shortfalls(run, population)))[:1])


def standing(run: Run, member: Population | None) -> tuple[float, float]:
    """A key that sorts single points as `best_member` does."""
    return (np.inf, np.inf) if member is None else (float(_shortfalls(run, member)[0]), float(member.objective[0]))


def _shortfalls(run: Run, population: Population) -> FloatArray:
    worst = population.violations.max(axis=1, initial=0.0)
    return np.where(population.objective < np.inf, np.where(worst > run.ctol, worst, 0.0), np.inf)


def _may_lead(run: Run, start: Population, end: Population) -> bool:
    """Whether a solve went far, and ended so well that a fresh one from there is worth its cost."""
    best = run._best()
    moved = np.abs((end.points - start.points) / run.polytope.width).max()
    return bool(moved > 1e-4 and (best is None or end.objective[0] <= best.objective[0] + 1e-6 * run._spread or best.violations.max(initial=0) > run.ctol))


def _feasible_if_promising(run: Run, end: Population) -> Population:
    best = run._best()
    if best is None or best.violations.max(initial=0.0) > run.ctol or end.objective[0] < best.objective[0]:
        return make_feasible(run, end)
    return end
