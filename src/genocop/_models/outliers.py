"""Detecting outliers that would ruin a fit, such as a pole or a 1e10 that marks a failed simulation."""

import numpy as np

from .._base.types import BoolArray, FloatArray

_GAP = 100.0  # The factor between an outlier and the largest value below it.
_STEEPEST = 4  # The power of the distance by which a value may grow beyond the other points.
# The least fraction and number of the points that must lie below the gap.
_LEAST_SHARE, _LEAST_POINTS = 0.4, 3


def outliers(distances: FloatArray, changes: FloatArray) -> BoolArray:
    """The points at which an output has risen far beyond what the others would lead one to expect.

    Both arguments count from one point, and `changes` has a column for each output.
    """
    count = len(distances)
    least, found = max(int(_LEAST_SHARE * count), _LEAST_POINTS), np.zeros(count, dtype=bool)
    if count <= least:
        return found
    order = changes.argsort(axis=0, kind="stable")
    rises, reaches = np.take_along_axis(changes, order, axis=0), distances[order]
    sizes, farthest = np.maximum.accumulate(np.abs(rises))[:-1], np.maximum.accumulate(reaches)[:-1]
    expected = sizes * np.maximum(reaches[1:] / farthest, 1.0) ** _STEEPEST
    is_gap = (rises[1:] > _GAP * expected) & (expected > 0)
    is_gap[: least - 1] = False
    found[order[1:][np.logical_or.accumulate(is_gap)]] = True
    return found if count - found.sum() >= least else np.zeros(count, dtype=bool)
