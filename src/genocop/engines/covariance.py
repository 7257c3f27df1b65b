"""CMA-ES in a polytope, with restarts."""

import math
from dataclasses import dataclass

import numpy as np

from .._base.display import brief
from .._base.population import Population
from .._base.refusal import Refusal
from .._base.types import FloatArray
from .._input.checks import check_number
from .._local.seeds import Seeds
from .._run.run import Run
from .._space.sliding import slide
from ..handlers.protocol import HandlerState
from .gaussian import Gaussian
from .protocol import EngineState
from .restarts import grown

_RIDGE = 300  # The elongation from which a distribution is taken to lie along a ridge.
_INFLATIONS = 5  # Each gains digits along a ridge, and a few reach its optimum.
_DIED_OUT, _INFLATED = 1e-7, 0.01  # The largest deviation before and after, as a share of the first scale.
_FACET_PENALTY = 0.3  # Of the scores' spread: the mean stays near a facet, but may pass it a little.
_INSET = 0.05  # Samples slide from this far inside the mean, since a slide from a facet has no room.
_SAMPLE = 24  # Points, not evaluated, whose spread gives the first scale.
_UNIFORM_DEVIATION = 0.29
_FLAT_GENERATIONS = 5
_RUNAWAY = 10  # A deviation of so many first scales means that the search has diverged.
_CLOSING, _OPENING = 0.7, 2.0  # Between these ratios, the gaps between values are standing still.
_FITTED = 6  # Earlier runs' points for each variable, from which a first covariance is estimated.


@brief
@dataclass(frozen=True, kw_only=True)
class CovarianceAdaptation:
    """The covariance matrix adaptation evolution strategy (CMA-ES), with restarts.

    It samples a normal distribution whose covariance learns the shape of the function, which suits rotated,
    ill-conditioned and non-smooth problems. A search that has converged starts again with a larger
    population.

    Parameters
    ----------
    step : float, default: 0.25
        The first standard deviation, as a share in (0, 1) of each variable's range.
    growth : float, default: 2.0
        The factor on the population size at each restart, from 1 to 100. Growth ends at 2,000 members. A
        ``population_size``, which must be at least 4, fixes the size instead.

    See Also
    --------
    genocop.handlers.AugmentedLagrangian : The handler that suits it best.
    genocop.engines.EvolutionStrategy : The classical strategy, with no covariance.

    Notes
    -----
    The updates are those of Hansen's tutorial, with negative weights. These things differ from its 2016
    version:

    * For n variables the first population has ``6 + 4.5·ln(n + 1)`` members, rounded down, in place of
      ``4 + 3·ln(n)``.
    * The step size's path is a little shorter, the rank-μ update a little faster, and the step size grows by
      at most a factor of e in a generation.
    * A sample that violates a bound or a linear constraint is evaluated at a nearby point inside, and
      penalized for the distance.
    * On a sharp ridge, a distribution that has collapsed is widened again with its shape kept.
    * The tests for a restart are this library's.

    References
    ----------
    * N. Hansen, "The CMA Evolution Strategy: A Tutorial", arXiv:1604.00772, 2016.
    * A. Auger and N. Hansen, "A restart CMA evolution strategy with increasing population size", IEEE
      Congress on Evolutionary Computation, 2005.

    Examples
    --------
    A narrow, diagonal valley with a kink along its floor:

    >>> import genocop
    >>> def cost(x):
    ...     return 100 * abs(x[0] - x[1]) + (x[0] + x[1] - 2) ** 2
    >>> engine = genocop.engines.CovarianceAdaptation()
    >>> res = genocop.minimize(cost, bounds=[(-5, 5)] * 2, engine=engine, maxfev=1200, rng=0)
    >>> print(res.x.round(2).tolist())
    [1.0, 1.0]
    """

    step: float = 0.25
    growth: float = 2.0

    def __post_init__(self) -> None:
        check_number("step", self.step, 0.0, 1.0, exclusive=True)
        check_number("growth", self.growth, 1.0, 100.0)

    def start(self, run: Run, handler: HandlerState, population_size: int | None, /) -> EngineState:
        if population_size is not None and population_size < 4:
            raise Refusal(f"population_size must be at least 4 for CMA-ES, got {population_size}")
        # Half as many again as the usual default: fewer stall on ridges.
        size = population_size or int(6 + 4.5 * math.log(handler.domain.dimension + 1))
        return _CovarianceState(run, handler, size, self, grows=population_size is None)


