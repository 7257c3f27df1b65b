"""Selecting the best point of a noisy run, and estimating its values without selection bias."""

from dataclasses import dataclass

import numpy as np

from .._base.population import Population
from .._base.types import FloatArray
from .._local.differences import outputs
from .._local.standing import best_member
from .._run.run import Run
from .kriging import Memory
from .pool import MOST_MODELLED, Pool
from .surrogates import ModelProblem

LEAST_REPEATS = 5
"""With this many replications at a point, their mean is used instead of a model."""
_FITS = 2  # The first fit finds the best neighbourhood, which need not contain the lowest observation.
_SAFETY = 2.0  # Standard errors between an estimate and a limit.
_MOST_TALLIES = 200


@dataclass(frozen=True, eq=False)
class Estimate:
    """An evaluated point with the estimated means of its outputs, and their standard errors."""

    member: Population
    errors: FloatArray

    def bound(self, errors: float) -> float:
        return float(self.member.objective[0] + errors * np.nan_to_num(self.errors[0]))


class Estimates:
    """Regression finds the best point, and fresh repeats there give values that no choice has biased.

    A run shares one.
    """

    def __init__(self, run: Run) -> None:
        self._run, self._pool = run, Pool(run)
        self._memory = Memory()
        self._centre: Population | None = None
        self._tallies: dict[bytes, Population] = {}
        self._read = 0

    def best(self) -> Estimate | None:
        """The best of the repeated points, unless the models know of a clearly better one."""
        modelled, repeated = self.by_models(), [self._mean(draws) for draws in self._repeated()]
        chosen = min(filter(self.is_feasible, repeated), key=lambda mean: mean.bound(1), default=None)
        if chosen is None or (
            modelled is not None
            and self.is_feasible(modelled)
            and modelled.bound(_SAFETY) < chosen.bound(-_SAFETY)
        ):
            return self.by_repeats(modelled.member) or modelled if modelled is not None else None
        return chosen

    def by_repeats(self, member: Population) -> Estimate | None:
        self._repeated()
        draws = self._tallies.get(member.points.tobytes())
        return self._mean(draws) if draws is not None and len(draws) >= LEAST_REPEATS else None

    def is_feasible(self, estimate: Estimate) -> bool:
        return bool((estimate.member.violations <= self._run.tolerance).all())

    def by_models(self, repeats: int = 0) -> Estimate | None:
        """With `repeats`, it keeps far enough from the limits for that many to show it feasible."""
        run, pool = self._run, self._pool
        pool.refresh(None if self._centre is None else self._centre.points[0])
        valued = pool.known.take(pool.known.objective < np.inf)
        if len(valued) <= run.polytope.dimension + 2 or not 0 < run.polytope.dimension <= MOST_MODELLED:
            unknown = np.full(1 + valued.residuals.shape[1], np.nan)
            return Estimate(best_member(run, valued), unknown) if len(valued) else None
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
        problem = ModelProblem(run, self._pool, centre, self._pool.nearest, self._memory)
        fitted = problem.fitted
        means, errors = problem.estimates(fitted)
        own = np.zeros(means.shape[1])
        own[1 + problem.columns] = problem.noise[1 : 1 + len(problem.columns)]
        doubts = np.hypot(errors, own / repeats**0.5 if repeats else 0.0)[:, 1:]
        violations = np.where(run.equalities, np.abs(means[:, 1:]), np.maximum(means[:, 1:], 0.0))
        is_met = np.asarray((violations <= run.tolerance).all(axis=1))
        is_safe = is_met & (run.equalities | (means[:, 1:] + _SAFETY * doubts <= run.tolerance)).all(axis=1)
        for row in np.flatnonzero(is_met):
            # Replications override the models.
            if (mean := self.by_repeats(fitted.take(slice(row, row + 1)))) is not None:
                is_safe[row] = is_met[row] = self.is_feasible(mean)
        # Violations within the standard errors count as equal, so the objective decides among those.
        misses = np.where(
            is_met, 0.0, np.maximum(violations - _SAFETY * doubts, 0.0).max(axis=1, initial=0.0)
        )
        order = np.lexsort((means[:, 0] + errors[:, 0], misses, ~is_met, ~is_safe))[:1]
        chosen = fitted.take(order)
        member = Population(
            chosen.points, chosen.points, means[order, 0], means[order, 1:], violations[order]
        )
        return Estimate(member, errors[order[0]]), chosen

    def _repeated(self) -> list[Population]:
        """The draws at each point that has enough of them."""
        archive = self._run.archive
        new, self._read = archive.members(self._read), archive.total
        # Repeats follow each other, so only the first of a run of them can have come in an earlier read.
        starts = np.flatnonzero(np.append(True, (new.points[1:] != new.points[:-1]).any(axis=1)))[: len(new)]
        for start, end in zip(starts, np.append(starts[1:], len(new)), strict=False):
            key, draws = new.points[start].tobytes(), new.take(slice(start, end))
            if key in self._tallies or end - start > 1:
                self._tallies[key] = self._tallies.pop(key).join(draws) if key in self._tallies else draws
        self._tallies = dict(list(self._tallies.items())[-_MOST_TALLIES:])
        return [draws for draws in self._tallies.values() if len(draws) >= LEAST_REPEATS]

    def _mean(self, draws: Population) -> Estimate:
        values, count, point = outputs(draws), len(draws), draws.points[:1]
        means = values[:1] + (values - values[0]).mean(axis=0)
        # The standard deviation of Student's t, since the noise is estimated too.
        errors = (values - values[0]).std(axis=0, ddof=1) * ((count - 1) / (count - 3) / count) ** 0.5
        violations = np.where(self._run.equalities, np.abs(means[:, 1:]), np.maximum(means[:, 1:], 0.0))
        return Estimate(Population(point, point, means[:, 0], means[:, 1:], violations), errors)
