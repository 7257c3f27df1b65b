"""Running compiled solvers so that `maxtime` and Ctrl-C can end them.

Python cannot interrupt compiled code. So a solve first gets a second here, and one that needs more starts
again in a process that can be killed. Its answer is the same in either place.
"""

import contextlib
import math
import os
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import partial
from typing import TypeVar

from .._base.status import Status, Stop
from .._processes.child import CannotStart, Child, Died

_SECONDS_HERE = 1.0
_LEAST_SECONDS = 0.05  # Enough for a small program, so that the evaluator is what ends most runs.
_deadline = ContextVar("deadline", default=math.inf)

Answer = TypeVar("Answer")


class OutOfTime(Exception):
    """Raised by a solve that has used up the seconds that it was given."""


@contextlib.contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """Within this context, a solve that would end later raises `Stop`."""
    token = _deadline.set(math.inf if seconds is None else time.monotonic() + seconds)
    try:
        yield
    finally:
        _deadline.reset(token)


def check_time() -> None:
    """For a solver written in Python to call between its steps."""
    if time.monotonic() > _deadline.get() + _LEAST_SECONDS:
        raise Stop(Status.MAXTIME)


def run_solver(solve: Callable[[float], Answer]) -> Answer:
    """The answer of `solve(seconds)`, which must pickle."""
    check_time()
    with contextlib.suppress(OutOfTime):
        return solve(min(max(_seconds_left(), _LEAST_SECONDS), _SECONDS_HERE))
    with contextlib.suppress(OutOfTime):
        if _seconds_left() > 0:
            try:
                return _solve_apart(solve)
            except TimeoutError:
                pass
            except (CannotStart, Died, OSError):
                return solve(max(_seconds_left(), _LEAST_SECONDS))
    raise Stop(Status.MAXTIME)


def _seconds_left() -> float:
    return min(_deadline.get() - time.monotonic(), 1e9)


def _solve_apart(solve: Callable[[float], Answer]) -> Answer:
    with contextlib.closing(Child()) as child:
        return child.call(partial(_solve_silently, solve), _seconds_left())


def _solve_silently(solve: Callable[[float], Answer]) -> Answer:
    for stream in (1, 2):  # HiGHS prints now and then.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    return solve(_seconds_left())
