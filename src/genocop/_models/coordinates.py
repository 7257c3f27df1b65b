"""The coordinates in which models are fitted: scaled offsets from a point, some on a logarithmic scale."""

import dataclasses

import numpy as np

from .._base.types import BoolArray, FloatArray
from .._run.findings import findings
from .._run.run import Run
from .._space.polytope import Polytope

_WIDE = 3.0  # The ratio of a positive variable's limits beyond which a log scale makes a difference.
_FLOOR = 0.01  # A fraction of the upper limit. Nearer to 0, an optional log scale becomes linear.


def may_be_logarithmic(run: Run) -> BoolArray:
    """The positive variables for which the models choose between a linear and a log scale."""
    polytope, (lower, upper) = run.polytope, run.ranges
    is_wide = (lower >= 0) & (upper > _WIDE * lower) & (upper < np.inf) & polytope.continuous
    is_ordinary = polytope.window is None and (polytope.decades is None or ~polytope.decades)
    return np.asarray(is_wide & is_ordinary)


class Coordinates:
    """A variable that spans decades counts by its logarithm, and any other in its stride at `origin`.

    The positive ones follow the run's findings, or with `contrary` do the opposite.
    """

    def __init__(self, run: Run, origin: FloatArray, contrary: bool = False) -> None:
        polytope = run.polytope
        self._logs = np.zeros(len(origin), bool) if polytope.decades is None else polytope.decades
        self.origin = origin
        self._lengths = np.minimum(run.scales.strides(origin), polytope.width)
        self._shifts = np.zeros(len(origin))
        if findings(run).uses_logarithms != contrary:
            chosen = may_be_logarithmic(run)
            self._logs = self._logs | chosen
            self._shifts = np.where(chosen, np.maximum(_FLOOR * polytope.upper - polytope.lower, 0.0), 0.0)
        if self._logs.any():
            ratios = (polytope.upper + self._shifts) / (polytope.lower + self._shifts)
            self._lengths[self._logs] = np.abs(np.log(ratios))[self._logs]
        self._lengths[self._lengths <= 0] = 1.0

    def of(self, points: FloatArray) -> FloatArray:
        offsets = points - self.origin
        if self._logs.any():
            ratios = (points + self._shifts) / (self.origin + self._shifts)
            offsets = np.where(self._logs, np.log(np.abs(ratios)), offsets)
        return np.asarray(offsets / self._lengths)

    def points(self, coordinates: FloatArray) -> FloatArray:
        offsets = coordinates * self._lengths
        stretched = (self.origin + self._shifts) * np.exp(offsets) - self._shifts
        return np.asarray(np.where(self._logs, stretched, self.origin + offsets))

    def rates(self, point: FloatArray) -> FloatArray:
        """The derivative of each coordinate by its variable."""
        return np.asarray(1 / (self._lengths * np.where(self._logs, point + self._shifts, 1.0)))

    def region(self, polytope: Polytope, radius: float) -> Polytope:
        """The part of the polytope within `radius` of the origin. An integer can always move by 1."""
        ends = self.points(np.array([[-radius], [radius]]))
        reach = np.where(polytope.continuous, 0.0, 1.0)
        lower = np.maximum(np.minimum(ends.min(axis=0), self.origin - reach), polytope.lower)
        upper = np.minimum(np.maximum(ends.max(axis=0), self.origin + reach), polytope.upper)
        return dataclasses.replace(polytope, lower=lower, upper=upper, centre=self.origin, window=None)
