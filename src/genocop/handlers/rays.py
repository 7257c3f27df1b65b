"""Where rays cross the boundary of the feasible region."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._base.types import FloatArray, IntArray

Excess = Callable[[FloatArray], FloatArray]
"""For each point, values that are all <= 0 exactly where it is feasible."""

_MAX_STEPS = 40


@dataclass(frozen=True, eq=False)
class Intervals:
    """The feasible part of each cell of each ray, one ray a row. Together they make the [t₂ᵢ₋₁, t₂ᵢ]."""

    starts: FloatArray
    lengths: FloatArray

    def gamma(self, shares: FloatArray) -> FloatArray:
        """γ: the t that has this share of the ray's feasible length before it."""
        reached = np.cumsum(self.lengths, axis=1)
        wanted = shares * reached[:, -1]
        rays, part = np.arange(len(shares)), (reached >= wanted[:, None]).argmax(axis=1)
        return np.asarray(self.starts[rays, part] + self.lengths[rays, part] - (reached[rays, part] - wanted))

    def delta(self, t: FloatArray) -> FloatArray:
        """δ, the inverse of γ."""
        before = np.clip(t[:, None] - self.starts, 0.0, self.lengths).sum(axis=1)
        return np.asarray(before / np.maximum(self.lengths.sum(axis=1), 1e-300))


def feasible_intervals(
    excess: Excess, origin: FloatArray, at_origin: FloatArray, rays: FloatArray, parts: int, tolerance: float
) -> Intervals:
    """Scan origin + t·ray for t in [0, 1] at `parts` points, and locate each change of feasibility."""
    count, grid = len(rays), np.arange(parts + 1) / parts
    values = np.empty((count, parts + 1, len(at_origin)))
    values[:, 0] = at_origin
    scanned = (origin + grid[1:, None] * rays[:, None, :]).reshape(count * parts, -1)
    values[:, 1:] = excess(scanned).reshape(count, parts, -1)
    violated = values > 0
    violated[:, 0] = False
    before, after = violated[:, :-1], violated[:, 1:]
    # Each constraint is taken to change sign at most once in a cell, so one that fails at both ends rules
    # the cell out. Otherwise its feasible part, however thin, lies between the roots.
    possible = ~(before & after).any(axis=2)
    side, ray, cell = np.nonzero(np.array([before.any(axis=2), after.any(axis=2)]) & possible)
    inner, outer = cell + 1 - side, cell + side
    known = np.array([inner, outer, np.where(cell + 2 <= parts, cell + 2, cell - 1)])
    ends = np.empty((2, count, parts))
    ends[0], ends[1] = grid[:-1], grid[1:]
    origins = np.broadcast_to(origin, (len(ray), len(origin)))
    ends[side, ray, cell] = locate_boundary(
        excess, origins, rays[ray], grid[known], values[ray, known], tolerance
    )
    return Intervals(ends[0], np.maximum(ends[1] - ends[0], 0.0) * possible)


def locate_boundary(
    excess: Excess, origins: FloatArray, rays: FloatArray, t: FloatArray, values: FloatArray, tolerance: float
) -> FloatArray:
    """The last feasible t on each ray, to a relative `tolerance`.

    `t` has three rows: a feasible end, an infeasible end and any other known t; `values` has the excess at
    each. Constraints that fail at the feasible end are left out. Each step interpolates the three points,
    and bisects where that fails or is slow.
    """
    followed = values[0] <= 0
    values = np.where(followed, values, -1.0)
    found: FloatArray = t[0].copy()
    left: IntArray = np.arange(len(found))
    for step in range(_MAX_STEPS):
        span = t[1] - t[0]
        close = tolerance * np.maximum(t[0], 1e-6)
        if not (is_open := np.abs(span) > close).all():
            found[left] = t[0]
            left, t, values = left[is_open], t[:, is_open], values[:, is_open]
            span, close, followed = span[is_open], close[is_open], followed[is_open]
        if not len(left):
            return found
        share = _interpolate(t, values) if step < 4 or step % 2 else np.full(len(left), 0.5)
        # Aim just short of the estimate, then just beyond it, so that the bracket closes from both sides.
        margin = close / np.abs(span)
        scalarization = share - 0.3 * tolerance * np.abs(t[0] / span + share)
        trial = t[0] + span * np.minimum(np.maximum(scalarization, 0.9 * margin), 1 - 0.1 * margin)
        at_trial = np.where(followed, excess(origins[left] + trial[:, None] * rays[left]), -1.0)
        side, rows = (at_trial.max(axis=1) > 0).astype(np.intp), np.arange(len(left))
        t[2], values[2] = t[side, rows], values[side, rows]
        t[side, rows], values[side, rows] = trial, at_trial
    found[left] = t[0]
    return found


def _interpolate(t: FloatArray, values: FloatArray) -> FloatArray:
    """The share of each bracket at which the first constraint's parabola through the three points is 0."""
    inner, outer, other = values
    at = ((t[2] - t[0]) / (t[1] - t[0]))[:, None]
    with np.errstate(all="ignore"):
        rise = outer - inner
        curve = ((other - inner) / at - rise) / (at - 1)
        slope = rise - curve
        root = np.sqrt(slope * slope - 4 * curve * inner)
        shares = np.where(slope > 0, -2 * inner / (slope + root), (root - slope) / (2 * curve))
        shares = np.where((shares >= 0) & (shares <= 1), shares, 0.5)
    return np.asarray(np.where(outer > 0, shares, 1.0).min(axis=1))
