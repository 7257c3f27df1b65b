"""Complete local solves: SQP, followed as needed by implicit filtering, cutting planes or restarts."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from .._base.population import Population
from .._base.types import FloatArray
from .._run.run import Run
from .bundle import LONG_SOLVE, cut_afresh, cut_down, meets_kinks
from .decades import leave_plateaus
from .jumps import bounds_at_jumps
from .ranking import rank_key, value_to_beat
from .restore import make_feasible
from .sqp import Descent
from .stairs import other_treads

_RESUME_RADIUS, _CHOICE_RADIUS = 0.03, 0.3
_SMALL = 8  # Variables.
_FLIGHTS = 30


def solve(
    run: Run,
    start: Population,
    radius: float = 1.5,
    patience: int = 3,
    iterates: Sequence[tuple[Population, FloatArray]] = (),
) -> Population:
    """SQP with fine differences, or with wide ones where the objective proves flat at that scale."""
    if run.x0 is None and 2 * np.count_nonzero(run.equalities) > run.polytope.dimension > _SMALL:
        # Far from a large system's solutions, the objective and the multipliers only mislead.
        start = make_feasible(run, start)
        if rank_key(run, start)[0]:
            return start
    descent = Descent(run, start, patience=patience, yields_at_kinks=True)
    end = descent.descend(radius, iterates)
    if descent.is_flat and (end is start or not end.violations.any()):
        return filter_down(run, end, 2 * min(radius, 0.1), finish=False)
    if (
        meets_kinks(run, descent.cuts)
        and end.objective[0] <= value_to_beat(run) + 1e-2 * run.scales.objective
    ):
        end = cut_down(run, end, descent.cuts)
    if (
        len(descent.cuts) >= LONG_SOLVE
        and end.objective[0] <= value_to_beat(run) + 1e-6 * run.scales.objective
    ):
        end = cut_afresh(run, end) or end
    # A fresh Hessian and fresh scales get a solve past kinks and poor first scales.
    for _ in range(3):
        moved = np.abs((end.points - start.points) / run.polytope.span).max() > 1e-4
        may_lead = end.objective[0] <= value_to_beat(run) + 1e-6 * run.scales.objective
        if not (moved and may_lead and not descent.has_converged):
            break
        descent = Descent(run, end, patience=patience)
        start, end = end, descent.descend(_RESUME_RADIUS)
    for _ in range(3):
        if (edge := leave_plateaus(run, end)) is None:
            break
        other = Descent(run, edge, patience=patience).descend(0.3)
        if not other.objective[0] < end.objective[0] - 1e-3 * abs(end.objective[0]):
            break
        end = other
    return _down_stairs(run, _feasible_if_promising(run, end), descent)


def _down_stairs(run: Run, end: Population, descent: Descent) -> Population:
    """Step the variables that the functions round, and solve for the others after each step."""
    onward = end.points[:0]
    for _ in range(0 if run.has_gradient or run.scales.jitter.any() else _FLIGHTS):
        if descent.slopes is None or not descent.is_level.any():
            break
        for point in chain(onward, other_treads(run, end, descent.slopes, descent.is_level)):
            rough = Descent(run, run.evaluate(point[None]), patience=1, rival=end.objective[0])
            other = rough.descend(_CHOICE_RADIUS)
            other = make_feasible(run, other) if other.objective[0] < end.objective[0] else other
            if rank_key(run, other) < rank_key(run, end):
                break
        else:
            break
        onward = run.polytope.move(other.points, 2 * (other.points - end.points))
        descent = Descent(run, other)
        end = make_feasible(run, descent.descend(_RESUME_RADIUS))
    return end


def solve_roughly(run: Run, start: Population) -> Population:
    """Run SQP only until it is clear whether this basin improves on the best point."""
    return _feasible_if_promising(
        run, Descent(run, start, patience=1, rival=value_to_beat(run)).descend(0.003)
    )


def solve_choice(run: Run, start: Population) -> Population:
    """Solve for the continuous variables, until it is clear whether these integers improve on the best."""
    if start.objective[0] == np.inf:
        start = make_feasible(run, start)
    rival = value if (value := value_to_beat(run)) < np.inf else start.objective[0]
    return _feasible_if_promising(run, Descent(run, start, patience=1, rival=rival).descend(_CHOICE_RADIUS))


def solve_at_jumps(run: Run, start: Population) -> Population:
    """Solve again with bounds at the discontinuities next to `start`, if there are any."""
    bounded = bounds_at_jumps(run, start) if start.objective[0] < np.inf else None
    if bounded is None:
        return start
    return _feasible_if_promising(run, Descent(run, start, within=bounded).descend(_RESUME_RADIUS))


def filter_down(run: Run, start: Population, step: float, finish: bool = True) -> Population:
    """Implicit filtering: SQP with central differences over `step` spans, then over ever smaller ones."""
    idle = 0
    while step > 1e-6 and idle < 2:
        descent = Descent(run, start, wide=step, patience=2)
        end = _feasible_if_promising(run, descent.descend(step))
        before, after = rank_key(run, start), rank_key(run, end)
        idle = 0 if after < before else idle + 1
        start, step = end if after <= before else start, step / 5
    return solve(run, start, radius=0.003) if finish and idle < 2 else start


def _feasible_if_promising(run: Run, end: Population) -> Population:
    to_beat = value_to_beat(run)
    return make_feasible(run, end) if end.objective[0] < to_beat or to_beat == np.inf else end
