"""The (μ, λ) and (μ + λ) evolution strategies."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

import numpy as np

from .._base.display import brief
from .._base.population import Population
from .._base.refusal import Refusal
from .._base.types import FloatArray, IntArray
from .._input.checks import check_choice, check_count, check_flag, check_number
from .._run.run import Run
from .._space.polytope import Polytope
from .._space.sliding import slide
from ..handlers.protocol import HandlerState
from .protocol import EngineState

_LEAST_STEP = 1e-14


@brief
@dataclass(frozen=True, kw_only=True)
class EvolutionStrategy:
    """The classical (μ, λ) and (μ + λ) evolution strategies.

    Each of the μ parents has a step size σ for each variable. They breed λ offspring by recombination and the
    mutation ``x' = x + N(0, σ')``.

    Parameters
    ----------
    parents : int, default: 15
        μ, at least 1. A ``population_size`` replaces it.
    offspring : int, optional
        λ; by default 7μ. With ``selection='comma'`` it must exceed μ.
    selection : {'comma', 'plus'}, default: 'comma'
        The next parents are the best of the offspring (``'comma'``), or of parents and offspring together
        (``'plus'``).
    recombination : {'intermediate', 'discrete', 'none'}, default: 'intermediate'
        Each component of x and σ is the mean of two parents' (``'intermediate'``), comes from either of them
        (``'discrete'``), or comes from a single parent (``'none'``).
    global_recombination : bool, default: False
        Draw a new pair of parents for each component.
    adaptation : {'self', 'one-fifth'}, default: 'self'
        ``'self'`` mutates the steps by ``σ' = σ·exp(N(0, Δσ))``, and leaves the rest to selection.
        ``'one-fifth'`` widens them if more than a fifth of the offspring beat their first parent, and narrows
        them if fewer do.
    step : float, default: 0.2
        The first σ, as a share in (0, 1) of each variable's range.
    learning_rate : float, optional
        Δσ, from 0 to 10; by default ``1/√(2√n)`` for n variables.
    contraction : float, default: 0.82
        The 1/5 rule's factor for narrowing, in (0, 1). It widens by the reciprocal.
    period : int, optional
        The generations between two uses of the 1/5 rule. By default they are enough for n offspring, or for
        10 if that is more.

    See Also
    --------
    genocop.engines.CovarianceAdaptation : A strategy that also learns correlations.

    Notes
    -----
    The classical strategy rejects infeasible offspring. Here one that violates a bound or a linear constraint
    is moved back inside, and the handler deals with nonlinear constraints; `DeathPenalty` gives rejection.
    The steps start again with each of a handler's stages, and an integer's step stays long enough to change
    it.

    References
    ----------
    * H.-P. Schwefel, "Numerical Optimization of Computer Models", Wiley, 1981.
    * T. Bäck, F. Hoffmeister and H.-P. Schwefel, "A survey of evolution strategies", Proceedings of the 4th
      International Conference on Genetic Algorithms, 1991.
    * Z. Michalewicz and M. Schoenauer, "Evolutionary Algorithms for Constrained Parameter Optimization
      Problems", Evolutionary Computation 4(1), 1996, section 3.2.4.

    Examples
    --------
    The (1 + 1) strategy with the 1/5 rule:

    >>> import genocop
    >>> engine = genocop.engines.EvolutionStrategy(
    ...     parents=1, offspring=1, selection="plus", adaptation="one-fifth"
    ... )
    >>> res = genocop.minimize(
    ...     lambda x: ((x - 1) ** 2).sum(), bounds=[(-5, 5)] * 2, engine=engine, maxfev=200, rng=0
    ... )
    >>> print(res.x.round(2).tolist())
    [1.0, 1.0]
    """

    parents: int = 15
    offspring: int | None = None
    selection: Literal["comma", "plus"] = "comma"
    recombination: Literal["discrete", "intermediate", "none"] = "intermediate"
    global_recombination: bool = False
    adaptation: Literal["self", "one-fifth"] = "self"
    step: float = 0.2
    learning_rate: float | None = None
    contraction: float = 0.82
    period: int | None = None

    def __post_init__(self) -> None:
        check_count("parents", self.parents)
        for name in ("offspring", "period"):
            if getattr(self, name) is not None:
                check_count(name, getattr(self, name))
        check_choice("selection", self.selection, ("comma", "plus"))
        check_choice("recombination", self.recombination, ("discrete", "intermediate", "none"))
        check_flag("global_recombination", self.global_recombination)
        check_choice("adaptation", self.adaptation, ("self", "one-fifth"))
        check_number("step", self.step, 0.0, 1.0, exclusive=True)
        if self.learning_rate is not None:
            check_number("learning_rate", self.learning_rate, 0.0, 10.0)
        check_number("contraction", self.contraction, 0.0, 1.0, exclusive=True)

    def start(self, run: Run, handler: HandlerState, population_size: int | None, /) -> EngineState:
        size = population_size or int(self.parents)
        if self.selection == "comma" and self.offspring is not None and self.offspring <= size:
            raise Refusal(
                f"offspring must exceed the {size} parents of an EvolutionStrategy with "
                f"selection='comma', got {self.offspring}"
            )
        return _StrategyState(run, handler, size, self)


def recombine(
    genes: FloatArray,
    steps: FloatArray,
    first: IntArray,
    settings: EvolutionStrategy,
    rng: np.random.Generator,
) -> tuple[FloatArray, FloatArray]:
    """x and σ of one offspring for each of the `first` parents. A component's x and σ share their parents."""
    if settings.recombination == "none":
        return genes[first], steps[first]
    (size, dimension), count = genes.shape, len(first)
    one = rng.integers(size, size=(count, dimension)) if settings.global_recombination else first[:, None]
    other = (one + rng.integers(1, max(size, 2), one.shape)) % size
    if settings.recombination == "discrete":
        one = other = np.where(rng.random((count, dimension)) < 0.5, one, other)
    columns = np.arange(dimension)
    return (genes[one, columns] + genes[other, columns]) / 2, (
        steps[one, columns] + steps[other, columns]
    ) / 2


