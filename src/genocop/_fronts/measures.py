"""Hypervolume estimates, and other geometry of objective vectors.

Each vector is a row. Scaled objectives run from 0 to 1 along the front.
"""

import functools

import numpy as np
from scipy.spatial import KDTree

from .._base.dominance import is_nondominated
from .._base.types import BoolArray, FloatArray, IntArray

REFERENCE = 1.1
"""The hypervolume's reference point, in scaled objectives."""
_TRADE = 1e-3  # A point that gains less than this for the loss of a whole range counts as dominated.
_NEIGHBOURS, _RAYS = 5, 12  # For each objective, and in all, in the estimate of a gain.


def is_proper(scaled: FloatArray) -> BoolArray:
    """Which points are properly nondominated, that is, with bounded trade-offs."""
    return is_nondominated(scaled + _TRADE * scaled.sum(axis=1, keepdims=True))


def extent(front: FloatArray, least: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The ideal point, and each objective's range, which is no less than `least`."""
    for _ in range(2):
        scaled = (front - front.min(axis=0)) / np.maximum(np.ptp(front, axis=0), least)
        front = front[is_proper(scaled)]
    return front.min(axis=0), np.maximum(np.ptp(front, axis=0), least)


@functools.cache
def rays(count: int, objectives: int) -> FloatArray:
    """Unit vectors spread over the positive orthant, one a column."""
    if objectives == 2:
        angles = (np.arange(count) + 0.5) * np.pi / 2 / count
        return np.array([np.cos(angles), np.sin(angles)])
    draws = np.abs(np.random.default_rng(0).standard_normal((objectives, count)))
    return np.asarray(draws / np.linalg.norm(draws, axis=0))


def reaches(scaled: FloatArray, directions: FloatArray) -> FloatArray:
    """How far each point's dominated box extends from the reference point along each ray. The mean of the
    longest, to the power of the objectives' number, is proportional to the hypervolume (Deng and Zhang 2019).
    """
    sides = np.maximum(REFERENCE - scaled, 0.0)
    lengths = sides[:, :1] / directions[0]
    for side, direction in zip(sides.T[1:], directions[1:], strict=True):
        np.minimum(lengths, side[:, None] / direction, out=lengths)
    return np.asarray(lengths)


class Gains:
    """The hypervolume that single points would add to a scaled front: exact for two objectives, and for more
    an estimate from the nearest members, which compares points but is not to scale.
    """

    def __init__(self, front: FloatArray) -> None:
        self._front = front[front[:, 0].argsort()] if front.shape[1] == 2 else front
        self._tree = None if front.shape[1] == 2 else KDTree(front)

    def of(self, points: FloatArray) -> FloatArray:
        # A point beyond the reference extends the front, which then moves the reference.
        corners = np.maximum(REFERENCE, points + (REFERENCE - 1) / 2)
        if self._tree is None:
            return self._in_the_plane(points, corners)
        objectives = points.shape[1]
        count = min(_NEIGHBOURS * objectives, len(self._front))
        rows = np.reshape(self._tree.query(points, count)[1], (len(points), count))
        offsets, directions = self._front[rows] - points[:, None], rays(_RAYS, objectives)
        entries = offsets[..., :1] / directions[0]
        for column in range(1, objectives):
            np.maximum(entries, offsets[..., column, None] / directions[column], out=entries)
        lengths = np.minimum(entries.min(axis=1), ((corners - points)[..., None] / directions).min(axis=1))
        return np.asarray((np.maximum(lengths, 0.0) ** objectives).mean(axis=1))

    def _in_the_plane(self, points: FloatArray, corners: FloatArray) -> FloatArray:
        (xs, ys), (x, y) = self._front.T, points.T
        first, last = xs.searchsorted(x, "right"), (-ys).searchsorted(-y, "right")
        top = np.minimum(np.append(np.inf, ys)[first], corners[:, 1])
        right = np.minimum(np.append(xs, np.inf)[last], corners[:, 0])
        # The members from `first` up to `last` are dominated by the point, and their area is not new.
        areas = np.append(0.0, np.cumsum(np.diff(xs) * ys[:-1]))
        start, end = np.minimum(first, len(xs) - 1), np.maximum(last - 1, 0)
        under = areas[end] - areas[start] + (right - xs[end]) * ys[end]
        covered = np.where(last > first, np.maximum((right - xs[start]) * top - under, 0.0), 0.0)
        boxes: FloatArray = np.maximum(right - x, 0.0) * np.maximum(top - y, 0.0)
        return np.maximum(boxes - covered, 0.0)


def spread(scaled: FloatArray, count: int) -> IntArray:
    """Up to `count` rows: the best in each objective, and then each the farthest from those before it."""
    chosen = list(dict.fromkeys(scaled.argmin(axis=0).tolist()))[:count]
    distances = np.min([((scaled - scaled[row]) ** 2).sum(axis=1) for row in chosen], axis=0)
    while len(chosen) < min(count, len(scaled)):
        distances[chosen] = -1.0
        chosen.append(int(distances.argmax()))
        distances = np.minimum(distances, ((scaled - scaled[chosen[-1]]) ** 2).sum(axis=1))
    return np.array(chosen, dtype=np.intp)
