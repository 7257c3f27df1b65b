"""Tabu search over the integer variables, on one scalarization after another."""

import numpy as np

from .._base.types import FloatArray
from .._fronts.ends import end_aim
from .._fronts.front import Front
from .._fronts.measures import spread
from .._fronts.scalarizations import Aim, Aimed, BoxVolume, WeightedSum
from .._local.standing import standing
from .._run.run import Run
from ..handlers.protocol import HandlerState
from .lattice_search import LatticeSearch
from .protocol import EngineState

_TIE = 1e-2
_STEPS = 6
# The share of weighted sums. They keep a linear problem linear, but miss non-convex parts of a front.
_SUMS = 0.5


class LatticeDescents:
    def __init__(self, run: Run, front: Front, jitter: FloatArray) -> None:
        self._run, self._jitter, self._front, self._turns = run, jitter, front, 0
        self._unfinished: tuple[Aimed, EngineState] | None = None

    def descend(self) -> FloatArray:
        run, front = self._run, self._front
        aimed, search = self._take_search()
        aimed.adopt(aimed.judged(front.members.take(front.elite), front.values[front.elite]))
        population = aimed.best
        aimed.tried.clear()
        assert population is not None
        known = run.archive.total
        for _ in range(_STEPS):
            best, population = aimed.best, search.step(population)
            if standing(aimed, aimed.best) >= standing(aimed, best) and len(aimed.tried) > 1:
                break
        self._unfinished = aimed, search
        # A turn that has only repeated points has found nothing to do.
        return np.vstack(aimed.tried) if run.archive.total > known and aimed.tried else population.points[:0]

    def _take_search(self) -> tuple[Aimed, EngineState]:
        """Until a point is feasible, one search goes on, since each new one would try the same first moves.

        It is taken out while in use, so that a turn beside this one starts its own.
        """
        unfinished, self._unfinished = self._unfinished, None
        if unfinished is not None and not self._front.is_feasible:
            return unfinished
        aimed = Aimed(self._run, self._next_aim(), self._jitter)
        return aimed, LatticeSearch().start(aimed, HandlerState(aimed), None)

    def _next_aim(self) -> Aim:
        front, rng, count = self._front, self._run.rng, len(self._front.ranges)
        self._turns += 1
        if self._turns <= count:
            return end_aim(front, self._turns - 1)
        if rng.random() < _SUMS:
            return WeightedSum(front.ideal, (rng.dirichlet(np.full(count, 0.7)) + _TIE) / front.ranges)
        values = front.values[front.elite]
        return BoxVolume(values[rng.choice(spread(front.scaled(values), 30))], 0.2 * front.ranges, 0.2)
