"""Descents from many starts, for an objective that is a known function of many outputs."""

from dataclasses import dataclass, replace

import numpy as np

from .._base.population import Population
from .._fits.descent import CompositeDescent
from .._fits.linearization import Linearizer
from .._local.ranking import best_member, rank_key
from .._local.restore import make_feasible
from .._local.sizes import estimate_sizes, first_point
from .._run.run import Run
from .._space.sliding import slide
from ..handlers.protocol import HandlerState
from .protocol import EngineState

# Counts are in units of n + 2 calls.
_CYCLE = 25
_REVIEW = 3
_OF_THE_GAP = 0.1  # A descent goes on while it gains this share of what it is behind, between two reviews.
_AS_GOOD = 0.3  # Of the best cost. A descent that is no further behind may end at a fit that is as good.
_JOINED = 1e-2  # In sizes. This near to a better end, a descent would only find it again.
_CRAWL = 1e-7


@dataclass(frozen=True)
class CompositeSearch:
    """The first descent starts at `x0`. Later ones start anywhere, or change a few variables of the best."""

    def start(self, run: Run, handler: HandlerState, population_size: int | None, /) -> EngineState:
        return _CompositeState(run, handler)


class _CompositeState(EngineState):
    takes_copies = refines_itself = True

    def __init__(self, run: Run, handler: HandlerState) -> None:
        super().__init__(run, handler, 1)
        self._linearizer = run.shared(Linearizer)
        self._unit = run.polytope.dimension + 2
        self.cycle_evaluations = _CYCLE * self._unit
        self._descent: CompositeDescent | None = None
        self._starts = 0
        self._lowest = (np.inf, np.inf)
        """The best that a descent has reached or has started from."""

    def initialize(self) -> Population:
        estimate_sizes(self.run, objective=True)
        return first_point(self.run)

    def step(self, population: Population) -> Population:
        run = self.run
        if self._descent is None:
            self._descent = CompositeDescent(run, self._linearizer, self._next_start(population))
            self._standing = rank_key(run, self._descent.centre)
            self._steps = 0
            self._used = 0
        descent, before = self._descent, run.points_used
        if not descent.has_ended:
            descent.advance()
        self._used += run.points_used - before
        end = replace(descent.centre, residuals=descent.centre.residuals[:, : population.residuals.shape[1]])
        if descent.has_ended or self._is_hopeless(end):
            self._descent = None
            if end.objective[0] < rank_key(run, run.best)[1] or rank_key(run, run.best)[0]:
                end = make_feasible(run, end)
        self._lowest = min(self._lowest, rank_key(run, run.best))
        return end

    def _is_hopeless(self, centre: Population) -> bool:
        run, best, now = self.run, self.run.best, rank_key(self.run, centre)
        if best is None:
            return False
        behind = now[1] - best.objective[0] if rank_key(run, best)[0] == 0 else 0.0
        distance = np.abs(centre.points - best.points) / run.scales.variables(best.points[0])
        if self._starts > 1 and self._found is best and behind > 0 and distance.max() < _JOINED:
            return True
        if self._used < _REVIEW * self._unit:
            return False
        before, self._standing = self._standing, now
        self._used = 0
        if now[0] < 0.9 * before[0] or now[0] > before[0]:
            return False
        gain = before[1] - now[1]
        return bool(
            gain <= max(_CRAWL * abs(now[1]), _OF_THE_GAP * (behind - _AS_GOOD * abs(best.objective[0])))
        )

    def _next_start(self, first: Population) -> Population:
        run, polytope, best = self.run, self.run.polytope, self.run.best
        self._starts += 1
        self._found = best
        if best is None or (self._starts == 1 and not run.archive.inherited):
            return first
        if self._starts == 1 or rank_key(run, best) < self._lowest:
            self._found = None
            return best
        count, rng = polytope.dimension + 1, run.rng
        points = polytope.sample(count, rng)
        origin = best.points[0] if run.x0 is None or self._starts % 4 == 3 else run.x0
        is_open = ~np.isfinite(run.ranges[1] - run.ranges[0])
        around = origin * np.exp(rng.standard_normal(points.shape)) + (origin == 0) * points
        points = np.where(is_open, around, points)
        if self._starts % 2:
            is_redrawn = rng.random(polytope.dimension) < 1 / polytope.dimension
            is_redrawn[rng.integers(polytope.dimension)] = True
            points = np.where(is_redrawn, points, best.points)[: rng.integers(1, 3)]
        for point in points:
            run.grow(np.clip(point, *run.ranges))
        return best_member(run, run.evaluate(slide(run.polytope, points, best.points.repeat(len(points), 0))))
