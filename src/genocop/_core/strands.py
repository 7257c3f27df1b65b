"""Searches that take turns. Each has a thread for its stack, and only one runs at a time, so runs repeat."""

import contextvars
import threading
from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

_GRACE = 2.0  # Seconds for a strand to unwind. One in a compiled solver is left to finish by itself.


_Answer = TypeVar("_Answer")


class Cancelled(BaseException):
    """Unwinds a strand whose run is over."""


class Errand(Generic[_Answer]):
    """A call that one thread makes for another."""

    def __init__(self, call: Callable[[], _Answer]) -> None:
        self._call = call
        self._answers: list[_Answer] = []
        self._errors: list[BaseException] = []

    def run(self) -> None:
        try:
            self._answers.append(on_callers_thread(self._call))
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            self._errors.append(error)

    def result(self) -> _Answer:
        if self._errors:
            raise self._errors.pop()
        return self._answers.pop()


hand_over: contextvars.ContextVar[Callable[[Callable[[], None]], None] | None] = contextvars.ContextVar(
    "hand_over", default=None
)
"""On a thread of ours, it has the thread that waits for this one make a call."""


def on_callers_thread(call: Callable[[], _Answer]) -> _Answer:
    """The user's code may hold objects that belong to their thread, such as a `sqlite3` connection."""
    if (send := hand_over.get()) is None:
        return call()
    errand = Errand(call)
    send(errand.run)
    return errand.result()


class Strand:
    """A job that runs only within `resume`, until it calls `pause` or ends."""

    def __init__(self, job: Callable[[], None]) -> None:
        self.is_done = False
        self._job, self._is_cancelled = job, False
        self._error: BaseException | None = None
        self._errands: list[Callable[[], None]] = []
        self._go, self._back = threading.Semaphore(0), threading.Semaphore(0)
        self.thread = threading.Thread(target=contextvars.copy_context().run, args=(self._live,), daemon=True)
        self.thread.start()

    def resume(self) -> None:
        """The job's exception is raised here."""
        self._go.release()
        self._back.acquire()
        while self._errands:
            self._errands.pop()()
            self._go.release()
            self._back.acquire()
        if (error := self._error) is not None:
            self._error = None
            raise error

    def pause(self) -> None:
        if not self._is_cancelled:
            self._back.release()
            self._go.acquire()
        if self._is_cancelled:
            raise Cancelled

    def cancel(self) -> None:
        self._is_cancelled = True
        self._go.release()
        self.thread.join(_GRACE)

    def _hand_over(self, errand: Callable[[], None]) -> None:
        self._errands.append(errand)
        self.pause()

    def _live(self) -> None:
        hand_over.set(self._hand_over)
        self._go.acquire()
        try:
            # Before NumPy 2, these settings belong to the thread and not to its context.
            with np.errstate(all="ignore"):
                if not self._is_cancelled:
                    self._job()
        except BaseException as error:
            self._error = error
        self.is_done = True
        self._back.release()
