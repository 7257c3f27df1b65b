"""Runarsson and Yao's stochastic ranking."""

from dataclasses import dataclass

import numpy as np

from .._base.display import brief
from .._base.population import Population
from .._base.types import FloatArray
from .._input.checks import check_number
from .._run.run import Run
from .protocol import HandlerState
from .violations import check_positive, is_usable, tolerances


@brief
@dataclass(frozen=True, kw_only=True)
class StochasticRanking:
    """Runarsson and Yao's stochastic ranking, a bubble sort that sometimes ignores the violations.

    Two neighbours are compared by the objective if both are feasible, and otherwise with a given probability.
    In the other cases they are compared by the sum of their squared violations. There is no penalty weight to
    tune.

    Parameters
    ----------
    probability : float, default: 0.45
        ``P_f``, the probability in [0, 1] of comparing by the objective although one of the two is
        infeasible. Below 0.5, the ranking favours feasible points.
    band : float, default: 0.001
        The violation up to which the ranking counts a nonlinear equality as met, above 0. The result is still
        held to ``ctol``.

    See Also
    --------
    genocop.engines.EvolutionStrategy : The kind of engine that the paper uses.
    genocop.handlers.EpsilonLevel : Another ranking with no weights.

    Notes
    -----
    The members are shuffled before the sort, so that the order in which an engine lists them has no effect. A
    member's score is its place, and a ranking takes time in the square of the population size.

    References
    ----------
    * T. P. Runarsson and X. Yao, "Stochastic ranking for constrained evolutionary optimization", IEEE
      Transactions on Evolutionary Computation 4(3), 2000.

    Examples
    --------
    >>> import genocop
    >>> engine, handler = genocop.engines.EvolutionStrategy(), genocop.handlers.StochasticRanking()
    >>> optimizer = genocop.EvolutionaryOptimizer(engine=engine, handler=handler, maxfev=1000, rng=0)
    >>> res = optimizer.minimize(genocop.problems.g6())
    >>> print(res.success, round(res.fun, 1))
    True -6961.8
    """

    probability: float = 0.45
    band: float = 1e-3

    def __post_init__(self) -> None:
        check_number("probability", self.probability, 0.0, 1.0)
        check_positive(self, "band")

    def start(self, run: Run, /) -> HandlerState:
        return _StochasticState(run, self)


class _StochasticState(HandlerState):
    def __init__(self, run: Run, settings: StochasticRanking) -> None:
        super().__init__(run)
        self._probability = settings.probability
        self._tolerance = tolerances(run, settings.band)
        self._seed = run.rng.integers(2**63)

    def evaluate(self, genes: FloatArray) -> Population:
        # The chances are drawn here, so that ranking the same members twice gives the same answer.
        self._seed = self.run.rng.integers(2**63)
        return self.run.evaluate(genes)

    def rank(self, population: Population) -> FloatArray:
        if not self.run.has_nonlinear_constraints:
            return population.objective
        rng = np.random.default_rng(self._seed)
        values = population.objective.tolist()
        misses = (np.maximum(population.violations - self._tolerance, 0.0) ** 2).sum(axis=1).tolist()
        # Engines list parents before offspring, which a sort this short would not forget.
        members = rng.permutation(np.flatnonzero(is_usable(population))).tolist()
        for _ in range(len(members)):
            by_chance = (rng.random(len(members) - 1) < self._probability).tolist()
            if not _sweep(members, values, misses, by_chance):
                break
        places = np.full(len(population), np.inf)
        places[members] = np.arange(len(members))
        return places


def _sweep(members: list[int], values: list[float], misses: list[float], by_chance: list[bool]) -> bool:
    """One pass over neighbours, each comparison depending on the last. Says whether any swapped."""
    swapped = False
    for place, chance in enumerate(by_chance):
        first, second = members[place], members[place + 1]
        key = values if chance or not (misses[first] or misses[second]) else misses
        if key[first] > key[second]:
            members[place], members[place + 1], swapped = second, first, True
    return swapped
