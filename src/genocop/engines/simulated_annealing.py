"""Simulated annealing, as the GENOCOP II paper outlines it."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from .._base.display import brief
from .._base.population import Population
from .._base.types import FloatArray
from .._input.checks import check_count, check_number
from .._run.run import Run
from .._space.sliding import slide
from ..handlers.protocol import HandlerState
from .bitstrings import Code, check_code
from .protocol import EngineState


@brief
@dataclass(frozen=True, kw_only=True)
class SimulatedAnnealing:
    """Simulated annealing on bit strings.

    A move flips one bit, and a score that is worse by d is accepted with probability ``exp(−d/T)``. Each
    member of the population is a chain of its own, and a generation is one temperature T.

    Parameters
    ----------
    chains : int, default: 4
        The number of chains, at least 1. A ``population_size`` replaces it.
    temperature : float, optional
        The first T, above 0, in the units of the handler's scores. By default it is the mean change of the
        score over the first generation's moves, during which no worse point is accepted.
    freezing : float, default: 1e-8
        The last T as a share of the first, in (0, 1). T falls geometrically over the run.
    moves : int, default: 20
        The moves that each chain tries at each temperature, at least 1.
    bits : int, default: 16
        The bits for each variable, from 1 to 48.
    coding : {'gray', 'plain'}, default: 'gray'
        Gray code, in which neighbouring values differ in one bit, or plain binary numbers.

    See Also
    --------
    genocop.handlers.AnnealingPenalty : A penalty with a temperature, which is a different method.

    Notes
    -----
    The loop follows the outline in the paper that introduces GENOCOP II, which has one chain and leaves the
    cooling schedule open. A point that violates a linear constraint is moved back inside.

    References
    ----------
    * S. Kirkpatrick, C. D. Gelatt and M. P. Vecchi, "Optimization by simulated annealing", Science 220, 1983.

    Examples
    --------
    >>> import genocop
    >>> engine = genocop.engines.SimulatedAnnealing(chains=10, moves=5)
    >>> optimizer = genocop.EvolutionaryOptimizer(engine=engine, maxfev=1000, rng=0)
    >>> res = optimizer.minimize(genocop.problems.g6())
    >>> print(res.success, round(res.fun, 1))
    True -6961.8
    """

    chains: int = 4
    temperature: float | None = None
    freezing: float = 1e-8
    moves: int = 20
    bits: int = 16
    coding: Literal["gray", "plain"] = "gray"

    def __post_init__(self) -> None:
        check_count("chains", self.chains)
        if self.temperature is not None:
            check_number("temperature", self.temperature, 0.0, exclusive=True)
        check_number("freezing", self.freezing, 0.0, 1.0, exclusive=True)
        check_count("moves", self.moves)
        check_code(self.bits, self.coding)

    def start(self, run: Run, handler: HandlerState, population_size: int | None, /) -> EngineState:
        return _AnnealingState(run, handler, population_size or int(self.chains), self)


def acceptance(rises: FloatArray, temperature: float) -> FloatArray:
    """Metropolis's chance of taking each move: 1 unless the score rises."""
    with np.errstate(all="ignore"):
        return np.where(rises <= 0, 1.0, np.exp(-rises / temperature))


class _AnnealingState(EngineState):
    takes_any_size = takes_copies = True

    def __init__(self, run: Run, handler: HandlerState, size: int, settings: SimulatedAnnealing) -> None:
        super().__init__(run, handler, size)
        self._settings = settings
        self._code = Code(int(settings.bits), settings.coding == "gray")
        self._first_temperature = settings.temperature or 0.0

    def step(self, population: Population) -> Population:
        temperature = self._first_temperature * self._settings.freezing**self.handler.progress
        changes = []
        for _ in range(int(self._settings.moves)):
            neighbours = self.handler.evaluate(self._neighbours(population.genes))
            rises = self._rises(population, neighbours)
            accepted = self.run.rng.random(len(rises)) < acceptance(rises, temperature)
            population = population.put(accepted, neighbours.take(accepted))
            changes.append(np.abs(rises[np.isfinite(rises)]))
        if not self._first_temperature and len(sizes := np.concatenate(changes)):
            self._first_temperature = float((sizes / len(sizes)).sum())
        return population

    def _neighbours(self, genes: FloatArray) -> FloatArray:
        domain = self.handler.domain
        strings = self._code.encode(genes, domain)
        strings[np.arange(len(genes)), self.run.rng.integers(strings.shape[1], size=len(genes))] ^= True
        return slide(domain, self._code.decode(strings, domain), genes)

    def _rises(self, current: Population, neighbours: Population) -> FloatArray:
        """Both are scored together, since a handler's scores may depend on the company."""
        everyone = neighbours.join(current)
        new, old = np.fmin(self.handler.rank(everyone), math.inf).reshape(2, -1)
        rises: FloatArray = new - old
        if (undefined := np.isnan(rises)).any():
            # Between two infinite scores the handler's order decides, and a tie lets the chain wander.
            new_place, old_place = self.handler.order(everyone).argsort().reshape(2, -1)
            rises[undefined] = np.where(new_place < old_place, -math.inf, math.inf)[undefined]
        return rises
