"""A noisy front: regression selects the points, and replications then give unbiased values."""

import numpy as np

from .._base.dominance import pareto_ranks
from .._base.population import Population
from .._base.types import FloatArray
from .._models.pool import MOST_MODELLED
from .._models.regression import Memory
from .._models.repeats import SAFETY, Estimate
from .._models.surrogates import Surrogates
from .._run.run import Run

_FITTED = 300


class Smoothing:
    """Estimates of evaluated points from their neighbours."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._memory = Memory()
        self._models: Surrogates | None = None

    def fit(self, members: Population, values: FloatArray) -> None:
        """Of too many, it takes those nearest to being feasible and on the front."""
        if len(members) <= self._run.polytope.dimension + 2 or self._run.polytope.dimension > MOST_MODELLED:
            return
        seen, own = self.smoothed(members, values)
        shortfalls = seen.violations @ (1 / (members.residuals.std(axis=0) + 1e-300))
        ranks = pareto_ranks(np.column_stack([own, shortfalls > 0.1]))
        rows = np.lexsort((-np.arange(len(ranks)), ranks + _FITTED * shortfalls))[:_FITTED]
        known, failed = members.take(rows), members.points[:0]
        self._models = Surrogates(
            self._run, known, failed, lambda x: np.arange(len(x)), self._memory, values[rows]
        )

    def smoothed(
        self, members: Population, values: FloatArray, repeats: float = 0.0
    ) -> tuple[Population, FloatArray]:
        """With `repeats`, each inequality has the margin that so many calls need to show that it holds."""
        if self._models is None:
            return members, values
        observed, count = np.hstack([values, members.residuals]), values.shape[1]
        means, errors, noise = self._models.estimates(members.points, observed)
        trust = np.nan_to_num(errors**2 / (errors**2 + noise**2), nan=1.0)
        outputs = means + trust * (observed - means)
        if repeats:
            margins = SAFETY * np.sqrt(trust * noise**2 + noise**2 / repeats)[:, count:]
            outputs[:, count:] += margins * ~self._run.equalities
        estimate = Estimate.of(self._run, members.points, outputs, errors)
        return estimate.member, estimate.objectives
