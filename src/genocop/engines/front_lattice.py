"""Tabu search over the integer variables, on one scalarization after another."""

import numpy as np

from .._base.types import FloatArray
from .._fronts.ends import towards_end
from .._fronts.front import Front
from .._fronts.measures import spread
from .._fronts.scalarizations import BoxVolume, Scalarization, ScalarizedRun, WeightedSum
from .._local.ranking import rank_key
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
        self._run = run
        self._jitter = jitter
        self._front = front
        self._turns = 0
        self._unfinished: tuple[ScalarizedRun, EngineState] | None = None

    def descend(self) -> FloatArray:
        run, front = self._run, self._front
        scalarized, search = self._take_search()
        scalarized.adopt(scalarized.judged(front.members.take(front.elite), front.values[front.elite]))
        population = scalarized.best
        scalarized.tried.clear()
        assert population is not None
        known = run.archive.total
        for _ in range(_STEPS):
            best, population = scalarized.best, search.step(population)
            if (
                rank_key(scalarized, scalarized.best) >= rank_key(scalarized, best)
                and len(scalarized.tried) > 1
            ):
                break
        self._unfinished = scalarized, search
        # A turn that has only repeated points has found nothing to do.
        return (
            np.vstack(scalarized.tried)
            if run.archive.total > known and scalarized.tried
            else population.points[:0]
        )

    def _take_search(self) -> tuple[ScalarizedRun, EngineState]:
        """Until a point is feasible, one search goes on, since each new one would try the same first moves.

        It is taken out while in use, so that a turn beside this one starts its own.
        """
        unfinished = self._unfinished
        self._unfinished = None
        if unfinished is not None and not self._front.is_feasible:
            return unfinished
        scalarized = ScalarizedRun(self._run, self._next_scalarization(), self._jitter)
        return scalarized, LatticeSearch().start(scalarized, HandlerState(scalarized), None)

    def _next_scalarization(self) -> Scalarization:
        front, rng, count = self._front, self._run.rng, len(self._front.ranges)
        self._turns += 1
        if self._turns <= count:
            return towards_end(front, self._turns - 1)
        if rng.random() < _SUMS:
            return WeightedSum(front.ideal, (rng.dirichlet(np.full(count, 0.7)) + _TIE) / front.ranges)
        values = front.values[front.elite]
        return BoxVolume(values[rng.choice(spread(front.scaled(values), 30))], 0.2 * front.ranges, 0.2)
