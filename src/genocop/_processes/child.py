"""A process that makes calls for this one, and can be ended with all that it has started.

loky starts it, since multiprocessing would run a script with no `__main__` guard again. Their pools are of no
use here, as they break as a whole when one process is killed.
"""

import contextlib
import io
import math
import multiprocessing
import os
import sys
import threading
import time
from collections.abc import Callable
from multiprocessing import util
from multiprocessing.process import BaseProcess
from typing import TypeVar

from .server import kill_family, serve
from .surroundings import Surroundings

_MOMENT = 0.05  # Seconds between looks at the process.
_GRACE = 2.0  # Seconds for it to end by itself.
_starting = threading.Lock()

Answer = TypeVar("Answer")


class CannotStart(RuntimeError):
    pass


class Died(Exception):
    pass


def check_can_start() -> None:
    if getattr(sys, "frozen", False) or not sys.executable:
        raise CannotStart(
            "worker processes need a Python interpreter to start, which a frozen or embedded application "
            "lacks. Give workers a ThreadPoolExecutor, or a ProcessPoolExecutor and no timeout"
        )
    if util.is_exiting():
        raise CannotStart("no worker process can start while Python exits")


class Child:
    """One thread at a time may call it, and any may close it."""

    def __init__(self) -> None:
        from loky.backend import get_context

        check_can_start()
        # The pipe must not get the number of a closed standard stream, or prints would go into it.
        while (spare := os.open(os.devnull, os.O_RDWR)) <= 2:
            os.set_inheritable(spare, True)
        os.close(spare)
        self._pipe, theirs = multiprocessing.Pipe()
        self._in_use = threading.Lock()
        here = Surroundings()
        self._process = get_context("loky").Process(
            target=serve, args=(theirs, here), daemon=False, env=here.start_variables
        )
        with theirs:
            _start(self._process)
        # Also at Python's exit, where multiprocessing would wait for it.
        self._kill = util.Finalize(self, _kill, (self._process,), exitpriority=0)

    def call(self, function: Callable[[], Answer], seconds: float = math.inf) -> Answer:
        """The function must pickle, and the process dies if it raises. An overrun raises TimeoutError."""
        deadline = time.monotonic() + seconds
        with self._in_use:
            try:
                self._pipe.send(function)
                while (left := deadline - time.monotonic()) > 0 or self._pipe.poll():
                    if self._pipe.poll(max(min(left, _MOMENT), 0.0)):
                        answer: Answer = self._pipe.recv()
                        return answer
                    if not self._process.is_alive():  # A fork of it may keep the pipe open.
                        raise Died
            except (OSError, EOFError):
                raise Died from None
        raise TimeoutError

    def close(self, is_idle: bool = False) -> None:
        """An idle process ends in good order, so that its exit handlers run."""
        if is_idle:
            with self._in_use, contextlib.suppress(OSError):
                self._pipe.send(None)
                self._process.join(_GRACE)
        self._kill()
        with self._in_use:
            self._pipe.close()


def _start(process: BaseProcess) -> None:
    with _starting, contextlib.ExitStack() as stack:
        # A daemon, as a Dask worker is, may have no children lest they be orphaned. Ours end with it.
        if (current := multiprocessing.current_process()).daemon:
            current.daemon = False
            stack.callback(setattr, current, "daemon", True)
        # loky flushes both streams, which an application with no console lacks.
        if sys.stdout is None:
            stack.enter_context(contextlib.redirect_stdout(io.StringIO()))
        if sys.stderr is None:
            stack.enter_context(contextlib.redirect_stderr(io.StringIO()))
        process.start()


def _kill(process: BaseProcess) -> None:
    assert process.pid is not None
    kill_family(process.pid, process.is_alive())
    process.join()
