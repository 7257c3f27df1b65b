"""An augmented Lagrangian whose multipliers and penalties adapt to the population."""

from dataclasses import dataclass

import numpy as np

from .._base.display import brief
from .._base.population import Population
from .._base.types import FloatArray
from .._input.checks import check_number
from .._run.run import Run
from .protocol import HandlerState


@brief
@dataclass(frozen=True, kw_only=True)
class AugmentedLagrangian:
    """An augmented Lagrangian whose multipliers and penalties adapt to the population.

    Points rank by ``f + Σ (λ·g + μ·g²/2)``, where g is a nonlinear constraint's residual. For an inequality
    ``g <= 0``, g is replaced by ``max(g, −λ/μ)``. With the right multipliers λ, an optimum on the boundary
    becomes a smooth, unconstrained minimum, which suits an engine that learns a covariance.

    Parameters
    ----------
    stiffness : float, default: 0.5
        Sets each penalty μ, so that ``μ·var(g)`` tends to this multiple of the standard deviation of
        ``f + Σ λ·g`` over the population. The units of f and g then do not matter. Above 0.
    rate : float, default: 0.3
        The share, in [0, 1], of the step ``λ ← λ + μ·g`` that is taken each generation.

    See Also
    --------
    genocop.engines.CovarianceAdaptation : The engine that ``"auto"`` pairs it with.
    genocop.handlers.TwoPhase : Finds the multipliers by local solves.

    Notes
    -----
    The function is that of the method of multipliers, which Atamna, Auger and Hansen combined with CMA-ES.
    The updates are this library's own: μ follows the population's spread, and λ steps by the mean residual of
    the better half of the population.

    References
    ----------
    * M. R. Hestenes, "Multiplier and gradient methods", Journal of Optimization Theory and Applications 4(5),
      1969.
    * A. Atamna, A. Auger and N. Hansen, "Augmented Lagrangian constraint handling for CMA-ES: case of a
      single linear constraint", Parallel Problem Solving from Nature XIV, 2016.

    Examples
    --------
    >>> import genocop
    >>> engine, handler = genocop.engines.CovarianceAdaptation(), genocop.handlers.AugmentedLagrangian()
    >>> optimizer = genocop.EvolutionaryOptimizer(engine=engine, handler=handler, maxfev=800, rng=0)
    >>> res = optimizer.minimize(genocop.problems.g11())
    >>> print(res.success, round(res.fun, 3))
    True 0.75
    """

    stiffness: float = 0.5
    rate: float = 0.3

    def __post_init__(self) -> None:
        check_number("stiffness", self.stiffness, 0.0, exclusive=True)
        check_number("rate", self.rate, 0.0, 1.0)

    def start(self, run: Run, /) -> HandlerState:
        return _LagrangianState(run, self)


class _LagrangianState(HandlerState):
    def __init__(self, run: Run, settings: AugmentedLagrangian) -> None:
        super().__init__(run)
        self._settings = settings
        self._multipliers: FloatArray = np.empty(0)
        self._penalties: FloatArray | None = None

    def on_restart(self) -> None:
        self._penalties = None

    def rank(self, population: Population) -> FloatArray:
        if not self.run.has_nonlinear_constraints:
            return population.objective
        if self._penalties is None:
            self._multipliers = np.zeros(population.residuals.shape[1])
            self._penalties = self._fitting_penalties(population, np.ones(len(self._multipliers)))
        multipliers, penalties = self._multipliers, self._penalties
        counted = np.maximum(
            population.residuals, np.where(self.run.equalities, -np.inf, -multipliers / penalties)
        )
        terms = counted * (multipliers + penalties / 2 * counted)
        return np.asarray(np.fmin(population.objective + terms.sum(axis=1), np.inf))

    def advance(self, population: Population) -> Population:
        usable = np.isfinite(population.objective + population.residuals.sum(axis=1))
        if self._penalties is None or np.count_nonzero(usable) < 3:
            return population
        valid = population.take(usable)
        better = valid.residuals[np.argsort(self.rank(valid), kind="stable")[: len(valid) // 2]]
        self._penalties = self._penalties**0.8 * self._fitting_penalties(valid, self._penalties) ** 0.2
        # Far outside, the penalty alone pulls back, and a full step would overshoot.
        reach = 2 * valid.residuals.std(axis=0)
        step = self._settings.rate * self._penalties * np.clip(better.mean(axis=0), -2 * reach, reach)
        self._multipliers = np.maximum(self._multipliers + step, np.where(self.run.equalities, -np.inf, 0.0))
        return population

    def _fitting_penalties(self, population: Population, otherwise: FloatArray) -> FloatArray:
        values = population.objective + population.residuals @ self._multipliers
        usable = np.isfinite(values)
        if np.count_nonzero(usable) < 2:
            return otherwise
        fitting = self._settings.stiffness * values[usable].std() / population.residuals[usable].var(axis=0)
        return np.where((fitting > 1e-150) & (fitting < 1e150), fitting, otherwise)
