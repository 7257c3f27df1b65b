"""Schoenauer and Xanthakis's behavioral memory (the survey's section 3.3.1)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from .._base.display import brief
from .._base.population import Population
from .._base.types import BoolArray, FloatArray
from .._input.checks import check_count, check_number
from .._run.run import Run
from .death import RejectingState
from .protocol import HandlerState
from .violations import by_column, check_positive, is_feasible


@brief
@dataclass(frozen=True, kw_only=True)
class BehavioralMemory:
    """Schoenauer and Xanthakis's behavioral memory, which meets the constraints one at a time.

    Each nonlinear constraint has a phase, in which points that violate an earlier constraint are rejected.
    The members that violate the phase's own constraint rank by that violation. Those that meet it come before
    them and share their fitness, the least crowded first. The last phase minimizes the objective under a
    death penalty.

    Parameters
    ----------
    flip_threshold : float, default: 0.8
        φ, in (0, 1]. A phase ends when this share of the population meets the constraints so far.
    sharing : float, default: 0.1
        σ, the distance within which members crowd each other, with each variable's range as 1. It is 0 or
        more, and 0 turns sharing off.
    order : sequence of int, optional
        The indices of the nonlinear constraints' values, each once, in the order of their phases. By default
        they go in the order given.
    patience : int or None, default: 30
        After this many generations, one member that meets the constraints so far is enough to end a phase.
        ``None`` waits for φ as the paper does, although some engines never reach it.
    band : float, default: 0.001
        The violation up to which the ranking counts a nonlinear equality as met, above 0. The result is still
        held to ``ctol``.

    See Also
    --------
    genocop.handlers.DeathPenalty : Rejection from the first generation on.

    Notes
    -----
    `patience` is an addition to the published method. Sharing never ranks a violator ahead of a member that
    meets the phase's constraint, and it is off in the last phase.

    The handler evaluates the objective only at feasible points, but the local refinement that ends a run may
    evaluate it elsewhere. Set ``keep_feasible=True`` on a constraint to rule that out.

    References
    ----------
    * M. Schoenauer and S. Xanthakis, "Constrained GA optimization", Proceedings of the 5th International
      Conference on Genetic Algorithms, 1993.
    * Z. Michalewicz and M. Schoenauer, "Evolutionary Algorithms for Constrained Parameter Optimization
      Problems", Evolutionary Computation 4(1), 1996, section 3.3.1.

    Examples
    --------
    Meet the second constraint of G8 before the first.

    >>> import genocop
    >>> handler = genocop.handlers.BehavioralMemory(order=[1, 0])
    >>> optimizer = genocop.EvolutionaryOptimizer(handler=handler, maxiter=60, rng=0)
    >>> res = optimizer.minimize(genocop.problems.g8())
    >>> print(res.success, round(res.fun, 4))
    True -0.0958
    """

    flip_threshold: float = 0.8
    sharing: float = 0.1
    order: Sequence[int] | None = None
    patience: int | None = 30
    band: float = 1e-3

    def __post_init__(self) -> None:
        check_number("flip_threshold", self.flip_threshold, 0.0, 1.0)
        check_positive(self, "flip_threshold", "band")
        check_number("sharing", self.sharing, 0.0)
        if self.patience is not None:
            check_count("patience", self.patience)
        if self.order is not None:
            if not isinstance(self.order, Iterable):
                raise TypeError(f"order must be a sequence of integers, got {self.order!r}")
            order = tuple(check_count("order", index, 0) for index in self.order)
            if sorted(order) != list(range(len(order))):
                raise ValueError(f"order must hold each of 0 to {len(order) - 1} once, got {self.order!r}")
            object.__setattr__(self, "order", order)

    def start(self, run: Run, /) -> HandlerState:
        return _BehavioralState(run, self)


class _BehavioralState(RejectingState):
    def __init__(self, run: Run, settings: BehavioralMemory) -> None:
        super().__init__(run, settings.band)
        self._settings = settings
        self._columns = np.arange(len(self._tolerance))
        if settings.order is not None:
            turns = by_column(run, "order", np.argsort(settings.order).astype(np.float64))
            self._columns = np.argsort(turns, kind="stable")
        self._phase = self._age = 0

    def on_restart(self) -> None:
        self._phase = self._age = 0

    def rank(self, population: Population) -> FloatArray:
        if self._phase == len(self._columns):
            return super().rank(population)
        scores = population.violations[:, self._columns[self._phase]].copy()
        met = self._meets(population, self._phase + 1)
        scores[met] = -1 / self._niche_counts(population.points[met])
        failed = np.isinf(population.violations).any(axis=1) | (
            is_feasible(population, self._tolerance) & (population.objective == np.inf)
        )
        return np.where(self._meets(population, self._phase) & ~failed, scores, np.inf)

    def advance(self, population: Population) -> Population:
        settings = self._settings
        self._age += 1
        while self._phase < len(self._columns):
            share = self._meets(population, self._phase + 1).mean()
            is_late = settings.patience is not None and self._age >= settings.patience
            if share < settings.flip_threshold and not (is_late and share > 0):
                break
            self._phase = self._phase + 1
            self._age = 0
        return population

    def _meets(self, population: Population, count: int) -> BoolArray:
        columns = self._columns[:count]
        return np.asarray((population.violations[:, columns] <= self._tolerance[columns]).all(axis=1))

    def _niche_counts(self, points: FloatArray) -> FloatArray:
        """Σ max(0, 1 − d/σ) over all the points, each counting itself."""
        if not self._settings.sharing:
            return np.ones(len(points))
        scaled = points / self.domain.width
        return np.asarray(np.maximum(1 - cdist(scaled, scaled) / self._settings.sharing, 0.0).sum(axis=1))
