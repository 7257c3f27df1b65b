"""Several engines that share one budget, by what each is gaining."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from .._base.display import brief
from .._base.population import Population
from .._base.refusal import Refusal
from .._input.checks import check_number, check_part
from .._local.standing import best_member, standing
from .._run.run import Run
from ..handlers.protocol import ConstraintHandler, HandlerState, another_state, start_handler
from .protocol import Engine, EngineState
from .shares import Account, clock_after
from .turns import first_generation, next_generation

# In units of n + 2 evaluations.
_CYCLE = 250  # Enough for every member of "auto" to have had some turns.
_HALF_LIFE = 20  # Of the memory of a gain: about one local solve.
_SHARERS = 4  # A member's population may fill this part of a round.
_EMPTY_TURNS = 3


@brief
@dataclass(frozen=True)
class Member:
    """One search of a `Portfolio`, with its claim on the budget.

    `delay` and `patience` count in units of n + 2 evaluations, for n free variables.

    Parameters
    ----------
    engine : Engine
        Its engine.
    handler : ConstraintHandler, optional
        Its handler. By default it gets a state of its own from the run's handler.
    share : float, default: 1.0
        Its share of the evaluations before anything is known, relative to the others. Above 0.
    delay : float, default: 0.0
        It waits until a member with a share of 1 would have used this much. Finite, and 0 or more.
    patience : float, default: 1000.0
        What it may use with no gain before its share has fallen to a quarter. Above 0.

    See Also
    --------
    genocop.engines.Portfolio : Runs the members that you list.
    genocop.engines.AutoPortfolio : Adds your members to the default ones.

    Examples
    --------
    Add a search with a handler of its own to the default method.

    >>> import genocop
    >>> from genocop.engines import AutoPortfolio, FloatGA, Member
    >>> member = Member(FloatGA(), genocop.HomomorphousDecoder(), share=0.5, delay=20)
    >>> optimizer = genocop.EvolutionaryOptimizer(engine=AutoPortfolio([member]), target=680.631, rng=0)
    >>> print(round(optimizer.minimize(genocop.problems.g9()).fun, 2))
    680.63
    """

    engine: Engine
    handler: ConstraintHandler | None = None
    share: float = 1.0
    delay: float = 0.0
    patience: float = 1000.0

    def __post_init__(self) -> None:
        check_part("engine", self.engine, ("run", "handler", "population_size"), "DifferentialEvolution()")
        if self.handler is not None:
            check_part("handler", self.handler, ("run",), "EpsilonLevel()")
        check_number("share", self.share, 0.0, exclusive=True)
        if check_number("delay", self.delay, 0.0) == math.inf:
            raise ValueError("delay must be finite, got inf")
        check_number("patience", self.patience, 0.0, exclusive=True)


@brief
@dataclass(frozen=True)
class Portfolio:
    """Several engines that share one budget, by what each is gaining.

    Each generation is a turn of one member. A member's share rises up to fivefold while it improves the run's
    best point, and falls while it gains nothing. None is ever dropped.

    Parameters
    ----------
    members : sequence of Member
        The searches, at least one.

    See Also
    --------
    genocop.engines.Member : A search with its handler and its share.
    genocop.engines.AutoPortfolio : The portfolio of the default method.

    Notes
    -----
    A ``population_size`` goes to every member. The run's own handler must have genes that are points, so give
    a decoder to a `Member` instead.

    Examples
    --------
    >>> import genocop
    >>> from genocop.engines import DifferentialEvolution, LocalSearch, Member, Portfolio
    >>> engine = Portfolio([Member(DifferentialEvolution(), share=2), Member(LocalSearch(origin="best"))])
    >>> optimizer = genocop.EvolutionaryOptimizer(engine=engine, maxfev=300, rng=0)
    >>> res = optimizer.minimize(genocop.problems.g6())
    >>> print(res.success, round(res.fun, 1))
    True -6961.8
    """

    members: Sequence[Member]

    def __post_init__(self) -> None:
        if not (
            isinstance(self.members, Sequence)
            and self.members
            and all(isinstance(m, Member) for m in self.members)
        ):
            raise TypeError(f"members must be a non-empty sequence of Member, got {self.members!r}")
        object.__setattr__(self, "members", tuple(self.members))

    def start(self, run: Run, handler: HandlerState, population_size: int | None, /) -> EngineState:
        if handler.domain is not run.polytope:
            raise Refusal(
                "engine Portfolio needs a handler whose genes are points; give a decoder to a Member"
            )
        elapsed = clock_after(
            run.archive.inherited / (run.polytope.dimension + 2), [(m.share, m.delay) for m in self.members]
        )
        members = [replace(member, delay=max(member.delay - elapsed, 0.0)) for member in self.members]
        searches = [_Search(run, m, source, handler, population_size) for source, m in enumerate(members)]
        return _PortfolioState(run, handler, searches, population_size)


class _Search:
    """A member during a run, with the record of gains that sets its share."""

    def __init__(
        self, run: Run, member: Member, source: int, handler: HandlerState, size: int | None
    ) -> None:
        self.member, self.source = member, source
        self.handler = (
            another_state(handler) if member.handler is None else start_handler(member.handler, run)
        )
        self.engine = member.engine.start(run, self.handler, size)
        self.population: Population | None = None
        self.account = Account(run, member.share, member.delay, member.patience)
        self.turns = 0
        """The turns that have begun and not ended."""

    @property
    def due(self) -> float:
        """When its next turn may begin."""
        if self.turns and not (self.engine.steps_overlap and self.population is not None):
            return math.inf
        return self.account.due_after(self.turns)

    def take_turn(self) -> Population:
        if self.population is None:
            self.population = first_generation(self.engine)
        else:
            self.population = next_generation(self.engine, self.population)
        return self.population


class _PortfolioState(EngineState):
    takes_copies = has_long_steps = True

    def __init__(self, run: Run, handler: HandlerState, searches: list[_Search], size: int | None) -> None:
        super().__init__(run, handler, size or 0)
        self._searches = searches
        self._recent_gain, self._ended = 0.0, 0
        self.cycle_evaluations = _CYCLE * (run.polytope.dimension + 2)

    def fit_to_batch(self, count: int) -> None:
        for search in self._searches:
            search.engine.fit_to_batch(max(count // min(len(self._searches), _SHARERS), 1))

    def initialize(self) -> Population:
        # A population size that the user asked for shows from the first generation on.
        sized = [search for search in self._searches if search.engine.size == self.size]
        return self._generation(sized[0] if sized else None)

    def step(self, population: Population) -> Population:
        return self._generation(None)

    def fill_round(self, room: int) -> None:
        """Start turns in the order in which they are due, until the round is full."""
        jobs, empty = self.run.side_by_side, dict.fromkeys(self._searches, 0)
        assert jobs is not None
        # A turn may end without a call, as one does that finds nothing new to do.
        while ready := [search for search, count in empty.items() if count < _EMPTY_TURNS]:
            search = min(ready, key=lambda search: search.due)
            if (due := search.due) == math.inf or jobs.waiting(due) >= room:
                break
            turns = search.turns
            jobs.start(partial(self._turn, search), due)
            empty[search] += search.turns == turns

    def _generation(self, search: _Search | None) -> Population:
        jobs = self.run.side_by_side
        if jobs is None or jobs.is_in_job:
            self._turn(search or min(self._searches, key=lambda search: search.account.due))
        else:
            while not self._ended:
                jobs.advance()
        self._ended = 0
        return self._shown()

    def _turn(self, search: _Search) -> None:
        run, jobs = self.run, self.run.side_by_side
        used, lead = run.points_used if jobs is None else jobs.own_points, standing(run, run.best)
        search.turns += 1
        try:
            population = search.take_turn()
        finally:
            search.turns -= 1
        cost = (run.points_used if jobs is None else jobs.own_points) - used
        for other in self._searches:
            if other is not search:
                other.engine.observe(population, search.source)
        reached = standing(run, best_member(run, population))
        gain = search.account.settle(
            population, cost, lead, reached, self._recent_gain, search.engine.confidence
        )
        self._recent_gain = (gain or self._recent_gain) * 0.5 ** (
            cost / (_HALF_LIFE * (run.polytope.dimension + 2))
        )
        self._ended += 1

    def _shown(self) -> Population:
        """The first real population among the members, with the run's best point in place of its last."""
        populations = [search.population for search in self._searches if search.population is not None]
        shown = next((population for population in populations if len(population) > 2), populations[0])
        best = self.run.best
        if best is None or (shown.points == best.points).all(axis=1).any():
            return shown.with_genes(shown.points)
        return best.join(shown.with_genes(shown.points).take(slice(-1)))
