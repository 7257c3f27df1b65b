"""Global optimization of black-box functions under constraints.

The public interface is what this module, `handlers`, `engines`, `operators`, `problems`, `plot` and `tools`
list in `__all__`.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from . import engines, handlers, operators, plot, problems, tools
    from ._ask_tell import AskTell
    from ._minimize import minimize
    from ._optimizer import EvolutionaryOptimizer
    from ._population import Population
    from ._presets import Method
    from ._problem import Problem
    from ._result import History, OptimizeResult
    from ._run import Run
    from ._scipy_method import scipy_method
    from ._status import Status
    from .engines import Engine, EngineState, FloatGA
    from .handlers import (
        AnnealingPenalty,
        ClosedOperators,
        ConstraintHandler,
        HandlerState,
        HomomorphousDecoder,
        Repair,
    )
    from .journal.reader import Evaluations, read_checkpoint
    from .space.polytope import Polytope

__all__ = [
    "AnnealingPenalty",
    "AskTell",
    "ClosedOperators",
    "ConstraintHandler",
    "Engine",
    "EngineState",
    "Evaluations",
    "EvolutionaryOptimizer",
    "FloatGA",
    "HandlerState",
    "History",
    "HomomorphousDecoder",
    "Method",
    "OptimizeResult",
    "Polytope",
    "Population",
    "Problem",
    "Repair",
    "Run",
    "Status",
    "engines",
    "handlers",
    "minimize",
    "operators",
    "plot",
    "problems",
    "read_checkpoint",
    "scipy_method",
    "tools",
]

# Names load on first use. A worker process imports this package for its task alone, and so starts without
# scipy, in a fraction of the time and memory.
_HOMES = {
    "._ask_tell": ("AskTell",),
    "._minimize": ("minimize",),
    "._optimizer": ("EvolutionaryOptimizer",),
    "._population": ("Population",),
    "._presets": ("Method",),
    "._problem": ("Problem",),
    "._result": ("History", "OptimizeResult"),
    "._run": ("Run",),
    "._scipy_method": ("scipy_method",),
    "._status": ("Status",),
    ".engines": ("Engine", "EngineState", "FloatGA"),
    ".handlers": (
        "AnnealingPenalty",
        "ClosedOperators",
        "ConstraintHandler",
        "HandlerState",
        "HomomorphousDecoder",
        "Repair",
    ),
    ".journal.reader": ("Evaluations", "read_checkpoint"),
    ".space.polytope": ("Polytope",),
}

if not TYPE_CHECKING:  # A type checker that saw `__getattr__` would accept any misspelt name.

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        for home, names in _HOMES.items():
            if name in names:
                return globals().setdefault(name, getattr(importlib.import_module(home, __name__), name))
        return importlib.import_module(f".{name}", __name__)

    def __dir__() -> list[str]:
        return sorted({*__all__, *(name for name in globals() if name.startswith("__"))})
