"""The backend of ask and tell: whoever is outside does the work."""

import queue
from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from ..._base.status import Status, Stop
from ..._base.types import FloatArray
from ..backend import Backend, Finished
from ..budget import Budget
from ..functions import Functions
from ..requests import OBJECTIVE, Outcome, Request


def told(x: object) -> NoReturn:
    """Stands for the `fun` of a study."""
    raise RuntimeError("the values of a study come from tell")


@dataclass(frozen=True, eq=False)
class Told:
    """What came out at `x`. It answers the pending point in row `row`, if there is one."""

    row: int | None
    x: FloatArray
    outcome: Outcome


class Outside:
    """Passes points and values between the two threads.

    Attributes:
        streams: Whether points go out as they are asked for. Otherwise they go out in the search's batches.
        size: The most points that have been wanted at once.
        left_out: The points that an earlier run had out, if a checkpoint is not to say.
    """

    def __init__(self) -> None:
        self.news: queue.SimpleQueue[object] = queue.SimpleQueue()
        """From the run: the points that it waits for, a call to make, its result, or its exception."""
        self.answers: queue.SimpleQueue[list[Told] | int | None] = queue.SimpleQueue()
        """To the run: values, a number of new points that are wanted, or None to end it."""
        self.streams = False
        self.size = 1
        self.left_out: FloatArray | None = None
        self.note_asked: Callable[[list[Request], bool], None] | None = None
        self.unasked: Finished | None = None

    def hand_over(self, errand: Callable[[], None]) -> None:
        self.news.put(errand)
        if self.answers.get() is None:
            raise Stop(Status.INTERRUPTED)

    def backend(self, functions: Functions, forgives: bool) -> Backend:
        self._functions = functions
        self._forgives = forgives
        self._wanted = 0
        self._has_news = False
        self._out: list[tuple[Request, Finished]] = []
        return self

    @property
    def capacity(self) -> int:
        return len(self._out) + self._wanted

    @property
    def is_busy(self) -> bool:
        return bool(self._out)

    def start(self, requests: list[Request], finished: Finished) -> None:
        for request in requests:
            if self._functions.perform(request, before=OBJECTIVE).next_function() is None:
                finished(request)
                self._has_news = True
            else:
                self._out.append((request, finished))
                self._wanted = max(self._wanted - 1, 0)

    def wait(self, budget: Budget, blocks: bool = True) -> None:
        has_news, self._has_news = self._has_news, False
        if has_news or not blocks:
            return
        requests = [request for request, _ in self._out]
        if self.note_asked is not None:
            self.note_asked(requests, self.streams)
        self.news.put(np.array([request.x for request in requests]))
        if (answer := self.answers.get()) is None:
            raise Stop(Status.INTERRUPTED)
        self._wanted = answer if isinstance(answer, int) else 0
        if isinstance(answer, list):
            self._take(answer)

    def perform(self, requests: list[Request], finished: Finished, budget: Budget) -> None:
        self.start(requests, finished)
        own = set(requests)
        while any(request in own for request, _ in self._out):
            self.wait(budget)

    def withdraw(self) -> list[FloatArray]:
        """The points that are out for a search that has been given up."""
        out, self._out = self._out, []
        return [request.x for request, _ in out]

    def close(self) -> None:
        pass

    def _take(self, answers: list[Told]) -> None:
        out, rows = self._out, {answer.row for answer in answers}
        self._out = [entry for row, entry in enumerate(out) if row not in rows]
        for answer in answers:
            fresh = Request(answer.x, [], True, None, self._forgives)
            request, finished = (fresh, self.unasked) if answer.row is None else out[answer.row]
            if answer.row is None or not np.array_equal(request.x, answer.x):
                request.x = answer.x
                request.constraints = [number for number in self._functions.calls if number != OBJECTIVE]
                request.gate = request.draw = None
                request.outcome = Outcome()
                self._functions.perform(request, before=OBJECTIVE)
            request.outcome.values |= answer.outcome.values
            request.outcome.outputs = answer.outcome.outputs
            assert finished is not None
            finished(request)
