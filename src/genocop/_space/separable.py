"""The nearest point of a region with very many variables, by Newton steps on its few multipliers."""

import numpy as np

from .._base.types import FloatArray
from .qp import Region, Solution
from .solvers import check_time

_STEPS = 100
_HALVINGS = 60


def project(target: FloatArray, region: Region, softness: FloatArray | float = 0.0) -> Solution | None:
    """Minimize |d − target|² / 2 over the region. None if no step is found.

    A row with `softness` may be violated, at a cost of violation² / (2·softness). Given the multipliers, the
    bounds only clip, so the work does not grow with the number of them that bind.
    """
    rows, room = region.rows, region.room
    floor = np.where(region.equal, -np.inf, 0.0)

    def dual(weights: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The step, and the gradient of the dual function."""
        step = np.clip(target - weights @ rows, region.lower, region.upper)
        return step, rows @ step - room - softness * weights

    weights = np.zeros(len(room))
    step, excess = dual(weights)
    for _ in range(_STEPS):
        check_time()
        live = (weights > floor) | (excess > 0)
        miss = np.abs(excess[live]).max(initial=0.0)
        if miss <= 1e-14 * (np.linalg.norm(step) + np.abs(weights).max(initial=0.0)):
            return step, weights
        free = rows[np.ix_(live, (step > region.lower) & (step < region.upper))]
        gram = free @ free.T + np.diag((softness + np.full(len(room), 1e-10))[live])
        direction, moving = np.zeros(len(room)), live.copy()
        # A multiplier at 0 that would turn negative stays there, and the others are solved for without it.
        while True:
            chosen = moving[live]
            direction[:] = 0.0
            direction[moving] = np.linalg.solve(gram[np.ix_(chosen, chosen)], excess[moving])
            if not (blocked := (weights <= floor) & (direction < 0)).any():
                break
            moving &= ~blocked
        for halving in range(_HALVINGS):
            trial = np.maximum(weights + 0.5**halving * direction, floor)
            trial_step, trial_excess = dual(trial)
            # The dual function is concave, so this slope at the far end shows that it has risen.
            change = trial - weights
            if trial_excess @ change >= -0.01 * (excess @ change) and excess @ change > 0:
                break
        else:
            break
        weights, step, excess = trial, trial_step, trial_excess
    miss = np.where(region.equal, np.abs(excess), excess).max(initial=0.0)
    return (step, weights) if miss <= 1e-9 * np.linalg.norm(step) else None
