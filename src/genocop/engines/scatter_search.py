"""Glover's scatter search with a tabu memory, as the GENOCOP II paper outlines it."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from .._base.display import brief
from .._base.population import Population
from .._base.refusal import Refusal
from .._base.types import FloatArray, IntArray
from .._input.checks import check_count, check_number
from .._run.run import Run
from .._space.sliding import slide
from ..handlers.protocol import HandlerState
from .protocol import EngineState

_COLLAPSED = 1e-10


@brief
@dataclass(frozen=True, kw_only=True)
class ScatterSearch:
    """Glover's scatter search, with a tabu memory.

    Trial points are weighted linear combinations of several good points, the generators. The population is V,
    the best distinct points so far, followed by S, the best of the other latest trials. For n variables it
    has ``30 + 10n`` members by default, and it needs at least 4.

    Parameters
    ----------
    elite : float, default: 0.5
        V's share of the population, in (0, 1).
    historical : float, default: 0.3
        The share of V, in [0, 1], that is chosen as generators from the best that are not tabu.
    current : float, default: 0.5
        The share of S, in [0, 1], that is chosen as generators from the best.
    tenure : int, default: 2
        The generations for which a generator from V stays tabu. 0 turns the memory off.
    parents : int, default: 3
        The generators in each combination, at least 2.
    spread : float, default: 1.4
        The scatter of the random weights, which add up to 1. It is from 0 to 100. At 0 a trial is its
        parents' centroid, and larger values give negative weights, which reach beyond the parents.

    Notes
    -----
    The sets and the loop follow the outline in the paper that introduces GENOCOP II. The sizes, the weights
    and the tabu rule are this library's. A trial that violates a bound or a linear constraint is moved back
    inside. Once the generators have collapsed to a point, the trials are drawn at random.

    References
    ----------
    * F. Glover, "Heuristics for integer programming using surrogate constraints", Decision Sciences 8(1),
      1977.
    * F. Glover, "Tabu Search, Part I", ORSA Journal on Computing 1, 1989.

    Examples
    --------
    >>> import genocop
    >>> engine = genocop.engines.ScatterSearch(parents=4)
    >>> optimizer = genocop.EvolutionaryOptimizer(engine=engine, maxfev=1000, rng=0)
    >>> res = optimizer.minimize(genocop.problems.g6())
    >>> print(res.success, round(res.fun, 1))
    True -6961.8
    """

    elite: float = 0.5
    historical: float = 0.3
    current: float = 0.5
    tenure: int = 2
    parents: int = 3
    spread: float = 1.4

    def __post_init__(self) -> None:
        check_number("elite", self.elite, 0.0, 1.0, exclusive=True)
        check_number("historical", self.historical, 0.0, 1.0)
        check_number("current", self.current, 0.0, 1.0)
        check_count("tenure", self.tenure, 0)
        check_count("parents", self.parents, 2)
        check_number("spread", self.spread, 0.0, 100.0)

    def start(self, run: Run, handler: HandlerState, population_size: int | None, /) -> EngineState:
        if population_size is not None and population_size < 4:
            raise Refusal(f"population_size must be at least 4 for ScatterSearch, got {population_size}")
        # Combinations stay in the generators' affine hull, so there must be more of those than variables.
        return _ScatterState(run, handler, population_size or 30 + 10 * handler.domain.dimension, self)


def combine(
    generators: FloatArray, count: int, parents: int, spread: float, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """`count` weighted combinations of distinct generators, and the centroid of each one's parents."""
    chosen = generators[rng.random((count, len(generators))).argsort(axis=1)[:, :parents]]
    centroids = chosen.mean(axis=1)
    weights = spread * rng.standard_normal(chosen.shape[:2])
    return centroids + np.einsum("ij,ijk->ik", weights, chosen - centroids[:, None]), centroids


class _ScatterState(EngineState):
    """V lives in the population, where the handler keeps its genes valid. The tabu list holds points."""

    takes_any_size = True

    def __init__(self, run: Run, handler: HandlerState, size: int, settings: ScatterSearch) -> None:
        super().__init__(run, handler, size)
        self._settings = settings
        self._elite = min(max(round(settings.elite * size), 1), size - 1)
        self._tabu: deque[FloatArray] = deque(maxlen=int(settings.tenure))

    def initialize(self) -> Population:
        self._tabu.clear()
        return super().initialize()

    def step(self, population: Population) -> Population:
        settings, handler, domain, rng = self._settings, self.handler, self.handler.domain, self.run.rng
        generators = population.genes[self._choose_generators(population)]
        if (np.ptp(generators, axis=0) <= _COLLAPSED * domain.width).all():
            trials = domain.sample(self.size, rng)
        else:
            trials = slide(
                domain, *combine(generators, self.size, int(settings.parents), settings.spread, rng)
            )
        everyone = population.join(handler.evaluate(trials))
        order = handler.order(everyone)
        is_repeat = np.ones(len(order), dtype=bool)
        is_repeat[np.unique(everyone.points[order], axis=0, return_index=True)[1]] = False
        order = order[is_repeat.argsort(kind="stable")]
        elite, others = order[: self._elite], order[self._elite :]
        return everyone.take(np.concatenate([elite, others[others >= len(population)]])[: self.size])

    def _choose_generators(self, population: Population) -> IntArray:
        """V* and S*. V* becomes tabu."""
        settings, order = self._settings, self.handler.order(population)
        elite, current = order[: self._elite], order[self._elite :]
        if self._tabu:
            is_tabu = (population.points[elite, None] == np.concatenate(self._tabu)).all(axis=2).any(axis=1)
            elite = elite[~is_tabu]
        elite = elite[: max(round(settings.historical * self._elite), 1)]
        self._tabu.append(population.points[elite])
        return np.concatenate([elite, current[: max(round(settings.current * len(current)), 1)]])
