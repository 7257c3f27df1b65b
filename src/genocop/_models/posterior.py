"""The models' predictions at fixed candidates, as they would be once some of those are evaluated."""

import numpy as np

from .._base.types import FloatArray
from .surrogates import Surrogates

_MOST_OUT = 100


class Posterior:
    """A point that is out is believed to give its predicted values, so it changes only the errors.

    This is the kriging believer of Ginsbourger, Le Riche and Carraro.
    """

    def __init__(self, models: Surrogates, points: FloatArray, out: FloatArray) -> None:
        points, self._own = np.vstack([points, out[-_MOST_OUT:]]), slice(len(points))
        means, self._errors = models.predict(points)
        self.means = means[self._own]
        self._noise = models.noise
        self._covariances = models.covariances(points)
        self._updates: list[FloatArray] = []
        for row in range(len(self.means), len(points)):
            self.believe(row)

    @property
    def errors(self) -> FloatArray:
        return self._errors[self._own]

    def believe(self, row: int) -> None:
        shared = self._covariances(row) - sum(update * update[row] for update in self._updates)
        variance = np.maximum(shared[row], self._errors[row] ** 2) * (1 + 1e-6) + self._noise**2
        self._updates.append(update := shared / np.sqrt(np.maximum(variance, 1e-300)))
        self._errors = np.sqrt(np.maximum(self._errors**2 - update**2, 1e-6 * self._errors**2))
