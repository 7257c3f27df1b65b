"""Iterated local search along the edges of the polytope."""

from dataclasses import dataclass

import numpy as np

from .._base.display import brief
from .._base.population import Population
from .._base.types import BoolArray, FloatArray
from .._input.checks import check_count
from .._run.run import Run
from ..handlers.protocol import HandlerState
from ..operators.edges import Edges
from .protocol import EngineState

_STUCK = 2  # Moves for each variable, with no gain, before a perturbation.
_MOST_MOVES = 24  # In a generation. More would mostly start from a point that the first have outdated.
_NEWS = 1e-4  # Of the objective's size. A smaller gain is only a refinement, which other searches do better.
_LEARNING_RATE = 0.02  # The rewards of the two kinds of move are means over about fifty.
_LEAST_REWARD, _TO_FACET = 0.003, (0.1, 0.95)  # Either kind must go on showing its reward.
_LONG_MOVE = 0.1  # Spans. A move this long over a plateau is worth as much as a gain.


@brief
@dataclass(frozen=True, kw_only=True)
class EdgeSearch:
    """Iterated local search along the edges of the polytope, which finds vertices and sparse optima.

    It moves one point, often all the way to the next bound or linear constraint, and takes any move that is
    no worse. The share of such full moves follows their success. When it is stuck, it perturbs the point by a
    few random edge moves. It suits fixed charges and concave or stepped costs.

    Parameters
    ----------
    patience : int, default: 40
        The moves with no new best point after which it starts again, in units of n + 2 for n free variables.
        At least 1. It starts from the run's best point if that is new to it, or else from a random one.

    See Also
    --------
    genocop.engines.LatticeSearch : A search among integer choices.

    Examples
    --------
    Split an order of 10 among three suppliers with concave costs. The optimum is a vertex.

    >>> import genocop
    >>> from scipy.optimize import LinearConstraint
    >>> def cost(x):
    ...     return [3, 2, 4] @ x**0.5
    >>> order = LinearConstraint([[1, 1, 1]], 10, 10)
    >>> engine = genocop.engines.EdgeSearch()
    >>> res = genocop.minimize(cost, order, bounds=[(0, 6)] * 3, engine=engine, maxiter=40, rng=0)
    >>> print(res.x.round(3).tolist())
    [4.0, 6.0, 0.0]
    """

    patience: int = 40

    def __post_init__(self) -> None:
        check_count("patience", self.patience)

    def start(self, run: Run, handler: HandlerState, population_size: int | None, /) -> EngineState:
        return _EdgeState(run, handler, self)


class _EdgeState(EngineState):
    """Its population is the best point since it last started, then the current one."""

    takes_copies = True

    def __init__(self, run: Run, handler: HandlerState, settings: EdgeSearch) -> None:
        super().__init__(run, handler, 2)
        self._unit = handler.domain.dimension + 2
        self._moves = min(4 + self._unit // 2, _MOST_MOVES)
        self._patience = settings.patience * self._unit
        self._edges = Edges(run.rng)
        self._rewards = np.array([0.2, 0.2])
        self._record = np.inf
        self.cycle_evaluations = 500 * self._unit

    def fit_to_batch(self, count: int) -> None:
        self._moves = max(self._moves, min(count, self._unit))

    def initialize(self) -> Population:
        self._failures = self._idle = 0
        first = self.run.best if self.handler.domain is self.run.polytope else None
        if first is None or first.objective[0] >= self._record:
            first = self.handler.evaluate(
                self.run.polytope.sample(1, self.run.rng) if first else self.handler.initial_genes(1)
            )
        return first.join(first)

    def step(self, population: Population) -> Population:
        handler, domain, rng = self.handler, self.handler.domain, self.run.rng
        if self._idle > self._patience:
            self._record = min(self._record, population.objective[0])
            return self.initialize()
        self._idle += self._moves
        self._failures += self._moves
        if self._failures > _STUCK * self._unit + self._moves:
            return self._jump(population)
        current = population.genes[1]
        blocked, free = self._rewards + _LEAST_REWARD
        to_facet = rng.random(self._moves) < np.clip(blocked / (blocked + free), *_TO_FACET)
        trials = self._edges.moves(np.tile(current, (self._moves, 1)), domain, current, to_facet)
        moved = (trials != current).any(axis=1)
        if not moved.any():
            return population
        everyone = population.join(handler.evaluate(trials[moved]))
        scores = np.fmin(handler.rank(everyone), np.inf)
        self._learn(to_facet[moved], everyone.genes, scores)
        if (combined := self._combined(everyone.genes, scores)) is not None:
            everyone = everyone.join(handler.evaluate(combined))
            scores = np.fmin(handler.rank(everyone), np.inf)
        # Among equals the newest wins.
        chosen = len(scores) - 1 - int(scores[:0:-1].argmin())
        if scores[chosen] < scores[1] or (chosen > 1 and scores[chosen] <= scores[0]):
            self._failures = 0
        if (
            scores[chosen] < scores[0]
            and population.objective[0] - everyone.objective[chosen] > _NEWS * self.run.scales.objective
        ):
            self._idle = 0
        return everyone.take(np.array([chosen if scores[chosen] <= scores[0] else 0, chosen]))

    def _learn(self, to_facet: BoolArray, genes: FloatArray, scores: FloatArray) -> None:
        """A gain counts in full, and a move over a plateau by its length."""
        lengths = np.abs((genes[2:] - genes[1]) / self.handler.domain.span).max(axis=1)
        rewards = np.where(
            scores[2:] < scores[1], 1.0, (scores[2:] == scores[1]) * np.minimum(lengths / _LONG_MOVE, 1.0)
        )
        for kind, used in enumerate((to_facet, ~to_facet)):
            self._rewards[kind] += _LEARNING_RATE * (rewards[used] - self._rewards[kind]).sum()

    def _jump(self, population: Population) -> Population:
        """Perturb the best point by a few edge moves or, to go further afield, the current one."""
        rng = self.run.rng
        self._failures = 0
        genes = population.genes[[rng.integers(2)]]
        for _ in range(rng.integers(2, 5)):
            genes = self._edges.moves(genes, self.handler.domain, genes[0], np.ones(1, dtype=bool))
        return population.take(slice(1)).join(self.handler.evaluate(genes))

    def _combined(self, genes: FloatArray, scores: FloatArray) -> FloatArray | None:
        """The harmless moves made together, as far as they fit, if that is more than one."""
        domain, order = self.handler.domain, 2 + np.argsort(scores[2:], kind="stable")
        point, taken = genes[1], 0
        for index in order[scores[order] <= scores[1]]:
            if domain.contains(trial := point + (genes[index] - genes[1])):
                point, taken = trial, taken + 1
        return point[None] if taken > 1 else None
