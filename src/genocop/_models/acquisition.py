"""What a candidate is worth, by the models' predictions and their errors."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.special import log_ndtr, ndtr

from .._base.types import FloatArray
from .surrogates import Surrogates

_BAND = 0.05  # A fraction of a constraint's spread. No candidate meets an equality, so it is widened by this.
_AVERSION = 1e13  # More than any difference in the logarithm of a gain.


class Acquisition(ABC):
    """It works in logarithms, on the models' own outputs. Until a point is feasible, only that counts.

    Attributes:
        wariness: Candidates that are fewer standard errors from failing come after all others.
    """

    wariness = -np.inf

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
        risks = np.maximum(ndtr(self.wariness) - self.models.chances_from(means, errors), 0.0)
        return np.asarray(np.nan_to_num(scores, nan=-1e30) - _AVERSION * risks)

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


def log_chances(floors: FloatArray, means: FloatArray, errors: FloatArray) -> FloatArray:
    """That all the limited outputs lie between their floors and 0."""
    slack = _BAND * np.ptp(means, axis=0) * (floors > -np.inf)
    return np.asarray(log_ndtr(np.minimum(slack - means, means - floors + slack) / errors).sum(axis=1))


def log_improvements(means: FloatArray, errors: FloatArray) -> FloatArray:
    """The expected amounts by which they fall below 0."""
    scores = np.clip(-means / errors, -1e6, 1e6)
    tame = np.maximum(scores, -6.0)
    gains = tame * ndtr(tame) + np.exp(-(tame**2) / 2) / (2 * np.pi) ** 0.5
    return np.asarray(np.log(errors * gains) - (scores**2 - tame**2) / 2)
