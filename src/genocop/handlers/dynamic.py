"""Penalties that grow with time (the survey's section 3.2.2, and the 1991 paper's section 6.3)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from .._base.display import brief
from .._base.population import Population
from .._base.types import FloatArray
from .._input.checks import check_choice
from .._run.run import Run
from .protocol import HandlerState
from .violations import check_positive, is_usable, penalized


@brief
@dataclass(frozen=True, kw_only=True)
class DynamicPenalty:
    """A penalty whose weight grows with time, after Joines and Houck or Michalewicz and Janikow.

    Points rank by ``f + w(t)·Σ v^β``, where v is a nonlinear constraint's violation. A setting left at
    ``None`` takes the value of the schedule's paper.

    Parameters
    ----------
    schedule : {'generation', 'progress'}, default: 'generation'
        ``'generation'`` is Joines and Houck's ``w = (C·t)^α``, with the generation t counted from 1.
        ``'progress'`` is Michalewicz and Janikow's ``w = k·(t/T)^p·|m|``, where t/T is the share of the run
        that has passed and m is the last generation's mean objective.
    scale : float, optional
        C, by default 0.5; or k, by default one over the number of nonlinear constraints. Above 0.
    power : float, optional
        α, by default 2; or p, by default 1. Above 0.
    exponent : float, optional
        β, by default 2 for ``'generation'`` and 1 for ``'progress'``. Above 0.

    See Also
    --------
    genocop.handlers.StaticPenalty : Weights that stay fixed.
    genocop.handlers.AnnealingPenalty : A weight that grows in stages.

    Notes
    -----
    The ``'progress'`` schedule takes the absolute value of the mean objective, since a negative mean would
    reward violation. Its penalty vanishes where that mean nears 0, which can leave the population infeasible.

    References
    ----------
    * J. Joines and C. Houck, "On the use of non-stationary penalty functions to solve nonlinear constrained
      optimization problems with GAs", Proceedings of the First IEEE Conference on Evolutionary Computation,
      1994.
    * Z. Michalewicz and C. Z. Janikow, "Genetic algorithms for numerical optimization", Statistics and
      Computing 1, 1991, section 6.3.
    * Z. Michalewicz and M. Schoenauer, "Evolutionary Algorithms for Constrained Parameter Optimization
      Problems", Evolutionary Computation 4(1), 1996, section 3.2.2.

    Examples
    --------
    >>> import genocop
    >>> handler = genocop.handlers.DynamicPenalty(scale=1.0)
    >>> optimizer = genocop.EvolutionaryOptimizer(handler=handler, maxfev=1000, rng=0)
    >>> res = optimizer.minimize(genocop.problems.g11())
    >>> print(res.success, round(res.fun, 3))
    True 0.75
    """

    schedule: Literal["generation", "progress"] = "generation"
    scale: float | None = None
    power: float | None = None
    exponent: float | None = None

    def __post_init__(self) -> None:
        check_choice("schedule", self.schedule, ("generation", "progress"))
        check_positive(
            self, *(name for name in ("scale", "power", "exponent") if getattr(self, name) is not None)
        )

    def start(self, run: Run, /) -> HandlerState:
        return _DynamicState(run, self)


class _DynamicState(HandlerState):
    def __init__(self, run: Run, settings: DynamicPenalty) -> None:
        super().__init__(run)
        self._counts = settings.schedule == "generation"
        self._scale = settings.scale or (0.5 if self._counts else 1 / max(len(run.equalities), 1))
        self._power = settings.power or (2.0 if self._counts else 1.0)
        self._exponent = settings.exponent or (2.0 if self._counts else 1.0)
        self.on_restart()

    def rank(self, population: Population) -> FloatArray:
        # An infinite weight would make NaN of a feasible point's penalty.
        return penalized(population, min(self._weight, 1e200), self._exponent)

    def advance(self, population: Population) -> Population:
        self._age += 1
        if self._counts:
            self._weight = self._weight_at_age()
        elif len(values := population.objective[is_usable(population)]):
            self._weight = self._scale * self.progress**self._power * abs(float(values.mean()))
        return population

    def on_restart(self) -> None:
        self._age = 1
        self._weight = self._weight_at_age() if self._counts else 0.0

    def _weight_at_age(self) -> float:
        return float(np.float64(self._scale * self._age) ** self._power)
