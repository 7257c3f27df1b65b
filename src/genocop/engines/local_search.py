"""Repeated local solves as an engine."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from .._base.display import brief
from .._base.population import Population
from .._base.refusal import Refusal
from .._input.checks import check_choice
from .._local.bundle import cut_afresh
from .._local.hops import Hopper
from .._local.iterates import last_iterates
from .._local.opening import evaluate_start
from .._local.sizes import estimate_sizes, first_point, random_start
from .._local.solve import filter_down, solve, solve_at_jumps
from .._local.surrogate import Surrogate
from .._run.findings import findings
from .._run.run import Run
from ..handlers.protocol import HandlerState
from .protocol import EngineState

_CYCLE = 200  # Gradients, or about ten solves.
_FLAT_LOSS = 0.85  # Not all of the share, since wide differences still see a staircase's trend.
_NEARBY = 0.1  # Of `Scales.strides`. The first step from an earlier run's best point, to stay in its basin.
_SEARCHED = 10  # Calls for each variable. After so many, another search has found a better start.
_AROUND_X0 = 0.5  # Of the variables' sizes: far enough for another basin, and mostly on the same side of 0.
_NEWS = 1e-6  # Of the objective's size. A smaller gain is the same optimum, with the same non-smoothness.
# Implicit filtering starts from a difference step between 0.009 and 0.3 spans, more often a wide one, since
# the ripples' wavelength is unknown.
_WIDEST, _NARROWING = 0.3, 0.03


@brief
@dataclass(frozen=True, kw_only=True)
class LocalSearch:
    """Repeated local solves by sequential quadratic programming (SQP).

    Each generation is one solve. The solver meets the constraints by its own means, so the handler's ranking
    plays no part. It is the cheapest search on smooth functions.

    Parameters
    ----------
    origin : {'random', 'best', 'hop', 'model'}, default: 'random'
        Where a solve starts.

        * ``'random'``: at ``x0`` or near the centre, and then at random points, half of them near ``x0`` if
          it is given.
        * ``'best'``: at the run's best point. It tries cutting planes at kinks, looks for discontinuities
          along the axes, and takes finite differences that start wide and so smooth over ripples.
        * ``'hop'``: after a basin-hopping step, which scans an edge through the best point or swaps two
          variables.
        * ``'model'``: at the minimum of quadratic models, which are fitted to samples and to other members'
          points.

    See Also
    --------
    genocop.engines.Portfolio : Runs local solves beside global searches.

    Notes
    -----
    The Hessian has Powell's damped BFGS update. The solver also rescales the variables as it goes, and
    relaxes linearized constraints that conflict. Unlike Wales and Doye's, the basin-hopping steps always
    start from the best point.

    The engine refuses a handler whose genes are not points.

    References
    ----------
    * M. J. D. Powell, "A fast algorithm for nonlinearly constrained optimization calculations", Lecture Notes
      in Mathematics 630, Springer, 1978.
    * D. J. Wales and J. P. K. Doye, "Global optimization by basin-hopping and the lowest energy structures of
      Lennard-Jones clusters containing up to 110 atoms", Journal of Physical Chemistry A 101, 1997.

    Examples
    --------
    >>> import genocop
    >>> engine = genocop.engines.LocalSearch()
    >>> optimizer = genocop.EvolutionaryOptimizer(engine=engine, maxiter=2, rng=0)
    >>> res = optimizer.minimize(genocop.problems.g9())
    >>> print(res.success, round(res.fun, 2))
    True 680.63
    """

    origin: Literal["random", "best", "hop", "model"] = "random"

    def __post_init__(self) -> None:
        check_choice("origin", self.origin, _STATES)

    def start(self, run: Run, handler: HandlerState, population_size: int | None, /) -> EngineState:
        if handler.domain is not run.polytope:
            raise Refusal("engine LocalSearch needs a handler whose genes are points, unlike a decoder's")
        return _STATES[self.origin](run, handler)


class _Restarts(EngineState):
    has_long_steps = steps_overlap = True

    def __init__(self, run: Run, handler: HandlerState) -> None:
        super().__init__(run, handler, 1)
        self.cycle_evaluations = _CYCLE * (run.polytope.dimension + 2)
        self._solves = 0

    @property
    def confidence(self) -> float:
        """Gradients that come out as zero lead nowhere."""
        return 1 - _FLAT_LOSS * findings(self.run).flat_share

    def initialize(self) -> Population:
        estimate_sizes(self.run, objective=True)
        return first_point(self.run)

    def step(self, population: Population) -> Population:
        run = self.run
        self._solves += 1
        has_followed = run.is_expensive and run.archive.total > _SEARCHED * (run.polytope.dimension + 1)
        if self._solves == 1 and (run.archive.inherited or has_followed):
            if run.archive.inherited and (iterates := last_iterates(run)) is not None:
                return solve(run, iterates.end, iterates=iterates.steps)
            if (best := run.best) is not None:
                return solve(run, best, radius=_NEARBY)
        if run.x0 is not None and self._solves % 2 == 0:
            # Good minima tend to lie near a user's start, and far from most of a wide box.
            moves = _AROUND_X0 * run.scales.variables(run.x0) * run.rng.standard_normal(len(run.x0))
            return solve(run, evaluate_start(run, run.x0 + moves))
        if self._solves > 1 and run.polytope.decades is None:
            return solve(run, evaluate_start(run, run.polytope.sample(1, run.rng)[0]))
        return solve(run, population if self._solves == 1 else random_start(run))


class _Follower(_Restarts):
    def initialize(self) -> Population:
        return self.run.best or super().initialize()


class _FromBest(_Follower):
    def __init__(self, run: Run, handler: HandlerState) -> None:
        super().__init__(run, handler)
        self._checked = np.inf

    def step(self, population: Population) -> Population:
        run = self.run
        best = run.best or population
        if best.objective[0] < self._checked - _NEWS * run.scales.objective:
            self._checked = best.objective[0]
            end = cut_afresh(run, best) or solve_at_jumps(run, best)
            # The check for discontinuities may itself move the best point a little, which needs no recheck.
            self._checked = min(best.objective[0], (run.best or end).objective[0])
            return end
        return filter_down(run, best, _WIDEST * _NARROWING ** run.rng.random() ** 2)


class _Hops(_Follower):
    def __init__(self, run: Run, handler: HandlerState) -> None:
        super().__init__(run, handler)
        self._hopper = Hopper(run)

    def step(self, population: Population) -> Population:
        return self._hopper.hop(self.run.best or population)


class _FromModel(_Follower):
    steps_overlap = False

    def __init__(self, run: Run, handler: HandlerState) -> None:
        super().__init__(run, handler)
        self._surrogate = Surrogate(run)

    @property
    def confidence(self) -> float:
        return 1.0

    def step(self, population: Population) -> Population:
        return self._surrogate.attempt(self.run.best or population)


_STATES = {"random": _Restarts, "best": _FromBest, "hop": _Hops, "model": _FromModel}
