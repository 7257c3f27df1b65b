"""Workers on the local machine."""

import queue
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures

from ..._processes.child import check_can_start
from ..budget import Budget
from ..tasks import Finished, Functions, Task
from .futures import Future, FutureBackend
from .guest import Performer
from .process import WorkerProcess
from .remote import pack


class OwnPool(FutureBackend):
    """A thread for each process. They all start with the first task."""

    def __init__(self, functions: Functions, count: int) -> None:
        super().__init__(functions)
        check_can_start()
        self._count = _cores() if count == -1 else count
        self._packed, self._timeout = pack(functions), functions.timeout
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

    def submit(self, tasks: list[Task]) -> Future:
        while len(self._processes) < self._count:
            self._processes.append(WorkerProcess(self._packed, self._timeout))
            self._idle.put(self._processes[-1])
        return self._threads.submit(self._perform, tasks)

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

    def _perform(self, tasks: list[Task]) -> list[Task]:
        process = self._idle.get()
        try:
            return [process.perform(task) for task in tasks]
        finally:
            self._idle.put(process)


class UserExecutor(FutureBackend):
    """It stays open. If it breaks, only its owner can make another, so the error comes through."""

    def __init__(self, functions: Functions, executor: futures.Executor) -> None:
        super().__init__(functions)
        self._performer, self._executor = Performer(functions), executor
        self._futures: list[futures.Future[list[Task]]] = []
        self._most_running, self._has_queue = 1, False

    @property
    def size(self) -> int:
        """An executor does not tell its size, but its futures show how many run at once."""
        return self._most_running

    @property
    def capacity(self) -> int:
        return self.size + 1 if self._has_queue else 2 * self.size

    def submit(self, tasks: list[Task]) -> Future:
        self._futures.append(self._executor.submit(_perform_each, self._performer, tasks))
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

    def __init__(self, functions: Functions, mapper: Callable[..., Iterable[Task]]) -> None:
        self._performer, self._mapper = Performer(functions), mapper

    def perform(self, tasks: list[Task], finished: Finished, budget: Budget) -> None:
        for place, task in enumerate(tasks):
            task.place = place
        undone, results = set(range(len(tasks))), self._mapper(self._performer, tasks)
        failure = len(tasks)
        if not isinstance(results, Iterable):
            raise TypeError(f"workers must act like map(function, items), but it gave {results!r}")
        for answer in results:
            if not (isinstance(answer, Task) and answer.place in undone):
                raise TypeError(f"workers must act like map(function, items), but it gave {answer!r}")
            undone.remove(answer.place)
            task = tasks[answer.place]
            task.outcomes, task.seconds = answer.outcomes, answer.seconds
            finished(task)
            if task.has_failed and not self._performer.forgives:
                failure = min(failure, task.place)
            has_failed = failure < len(tasks) and min(undone, default=0) > failure
            if isinstance(results, Iterator) and (has_failed or budget.is_out_of_time()):
                return  # A lazy map has yet to evaluate the rest.
        if undone:
            raise TypeError(
                "workers must act like map(function, items), but it gave "
                f"{len(tasks) - len(undone)} results for {len(tasks)}"
            )

    def close(self) -> None:
        pass


def _perform_each(perform: Callable[[Task], Task], tasks: list[Task]) -> list[Task]:
    return [perform(task) for task in tasks]


def _cores() -> int:
    """loky also heeds the limits of a container."""
    import loky

    return loky.cpu_count()
