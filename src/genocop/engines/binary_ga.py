"""The classical genetic algorithm on strings of bits."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from .._base.display import brief
from .._base.population import Population
from .._base.types import BoolArray, FloatArray, IntArray
from .._input.checks import check_choice, check_flag, check_number
from .._run.run import Run
from .._space.sliding import slide
from ..handlers.protocol import HandlerState
from ..operators.scaling import PowerScaling, rank_fitness, raw_fitness, sigma_fitness, span_of
from .bitstrings import Code, check_code, cross, invert
from .protocol import EngineState

_SCALINGS = {"sigma": sigma_fitness, "rank": rank_fitness, "none": raw_fitness}


@brief
@dataclass(frozen=True, kw_only=True)
class BinaryGA:
    """The classical genetic algorithm on bit strings.

    It has proportional selection by stochastic universal sampling, one-point crossover and bit flips.
    Offspring replace the whole population, which has 70 members by default. One that repeats its parent is
    not evaluated again, and one that violates a linear constraint is moved back inside.

    Parameters
    ----------
    bits : int, default: 25
        The bits for each variable, from 1 to 48.
    coding : {'gray', 'plain'}, default: 'gray'
        Gray code, in which neighbouring values differ in one bit, or plain binary numbers.
    scaling : {'sigma', 'rank', 'none'} or PowerScaling, default: 'sigma'
        How the handler's scores become fitness: ``'sigma'`` by their distance below the mean plus one
        standard deviation, ``'rank'`` by their order, and ``'none'`` by negating them, or by subtracting them
        from the worst if any is positive. A `PowerScaling` raises the last of these to a growing power.
    crossover_rate : float, default: 0.9
        The probability, in [0, 1], that a pair is crossed.
    mutation_rate : float, default: 0.005
        p(0), the probability in [0, 1] that a bit flips at the start.
    final_mutation_rate : float or None, default: 0.00005
        p(T), that probability at the end. ``None`` keeps the rate constant.
    decay : float, default: 4.0
        r in ``p(t) = p(0) − (p(0) − p(T))·(t/T)^r``, above 0.
    inversion_rate : float, default: 0.0
        The probability, in [0, 1], that a part of a string is reversed. The bits keep their meaning, so this
        changes only which of them a crossover keeps together.
    elitist : bool, default: False
        Whether the best member always survives.

    See Also
    --------
    genocop.engines.FloatGA : GENOCOP's genetic algorithm on floating-point genes.
    genocop.engines.PowerScaling : Michalewicz and Janikow's scaling of the fitness.

    Notes
    -----
    The defaults are Koziel and Michalewicz's. They say only that they scale the fitness, so sigma scaling is
    this library's choice, as is the sampling scheme. Michalewicz and Janikow name inversion without defining
    it, so its form here is a reading.

    References
    ----------
    * Z. Michalewicz and C. Z. Janikow, "Genetic algorithms for numerical optimization", Statistics and
      Computing 1, 1991, sections 2.3 and 4.
    * S. Koziel and Z. Michalewicz, "A Decoder-based Evolutionary Algorithm for Constrained Parameter
      Optimization Problems", section 3.

    Examples
    --------
    >>> import genocop
    >>> engine = genocop.engines.BinaryGA(bits=16, elitist=True)
    >>> optimizer = genocop.EvolutionaryOptimizer(engine=engine, maxfev=1000, rng=0)
    >>> res = optimizer.minimize(genocop.problems.g6())
    >>> print(res.success, round(res.fun, 1))
    True -6961.8
    """

    bits: int = 25
    coding: Literal["gray", "plain"] = "gray"
    scaling: Literal["sigma", "rank", "none"] | PowerScaling = "sigma"
    crossover_rate: float = 0.9
    mutation_rate: float = 0.005
    final_mutation_rate: float | None = 0.00005
    decay: float = 4.0
    inversion_rate: float = 0.0
    elitist: bool = False

    def __post_init__(self) -> None:
        check_code(self.bits, self.coding)
        if not isinstance(self.scaling, str | PowerScaling):
            raise TypeError(f"scaling must be a name or a PowerScaling instance, got {self.scaling!r}")
        if isinstance(self.scaling, str):
            check_choice("scaling", self.scaling, _SCALINGS)
        for name in ("crossover_rate", "mutation_rate", "inversion_rate"):
            check_number(name, getattr(self, name), 0.0, 1.0)
        if self.final_mutation_rate is not None:
            check_number("final_mutation_rate", self.final_mutation_rate, 0.0, 1.0)
        check_number("decay", self.decay, 0.0, exclusive=True)
        check_flag("elitist", self.elitist)

    def start(self, run: Run, handler: HandlerState, population_size: int | None, /) -> EngineState:
        return _BinaryState(run, handler, population_size or 70, self)


def mutation_rate_at(settings: BinaryGA, progress: float) -> float:
    """The decoder paper's footnote 5."""
    first, last = settings.mutation_rate, settings.final_mutation_rate
    return first if last is None else float(first - (first - last) * progress**settings.decay)


