"""GENOCOP's genetic algorithm on floating-point vectors."""

from collections.abc import Sequence
from dataclasses import dataclass

from .._base.display import brief
from .._base.population import Population
from .._input.checks import check_flag, check_number
from .._run.run import Run
from ..handlers.protocol import HandlerState
from ..operators import GENOCOP_OPERATORS, Operator
from ..operators.breeding import breed_with_makers
from ..operators.frequencies import SuccessRates
from ..operators.selection import draw_losers
from .protocol import EngineState


@brief
@dataclass(frozen=True, kw_only=True)
class FloatGA:
    """GENOCOP's genetic algorithm on vectors of floating-point numbers.

    Each generation draws parents by rank, and each mating applies one operator. The offspring replace members
    that are drawn the same way from the worst end. The best member always survives, and an offspring that
    repeats a member is dropped without being evaluated. The default `population_size` is 70.

    Parameters
    ----------
    operators : sequence of Operator, default: GENOCOP_OPERATORS
        The mutations and crossovers, from `genocop.operators` or your own. At least one must have a
        `frequency` above 0.
    pressure : float, default: 0.1
        The selection pressure ``q``, between 0 and 1. The chance that a member is drawn as a parent is
        proportional to ``q * (1 - q)**(rank - 1)``.
    turnover : float, default: 0.4
        The offspring of a generation as a share of the population, between 0 and 1. The default gives 28 of
        70.
    adaptive : bool, default: False
        Whether the operators' frequencies follow their success, starting from the given ones.

    See Also
    --------
    genocop.operators.Operator : What an operator must provide.
    genocop.engines.BinaryGA : The classical genetic algorithm on strings of bits.

    Notes
    -----
    The presets with `Repair` or `HomomorphousDecoder` run it with ``pressure=0.02``, and with ``frequency=4``
    for the heuristic crossover. So does the default method when it is given either handler and no engine.

    The GENOCOP II paper plans adaptive frequencies and gives no rule, so this one is ours. An offspring is a
    success if the handler ranks it ahead of the best member. Half of the offspring keep to the given
    frequencies. For the other half, each frequency is multiplied by that operator's recent rate of success.

    References
    ----------
    * Z. Michalewicz and C. Z. Janikow, "Genetic algorithms for numerical optimization", Statistics and
      Computing 1, 1991.
    * Z. Michalewicz, "Evolutionary computation techniques for nonlinear programming problems".

    Examples
    --------
    Add an operator to the default ones:

    >>> import genocop
    >>> from genocop import operators
    >>> engine = genocop.FloatGA(operators=[*operators.GENOCOP_OPERATORS, operators.SimplexCrossover()])
    >>> optimizer = genocop.EvolutionaryOptimizer(engine=engine, maxiter=60, polish=False, rng=0)
    >>> print(round(optimizer.minimize(genocop.problems.discontinuous()).fun, 2))
    -1.0
    """

    operators: Sequence[Operator] = GENOCOP_OPERATORS
    pressure: float = 0.1
    turnover: float = 0.4
    adaptive: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.operators, Sequence) or not all(
            isinstance(operator, Operator) and not isinstance(operator, type) for operator in self.operators
        ):
            raise TypeError(f"operators must be a sequence of Operator instances, got {self.operators!r}")
        if not any(operator.frequency > 0 for operator in self.operators):
            raise ValueError(f"operators must include one with a frequency above 0, got {self.operators!r}")
        object.__setattr__(self, "operators", tuple(self.operators))
        check_number("pressure", self.pressure, 0.0, 1.0, exclusive=True)
        check_number("turnover", self.turnover, 0.0, 1.0, exclusive=True)
        check_flag("adaptive", self.adaptive)

    def start(self, run: Run, handler: HandlerState, population_size: int | None, /) -> EngineState:
        return _FloatGAState(run, handler, population_size or 70, self)


class _FloatGAState(EngineState):
    takes_any_size = takes_copies = True

    def __init__(self, run: Run, handler: HandlerState, size: int, settings: FloatGA) -> None:
        super().__init__(run, handler, size)
        self._settings = settings
        self._rates = SuccessRates(len(settings.operators))

    def step(self, population: Population) -> Population:
        settings, handler, rng, size = self._settings, self.handler, self.run.rng, len(population)
        order = handler.order(population)
        frequencies = [operator.frequency for operator in settings.operators]
        genes, makers = breed_with_makers(
            population.genes[order],
            max(1, round(settings.turnover * size)),
            settings.operators,
            self._rates.adapt(frequencies) if settings.adaptive else frequencies,
            settings.pressure,
            handler.domain,
            rng,
            handler.progress,
        )
        if len(genes) >= size:
            kept = rng.permutation(len(genes))[: size - 1]
            genes, makers = genes[kept], makers[kept]
        if not len(genes):
            return population
        losers = order[draw_losers(size, len(genes), settings.pressure, rng)]
        offspring = handler.evaluate(genes)
        if settings.adaptive:
            places = handler.order(population.join(offspring)).argsort()
            self._rates.record(makers, places[size:] < places[:size].min())
        return population.put(losers, offspring)
