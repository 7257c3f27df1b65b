"""Several engines that share one budget, by what each is gaining."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from .._base.display import brief
from .._base.population import Population
from .._base.refusal import Refusal
from .._base.types import FloatArray
from .._input.checks import check_number, check_part
from .._local.jitter import measure_jitter
from .._local.ranking import best_member, rank_key
from .._run.findings import Opening
from .._run.run import Run
from ..handlers.protocol import ConstraintHandler, HandlerState, another_state, start_handler
from .composite_search import CompositeSearch
from .model_search import ModelSearch
from .protocol import Engine, EngineState
from .scheduler import Scheduler, Search
from .shares import Account, clock_after
from .turns import first_generation, next_generation

# In units of n + 2 evaluations.
_CYCLE = 250  # Enough for every member of "auto" to have had some turns.
_HALF_LIFE = 20  # Of the memory of a gain: about one local solve.
_STEPWISE = ModelSearch, CompositeSearch  # They model all that is known, and make about one call a turn.
_SHARERS = 4  # A member's population may fill this part of a round.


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
        return _PortfolioState(run, handler, members, population_size)


class _MemberSearch(Search):
    """A member during a run, with the record of gains that sets its share."""

    def __init__(self, portfolio: "_PortfolioState", member: Member, size: int | None) -> None:
        run = portfolio.run
        handler = (
            another_state(portfolio.handler) if member.handler is None else start_handler(member.handler, run)
        )
        self.engine = member.engine.start(run, handler, size)
        self.population: Population | None = None
        self._portfolio = portfolio
        self._delay = member.delay
        is_stepwise = isinstance(member.engine, _STEPWISE)
        self._account = Account(run, member.share, member.delay, member.patience, is_stepwise)

    @property
    def due(self) -> float:
        if self.running and not (self.engine.steps_overlap and self.population is not None):
            return math.inf
        leader = self._portfolio.leader
        if leader is not None and leader is not self and leader.clock < self._delay:
            return math.inf
        return self._account.due_after(self.running)

    @property
    def clock(self) -> float:
        return self._account.due_after(0)

    def take_turn(self) -> None:
        portfolio, run, jobs = self._portfolio, self._portfolio.run, self._portfolio.run.side_by_side
        used, lead = run.points_used if jobs is None else jobs.own_points, rank_key(run, run.best)
        if self.population is None:
            portfolio.admit(self)
            self.population = population = first_generation(self.engine)
        else:
            self.population = population = next_generation(self.engine, self.population)
        cost = (run.points_used if jobs is None else jobs.own_points) - used
        for other in portfolio.searches:
            if other is not self:
                other.engine.observe(population, portfolio.searches.index(self))
        reached = rank_key(run, best_member(run, population))
        gain = self._account.settle(
            population, cost, lead, reached, portfolio.recent_gain, self.engine.confidence
        )
        half_life = _HALF_LIFE * (run.polytope.dimension + 2)
        portfolio.recent_gain = (gain or portfolio.recent_gain) * 0.5 ** (cost / half_life)


class _PortfolioState(EngineState):
    takes_copies = has_long_steps = True

    def __init__(self, run: Run, handler: HandlerState, members: list[Member], size: int | None) -> None:
        super().__init__(run, handler, size or 0)
        self.cycle_evaluations = _CYCLE * (run.polytope.dimension + 2)
        self.recent_gain = 0.0
        self.searches = [_MemberSearch(self, member, size) for member in members]
        self._scheduler = Scheduler(run, self.searches)
        first = self.searches[0]
        self.leader = first if run.is_expensive and isinstance(members[0].engine, _STEPWISE) else None
        """It gets whole rounds and the end of the budget, and no other starts early to fill a round."""
        self.refines_itself = self.leader is not None
        if self.leader is not None and size is None:
            self.size = first.engine.size
        if isinstance(members[0].engine, CompositeSearch) and members[0].engine.cycle is not None:
            self.cycle_evaluations = members[0].engine.cycle * (run.polytope.dimension + 2)
        self._owes_jitter = self.leader is not None and not run.noisy

    def admit(self, search: _MemberSearch) -> None:
        """The leader learns the jitter for itself, so it is measured only when another member begins."""
        if self._owes_jitter and search is not self.leader:
            self._owes_jitter = False
            measure_jitter(self.run, Opening(self.run.best, has_sizes=True))

    def fit_to_batch(self, count: int) -> None:
        for search in self.searches:
            sharers = 1 if search is self.leader else min(len(self.searches), _SHARERS)
            search.engine.fit_to_batch(max(count // sharers, 1))

    def spare_points(self, count: int) -> FloatArray:
        return super().spare_points(count) if self.leader is None else self.leader.engine.spare_points(count)

    def initialize(self) -> Population:
        # A population size that the user asked for shows from the first generation on.
        self._scheduler.advance(next((own for own in self.searches if own.engine.size == self.size), None))
        return self._shown()

    def step(self, population: Population) -> Population:
        self._scheduler.advance()
        return self._shown()

    def fill_round(self, room: int) -> None:
        self._scheduler.fill_round(room)

    def _shown(self) -> Population:
        """The first real population among the members, with the run's best point in place of its last."""
        populations = [search.population for search in self.searches if search.population is not None]
        shown = next((population for population in populations if len(population) > 2), populations[0])
        best = self.run.best
        if best is None or (shown.points == best.points).all(axis=1).any():
            return shown.with_genes(shown.points)
        return best.join(shown.with_genes(shown.points).take(slice(-1)))
