"""Selecting the knee point, or an evenly spaced subset, from a finished front."""

import numpy as np

from .._base.types import FloatArray, IntArray
from .measures import extent, spread

_BULGE = 0.02  # A fraction of the ranges. On a flatter front, rounding or sampling would decide the knee.
_SWEEPS = 20


def _scaled(front: FloatArray) -> FloatArray:
    ideal, ranges = extent(front, np.maximum(1e-12 * np.abs(front).max(axis=0), 1e-300))
    return np.asarray((front - ideal) / ranges)


def knee(front: FloatArray) -> int:
    scaled = _scaled(front)
    sums, ends = scaled.sum(axis=1), (scaled + 1e-3 * scaled.sum(axis=1, keepdims=True)).argmin(axis=0)
    return int(sums.argmin() if sums.min() < sums[ends].min() - _BULGE else scaled.max(axis=1).argmin())


def even_subset(front: FloatArray, count: int) -> IntArray:
    """Evenly spaced rows. Farthest-point selection leaves uneven gaps, so inner points are reselected."""
    scaled = np.minimum(_scaled(front), 1.0)
    chosen, ends = spread(scaled, count), len(set(scaled.argmin(axis=0).tolist()))
    squares = (
        np.array([((scaled - scaled[row]) ** 2).sum(axis=1) for row in chosen]) if count <= 100 else None
    )
    for _ in range(_SWEEPS if squares is not None else 0):
        assert squares is not None
        before = chosen.copy()
        for place in range(ends, count):
            squares[place] = np.inf
            if (room := squares.min(axis=0)).max() > room[chosen[place]]:
                chosen[place] = room.argmax()
            squares[place] = ((scaled - scaled[chosen[place]]) ** 2).sum(axis=1)
        if np.array_equal(before, chosen):
            break
    return np.sort(chosen)
