"""Running requests on anything that returns futures."""

import itertools
import math
import queue
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, Self

from ..backend import Finished, Stream
from ..budget import Budget
from ..requests import Request

_MOMENT = 0.1  # Seconds between looks at Ctrl-C, `maxtime` and the pool's size.


class Future(Protocol):
    def add_done_callback(self, callback: Callable[[Self], object], /) -> object: ...
    def done(self) -> bool: ...
    def result(self) -> Any: ...
    def cancel(self) -> object: ...


@dataclass(frozen=True, eq=False)
class _Job:
    request: Request
    finished: Finished
    number: int


class FutureBackend(Stream, ABC):
    """A future does a group of requests, which is one request unless a subclass asks for more."""

    def __init__(self) -> None:
        self._started = 0
        self._keys = itertools.count()
        self._waiting: deque[_Job] = deque()
        self._running: dict[int, tuple[list[_Job], Future]] = {}
        self._ended: queue.SimpleQueue[int] = queue.SimpleQueue()

    @abstractmethod
    def submit(self, requests: list[Request]) -> Future: ...

    @property
    def window(self) -> float:
        """How many futures may be out at once."""
        return math.inf

    def group_size(self, waiting: int) -> int:
        return 1

    def answers(self, future: Future, requests: list[Request]) -> list[Request]:
        """The first requests of a future that has ended, with their outcomes. The others are tried again."""
        done: list[Request] = future.result()
        return done

    def is_time_to_cancel(self, budget: Budget) -> bool:
        return budget.is_out_of_time()

    def start(self, requests: list[Request], finished: Finished) -> None:
        self._waiting.extend(_Job(request, finished, self._started + n) for n, request in enumerate(requests))
        self._started += len(requests)
        self._hand_out()

    def wait(self, budget: Budget, blocks: bool = True) -> None:
        if self.is_time_to_cancel(budget):
            self._withdraw(after=-1)
        try:
            key = self._ended.get(blocks and bool(self._running), _MOMENT)
            while True:
                self._collect(key)
                key = self._ended.get_nowait()
        except queue.Empty:
            self._hand_out()

    @property
    def is_busy(self) -> bool:
        return bool(self._waiting or self._running)

    def perform(self, requests: list[Request], finished: Finished, budget: Budget) -> None:
        first = self._started
        self.start(requests, finished)
        while (self._waiting and self._waiting[-1].number >= first) or any(
            jobs[-1].number >= first for jobs, _ in reversed(self._running.values())
        ):
            self.wait(budget)

    def close(self) -> None:
        self._withdraw(after=-1)

    def _hand_out(self) -> None:
        waiting, running = self._waiting, self._running
        size = self.group_size(len(waiting)) if waiting else 1
        while waiting and len(running) < self.window:
            jobs = [waiting.popleft() for _ in range(min(size, len(waiting)))]
            key = next(self._keys)
            running[key] = jobs, (future := self.submit([job.request for job in jobs]))
            future.add_done_callback(partial(_announce, self._ended, key))

    def _collect(self, key: int) -> None:
        if (entry := self._running.pop(key, None)) is None:
            return
        jobs, future = entry
        done = self.answers(future, [job.request for job in jobs])
        self._waiting.extendleft(reversed(jobs[len(done) :]))
        for job, answer in zip(jobs, done, strict=False):
            job.request.outcome = answer.outcome
            job.finished(job.request)
            if job.request.fatal_error is not None:
                # The run ends at its first failure, so only the points before it still matter.
                self._withdraw(after=job.number)

    def _withdraw(self, after: int) -> None:
        """Take back the requests with later numbers that have not begun."""
        self._waiting = deque(job for job in self._waiting if job.number <= after)
        for key, (jobs, future) in reversed(list(self._running.items())):
            if jobs[0].number > after and not future.done() and future.cancel() is not False:
                del self._running[key]


def _announce(ended: "queue.SimpleQueue[int]", key: int, future: object) -> None:
    ended.put(key)
