"""Le Riche and others' segregated genetic algorithm (the survey's section 3.2.6)."""

from dataclasses import dataclass

import numpy as np

from .._base.display import brief
from .._base.population import Population
from .._base.types import FloatArray
from .._run.run import Run
from .protocol import HandlerState
from .turns import take_turns
from .violations import check_positive, penalized


@brief
@dataclass(frozen=True, kw_only=True)
class SegregatedPenalty:
    """Le Riche, Knopf-Lenoir and Haftka's segregated genetic algorithm, with a weak and a strong penalty.

    The members are listed by ``f + p·Σ v²`` under two weights p, where v is a nonlinear constraint's
    violation. The lists take turns to pick their best remaining member, the strong one first. The search then
    nears an optimum on the boundary from both sides.

    Parameters
    ----------
    weak : float, default: 10.0
        p₁, a weight that is meant to be too small. Above 0.
    strong : float, default: 1e8
        p₂, a weight that is meant to be too large. At least `weak`.

    See Also
    --------
    genocop.handlers.StaticPenalty : One list, with weights by the level of violation.

    Notes
    -----
    Only the ranking is the published method's, and the engine does the breeding. A member's score is its
    place. The default weights are this library's, and suit an objective and violations of moderate size.

    References
    ----------
    * R. G. Le Riche, C. Knopf-Lenoir and R. T. Haftka, "A segregated genetic algorithm for constrained
      structural optimization", Proceedings of the 6th International Conference on Genetic Algorithms, 1995.
    * Z. Michalewicz and M. Schoenauer, "Evolutionary Algorithms for Constrained Parameter Optimization
      Problems", Evolutionary Computation 4(1), 1996, section 3.2.6.

    Examples
    --------
    >>> import genocop
    >>> handler = genocop.handlers.SegregatedPenalty(weak=100, strong=1e6)
    >>> optimizer = genocop.EvolutionaryOptimizer(handler=handler, maxfev=1000, rng=0)
    >>> res = optimizer.minimize(genocop.problems.g6())
    >>> print(res.success, round(res.fun, 1))
    True -6961.8
    """

    weak: float = 10.0
    strong: float = 1e8

    def __post_init__(self) -> None:
        check_positive(self, "weak", "strong")
        if self.weak > self.strong:
            raise ValueError(f"weak must be at most strong={self.strong!r}, got {self.weak!r}")

    def start(self, run: Run, /) -> HandlerState:
        return _SegregatedState(run, self)


class _SegregatedState(HandlerState):
    def __init__(self, run: Run, settings: SegregatedPenalty) -> None:
        super().__init__(run)
        self._weights = settings.strong, settings.weak

    def rank(self, population: Population) -> FloatArray:
        if not self.run.has_nonlinear_constraints:
            return population.objective
        lists = [np.argsort(penalized(population, weight, 2), kind="stable") for weight in self._weights]
        return take_turns(population, lists)
