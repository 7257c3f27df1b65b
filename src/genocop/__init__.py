"""Global optimization of black-box functions under constraints.

The public interface is what this module, `handlers`, `engines`, `operators`, `problems`, `plot` and `tools`
list in `__all__`.
"""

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
