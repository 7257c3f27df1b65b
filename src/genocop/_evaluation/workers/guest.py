"""Doing requests on workers that belong to the user, and that outlive the run."""

import copy
import pickle
import queue
import threading
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar

from ..functions import Functions
from ..requests import Request
from .process import WorkerProcess
from .remote import pack, perform

_Kept = TypeVar("_Kept")


@dataclass(frozen=True)
class Parcel:
    """One run's packed functions. They are unpacked within a request, where a failure harms no worker."""

    name: str
    packed: bytes
    timeout: float | None

    @classmethod
    def of(cls, functions: Functions) -> "Parcel":
        return cls(uuid.uuid4().hex, pack(functions), functions.timeout)

    def perform(self, request: Request) -> Request:
        if self.timeout is None:
            functions = _functions.take(self.name) or pickle.loads(self.packed)
            done = perform(functions, request)
            _functions.put(self.name, functions)
            return done
        process = _processes.take(self.name) or WorkerProcess(self.packed, self.timeout)
        try:
            return process.perform(request)
        finally:
            _processes.put(self.name, process)


class Performer:
    """Does requests for a pool of unknown kind. It is packed only if the pool pickles it."""

    def __init__(self, functions: Functions) -> None:
        self._functions = functions
        self._parcel: Parcel | None = None

    def __call__(self, request: Request) -> Request:
        if (timeout := self._functions.timeout) is None:
            return self._functions.perform(request)
        # A thread cannot be ended, so one that overruns is left to itself, with a request of its own.
        ended: queue.SimpleQueue[Request | BaseException] = queue.SimpleQueue()
        threading.Thread(target=self._attempt, args=(copy.deepcopy(request), ended), daemon=True).start()
        try:
            answer = ended.get(timeout=min(timeout, threading.TIMEOUT_MAX))
        except queue.Empty:
            return request.overrun(timeout)
        if isinstance(answer, BaseException):
            raise answer
        return answer

    def __reduce__(self) -> tuple[object, tuple[object, Parcel]]:
        self._parcel = self._parcel or Parcel.of(self._functions)
        return partial, (Parcel.perform, self._parcel)

    def _attempt(self, request: Request, ended: "queue.SimpleQueue[Request | BaseException]") -> None:
        try:
            ended.put(self._functions.perform(request))
        except BaseException as error:
            ended.put(error)


def perform_group(parcel: Parcel, requests: list[Request]) -> list[Request]:
    """Up to the first failure, if that ends the run."""
    done = []
    for request in requests:
        done.append(parcel.perform(request))
        if done[-1].fatal_error is not None:
            break
    return done


class _Shelf(Generic[_Kept]):
    """Keeps things between a run's requests. Nobody says when the run is over, so they expire."""

    def __init__(self, seconds: float, discard: Callable[[_Kept], None]) -> None:
        self._seconds = seconds
        self._discard = discard
        self._lock = threading.Lock()
        self._items: dict[object, tuple[str, _Kept, threading.Timer]] = {}

    def take(self, name: str) -> _Kept | None:
        with self._lock:
            key = next((key for key, entry in reversed(self._items.items()) if entry[0] == name), None)
            if key is None:
                return None
            _, item, timer = self._items.pop(key)
        timer.cancel()
        return item

    def put(self, name: str, item: _Kept) -> None:
        timer = threading.Timer(self._seconds, self._expire, [key := object()])
        timer.daemon = True
        with self._lock:
            self._items[key] = name, item, timer
        timer.start()

    def _expire(self, key: object) -> None:
        with self._lock:
            entry = self._items.pop(key, None)
        if entry is not None:
            self._discard(entry[1])


_functions: _Shelf[Functions] = _Shelf(60.0, lambda functions: None)
_processes: _Shelf[WorkerProcess] = _Shelf(2.0, lambda process: process.close(is_idle=True))
