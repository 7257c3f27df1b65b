"""Search by models, for functions that are slow, rough or noisy."""

import math
from dataclasses import dataclass

import numpy as np

from .._base.display import brief
from .._base.population import Population
from .._base.refusal import Refusal
from .._base.types import FloatArray
from .._input.checks import check_count
from .._local.ranking import best_member, rank_key
from .._local.sizes import estimate_sizes, first_point
from .._models.calling import call
from .._models.coordinates import Coordinates
from .._models.exploration import APART, Explorer, design
from .._models.multistart import Multistart
from .._models.pool import MOST_MODELLED, Pool
from .._models.trust_region import FIRST_RADIUS, TrustRegion
from .._run.run import Run
from ..handlers.protocol import HandlerState
from .protocol import EngineState

# Counts are in units of n + 1 calls.
_DESIGN = 2
_CYCLE = 40
_PATIENCE = 2  # With no gain, after which a descent has stalled.
_CRAWL, _NOTABLE = 3, 1e-3  # It also gives way after so many that gain less than this share of the spread.
_LATER_RADIUS = 0.1
# The descent's share of the calls. The search for other basins gets the rest, and all once it has converged.
_WHILE_GAINING, _WHILE_STALLED = 0.75, 0.3
_ELSEWHERE = 0.5  # Of that rest, once the descent is spent, for descents from other points.
# Of the objective's size. The last digits wait for the end of the cycle, as a better basin may turn up.
_ROUGHLY, _PRECISELY, _ENDGAME = 1e-5, 1e-10, 0.85
_MOST_EMPTY = 5  # Steps in a row that lead only to known or forbidden points. Then it draws points.
_CLEARLY = 2.0  # Deviations of the noise.


@brief
@dataclass(frozen=True, kw_only=True)
class ModelSearch:
    """Search by Gaussian-process models, for functions that are slow, rough or noisy.

    It fits models of the objective, of each constraint and of where calls fail, and evaluates the points
    where they promise most. The models learn how smooth and how noisy each output is. The search needs few
    calls, and takes some milliseconds to choose each.

    Parameters
    ----------
    batch_size : int, default: 1
        The points in each generation, which workers can evaluate in parallel. At least 1.

    See Also
    --------
    genocop.engines.AutoPortfolio : Leads with it on simulations, small budgets and rough or noisy outputs.

    Notes
    -----
    The global steps maximize the expected improvement, as in Jones, Schonlau and Welch's method. Here they
    alternate with a descent in a trust region, which gets most of the calls while it gains. After that,
    further descents start in other basins and categories.

    Failed calls, and constraints that take only two values, are classified. The search follows the edge of
    where they fail, and keeps as far from it as lets about a fifth of its calls fail.

    The engine takes at most 100 free variables, and refuses a handler whose genes are not points.

    References
    ----------
    * D. R. Jones, M. Schonlau and W. J. Welch, "Efficient global optimization of expensive black-box
      functions", Journal of Global Optimization 13(4), 1998.

    Examples
    --------
    >>> import genocop
    >>> def cost(x):
    ...     return (x[0] - 1) ** 2 + 3 * (x[1] + 0.5) ** 2
    >>> engine = genocop.engines.ModelSearch()
    >>> res = genocop.minimize(cost, bounds=[(-2, 2)] * 2, engine=engine, maxfev=30, target=1e-3, rng=0)
    >>> print(res.x.round(1).tolist())
    [1.0, -0.5]
    """

    batch_size: int = 1

    def __post_init__(self) -> None:
        check_count("batch_size", self.batch_size)

    def start(self, run: Run, handler: HandlerState, population_size: int | None, /) -> EngineState:
        if handler.domain is not run.polytope:
            raise Refusal("engine ModelSearch needs a handler whose genes are points, unlike a decoder's")
        if (count := run.polytope.dimension) > MOST_MODELLED:
            raise Refusal(f"engine ModelSearch takes at most {MOST_MODELLED} free variables, got {count}")
        return _ModelState(run, handler, int(self.batch_size))


