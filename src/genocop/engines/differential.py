"""Differential evolution with success-history adaptation (Tanabe and Fukunaga's SHADE), in a polytope."""

from dataclasses import dataclass

import numpy as np

from .._base.display import brief
from .._base.population import Population
from .._base.refusal import Refusal
from .._base.types import BoolArray, FloatArray, IntArray
from .._input.checks import check_count, check_flag, check_number
from .._run.run import Run
from .._space.sliding import slide
from ..handlers.protocol import HandlerState
from ..operators.edges import Edges
from .protocol import EngineState
from .restarts import grown

_MOST_AT_FIRST = 150  # Points. Restarts bring more, if the function needs them.
_SPREAD = 0.1  # Of F and CR around their remembered values, as in SHADE.
_FIRST_SUCCESS_RATES = (0.2, 0.05)  # Of plain trials and of edge moves.
_RECENT_TRIALS = 100  # Over which those rates are averaged.
_PLAIN_BONUS = 2.0  # A plain trial also mixes the population, so its success counts double.
_LEAST_ON_EDGES, _MOST_ON_EDGES = 0.02, 0.7  # Either kind of trial must go on showing its rate.
_BURST = 0.3
_COLLAPSED, _LEVEL = 1e-9, 1e-14  # Of the spans and of the value: little more than rounding is left.
_ON_A_PLATEAU = 20  # Generations that a level population gets to find a way down.


