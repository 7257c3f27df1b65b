"""Selecting the best point of a noisy run, and estimating its values without selection bias."""

import numpy as np

from .._base.population import Population
from .._base.violations import violations
from .._local.differences import outputs
from .._local.ranking import best_member
from .._run.run import Run
from .pool import MOST_MODELLED, Pool
from .regression import Memory
from .repeats import LEAST_REPEATS, SAFETY, Estimate, Replications
from .trust_region import TrustRegion

_FITS = 2  # The first fit finds the best neighbourhood, which need not contain the lowest observation.
_ROUNDS = 3
_RADIUS = 0.05


class Estimates:
    """Regression finds the best point, and fresh repeats there give values that no choice has biased."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._pool = Pool(run)
        self._memory = Memory()
        self._replications = Replications(run)
        self._centre: Population | None = None

    def best(self) -> Estimate | None:
        """The best of the repeated points, unless the models know of a clearly better one."""
        modelled, every = self.by_models(), self._replications.every()
        repeated = filter(None, map(self._replications.at, () if every is None else every.member.points))
        chosen = min(filter(self.is_feasible, repeated), key=lambda mean: mean.bound(1), default=None)
        if modelled is None:
            return chosen
        if chosen is None or (self.is_feasible(modelled) and modelled.bound(SAFETY) < chosen.bound(-SAFETY)):
            return self._replications.at(modelled.member.points) or modelled
        return chosen

    def descend(self, calls: int) -> None:
        """Refine the best point by models, which need no differences."""
        run, estimate = self._run, self.by_models()
        if estimate is None or not np.isfinite(estimate.errors).all():
            return
        region = TrustRegion(run, Pool(run), run.evaluate(estimate.member.points), _RADIUS)
        for _ in range(calls - 1 if region.centre.objective[0] < np.inf else 0):
            region.advance(1)

    def confirm(self, calls: int) -> None:
        """Repeat the point that the models take for the best, and move on if that shows it infeasible."""
        chosen, left = None, calls
        while left > 0 and (chosen := chosen or self.by_models(left)) is not None:
            count = max(calls // _ROUNDS, LEAST_REPEATS)
            count = left if left < count + LEAST_REPEATS else count
            left -= count
            self._run.evaluate(np.repeat(chosen.member.points, count, axis=0))
            mean = self._replications.at(chosen.member.points)
            if mean is None or (self.is_feasible(chosen) and not self.is_feasible(mean)):
                chosen = None
            elif not mean.errors.any():
                return

    def is_feasible(self, estimate: Estimate) -> bool:
        return bool((estimate.member.violations <= self._run.tolerance).all())

    def by_models(self, repeats: int = 0) -> Estimate | None:
        """With `repeats`, it keeps far enough from the limits for that many to show it feasible."""
        run, pool = self._run, self._pool
        pool.refresh(None if self._centre is None else self._centre.points[0])
        valued = pool.known.take(pool.known.objective < np.inf)
        if len(valued) <= run.polytope.dimension + 2 or not 0 < run.polytope.dimension <= MOST_MODELLED:
            if not len(valued):
                return None
            best = best_member(run, valued)
            return Estimate.of(run, best.points, outputs(best), np.nan * outputs(best))
        estimates = []
        for centre in best_member(run, valued), self._centre:
            for _ in range(_FITS if centre is not None else 0):
                assert centre is not None
                estimate, chosen = self._pick(centre, repeats)
                if np.array_equal(chosen.points, centre.points):
                    break
                centre = chosen
            estimates += [] if centre is None else [(estimate, chosen)]
        estimate, self._centre = min(
            estimates, key=lambda pair: (not self.is_feasible(pair[0]), pair[0].bound(1))
        )
        return estimate

    def _pick(self, centre: Population, repeats: int) -> tuple[Estimate, Population]:
        """The estimate, and the same point as it was observed."""
        run = self._run
        problem = self._pool.surrogates(centre, self._pool.nearest, self._memory)
        fitted = problem.fitted
        means, errors, _ = problem.estimates(fitted.points, outputs(fitted))
        own = np.zeros(means.shape[1])
        own[1 + problem.columns] = problem.noise[1 : 1 + len(problem.columns)]
        uncertainties = np.hypot(errors, own / repeats**0.5 if repeats else 0.0)[:, 1:]
        missed = violations(means[:, 1:], run.equalities)
        is_met = np.asarray((missed <= run.tolerance).all(axis=1))
        is_safe = is_met & (run.equalities | (means[:, 1:] + SAFETY * uncertainties <= run.tolerance)).all(
            axis=1
        )
        for row in np.flatnonzero(is_met):
            # Replications override the models.
            if (mean := self._replications.at(fitted.points[row])) is not None:
                is_safe[row] = is_met[row] = self.is_feasible(mean)
        # Violations within the standard errors count as equal, so the objective decides among those.
        misses = np.where(is_met, 0.0, run.scales.shortfalls(missed - SAFETY * uncertainties))
        order = np.lexsort((means[:, 0] + errors[:, 0], misses, ~is_met, ~is_safe))[:1]
        chosen = fitted.take(order)
        return Estimate.of(run, chosen.points, means[order], errors[order]), chosen
