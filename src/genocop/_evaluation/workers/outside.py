"""The backend of ask and tell: whoever is outside does the work."""

import queue
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._core.status import Status, Stop
from ..._types import FloatArray
from ..budget import Budget
from ..tasks import OBJECTIVE, Backend, Finished, Functions, Task


@dataclass(frozen=True, eq=False)
class Told:
    """The values at `x`, which answer the pending point in row `row` if there is one."""

    row: int | None
    x: FloatArray
    fun: float | FloatArray
    constraints: FloatArray


class _NotYetTold(BaseException):
    pass


class Outside:
    """Stands in for the user's function, and passes points and values between the two threads.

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
        self.streams, self.size = False, 1
        self.left_out: FloatArray | None = None
        self.note_asked: Callable[[list[Task]], None] | None = None
        self.unasked: Finished | None = None
        self._told: Told | None = None

    def simulate(self, x: FloatArray) -> tuple[float | FloatArray, FloatArray]:
        if self._told is None:
            raise _NotYetTold
        return self._told.fun, self._told.constraints

    def objective(self, x: FloatArray) -> float | FloatArray:
        return self.simulate(x)[0]

    def hand_over(self, errand: Callable[[], None]) -> None:
        self.news.put(errand)
        if self.answers.get() is None:
            raise Stop(Status.INTERRUPTED)

    def backend(self, functions: Functions) -> Backend:
        self._functions, self._wanted, self._has_news = functions, 0, False
        self._out: list[tuple[Task, Finished]] = []
        return self

    @property
    def capacity(self) -> int:
        return len(self._out) + self._wanted

    @property
    def is_busy(self) -> bool:
        return bool(self._out)

    def start(self, tasks: list[Task], finished: Finished) -> None:
        for task in tasks:
            if self._finish(task, finished, None):
                self._has_news = True
            else:
                self._out.append((task, finished))
                self._wanted = max(self._wanted - 1, 0)

    def wait(self, budget: Budget, blocks: bool = True) -> None:
        has_news, self._has_news = self._has_news, False
        if has_news or not blocks:
            return
        tasks = [task for task, _ in self._out]
        if self.note_asked is not None:
            self.note_asked(tasks)
        self.news.put(np.array([task.x for task in tasks]))
        if (answer := self.answers.get()) is None:
            raise Stop(Status.INTERRUPTED)
        self._wanted = answer if isinstance(answer, int) else 0
        if isinstance(answer, list):
            self._take(answer)

    def perform(self, tasks: list[Task], finished: Finished, budget: Budget) -> None:
        self.start(tasks, finished)
        own = set(tasks)
        while any(task in own for task, _ in self._out):
            self.wait(budget)

    def withdraw(self) -> list[FloatArray]:
        """The points that are out for a search that has been given up."""
        out, self._out = self._out, []
        return [task.x for task, _ in out]

    def close(self) -> None:
        pass

    def _take(self, answers: list[Told]) -> None:
        out, rows = self._out, {told.row for told in answers}
        self._out = [entry for row, entry in enumerate(out) if row not in rows]
        constraints = [number for number in self._functions.calls if number != OBJECTIVE]
        for told in answers:
            assert told.row is not None or self.unasked is not None
            task, finished = (
                (Task(told.x, [], True, None), self.unasked) if told.row is None else out[told.row]
            )
            if told.row is None or not np.array_equal(task.x, told.x):
                task.x, task.constraints, task.outcomes = told.x, constraints, {}
                task.wants_objective, task.gate, task.draw = True, None, None
            assert finished is not None
            self._finish(task, finished, told)

    def _finish(self, task: Task, finished: Finished, told: Told | None) -> bool:
        try:
            self._told = told
            task.perform(self._functions)
        except _NotYetTold:
            return False
        finally:
            self._told = None
        # A told value was costly whatever the clock says, and must reach the disk at once.
        task.is_costly = told is not None
        finished(task)
        return True
