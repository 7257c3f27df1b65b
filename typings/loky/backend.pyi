# The part of loky.backend that genocop calls.
from collections.abc import Callable, Mapping
from multiprocessing.process import BaseProcess

class _Context:
    def Process(
        self, *, target: Callable[..., object], args: tuple[object, ...], daemon: bool, env: Mapping[str, str]
    ) -> BaseProcess: ...

def get_context(method: str) -> _Context: ...
