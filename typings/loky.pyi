# The part of loky that genocop calls. It ships no types.
from collections.abc import Callable
from concurrent.futures import Executor

def cpu_count() -> int: ...

class ProcessPoolExecutor(Executor):
    def __init__(
        self, max_workers: int | None, *, initializer: Callable[..., None], initargs: tuple[object, ...]
    ) -> None: ...
    def shutdown(self, wait: bool = ..., kill_workers: bool = ..., *, cancel_futures: bool = ...) -> None: ...
