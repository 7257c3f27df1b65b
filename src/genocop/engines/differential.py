"""Differential evolution with success-history adaptation (Tanabe and Fukunaga's SHADE), in a polytope."""

from dataclasses import dataclass

import numpy as np

from .._checks import check_count, check_flag, check_number
from .._population import Population
from .._run import Run
from .._types import BoolArray, FloatArray, IntArray
from ..handlers.protocol import HandlerState
from ..operators.edges import Edges
from ..space.sliding import slide
from .protocol import EngineState
from .restarts import is_outrun

_MAX_SIZE = 2000
EW = 4
EMIN = 0.02


@dataclass(frozen=True, kw_only=True)
class DifferentialEvolution:
    """current-to-pbest/1 with an archive. F and CR are drawn around values that succeeded lately.

    A trial that leaves the polytope slides along the walls. A population that has converged is replaced by
    a larger one.

    Attributes:
        greed: p, the best share of the population that trials are drawn towards.
        memory: The number of successful (F, CR) pairs remembered.
        growth: The factor on the population size at each restart.
        edge_moves: Make some trials by moving along an edge instead; their share follows their success.
    """

    greed: float = 0.2
    memory: int = 6
    growth: float = 2.0
    edge_moves: bool = True

    def __post_init__(self) -> None:
        check_number("greed", self.greed, 0.0, 1.0)
        check_count("memory", self.memory)
        check_number("growth", self.growth, 1.0, 100.0)
        check_flag("edge_moves", self.edge_moves)

    def start(self, run: Run, handler: HandlerState, population_size: int | None, /) -> EngineState:
        if population_size is not None and population_size < 4:
            raise ValueError(f"population_size must be at least 4 for differential evolution, got {population_size}")
        size = population_size or min(20 + 2 * handler.domain.dimension, 100)
        return _DifferentialState(run, handler, size, self, grows=population_size is None)


class _DifferentialState(EngineState):
    def __init__(self, run: Run, handler: HandlerState, size: int, settings: DifferentialEvolution, grows: bool) -> None:
        super().__init__(run, handler, size)
        self._settings, self._growth = settings, settings.growth if grows else 1.0
        self._edges = Edges(run.rng)
        self.cycle_evaluations = 3 * size * (30 + 4 * handler.domain.dimension)

    def initialize(self) -> Population:
        population = super().initialize()
        self._memory = np.full((int(self._settings.memory), 2), 0.5)
        self._archive = population.genes[:0]
        self._updates = self._stalled = 0
        self._success_rates = np.array([0.2, 0.05])
        return population

    def step(self, population: Population) -> Population:
        if self._has_converged(population):
            self.size = max(self.size, min(round(self.size * self._growth), _MAX_SIZE))
            return self.initialize()
        handler, size = self.handler, len(population)
        order = handler.order(population)
        factors, rates = self._draw_parameters(size)
        trials = self._trials(population.genes, order, factors, rates)
        on_edge = self.run.rng.random(size) < self._edge_share()
        if on_edge.any():
            trials[on_edge] = self._edges.moves(population.genes[on_edge], handler.domain, population.genes[order[0]], self.run.rng.random(np.count_nonzero(on_edge)) < 0.5)
        rows = np.flatnonzero((trials != population.genes).any(axis=1))
        self._stalled += 1
        if not len(rows):
            return population
        offspring = handler.evaluate(trials[rows])
        scores = np.fmin(handler.rank(population.join(offspring)), np.inf)
        old, new = scores[rows], scores[size:]
        if new.min() < scores[order[0]]:
            self._stalled = 0
        improved, kept = new < old, new <= old
        self._learn(improved, on_edge[rows], factors[rows], rates[rows], old - new)
        self._archive = np.concatenate([self._archive, population.genes[rows[improved]]])
        if len(self._archive) > size:
            self._archive = self._archive[self.run.rng.permutation(len(self._archive))[:size]]
        return population.put(rows[kept], offspring.take(kept))

    def _draw_parameters(self, size: int) -> tuple[FloatArray, FloatArray]:
        rng = self.run.rng
        centres = self._memory[rng.integers(len(self._memory), size=size)]
        # A Cauchy distribution cut off at 0, by its inverse distribution function.
        lowest = np.arctan(-centres[:, 0] / 0.1)
        factors = centres[:, 0] + 0.1 * np.tan(lowest + (np.pi / 2 - lowest) * rng.random(size))
        return np.minimum(factors, 1.0), np.clip(centres[:, 1] + 0.1 * rng.standard_normal(size), 0.0, 1.0)

    def _trials(self, genes: FloatArray, order: IntArray, factors: FloatArray, rates: FloatArray) -> FloatArray:
        rng, domain, (size, dimension) = self.run.rng, self.handler.domain, genes.shape
        pool, own = np.concatenate([genes, self._archive]), np.arange(size)
        spans = np.array([[max(2, round(self._settings.greed * size))], [size - 1], [len(pool) - 1], [dimension]])
        leader, first, second, forced = (rng.random((4, size)) * spans).astype(np.intp)
        first += first >= own
        second += second >= first
        steps = factors[:, None] * (genes[order[leader]] - genes + genes[first] - pool[second])
        crossed = rng.random(genes.shape) < rates[:, None]
        crossed[own, forced] = True
        trials = genes + steps * crossed
        # Half way to a bound that was crossed: clipping would pile the population up on it too soon.
        inside = domain.clip(trials)
        return slide(domain, np.where(inside == trials, trials, (genes + inside) / 2), genes)

    def _edge_share(self) -> float:
        plain, edge = self._success_rates + 1e-3
        return float(np.clip(edge**2 / (edge**2 + EW * plain**2), EMIN, 0.7)) if self._settings.edge_moves else 0.0

    def _learn(self, improved: BoolArray, on_edge: BoolArray, factors: FloatArray, rates: FloatArray, gains: FloatArray) -> None:
        for kind, used in enumerate((~on_edge, on_edge)):
            if count := np.count_nonzero(used):
                change = np.count_nonzero(improved & used) / count - self._success_rates[kind]
                self._success_rates[kind] += change * count / (count + 100)
        won = improved & ~on_edge & (gains < np.inf)
        if won.any():
            weights, factors = gains[won] / gains[won].max(), factors[won]
            # The Lehmer mean favours large F, against the bias of success towards short steps.
            lehmer = weights @ factors**2 / (weights @ factors)
            self._memory[self._updates % len(self._memory)] = lehmer, weights @ rates[won] / weights.sum()
            self._updates += 1

    def _has_converged(self, population: Population) -> bool:
        if self._updates % 8 == 7 and is_outrun(self.run, population):
            return True
        if self._stalled < 3:
            return False
        genes, domain = population.genes, self.handler.domain
        collapsed = (np.ptp(genes, axis=0) <= 1e-9 * np.minimum(domain.width, 1e3 + np.abs(genes[0]))).all()
        level = self._stalled > 20 and np.ptp(population.objective) <= 1e-14 * abs(population.objective[0])
        return bool(collapsed or level or self._stalled > 100 + 10 * domain.dimension)
