"""What the loop and the engines ask of a constraint handler."""

import copy
from typing import Protocol, runtime_checkable

import numpy as np

from .._base.display import readable
from .._base.population import Population
from .._base.types import FloatArray, IntArray
from .._local.seeds import Seeds
from .._run.run import Run
from .._space.polytope import Polytope

_MADE_BY, _TOLD = "_genocop_handler", "_genocop_is_told"


@readable
class HandlerState:
    """A constraint handler during one run. Subclass it, and override what differs.

    A handler turns an engine's genes into evaluated points, and ranks them. In this base class the genes are
    points of the run's polytope, ranked by their objective alone. Most handlers override only `rank`.

    Parameters
    ----------
    run : Run
        The run, through which every point is evaluated.

    Attributes
    ----------
    run : Run
        The run.
    stages : int
        The number of searches, one after another, that make up a cycle of this handler. It is 1 here.

    See Also
    --------
    genocop.ConstraintHandler : The settings, whose ``start`` makes the state.
    genocop.tools.check_handler : Checks a handler of your own.

    Examples
    --------
    A penalty whose weight doubles in each generation:

    >>> import genocop
    >>> class DoublingState(genocop.HandlerState):
    ...     def on_restart(self):
    ...         self.weight = 1.0
    ...
    ...     def rank(self, population):
    ...         return population.objective + self.weight * population.violations.sum(axis=1)
    ...
    ...     def advance(self, population):
    ...         self.weight = min(2 * self.weight, 1e9)
    ...         return population
    >>> class Doubling:
    ...     def start(self, run):
    ...         return DoublingState(run)
    >>> optimizer = genocop.EvolutionaryOptimizer(handler=Doubling(), maxfev=1000, rng=0)
    >>> print(round(optimizer.minimize(genocop.problems.g6()).fun, 1))
    -6961.8
    """

    stages = 1
    _has_seeded = False

    def __init__(self, run: Run) -> None:
        self.run = run

    @property
    def domain(self) -> Polytope:
        """The convex set that the genes live in. It may change between generations."""
        return self.run.polytope

    @property
    def progress(self) -> float:
        """The share of the current stage that has passed, t/T, from 0 to 1."""
        elapsed = self.run.progress * self.stages
        return elapsed - min(int(elapsed), self.stages - 1)

    def on_restart(self) -> None:
        """Forget what the last population has taught. It is called before each new one, the first too."""

    def initial_genes(self, count: int) -> FloatArray:
        """Draw the genes of a first generation: well spread, and led by ``x0`` if there is one.

        After a warm start or a checkpoint, the best earlier points lead the first population instead. An
        engine may call this at any time, so it must not change the ranking.

        Parameters
        ----------
        count : int
            The number of members.

        Returns
        -------
        ndarray of shape (count, domain.dimension)
            Genes inside `domain`, one member a row.
        """
        genes = self.domain.sample(count, self.run.rng)
        if self.run.x0 is not None and self.domain is self.run.polytope:
            genes[0] = self.run.x0
        if self.domain is self.run.polytope and len(seeds := self.take_seeds(count)):
            genes = np.vstack([seeds, genes])[:count]
        return genes

    def take_seeds(self, count: int) -> FloatArray:
        """Take good points from a warm start or a checkpoint, for your own `initial_genes`.

        Parameters
        ----------
        count : int
            The most points to take.

        Returns
        -------
        ndarray of shape (k, run.polytope.dimension)
            Up to `count` points. There are none after the first call, or in a run with no earlier points.
        """
        is_first = not self._has_seeded
        self._has_seeded = True
        if not (is_first and self.run.archive.inherited):
            return np.empty((0, self.run.polytope.dimension))
        return self.run.shared(Seeds).spread(count)

    def evaluate(self, genes: FloatArray) -> Population:
        """Turn genes into evaluated points.

        Parameters
        ----------
        genes : ndarray of shape (count, domain.dimension)
            Genes inside `domain`, one member a row.

        Returns
        -------
        Population
            One member for each row, with its raw objective and violations. A penalty belongs in `rank`.
        """
        return self.run.evaluate(genes)

    def rank(self, population: Population) -> FloatArray:
        """Score the members. The scores may change from one generation to the next.

        Parameters
        ----------
        population : Population
            The members to compare. Their arrays must not be changed.

        Returns
        -------
        ndarray of shape (len(population),)
            A score for each member, lower for better.
        """
        return population.objective

    def advance(self, population: Population) -> Population:
        """Update the handler after a generation.

        Only here may genes change their meaning. Each member returned must then have its new genes.

        Parameters
        ----------
        population : Population
            The generation that the engine has just bred.

        Returns
        -------
        Population
            The population to go on with, which may be the same one.
        """
        return population

    def hold_coordinates(self) -> None:
        """Keep the genes' meaning as steady as possible. An engine that learns a shape in them calls this."""

    def order(self, population: Population) -> IntArray:
        """Sort the members by `rank`, with NaN last and ties broken by the total violation.

        Parameters
        ----------
        population : Population
            The members to sort.

        Returns
        -------
        ndarray of int, of shape (len(population),)
            The members' indices, from best to worst.
        """
        scores = np.asarray(self.rank(population))
        if scores.shape != (len(population),):
            raise ValueError(f"rank must return {len(population)} scores, got shape {scores.shape}")
        return np.lexsort((population.violations.sum(axis=1), np.fmin(scores, np.inf)))