class _CovarianceState(EngineState):
    takes_any_size = True

    def __init__(
        self, run: Run, handler: HandlerState, size: int, settings: CovarianceAdaptation, grows: bool
    ) -> None:
        super().__init__(run, handler, size)
        self._settings = settings
        self._growth = settings.growth if grows else 1.0
        self._has_started = False
        handler.hold_coordinates()
        self.cycle_evaluations = 500 * (handler.domain.dimension + 2)

    def initialize(self) -> Population:
        genes = self.first_genes(_SAMPLE)
        domain = self.handler.domain
        if domain.window is not None and domain.window.contains(genes[0]):
            genes[1:] = domain.window.sample(len(genes) - 1, self.run.rng)
        # A sample shows how much of its box the polytope fills.
        spread = (
            genes.std(axis=0) / _UNIFORM_DEVIATION if len(domain.limits) or domain.window else domain.span
        )
        self._scale = np.maximum(spread, 1e-6 * domain.span)
        self._origin = genes[0] if self.run.x0 is not None else (genes[0] + domain.centre) / 2
        self._gaussian = Gaussian(domain.dimension, self.size, self._settings.step)
        self._learn_from_inheritance()
        self._flat = 0
        self._inflations = _INFLATIONS
        self._value = math.inf
        self._recent: list[float] = []
        return self._generation()

    def _learn_from_inheritance(self) -> None:
        """The best points of an earlier run fill a level set, whose shape is what a search would learn."""
        run = self.run
        is_first = not self._has_started
        self._has_started = True
        if is_first and run.archive.inherited and self.handler.domain is run.polytope:
            count = _FITTED * (run.polytope.dimension + 1)
            points = run.shared(Seeds).pool.points[:count]
            if len(points) == count and np.ptp(points, axis=0).any():
                self._gaussian.fit((points - self._origin) / self._scale)

    def step(self, population: Population) -> Population:
        gaussian, ended = self._gaussian, self._has_converged()
        if (ended or gaussian.deviations.max() < _DIED_OUT) and self._inflations:
            value = self._value
            self._value = float(np.median(population.objective))
            # On a sharp ridge the steps die out before the optimum. The shape has been learnt by then.
            if self._value < value - 1e-9 * self.run.scales.objective and gaussian.elongation > _RIDGE:
                gaussian.inflate(_INFLATED)
                self._inflations = self._inflations - 1
                self._flat = 0
                self._recent = []
                return self._generation()
            self._inflations = 0
        if ended:
            self.size = grown(self.size, self._growth)
            return self.restart()
        return self._generation()

    def _generation(self) -> Population:
        handler, gaussian, domain = self.handler, self._gaussian, self.handler.domain
        wanted = self._origin + self._scale * gaussian.sample(self.run.rng)
        mean = domain.pull_inside((self._origin + self._scale * gaussian.mean)[None])
        anchors = np.broadcast_to(
            mean + _INSET * min(gaussian.sigma, 1.0) * (domain.centre - mean), wanted.shape
        )
        population = handler.evaluate(slide(domain, wanted, anchors))
        scores = np.fmin(handler.rank(population), np.inf)
        ranked = np.sort(scores[scores < np.inf])
        spread = float(ranked[3 * len(ranked) // 4] - ranked[len(ranked) // 4]) if len(ranked) else 0.0
        outside: FloatArray = (((wanted - population.genes) / (self._scale * gaussian.deviations)) ** 2).sum(
            axis=1
        )
        penalties = outside * spread * _FACET_PENALTY / math.sqrt(domain.dimension)
        gaussian.update(np.lexsort((outside, population.violations.sum(axis=1), scores + penalties)))
        self._flat = self._flat + 1 if len(ranked) and spread <= 1e-15 * abs(ranked[0]) else 0
        self._recent.append(float(np.median(np.abs(np.diff(np.sort(population.objective))))))
        return population

    def _has_converged(self) -> bool:
        gaussian, dimension = self._gaussian, len(self._scale)
        if self._flat > _FLAT_GENERATIONS or gaussian.is_degenerate or gaussian.deviations.max() > _RUNAWAY:
            return True
        # The gaps between the values shrink as long as the search closes in on something.
        window = 30 + 100 * dimension // self.size
        if len(self._recent) < 2 * window:
            return False
        earlier, later = np.median(self._recent[:window]), np.median(self._recent[window:])
        del self._recent[:window]
        return not (later < _CLOSING * earlier or later > _OPENING * earlier)