@brief
@dataclass(frozen=True, kw_only=True)
class DifferentialEvolution:
    """Differential evolution with success-history adaptation (SHADE), the engine of the method ``"de"``.

    The strategy is current-to-pbest/1 with an archive and binomial crossover. The scale factor F and the
    crossover rate CR are drawn around values that succeeded lately. It suits functions with many local minima
    or steps, and disconnected feasible regions.

    Parameters
    ----------
    greed : float, default: 0.2
        p, the best share of the population that trials are drawn towards, in [0, 1]. It always holds at least
        two members.
    memory : int, default: 6
        The number of successful pairs of F and CR that are remembered, at least 1.
    growth : float, default: 2.0
        The factor on the population size at each restart, from 1 to 100. Growth ends at 2,000 members. A
        ``population_size``, which must be at least 4, fixes the size instead.
    edge_moves : bool, default: True
        Make some trials by moving along an edge of the polytope instead. Their share follows their success.

    See Also
    --------
    genocop.handlers.EpsilonLevel : The handler that ``"de"`` pairs it with.

    Notes
    -----
    Unlike in SHADE, p is fixed, a trial that violates a linear constraint slides along it, some trials are
    edge moves, and a population that has converged is replaced by a larger one.

    For n variables the first population has ``20 + 2n`` members, or ``4n`` if that is more and there are
    linear constraints, and at most 150.

    References
    ----------
    * R. Tanabe and A. Fukunaga, "Success-history based parameter adaptation for differential evolution", IEEE
      Congress on Evolutionary Computation, 2013.
    * J. Zhang and A. C. Sanderson, "JADE: Adaptive differential evolution with optional external archive",
      IEEE Transactions on Evolutionary Computation 13(5), 2009.

    Examples
    --------
    >>> import genocop
    >>> engine = genocop.engines.DifferentialEvolution(greed=0.1)
    >>> optimizer = genocop.EvolutionaryOptimizer(engine=engine, maxfev=1000, rng=0)
    >>> res = optimizer.minimize(genocop.problems.g4())
    >>> print(res.success, round(res.fun, 1))
    True -30665.5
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
            raise Refusal(
                f"population_size must be at least 4 for differential evolution, got {population_size}"
            )
        dimension = handler.domain.dimension
        # Linear constraints reduce a population's diversity, so it needs more members to begin with.
        size = population_size or min(
            max(20 + 2 * dimension, 4 * dimension * bool(len(handler.domain.limits))), _MOST_AT_FIRST
        )
        return _DifferentialState(run, handler, size, self, grows=population_size is None)


class _DifferentialState(EngineState):
    takes_any_size = True

    def __init__(
        self, run: Run, handler: HandlerState, size: int, settings: DifferentialEvolution, grows: bool
    ) -> None:
        super().__init__(run, handler, size)
        self._settings = settings
        self._growth = settings.growth if grows else 1.0
        self._edges = Edges(run.rng)
        self._ranked: Population | None = None
        self._scores: FloatArray = np.empty(0)
        self.cycle_evaluations = 3 * size * (30 + 4 * handler.domain.dimension)

    def initialize(self) -> Population:
        population = super().initialize()
        self._memory = np.full((int(self._settings.memory), 2), 0.5)
        self._archive = population.genes[:0]
        self._updates = self._stalled = 0
        self._success_rates = np.array(_FIRST_SUCCESS_RATES)
        return population

    def step(self, population: Population) -> Population:
        if self._has_converged(population):
            self.size = grown(self.size, self._growth)
            return self.restart()
        handler, size = self.handler, len(population)
        # The last selection has ranked these very members, unless the handler has replaced them since.
        order = (
            self._scores.argsort(kind="stable") if population is self._ranked else handler.order(population)
        )
        factors, rates = self._draw_parameters(size)
        trials = self._trials(population.genes, order, factors, rates)
        on_edge = self._choose_for_edges(size)
        if on_edge.any():
            trials[on_edge] = self._edges.moves(
                population.genes[on_edge],
                handler.domain,
                population.genes[order[0]],
                self.run.rng.random(np.count_nonzero(on_edge)) < 0.5,
            )
        rows = np.einsum("ij->i", trials != population.genes).nonzero()[0]
        self._stalled += 1
        if not len(rows):
            return population
        offspring = handler.evaluate(trials if len(rows) == size else trials[rows])
        everyone = population.join(offspring)
        scores = np.fmin(handler.rank(everyone), np.inf)
        old, new = scores[rows], scores[size:]
        if new.min() < scores[order[0]]:
            self._stalled = 0
        improved, kept = new < old, new <= old
        self._learn(improved, on_edge[rows], factors[rows], rates[rows], old - new)
        self._archive = np.concatenate([self._archive, population.genes.take(rows[improved], 0)])
        if len(self._archive) > size:
            self._archive = self._archive.take(self.run.rng.permutation(len(self._archive))[:size], 0)
        survivors = np.arange(size)
        survivors[rows[kept]] = size + kept.nonzero()[0]
        self._ranked = everyone.take(survivors)
        self._scores = scores[survivors]
        return self._ranked

    def on_recode(self, population: Population) -> None:
        self._archive = population.genes[:0]

    def _draw_parameters(self, size: int) -> tuple[FloatArray, FloatArray]:
        rng = self.run.rng
        centres = self._memory.take((rng.random(size) * len(self._memory)).astype(np.intp), 0)
        # A Cauchy distribution cut off at 0, by its inverse distribution function.
        lowest = np.arctan(-centres[:, 0] / _SPREAD)
        factors = centres[:, 0] + _SPREAD * np.tan(lowest + (np.pi / 2 - lowest) * rng.random(size))
        return np.minimum(factors, 1.0), np.minimum(
            np.maximum(centres[:, 1] + _SPREAD * rng.standard_normal(size), 0.0), 1.0
        )

    def _trials(
        self, genes: FloatArray, order: IntArray, factors: FloatArray, rates: FloatArray
    ) -> FloatArray:
        rng, domain, (size, dimension) = self.run.rng, self.handler.domain, genes.shape
        pool, own = np.concatenate([genes, self._archive]), np.arange(size)
        spans = np.array(
            [[max(2, round(self._settings.greed * size))], [size - 1], [len(pool) - 1], [dimension]]
        )
        leader, first, second, forced = (rng.random((4, size)) * spans).astype(np.intp)
        first += first >= own
        second += second >= first
        steps = factors[:, None] * (
            genes.take(order[leader], 0) - genes + genes.take(first, 0) - pool.take(second, 0)
        )
        crossed = rng.random(genes.shape) < rates[:, None]
        crossed[own, forced] = True
        trials = genes + steps * crossed
        # Half way to a bound that was crossed: clipping would pile the population up on it too soon.
        inside = domain.clip(trials)
        return slide(domain, np.where(inside == trials, trials, (genes + inside) / 2), genes)

    def _choose_for_edges(self, size: int) -> BoolArray:
        plain, edge = (rate + 1e-3 for rate in self._success_rates.tolist())
        share = min(max(edge**2 / (edge**2 + (_PLAIN_BONUS * plain) ** 2), _LEAST_ON_EDGES), _MOST_ON_EDGES)
        # A small share comes in bursts, which saves drawing a basis every generation.
        burst = max(share, _BURST)
        if (
            self._settings.edge_moves
            and Edges.suit(self.handler.domain)
            and self.run.rng.random() < share / burst
        ):
            return self.run.rng.random(size) < burst
        return np.zeros(size, dtype=bool)

    def _learn(
        self,
        improved: BoolArray,
        on_edge: BoolArray,
        factors: FloatArray,
        rates: FloatArray,
        gains: FloatArray,
    ) -> None:
        for kind, used in enumerate((~on_edge, on_edge)):
            if count := np.count_nonzero(used):
                change = np.count_nonzero(improved & used) / count - self._success_rates[kind]
                self._success_rates[kind] += change * count / (count + _RECENT_TRIALS)
        won = improved & ~on_edge & (gains < np.inf)
        if won.any():
            weights, factors = gains[won] / gains[won].max(), factors[won]
            # The Lehmer mean favours large F, against the bias of success towards short steps.
            lehmer = weights @ factors**2 / (weights @ factors)
            self._memory[self._updates % len(self._memory)] = lehmer, weights @ rates[won] / weights.sum()
            self._updates += 1

    def _has_converged(self, population: Population) -> bool:
        if self._stalled < 3:
            return False
        genes, domain = population.genes, self.handler.domain
        collapsed = (np.ptp(genes, axis=0) <= _COLLAPSED * domain.span).all()
        level = self._stalled > _ON_A_PLATEAU and np.ptp(population.objective) <= _LEVEL * abs(
            population.objective[0]
        )
        return bool(collapsed or level or self._stalled > 100 + 10 * domain.dimension)
