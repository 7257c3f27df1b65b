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

    def log_slopes(self, values: FloatArray) -> FloatArray:
        knee, pivot = self.knee, self.pivot
        return np.asarray(np.log(np.hypot(1, pivot / knee) / np.hypot(1, (values - pivot) / knee)))


def warps(values: FloatArray, has_wells: bool) -> dict[str, Warp]:
    """The warps worth fitting: none, one for steep growth and, if `has_wells`, one for narrow minima."""
    found = {"none": Warp()}
    tails = {"sides": (0.0, *_SIDES)} | ({"wells": (float(values.max()), *_WELLS)} if has_wells else {})
    for kind, (pivot, ratio, share) in tails.items():
        distances = np.abs(values - pivot)
        if distances.max() > ratio * (typical := float(np.median(distances))) > 0:
            found[kind] = Warp(share * typical, pivot)
    return found


def warped(each: list[Warp], values: FloatArray) -> FloatArray:
    """Each column by its own warp."""
    return np.column_stack([warp(column) for warp, column in zip(each, values.T, strict=True)])
