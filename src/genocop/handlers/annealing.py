"""GENOCOP II: a quadratic penalty that grows as a temperature falls."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._base.display import brief
from .._base.population import Population
from .._base.refusal import Refusal
from .._base.types import FloatArray
from .._input.checks import check_flag, check_number
from .._run.run import Run
from .closed import ClosedOperators, ClosedState
from .protocol import HandlerState

_MAX_STAGES = 1000


@brief
@dataclass(frozen=True, kw_only=True)
class AnnealingPenalty:
    """GENOCOP II's handler: a quadratic penalty that grows as a temperature falls.

    Each stage minimizes ``f + sum(A**2) / (2 * tau)``, where ``A`` holds the violations of the active
    nonlinear constraints and ``tau`` is the temperature. A stage starts from copies of the best point of the
    one before, and the stages share the run equally. This is the handler of ``method="genocop2"``.

    Parameters
    ----------
    temperature : float, default: 1.0
        The first temperature, above 0.
    cooling : float or callable, default: 0.1
        The factor on the temperature after each stage, between 0 and 1. A function ``cooling(tau, stage)``
        returns the next temperature instead, with the stages counted from 1.
    freezing : float, default: 1e-06
        The least temperature that still gets a stage, above 0. There can be at most 1,000 stages.
    active_set : bool, default: True
        Whether only the active constraints are penalized. False penalizes every violation, as the survey's
        version of the method does.
    threshold : float, default: 0.01
        An inequality becomes active when a stage's best point violates it by more than this, and inactive
        when such a point satisfies it by more than this. At least 0. Equalities are always active.
    enhanced : bool, default: True
        False follows the paper in what no other argument decides. An active inequality is then penalized on
        both sides of its limit, and becomes inactive as soon as a stage's best point satisfies it. The
        variables that the linear equalities eliminate are chosen only once.

    See Also
    --------
    genocop.ClosedOperators : GENOCOP, which each stage runs.
    genocop.handlers.DynamicPenalty : A penalty that grows with each generation.

    Notes
    -----
    The minimum of a penalty lies slightly outside the feasible region, so Newton steps move the last point
    onto the constraints, even with ``polish=False``.

    References
    ----------
    * Z. Michalewicz and N. Attia, "Evolutionary optimization of constrained problems", Proceedings of the
      3rd Annual Conference on Evolutionary Programming, 1994.
    * Z. Michalewicz, "Evolutionary computation techniques for nonlinear programming problems".
    * Z. Michalewicz and M. Schoenauer, "Evolutionary algorithms for constrained parameter optimization
      problems", Evolutionary Computation 4(1), 1996.

    Examples
    --------
    The paper's example, whose minimum is -1.0887, in four stages:

    >>> import genocop
    >>> handler = genocop.AnnealingPenalty(freezing=1e-3)
    >>> optimizer = genocop.EvolutionaryOptimizer(handler=handler, maxiter=80, polish=False, rng=0)
    >>> res = optimizer.minimize(genocop.problems.genocop2_example())
    >>> print(res.success, round(res.fun, 2))
    True -1.09
    """

    temperature: float = 1.0
    cooling: float | Callable[[float, int], float] = 0.1
    freezing: float = 1e-6
    active_set: bool = True
    threshold: float = 0.01
    enhanced: bool = True

    def __post_init__(self) -> None:
        check_number("temperature", self.temperature, 0.0, exclusive=True)
        check_number("freezing", self.freezing, 0.0, exclusive=True)
        if not callable(self.cooling):
            check_number("cooling", self.cooling, 0.0, 1.0, exclusive=True)
        check_flag("active_set", self.active_set)
        check_number("threshold", self.threshold, 0.0)
        check_flag("enhanced", self.enhanced)

    def start(self, run: Run, /) -> HandlerState:
        return _AnnealingState(run, self, self._temperatures())

    def _temperatures(self) -> list[float]:
        temperatures = [float(self.temperature)]
        for stage in range(1, _MAX_STAGES + 1):
            last = temperatures[-1]
            cooler = self.cooling(last, stage) if callable(self.cooling) else self.cooling * last
            if check_number("the value of cooling", cooler, 0.0) < self.freezing * (1 - 1e-9):
                return temperatures
            temperatures.append(cooler)
        raise Refusal(f"cooling must fall below freezing={self.freezing:g} within {_MAX_STAGES} stages")


class _AnnealingState(ClosedState):
    def __init__(self, run: Run, settings: AnnealingPenalty, temperatures: list[float]) -> None:
        redraw_period = ClosedOperators.redraw_period if settings.enhanced else None
        super().__init__(run, single_start=True, redraw_period=redraw_period)
        self._settings = settings
        self._temperatures = temperatures
        self.stages = len(temperatures) if run.has_nonlinear_constraints else 1
        self._stage = 0
        self._active: FloatArray | None = None

    def rank(self, population: Population) -> FloatArray:
        if self._active is None:
            self._update_active(population.residuals[0])
        assert self._active is not None
        # The paper's A holds the values of the active constraints, on whichever side of 0 they are.
        is_two_sided = self._settings.active_set and not self._settings.enhanced
        values = population.residuals if is_two_sided else population.violations
        # 0 · inf is NaN, so a constraint that fails ranks last even while it is inactive.
        penalty = (self._active * values**2).sum(axis=1) / (2 * self._temperatures[self._stage])
        return np.asarray(np.fmin(population.objective + penalty, math.inf))

    def advance(self, population: Population) -> Population:
        population = super().advance(population)
        stage = min(int(self.run.progress * self.stages), self.stages - 1)
        if stage == self._stage:
            return population
        best = self.order(population)[0]
        self._stage = stage
        self._update_active(population.residuals[best])
        return population.take(np.full(len(population), best))

    def _update_active(self, residuals: FloatArray) -> None:
        """A ← A − S ∪ V."""
        threshold = self._settings.threshold
        active = self.run.equalities | (residuals > threshold) | (not self._settings.active_set)
        if self._active is not None:
            stays = residuals >= -threshold if self._settings.enhanced else residuals > 0
            active |= (self._active > 0) & stays
        self._active = active.astype(np.float64)
