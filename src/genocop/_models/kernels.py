"""The kernels whose weighted sum is a model's covariance. Each is a covariance of changes from the origin."""

import numpy as np
from scipy.spatial.distance import cdist

from .._base.types import FloatArray

_POWERS = np.arange(1, 5)
"""The degrees of the dot-product kernels: all linear, quadratic, cubic and quartic terms."""
_OWN_POWERS = np.arange(2, 5)
"""The degrees of the separable kernels. These have fewer terms, and so are learned from fewer points."""
_RATES = np.array([1.0, 0.3, 0.1]) ** -2
"""From the widths of the Gaussian kernels, where the points lie within a distance of 1."""

NOISE, REMAINDER = 0, 1
"""The two white-noise terms: a constant nugget, and one for misfit that grows far from the origin."""
POLYNOMIAL = slice(2, 6)
SEPARABLE = slice(6, 9)
RADIAL = slice(9, 14)
"""Fractional Brownian motion for kinks, Matérn 3/2, and the Gaussian kernels."""

PRIOR = np.array([0.03, 0.03, 0.5, 0.3, 0.05, 0.03, 0.3, 0.05, 0.03, 0.02, 0.1, 0.1, 0.05, 0.03])
"""The degrees of freedom that each kernel keeps when the data give no evidence for it."""
DEGREES = np.array([0, 4, *_POWERS, *_OWN_POWERS, 0.75, 1.5, 2, 1, 0.5])
"""The power of the distance with which each kernel's changes grow."""


def lengths(offsets: FloatArray) -> FloatArray:
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", offsets, offsets)))


def variograms(distances: FloatArray, out: FloatArray | None = None) -> FloatArray:
    """Half the variance of a change over these distances, for each radial kernel along a new first axis."""
    out = np.empty((2 + len(_RATES), *distances.shape)) if out is None else out
    np.multiply(distances, np.sqrt(distances), out=out[0])
    np.negative(distances, out=out[1])
    np.multiply.outer(-0.5 * _RATES, distances * distances, out=out[2:])
    np.negative(np.expm1(out[1:], out=out[1:]), out=out[1:])
    out[1] += distances * (out[1] - 1)
    return out


def variogram_slopes(distances: FloatArray) -> FloatArray:
    """Their derivatives, divided by the distance."""
    slopes = np.empty((2 + len(_RATES), len(distances)))
    slopes[0] = 1.5 / np.sqrt(np.maximum(distances, 1e-30))
    slopes[1] = np.exp(-distances)
    slopes[2:] = _RATES[:, None] * np.exp(np.multiply.outer(-0.5 * _RATES, distances * distances))
    return slopes


def powers(values: FloatArray) -> FloatArray:
    """The first four, along a new first axis."""
    squares = values * values
    return np.array([values, squares, squares * values, squares * squares])


def covariances(first: FloatArray, second: FloatArray) -> FloatArray:
    """Each kernel's covariance of the noise-free changes at two sets of points.

    All share the origin's noise.
    """
    result = np.empty((len(PRIOR), len(first), len(second)))
    result[NOISE], result[REMAINDER] = 1.0, 0.0
    products = np.matmul(first, second.T, out=result[POLYNOMIAL.start])
    for row in range(POLYNOMIAL.start + 1, POLYNOMIAL.stop):
        np.multiply(result[row - 1], products, out=result[row])
    np.matmul(powers(first)[1:], powers(second)[1:].transpose(0, 2, 1), out=result[SEPARABLE])
    left, right = (variograms(lengths(points)) for points in (first, second))
    np.subtract(left[:, :, None], variograms(cdist(first, second), result[RADIAL]), out=result[RADIAL])
    result[RADIAL] += right[:, None, :]
    return result


def variances(points: FloatArray) -> FloatArray:
    """The diagonals of `covariances(points, points)`."""
    squares, result = np.einsum("ij,ij->i", points, points), np.empty((len(PRIOR), len(points)))
    result[NOISE], result[REMAINDER] = 1.0, 0.0
    result[POLYNOMIAL], result[SEPARABLE] = powers(squares), powers(points * points)[1:].sum(axis=2)
    result[RADIAL] = 2 * variograms(np.sqrt(squares))
    return result


def scatters(points: FloatArray) -> FloatArray:
    """What `NOISE` and `REMAINDER` add to the variance of a value observed at each point."""
    return np.vstack([np.ones(len(points)), np.einsum("ij,ij->i", points, points) ** 4])
