"""Finding the extreme points of the front, by minimizing each objective in turn."""

import numpy as np

from .._base.types import FloatArray
from .._local.sizes import random_start
from .._run.run import Run
from .descents import Descents
from .front import Front
from .scalarizations import Scalarization, WeightedSum

# The weight of the other objectives, without which an end could be dominated.
_TIE, _FINE_TIE, _COARSE_TIE = 1e-2, 1e-5, 0.1
# Fractions of a range: the improvements that justify another gradient, and another solve.
_ENOUGH, _MOVED = 1e-3, 0.1
_STEPS = 15


def towards_end(front: Front, column: int, tie: float = _TIE) -> Scalarization:
    weights = np.where(np.arange(len(front.ranges)) == column, 1.0, tie)
    return WeightedSum(front.ideal, weights / front.likely_ranges)


class Ends:
    def __init__(self, run: Run, front: Front, descents: Descents) -> None:
        self._run = run
        self._descents = descents
        self._front = front
        self._turns = 0
        self._starts: dict[int, tuple[FloatArray, bool]] = {}
        """For each objective, oldest first: where its last solve from the best point began, and whether the
        front was feasible then.
        """

    def are_stale(self) -> bool:
        return self._stalest() is not None

    def solve(self) -> FloatArray:
        """Solve first for an extreme point that has moved.

        Otherwise take turns among three kinds of solve: from another point of the front, to higher accuracy,
        and from a random point.
        """
        run, front, descents = self._run, self._front, self._descents
        if (column := self._stalest()) is not None:
            start = descents.best_for(scalarization := towards_end(front, column))
            self._starts.pop(column, None)
            self._starts[column] = run.objectives(start)[0], front.is_feasible
            return descents.solve(scalarization, start, 1.0, _ENOUGH, _STEPS)
        lap, column = divmod(self._turns, len(front.ranges))
        self._turns += 1
        if lap % 3 == 1:
            scalarization = towards_end(front, column, _FINE_TIE)
            return descents.solve(
                scalarization, descents.best_for(scalarization), 0.1, _ENOUGH / (2 + lap) ** 3, _STEPS
            )
        start = random_start(run) if lap % 3 == 2 else front.members.take(run.rng.choice(front.elite, 1))
        return descents.solve(towards_end(front, column), start, 1.0, _ENOUGH, _STEPS)

    def _stalest(self) -> int | None:
        """An objective whose best point has improved notably since a solve began at it."""
        front = self._front
        for column in range(len(front.ranges)):
            if column not in self._starts:
                return column
        for column, (values, was_feasible) in self._starts.items() if front.is_feasible else ():
            scalarization = towards_end(front, column, _COARSE_TIE)
            if (
                not was_feasible
                or scalarization.of(values) - scalarization.of(front.values[front.elite]).min() > _MOVED
            ):
                return column
        return None
