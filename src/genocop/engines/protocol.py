"""What the loop asks of an engine."""

from abc import ABC, abstractmethod
from typing import Protocol, runtime_checkable

from .._base.display import readable
from .._base.population import Population
from .._base.types import FloatArray
from .._local.spare import spare_points
from .._run.run import Run
from ..handlers.protocol import HandlerState, announce_restart, ensure_restart


@readable
class EngineState(ABC):
    """An engine during one run. Subclass it, write `step`, and override whatever else differs.

    An engine breeds genes in ``handler.domain``, has the handler evaluate them, and selects by
    ``handler.order``. It then works with every handler. The flags below are all false unless a subclass sets
    them.

    Parameters
    ----------
    run : Run
        The run. Draw random numbers only from its ``rng``.
    handler : HandlerState
        The state of the constraint handler.
    size : int
        The number of members in the population.

    Attributes
    ----------
    run : Run
        The run.
    handler : HandlerState
        The state of the constraint handler.
    size : int
        The number of members in the population.
    cycle_evaluations : int or None
        For an engine that restarts by itself, the evaluations that make a cycle when there is no budget. With
        the default, ``None``, a cycle is a number of generations, and `initialize` may be called for each.
    takes_copies : bool
        Whether it can move a population whose members are all one point, as GENOCOP II hands out at each
        stage. If not, all but the first are replaced by spread points before it sees them.
    refines_itself : bool
        Whether it finds the last digits by itself, so that no part of a budget is kept for the polish.
    has_long_steps : bool
        Whether a step can be a whole solve. The callback and the history then get each new best point.
    steps_overlap : bool
        Whether `step` may be called again while an earlier call waits for its points, as for independent
        starts. A `Portfolio` fills large rounds that way.
    finds_fronts : bool
        Whether it searches by all of ``run.objectives``. `pareto` refuses an engine that does not.
    takes_any_size : bool
        Whether `fit_to_batch` may raise `size`.

    See Also
    --------
    genocop.Engine : The settings, whose ``start`` makes the state.
    genocop.tools.check_engine : Checks an engine of your own.

    Examples
    --------
    Keep the best of parents and offspring, with mutations that shrink over the run.

    >>> import genocop
    >>> class PlusState(genocop.EngineState):
    ...     def step(self, population):
    ...         handler, genes = self.handler, population.genes
    ...         scale = 0.2 * (1 - handler.progress) ** 2 * handler.domain.span
    ...         steps = scale * self.run.rng.standard_normal(genes.shape)
    ...         everyone = population.join(handler.evaluate(handler.domain.move(genes, steps)))
    ...         return everyone.take(handler.order(everyone)[: self.size])
    >>> class PlusStrategy:
    ...     def start(self, run, handler, population_size):
    ...         return PlusState(run, handler, population_size or 20)
    >>> optimizer = genocop.EvolutionaryOptimizer(engine=PlusStrategy(), maxfev=1000, rng=0)
    >>> print(round(optimizer.minimize(genocop.problems.g6()).fun, 1))
    -6961.8
    """

    cycle_evaluations: int | None = None
    takes_copies = False
    refines_itself = False
    has_long_steps = False
    steps_overlap = False
    finds_fronts = False
    takes_any_size = False

    def __init__(self, run: Run, handler: HandlerState, size: int) -> None:
        self.run = run
        self.handler = handler
        self.size = size

    @property
    def confidence(self) -> float:
        """A factor on its share of a `Portfolio`, for an engine that can tell how a function suits it."""
        return 1.0

    def fit_to_batch(self, count: int) -> None:
        """Adapt to the number of points that can be evaluated at once.

        It is called before the first generation of a run with a ``batch_size`` and no ``population_size``. By
        default it rounds `size` up to a multiple of `count`, if `takes_any_size` is set.

        Parameters
        ----------
        count : int
            The points that this engine can have evaluated at once.
        """
        if self.takes_any_size:
            self.size = count * -(-self.size // count)

    def fill_round(self, room: int) -> None:  # noqa: B027
        """Start searches in ``run.side_by_side`` before a round is evaluated. By default it starts none.

        Parameters
        ----------
        room : int
            The number of points that the round has room for.
        """

    def spare_points(self, count: int) -> FloatArray:
        """Propose points for workers that would otherwise be idle, with ``batch_size="workers"``.

        Parameters
        ----------
        count : int
            The number of points wanted.

        Returns
        -------
        ndarray of shape (count, run.polytope.dimension)
            Points of the run's polytope, by default mostly near the best one. They go to the archive, and not
            to the population.
        """
        return spare_points(self.run, count)

    def initialize(self) -> Population:
        """Make the first generation.

        Returns
        -------
        Population
            The evaluated members, by default those of ``first_genes(size)``.
        """
        return self.handler.evaluate(self.first_genes(self.size))

    def first_genes(self, count: int) -> FloatArray:
        """Draw the genes of a new population, for your own `initialize`.

        Parameters
        ----------
        count : int
            The number of members.

        Returns
        -------
        ndarray of shape (count, handler.domain.dimension)
            The handler's initial genes. If they are all one point and `takes_copies` is false, all but the
            first are replaced by spread ones.
        """
        ensure_restart(self.handler)
        genes = self.handler.initial_genes(count)
        if not self.takes_copies and (genes == genes[0]).all():
            genes[1:] = self.handler.domain.sample(count - 1, self.run.rng)
        return genes

    def restart(self) -> Population:
        """Tell the handler of a restart, and start again. A `step` that is stuck returns the result.

        Returns
        -------
        Population
            A new first generation.
        """
        announce_restart(self.handler)
        return self.initialize()

    @abstractmethod
    def step(self, population: Population) -> Population:
        """Breed genes in the handler's domain, have the handler evaluate them, and select.

        Parameters
        ----------
        population : Population
            The current generation. The handler may have changed it since the last step.

        Returns
        -------
        Population
            The next generation.
        """

    def on_recode(self, population: Population) -> None:  # noqa: B027
        """Drop any stored genes, because the handler has changed what genes mean.

        Parameters
        ----------
        population : Population
            The current generation, with its new genes.
        """

    def observe(self, population: Population, source: int) -> None:  # noqa: B027
        """See the latest generation of another member of a `Portfolio`.

        Parameters
        ----------
        population : Population
            That generation. Read its ``points``, since the genes belong to that member's handler.
        source : int
            That member's index in the portfolio.
        """


@readable
@runtime_checkable
class Engine(Protocol):
    """The protocol of a search method, which breeds the genes that a handler evaluates and ranks.

    Any object with this `start` method can be passed as ``engine=``. It holds only settings, best in a frozen
    dataclass. Whatever changes during a run belongs in the state.

    See Also
    --------
    genocop.EngineState : The state for one run.
    genocop.ConstraintHandler : The protocol of the part that evaluates and ranks.
    genocop.tools.check_engine : Checks an engine of your own.

    Examples
    --------
    Random search, as a baseline. The polish then refines its best point.

    >>> import genocop
    >>> class RandomState(genocop.EngineState):
    ...     def step(self, population):
    ...         genes = self.handler.domain.sample(self.size, self.run.rng)
    ...         everyone = population.join(self.handler.evaluate(genes))
    ...         return everyone.take(self.handler.order(everyone)[: self.size])
    >>> class RandomSearch:
    ...     def start(self, run, handler, population_size):
    ...         return RandomState(run, handler, population_size or 50)
    >>> isinstance(RandomSearch(), genocop.Engine)
    True
    >>> optimizer = genocop.EvolutionaryOptimizer(engine=RandomSearch(), maxfev=1000, rng=0)
    >>> print(round(optimizer.minimize(genocop.problems.g4()).fun, 1))
    -30665.5
    """

    def start(self, run: Run, handler: HandlerState, population_size: int | None, /) -> EngineState:
        """Make the state for one run.

        Parameters
        ----------
        run : Run
            The run that is beginning.
        handler : HandlerState
            The state of the constraint handler.
        population_size : int or None
            The size that the user asked for, or ``None`` to leave it to the engine.

        Returns
        -------
        EngineState
            A new state.

        Raises
        ------
        Refusal
            If the problem, the handler or the population size does not suit the engine.
        """