class _ModelState(EngineState):
    takes_copies = refines_itself = True

    def __init__(self, run: Run, handler: HandlerState, batch_size: int) -> None:
        super().__init__(run, handler, batch_size)
        self._batch = batch_size
        self._unit = run.polytope.dimension + 1
        self.cycle_evaluations = _CYCLE * self._unit
        self._pool = Pool(run)
        self._explorer = Explorer(run, self._pool)
        self._multistart = Multistart(run, self._pool)
        self._region: TrustRegion | None = None
        self._origin = b""
        """The best point when the descent began."""
        self._mark = np.inf
        """The descent's value at its last notable gain."""
        self._calls_since_mark = 0
        self._credit = self._spread = 0.0
        self._predicted_gains = [np.inf, np.inf]
        self._calls = self._empty_steps = 0
        self._has_repeated = run.noisy or run.scales.jitter.any()

    def fit_to_batch(self, count: int) -> None:
        self._batch = max(self._batch, count)

    def spare_points(self, count: int) -> FloatArray:
        if self._region is None:
            return design(self.run, self._pool.known.points, count, None)
        self._pool.refresh(self._region.centre.points[0])
        return self._explorer.propose(self._region.centre, count)

    def initialize(self) -> Population:
        run, pool = self.run, self._pool
        estimate_sizes(run, objective=True)
        first = first_point(run)
        pool.refresh()
        if (missing := _DESIGN * self._unit - pool.distinct) > 0:
            call(run, design(run, pool.known.points, max(missing, self._batch), run.x0))
        return run.best or first

    def step(self, population: Population) -> Population:
        run, pool = self.run, self._pool
        pool.refresh(None if self._region is None else self._region.centre.points[0])
        valued = pool.known.take(pool.known.objective < np.inf)
        calls = len(valued) + len(pool.failed)
        self._empty_steps = self._empty_steps + 1 if calls == self._calls else 0
        self._calls = calls
        if self._empty_steps >= _MOST_EMPTY:
            self._region = None
            return self._shown(self._draw(None))
        if len(valued) <= self._unit or self._is_blind(valued):
            return self._shown(self._draw(valued.points if 0 < len(valued) < len(pool.failed) else None))
        self._spread = self._spread or float(
            np.median(np.abs(valued.objective - np.median(valued.objective)))
        )
        best = best_member(run, valued)
        region = self._region = self._descent_for(best)
        share = self._share(region, best)
        count = self._batch
        if run.batch_size > 1 and count > 1 and share > 0:
            # Each round has a step of the descent, and global steps beside it.
            count, share = min(math.ceil(share * count), self._unit + 1), 1.0
            if count < self._batch:
                run.foresee(self._explorer.propose(region.centre if run.noisy else best, self._batch - count))
        self._credit += share
        if self._credit < 1:
            return self._shown(self._explore(region, best, is_spent=share < _WHILE_GAINING))
        self._credit -= 1
        return self._shown(self._descend(region, count))

    def _is_blind(self, valued: Population) -> bool:
        """Whether a constraint has only ever given one value, which fails. No model shows a way then."""
        is_constant = (valued.residuals == valued.residuals[0]).all(axis=0)
        return bool((is_constant & (valued.violations[0] > self.run.tolerance)).any())

    def _draw(self, successes: FloatArray | None) -> Population:
        """Where most calls fail, the next value is likeliest nearer to a success than any failure is."""
        run, failed = self.run, self._pool.failed
        known = np.vstack([self._pool.known.points, failed])
        if successes is None or len(successes) > self._unit:
            return call(run, design(run, known, self._batch, None))
        around = successes[run.rng.integers(len(successes))]
        nearest = float(np.abs(Coordinates(run, around).of(failed)).max(axis=1).min())
        return call(run, design(run, known, self._batch, around, max(nearest / 2, APART)))

    def _descend(self, region: TrustRegion, count: int) -> Population:
        if not self._has_repeated and region.idle > self._unit and region.noise > _ROUGHLY * self._spread:
            # The result's message tells the user if a repeat gives another value.
            self._has_repeated = True
            return self.run.evaluate(region.centre.points)
        new = region.advance(count)
        self._predicted_gains = [self._predicted_gains[1], region.predicted_gain + region.noise]
        self._calls_since_mark += len(new)
        if abs(region.value - self._mark) > _NOTABLE * self._spread:
            self._mark = region.value
            self._calls_since_mark = 0
        return new

    def _explore(self, region: TrustRegion, best: Population, is_spent: bool) -> Population:
        run = self.run
        may_leave = is_spent and (run.has_integers or not run.noisy) and run.rng.random() < _ELSEWHERE
        new = self._multistart.advance(best, self._batch) if may_leave else None
        return new or self._explorer.advance(region.centre if run.noisy else best, self._batch)

    def _shown(self, new: Population) -> Population:
        """Under noise a lucky draw must not pass for a gain."""
        return self.run.best or new if self.run.noisy else new

    def _descent_for(self, best: Population) -> TrustRegion:
        """The descent goes on unless another point is clearly better, or it cannot become feasible."""
        run, region, key = self.run, self._region, best.points.tobytes()
        radius, memory = FIRST_RADIUS, None
        if region is not None:
            is_own = (region.iterates == best.points).all(axis=1).any()
            is_better = best.objective[0] < region.value - _CLEARLY * region.noise
            is_lost = rank_key(run, region.centre)[0] > rank_key(run, best)[0] and self._has_stalled(region)
            is_lost = is_lost and (region.is_blocked or not run.noisy)
            if key == self._origin or is_own or not (is_better or is_lost):
                return region
            away = float(np.abs(Coordinates(run, best.points[0]).of(region.centre.points)).max())
            radius, memory = min(_LATER_RADIUS, max(region.radius, away)), region.memory
            self._multistart.visit(region.centre.points)
        self._origin = key
        self._predicted_gains = [np.inf, np.inf]
        return TrustRegion(run, self._pool, best, radius, memory=memory)

    def _has_stalled(self, region: TrustRegion) -> bool:
        return region.idle > _PATIENCE * self._unit + 4 * self._batch or region.has_collapsed

    def _share(self, region: TrustRegion, best: Population) -> float:
        run = self.run
        size, is_ending = min(self._spread, abs(region.value) or np.inf), run.progress > _ENDGAME
        enough = (_PRECISELY if is_ending else _ROUGHLY) * size
        is_realized = rank_key(run, best)[0] == 0 and best.objective[0] < region.value + 3 * enough
        if (is_realized and max(self._predicted_gains) < enough) or region.has_collapsed:
            return 0.0
        if is_ending:
            return 1.0
        is_slow = self._has_stalled(region) or self._calls_since_mark > _CRAWL * self._unit + 4 * self._batch
        return _WHILE_STALLED if is_slow and not run.noisy else _WHILE_GAINING
