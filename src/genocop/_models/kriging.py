"""Gaussian processes for several outputs at the same points.

Each output's covariance is a weighted sum of the kernels in `kernels.py`. The weights come from MacKay's
fixed-point updates for the marginal likelihood. So a quadratic is fitted exactly and jitter is smoothed,
without either being declared. Modelling changes from an origin avoids cancellation among nearby points.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from .._base.types import FloatArray
from . import kernels
from .kernels import NOISE, POLYNOMIAL, RADIAL, SEPARABLE
from .warps import Warp, warped, warps

_RIDGES = (1e-12, 1e-9, 1e-6, 1e-3, 1.0)  # Relative to the diagonal, until it can be factorized.
_FIRST_UPDATES, _MOST_UPDATES = 12, 4
_RACE_EVERY = 3  # The warps are compared once in this many fits. In between, an output keeps its warp.
_SETTLED = 0.5  # The updates stop once they move the degrees of freedom by less than this, times √points.
_THOROUGH = 50, 0.03  # In place of the first updates and of that change.

OBJECTIVE = -1
"""The objective's key. It is the only output that may be warped for narrow, deep minima."""


class Memory:
    """What a series of fits has learned of each output, in units that outlast a change of the points.

    Attributes:
        stretches: How much each coordinate counts in a distance.
        is_thorough: Whether the weights must settle within one fit, as no series of fits will follow.
    """

    def __init__(self, stretches: FloatArray | float = 1.0, is_thorough: bool = False) -> None:
        self.is_thorough = is_thorough
        self.stretches = stretches
        self.weights: dict[tuple[int, str], FloatArray] = {}
        self.warps: dict[int, str] = {}
        self.fits: Counter[int] = Counter()


@dataclass(frozen=True, eq=False)
class _Fit:
    weights: FloatArray
    root: FloatArray
    """The lower Cholesky factor of the covariance."""
    coefficients: FloatArray
    base: float
    size: float
    warp: Warp
    likelihood: float


