"""Workers on the local machine."""

import queue
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures

from ..._processes.child import check_can_start
from ..backend import Finished
from ..budget import Budget
from ..functions import Functions
from ..requests import Request
from .futures import Future, FutureBackend
from .guest import Performer
from .process import WorkerProcess
from .remote import pack


class OwnPool(FutureBackend):
    """A thread for each process. They all start with the first request."""

    def __init__(self, functions: Functions, count: int) -> None:
        super().__init__()
        check_can_start()
        self._count = _cores() if count == -1 else count
        self._packed = pack(functions)
        self._timeout = functions.timeout
        self._threads = futures.ThreadPoolExecutor(self._count, "genocop")
        self._processes: list[WorkerProcess] = []
        self._idle: queue.LifoQueue[WorkerProcess] = queue.LifoQueue()

    @property
    def size(self) -> int:
        return self._count

    @property
    def capacity(self) -> int:
        return self._count

    @property
    def window(self) -> float:
        return self._count

    def submit(self, requests: list[Request]) -> Future:
        while len(self._processes) < self._count:
            self._processes.append(WorkerProcess(self._packed, self._timeout))
            self._idle.put(self._processes[-1])
        return self._threads.submit(self._perform, requests)

    def close(self) -> None:
        super().close()
        idle = set()
        while not self._idle.empty():
            idle.add(self._idle.get())
        with futures.ThreadPoolExecutor(self._count) as closers:
            for process in self._processes:
                closers.submit(process.close, process in idle)
        for process in idle:
            self._idle.put(process)  # For a thread that had yet to take one.
        self._threads.shutdown(cancel_futures=True)

    def _perform(self, requests: list[Request]) -> list[Request]:
        process = self._idle.get()
        try:
            return [process.perform(request) for request in requests]
        finally:
            self._idle.put(process)


class UserExecutor(FutureBackend):
    """It stays open. If it breaks, only its owner can make another, so the error comes through."""

    def __init__(self, functions: Functions, executor: futures.Executor) -> None:
        super().__init__()
        self._performer = Performer(functions)
        self._executor = executor
        self._futures: list[futures.Future[list[Request]]] = []
        self._most_running = 1
        self._has_queue = False

    @property
    def size(self) -> int:
        """An executor does not tell its size, but its futures show how many run at once."""
        return self._most_running

    @property
    def capacity(self) -> int:
        return self.size + 1 if self._has_queue else 2 * self.size

    def submit(self, requests: list[Request]) -> Future:
        self._futures.append(self._executor.submit(_perform_each, self._performer, requests))
        return self._futures[-1]

    def wait(self, budget: Budget, blocks: bool = True) -> None:
        super().wait(budget, blocks)
        self._futures = [future for future in self._futures if not future.done()]
        # The latest first, so that none is counted that took the place of one counted before.
        running = sum(future.running() for future in reversed(self._futures))
        self._has_queue = running < len(self._futures) or (self._has_queue and running <= self.size)
        self._most_running = max(self._most_running, running)


class Mapper:
    size = 1

    def __init__(self, functions: Functions, mapper: Callable[..., Iterable[Request]]) -> None:
        self._performer = Performer(functions)
        self._mapper = mapper

    def perform(self, requests: list[Request], finished: Finished, budget: Budget) -> None:
        for place, request in enumerate(requests):
            request.place = place
        undone, results = set(range(len(requests))), self._mapper(self._performer, requests)
        failure = len(requests)
        if not isinstance(results, Iterable):
            raise TypeError(f"workers must act like map(function, items), but it gave {results!r}")
        for answer in results:
            if not (isinstance(answer, Request) and answer.place in undone):
                raise TypeError(f"workers must act like map(function, items), but it gave {answer!r}")
            undone.remove(answer.place)
            request = requests[answer.place]
            request.outcome = answer.outcome
            finished(request)
            if request.fatal_error is not None:
                failure = min(failure, request.place)
            has_failed = failure < len(requests) and min(undone, default=0) > failure
            if isinstance(results, Iterator) and (has_failed or budget.is_out_of_time()):
                return  # A lazy map has yet to evaluate the rest.
        if undone:
            raise TypeError(
                "workers must act like map(function, items), but it gave "
                f"{len(requests) - len(undone)} results for {len(requests)}"
            )

    def close(self) -> None:
        pass


def _perform_each(perform: Callable[[Request], Request], requests: list[Request]) -> list[Request]:
    return [perform(request) for request in requests]


def _cores() -> int:
    """loky also heeds the limits of a container."""
    import loky

    return loky.cpu_count()
