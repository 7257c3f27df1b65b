"""The hypervolume that a candidate is expected to add to a front."""

from collections.abc import Callable

import numpy as np

from .._base.dominance import is_nondominated
from .._base.types import FloatArray
from .._models.acquisition import Acquisition
from .._models.surrogates import Surrogates
from .front import Front
from .measures import REFERENCE, Gains

# A quadrature rule for the normal distribution.
_NODES = np.linspace(-3.6, 3.2, 18)
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()
_FARTHEST = 10.0  # In likely ranges beyond the ideal point. A warped output's tail would go on without end.
_MOST_MEMBERS, _MOST_BOXES = 200, 3000


class HypervolumeGain(Acquisition):
    """The region that no member dominates is split into boxes, in each of which the expectation is a product
    over the objectives. Where there would be too many, the gain of one optimistic value stands in for it.
    """

    def __init__(self, models: Surrogates, front: Front, undo: Callable[[FloatArray], FloatArray]) -> None:
        """`undo` gives the objectives from what the models were fitted to."""
        super().__init__(models, front.is_feasible)
        self._front = front
        self._undo = undo
        self._members = front.scaled(front.values)
        # An objective that has never been negative, such as a sum of violations, is taken to end at 0.
        room = np.where(front.values.min(axis=0) >= 0, front.ideal, np.inf)
        self._floors = -np.minimum(room, _FARTHEST * front.likely_ranges) / front.ranges
        self._boxes: FloatArray | None = None
        if len(front) <= _MOST_MEMBERS:
            self._boxes = np.array([[self._floors], [np.full(self._count, REFERENCE)]])
            for member in self._members[self._members[:, 0].argsort()]:
                self._carve(np.minimum(member, 1.0))

    def _log_gains(self, means: FloatArray, errors: FloatArray) -> FloatArray:
        # Where none is likely to gain, the least certain is the best.
        least = 1e-12 * np.linalg.norm(errors / self._most_errors, axis=1)
        if self._boxes is None:
            return np.asarray(np.log(Gains(self._members).of(self._scaled(means - errors)) + least + 1e-300))
        draws = self._scaled(np.vstack([means + node * errors for node in _NODES]))
        volumes = np.ones((self._boxes.shape[1], len(means)))
        for sides, own in zip(np.moveaxis(self._boxes, 2, 0), draws.T, strict=True):
            levels = np.union1d(sides, REFERENCE)
            lower, upper = _shortfalls(levels, own.reshape(len(_NODES), -1))[levels.searchsorted(sides)]
            volumes *= np.maximum(upper - lower, 0.0)
        return np.asarray(np.log(volumes.sum(axis=0) + least + 1e-300))

    def _expect(self, means: FloatArray) -> None:
        members = np.vstack([self._members, new := self._scaled(means[None])])
        self._members = members[is_nondominated(members)]
        self._carve(new[0])

    def _scaled(self, outputs: FloatArray) -> FloatArray:
        """Values beyond the front's worst count as that, or a short front would never grow at its ends."""
        scaled = self._front.scaled(self._undo(self.models.objectives(outputs)))
        return np.asarray(np.clip(np.nan_to_num(scaled, nan=1.0), self._floors, 1.0))

    def _carve(self, member: FloatArray) -> None:
        """Remove what it dominates from the boxes, which are an array of lower corners and one of upper."""
        if self._boxes is None:
            return
        is_hit = (self._boxes[1] > member).all(axis=1)
        parts, rest = [self._boxes[:, ~is_hit]], self._boxes[:, is_hit]
        for column, level in enumerate(member):
            parts.append(rest[:, rest[0, :, column] < level])
            parts[-1][1, :, column] = level
            rest[0, :, column] = np.maximum(rest[0, :, column], level)
        boxes = np.hstack(parts)
        self._boxes = boxes if boxes.shape[1] <= _MOST_BOXES else None


def _shortfalls(levels: FloatArray, draws: FloatArray) -> FloatArray:
    """For each level, a row of the amounts by which the draws' columns are expected to fall below it."""
    count = draws.shape[1]
    cells = (levels.searchsorted(draws) * count + np.arange(count)).ravel()
    chances, moments = (
        np.bincount(cells, (_WEIGHTS[:, None] * own).ravel(), len(levels) * count)
        .reshape(-1, count)
        .cumsum(0)
        for own in (np.ones(draws.shape), draws)
    )
    return np.asarray(levels[:, None] * chances - moments)
