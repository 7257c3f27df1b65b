"""What a candidate is worth to a study: its expected improvement, or its expected gain in hypervolume."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from .._base.dominance import is_nondominated
from .._base.types import FloatArray
from .._fronts.front import Front
from .._fronts.measures import Gains
from .._models.exploration import log_chances, log_improvements
from .._models.surrogates import Surrogates

_DRAWS = 16
_MOST_DRAWN = 150  # Candidates. The others are ruled out by one optimistic value.
_FARTHEST = 1e3  # Draws are clipped at this many ranges beyond the ideal point.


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
            scores += self._log_gains(means[:, :count], tamed, scores)
        return np.asarray(np.nan_to_num(scores, nan=-1e30))

    def believe(self, means: FloatArray) -> None:
        """A point that is out, and is expected to be feasible, has to be beaten too."""
        if not self.models.violations(means).any():
            self._expect(means[: self._count])

    @abstractmethod
    def _log_gains(self, means: FloatArray, errors: FloatArray, chances: FloatArray) -> FloatArray: ...

    @abstractmethod
    def _expect(self, means: FloatArray) -> None: ...


class Improvement(Acquisition):
    def __init__(self, models: Surrogates, best: FloatArray, is_feasible: bool) -> None:
        super().__init__(models, is_feasible)
        self._best = float(models.predict(best[None])[0][0, 0])

    def _log_gains(self, means: FloatArray, errors: FloatArray, chances: FloatArray) -> FloatArray:
        return log_improvements(means[:, 0] - self._best, errors[:, 0])

    def _expect(self, means: FloatArray) -> None:
        self._best = min(self._best, float(means[0]))


class HypervolumeGain(Acquisition):
    def __init__(self, models: Surrogates, front: Front, rng: np.random.Generator) -> None:
        super().__init__(models, front.is_feasible)
        self._front = front
        self._scaled = front.scaled(front.values)
        self._draws = ndtri(qmc.LatinHypercube(self._count, seed=rng).random(_DRAWS))

    def _log_gains(self, means: FloatArray, errors: FloatArray, chances: FloatArray) -> FloatArray:
        gains = Gains(self._scaled)
        optimistic = gains.of(self._on_the_front(means - 2 * errors))
        rows = np.argsort(-np.log(optimistic + 1e-300) - chances, kind="stable")[:_MOST_DRAWN]
        draws = means[rows, None] + errors[rows, None] * self._draws
        expected = 1e-6 * optimistic + 1e-12 * np.linalg.norm(errors / self._most_errors, axis=1)
        expected[rows] += (
            gains.of(self._on_the_front(draws.reshape(-1, self._count))).reshape(-1, _DRAWS).mean(1)
        )
        return np.asarray(np.log(expected + 1e-300))

    def _expect(self, means: FloatArray) -> None:
        scaled = np.vstack([self._scaled, self._on_the_front(means[None])])
        self._scaled = scaled[is_nondominated(scaled)]

    def _on_the_front(self, outputs: FloatArray) -> FloatArray:
        """Values beyond its worst count as that, or a short front would never grow at its ends."""
        scaled = np.nan_to_num(self._front.scaled(self.models.objectives(outputs)), nan=1e3)
        return np.asarray(np.clip(scaled, -_FARTHEST, 1.0))
