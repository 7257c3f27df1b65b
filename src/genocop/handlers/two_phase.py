"""Myung and others' hybrid: evolution, then Maa and Shanblatt's flow (the survey's section 3.4)."""

from dataclasses import dataclass

import numpy as np

from .._base.display import brief
from .._base.population import Population
from .._base.types import FloatArray
from .._input.checks import check_count, check_number
from .._local.differences import FINE, jacobian
from .._local.slsqp import Abandon, slsqp
from .._run.run import Run
from .protocol import HandlerState
from .violations import check_positive, is_usable

_ITERATIONS = 50


@brief
@dataclass(frozen=True, kw_only=True)
class TwoPhase:
    """Myung, Kim and Fogel's hybrid: evolution under a penalty, then Maa and Shanblatt's gradient flow.

    The first phase ranks by ``f + (s/2)·Σ v²``, where v is a nonlinear constraint's violation. The second
    takes the best point x, with a multiplier λ for each constraint g, to the equilibrium of::

        x' = −∇f − Σ ∇g·(s·g + λ)
        λ' = ε·s·g

    The engine then spends the rest of the budget under the multipliers found.

    Parameters
    ----------
    weight : float, default: 1000.0
        s, above 0. The larger it is, the fewer steps of λ are needed.
    switch : float, default: 0.5
        The share of the run, in (0, 1), after which the second phase begins.
    steps : int, default: 30
        The most steps of λ, at least 1.

    See Also
    --------
    genocop.handlers.AugmentedLagrangian : Adapts the multipliers in every generation, with no gradients.

    Notes
    -----
    The flow is not integrated. It is followed in the limit of a small ε, which is the method of multipliers:
    SLSQP finds where x comes to rest, with gradients by finite differences, and then λ takes a step.
    Residuals keep their sign, so that λ can fall.

    References
    ----------
    * H. Myung, J.-H. Kim and D. Fogel, "Preliminary investigation into a two-stage method of evolutionary
      optimization on constrained problems", Proceedings of the 4th Annual Conference on Evolutionary
      Programming, 1995.
    * C. Maa and M. Shanblatt, "A two-phase optimization neural network", IEEE Transactions on Neural Networks
      3(6), 1992.
    * Z. Michalewicz and M. Schoenauer, "Evolutionary Algorithms for Constrained Parameter Optimization
      Problems", Evolutionary Computation 4(1), 1996, section 3.4.

    Examples
    --------
    The second phase is a local solve, so the run needs no polish.

    >>> import genocop
    >>> handler = genocop.handlers.TwoPhase(weight=100)
    >>> optimizer = genocop.EvolutionaryOptimizer(handler=handler, polish=False, maxiter=20, rng=0)
    >>> res = optimizer.minimize(genocop.problems.g11())
    >>> print(res.success, round(res.fun, 3))
    True 0.75
    """

    weight: float = 1e3
    switch: float = 0.5
    steps: int = 30

    def __post_init__(self) -> None:
        check_positive(self, "weight")
        check_number("switch", self.switch, 0.0, 1.0, exclusive=True)
        check_count("steps", self.steps)

    def start(self, run: Run, /) -> HandlerState:
        return _TwoPhaseState(run, self)


class _TwoPhaseState(HandlerState):
    def __init__(self, run: Run, settings: TwoPhase) -> None:
        super().__init__(run)
        self._settings = settings
        self._floor = np.where(run.equalities, -np.inf, 0.0)
        self._multipliers: FloatArray = np.zeros(len(self._floor))
        self._has_flowed = False

    def on_restart(self) -> None:
        self._multipliers = np.zeros(len(self._floor))
        self._has_flowed = False

    def rank(self, population: Population) -> FloatArray:
        """The function whose gradient x descends. With λ = 0 it is the first phase's."""
        penalty = (self._forces(population) ** 2 - self._multipliers**2).sum(axis=1) / (
            2 * self._settings.weight
        )
        return np.where(is_usable(population), population.objective + penalty, np.inf)

    def advance(self, population: Population) -> Population:
        was_due = self._has_flowed
        self._has_flowed = self.progress >= self._settings.switch
        if was_due or not self._has_flowed:
            return population
        best = self.order(population)[:1]
        member = population.take(best)
        if not is_usable(member)[0]:
            return population
        for _ in range(int(self._settings.steps)):
            member = self._rest_point(member)
            multipliers = self._forces(member)[0]
            if (np.abs(multipliers - self._multipliers) <= self._settings.weight * self.run.tolerance).all():
                break
            self._multipliers = multipliers
        return population.put(best, member)

    def _forces(self, population: Population) -> FloatArray:
        """s·g + λ. An inequality's multiplier cannot be negative, so it returns to 0 where it is slack."""
        return np.maximum(self._settings.weight * population.residuals + self._multipliers, self._floor)

    def _rest_point(self, start: Population) -> Population:
        """Where x' = 0 for the present λ, within the bounds and linear constraints."""
        run, best, latest = self.run, start, start

        def at(point: FloatArray) -> Population:
            nonlocal best, latest
            if not np.array_equal(point, latest.genes[0]):
                latest = run.evaluate(point[None])
                if self.rank(latest)[0] < self.rank(best)[0]:
                    best = latest
            return latest

        def slope(member: Population) -> FloatArray:
            if not is_usable(member)[0]:
                raise Abandon
            slopes = np.nan_to_num(
                jacobian(run.evaluate, run.polytope, member, FINE, run.scales.variables(member.points[0]))
            )
            return np.asarray(slopes[:1] + self._forces(member) @ slopes[1:])

        origin, scale = start.points[0], run.scales.variables(start.points[0])
        level, first = self.rank(start), slope(start)
        # In these units the solver's first step is a tenth of each variable's size at most.
        unit = 10 * float(np.linalg.norm(first * scale))
        if 0 < unit < np.inf:
            slsqp(
                lambda point: np.minimum((self.rank(at(point)) - level) / unit, 1e3),
                lambda point: (first if np.array_equal(point, origin) else slope(at(point))) / unit,
                run.polytope,
                origin,
                scale,
                np.empty(0, dtype=bool),
                _ITERATIONS,
                1e-14,
            )
        return best
