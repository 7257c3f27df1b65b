"""A process that holds the user's functions, and is replaced when it dies or overruns."""

import math
import pickle
import threading
from functools import partial

from ..._processes.child import Child, Died
from ..functions import Functions
from ..requests import PackedError, Request
from .remote import perform, portable

_LIVES = 3  # A point at which the process dies so often is taken for the cause.
_functions: Functions  # Set in the worker alone.


class WorkerProcess:
    """One thread at a time may use it, and any may close it."""

    def __init__(self, packed: bytes, timeout: float | None) -> None:
        self._packed = packed
        self._timeout = math.inf if timeout is None else timeout
        self._lock = threading.Lock()
        self._is_closed = self._is_ready = False
        self._child = Child()

    def perform(self, request: Request) -> Request:
        has_begun = False
        for _ in range(_LIVES):
            try:
                if not self._is_ready:  # Imports do not count against the timeout.
                    self._ask(self._packed, math.inf)
                self._is_ready = has_begun = True
                done = self._ask(request, self._timeout)
                assert done is not None
                return done
            except Died:
                self._replace()
            except TimeoutError:
                self._replace()
                return request.overrun(self._timeout)
            except PackedError as error:
                raise error.unpack() from None
        if not has_begun:
            raise RuntimeError("the worker process died each time that it started and imported the functions")
        return request.fail(RuntimeError("the worker process died each time that it evaluated this point"))

    def close(self, is_idle: bool) -> None:
        with self._lock:
            self._is_closed = True
            self._child.close(is_idle and self._is_ready)

    def _ask(self, message: bytes | Request, seconds: float) -> Request | None:
        answer = self._child.call(partial(_answer, message), seconds)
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


def _answer(message: bytes | Request) -> Request | PackedError | None:
    """The packed functions come first, and then the requests."""
    global _functions
    try:
        if isinstance(message, Request):
            return perform(_functions, message)
        _functions = pickle.loads(message)
    except Exception as error:
        return portable(error)
    return None
