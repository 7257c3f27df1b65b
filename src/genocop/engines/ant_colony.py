"""Bilchev and Parmee's ant colony for continuous spaces (the survey's section 3.4)."""

import math
from dataclasses import dataclass

import numpy as np

from .._base.display import brief
from .._base.population import Population
from .._base.types import FloatArray, IntArray
from .._input.checks import check_count, check_number
from .._run.run import Run
from .._space.polytope import Polytope
from .._space.sliding import slide
from ..handlers.protocol import HandlerState
from .protocol import EngineState

_DIRECTIONS = 10


@brief
@dataclass(frozen=True, kw_only=True)
class AntColony:
    """Bilchev and Parmee's ant colony, which searches along the most rewarding directions from a nest.

    Ants leave the nest in several directions, and the population holds the best point found in each. In a
    generation, each ant picks a direction with a chance in proportion to its trail, and takes a random step
    from that direction's best point. It then adds to the trail in proportion to its fitness, and a share of
    every trail evaporates. The number of directions is the `population_size`, by default 10.

    Parameters
    ----------
    ants : int, default: 20
        The points evaluated in each generation, at least 1. With a `batch_size` and no `population_size`,
        it is rounded up to whole batches.
    radius : float, default: 0.5
        R, the length of the longest step, with each variable measured in units of its range. It must be
        above 0 and below 100.
    shrinking : float, default: 2.0
        b, from 0 to 100. A step has the length ``R * (1 - r ** ((1 - t/T) ** b))``, where r is uniform on
        (0, 1) and t/T is the share of the search that has passed. At 0 the steps do not shrink.
    evaporation : float, default: 0.1
        The share of each trail that is lost in a generation, above 0 and below 1.

    See Also
    --------
    genocop.engines.EvolutionStrategy : Random steps whose lengths adapt rather than follow a schedule.

    Notes
    -----
    The nest, the directions, the radius and the loop follow the outline of the method on the lecture slide
    below. These choices are ours:

    * The defaults, and the length of a step, which is that of GENOCOP's non-uniform mutation.
    * The nest is the best of the handler's first points, of which there are as many as ants or directions,
      whichever is more. One direction starts at the nest, and the others one step from it.
    * Of m ants, the best has the fitness 1 and the worst 1/m, by the handler's ranking. So the trails do
      not depend on the units of the objective. They start equal, with the sum at which as much
      evaporates as is laid, and start again with each of a handler's stages.
    * A step beyond a linear constraint slides back inside. An integer's step is rounded up or down at
      random, so that a short one can still change it.

    References
    ----------
    * G. Bilchev and I. C. Parmee, "The ant colony metaphor for searching continuous design spaces",
      Lecture Notes in Computer Science 993, Springer.
    * G. Bilchev and I. C. Parmee, "Ant colony search vs. genetic algorithms", technical report, Plymouth
      Engineering Design Centre, University of Plymouth, 1995.
    * "AS: Continuous spaces", lecture slide, Carleton University,
      http://sce.carleton.ca/netmanage/tony/swarm-presentation/tsld036.htm.

    Examples
    --------
    The least value of G8 is -0.0958.

    >>> import genocop
    >>> engine, handler = genocop.engines.AntColony(), genocop.handlers.FeasibleFirst()
    >>> optimizer = genocop.EvolutionaryOptimizer(
    ...     engine=engine, handler=handler, polish=False, maxiter=60, rng=0
    ... )
    >>> res = optimizer.minimize(genocop.problems.g8())
    >>> print(res.success, round(res.fun, 3))
    True -0.096
    """

    ants: int = 20
    radius: float = 0.5
    shrinking: float = 2.0
    evaporation: float = 0.1

    def __post_init__(self) -> None:
        check_count("ants", self.ants)
        check_number("radius", self.radius, 0.0, 100.0, exclusive=True)
        check_number("shrinking", self.shrinking, 0.0, 100.0)
        check_number("evaporation", self.evaporation, 0.0, 1.0, exclusive=True)

    def start(self, run: Run, handler: HandlerState, population_size: int | None, /) -> EngineState:
        return _ColonyState(run, handler, population_size or _DIRECTIONS, self)


def walk(
    origins: FloatArray, domain: Polytope, radius: float, exponent: float, rng: np.random.Generator
) -> FloatArray:
    """A step from each origin in a uniformly random direction, of length radius·(1 − r^exponent)."""
    headings = rng.standard_normal(origins.shape)
    lengths = radius * (1 - rng.random((len(origins), 1)) ** exponent)
    steps = lengths * domain.span * headings / np.linalg.norm(headings, axis=1, keepdims=True)
    if domain.integers is not None:
        steps = np.where(domain.integers, np.floor(steps + rng.random(steps.shape)), steps)
    return slide(domain, origins + steps, origins)


def lay_trails(trails: FloatArray, ranked: IntArray, evaporation: float) -> FloatArray:
    """The trails after a generation. `ranked` has the direction of each ant, from the best to the worst."""
    fitness = 1 - np.arange(len(ranked)) / len(ranked)
    return np.asarray((1 - evaporation) * (trails + np.bincount(ranked, fitness, len(trails))))


class _ColonyState(EngineState):
    """Row i of the population is the best point of direction i, so no genes are stored here."""

    takes_copies = True

    def __init__(self, run: Run, handler: HandlerState, size: int, settings: AntColony) -> None:
        super().__init__(run, handler, size)
        self._settings = settings
        self._ants = int(settings.ants)
        self._trails: FloatArray = np.empty(0)
        self._progress = math.inf

    def fit_to_batch(self, count: int) -> None:
        self._ants = count * math.ceil(self._ants / count)

    def initialize(self) -> Population:
        handler = self.handler
        self._progress = math.inf
        scouts = handler.evaluate(self.first_genes(max(self._ants, self.size)))
        nest = scouts.take(handler.order(scouts)[:1])
        origins = np.repeat(nest.genes, self.size - 1, axis=0)
        starts = walk(origins, handler.domain, self._settings.radius, 1.0, self.run.rng)
        return nest.join(handler.evaluate(starts))

    def step(self, population: Population) -> Population:
        settings, handler, rng, size = self._settings, self.handler, self.run.rng, len(population)
        last = self._progress
        self._progress = handler.progress
        if self._progress < last or len(self._trails) != size:
            self._trails = np.full(size, self._steady_total() / size)
        chosen = rng.choice(size, self._ants, p=self._trails / self._trails.sum())
        exponent = max(1 - self._progress, 0.0) ** settings.shrinking
        genes = walk(population.genes[chosen], handler.domain, settings.radius, exponent, rng)
        ants = handler.evaluate(genes)
        # The ants come first and so win ties, which lets a direction cross a plateau.
        everyone, directions = ants.join(population), np.concatenate([chosen, np.arange(size)])
        order = handler.order(everyone)
        self._trails = lay_trails(self._trails, directions[order[order < len(ants)]], settings.evaporation)
        return everyone.take(order[np.unique(directions[order], return_index=True)[1]])

    def _steady_total(self) -> float:
        """The sum of the trails at which as much evaporates as the ants lay."""
        evaporation = self._settings.evaporation
        return (self._ants + 1) / 2 * (1 - evaporation) / evaporation
