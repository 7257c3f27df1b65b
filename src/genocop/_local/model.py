"""Least-squares quadratic models of many points, which show the trend under oscillations, steps and noise."""

import numpy as np
import scipy.linalg

from .._base.population import Population
from .._base.types import BoolArray, FloatArray
from .._space.polytope import Polytope
from .differences import outputs
from .slsqp import slsqp

_MOST_FULL = 40  # Variables up to which a model has all cross terms.


def term_count(dimension: int) -> int:
    return (dimension + 1) * (dimension + 2) // 2 if dimension <= _MOST_FULL else 2 * dimension + 1


def model_minimum(
    sample: Population, polytope: Polytope, start: FloatArray, equalities: BoolArray
) -> FloatArray:
    """The constrained minimum of least-squares models of the objective and residuals, near the sample."""
    count, dimension = sample.points.shape
    middle = sample.points.mean(axis=0)
    scale = np.maximum(sample.points.std(axis=0), 1e-14 * polytope.span)
    is_full = dimension <= _MOST_FULL and count >= 1.2 * term_count(dimension)
    first, second = np.triu_indices(dimension) if is_full else np.diag_indices(dimension)
    scaled = (sample.points - middle) / scale
    terms = np.column_stack([np.ones(count), scaled, scaled[:, first] * scaled[:, second]])
    observed = outputs(sample)
    sizes = np.where(observed.std(axis=0) > 0, observed.std(axis=0), 1.0)
    observed[:, 0] -= observed[:, 0].mean()
    gram = terms.T @ terms
    gram[np.diag_indices_from(gram)] += 1e-12 * np.trace(gram) / len(gram)
    try:
        fitted = scipy.linalg.cho_solve(scipy.linalg.cho_factor(gram), terms.T @ (observed / sizes)).T
    except (np.linalg.LinAlgError, ValueError):
        return start
    constants, linear = fitted[:, 0], fitted[:, 1 : dimension + 1]
    hessians = np.zeros((len(fitted), dimension, dimension))
    hessians[:, first, second] = fitted[:, dimension + 1 :]
    hessians += hessians.transpose(0, 2, 1).copy()

    def values(point: FloatArray) -> FloatArray:
        offset = (point - middle) / scale
        return np.asarray(constants + (linear + hessians @ offset / 2) @ offset)

    def slopes(point: FloatArray) -> FloatArray:
        return np.asarray((linear + hessians @ ((point - middle) / scale)) / scale)

    lower = np.maximum(polytope.lower, np.minimum(sample.points.min(axis=0), start) - scale)
    upper = np.minimum(polytope.upper, np.maximum(sample.points.max(axis=0), start) + scale)
    trusted = Polytope(lower, upper, polytope.normals, polytope.limits, start)
    return slsqp(values, slopes, trusted, start, scale, equalities, 100, 1e-12)
