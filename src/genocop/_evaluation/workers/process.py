"""A process that holds the user's functions, and is replaced when it dies or overruns."""

import math
import pickle
import threading
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from ..._processes.child import Child, Died
from ..tasks import Functions, PackedError, Task
from .remote import perform, portable

_LIVES = 3  # A point at which the process dies so often is taken for the cause.
_functions: Functions  # Set in the worker alone.

Answer = TypeVar("Answer")


class WorkerProcess:
    """One thread at a time may use it, and any may close it."""

    def __init__(self, packed: bytes, timeout: float | None) -> None:
        self._packed = packed
        self._timeout = math.inf if timeout is None else timeout
        self._lock = threading.Lock()
        self._is_closed = self._is_ready = False
        self._child = Child()

    def perform(self, task: Task) -> Task:
        has_begun = False
        for _ in range(_LIVES):
            try:
                if not self._is_ready:  # Imports do not count against the timeout.
                    self._call(partial(_load, self._packed), math.inf)
                self._is_ready = has_begun = True
                return self._call(partial(_perform, task), self._timeout)
            except Died:
                self._replace()
            except TimeoutError:
                self._replace()
                return task.overrun(self._timeout)
            except PackedError as error:
                raise error.unpack() from None
        if not has_begun:
            raise RuntimeError("the worker process died each time that it started and imported the functions")
        return task.fail(RuntimeError("the worker process died each time that it evaluated this point"))

    def close(self, is_idle: bool) -> None:
        with self._lock:
            self._is_closed = True
            self._child.close(is_idle and self._is_ready)

    def _call(self, function: Callable[[], Answer], seconds: float) -> Answer:
        answer: Answer | PackedError = self._child.call(partial(_attempt, function), seconds)
        if isinstance(answer, PackedError):
            raise answer
        return answer

    def _replace(self) -> None:
        with self._lock:
            if self._is_closed:
                raise RuntimeError("the run has ended")
            self._child.close()
            self._is_ready = False
            self._child = Child()


def _attempt(function: Callable[[], Answer]) -> Answer | PackedError:
    try:
        return function()
    except Exception as error:
        return portable(error)


def _load(packed: bytes) -> None:
    global _functions
    _functions = pickle.loads(packed)


def _perform(task: Task) -> Task:
    return perform(_functions, task)
