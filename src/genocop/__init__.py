"""Global optimization of black-box functions under constraints.

Start with `minimize`, which takes scipy's bounds and constraints, with `pareto` for several objectives, or
with `least_squares` for a fit.

The public interface is what this module, `handlers`, `engines`, `operators`, `problems`, `plot`, `tools` and
`integrations` list in ``__all__``.
"""

import importlib
from typing import TYPE_CHECKING

from . import _former_names

if TYPE_CHECKING:
    from . import engines, handlers, integrations, operators, plot, problems, tools
    from ._api.ask_tell import AskTell
    from ._api.least_squares import least_squares
    from ._api.minimize import minimize
    from ._api.optimizer import EvolutionaryOptimizer
    from ._api.pareto import pareto
    from ._api.presets import Method
    from ._api.scipy_method import scipy_method
    from ._base.population import Population
    from ._base.refusal import Refusal
    from ._base.status import Status
    from ._evaluation.archive import Archive
    from ._evaluation.evaluations import Evaluations
    from ._evaluation.journal.reader import read_checkpoint
    from ._explain.explanation import Explanation
    from ._explain.records import Alternative, ExplainedLimit, ExplainedTolerance
    from ._input.goal import Maximize
    from ._input.problem import Problem
    from ._input.variables import Choice, Integer, Linear, Real
    from ._input.variation import Tolerance
    from ._results.fit_result import LeastSquaresResult
    from ._results.pareto_result import ParetoPoint, ParetoResult
    from ._results.result import History, OptimizeResult
    from ._run.run import Run
    from ._space.choices import Choices
    from ._space.polytope import Polytope
    from ._space.scales.scales import Scales
    from .engines import Engine, EngineState, FloatGA
    from .handlers import (
        AnnealingPenalty,
        ClosedOperators,
        ConstraintHandler,
        HandlerState,
        HomomorphousDecoder,
        Repair,
    )

_former_names.install()

__version__ = "0.2.0"

__all__ = [
    "Alternative",
    "AnnealingPenalty",
    "Archive",
    "AskTell",
    "Choice",
    "Choices",
    "ClosedOperators",
    "ConstraintHandler",
    "Engine",
    "EngineState",
    "Evaluations",
    "EvolutionaryOptimizer",
    "ExplainedLimit",
    "ExplainedTolerance",
    "Explanation",
    "FloatGA",
    "HandlerState",
    "History",
    "HomomorphousDecoder",
    "Integer",
    "LeastSquaresResult",
    "Linear",
    "Maximize",
    "Method",
    "OptimizeResult",
    "ParetoPoint",
    "ParetoResult",
    "Polytope",
    "Population",
    "Problem",
    "Real",
    "Refusal",
    "Repair",
    "Run",
    "Scales",
    "Status",
    "Tolerance",
    "engines",
    "handlers",
    "integrations",
    "least_squares",
    "minimize",
    "operators",
    "pareto",
    "plot",
    "problems",
    "read_checkpoint",
    "scipy_method",
    "tools",
]

# Names load on first use. A worker process imports this package for its task alone, and so starts without
# scipy, in a fraction of the time and memory.
_HOMES = {
    "._api.ask_tell": ("AskTell",),
    "._api.least_squares": ("least_squares",),
    "._results.fit_result": ("LeastSquaresResult",),
    "._api.minimize": ("minimize",),
    "._api.optimizer": ("EvolutionaryOptimizer",),
    "._api.pareto": ("pareto",),
    "._results.pareto_result": ("ParetoPoint", "ParetoResult"),
    "._base.population": ("Population",),
    "._api.presets": ("Method",),
    "._input.goal": ("Maximize",),
    "._input.problem": ("Problem",),
    "._results.result": ("History", "OptimizeResult"),
    "._run.run": ("Run",),
    "._api.scipy_method": ("scipy_method",),
    "._base.status": ("Status",),
    ".engines": ("Engine", "EngineState", "FloatGA"),
    ".handlers": (
        "AnnealingPenalty",
        "ClosedOperators",
        "ConstraintHandler",
        "HandlerState",
        "HomomorphousDecoder",
        "Repair",
    ),
    "._evaluation.journal.reader": ("read_checkpoint",),
    "._evaluation.archive": ("Archive",),
    "._evaluation.evaluations": ("Evaluations",),
    "._explain.explanation": ("Explanation",),
    "._explain.records": ("Alternative", "ExplainedLimit", "ExplainedTolerance"),
    "._input.variation": ("Tolerance",),
    "._base.refusal": ("Refusal",),
    "._space.scales.scales": ("Scales",),
    "._input.variables": ("Choice", "Integer", "Linear", "Real"),
    "._space.choices": ("Choices",),
    "._space.polytope": ("Polytope",),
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
