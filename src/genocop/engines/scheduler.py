"""Turns for several searches that share one budget, one after another or side by side."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial

from .._run.run import Run

EMPTY_TURNS = 3
"""A turn may end without a call. After so many in a row, a search is taken to have nothing to do."""


class Search(ABC):
    """Its clock runs by the calls that it uses, divided by its share at the time.

    Attributes:
        running: Its turns that have begun and not ended.
    """

    running = 0

    @property
    @abstractmethod
    def due(self) -> float:
        """When its next turn may begin; inf if it cannot begin now."""

    @abstractmethod
    def take_turn(self) -> None:
        """Evaluate some points, and move its clock."""


class Scheduler:
    """The search that is due first has the next turn."""

    def __init__(self, run: Run, searches: Sequence[Search]) -> None:
        self._run = run
        self._searches = searches
        self._ended = 0

    def advance(self, search: Search | None = None) -> None:
        """Run until a turn has ended. Without rounds, it is that of `search` if one is given."""
        jobs = self._run.side_by_side
        if jobs is None or jobs.is_in_job:
            self.give_turn(search or min(self._searches, key=lambda search: search.due))
        else:
            while not self._ended:
                jobs.advance()
        self._ended = 0

    def fill_round(self, room: int) -> None:
        """Start turns in the order in which they are due, until the round is full."""
        jobs, empty = self._run.side_by_side, dict.fromkeys(self._searches, 0)
        assert jobs is not None
        while ready := [search for search, count in empty.items() if count < EMPTY_TURNS]:
            search = min(ready, key=lambda search: search.due)
            if (due := search.due) == math.inf or jobs.waiting(due) >= room:
                break
            running = search.running
            jobs.start(partial(self.give_turn, search), due)
            empty[search] += search.running == running

    def give_turn(self, search: Search) -> None:
        search.running += 1
        try:
            search.take_turn()
        finally:
            search.running -= 1
        self._ended += 1
