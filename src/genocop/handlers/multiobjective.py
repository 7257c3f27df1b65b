"""Constraints as further objectives (the survey's section 3.4)."""

from dataclasses import dataclass

import numpy as np

from .._base.display import brief
from .._base.population import Population
from .._base.types import FloatArray
from .._input.checks import check_number
from .._run.run import Run
from .protocol import HandlerState
from .turns import take_turns
from .violations import check_positive, is_feasible, is_usable, tolerances


@brief
@dataclass(frozen=True, kw_only=True)
class VectorEvaluated:
    """Schaffer's vector evaluated selection (VEGA), with each constraint as a further objective.

    Each of the m violations, and then the objective, picks its best remaining member in turn. So each of them
    decides 1/(m + 1) of the ranking.

    Parameters
    ----------
    band : float, default: 0.001
        The violation up to which the ranking counts a nonlinear equality as met, above 0. The result is still
        held to ``ctol``.

    See Also
    --------
    genocop.handlers.ParetoRanking : Treats all the constraints as one further objective.
    genocop.pareto : For a problem that really has several objectives.

    Notes
    -----
    The published method selects a subpopulation by each criterion. Here the picks form one ranking, so that
    any engine can use it, and a member's score is its place. Members that tie on one violation go by their
    total violation, and then by the objective.

    References
    ----------
    * J. D. Schaffer, "Multiple objective optimization with vector evaluated genetic algorithms", Proceedings
      of the 1st International Conference on Genetic Algorithms, 1985.
    * Z. Michalewicz and M. Schoenauer, "Evolutionary Algorithms for Constrained Parameter Optimization
      Problems", Evolutionary Computation 4(1), 1996, section 3.4.

    Examples
    --------
    >>> import genocop
    >>> handler = genocop.handlers.VectorEvaluated()
    >>> optimizer = genocop.EvolutionaryOptimizer(handler=handler, maxfev=1000, rng=0)
    >>> res = optimizer.minimize(genocop.problems.g6())
    >>> print(res.success, round(res.fun, 1))
    True -6961.8
    """

    band: float = 1e-3

    def __post_init__(self) -> None:
        check_positive(self, "band")

    def start(self, run: Run, /) -> HandlerState:
        return _VectorState(run, self)


class _VectorState(HandlerState):
    def __init__(self, run: Run, settings: VectorEvaluated) -> None:
        super().__init__(run)
        self._tolerance = tolerances(run, settings.band)

    def rank(self, population: Population) -> FloatArray:
        if not self.run.has_nonlinear_constraints:
            return population.objective
        excess = np.maximum(population.violations - self._tolerance, 0.0)
        total = excess.sum(axis=1)
        criteria = [*excess.T, population.objective]
        return take_turns(population, [np.lexsort((population.objective, total, key)) for key in criteria])


@brief
@dataclass(frozen=True, kw_only=True)
class ParetoRanking:
    """Surry, Radcliffe and Boyd's ranking by two criteria: the objective, and the violations' Pareto rank.

    A member's Pareto rank is the number of members whose violations dominate its own. A list by that rank and
    a list by the objective take turns to pick their best remaining member. The objective's share of the turns
    begins at a half. It rises while enough of the population is feasible, and falls otherwise.

    Parameters
    ----------
    feasible_share : float, default: 0.5
        The share of the population to keep feasible, in (0, 1).
    rate : float, default: 0.1
        How far the objective's share moves towards 1 or 0 in a generation, as a fraction in [0, 1] of the
        distance.
    band : float, default: 0.001
        The violation up to which the ranking counts a nonlinear equality as met, above 0. The result is still
        held to ``ctol``.

    See Also
    --------
    genocop.handlers.VectorEvaluated : Treats each constraint as an objective of its own.

    Notes
    -----
    The survey names the two criteria and leaves open how to combine them. The turns and the defaults are this
    library's reading. A member's score is its place, and a ranking takes time in the square of the population
    size.

    References
    ----------
    * P. Surry, N. Radcliffe and I. Boyd, "A multi-objective approach to constrained optimization of gas
      supply networks", Proceedings of the AISB-95 Workshop on Evolutionary Computing, 1995.
    * Z. Michalewicz and M. Schoenauer, "Evolutionary Algorithms for Constrained Parameter Optimization
      Problems", Evolutionary Computation 4(1), 1996, section 3.4.

    Examples
    --------
    >>> import genocop
    >>> handler = genocop.handlers.ParetoRanking(feasible_share=0.3)
    >>> optimizer = genocop.EvolutionaryOptimizer(handler=handler, maxfev=1000, rng=0)
    >>> res = optimizer.minimize(genocop.problems.g6())
    >>> print(res.success, round(res.fun, 1))
    True -6961.8
    """

    feasible_share: float = 0.5
    rate: float = 0.1
    band: float = 1e-3

    def __post_init__(self) -> None:
        check_number("feasible_share", self.feasible_share, 0.0, 1.0, exclusive=True)
        check_number("rate", self.rate, 0.0, 1.0)
        check_positive(self, "band")

    def start(self, run: Run, /) -> HandlerState:
        return _ParetoState(run, self)


class _ParetoState(HandlerState):
    def __init__(self, run: Run, settings: ParetoRanking) -> None:
        super().__init__(run)
        self._settings = settings
        self._tolerance = tolerances(run, settings.band)
        self._share = 0.5

    def on_restart(self) -> None:
        self._share = 0.5

    def rank(self, population: Population) -> FloatArray:
        if not self.run.has_nonlinear_constraints:
            return population.objective
        no_worse = np.ones((len(population), len(population)), dtype=bool)
        for column in np.maximum(population.violations - self._tolerance, 0.0).T:
            no_worse &= column[:, None] <= column
        dominators = (no_worse & ~no_worse.T)[is_usable(population)].sum(axis=0)
        lists = [
            np.lexsort((population.objective, dominators)),
            np.lexsort((dominators, population.objective)),
        ]
        turns = np.diff(np.floor(np.arange(len(population) + 1) * self._share)).astype(np.intp)
        # An engine that keeps its best member then keeps the best feasible one.
        turns[:1] = 0
        return take_turns(population, lists, turns)

    def advance(self, population: Population) -> Population:
        has_enough = is_feasible(population, self._tolerance).mean() > self._settings.feasible_share
        self._share += self._settings.rate * (float(has_enough) - self._share)
        return population
