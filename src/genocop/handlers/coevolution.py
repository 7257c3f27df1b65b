"""Paredis's co-evolution of solutions and constraints (the survey's section 3.4)."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from .._base.display import brief
from .._base.population import Population
from .._base.types import FloatArray
from .._input.checks import check_count, check_number
from .._run.run import Run
from .protocol import HandlerState
from .region import typical_residuals
from .violations import check_positive, is_usable, tolerances

_UNTRIED = 0.5  # The fitness of a constraint that has had no encounter.
_DIGITS = 12  # Sums of chances that agree to this many decimals differ only by rounding.


@brief
@dataclass(frozen=True, kw_only=True)
class CoevolvingConstraints:
    """Paredis's co-evolution, in which the constraints that defeat the most solutions count the most.

    The nonlinear constraints form a second population, which preys on the solutions. In an encounter, one
    solution meets one constraint, and the constraint wins if it is violated. A constraint's fitness is the
    share of its latest encounters that it has won, and the fitter of either kind meet more often. A solution
    ranks by its chance of losing an encounter, so the search turns to the constraints that it finds hard.
    No weight has to suit the units of the problem.

    Parameters
    ----------
    encounters : int, default: 20
        The encounters in each generation, at least 1. They use stored values, and call no function.
    memory : int, default: 25
        The number of its latest encounters that a constraint's fitness counts, at least 1.
    bias : float, default: 1.5
        How much more often than average the fittest of a population is drawn for an encounter, from 1 up
        to but not including 2. The chance falls linearly with the rank. At 1 all constraints count alike.
    band : float, default: 0.001
        The violation up to which a nonlinear equality counts as met. It must be positive.

    See Also
    --------
    genocop.handlers.BehavioralMemory : Takes the constraints one after another, in a fixed order.
    genocop.handlers.FeasibleFirst : Puts feasible members first too, and ranks the rest by a penalty.

    Notes
    -----
    The two populations, what makes each fit, and a fitness that is earned in encounters over a lifetime
    are Paredis's, as the survey and the abstract of his paper describe them. These choices are ours:

    * The defaults, and drawing by linear ranking. The constraints change in fitness, but do not breed.
      Each limit of a two-sided constraint is a member of its own.
    * A solution's fitness is its expected result rather than a record of encounters, since the values of
      all constraints are known at each point.
    * The method was made for constraint satisfaction, which has no objective. Here, members with the same
      chance of losing rank by their total violation, and then by the objective. Each violation counts in
      units of that constraint's median size in the first generation. Feasible members thus come first, in
      the order of their objective.

    References
    ----------
    * J. Paredis, "Co-evolutionary constraint satisfaction", Proceedings of the 3rd Conference on Parallel
      Problem Solving from Nature, pp. 46-55, Springer, 1994.
    * Z. Michalewicz and M. Schoenauer, "Evolutionary algorithms for constrained parameter optimization
      problems", Evolutionary Computation 4(1), 1996, section 3.4.

    Examples
    --------
    The least value of G9 is 680.6, in a feasible region that fills under 1% of the box.

    >>> import genocop
    >>> handler = genocop.handlers.CoevolvingConstraints()
    >>> optimizer = genocop.EvolutionaryOptimizer(handler=handler, maxiter=60, rng=0)
    >>> res = optimizer.minimize(genocop.problems.g9())
    >>> print(res.success, round(res.fun, 1))
    True 680.6
    """

    encounters: int = 20
    memory: int = 25
    bias: float = 1.5
    band: float = 1e-3

    def __post_init__(self) -> None:
        check_count("encounters", self.encounters)
        check_count("memory", self.memory)
        if check_number("bias", self.bias, 1.0, 2.0) == 2:
            raise ValueError("bias must be below 2, or the least fit constraint would not count; got 2")
        check_positive(self, "band")

    def start(self, run: Run, /) -> HandlerState:
        return _CoevolutionState(run, self)


def linear_chances(fitness: FloatArray, bias: float) -> FloatArray:
    """Chances from bias/n for the fittest of n down to (2 − bias)/n. Equals share the mean of theirs."""
    ordered, count = np.sort(fitness), len(fitness)
    less_fit, fitter = ordered.searchsorted(fitness), count - ordered.searchsorted(fitness, side="right")
    return np.asarray((1 + (bias - 1) * (less_fit - fitter) / max(count - 1, 1)) / count)


class _CoevolutionState(HandlerState):
    def __init__(self, run: Run, settings: CoevolvingConstraints) -> None:
        super().__init__(run)
        self._settings = settings
        self._tolerance = tolerances(run, settings.band)
        self.on_restart()

    def on_restart(self) -> None:
        self._wins: list[deque[bool]] = [deque(maxlen=int(self._settings.memory)) for _ in self._tolerance]
        self._fitness = np.full(len(self._tolerance), _UNTRIED)
        self._sizes: FloatArray | None = None

    def evaluate(self, genes: FloatArray) -> Population:
        population = self.run.evaluate(genes)
        if self._sizes is None and len(population):
            typical = typical_residuals(population)
            self._sizes = np.where(typical > 0, typical, 1.0)
        return population

    def rank(self, population: Population) -> FloatArray:
        if not self.run.has_nonlinear_constraints:
            return population.objective
        excess = np.maximum(population.violations - self._tolerance, 0.0)
        losing = ((excess > 0) @ linear_chances(self._fitness, self._settings.bias)).round(_DIGITS)
        total = (excess if self._sizes is None else excess / self._sizes).sum(axis=1)
        keys = np.array([population.objective, total, losing])
        order = np.lexsort(keys)
        # Equal members share a place, so that a search can drift over a plateau.
        places = np.zeros(len(population))
        places[order[1:]] = (keys[:, order[1:]] != keys[:, order[:-1]]).any(axis=0).cumsum()
        return np.where(is_usable(population), places, np.inf)

    def advance(self, population: Population) -> Population:
        if not self.run.has_nonlinear_constraints:
            return population
        settings, rng = self._settings, self.run.rng
        solutions, constraints = (
            rng.choice(len(fitness), int(settings.encounters), p=linear_chances(fitness, settings.bias))
            for fitness in (-self.rank(population), self._fitness)
        )
        is_violated = population.violations[solutions, constraints] > self._tolerance[constraints]
        for constraint in np.unique(constraints).tolist():
            wins = self._wins[constraint]
            wins.extend(is_violated[constraints == constraint].tolist())
            self._fitness[constraint] = sum(wins) / len(wins)
        return population
