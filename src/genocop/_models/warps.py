"""Output warping: inverse hyperbolic sine transformations that compress heavy tails."""

import math
from dataclasses import dataclass

import numpy as np

from .._base.types import FloatArray

# The largest distance from the pivot that makes a warp worth a fit, and its knee, both in median distances.
_SIDES, _WELLS = (8.0, 1.0), (1.5, 0.3)


@dataclass(frozen=True)
class Warp:
    """Linear within `knee` of `pivot`, and logarithmic beyond. It keeps 0, and a slope of 1 there."""

    knee: float = math.inf
    pivot: float = 0.0

    def __call__(self, values: FloatArray) -> FloatArray:
        knee, pivot = self.knee, self.pivot
        if knee == math.inf:
            return values
        return np.asarray(
            math.hypot(knee, pivot) * (np.arcsinh((values - pivot) / knee) + math.asinh(pivot / knee))
        )

    def undo(self, values: FloatArray) -> FloatArray:
        knee, pivot = self.knee, self.pivot
        if knee == math.inf:
            return values
        return np.asarray(pivot + knee * np.sinh(values / math.hypot(knee, pivot) - math.asinh(pivot / knee)))

    def slopes(self, values: FloatArray) -> FloatArray:
        return np.asarray(
            np.hypot(1, self.pivot / self.knee) / np.hypot(1, (values - self.pivot) / self.knee)
        )

    def log_stretch(self, values: FloatArray) -> float:
        """The sum of the logarithms of its slopes at these values."""
        return 0.0 if self.knee == math.inf else float(np.log(self.slopes(values)).sum())


def warps(table: FloatArray, has_wells: list[bool]) -> list[dict[str, Warp]]:
    """For each column, those worth fitting: none, one for steep growth and one for narrow minima."""
    found = [{"none": Warp()} for _ in has_wells]
    tails = {"sides": (np.zeros(len(found)), *_SIDES), "wells": (table.max(axis=0), *_WELLS)}
    for kind, (pivots, ratio, share) in tails.items():
        distances = np.sort(np.abs(table - pivots), axis=0)
        typical = (distances[len(table) // 2] + distances[(len(table) - 1) // 2]) / 2
        for column in np.flatnonzero((distances[-1] > ratio * typical) & (typical > 0)):
            if kind == "sides" or has_wells[column]:
                found[column][kind] = Warp(share * float(typical[column]), float(pivots[column]))
    return found


def warped(each: list[Warp], values: FloatArray) -> FloatArray:
    """Each column by its own warp."""
    return np.array([warp(column) for warp, column in zip(each, values.T, strict=True)]).T
