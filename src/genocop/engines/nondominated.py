"""Non-dominated sorting, for several objectives under any handler."""

from dataclasses import dataclass, replace

import numpy as np

from .._base.display import brief
from .._base.dominance import pareto_ranks
from .._base.population import Population
from .._base.refusal import Refusal
from .._base.types import FloatArray, IntArray
from .._run.run import Run
from ..handlers.protocol import HandlerState
from .protocol import EngineState

_SIZE = 60


@brief
@dataclass(frozen=True, kw_only=True)
class NondominatedSorting:
    """A genetic algorithm for several objectives, with the non-dominated sorting of NSGA-II.

    It is an engine for `pareto`, with 60 members by default. It has no settings, and refuses a single
    objective.

    See Also
    --------
    genocop.engines.FrontPortfolio : The default engine of `pareto`, which includes this search.

    Notes
    -----
    These things differ from NSGA-II:

    * The handler ranks the population once for each objective, and those ranks are sorted into fronts. So
      every handler works unchanged.
    * Within a front, the best member in each objective comes first, and then each that is farthest from those
      before it. This replaces the crowding distance.
    * Besides simulated binary crossover and polynomial mutation, offspring come from differences between
      neighbours and from moves along the polytope's edges.

    References
    ----------
    * K. Deb, A. Pratap, S. Agarwal and T. Meyarivan, "A fast and elitist multiobjective genetic algorithm:
      NSGA-II", IEEE Transactions on Evolutionary Computation 6(2), 2002.

    Examples
    --------
    The front runs from x = 1 to x = 3.

    >>> import genocop
    >>> def costs(x):
    ...     return (x[0] - 1) ** 2, (x[0] - 3) ** 2
    >>> engine = genocop.engines.NondominatedSorting()
    >>> res = genocop.pareto(costs, bounds=[(-5, 5)], engine=engine, polish=False, maxiter=8, rng=0)
    >>> print(round(float(res.x.min()), 1), round(float(res.x.max()), 1))
    1.0 3.0
    """

    def start(self, run: Run, handler: HandlerState, population_size: int | None, /) -> EngineState:
        if not run.is_multiobjective:
            raise Refusal("engine NondominatedSorting needs several objectives: use it with genocop.pareto")
        return SortingState(run, handler, population_size or _SIZE)


class SortingState(EngineState):
    takes_any_size = takes_copies = finds_fronts = True

    def __init__(self, run: Run, handler: HandlerState, size: int) -> None:
        from .._fronts.variation import Variation

        super().__init__(run, handler, size)
        self._variation = Variation(run)
        self.cycle_evaluations = size * (30 + 10 * handler.domain.dimension)

    def step(self, population: Population) -> Population:
        rng, (order, places) = self.run.rng, self._sorted(population)
        parents = order[rng.integers(len(order), size=(2, self.size)).min(axis=0)]
        genes = self._variation.offspring(population.genes, places, parents, self.handler.domain)
        return self.survivors(population.join(self.handler.evaluate(genes)))

    def survivors(self, population: Population) -> Population:
        return population.take(self._sorted(population)[0][: self.size])

    def _sorted(self, population: Population) -> tuple[IntArray, FloatArray]:
        """The members from best to worst, and their scaled objectives."""
        values = self.run.objectives(population)
        if not values.shape[1]:
            return self.handler.order(population), np.zeros((len(population), 1))
        scores = np.fmin(
            [self.handler.rank(replace(population, objective=own)) for own in values.T], np.inf
        ).T
        fronts, is_known = pareto_ranks(scores), values[:, 0] < np.inf
        leaders = values[is_known & (fronts <= np.median(fronts))]
        ranges = np.ptp(leaders, axis=0) if len(leaders) else np.ones(values.shape[1])
        places = np.where(is_known[:, None], values / np.where(ranges > 0, ranges, 1.0), 0.0)
        # A copy adds nothing, and copies that led their front would soon fill the population.
        is_copy = np.ones(len(population), dtype=bool)
        is_copy[np.unique(population.genes, axis=0, return_index=True)[1]] = False
        turns = np.zeros(len(population))
        turns[is_known] = _turns(places[is_known], fronts[is_known])
        return np.lexsort((population.violations.sum(axis=1), turns, fronts, is_copy)), places


def _turns(places: FloatArray, fronts: IntArray) -> FloatArray:
    """Within each front: first the best in each objective, and then each the farthest from those before."""
    squares = ((places[:, None] - places) ** 2).sum(axis=2)
    turns = np.zeros(len(places))
    for front in np.flatnonzero(np.bincount(fronts) > 2):
        rows = np.flatnonzero(fronts == front)
        among, ends = squares[np.ix_(rows, rows)], places[rows].argmin(axis=0)
        distances = among[ends].min(axis=0)
        distances[ends] = -1.0
        for turn in range(1, len(rows) - len(set(ends.tolist())) + 1):
            turns[rows[row := distances.argmax()]] = turn
            np.minimum(distances, among[row], out=distances)
            distances[row] = -1.0
    return turns
