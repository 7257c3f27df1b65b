"""Homaifar, Lai and Qi's static penalty, with levels of violation (the survey's section 3.2.1)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._base.display import brief
from .._base.population import Population
from .._base.types import FloatArray
from .._run.run import Run
from .protocol import HandlerState
from .violations import by_column, penalized


@brief
@dataclass(frozen=True, kw_only=True)
class StaticPenalty:
    """Homaifar, Lai and Qi's static penalty, with a weight for each level of violation.

    Points rank by ``f + Σ R·v²``, where v is a nonlinear constraint's violation and R depends on the level
    that v reaches. Each setting is one row for all constraints, or a row for each value of the nonlinear
    constraints, in their order.

    Parameters
    ----------
    levels : sequence of float, or of such rows, default: (0.1, 1.0, 10.0)
        The rising, positive violations at which one level ends and the next begins. Pad a short row with
        ``inf``.
    weights : sequence of float, or of such rows, default: (100.0, 200.0, 500.0, 1000.0)
        R for each level, positive and finite. A row is one longer than a row of `levels`.

    See Also
    --------
    genocop.handlers.DynamicPenalty : A weight that grows with time.
    genocop.handlers.EpsilonLevel : A ranking that needs no weights.

    Notes
    -----
    The defaults are this library's, and suit an objective and violations of moderate size. Weights that are
    too small leave the population outside the feasible region.

    References
    ----------
    * A. Homaifar, S. H.-Y. Lai and X. Qi, "Constrained optimization via genetic algorithms", Simulation
      62(4), 1994.
    * Z. Michalewicz and M. Schoenauer, "Evolutionary Algorithms for Constrained Parameter Optimization
      Problems", Evolutionary Computation 4(1), 1996, section 3.2.1.

    Examples
    --------
    Weigh violations up to 0.5 by 1e4, and larger ones by 1e5.

    >>> import genocop
    >>> handler = genocop.handlers.StaticPenalty(levels=[0.5], weights=[1e4, 1e5])
    >>> optimizer = genocop.EvolutionaryOptimizer(handler=handler, maxfev=1000, rng=0)
    >>> res = optimizer.minimize(genocop.problems.g4())
    >>> print(res.success, round(res.fun, 1))
    True -30665.5
    """

    levels: Sequence[float] | Sequence[Sequence[float]] = (0.1, 1.0, 10.0)
    weights: Sequence[float] | Sequence[Sequence[float]] = (100.0, 200.0, 500.0, 1000.0)

    def __post_init__(self) -> None:
        levels, weights = self._freeze("levels"), self._freeze("weights")
        if (levels[..., 1:] < levels[..., :-1]).any():
            raise ValueError(f"levels must rise, got {self.levels!r}")
        if weights.shape[-1] != levels.shape[-1] + 1 or np.isinf(weights).any():
            raise ValueError(
                f"weights must be {levels.shape[-1] + 1} finite numbers a row, one more than levels, "
                f"got {self.weights!r}"
            )

    def start(self, run: Run, /) -> HandlerState:
        return _StaticState(run, self)

    def _freeze(self, name: str) -> FloatArray:
        given = getattr(self, name)
        try:
            table = np.array(given, dtype=np.float64)
        except (TypeError, ValueError):
            table = np.array(np.nan)
        if table.ndim not in (1, 2):
            raise TypeError(f"{name} must be a row of numbers, or rows of equal length, got {given!r}")
        if not (table > 0).all():
            raise ValueError(f"{name} must be positive, got {given!r}")
        rows = table.tolist()
        object.__setattr__(self, name, tuple(map(tuple, rows) if table.ndim == 2 else rows))
        return table


class _StaticState(HandlerState):
    def __init__(self, run: Run, settings: StaticPenalty) -> None:
        super().__init__(run)
        self._levels = self._table("levels", np.array(settings.levels))
        self._weights = self._table("weights", np.array(settings.weights))

    def rank(self, population: Population) -> FloatArray:
        level = (population.violations[:, :, None] > self._levels).sum(axis=2)
        return penalized(population, self._weights[np.arange(len(self._weights)), level], 2)

    def _table(self, name: str, given: FloatArray) -> FloatArray:
        if given.ndim == 2:
            return by_column(self.run, name, given)
        return np.tile(given, (len(self.run.equalities), 1))
