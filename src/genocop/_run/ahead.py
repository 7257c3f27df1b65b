"""Evaluating the points of several searches together, or each as soon as a worker is free."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import groupby

import numpy as np

from .._base.population import Population
from .._base.status import Status, Stop
from .._base.types import IntArray
from .._evaluation.affine import NotAffine
from .._evaluation.backend import Stream
from .._evaluation.evaluator import Evaluator
from .._evaluation.layout import Outgrown
from .._evaluation.requests import Request
from .demands import Demand

Piece = tuple[Demand, list[int]]
Deliver = Callable[[Demand, IntArray, Population], None]


@dataclass(frozen=True, eq=False)
class _Ticket:
    demand: Demand
    row: int
    is_paid: bool


class Ahead:
    """Has requests done, and then passes each through the evaluator, so that every guarantee holds."""

    def __init__(self, evaluator: Evaluator, deliver: Deliver, stream: Stream | None) -> None:
        self._evaluator = evaluator
        self._dispatcher = evaluator.caller.dispatcher
        self._deliver = deliver
        self._stream = stream
        self._out: dict[Request, _Ticket] = {}
        self._ended: list[Request] = []
        self.keys: set[bytes] = set()
        """Of the points that are out."""

    def __len__(self) -> int:
        return len(self._out)

    def evaluate(self, pieces: list[Piece]) -> None:
        """One round. Whoever does the work, the answers come in the same order."""
        if self._dispatcher.backend is None:
            _do_all(partial(self._call_here, *piece) for piece in pieces)
            return
        try:
            self._dispatcher.perform(self._requests(pieces), self._ended.append)
        finally:
            ended = set(self._ended)
            self._ended[:] = [request for request in self._out if request in ended]
            self._take_in_ended()
        self._check_complete()

    def start(self, pieces: list[Piece]) -> None:
        self._dispatcher.perform(self._requests(pieces), self._ended.append, blocks=False)

    def wait(self, blocks: bool = True) -> None:
        """Take in what has ended."""
        assert self._stream is not None
        try:
            self._stream.wait(self._evaluator.budget, blocks and not self._ended)
        finally:
            self._take_in_ended()
        if not self._stream.is_busy:
            self._check_complete()

    def abandon(self) -> None:
        self._evaluator.budget.reserved = 0
        self._out.clear()
        self.keys.clear()

    def _check_complete(self) -> None:
        """Only `maxtime` leaves requests undone without an error."""
        if self._out:
            self.abandon()
            raise Stop(Status.MAXTIME)

    def _requests(self, pieces: list[Piece]) -> list[Request]:
        evaluator, requests = self._evaluator, []
        for demand, rows in pieces:
            own = evaluator.requests(demand.xs[rows], demand.objective, demand.within)
            for row, request in zip(rows, own, strict=True):
                self._out[request] = _Ticket(demand, row, request.wants_objective)
                self.keys.add(request.x.tobytes())
                evaluator.budget.reserved += request.wants_objective
            requests += own
        return requests

    def _call_here(self, demand: Demand, rows: list[int]) -> None:
        placed = demand.points[rows], demand.xs[rows]
        members = self._evaluator.evaluate_placed(*placed, demand.objective, demand.within)
        self._deliver(demand, np.array(rows), members)

    def _take_in_ended(self) -> None:
        ended, self._ended[:] = list(self._ended), []
        groups = [list(group) for _, group in groupby(ended, lambda request: self._out[request].demand)]
        _do_all(partial(self._take_in, group) for group in groups)

    def _take_in(self, requests: list[Request]) -> None:
        evaluator, tickets = self._evaluator, [self._out.pop(request) for request in requests]
        evaluator.budget.reserved -= sum(ticket.is_paid for ticket in tickets)
        demand, rows = tickets[0].demand, np.array([ticket.row for ticket in tickets])
        self.keys.difference_update(x.tobytes() for x in demand.xs[rows])
        self._deliver(demand, rows, evaluator.take_in(demand.points[rows], demand.xs[rows], requests))


def _do_all(steps: Iterable[Callable[[], None]]) -> None:
    """What ends the run waits until all that is evaluated is in the archive."""
    ending: BaseException | None = None
    for step in steps:
        try:
            step()
        except (Stop, NotAffine, Outgrown) as error:
            ending = error if ending is None or isinstance(error, Outgrown) else ending
    if ending is not None:
        raise ending
