"""The scaled or logarithmic coordinates in which one SQP solve takes its steps."""

import numpy as np

from .._base.types import BoolArray, FloatArray
from .._run.run import Run
from .._space.polytope import Polytope
from .._space.projection import nearest_point
from .._space.qp import Region

_LOG_STRIDE = 3.0  # A factor of 20.
_OUTGROWN = 1e3


class Frame:
    """Steps in the continuous variables: in their strides or, for those in `logs`, in their logarithm."""

    def __init__(self, run: Run, point: FloatArray, within: Polytope | None, logs: BoolArray) -> None:
        self._run = run
        self._logs = logs
        self._moving = run.polytope.continuous
        self._lower, self._upper = run.ranges if within is None else (within.lower, within.upper)
        self._strides = run.scales.strides(point)
        self._shares = np.ones((2, len(point)))
        """The fraction of the distance to each bound that a step may cover."""

    def is_outgrown(self, point: FloatArray) -> bool:
        """Whether the variables' sizes have changed too much for these units."""
        ratios = (self._run.scales.strides(point) / self._strides)[self._moving & ~self._logs]
        return bool((np.maximum(ratios, 1 / ratios) > _OUTGROWN).any())

    def avoid(self, start: FloatArray, failed: FloatArray) -> None:
        """Keep later steps short of the bounds on which an evaluation failed, as x·ln x does at 0."""
        self._shares[(failed == [self._lower, self._upper]) & (failed != start)] = 0.9

    def slopes(self, point: FloatArray, slopes: FloatArray) -> FloatArray:
        """Convert a Jacobian in the variables into one in the coordinates of a step from `point`."""
        return (slopes * self._units(point))[:, self._moving]

    def curvatures(self, point: FloatArray, curvatures: FloatArray) -> FloatArray:
        return (curvatures * self._units(point) ** 2)[self._moving]

    def region(self, point: FloatArray) -> Region:
        """The steps that the bounds and the linear inequalities allow, up to one stride."""
        polytope, logs = self._run.polytope, self._logs
        ends = np.array([self._lower, self._upper])
        ends = np.sort(
            np.where(logs, np.log(ends / point) / _LOG_STRIDE, (ends - point) / self._strides), axis=0
        )
        ends *= self._shares
        longest = np.where(logs, 1.0, self._run.scales.strides(point) / self._strides)
        lower, upper = np.clip(ends, -longest, longest)[:, self._moving]
        facets = self.slopes(point, polytope.normals)
        norms = np.linalg.norm(facets, axis=1)
        room = np.maximum(polytope.slack(point), 0.0)
        near = room < np.abs(facets) @ np.maximum(-lower, upper)
        equal = np.zeros(np.count_nonzero(near), dtype=bool)
        return Region(facets[near] / norms[near, None], room[near] / norms[near], equal, lower, upper)

    def moved(self, point: FloatArray, step: FloatArray) -> FloatArray:
        """The point after a step. The polytope's artificial bounds move outwards to contain it."""
        run, whole = self._run, np.zeros(len(point))
        whole[self._moving] = step
        moved = np.where(self._logs, point * np.exp(_LOG_STRIDE * whole), point + self._strides * whole)
        # Rounding must not leave a variable slightly off the bound that stopped it.
        hair = 1e-14 * np.where(self._logs, np.abs(moved), np.abs(moved - point))
        moved = np.where(moved - self._lower <= hair, self._lower, moved)
        moved = np.where(self._upper - moved <= hair, self._upper, moved)
        run.grow(moved)
        return nearest_point(run.polytope, moved, np.abs(self._units(moved)))

    def step(self, start: FloatArray, end: FloatArray) -> FloatArray:
        steps = np.where(self._logs, np.log(end / start) / _LOG_STRIDE, (end - start) / self._strides)
        return steps[self._moving]

    def _units(self, point: FloatArray) -> FloatArray:
        return np.where(self._logs, _LOG_STRIDE * point, self._strides)
