"""Powell and Skolnick's superiority of feasible points (the survey's section 3.3.2)."""

from dataclasses import dataclass

import numpy as np

from .._base.display import brief
from .._base.population import Population
from .._base.types import FloatArray
from .._run.run import Run
from .protocol import HandlerState
from .violations import check_positive, is_feasible, penalized, tolerances


@brief
@dataclass(frozen=True, kw_only=True)
class FeasibleFirst:
    """Powell and Skolnick's superiority of feasible points.

    Feasible points rank by the objective f. The others rank by ``f + r·Σ v + θ``, where v is a nonlinear
    constraint's violation and θ is just large enough to put them all behind the worst feasible member.

    Parameters
    ----------
    weight : float, default: 10000.0
        r, above 0. While no member is feasible, it alone draws the search towards the feasible region, so it
        must suit the units of f and v.
    band : float, default: 0.001
        The violation up to which the ranking counts a nonlinear equality as met, above 0. The result is still
        held to ``ctol``.

    See Also
    --------
    genocop.handlers.EpsilonLevel : Ranks feasible points first with no weight, given ``quantile=0``.

    Notes
    -----
    θ is taken over the members being ranked. The published formula leaves the best infeasible member tied
    with the worst feasible one, and here the feasible one wins.

    References
    ----------
    * D. Powell and M. M. Skolnick, "Using genetic algorithms in engineering design optimization with
      non-linear constraints", Proceedings of the 5th International Conference on Genetic Algorithms, 1993.
    * Z. Michalewicz and M. Schoenauer, "Evolutionary Algorithms for Constrained Parameter Optimization
      Problems", Evolutionary Computation 4(1), 1996, section 3.3.2.

    Examples
    --------
    >>> import genocop
    >>> handler = genocop.handlers.FeasibleFirst()
    >>> optimizer = genocop.EvolutionaryOptimizer(handler=handler, maxfev=1000, rng=0)
    >>> res = optimizer.minimize(genocop.problems.g4())
    >>> print(res.success, round(res.fun, 1))
    True -30665.5
    """

    weight: float = 1e4
    band: float = 1e-3

    def __post_init__(self) -> None:
        check_positive(self, "weight", "band")

    def start(self, run: Run, /) -> HandlerState:
        return _FeasibleFirstState(run, self)


class _FeasibleFirstState(HandlerState):
    def __init__(self, run: Run, settings: FeasibleFirst) -> None:
        super().__init__(run)
        self._weight = settings.weight
        self._tolerance = tolerances(run, settings.band)

    def rank(self, population: Population) -> FloatArray:
        scores = penalized(population, self._weight, 1)
        finite, feasible = np.isfinite(scores), is_feasible(population, self._tolerance)
        inside, outside = finite & feasible, finite & ~feasible
        scores[inside] = population.objective[inside]
        if inside.any() and outside.any():
            worst = scores[inside].max()
            theta = max(0.0, worst - scores[outside].min())
            # θ alone leaves the best infeasible member tied with the worst feasible one.
            scores[outside] = np.maximum(scores[outside] + theta, np.nextafter(worst, np.inf))
        return scores
