"""Workers of a Dask cluster. Its scheduler retries the tasks of a worker that dies."""

import importlib
import pickle
import uuid
import warnings
from typing import Any

from ..tasks import Functions, Task
from .futures import Future, FutureBackend
from .remote import pack, perform


class Cluster(FutureBackend):
    def __init__(self, functions: Functions, client: Any) -> None:
        super().__init__()
        self._client, self._name, self._count = client, f"genocop-{uuid.uuid4().hex}", 0
        self._suspects: set[bytes] = set()
        # A task rather than scattered data: the scheduler can run it again if its holders all die.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._functions = client.submit(pickle.loads, pack(functions), key=f"functions-{self._name}")

    def submit(self, task: Task) -> Future:
        self._count += 1
        future: Future = self._client.submit(perform, self._functions, task, key=(self._name, self._count))
        return future

    def recover(self, task: Task, error: Exception) -> Task | None:
        if not isinstance(error, importlib.import_module("distributed").KilledWorker):
            raise error
        # The scheduler blames every task that a dead worker held, so a point fails only if it ran alone.
        if not self.must_run_alone(task):
            self._suspects.add(task.x.tobytes())
            return None
        return task.fail(RuntimeError("the Dask worker died each time that it evaluated this point"))

    def must_run_alone(self, task: Task) -> bool:
        return task.x.tobytes() in self._suspects

    def close(self) -> None:
        super().close()
        self._functions.release()
