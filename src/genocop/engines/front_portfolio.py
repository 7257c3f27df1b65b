"""The default engine of `pareto`."""

from dataclasses import dataclass

from .._base.display import brief
from .._base.refusal import Refusal
from .._run.run import Run
from ..handlers.protocol import HandlerState
from .front_state import FrontState
from .protocol import EngineState


@brief
@dataclass(frozen=True)
class FrontPortfolio:
    """The default engine of `pareto`: several searches for a Pareto front that share one budget.

    The searches read one archive. The budget moves to those that add the most hypervolume for each call, with
    each objective scaled by its range on the front. They are:

    * local solves for each objective's minimum, in the gaps of the front, and from infeasible points that
      may lead to another part of it;
    * interpolation between and beyond neighbours on the front, which supplies most of the points;
    * scans of one variable at a time, for a region that is better in all objectives;
    * Gaussian-process models, which lead on simulations, small budgets, and rough or noisy outputs;
    * evolution by `NondominatedSorting`;
    * a tabu search, if there are integer variables.

    See Also
    --------
    genocop.pareto : Runs this engine by default.
    genocop.engines.NondominatedSorting : The evolutionary search alone, under any handler.

    Notes
    -----
    It has no settings. It refuses a single objective, and a handler whose genes are not points.

    Examples
    --------
    >>> import genocop
    >>> def costs(x):
    ...     return x[0] ** 2, (x[0] - 2) ** 2
    >>> engine = genocop.engines.FrontPortfolio()
    >>> res = genocop.pareto(costs, bounds=[(-5, 5)], engine=engine, maxfev=1000, maxiter=6, rng=0)
    >>> print(res.success, round(float(res.best(1).x[0]), 1))
    True 2.0
    """

    def start(self, run: Run, handler: HandlerState, population_size: int | None, /) -> EngineState:
        if not run.is_multiobjective:
            raise Refusal("engine FrontPortfolio needs several objectives: use it with genocop.pareto")
        if handler.domain is not run.polytope:
            raise Refusal("engine FrontPortfolio needs a handler whose genes are points, unlike a decoder's")
        return FrontState(run, handler, population_size)