def draw_in_proportion(fitness: FloatArray, rng: np.random.Generator) -> IntArray:
    """Stochastic universal sampling: each member gets its expected number of copies, rounded up or down."""
    size, edges = len(fitness), np.cumsum(fitness)
    pointers = (np.arange(size) + 1 - rng.random()) / size * edges[-1]
    return rng.permutation(np.searchsorted(edges, pointers))


class _BinaryState(EngineState):
    """The strings are read from the genes each generation, since the handler may have changed those."""

    takes_any_size = takes_copies = True

    def __init__(self, run: Run, handler: HandlerState, size: int, settings: BinaryGA) -> None:
        super().__init__(run, handler, size)
        self._settings = settings
        self._code = Code(int(settings.bits), settings.coding == "gray")
        self._positions: IntArray = np.tile(np.arange(handler.domain.dimension * self._code.bits), (size, 1))
        """Where each bit stands in each member's string."""
        self._span = 0.0

    def initialize(self) -> Population:
        population, handler, scaling = super().initialize(), self.handler, self._settings.scaling
        if isinstance(scaling, PowerScaling):
            sample = population
            if (missing := int(scaling.samples) - self.size) > 0:
                sample = sample.join(handler.evaluate(handler.domain.sample(missing, self.run.rng)))
            scores = handler.rank(sample)
            self._span = span_of(raw_fitness(scores[np.isfinite(scores)]))
        return population

    def step(self, population: Population) -> Population:
        handler, domain, code = self.handler, self.handler.domain, self._code
        chosen = draw_in_proportion(self._fitness(population), self.run.rng)
        offspring, positions = population.take(chosen), self._positions[chosen % len(self._positions)]
        parents = code.encode(offspring.genes, domain)
        strings = self._vary(parents, positions)
        changed = (strings != parents).any(axis=1)
        if self._settings.elitist:
            best = handler.order(population)[:1]
            offspring, changed[-1] = offspring.take(slice(-1)).join(population.take(best)), False
            positions[-1] = self._positions[best[0] % len(self._positions)]
        self._positions = positions
        if not changed.any():
            return offspring
        genes = slide(domain, code.decode(strings[changed], domain), offspring.genes[changed])
        return offspring.put(changed, handler.evaluate(genes))

    def _fitness(self, population: Population) -> FloatArray:
        scaling, scores = self._settings.scaling, self.handler.rank(population)
        finite, fitness = np.isfinite(scores), np.zeros(len(scores))
        if not finite.any() or (scores == -np.inf).any():
            # There are no proportions, but the handler's order still tells the violations apart.
            return rank_fitness(self.handler.order(population).argsort().astype(np.float64))
        if isinstance(scaling, PowerScaling):
            exponent = scaling.exponent(self._span, self.handler.progress)
            fitness[finite] = raw_fitness(scores[finite]) ** exponent
        else:
            fitness[finite] = _SCALINGS[scaling](scores[finite])
        return fitness if fitness.any() else finite.astype(np.float64)

    def _vary(self, parents: BoolArray, positions: IntArray) -> BoolArray:
        """Cross and mutate the strings, and invert their `positions` in place."""
        settings, rng, (size, length) = self._settings, self.run.rng, parents.shape
        is_crossed = rng.random(size // 2) < settings.crossover_rate
        cuts = np.where(is_crossed, rng.integers(1, max(length, 2), size // 2), length)
        strings = cross(parents, positions, cuts)
        # As if each bit were drawn for, at the cost of the few that flip.
        flips = rng.binomial(strings.size, mutation_rate_at(settings, self.handler.progress))
        strings.flat[rng.choice(strings.size, flips, replace=False)] ^= True
        if len(rows := np.flatnonzero(rng.random(size) < settings.inversion_rate)):
            positions[rows] = invert(positions[rows], rng.integers(length, size=(len(rows), 2)))
        return strings