class Kriging:
    """Models of the columns of `values` at `points`, whose first row is the origin of the changes.

    An output that has heavy tails is warped, if that makes it more likely. Predictions are
    then of the warped output, which has the same sign, the same order and a slope of 1 at 0.
    """

    def __init__(self, points: FloatArray, values: FloatArray, names: list[int], memory: Memory) -> None:
        self._origin = points[0]
        offsets = (points[1:] - points[0]) * memory.stretches
        self._extent = float(np.linalg.norm(offsets, axis=1).max(initial=0.0)) or 1.0
        self._units = self._extent / memory.stretches
        self._points = offsets / self._extent
        self._values = values
        self._scatters = kernels.scatters(self._points)
        stack, diagonal = kernels.covariances(self._points, self._points), np.arange(len(offsets))
        stack[:2, diagonal, diagonal] += self._scatters
        flat = stack.reshape(len(stack), -1)
        self._fits = [self._likelier(flat, *pair, memory) for pair in zip(values.T, names, strict=True)]
        sizes = np.array([fit.size for fit in self._fits])
        self._weights = np.array([fit.weights for fit in self._fits])
        self._coefficients = np.array([fit.coefficients for fit in self._fits]) * sizes[:, None]
        self._sizes = sizes
        totals = self._coefficients.sum(axis=1)
        self._separable = self._weights[:, SEPARABLE].T[:, :, None] * (
            self._coefficients @ kernels.powers(self._points)[1:]
        )
        self._nodes = np.vstack([self._points, np.zeros(points.shape[1])])
        self._node_coefficients = np.column_stack([-self._coefficients, totals])
        self._at_origin = kernels.variograms(np.linalg.norm(self._nodes, axis=1))
        self._bases = np.array([fit.base for fit in self._fits]) + self._weights[:, NOISE] * totals
        self.likelihood = sum(fit.likelihood for fit in self._fits)
        self.warps = [fit.warp for fit in self._fits]
        self.noise: FloatArray = sizes * np.sqrt(self._weights[:, NOISE])
        """Each output's standard deviation from call to call, or between points that all but coincide."""

    def values(self, point: FloatArray) -> FloatArray:
        point = (point - self._origin) / self._units
        offsets, weights = point - self._nodes, self._weights
        radial = kernels.variograms(np.sqrt(np.einsum("ij,ij->i", offsets, offsets))) - self._at_origin
        terms = (weights[:, POLYNOMIAL] @ kernels.powers(self._points @ point)) * self._coefficients
        bumps = (weights[:, RADIAL] @ radial) * self._node_coefficients
        own = np.einsum("kij,kj->i", self._separable, kernels.powers(point)[1:])
        return np.asarray(self._bases + terms.sum(axis=1) + bumps.sum(axis=1) + own)

    def slopes(self, point: FloatArray) -> FloatArray:
        point = (point - self._origin) / self._units
        offsets, weights, products = point - self._nodes, self._weights, self._points @ point
        radial = kernels.variogram_slopes(np.sqrt(np.einsum("ij,ij->i", offsets, offsets)))
        lower = np.vstack([np.ones(len(products)), kernels.powers(products)[:3]])
        terms = ((weights[:, POLYNOMIAL] * [1, 2, 3, 4]) @ lower) * self._coefficients
        bumps = (weights[:, RADIAL] @ radial) * self._node_coefficients
        own = np.einsum("kij,kj->ij", self._separable, kernels.powers(point)[:3] * [[2], [3], [4]])
        return np.asarray((terms @ self._points + bumps @ offsets + own) / self._units)

    def predict(self, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The means and the standard errors, with a row for each point."""
        points = (points - self._origin) / self._units
        stack, priors = kernels.covariances(self._points, points), self._weights @ kernels.variances(points)
        means, errors = np.empty((2, len(points), len(self._fits)))
        for column, fit in enumerate(self._fits):
            between = np.tensordot(fit.weights, stack, 1)
            explained = lapack.dtrtrs(fit.root, between, lower=1)[0]
            means[:, column] = fit.base + self._coefficients[column] @ between
            left = np.maximum(priors[column] - (explained**2).sum(axis=0), _RIDGES[0] * priors[column])
            errors[:, column] = fit.size * np.sqrt(left)
        return means, errors

    def covariances(self, points: FloatArray) -> Callable[[int], FloatArray]:
        """A function that gives each output's posterior covariance between all the points and one of them."""
        points = (points - self._origin) / self._units
        stack = kernels.covariances(self._points, points)
        explained = [
            lapack.dtrtrs(fit.root, np.tensordot(fit.weights, stack, 1), lower=1)[0] for fit in self._fits
        ]

        def with_point(row: int) -> FloatArray:
            priors = self._weights @ kernels.covariances(points, points[[row]])[..., 0]
            return np.asarray((priors - [own[:, row] @ own for own in explained]).T * self._sizes**2)

        return with_point

    def smoothed(self) -> FloatArray:
        """The outputs at the fitted points, less their noise."""
        noise = self._weights[:, NOISE, None] * self._node_coefficients
        return np.asarray(warped(self.warps, self._values) + np.roll(noise, 1, axis=1).T)

    def variance_reductions(self, candidates: FloatArray, around: FloatArray) -> FloatArray:
        """How much a call at each candidate would lower the variance of each output at the first point of
        `around`, and that of its changes from there to the others.
        """
        points, count = (np.vstack([around, candidates]) - self._origin) / self._units, len(around)
        stack, among = (
            kernels.covariances(self._points, points),
            kernels.covariances(points[:count], points[count:]),
        )
        priors = self._weights @ kernels.variances(points[count:])
        scatters = self._weights[:, :2] @ kernels.scatters(points[count:]) + 1e3 * _RIDGES[0] * priors
        variance_reductions = np.empty((len(self._fits), 2, len(candidates)))
        for column, fit in enumerate(self._fits):
            explained = lapack.dtrtrs(fit.root, np.tensordot(fit.weights, stack, 1), lower=1)[0]
            shared = np.tensordot(fit.weights, among, 1) - explained[:, :count].T @ explained[:, count:]
            own = np.maximum(priors[column] - (explained[:, count:] ** 2).sum(axis=0), 0.0) + scatters[column]
            variance_reductions[column] = [shared[0] ** 2, ((shared[1:] - shared[0]) ** 2).mean(axis=0)] / own
        return np.asarray(variance_reductions * self._sizes[:, None, None] ** 2)

    def _likelier(self, stack: FloatArray, values: FloatArray, name: int, memory: Memory) -> _Fit:
        kinds, last = warps(values, name == OBJECTIVE), memory.warps.get(name)
        memory.fits[name] += 1
        if last in kinds and memory.fits[name] % _RACE_EVERY:
            kinds = {last: kinds[last]}
        fits = {kind: self._fit(stack, values, warp, (name, kind), memory) for kind, warp in kinds.items()}
        memory.warps[name] = max(fits, key=lambda kind: fits[kind].likelihood)
        return fits[memory.warps[name]]

    def _fit(
        self, stack: FloatArray, values: FloatArray, warp: Warp, key: tuple[int, str], memory: Memory
    ) -> _Fit:
        warped, count = warp(values), len(values) - 1
        changes = np.nan_to_num(warped[1:] - warped[0])
        size = float(np.abs(changes).max(initial=0.0)) or 1e-100
        changes, units = changes / size, 2 * (np.log(size) - kernels.DEGREES * np.log(self._extent))
        last = memory.weights.get(key)
        weights = kernels.PRIOR**2 if last is None else np.exp(np.clip(last - units, -60.0, 20.0))
        first, settled = _THOROUGH if memory.is_thorough else (_FIRST_UPDATES, _SETTLED)
        for left in range(first if last is None else _MOST_UPDATES, 0, -1):
            root = _factorized((weights @ stack).reshape(count, count))
            coefficients = lapack.dpotrs(root, changes, lower=1)[0]
            # Only one triangle of the inverse is filled, so its diagonal counts half.
            inverse = lapack.dpotri(root, lower=1)[0]
            inverse.flat[:: count + 1] /= 2
            freedom = 2 * weights * (stack @ inverse.ravel("K"))
            earned = weights * np.maximum(stack @ np.outer(coefficients, coefficients).ravel(), 0.0)
            better = np.clip(weights * (earned + kernels.PRIOR) / np.maximum(freedom, 1e-30), 1e-28, 1e12)
            if left == 1 or np.abs(earned + kernels.PRIOR - freedom).max() < settled * count**0.5:
                break
            weights = better
        memory.weights[key] = np.log(better) + units
        misfit = max(float(changes @ coefficients) / count, 1e-30)
        stretch = warp.log_slopes(values[1:]).sum()
        likelihood = -count * np.log(size * misfit**0.5) - np.log(root.diagonal()).sum() + stretch
        return _Fit(weights, root, coefficients, float(warped[0]), size, warp, float(likelihood))


def _factorized(covariance: FloatArray) -> FloatArray:
    diagonal = covariance.diagonal().copy()
    for ridge in _RIDGES:
        covariance.flat[:: len(covariance) + 1] = diagonal * (1 + ridge)
        root, failure = lapack.dpotrf(covariance, lower=1, clean=1)
        if not failure:
            return np.asarray(root)
    return np.diag(np.sqrt(diagonal))
