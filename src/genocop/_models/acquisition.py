"""What a candidate is worth, by the models' predictions and their errors."""

from abc import ABC, abstractmethod

import numpy as np

from .._base.types import FloatArray
from .exploration import log_chances, log_improvements
from .surrogates import Surrogates


class Acquisition(ABC):
    """It works in logarithms, on the models' own outputs. Until a point is feasible, only that counts."""

    def __init__(self, models: Surrogates, is_feasible: bool) -> None:
        self.models = models
        self._is_feasible = is_feasible
        self._count = len(models.noise) - len(models.floors)
        # Polynomials are least certain in the corners, which would otherwise get most of the calls.
        self._most_errors = models.spreads()

    def scores(self, means: FloatArray, errors: FloatArray) -> FloatArray:
        count, errors = self._count, np.maximum(errors, 1e-200)
        scores = log_chances(self.models.floors, means[:, count:], errors[:, count:])
        if self._is_feasible:
            tamed = np.maximum(np.minimum(errors[:, :count], self._most_errors), 1e-200)
            scores += self._log_gains(means[:, :count], tamed)
        return np.asarray(np.nan_to_num(scores, nan=-1e30))

    def believe(self, means: FloatArray) -> None:
        """A point that is out, and is expected to be feasible, has to be beaten too."""
        if not self.models.violations(means).any():
            self._expect(means[: self._count])

    @abstractmethod
    def _log_gains(self, means: FloatArray, errors: FloatArray) -> FloatArray: ...

    @abstractmethod
    def _expect(self, means: FloatArray) -> None: ...


class Improvement(Acquisition):
    def __init__(self, models: Surrogates, best: FloatArray, is_feasible: bool) -> None:
        super().__init__(models, is_feasible)
        self._best = float(models.predict(best[None])[0][0, 0])

    def _log_gains(self, means: FloatArray, errors: FloatArray) -> FloatArray:
        return log_improvements(means[:, 0] - self._best, errors[:, 0])

    def _expect(self, means: FloatArray) -> None:
        self._best = min(self._best, float(means[0]))
