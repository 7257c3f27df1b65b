"""Reynolds's cultural algorithm, with GENOCOP's GA as its population (the survey's section 3.4)."""

from dataclasses import dataclass, field, replace

import numpy as np

from .._base.display import brief
from .._base.population import Population
from .._base.types import FloatArray, IntArray
from .._input.checks import check_number
from .._run.run import Run
from .._space.polytope import Polytope
from .._space.sliding import slide
from ..handlers.protocol import HandlerState
from .float_ga import FloatGA
from .protocol import EngineState

_LEAST_INTEGER_STEP = 0.3  # A normal step with this deviation changes an integer one time in ten.


@brief
@dataclass(frozen=True, kw_only=True)
class CulturalAlgorithm:
    """Reynolds's cultural algorithm, in which beliefs drawn from the best members guide GENOCOP's GA.

    A belief space is kept beside the population. Its situational knowledge is the best member, and its
    normative knowledge is an interval for each variable in which good members have been found. Under a
    handler that prefers feasible points, the intervals come to locate the feasible region.

    In each generation the best members are accepted, and update the beliefs. An end of an interval moves to
    the accepted member that lies furthest that way, if this widens the interval or if that member is better
    than the one which set the end. The beliefs then breed a share of the offspring: each variable of a
    parent moves towards the best member's value by ``abs(N(0, step * width))``, where ``width`` is that of
    its interval. A variable that has this value already moves either way. The `population_size` is 70 by
    default.

    Parameters
    ----------
    acceptance : float, default: 0.2
        The share of the population that updates the beliefs, from 0 to 1. At least two members do.
    influence : float, default: 0.5
        The share of the offspring that the beliefs breed, from 0 to 1. The operators of `ga` breed the
        rest, so at 0 the search is that of `ga` alone.
    step : float, default: 1.0
        The deviation of a move, in widths of the variable's interval; above 0 and below 100.
    ga : FloatGA, default: FloatGA()
        The genetic algorithm that evolves the population. It selects all parents, and the members that
        their offspring replace.

    See Also
    --------
    genocop.engines.FloatGA : The same search with no belief space.
    genocop.engines.CovarianceAdaptation : Learns the correlations between the variables too.

    Notes
    -----
    The two spaces, with acceptance and influence between them, are Reynolds's. Reynolds, Michalewicz and
    Cavaretta made GENOCOP the population, with beliefs about where the feasible regions lie. We know that
    paper from its abstract, which does not give the form of the beliefs. The intervals, their update and
    the move are those of Reynolds and Chung, as the course notes below give them. These choices are ours:

    * Joining the two, with the move as one more operator of the GA; and the defaults of `acceptance` and
      `influence`.
    * The handler's ranking says which member is better, and only the outermost accepted members are
      compared with the ends. The first intervals span the first accepted members.
    * The beliefs start again with each new population, and when the handler changes what genes mean.
    * A move beyond a linear constraint slides back inside. An integer's deviation is at least 0.3, so that
      it can still change once its interval has closed.

    References
    ----------
    * R. G. Reynolds, "An introduction to cultural algorithms", Proceedings of the 3rd Annual Conference on
      Evolutionary Programming, pp. 131-139, World Scientific, 1994.
    * R. G. Reynolds, Z. Michalewicz and M. Cavaretta, "Using cultural algorithms for constraint handling in
      GENOCOP", Proceedings of the 4th Annual Conference on Evolutionary Programming, pp. 298-305, MIT
      Press, 1995.
    * Reynolds and Chung, "Knowledge-based self-adaptation in evolutionary programming using cultural
      algorithms".
    * "Cultural algorithms", course notes, https://github.com/jameshughes89/cs4XX-EvolutionaryComputation.

    Examples
    --------
    The least value of G4 is -30665.5.

    >>> import genocop
    >>> engine, handler = genocop.engines.CulturalAlgorithm(), genocop.handlers.FeasibleFirst()
    >>> optimizer = genocop.EvolutionaryOptimizer(
    ...     engine=engine, handler=handler, polish=False, maxiter=80, rng=0
    ... )
    >>> res = optimizer.minimize(genocop.problems.g4())
    >>> print(res.success, res.fun < -30500)
    True True
    """

    acceptance: float = 0.2
    influence: float = 0.5
    step: float = 1.0
    ga: FloatGA = field(default_factory=FloatGA)

    def __post_init__(self) -> None:
        check_number("acceptance", self.acceptance, 0.0, 1.0)
        check_number("influence", self.influence, 0.0, 1.0)
        check_number("step", self.step, 0.0, 100.0, exclusive=True)
        if not isinstance(self.ga, FloatGA):
            raise TypeError(f"ga must be an instance of FloatGA, got {self.ga!r}")

    def start(self, run: Run, handler: HandlerState, population_size: int | None, /) -> EngineState:
        return _CulturalState(run, handler, population_size, self)


