"""Workers of a Dask cluster, reached through its scheduler alone. Imports `distributed`."""

import asyncio
import contextlib
import dataclasses
import math
import os
import socket
import threading
import time
import warnings
from collections import Counter
from collections.abc import Iterator
from concurrent import futures
from typing import Any

from distributed import KilledWorker, scheduler

from ..._base.status import Status, Stop
from ..budget import Budget
from ..functions import Functions
from ..requests import PackedError, Request
from .futures import Future, FutureBackend
from .guest import Parcel, perform_group
from .remote import portable

_WORTHWHILE = 0.05  # Seconds of calls in one Dask task. The scheduler takes some milliseconds for each.
_INLINE = 1 << 17  # Bytes. Tasks that depend on a future prefer the workers that hold it, so few should.
_CENSUS = 1.0  # Seconds between counts of the threads.
_SURPLUS = 1 / 8  # Of the threads. Waiting tasks hide the latency, and let an adaptive cluster grow.
_RETRIES = 3  # Of a task that Dask has lost while the cluster lived on.
_BACKLOG, _GUESS = 5.0, 0.5  # Seconds: Dask's default target-duration and unknown-task-duration.

_LOSSES = (futures.CancelledError, asyncio.CancelledError, OSError, KilledWorker)
# Where these are missing, no-workers-timeout closes the scheduler instead.
_NO_WORKERS = tuple(
    getattr(scheduler, name) for name in ("NoWorkerError", "NoValidWorkerError") if hasattr(scheduler, name)
)
_ISOLATION = (
    "Dask workers died repeatedly, so each call now runs in a process of its own. A call may have crashed, "
    "run out of memory, or held the GIL for longer than distributed.scheduler.worker-ttl. With a timeout, "
    "calls run in that way from the start"
)


class _Dask(FutureBackend):
    """`dask` is a client or its executor, whose `submit` takes the same options."""

    def __init__(self, functions: Functions, dask: Any) -> None:
        super().__init__()
        self._dask = dask
        self._parcel = Parcel.of(functions)
        self._submitted = 0
        self._losses: Counter[Request] = Counter()
        self._seen: Counter[object] = Counter()
        """How many answers each thread of the cluster has given."""
        self._seconds: dict[bool, float] = {}
        """The longest recent request, with the objective and without."""
        self._mean_seconds = 0.0

    @property
    def capacity(self) -> int:
        return self.size + math.ceil(_SURPLUS * self.size)

    def group_size(self, waiting: int) -> int:
        seconds = self._seconds.get(self._waiting[0].request.wants_objective, math.inf)
        return max(min(int(_WORTHWHILE / max(seconds, 1e-6)), math.ceil(waiting / self.size)), 1)

    def submit(self, requests: list[Request]) -> Future:
        # Without a key of its own, Dask takes equal tasks for one. Without fifo_timeout, it reorders them.
        self._submitted += 1
        key = f"genocop-{self._parcel.name}", self._submitted
        future: Future = self._dask.submit(_perform, self._argument(), requests, key=key, fifo_timeout=0)
        return future

    def answers(self, future: Future, requests: list[Request]) -> list[Request]:
        try:
            thread, done = future.result()
        except PackedError as error:
            raise error.unpack() from None
        except _NO_WORKERS:
            raise Stop(Status.WORKERS_LOST) from None
        except _LOSSES as error:
            self._losses.update(requests)
            if self._losses[requests[0]] > _RETRIES:
                raise Stop(Status.WORKERS_LOST) from None
            if isinstance(error, KilledWorker) and self._parcel.timeout is None:
                self._isolate()
            return []
        self._seen[thread] += 1
        for request in done:
            kind = request.wants_objective
            self._seconds[kind] = max(request.outcome.seconds, 0.98 * self._seconds.get(kind, 0.0))
            self._mean_seconds += (request.outcome.seconds - self._mean_seconds) / min(self._seen.total(), 10)
        return list(done)

    def is_time_to_cancel(self, budget: Budget) -> bool:
        """Dask also cancels tasks that have begun, and does not say which have. So all get the full time."""
        return budget.is_out_of_time(calls=0)

    def close(self) -> None:
        with contextlib.suppress(Exception):  # Of no one class, from a client that has closed.
            super().close()

    def _argument(self) -> object:
        return self._parcel

    def _isolate(self) -> None:
        """The scheduler blames all the tasks of a dead worker. A process of their own finds the culprit."""
        warnings.warn(_ISOLATION, RuntimeWarning, stacklevel=1)
        self._parcel = dataclasses.replace(self._parcel, timeout=math.inf)


