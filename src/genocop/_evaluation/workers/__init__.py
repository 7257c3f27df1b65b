"""Where requests can be done: the run's own processes, the user's executor or map, or a Dask cluster."""

import sys
from concurrent.futures import Executor
from numbers import Integral

from ..._processes.child import CannotStart
from ..backend import Backend
from ..functions import Functions
from .pools import Mapper, OwnPool, UserExecutor
from .remote import Unpicklable


def check_workers(workers: object, follows: bool) -> None:
    """`follows` stands for batch_size="workers"."""
    if isinstance(workers, Integral) and not isinstance(workers, bool):
        if int(workers) < 1 and workers != -1:
            raise ValueError(f"workers must be at least 1, or -1 for all cores, got {workers!r}")
    elif isinstance(workers, Executor) or _is_dask_client(workers):
        return
    elif not callable(workers):
        raise TypeError(
            f"workers must be a count, a map-like callable, an Executor or a Dask Client, got {workers!r}"
        )
    elif follows:
        raise ValueError(
            "batch_size='workers' needs a count, an Executor or a Dask Client as workers, since a map cannot "
            "take a new point as each call ends. With a map, give batch_size a number"
        )


def open_backend(workers: object, functions: Functions) -> Backend | None:
    """None for one worker with no timeout, which is this process."""
    if isinstance(workers, Integral):
        if workers != 1:
            return OwnPool(functions, int(workers))
        return None if functions.timeout is None else _one_worker(functions)
    if _is_dask_client(workers) or _is_dask_executor(workers):
        from .cluster import DaskClient, DaskExecutor

        return (DaskClient if _is_dask_client(workers) else DaskExecutor)(functions, workers)
    if isinstance(workers, Executor):
        return UserExecutor(functions, workers)
    assert callable(workers)
    return Mapper(functions, workers)


def _one_worker(functions: Functions) -> Backend:
    """Only another process can be ended. Functions that cannot go there are abandoned in a thread."""
    try:
        return OwnPool(functions, 1)
    except (Unpicklable, CannotStart):
        return Mapper(functions, map)


def _is_dask_client(workers: object) -> bool:
    # Whoever has a Client has imported its module.
    distributed = sys.modules.get("distributed")
    return distributed is not None and isinstance(workers, distributed.Client)


def _is_dask_executor(workers: object) -> bool:
    module = sys.modules.get("distributed.cfexecutor")
    return module is not None and isinstance(workers, module.ClientExecutor)