class BeliefSpace:
    """The best member, and an interval for each gene. As an operator, it moves a parent as they suggest.

    The members that set the ends of the intervals are kept, rather than their scores, since a handler's
    scores compare only within one ranking.
    """

    parents = children = 1

    def __init__(self, frequency: float, step: float) -> None:
        self.frequency = frequency
        self._step = step
        self.exemplar: FloatArray = np.empty(0)
        self.ends: FloatArray = np.empty((2, 0))
        """The lower ends, and the upper ones."""
        self._witnesses: Population | None = None
        self._witness_of: IntArray = np.empty((2, 0), dtype=np.intp)
        """For each end, the row of `_witnesses` that set it."""

    def forget(self) -> None:
        self._witnesses = None

    def update(self, population: Population, handler: HandlerState, count: int) -> None:
        """Accept the best `count` members."""
        known = self._witnesses
        everyone = population if known is None else population.join(known)
        order = handler.order(everyone)
        accepted = order[order < len(population)][:count]
        genes, columns = everyone.genes, np.arange(everyone.genes.shape[1])
        rows = accepted[np.array([genes[accepted].argmin(axis=0), genes[accepted].argmax(axis=0)])]
        if known is not None:
            former, places = len(population) + self._witness_of, order.argsort()
            lowest, highest = genes[rows, columns]
            widens = np.array([lowest <= self.ends[0], highest >= self.ends[1]])
            rows = np.where(widens | (places[rows] < places[former]), rows, former)
        kept = np.unique(rows)
        self._witnesses = everyone.take(kept)
        self._witness_of = kept.searchsorted(rows)
        self.exemplar = genes[accepted[0]]
        self.ends = genes[rows, columns]

    def __call__(
        self, parents: FloatArray, domain: Polytope, rng: np.random.Generator, progress: float
    ) -> FloatArray:
        origins = parents[0]
        deviations = self._step * (self.ends[1] - self.ends[0])
        deviations = np.where(domain.continuous, deviations, np.maximum(deviations, _LEAST_INTEGER_STEP))
        steps, sides = deviations * rng.standard_normal(origins.shape), np.sign(self.exemplar - origins)
        return slide(domain, origins + np.where(sides == 0, steps, sides * np.abs(steps)), origins)


class _CulturalState(EngineState):
    takes_any_size = takes_copies = True

    def __init__(
        self, run: Run, handler: HandlerState, size: int | None, settings: CulturalAlgorithm
    ) -> None:
        share, operators = settings.influence, tuple(settings.ga.operators)
        others = sum(operator.frequency for operator in operators)
        self._beliefs = BeliefSpace(others * share / (1 - share) if share < 1 else 1.0, settings.step)
        if share > 0:
            operators = (*operators, self._beliefs) if share < 1 else (self._beliefs,)
        self._ga = replace(settings.ga, operators=operators).start(run, handler, size)
        self._acceptance = settings.acceptance
        super().__init__(run, handler, self._ga.size)

    def initialize(self) -> Population:
        self._beliefs.forget()
        return super().initialize()

    def step(self, population: Population) -> Population:
        count = max(round(self._acceptance * len(population)), 2)
        self._beliefs.update(population, self.handler, count)
        return self._ga.step(population)

    def on_recode(self, population: Population) -> None:
        self._beliefs.forget()