@readable
@runtime_checkable
class ConstraintHandler(Protocol):
    """The protocol of a way to handle nonlinear constraints.

    Any object with this `start` method can be passed as ``handler=``. It holds only settings, best in a
    frozen dataclass. Whatever changes during a run belongs in the state, since a portfolio calls `start`
    again for each member. Bounds and linear constraints hold under every handler.

    See Also
    --------
    genocop.HandlerState : The state for one run.
    genocop.Engine : The protocol of the part that breeds the genes.
    genocop.tools.check_handler : Checks a handler of your own.

    Examples
    --------
    >>> import dataclasses
    >>> import genocop
    >>> @dataclasses.dataclass(frozen=True)
    ... class ExactPenalty:
    ...     weight: float = 1e4
    ...
    ...     def start(self, run):
    ...         return PenaltyState(run, self.weight)
    >>> class PenaltyState(genocop.HandlerState):
    ...     def __init__(self, run, weight):
    ...         super().__init__(run)
    ...         self.weight = weight
    ...
    ...     def rank(self, population):
    ...         return population.objective + self.weight * population.violations.sum(axis=1)
    >>> isinstance(ExactPenalty(), genocop.ConstraintHandler)
    True
    >>> optimizer = genocop.EvolutionaryOptimizer(handler=ExactPenalty(), maxfev=1000, rng=0)
    >>> print(round(optimizer.minimize(genocop.problems.g6()).fun, 1))
    -6961.8
    """

    def start(self, run: Run, /) -> HandlerState:
        """Make the state for one run.

        Parameters
        ----------
        run : Run
            The run that is beginning.

        Returns
        -------
        HandlerState
            A new state.

        Raises
        ------
        Refusal
            If the problem does not suit the handler.
        """


def start_handler(handler: ConstraintHandler, run: Run) -> HandlerState:
    """A state that `another_state` can make more of."""
    state = handler.start(run)
    vars(state)[_MADE_BY] = handler
    return state


def announce_restart(state: HandlerState) -> None:
    state.on_restart()
    vars(state)[_TOLD] = True


def ensure_restart(state: HandlerState) -> None:
    """For an engine that starts again by calling its own `initialize`, which announces nothing."""
    if not vars(state).pop(_TOLD, False):
        state.on_restart()


def another_state(state: HandlerState) -> HandlerState:
    """A state from the same settings, which shares nothing with this one but the run."""
    run = state.run
    if (handler := vars(state).get(_MADE_BY)) is not None:
        return start_handler(handler, run)
    return copy.deepcopy(state, {id(kept): kept for kept in (run, run.rng, run.polytope, run.archive)})
