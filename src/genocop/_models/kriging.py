"""Gaussian processes for several outputs at the same points.

Each output's covariance is a weighted sum of the kernels in `kernels.py`. Modelling changes from an origin
avoids cancellation among nearby points.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from .._base.types import FloatArray
from . import kernels
from .kernels import NOISE, POLYNOMIAL, RADIAL, REMAINDER, SEPARABLE
from .regression import RIDGES, Fit, Memory, Regression
from .warps import warped

_DEGREES = np.arange(1.0, 5.0)


class Kriging:
    """Models of the columns of `values` at `points`, whose first row is the origin of the changes.

    An output that has heavy tails is warped, if that makes it more likely. Predictions are
    then of the warped output, which has the same sign, the same order and a slope of 1 at 0.
    """

    def __init__(self, points: FloatArray, values: FloatArray, names: list[int], memory: Memory) -> None:
        self._origin = points[0]
        offsets = (points[1:] - points[0]) * memory.stretches
        self._extent = float(kernels.lengths(offsets).max(initial=0.0)) or 1.0
        self._units = self._extent / memory.stretches
        self._points = offsets / self._extent
        self._values = values
        fits = self._fitted(kernels.covariances(self._points, self._points), names, memory)
        shared = list(dict.fromkeys(fit.covariance for fit in fits))
        self._roots = [covariance.root for covariance in shared]
        self._shared_weights = np.array([covariance.weights for covariance in shared])
        self._owners = np.array([shared.index(fit.covariance) for fit in fits])
        """For each output, the place of its covariance in those two."""
        self._weights = self._shared_weights[self._owners]
        self._sizes = np.array([fit.size for fit in fits])
        self._coefficients = np.array([fit.coefficients for fit in fits]) * self._sizes[:, None]
        totals = self._coefficients.sum(axis=1)
        self._separable = self._weights[:, SEPARABLE].T[:, :, None] * (
            self._coefficients @ kernels.powers(self._points)[1:]
        )
        self._nodes = np.vstack([self._points, np.zeros(points.shape[1])])
        self._node_coefficients = np.column_stack([-self._coefficients, totals])
        self._at_origin = kernels.variograms(kernels.lengths(self._nodes))
        self._levels = np.array([fit.base for fit in fits])
        self._bases = self._levels + self._weights[:, NOISE] * totals
        self.likelihood = sum(fit.likelihood for fit in fits)
        self.warps = [fit.warp for fit in fits]
        self.noise: FloatArray = self._sizes * np.sqrt(self._weights[:, NOISE])
        """Each output's standard deviation from call to call, or between points that all but coincide."""

    def _fitted(self, stack: FloatArray, names: list[int], memory: Memory) -> list[Fit]:
        diagonal = np.arange(len(self._points))
        stack[:2, diagonal, diagonal] += kernels.scatters(self._points)
        return Regression(stack, self._extent, memory).fits(self._values, names)

    def values(self, point: FloatArray) -> FloatArray:
        point = (point - self._origin) / self._units
        weights = self._weights
        radial = kernels.variograms(kernels.lengths(point - self._nodes)) - self._at_origin
        terms = (weights[:, POLYNOMIAL] @ kernels.powers(self._points @ point)) * self._coefficients
        bumps = (weights[:, RADIAL] @ radial) * self._node_coefficients
        bumps[:, :-1] += terms
        own = np.einsum("kij,kj->i", self._separable, kernels.powers(point)[1:])
        return np.asarray(self._bases + bumps.sum(axis=1) + own)

    def slopes(self, point: FloatArray) -> FloatArray:
        point = (point - self._origin) / self._units
        offsets, weights = point - self._nodes, self._weights
        radial = kernels.variogram_slopes(kernels.lengths(offsets))
        rates = weights[:, POLYNOMIAL] * _DEGREES
        terms = (rates[:, :1] + rates[:, 1:] @ kernels.powers(self._points @ point)[:3]) * self._coefficients
        bumps = (weights[:, RADIAL] @ radial) * self._node_coefficients
        own = np.einsum("kij,kj->ij", self._separable, kernels.powers(point)[:3] * _DEGREES[1:, None])
        return np.asarray((terms @ self._points + bumps @ offsets + own) / self._units)

    def predict(self, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The means and the standard errors, with a row for each point."""
        points = (points - self._origin) / self._units
        between = self._between(points, self._points)
        means = np.empty((len(points), len(self._owners)))
        for owner, own in enumerate(between):
            columns = self._owners == owner
            means[:, columns] = own @ self._coefficients[columns].T
        priors = self._shared_weights @ kernels.variances(points)
        left = np.maximum(priors - (self._explained(between) ** 2).sum(axis=2), RIDGES[0] * priors)
        return self._levels + means, self._sizes * np.sqrt(left)[self._owners].T

    def remainders(self, points: FloatArray) -> FloatArray:
        """The standard deviations of what the fit has left unexplained so far from the origin."""
        scatters = kernels.scatters((points - self._origin) / self._units)[REMAINDER]
        return np.asarray(self._sizes * np.sqrt(np.outer(scatters, self._weights[:, REMAINDER])))

    def covariances(self, points: FloatArray) -> Callable[[int], FloatArray]:
        """A function that gives each output's posterior covariance between all the points and one of them."""
        points = (points - self._origin) / self._units
        explained = self._explained(self._between(points, self._points))

        def with_point(row: int) -> FloatArray:
            left = self._between(points, points[[row]]) - explained @ explained[:, row, :, None]
            return np.asarray(left[self._owners, :, 0].T * self._sizes**2)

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
        weights, explained = self._shared_weights, self._explained(self._between(points, self._points))
        priors = weights @ kernels.variances(points[count:])
        scatters = weights[:, :2] @ kernels.scatters(points[count:]) + 1e3 * RIDGES[0] * priors
        own = np.maximum(priors - (explained[:, count:] ** 2).sum(axis=2), 0.0) + scatters
        shared = self._between(points[:count], points[count:])
        shared -= explained[:, :count] @ explained[:, count:].transpose(0, 2, 1)
        changes = ((shared[:, 1:] - shared[:, :1]) ** 2).mean(axis=1)
        reductions = np.stack([shared[:, 0] ** 2, changes], axis=1) / own[:, None]
        return np.asarray(reductions[self._owners] * self._sizes[:, None, None] ** 2)

    def _between(self, first: FloatArray, second: FloatArray) -> FloatArray:
        """Each of the shared covariances between two sets of points."""
        stack = kernels.covariances(first, second)
        sums = self._shared_weights @ stack.reshape(len(stack), -1)
        return np.asarray(sums.reshape(len(sums), len(first), len(second)))

    def _explained(self, between: FloatArray) -> FloatArray:
        """The squares along the last axis add up to the variance that the fitted points explain."""
        pairs = zip(self._roots, between, strict=True)
        return np.array([lapack.dtrtrs(root, own.T, lower=1)[0].T for root, own in pairs])
