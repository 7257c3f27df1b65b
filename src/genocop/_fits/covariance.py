"""The covariance of fitted parameters, from the Jacobian of the residuals at the optimum."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from .._base.types import BoolArray, FloatArray
from .._input.losses import Loss

_INVOLVED = 1e-3  # A parameter with a larger part in a direction that the data cannot see is undetermined.


@dataclass(frozen=True, eq=False)
class Spread:
    """The covariance is `root @ root.T`, and is unbounded along the columns of `unseen`.

    Attributes:
        variance: That of one residual; NaN if there are too few to estimate it.
    """

    root: FloatArray
    unseen: FloatArray
    variance: float
    dof: int

    def of(self, rates: FloatArray) -> FloatArray:
        """For quantities that change at these rates. An undetermined one has inf, and NaN with the others."""
        root = rates @ self.root
        covariance = self.variance * root @ root.T
        is_unseen = np.linalg.norm(rates @ self.unseen, axis=1) > _INVOLVED * np.linalg.norm(rates, axis=1)
        return without(covariance, is_unseen, np.inf)


def spread(
    loss: Loss, residuals: FloatArray, slopes: FloatArray, active: FloatArray, accuracy: float
) -> Spread:
    """The parameters are in units of their sizes, and stay on the constraints whose gradients are `active`.

    `accuracy` is the relative error of `slopes`. Weaker directions than that cannot be told from none.
    """
    _, weights, bends = loss.rho(residuals)
    if loss.is_absolute:
        slopes = slopes * np.sqrt(weights)[:, None]
    effects = np.linalg.norm(slopes, axis=0)
    has_effect = effects > accuracy * accuracy**0.5 * effects.max(initial=0.0)
    # With columns of one length, the rank does not depend on the parameters' units or sizes.
    lengths = np.where(has_effect, 1 / effects, 1 / (effects.max(initial=0.0) or 1.0))
    rows = active * lengths
    free = (
        null_space(rows / np.linalg.norm(rows, axis=1, keepdims=True), 1e-6)
        if len(rows)
        else np.eye(len(lengths))
    )
    padded = np.vstack([slopes * lengths * has_effect @ free, np.zeros((free.shape[1],) * 2)])
    _, values, axes = np.linalg.svd(padded, full_matrices=False)
    is_seen = values > accuracy
    directions = lengths[:, None] * (free @ axes.T)
    unseen = directions[:, ~is_seen] / np.linalg.norm(directions[:, ~is_seen], axis=0)
    dof, variance = len(residuals) - int(is_seen.sum()), 1.0
    if not loss.is_absolute:
        # Huber's estimate, which for squares is the usual one.
        curvature = np.mean(weights + 2 * bends * (residuals / loss.scale) ** 2)
        is_known = dof > 0 and curvature > 0
        variance = float(np.sum((weights * residuals) ** 2) / dof / curvature**2) if is_known else np.nan
    return Spread(directions[:, is_seen] / values[is_seen], unseen, variance, dof)


def without(covariance: FloatArray, which: BoolArray, variance: float) -> FloatArray:
    """These parameters get this variance, and no covariance with the others."""
    covariance = np.where(which | which[:, None], np.nan, covariance)
    covariance[which, which] = variance
    return covariance
