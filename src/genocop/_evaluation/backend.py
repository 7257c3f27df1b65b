"""What a run needs of the place where its requests are done."""

from collections.abc import Callable
from typing import Protocol, runtime_checkable

from .budget import Budget
from .requests import Request

Finished = Callable[[Request], None]


class Backend(Protocol):
    @property
    def size(self) -> int:
        """How many requests can run at once, as far as is known."""

    def perform(self, requests: list[Request], finished: Finished, budget: Budget) -> None:
        """Call `finished` with each as it ends. `maxtime` or a failure may leave later ones undone."""

    def close(self) -> None:
        """Stop the work in progress, and release what was opened."""


@runtime_checkable
class Stream(Backend, Protocol):
    """A backend that takes new requests while others run."""

    @property
    def capacity(self) -> int:
        """How many requests should be out now."""

    @property
    def is_busy(self) -> bool: ...

    def start(self, requests: list[Request], finished: Finished) -> None: ...

    def wait(self, budget: Budget, blocks: bool = True) -> None:
        """Pass on the requests that have ended. If none has, it may block for a moment or until one does."""
