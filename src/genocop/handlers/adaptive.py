"""Penalties that take feedback from the search (the survey's section 3.2.4)."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from .._base.display import brief
from .._base.population import Population
from .._base.types import FloatArray
from .._input.checks import check_count, check_number
from .._run.run import Run
from .protocol import HandlerState
from .region import typical_residuals
from .violations import by_column, check_positive, is_feasible, is_usable, penalized, tolerances

_WEIGHT_LIMIT = 1e100


@brief
@dataclass(frozen=True, kw_only=True)
class AdaptivePenalty:
    """Bean and Hadj-Alouane's penalty, whose weight follows the feasibility of the best members.

    Points rank by ``f + λ·Σ v²``, where v is a nonlinear constraint's violation. λ rises while the best
    member of each generation is infeasible, and falls while it is feasible.

    Parameters
    ----------
    weight : float, default: 100.0
        λ(0), the first weight, above 0.
    decrease : float, default: 1.5
        β₁, above 1. λ is divided by it if the best members of the last k generations were all feasible.
    increase : float, default: 2.0
        β₂, above 1. λ is multiplied by it if they were all infeasible. It must differ from `decrease`, or λ
        would cycle.
    window : int, default: 5
        k, at least 1.
    band : float, default: 0.001
        The violation up to which the ranking counts a nonlinear equality as met, above 0. The result is still
        held to ``ctol``.

    See Also
    --------
    genocop.handlers.NearFeasiblePenalty : A penalty that adapts to the best values found.

    Notes
    -----
    The defaults are this library's. λ stays between 1e-100 and 1e100, and returns to `weight` when the engine
    restarts.

    References
    ----------
    * J. C. Bean and A. B. Hadj-Alouane, "A dual genetic algorithm for bounded integer programs", Technical
      Report TR 92-53, University of Michigan, 1992.
    * Z. Michalewicz and M. Schoenauer, "Evolutionary Algorithms for Constrained Parameter Optimization
      Problems", Evolutionary Computation 4(1), 1996, section 3.2.4.

    Examples
    --------
    >>> import genocop
    >>> handler = genocop.handlers.AdaptivePenalty(weight=10, window=3)
    >>> optimizer = genocop.EvolutionaryOptimizer(handler=handler, maxfev=1000, rng=0)
    >>> res = optimizer.minimize(genocop.problems.g6())
    >>> print(res.success, round(res.fun, 1))
    True -6961.8
    """

    weight: float = 100.0
    decrease: float = 1.5
    increase: float = 2.0
    window: int = 5
    band: float = 1e-3

    def __post_init__(self) -> None:
        check_positive(self, "weight", "band")
        check_number("decrease", self.decrease, 1.0, exclusive=True)
        check_number("increase", self.increase, 1.0, exclusive=True)
        if self.decrease == self.increase:
            raise ValueError(
                f"decrease and increase must differ, or the weight cycles; got {self.increase!r}"
            )
        check_count("window", self.window)

    def start(self, run: Run, /) -> HandlerState:
        return _AdaptiveState(run, self)


class _AdaptiveState(HandlerState):
    def __init__(self, run: Run, settings: AdaptivePenalty) -> None:
        super().__init__(run)
        self._settings = settings
        self._tolerance = tolerances(run, settings.band)
        self._weight = settings.weight
        self._streak = 0
        self._was_feasible = False

    def on_restart(self) -> None:
        self._weight = self._settings.weight
        self._streak = 0

    def rank(self, population: Population) -> FloatArray:
        return penalized(population, self._weight, 2)

    def advance(self, population: Population) -> Population:
        settings = self._settings
        feasible = bool(is_feasible(population, self._tolerance)[self.order(population)[0]])
        self._streak = self._streak + 1 if feasible == self._was_feasible else 1
        self._was_feasible = feasible
        if self._streak >= settings.window:
            weight = self._weight / settings.decrease if feasible else self._weight * settings.increase
            self._weight = min(max(weight, 1 / _WEIGHT_LIMIT), _WEIGHT_LIMIT)
        return population


@brief
@dataclass(frozen=True, kw_only=True)
class NearFeasiblePenalty:
    """Smith and Tate's penalty, which measures each violation against a near-feasible threshold.

    Points rank by ``f + (F_feas − F_all)·Σ (v/q)^k``, where v is a nonlinear constraint's violation and q its
    threshold. ``F_feas`` is the best feasible objective so far, and ``F_all`` the best of all.

    Parameters
    ----------
    threshold : float or sequence of float, optional
        q(0), the violation that is still near to feasible, above 0. Give one number, or one for each value of
        the nonlinear constraints, in their order. By default it is a tenth of each value's median size in the
        first generation.
    decay : float, default: 1.0
        β in ``q(t) = q(0) / (1 + β·t)`` at generation t. It is 0 or more, and 0 keeps the thresholds fixed.
    exponent : float, default: 2.0
        k, above 0.
    band : float, default: 0.001
        The violation up to which the ranking counts a nonlinear equality as met, above 0. The result is still
        held to ``ctol``.

    See Also
    --------
    genocop.handlers.AdaptivePenalty : A penalty that adapts to the feasibility of the best members.

    Notes
    -----
    The published formula needs a feasible point. Until one is found, the worst objective so far stands in for
    ``F_feas``. The defaults are this library's.

    References
    ----------
    * A. Smith and D. Tate, "Genetic optimization using a penalty function", Proceedings of the 5th
      International Conference on Genetic Algorithms, 1993.
    * Z. Michalewicz and M. Schoenauer, "Evolutionary Algorithms for Constrained Parameter Optimization
      Problems", Evolutionary Computation 4(1), 1996, section 3.2.4.

    Examples
    --------
    >>> import genocop
    >>> handler = genocop.handlers.NearFeasiblePenalty(threshold=[1.0, 0.5])
    >>> optimizer = genocop.EvolutionaryOptimizer(handler=handler, maxfev=1000, rng=0)
    >>> res = optimizer.minimize(genocop.problems.g6())
    >>> print(res.success, round(res.fun, 1))
    True -6961.8
    """

    threshold: float | Sequence[float] | None = None
    decay: float = 1.0
    exponent: float = 2.0
    band: float = 1e-3

    def __post_init__(self) -> None:
        if isinstance(self.threshold, Iterable):
            each = tuple(check_number("threshold", q, 0.0, exclusive=True) for q in self.threshold)
            object.__setattr__(self, "threshold", each)
        elif self.threshold is not None:
            check_positive(self, "threshold")
        check_number("decay", self.decay, 0.0, 1e100)
        check_positive(self, "exponent", "band")

    def start(self, run: Run, /) -> HandlerState:
        return _NearFeasibleState(run, self)


class _NearFeasibleState(HandlerState):
    def __init__(self, run: Run, settings: NearFeasiblePenalty) -> None:
        super().__init__(run)
        self._settings = settings
        self._tolerance = tolerances(run, settings.band)
        given = np.array(1.0 if settings.threshold is None else settings.threshold, dtype=np.float64)
        self._thresholds = by_column(run, "threshold", given) if given.ndim else given
        self._is_calibrated = settings.threshold is not None
        self._best_feasible = math.inf
        self._best = math.inf
        self._worst = -math.inf
        self._age = 0

    def on_restart(self) -> None:
        self._age = 0

    def evaluate(self, genes: FloatArray) -> Population:
        population = self.run.evaluate(genes)
        if not self._is_calibrated and len(population):
            typical = typical_residuals(population)
            self._thresholds = 0.1 * np.where(typical > 0, typical, 1.0)
            self._is_calibrated = True
        usable = is_usable(population)
        values, feasible = population.objective, usable & is_feasible(population, self._tolerance)
        self._best_feasible = float(values[feasible].min(initial=self._best_feasible))
        self._best = float(values[usable].min(initial=self._best))
        self._worst = float(values[usable].max(initial=self._worst))
        return population

    def rank(self, population: Population) -> FloatArray:
        settings = self._settings
        gap = max(min(self._best_feasible, self._worst) - self._best, 0.0)
        thresholds = self._thresholds / (1 + settings.decay * self._age)
        weights = gap * np.minimum(thresholds**-settings.exponent, _WEIGHT_LIMIT)
        return penalized(population, weights, settings.exponent)

    def advance(self, population: Population) -> Population:
        self._age += 1
        return population
