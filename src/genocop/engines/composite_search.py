"""Descents from many starts, for an objective that is a known function of many outputs."""

from dataclasses import dataclass

import numpy as np

from .._base.population import Population
from .._fits.descent import CompositeDescent
from .._local.ranking import RankKey, best_member, rank_key, value_to_beat
from .._local.restore import make_feasible
from .._local.sizes import estimate_sizes, first_point
from .._run.run import Run
from .._space.sliding import slide
from ..handlers.protocol import HandlerState
from .protocol import EngineState

# Counts are in units of n + 2 calls.
_REVIEW, _LEADERS_REVIEW = 2, 3
_SCREENED = 2  # Random points, of which the best is a start.
_WIDE_SHARE = 0.7  # Of the later descents, which begin with wide differences.
_OF_THE_GAP = 0.1  # A descent goes on while it gains this share of what it is behind, between two reviews.
_AS_GOOD = 0.3  # Of the best cost. A descent that is no further behind may end at a fit that is as good.
_JOINED = 1e-2  # In sizes. This near to the best point, a descent would only find it again.
# Gains between two reviews, as shares of the cost: one that ends a descent, and one that suspends it unless
# it is converging.
_NEGLIGIBLE, _CRAWL = 1e-7, 0.01


@dataclass(frozen=True)
class CompositeSearch:
    """The first descent starts at `x0`. Later ones start anywhere, or change a few variables of the best.

    Attributes:
        cycle: If it is given, the length of a cycle of the portfolio that it leads, in n + 2 calls.
    """

    cycle: int | None = None

    def start(self, run: Run, handler: HandlerState, population_size: int | None, /) -> EngineState:
        return _CompositeState(run, handler)


class _CompositeState(EngineState):
    takes_copies = refines_itself = True

    def __init__(self, run: Run, handler: HandlerState) -> None:
        super().__init__(run, handler, max(run.polytope.dimension, 1))
        self._unit = run.polytope.dimension + 2
        self._descent: CompositeDescent | None = None
        self._rival: Population | None = None
        """The best point when the descent began, unless it began there."""
        self._restarts = 0
        self._is_suspended = False
        self._lowest: RankKey | None = None
        """The run's best after the last turn. A better one is another search's find."""

    def initialize(self) -> Population:
        if self.run.x0 is None:
            estimate_sizes(self.run, objective=True)
        return first_point(self.run)

    def step(self, population: Population) -> Population:
        run, before = self.run, self.run.points_used
        descent = self._descent = self._descent or self._begin(population)
        if not descent.has_ended:
            descent.advance()
        self._calls += run.points_used - before
        end = descent.member
        if descent.has_ended or self._gives_up(end):
            self._descent = None
            end = make_feasible(run, end) if end.objective[0] < value_to_beat(run) else end
        self._lowest = rank_key(run, run.best)
        return end

    def _begin(self, first: Population) -> CompositeDescent:
        run, best = self.run, self.run.best
        if self._lowest is None:
            start, self._rival = best if best is not None and run.archive.inherited else first, None
        elif best is not None and (
            rank_key(run, best) < self._lowest or (self._is_suspended and self._rival)
        ):
            start, self._rival = best, None
            self._is_suspended = False
        else:
            start, self._rival = self._elsewhere(best or first), best
        self._standing = rank_key(run, start)
        self._gain = np.inf
        self._calls = 0
        return CompositeDescent(
            run, start, starts_wide=self._rival is not None and run.rng.random() < _WIDE_SHARE
        )

    def _gives_up(self, centre: Population) -> bool:
        run, now, rival = self.run, rank_key(self.run, centre), self._rival
        lead = min(value_to_beat(run), now[1])
        behind = now[1] - lead
        if rival is not None and rival.objective[0] == lead < now[1]:
            sizes = run.scales.variables(rival.points[0])
            if (np.abs(centre.points - rival.points) < _JOINED * sizes).all():
                return True
        # As in Luby's restarts, every second one has twice the patience, every fourth four times, and so on.
        patience = _LEADERS_REVIEW if rival is None else _REVIEW * (self._restarts & -self._restarts)
        if self._calls < patience * self._unit:
            return False
        before, last_gain = self._standing, self._gain
        self._standing = now
        self._gain = gain = before[1] - now[1]
        self._calls = 0
        if not 0.9 * before[0] <= now[0] <= before[0]:
            return False
        if 0.5 * last_gain < gain < _CRAWL * abs(now[1]):
            self._is_suspended |= not behind
            return True
        return bool(gain <= max(_NEGLIGIBLE * abs(now[1]), _OF_THE_GAP * (behind - _AS_GOOD * abs(lead))))

    def _elsewhere(self, best: Population) -> Population:
        """The best of many random points, or the best point with a few variables drawn anew."""
        run, polytope, rng = self.run, self.run.polytope, self.run.rng
        self._restarts += 1
        points = polytope.sample(_SCREENED * self._unit, rng)
        # Where a variable has no range, its magnitude is all that is known.
        origin = best.points[0] if run.x0 is None or self._restarts % 3 == 2 else run.x0
        around = np.where(origin == 0, points, origin * np.exp(rng.standard_normal(points.shape)))
        points = np.where(np.isfinite(run.ranges[1] - run.ranges[0]), points, around)
        if rng.random() < 0.5 and self._restarts > 1:
            is_redrawn = rng.random(polytope.dimension) < 1 / polytope.dimension
            is_redrawn[rng.integers(polytope.dimension)] = True
            points = np.where(is_redrawn, points, best.points)[: rng.integers(1, 3)]
        for end in points.min(axis=0), points.max(axis=0):
            run.grow(np.clip(end, *run.ranges))
        points = slide(run.polytope, points, best.points.repeat(len(points), axis=0))
        return best_member(run, run.evaluate(points))
