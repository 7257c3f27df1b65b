"""Gaussian processes for all objectives, and for the constraints that are active or nearly so."""

import numpy as np

from .._base.population import Population
from .._base.types import FloatArray, IntArray
from .._local.sampling import follows_closely
from .._models.coordinates import Coordinates
from .._models.kriging import Kriging, Memory
from .._run.run import Run

_LATEST = 1200  # Points to choose from, so that a fit takes no longer in a long run.
_MOST_CONSTRAINTS = 20


def latest(run: Run, count: int = _LATEST) -> tuple[Population, FloatArray]:
    """Recent points and their objectives, without those of differences or repeats."""
    start = max(run.archive.total - count, 0)
    members = run.archive.members(start)
    is_kept = ~follows_closely(run, members)
    return members.take(is_kept), run.archive.objectives(start)[is_kept]


class Surrogates:
    """Outputs are the objectives followed by the residuals. The first of the fitted points is the centre."""

    def __init__(
        self, run: Run, members: Population, values: FloatArray, memory: Memory, contrary: bool = False
    ) -> None:
        """`contrary` is for `Coordinates`."""
        self._coordinates, self._count = Coordinates(run, members.points[0], contrary), values.shape[1]
        residuals = members.residuals
        nearness = np.nan_to_num(residuals.max(axis=0) / np.ptp(residuals, axis=0), nan=-np.inf)
        nearest = np.argsort(-nearness, kind="stable")[:_MOST_CONSTRAINTS]
        self.columns: IntArray = np.append(
            np.arange(self._count),
            self._count + np.sort(nearest[np.isfinite(nearness[nearest]) & (nearness[nearest] > -0.3)]),
        )
        """The outputs that have a model. The others are taken to stay as they are at the centre."""
        outputs = np.hstack([values, residuals])
        self._offsets = np.append(values.min(axis=0), np.zeros(residuals.shape[1]))[self.columns]
        self._at_centre = outputs[0]
        places = self._coordinates.of(members.points)
        self._model = Kriging(places, outputs[:, self.columns] - self._offsets, self.columns.tolist(), memory)
        self.likelihood = self._model.likelihood

    def predict(self, points: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The outputs, their standard errors, and the noise of one call, each with a row for each point."""
        means, errors = self._model.predict(self._coordinates.of(points))
        outputs, doubts, noise = (
            np.tile(self._at_centre, (len(points), 1)),
            *np.zeros((2, len(points), len(self._at_centre))),
        )
        for place, (column, warp) in enumerate(zip(self.columns, self._model.warps, strict=True)):
            mean = warp.undo(means[:, place])
            stretch = np.exp(-warp.log_slopes(mean))
            outputs[:, column] = mean + self._offsets[place]
            doubts[:, column], noise[:, column] = (
                stretch * errors[:, place],
                stretch * self._model.noise[place],
            )
        return outputs, doubts, noise
