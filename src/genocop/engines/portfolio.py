"""Several engines that share one budget, by what each is gaining."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._checks import check_number
from .._population import Population
from .._run import Run
from ..handlers.protocol import ConstraintHandler, HandlerState
from ..local.solve import best_member, standing
from .protocol import Engine, EngineState

Standing = tuple[float, float]
FLOOR = 0.1


@dataclass(frozen=True)
class Member:
    """One search of a `Portfolio`.

    Attributes:
        engine: Its engine.
        handler: Its handler; by default a state of its own from the run's handler.
        share: Its share of the evaluations before anything is known, relative to the others.
        delay: The evaluations, for each variable, that the others have before it starts.
        patience: The evaluations, for each variable and with no gain, that quarter its share.
    """

    engine: Engine
    handler: ConstraintHandler | None = None
    share: float = 1.0
    delay: float = 0.0
    patience: float = 1000.0

    def __post_init__(self) -> None:
        check_number("share", self.share, 0.0, exclusive=True)
        check_number("delay", self.delay, 0.0)
        check_number("patience", self.patience, 0.0, exclusive=True)


@dataclass(frozen=True)
class Portfolio:
    """Each generation is a turn of one member. The budget moves to the members whose points are best, and
    away from those that have stopped gaining. None is ever dropped.
    """

    members: Sequence[Member]

    def __post_init__(self) -> None:
        if not (isinstance(self.members, Sequence) and self.members and all(isinstance(m, Member) for m in self.members)):
            raise TypeError(f"members must be a non-empty sequence of Member, got {self.members!r}")
        object.__setattr__(self, "members", tuple(self.members))

    def start(self, run: Run, handler: HandlerState, population_size: int | None, /) -> EngineState:
        if handler.domain is not run.polytope:
            raise ValueError("engine Portfolio needs a handler whose genes are points; give a decoder to a Member")
        return _PortfolioState(run, handler, [_Search(run, m, handler, population_size) for m in self.members])


class _Search:
    """A member during a run, with the record that its share follows."""

    def __init__(self, run: Run, member: Member, handler: HandlerState, size: int | None) -> None:
        self.member = member
        self.handler = copy.copy(handler) if member.handler is None else member.handler.start(run)
        self.engine = member.engine.start(run, self.handler, size)
        self.population: Population | None = None
        self.clock = member.delay * (run.polytope.dimension + 2)
        """When its next turn is due: the evaluations that it has used, each divided by its share then."""
        self.best = (math.inf, math.inf)
        """The violation and value of the best point that it has found."""
        self.idle, self.last_turn = 0, 0.0
        self.spent, self.wins = 0, 0.0
        self.mark: Standing = self.best
        self.trail: list[tuple[int, float]] = []

    def take_turn(self) -> Population:
        if self.population is None:
            self.population = self.engine.initialize()
        else:
            self.population = self.handler.advance(self.engine.step(self.population))
        return self.population


class _PortfolioState(EngineState):
    def __init__(self, run: Run, handler: HandlerState, searches: list[_Search]) -> None:
        super().__init__(run, handler, 1)
        self._searches = searches
        global LAST; LAST = searches
        self._recent_gain = 0.0
        self._unit = run.polytope.dimension + 2
        self.cycle_evaluations = 250 * self._unit

    def initialize(self) -> Population:
        return self._turn()

    def step(self, population: Population) -> Population:
        return self._turn()

    def _turn(self) -> Population:
        run, search = self.run, min(self._searches, key=lambda search: search.clock + search.last_turn / 2)
        used, before = run._points_used, standing(run, run._best())
        population = search.take_turn()
        cost = run._points_used - used
        for other in self._searches:
            if other is not search:
                other.engine.observe(population, self._searches.index(search))
        reached = standing(run, best_member(run, population))
        self._judge(search, before, reached, cost)
        search.last_turn = max(cost, self._unit / 2) / self._share(search)
        search.clock += search.last_turn
        if TRACE and (len(population) <= 2 and cost > 8 or run.generation % 50 == 0): print(run._points_used, type(search.engine).__name__, cost, reached, before, round(self._share(search),2), len(population))
        return self._shown()

    def _judge(self, search: _Search, before: Standing, reached: Standing, cost: int) -> None:
        """Note whether a turn gained: on the run's best if the member works from that, else on its own."""
        mark = search.mark if len(search.population) > 2 else before
        behind = mark[1] - before[1] if mark[1] < math.inf else 0.0
        # A gain must be far above rounding, and a fair part of the way to the lead or of the last gain.
        notable = max(1e-9 * self.run._spread, 0.25 * behind if behind > 0 else 0.03 * self._recent_gain)
        gained = reached[0] < 0.9 * mark[0] or (reached[0] <= mark[0] and mark[1] - reached[1] > notable)
        if gained:
            search.mark = reached
            if reached[0] == 0 == before[0] and reached[1] < before[1]:
                self._recent_gain = before[1] - reached[1]
                search.wins += min(cost / (4 * self._unit), 1.0) * (self._recent_gain > 1e-4 * self.run._spread)
        self._recent_gain *= 0.5 ** (cost / (20 * self._unit))
        search.idle = 0 if gained else search.idle + cost
        search.spent += cost
        search.best = min(search.best, reached)
        if len(search.population) > 2 and (not search.trail or search.spent > 1.02 * search.trail[-1][0]):
            search.trail.append((search.spent, float(np.median(search.population.objective))))

    def _share(self, search: _Search) -> float:
        share = search.member.share * min(1 + search.wins / 2, 5) * search.engine.confidence / (1 + search.idle / (search.member.patience * self._unit)) ** 2
        lead = standing(self.run, self.run._best())
        if not search.trail or search.best <= lead or lead[0] > 0 or search.spent < 50 * self._unit:
            return share
        # A population that is behind keeps its share as long as it is closing the gap fast.
        earlier = next(value for spent, value in search.trail if spent >= 0.7 * search.trail[-1][0])
        gaps = sorted(abs(value - lead[1]) for value in (earlier, search.trail[-1][1]))
        pace = math.log(gaps[1] / gaps[0]) if 0 < gaps[0] < math.inf else 1.0
        return share * min(max(pace * 1.2, FLOOR), 1.0)

    def _shown(self) -> Population:
        """The first real population among the members, with the run's best point in place of its last."""
        populations = [search.population for search in self._searches if search.population is not None]
        shown = next((population for population in populations if len(population) > 2), populations[0])
        best = self.run._best()
        if best is None or (shown.points == best.points).all(axis=1).any():
            return shown.with_genes(shown.points)
        return best.join(shown.with_genes(shown.points).take(slice(-1)))


LEAD = 0.4
TRACE = False
