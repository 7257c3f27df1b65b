"""The death penalty (the survey's section 3.2.5)."""

from dataclasses import dataclass

import numpy as np

from .._base.display import brief
from .._base.population import Population
from .._base.types import FloatArray, IntArray
from .._input.checks import check_flag
from .._local.feasible_start import find_feasible
from .._run.run import Run
from .protocol import HandlerState
from .violations import check_positive, is_feasible, tolerances

_HALVINGS = 20


@brief
@dataclass(frozen=True, kw_only=True)
class DeathPenalty:
    """The death penalty, which rejects infeasible points.

    Infeasible points rank last, all alike, so their violations do not guide the search. The method suits a
    feasible region that is a fair share of the search space.

    Parameters
    ----------
    feasible_start : bool, default: True
        Begin with feasible points. Each infeasible random point halves its distance to a feasible one until
        it is feasible. If no random point is feasible, one is found by minimizing the squared violations.
        ``False`` leaves finding the feasible region to chance.
    band : float, default: 0.001
        The violation up to which the ranking counts a nonlinear equality as met, above 0. The result is still
        held to ``ctol``.

    See Also
    --------
    genocop.handlers.FeasibleFirst : Ranks infeasible points last, but by their violations.
    genocop.handlers.Repair : Moves infeasible points into the feasible region.

    Notes
    -----
    The handler does not evaluate the objective at the points that it rejects. That is no guarantee for the
    whole run: the default polish takes finite differences and trial steps at infeasible points too. If the
    objective must never be called where a constraint is violated, set ``keep_feasible=True`` on that
    constraint.

    The survey does not say how to draw a feasible first generation. The one drawn here is not uniform in the
    feasible region.

    References
    ----------
    * Z. Michalewicz and M. Schoenauer, "Evolutionary Algorithms for Constrained Parameter Optimization
      Problems", Evolutionary Computation 4(1), 1996, section 3.2.5.

    Examples
    --------
    With ``keep_feasible=True``, every call of the objective is inside the unit disc.

    >>> import genocop
    >>> from scipy.optimize import NonlinearConstraint
    >>> squares = []
    >>> def cost(x):
    ...     squares.append(x @ x)
    ...     return x[0] + x[1]
    >>> disc = NonlinearConstraint(lambda x: x @ x, 0, 1, keep_feasible=True)
    >>> handler = genocop.handlers.DeathPenalty()
    >>> res = genocop.minimize(cost, disc, bounds=[(-2, 2)] * 2, handler=handler, maxfev=500, rng=0)
    >>> print(round(res.fun, 3), max(squares) <= 1)
    -1.414 True
    """

    feasible_start: bool = True
    band: float = 1e-3

    def __post_init__(self) -> None:
        check_flag("feasible_start", self.feasible_start)
        check_positive(self, "band")

    def start(self, run: Run, /) -> HandlerState:
        return _DeathState(run, self)


class RejectingState(HandlerState):
    """Only feasible points have an objective."""

    def __init__(self, run: Run, band: float) -> None:
        super().__init__(run)
        self._tolerance = tolerances(run, band)

    def evaluate(self, genes: FloatArray) -> Population:
        return self.run.evaluate(genes, self._tolerance if len(self._tolerance) else None)

    def rank(self, population: Population) -> FloatArray:
        return np.where(is_feasible(population, self._tolerance), population.objective, np.inf)


class _DeathState(RejectingState):
    def __init__(self, run: Run, settings: DeathPenalty) -> None:
        super().__init__(run, settings.band)
        self._starts_feasible = settings.feasible_start and run.has_nonlinear_constraints

    def initial_genes(self, count: int) -> FloatArray:
        genes = super().initial_genes(count)
        return self._drawn_inside(genes) if self._starts_feasible else genes

    def order(self, population: Population) -> IntArray:
        # Breaking ties by violation would guide the search, which is what this method does without.
        return np.argsort(self.rank(population), kind="stable")

    def _drawn_inside(self, genes: FloatArray) -> FloatArray:
        run = self.run
        inside = is_feasible(run.probe(genes), self._tolerance)
        anchors, left = genes[inside], np.flatnonzero(~inside)
        if not len(anchors):
            if (found := find_feasible(run, self._tolerance)) is None:
                self._starts_feasible = False
                return genes
            anchors = found[None]
        targets = anchors[run.rng.integers(len(anchors), size=len(genes))]
        for _ in range(_HALVINGS):
            genes[left] = (genes[left] + targets[left]) / 2
            left = left[~is_feasible(run.probe(genes[left]), self._tolerance)]
        genes[left] = targets[left]
        return genes
