"""What runs on a worker, and how the user's functions get there."""

import os
import pickle
import signal
import threading
import time
import traceback

from ..tasks import Functions, Task

_installed: list[Functions] = []


def pack(functions: Functions) -> bytes:
    """cloudpickle sends lambdas, closures and notebook functions by value."""
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(functions))
    except Exception as error:
        raise TypeError(
            f"workers need fun, args and the constraints to be picklable, but: {error}. "
            "A ThreadPoolExecutor as workers does not"
        ) from error


def install(packed: bytes, parent: int) -> None:
    """Set up a process of our own pool. Ctrl-C is the parent's to handle, and a worker ends with it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _installed.append(pickle.loads(packed))
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def perform_installed(task: Task) -> Task:
    return perform(_installed[0], task)


def perform(functions: Functions, task: Task) -> Task:
    """Do a task whose outcomes must travel back."""
    known = set(task.outcomes)
    for number, outcome in task.perform(functions).outcomes.items():
        if isinstance(outcome, Exception) and number not in known:
            task.outcomes[number] = _portable(outcome)
    return task


class Performer:
    """Does tasks for a pool that we know nothing about. It is packed only if the pool pickles it."""

    def __init__(self, functions: Functions, has_travelled: bool = False) -> None:
        self._functions, self._has_travelled = functions, has_travelled
        self._packed: bytes | None = None

    def __call__(self, task: Task) -> Task:
        return perform(self._functions, task) if self._has_travelled else task.perform(self._functions)

    def __reduce__(self) -> tuple[object, tuple[bytes]]:
        self._packed = self._packed or pack(self._functions)
        return _unpack_performer, (self._packed,)


def _unpack_performer(packed: bytes) -> Performer:
    return Performer(pickle.loads(packed), has_travelled=True)


def _portable(error: Exception) -> Exception:
    """The exception with its traceback as a note, or a stand-in if it would not survive pickling."""
    import cloudpickle

    where = "On a worker:\n" + "".join(traceback.format_tb(error.__traceback__))
    try:
        pickle.loads(cloudpickle.dumps(error))
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    error.add_note(where)
    return error


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
