"""Models of outputs that only pass or fail.

Each is the sign of a smooth latent function, so the boundary can be as sharp as the points demand. The mean
is the function of widest margin, as in a support vector machine, and the errors are those of a Gaussian
process that has seen each latent value to within its own size.
"""

import numpy as np
from scipy.linalg import lapack

from .._base.types import FloatArray
from .._space.qp import nonnegative_least_squares
from .kriging import Kriging
from .regression import Covariance, Fit, Memory, factorized
from .warps import Warp

# The kernels' weights, and the variance of what is left to chance. The first kernel is the constant.
_SHAPES = {
    "smooth": (np.array([1, 0, 1, 0.05, 0, 0, 0.05, 0, 0, 0.005, 0, 0, 0, 0]), 0.0),
    "curved": (np.array([1, 0, 1, 1, 0, 0, 1, 0, 0, 0.2, 0, 0, 0.1, 0.01]), 0.0),
    "scattered": (np.array([1, 0, 1, 0.3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]), 0.3),
}
_VAGUENESS = 0.5  # The variance of a latent value, over its square.
# For each point. Those near the edge fail at a steady rate by design, which must not pass for chance.
_HANDICAP = 0.3
_PER_SUPPORT = -0.7  # The log density at its mean of a latent value that may lie a margin to either side.


class Classifier(Kriging):
    """`labels` are -1 where an output passes and 1 where it fails, and the predictions have those signs."""

    def __init__(self, points: FloatArray, labels: FloatArray, names: list[int], memory: Memory) -> None:
        # The latent value at the origin is unknown, so the origin is also one of the fitted points.
        super().__init__(np.vstack([points[:1], points]), np.vstack([labels[:1], labels]), names, memory)
        self.noise = np.zeros(len(names))

    def _fitted(self, stack: FloatArray, names: list[int], memory: Memory) -> list[Fit]:
        fits = []
        for labels, name in zip(self._values[1:].T, names, strict=True):
            last = memory.forms.get(name, "")
            shapes = list(_SHAPES) if memory.is_due(name, len(labels)) or last not in _SHAPES else [last]
            rivals = {shape: _widest_margin(stack, labels, *_SHAPES[shape]) for shape in shapes}
            memory.forms[name] = max(rivals, key=lambda shape: rivals[shape].likelihood)
            fits.append(rivals[memory.forms[name]])
        return fits


def _widest_margin(stack: FloatArray, labels: FloatArray, weights: FloatArray, chance: float) -> Fit:
    count = len(labels)
    prior = np.tensordot(weights, stack, 1) + chance * np.eye(count)
    root = factorized(prior * np.outer(labels, labels))
    target = lapack.dtrtrs(root, np.ones(count), lower=1)[0]
    if (multipliers := nonnegative_least_squares(root.T, target, 10 * count)) is None:
        multipliers = lapack.dpotrs(root, np.ones(count), lower=1)[0]
    support = np.flatnonzero(multipliers)
    size = float(np.sqrt(multipliers.sum() / len(support)))
    coefficients = labels * multipliers / size
    # About the prior's probability that the support points, and so all, lie on their own sides.
    volume = np.log(factorized(prior[np.ix_(support, support)]).diagonal() * size).sum()
    seen = factorized(prior + np.diag(_VAGUENESS * (prior @ coefficients) ** 2))
    likelihood = _PER_SUPPORT * len(support) - volume - _HANDICAP * count * (chance > 0)
    return Fit(Covariance(weights, seen), coefficients, 0.0, size, Warp(), likelihood)