def one_fifth_factor(successes: int, mutations: int, contraction: float) -> float:
    """c_d below a success ratio of 1/5, c_i = 1/c_d above it, and 1 at it."""
    return float(contraction ** np.sign(mutations - 5 * successes))


def _least_steps(domain: Polytope) -> FloatArray:
    """Rounding would undo every small step of an integer, so one changes in about every other offspring."""
    integer_step = 0.5 / NormalDist().inv_cdf(1 - 0.25 / domain.dimension)
    return np.where(domain.continuous, _LEAST_STEP, integer_step / np.maximum(domain.width, 1.0))


class _StrategyState(EngineState):
    takes_copies = True

    def __init__(self, run: Run, handler: HandlerState, size: int, settings: EvolutionStrategy) -> None:
        super().__init__(run, handler, size)
        handler.hold_coordinates()
        dimension = handler.domain.dimension
        self._settings = settings
        self._count = int(settings.offspring or 7 * size)
        rate = settings.learning_rate
        self._learning_rate = 1 / math.sqrt(2 * math.sqrt(dimension)) if rate is None else rate
        self._period = settings.period or math.ceil(max(dimension, 10) / self._count)
        self._steps: FloatArray = np.empty((0, dimension))
        """As shares of the ranges, one row for each of `_points`."""
        self._points = self._steps
        self._progress = math.inf
        self._successes = self._mutations = 0

    def initialize(self) -> Population:
        self._progress = math.inf
        return super().initialize()

    def step(self, population: Population) -> Population:
        settings, handler, domain, rng = self._settings, self.handler, self.handler.domain, self.run.rng
        size, inherited = len(population), self._steps_of(population)
        first = rng.integers(size, size=self._count)
        centres, steps = recombine(population.genes, inherited, first, settings, rng)
        if settings.adaptation == "self":
            steps = steps * np.exp(self._learning_rate * rng.standard_normal(steps.shape))
        steps = np.clip(steps, _least_steps(domain), 1.0)
        wanted = centres + steps * domain.width * rng.standard_normal(steps.shape)
        everyone = population.join(handler.evaluate(slide(domain, wanted, population.genes[first])))
        order, steps = handler.order(everyone), np.concatenate([inherited, steps])
        if settings.adaptation == "one-fifth":
            places = order.argsort()
            factor = self._judge(int(np.count_nonzero(places[size:] < places[first])))
            steps = np.clip(factor * steps, _LEAST_STEP, 1.0)
        survivors = (order[order >= size] if settings.selection == "comma" else order)[: self.size]
        population = everyone.take(survivors)
        self._steps = steps[survivors]
        self._points = population.points
        return population

    def _steps_of(self, population: Population) -> FloatArray:
        """Each member's steps, although the handler may have reordered or replaced the members."""
        last = self._progress
        self._progress = self.handler.progress
        # A new stage or cycle is a new search, for which the steps that ended the last are too short.
        if self._progress < last or len(population) != len(self._steps):
            self._successes = self._mutations = 0
            return np.full(population.genes.shape, float(self._settings.step))
        rows = np.arange(len(population))
        if len(moved := np.flatnonzero((population.points != self._points).any(axis=1))):
            same = (population.points[moved, None] == self._points).all(axis=2)
            rows[moved] = np.where(same.any(axis=1), same.argmax(axis=1), moved)
        return self._steps[rows]

    def _judge(self, successes: int) -> float:
        self._successes = self._successes + successes
        self._mutations = self._mutations + self._count
        if self._mutations < self._period * self._count:
            return 1.0
        factor = one_fifth_factor(self._successes, self._mutations, self._settings.contraction)
        self._successes = self._mutations = 0
        return factor
