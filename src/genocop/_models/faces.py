"""Detecting facets of the polytope on which every evaluation fails, such as a thickness of 0."""

import dataclasses

import numpy as np

from .._base.types import BoolArray, FloatArray
from .._space.polytope import Polytope

_ON_FACE = 1e-9  # A fraction of the distance from the facet to the points that have values.
_EVIDENCE = 2  # Failures on a face. One alone may have any cause.
_KEPT = 0.1  # The fraction of the distance to such a facet that a step leaves, so it can still be approached.
_ROUNDING = 1e-15  # Relative. A step that leaves less than this is rounded onto the facet.


class FatalFaces:
    """The facets on which calls fail. A smooth model of failures cannot separate them from nearby points.

    Attributes:
        explains: Which of the failed points lie on these faces.
    """

    def __init__(self, polytope: Polytope, valued: FloatArray, failed: FloatArray) -> None:
        self._polytope = polytope
        self._is_fatal = np.zeros(2 * polytope.dimension + len(polytope.limits), dtype=bool)
        self.explains: BoolArray = np.zeros(len(failed), dtype=bool)
        if len(failed) >= _EVIDENCE and len(valued):
            rooms, misses = self._rooms(valued), self._rooms(failed)
            # A step to a facet may stop short by rounding. Its value then says nothing of the facet itself.
            is_on = (misses <= _ON_FACE * rooms.max(axis=0)) & (misses < rooms.min(axis=0))
            self._is_fatal = is_on.sum(axis=0) >= _EVIDENCE
            self.explains = np.asarray(is_on[:, self._is_fatal].any(axis=1))

    def domain(self, origin: FloatArray) -> Polytope:
        """Where a step from `origin` may end."""
        polytope, count = self._polytope, len(origin)
        if not self._is_fatal.any():
            return polytope
        rooms, sizes = np.maximum(self._rooms(origin), 0.0), np.abs(origin)
        rounding = _ROUNDING * np.concatenate([sizes, sizes, np.abs(polytope.normals) @ sizes])
        kept = np.clip(rounding, _KEPT * rooms, rooms) * self._is_fatal
        return dataclasses.replace(
            polytope,
            lower=polytope.lower + kept[:count],
            upper=polytope.upper - kept[count : 2 * count],
            limits=polytope.limits - kept[2 * count :],
            centre=origin,
            window=None,
        )

    def _rooms(self, points: FloatArray) -> FloatArray:
        polytope = self._polytope
        return np.hstack([points - polytope.lower, polytope.upper - points, polytope.slack(points)])
