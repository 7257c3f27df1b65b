"""Estimating a noisy front: regression selects the points, and replications give unbiased values."""

from dataclasses import dataclass

import numpy as np

from .._base.dominance import pareto_ranks
from .._base.population import Population
from .._base.types import FloatArray
from .._models.estimates import LEAST_REPEATS
from .._models.kriging import Memory
from .._models.pool import MOST_MODELLED
from .._run.run import Run
from .surrogates import Surrogates

_FITTED = 300
_SAFETY = 2.0  # Standard errors between an estimate and a limit.
_LATEST = 5000  # Calls among which repeats are looked for.


class Smoothing:
    """Estimates of evaluated points from their neighbours."""

    def __init__(self, run: Run) -> None:
        self._run, self._memory = run, Memory()
        self._models: Surrogates | None = None

    def fit(self, members: Population, values: FloatArray) -> None:
        """Of too many, it takes those nearest to being feasible and on the front."""
        if len(members) <= self._run.polytope.dimension + 2 or self._run.polytope.dimension > MOST_MODELLED:
            return
        seen, own = self.smoothed(members, values)
        shortfalls = seen.violations @ (1 / (members.residuals.std(axis=0) + 1e-300))
        ranks = pareto_ranks(np.column_stack([own, shortfalls > 0.1]))
        rows = np.lexsort((-np.arange(len(ranks)), ranks + _FITTED * shortfalls))[:_FITTED]
        self._models = Surrogates(self._run, members.take(rows), values[rows], self._memory)

    def smoothed(
        self, members: Population, values: FloatArray, repeats: float = 0.0
    ) -> tuple[Population, FloatArray]:
        """With `repeats`, each inequality has the margin that so many calls need to show that it holds."""
        if self._models is None:
            return members, values
        means, doubts, noise = self._models.predict(members.points)
        trust = np.nan_to_num(doubts**2 / (doubts**2 + noise**2), nan=1.0)
        outputs, count = means + trust * (np.hstack([values, members.residuals]) - means), values.shape[1]
        if repeats:
            margins = _SAFETY * np.sqrt(trust * noise**2 + noise**2 / repeats)[:, count:]
            outputs[:, count:] += margins * ~self._run.equalities
        return _with_outputs(self._run, members.points, outputs, count), outputs[:, :count]


@dataclass(frozen=True, eq=False)
class Means:
    members: Population
    values: FloatArray
    errors: FloatArray


def repeated_means(run: Run) -> Means | None:
    """The means at replicated points.

    Each point's first call is left out, since it influenced the selection.
    """
    start = max(run.archive.total - _LATEST, 0)
    members, values = run.archive.members(start), run.archive.objectives(start)
    if not len(members):
        return None
    points, groups, counts = np.unique(members.points, axis=0, return_inverse=True, return_counts=True)
    outputs, repeated, means, errors = (
        np.hstack([values, members.residuals]),
        np.flatnonzero(counts > LEAST_REPEATS),
        [],
        [],
    )
    for group in repeated:
        draws = outputs[groups.reshape(-1) == group][1:]
        changes, count = draws - draws[0], len(draws)
        means.append(draws[0] + changes.mean(axis=0))
        # The standard deviation of Student's t, since the noise is estimated too.
        errors.append(changes.std(axis=0, ddof=1) * ((count - 1) / (count - 3) / count) ** 0.5)
    if not means:
        return None
    table, count = np.array(means), values.shape[1]
    return Means(
        _with_outputs(run, points[repeated], table, count), table[:, :count], np.array(errors)[:, :count]
    )


def _with_outputs(run: Run, points: FloatArray, outputs: FloatArray, count: int) -> Population:
    residuals = outputs[:, count:]
    violations = np.where(run.equalities, np.abs(residuals), np.maximum(residuals, 0.0))
    return Population(points, points, outputs[:, 0], residuals, violations)
