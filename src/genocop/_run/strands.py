"""Searches that take turns. Each has a thread for its stack, and only one runs at a time, so runs repeat."""

import contextvars
import threading
from collections.abc import Callable

import numpy as np

from .._base.threads import hand_over

_GRACE = 2.0  # Seconds for a strand to unwind. One in a compiled solver is left to finish by itself.


class Cancelled(BaseException):
    """Unwinds a strand whose run is over."""


class Strand:
    """A job that runs only within `resume`, until it calls `pause` or ends."""

    def __init__(self, job: Callable[[], None]) -> None:
        self.is_done = False
        self._job = job
        self._is_cancelled = False
        self._error: BaseException | None = None
        self._errands: list[Callable[[], None]] = []
        self._go = threading.Semaphore(0)
        self._back = threading.Semaphore(0)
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
