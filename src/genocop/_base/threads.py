"""Running the user's code on the thread that called us, where a search has a thread of its own."""

from collections.abc import Callable
from concurrent.futures import Future
from contextvars import ContextVar
from typing import TypeVar

_Answer = TypeVar("_Answer")

hand_over: ContextVar[Callable[[Callable[[], None]], None] | None] = ContextVar("hand_over", default=None)
"""On a thread of ours, it has the thread that waits for this one make a call."""


def on_callers_thread(call: Callable[[], _Answer]) -> _Answer:
    """The user's code may hold objects that belong to their thread, such as a `sqlite3` connection."""
    if (send := hand_over.get()) is None:
        return call()
    answer: Future[_Answer] = Future()

    def run() -> None:
        try:
            answer.set_result(on_callers_thread(call))
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            answer.set_exception(error)

    send(run)
    return answer.result()
