"""A portfolio of searches for one front, which divides the budget by the hypervolume that each adds."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from .._base.types import FloatArray
from .._fronts.front import Front
from .._run.run import Run

# Updating the front takes time in proportion to its size, so a turn evaluates at least this fraction of it.
_TURN = 0.02
_MOST_URGENT = 0.4  # The fraction of the calls so far up to which one search may go ahead of its turn.
_LEAST_SHARE = 0.15  # Added to a search's rate of gain, relative to the best rate.
_HOPE = 0.05  # An optimistic prior gain over as many calls again. Rates far below it count as equal.
_HALF_LIFE = 0.3  # Of a gain, as a share of the calls so far.
_FIRST_TURN = 5.0  # The assumed cost of a search's first turn, in gradients.
_HEAD_START = 50  # Calls that are added to the run's count, so that its first few do not swing the shares.
# A turn that finds nothing to do counts for this share of the calls so far, and each next one for double.
_IDLE, _MOST_DOUBLINGS = 0.01, 6
_EMPTY_TURNS, _PATIENCE = 3, 6


@dataclass(eq=False)
class Search:
    """A member of a team. Its clock runs by the calls that it uses, divided by its share at the time, and the
    member whose clock is furthest behind has the next turn.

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
    recent_gain: float = 0.0
    recent_cost: float = 0.0
    last_cost: float = 0.0
    used: float = 0.0
    running: int = 0
    idle: int = 0
    fruitless: int = 0

    @property
    def rate(self) -> float:
        return self.recent_gain / self.recent_cost if self.recent_cost else 0.0


class Team:
    def __init__(self, run: Run, searches: list[Search]) -> None:
        self._run, self._front, self.searches = run, run.shared(Front), searches
        self._ended = 0
        self._front.forget_credits()

    def advance(self) -> None:
        """Run until a turn has ended."""
        jobs = self._run.side_by_side
        if jobs is None or jobs.is_in_job:
            self._turn(min(self.searches, key=self._due))
        else:
            while not self._ended:
                jobs.advance()
        self._ended = 0

    def work(self, calls: int) -> None:
        """Take turns for about so many calls, or until none finds anything to do."""
        end = self._run.points_used + calls
        while self._run.points_used < end:
            if not (active := [s for s in self.searches if s.idle < _EMPTY_TURNS and s.is_ready()]):
                break
            self._turn(min(active, key=self._due))
        for search in self.searches:
            search.idle = 0

    def fill_round(self, room: int) -> None:
        """Start turns in the order in which they are due, until the round is full."""
        jobs, empty = self._run.side_by_side, dict.fromkeys(self.searches, 0)
        assert jobs is not None
        while jobs.waiting() < room:
            free = [s for s, count in empty.items() if count < _EMPTY_TURNS and (s.overlaps or not s.running)]
            if not (ready := [search for search in free if search.is_ready()]):
                break
            search = min(ready, key=self._due)
            running = search.running
            jobs.start(partial(self._turn, search), self._due(search))
            empty[search] += search.running == running

    def _due(self, search: Search) -> float:
        if not search.is_ready():
            return float("inf")
        if not search.running and search.used <= _MOST_URGENT * self._run.points_used and search.is_urgent():
            return -1.0
        last = search.last_cost or _FIRST_TURN * self._run.polytope.dimension * bool(search.running)
        return search.clock + (search.running + 0.5) * last / self._share(search)

    def _share(self, search: Search) -> float:
        hope = _HOPE / (self._run.points_used + _HEAD_START)
        best = max(other.rate for other in self.searches)
        share = search.share / (1 + search.fades * search.fruitless / _PATIENCE)
        return share * (_LEAST_SHARE + ((search.rate + hope) / (best + hope) if search.recent_cost else 1.0))

    def _turn(self, search: Search) -> None:
        run, front, found, due = self._run, self._front, [], self._due(search)
        for other in self.searches:
            # A search that is not ready does not save up turns.
            other.clock = other.clock if other.is_ready() else max(other.clock, min(due, search.clock))
        search.running += 1
        try:
            while len(points := search.turn()):
                found.append(points)
                if sum(map(len, found)) >= _TURN * len(front):
                    break
        finally:
            search.running -= 1
        front.refresh()
        idle_cost = max(_IDLE * run.points_used, 1.0) * 2 ** min(search.idle, _MOST_DOUBLINGS)
        gain, cost = sum(map(front.claim, found)), sum(map(len, found)) or idle_cost
        self._book(search, gain, cost, advances=due >= 0)
        search.idle = 0 if found else search.idle + 1
        self._ended += 1

    def _book(self, search: Search, gain: float, cost: float, advances: bool) -> None:
        for other in self.searches:
            # Gains shrink as the front nears its limit, so an old one says little.
            other.recent_gain *= 0.5 ** (cost / (_HALF_LIFE * (self._run.points_used + _HEAD_START)))
        search.recent_gain = search.recent_gain / 2 + gain
        search.recent_cost = search.recent_cost / 2 + cost
        search.fruitless = 0 if gain else search.fruitless + 1
        search.last_cost, search.used = cost, search.used + cost
        search.clock += advances * cost / self._share(search)
