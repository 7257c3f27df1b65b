"""How much of the budget a search for a front earns, by the hypervolume that it adds."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from .._base.types import FloatArray
from .._fronts.front import Front
from .._run.run import Run
from .scheduler import EMPTY_TURNS, Scheduler, Search

# Updating the front takes time in proportion to its size, so a turn evaluates at least this fraction of it.
_TURN = 0.02
_MOST_URGENT = 0.4  # The fraction of the calls so far up to which one search may go ahead of its turn.
_LEAST_SHARE = 0.15  # Added to a search's rate of gain, relative to the best rate.
_PRIOR_GAIN = 0.05  # An optimistic one, over as many calls again. Rates far below it count as equal.
_HALF_LIFE = 0.3  # Of a gain, as a share of the calls so far.
_FIRST_TURN = 5.0  # The assumed cost of a search's first turn, in gradients.
_HEAD_START = 50  # Calls that are added to the run's count, so that its first few do not swing the shares.
# A turn that finds nothing to do counts for this share of the calls so far, and each next one for double.
_IDLE, _MOST_DOUBLINGS = 0.01, 6
_PATIENCE = 6


@dataclass(eq=False)
class FrontMember(Search):
    """One search of a team.

    Attributes:
        turn: Evaluates some points, and returns them.
        share: Relative to the others, while all gain alike.
        overlaps: Whether a turn may begin while another waits for its points.
        fades: Whether its turns take so much time that each in a row that gains nothing lowers its share.
        is_ready: Whether it has anything to work on.
        is_urgent: Whether it should go first, whatever its clock says.
    """

    turn: Callable[[], FloatArray]
    share: float
    clock: float = 0.0
    overlaps: bool = True
    fades: bool = False
    is_ready: Callable[[], bool] = lambda: True
    is_urgent: Callable[[], bool] = lambda: False
    team: "Team" = field(init=False)
    recent_gain: float = 0.0
    recent_cost: float = 0.0
    last_cost: float = 0.0
    used: float = 0.0
    idle: int = 0
    fruitless: int = 0

    @property
    def due(self) -> float:
        return self._due_after(self.running) if self.overlaps or not self.running else math.inf

    @property
    def rate(self) -> float:
        return self.recent_gain / self.recent_cost if self.recent_cost else 0.0

    def take_turn(self) -> None:
        run, front, members = self.team.run, self.team.front, self.team.members
        due, found = self._due_after(self.running - 1), []
        for other in members:
            # A search that is not ready does not save up turns.
            other.clock = other.clock if other.is_ready() else max(other.clock, min(due, self.clock))
        while len(points := self.turn()):
            found.append(points)
            if sum(map(len, found)) >= _TURN * len(front):
                break
        front.refresh()
        idle_cost = max(_IDLE * run.points_used, 1.0) * 2 ** min(self.idle, _MOST_DOUBLINGS)
        gain, cost = sum(map(front.claim, found)), sum(map(len, found)) or idle_cost
        for other in members:
            # Gains shrink as the front nears its limit, so an old one says little.
            other.recent_gain *= 0.5 ** (cost / (_HALF_LIFE * (run.points_used + _HEAD_START)))
        self.recent_gain = self.recent_gain / 2 + gain
        self.recent_cost = self.recent_cost / 2 + cost
        self.fruitless = 0 if gain else self.fruitless + 1
        self.idle = 0 if found else self.idle + 1
        self.last_cost = cost
        self.used += cost
        self.clock += (due >= 0) * cost / self._earned_share()

    def _due_after(self, turns: int) -> float:
        run = self.team.run
        if not self.is_ready():
            return math.inf
        if not turns and self.used <= _MOST_URGENT * run.points_used and self.is_urgent():
            return -1.0
        last = self.last_cost or _FIRST_TURN * run.polytope.dimension * bool(turns)
        return self.clock + (turns + 0.5) * last / self._earned_share()

    def _earned_share(self) -> float:
        prior = _PRIOR_GAIN / (self.team.run.points_used + _HEAD_START)
        best = max(other.rate for other in self.team.members)
        share = self.share / (1 + self.fades * self.fruitless / _PATIENCE)
        return share * (_LEAST_SHARE + ((self.rate + prior) / (best + prior) if self.recent_cost else 1.0))


class Team(Scheduler):
    """The searches for one front. More may join while it runs."""

    def __init__(self, run: Run, front: Front, members: list[FrontMember]) -> None:
        self.run = run
        self.front = front
        self.members: list[FrontMember] = []
        super().__init__(run, self.members)
        self.add(members)
        front.forget_credits()

    def add(self, members: list[FrontMember], delay: float = 0.0) -> None:
        for member in members:
            member.team = self
            member.clock += delay
        self.members += members

    def work(self, calls: int) -> None:
        """Take turns for about so many calls, or until none finds anything to do."""
        end = self.run.points_used + calls
        while self.run.points_used < end:
            if not (active := [own for own in self.members if own.idle < EMPTY_TURNS and own.is_ready()]):
                break
            self.give_turn(min(active, key=lambda member: member.due))
        for member in self.members:
            member.idle = 0
