"""Takahama and Sakai's ε-level comparison, with Newton steps onto equalities."""

from dataclasses import dataclass

import numpy as np

from .._base.display import brief
from .._base.population import Population
from .._base.types import BoolArray, FloatArray
from .._input.checks import check_count, check_number
from .._local.restore import restore
from .._run.run import Run
from .protocol import HandlerState
from .region import THIN, typical_residuals


@brief
@dataclass(frozen=True, kw_only=True)
class EpsilonLevel:
    """Takahama and Sakai's ε-level comparison, which is the handler of the method ``"de"``.

    Points whose total violation is at most ε rank by the objective, and the others follow by their violation.
    ε starts again with each new population, and falls to 0 as ``ε₀·(1 − t/T)^5`` at generation t. There is no
    penalty weight to tune.

    Parameters
    ----------
    quantile : float, default: 0.2
        ε₀ is this quantile, in [0, 1], of the first generation's total violations. 0 ranks feasible points
        first from the start.
    generations : int, default: 150
        T, the generations until ε is 0. At least 1.
    newton_rate : float, default: 0.02
        The probability, in [0, 1], that a point which violates a nonlinear equality or a narrow two-sided
        constraint is moved onto it by Newton steps. The steps call only the constraints.

    See Also
    --------
    genocop.engines.DifferentialEvolution : The engine that ``"de"`` pairs it with.
    genocop.handlers.StochasticRanking : Another ranking with no weights.

    Notes
    -----
    Unlike in the paper, each violation is divided by its constraint's typical size in the first generation,
    so that units do not matter. The Newton steps, which the paper calls gradient-based mutation, are not
    taken for a point that violates only ordinary inequalities.

    References
    ----------
    * T. Takahama and S. Sakai, "Constrained optimization by the ε constrained differential evolution with
      gradient-based mutation and feasible elites", IEEE Congress on Evolutionary Computation, 2006.

    Examples
    --------
    Let ε fall sooner in a short run.

    >>> import genocop
    >>> handler = genocop.handlers.EpsilonLevel(generations=10)
    >>> optimizer = genocop.EvolutionaryOptimizer(method="de", handler=handler, maxfev=600, rng=0)
    >>> res = optimizer.minimize(genocop.problems.g6())
    >>> print(res.success, round(res.fun, 1))
    True -6961.8
    """

    quantile: float = 0.2
    generations: int = 150
    newton_rate: float = 0.02

    def __post_init__(self) -> None:
        check_number("quantile", self.quantile, 0.0, 1.0)
        check_count("generations", self.generations)
        check_number("newton_rate", self.newton_rate, 0.0, 1.0)

    def start(self, run: Run, /) -> HandlerState:
        return _EpsilonState(run, self)


class _EpsilonState(HandlerState):
    def __init__(self, run: Run, settings: EpsilonLevel) -> None:
        super().__init__(run)
        self._settings = settings
        self._weights: FloatArray | None = None
        self._thin: BoolArray = np.empty(0, dtype=bool)
        self._first_level = self._level = 0.0
        self._age = 0

    def on_restart(self) -> None:
        self._weights = None

    def evaluate(self, genes: FloatArray) -> Population:
        run = self.run
        population = run.evaluate(genes)
        if self._weights is None:
            self._calibrate(population)
        if self._thin.any():
            off = (population.violations > run.tolerance)[:, self._thin].any(axis=1)
            # Where `keep_feasible` bars the objective, a point is of no use until it has been moved.
            lucky = (run.rng.random(len(genes)) < self._settings.newton_rate) | np.isinf(population.objective)
            rows = np.flatnonzero(off & lucky)
            if len(rows) and self._settings.newton_rate:
                moved = [restore(run, population.take(slice(i, i + 1)), jacobians=3).points[0] for i in rows]
                population = population.put(rows, run.evaluate(np.array(moved)))
        return population

    def rank(self, population: Population) -> FloatArray:
        if not self.run.has_nonlinear_constraints:
            return population.objective
        total = self._total(population)
        within = (total <= self._level) & (population.objective < np.inf)
        # Positions rather than values, and equal ones for ties, so that a search can drift over a plateau.
        scores = np.empty(len(population))
        first = 0
        for rows, values in ((within.nonzero()[0], population.objective), ((~within).nonzero()[0], total)):
            rows = rows[values[rows].argsort()]
            ordered = values[rows]
            scores[rows], first = first + ordered.searchsorted(ordered), len(rows)
        return scores

    def advance(self, population: Population) -> Population:
        self._age += 1
        self._level = self._first_level * max(1 - self._age / self._settings.generations, 0.0) ** 5
        return population

    def _total(self, population: Population) -> FloatArray:
        if not self.run.has_nonlinear_constraints:
            return np.zeros(len(population))
        excess = population.violations
        if self.run.equalities.any():
            excess = np.maximum(excess - self.run.strict_tolerance, 0.0)
        return np.asarray(excess.sum(axis=1) if self._weights is None else excess @ self._weights)

    def _calibrate(self, population: Population) -> None:
        typical = typical_residuals(population)
        self._weights = 1 / np.where(typical > 0, typical, 1.0)
        self._thin = self.run.widths <= THIN * typical
        totals = np.sort(self._total(population))
        level = totals[int(self._settings.quantile * (len(totals) - 1))] if self._settings.quantile else 0.0
        self._first_level = self._level = float(level) if np.isfinite(level) else 0.0
        self._age = 0
