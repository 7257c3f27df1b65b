"""GENOCOP: operators that never leave the linear constraints need no further handling."""

from dataclasses import dataclass

import numpy as np

from .._base.display import brief
from .._base.population import Population
from .._base.refusal import Refusal
from .._base.types import FloatArray
from .._input.checks import check_count, check_flag
from .._run.run import Run
from .._space.chart import Chart, Quantities
from .._space.polytope import Polytope
from .protocol import HandlerState


@brief
@dataclass(frozen=True, kw_only=True)
class ClosedOperators:
    """GENOCOP's handler, for problems with only bounds and linear constraints.

    The linear equalities are eliminated, and the operators never leave the polytope that remains. Points are
    therefore ranked by the objective alone. A run on a problem with a nonlinear constraint raises
    `ValueError`. This is the handler of ``method="genocop1"``.

    Parameters
    ----------
    single_start : bool, default: False
        Whether the first generation consists of copies of one point, as in GENOCOP. That point is `x0` if
        there is one. Otherwise the first generation is spread over the polytope.
    redraw_period : int or None, default: 5
        The generations after which the variables to eliminate are chosen anew, at random but mostly among
        those far from their bounds at the best point. A mutation moves along the axis of a variable that
        remains, so each choice gives other directions out of a vertex. None keeps one choice, as the papers
        do. It has no effect without linear equalities.

    See Also
    --------
    genocop.FloatGA : The genetic algorithm that applies the operators.
    genocop.AnnealingPenalty : GENOCOP II, which adds nonlinear constraints.

    References
    ----------
    * Z. Michalewicz and C. Z. Janikow, "Genetic algorithms for numerical optimization", Statistics and
      Computing 1, 1991.
    * Z. Michalewicz, "Evolutionary computation techniques for nonlinear programming problems".

    Examples
    --------
    Find the point of a plane that is nearest to a given one:

    >>> import genocop
    >>> from scipy.optimize import LinearConstraint
    >>> res = genocop.minimize(
    ...     lambda x: ((x - [0.9, 0.6, 0.3]) ** 2).sum(),
    ...     LinearConstraint([[1, 1, 1]], 1.5, 1.5),
    ...     bounds=[(0, 1)] * 3,
    ...     handler=genocop.ClosedOperators(single_start=True),
    ...     maxiter=50,
    ...     polish=False,
    ...     rng=0,
    ... )
    >>> print(res.x.round(2).tolist())
    [0.8, 0.5, 0.2]
    """

    single_start: bool = False
    redraw_period: int | None = 5

    def __post_init__(self) -> None:
        check_flag("single_start", self.single_start)
        if self.redraw_period is not None:
            check_count("redraw_period", self.redraw_period)

    def start(self, run: Run, /) -> HandlerState:
        if run.has_nonlinear_constraints:
            raise Refusal(
                "constraints include a nonlinear one, but ClosedOperators (method 'genocop1') takes only "
                "LinearConstraint and Bounds. Methods that take nonlinear constraints: 'auto', 'de', "
                "'genocop2', 'genocop3', 'rgenocop3', 'genocop5', 'rgenocop5'"
            )
        return ClosedState(run, self.single_start, self.redraw_period)


class ClosedState(HandlerState):
    """Genes are the variables that remain under the current elimination."""

    def __init__(self, run: Run, single_start: bool, redraw_period: int | None) -> None:
        super().__init__(run)
        self._single_start = single_start
        self._period = redraw_period
        self._chart: Chart | None = None

    @property
    def domain(self) -> Polytope:
        return self.run.polytope if self._chart is None else self._chart.polytope

    def on_restart(self) -> None:
        self._chart = None

    def initial_genes(self, count: int) -> FloatArray:
        if self._single_start:
            return np.repeat(super().initial_genes(1), count, axis=0)
        return super().initial_genes(count)

    def evaluate(self, genes: FloatArray) -> Population:
        if len(genes) > 1 and (genes[-1] == genes[0]).all() and (genes == genes[0]).all():
            return self.evaluate(genes[:1]).take(np.zeros(len(genes), dtype=np.intp))
        if self._chart is None:
            return self.run.evaluate(genes)
        return self.run.evaluate(self._chart.decode(genes)).with_genes(genes)

    def hold_coordinates(self) -> None:
        self._period = None

    def advance(self, population: Population) -> Population:
        run = self.run
        if self._period is None or (run.generation + 1) % self._period:
            return population
        eliminated = Quantities.within(run.polytope, *run.eliminated)
        if not len(eliminated.rows):
            return population
        best = population.points[self.order(population)[0]]
        self._chart = Chart.at(run.polytope, eliminated, best, run.rng)
        return population.with_genes(self._chart.encode(population.points))
