"""The search inside other frameworks. Each name loads its framework when it is first used."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .openmdao_driver import OpenMDAODriver
    from .optuna_sampler import OptunaSampler

__all__ = ["OpenMDAODriver", "OptunaSampler"]

# Each name's module, its framework, which is also the extra, and the least version of that.
_HOMES = {
    "OpenMDAODriver": (".openmdao_driver", "openmdao", (3, 45)),
    "OptunaSampler": (".optuna_sampler", "optuna", (5, 0)),
}

if not TYPE_CHECKING:  # A type checker that saw `__getattr__` would accept any misspelt name.

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        home, framework, least = _HOMES[name]
        need = f"{name} needs {framework} {least[0]}.{least[1]} or later"
        advice = f'In a clone of genocop, run: pip install ".[{framework}]"'
        try:
            version = importlib.import_module(framework).__version__
        except ImportError as error:
            raise ImportError(f"{need}. {advice}") from error
        # An older one would load, but has other conventions for constraints.
        if tuple(map(int, version.split(".")[:2])) < least:
            raise ImportError(f"{need}, not {version}. {advice}")
        return globals().setdefault(name, getattr(importlib.import_module(home, __name__), name))