class DaskExecutor(_Dask):
    """It gives no access to its client, and its futures never say that they run. So the answers must."""

    @property
    def size(self) -> int:
        return max(len(self._seen), 1)

    @property
    def capacity(self) -> int:
        is_growing = self._seen.total() < 4 * self.size
        return 2 * self.size if is_growing else super().capacity


class DaskClient(_Dask):
    def __init__(self, functions: Functions, client: Any) -> None:
        super().__init__(functions, client)
        self._threads = 0
        self._counted = -math.inf
        self._held: Any = None
        self._placeholders: list[Any] = []
        self._claimed = -math.inf

    @property
    def size(self) -> int:
        if time.monotonic() - self._counted > _CENSUS and self._dask.status == "running":
            with contextlib.suppress(OSError, RuntimeError):
                self._threads = sum(self._dask.nthreads().values())
            self._counted = time.monotonic()
        return max(self._threads, 1)

    @property
    def capacity(self) -> int:
        """Only a stream asks, and it can use any number of workers."""
        if time.monotonic() - self._claimed > _CENSUS:
            with self._connected():
                self._claim_workers()
            self._claimed = time.monotonic()
        return super().capacity

    def submit(self, requests: list[Request]) -> Future:
        with self._connected():
            return super().submit(requests)

    def wait(self, budget: Budget, blocks: bool = True) -> None:
        with self._connected():
            super().wait(budget, blocks)
        self._check_client()

    def close(self) -> None:
        super().close()
        self._held = None
        self._placeholders.clear()

    def _argument(self) -> object:
        if len(self._parcel.packed) <= _INLINE:
            return self._parcel
        # As a task, unlike scattered data, it is made again if its workers die.
        if self._held is None or self._held.status in ("cancelled", "error"):
            self._held = self._dask.submit(_hold, self._parcel, pure=False)
        return self._held

    def _isolate(self) -> None:
        super()._isolate()
        self._held = None

    def _claim_workers(self) -> None:
        """An adaptive cluster grows only if each thread has `_BACKLOG` of work. So long a queue of points
        would delay the search, and so tasks that no worker can run stand in for it.
        """
        is_short = _WORTHWHILE < self._mean_seconds < _BACKLOG
        count = round(self.size * _BACKLOG / _GUESS) if is_short else 0
        self._placeholders = [future for future in self._placeholders if not future.done()][:count]
        if missing := range(count - len(self._placeholders)):
            name = "genocop-placeholder"
            self._placeholders += self._dask.map(_hold, missing, key=name, resources={name: 1}, pure=False)

    @contextlib.contextmanager
    def _connected(self) -> Iterator[None]:
        """A client that has closed raises errors of many classes."""
        try:
            yield
        except Exception:
            self._check_client()
            raise

    def _check_client(self) -> None:
        # A client that has lost its connection tries for a new one until its timeout, and then closes.
        if self._dask.status not in ("running", "connecting"):
            raise Stop(Status.WORKERS_LOST)


def _perform(parcel: Parcel, requests: list[Request]) -> tuple[object, list[Request]]:
    """The thread and its answers. An error is packed, so that it is not taken for one of Dask's."""
    try:
        return (socket.gethostname(), os.getpid(), threading.get_ident()), perform_group(parcel, requests)
    except Exception as error:
        raise portable(error) from None


def _hold(value: object) -> object:
    return value
