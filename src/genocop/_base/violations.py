"""By how much values miss their limits."""

import numpy as np

from .types import BoolArray, FloatArray


def excess(values: FloatArray, lower: FloatArray | float, upper: FloatArray | float) -> FloatArray:
    return np.asarray(np.maximum(np.maximum(lower - values, values - upper), 0.0))


def shortfalls(misses: FloatArray, typical: FloatArray) -> FloatArray:
    """One figure for each point's violations, in no units. At its minimum no limit is overshot at the cost
    of another, which the largest violation would allow.
    """
    return np.asarray(np.hypot.reduce(misses / typical, axis=-1, initial=0.0))


def violations(residuals: FloatArray, equalities: BoolArray) -> FloatArray:
    """The same for residuals, whose limits are g <= 0 or h = 0. They may be infinite."""
    return np.where(equalities, np.abs(residuals), np.maximum(residuals, 0.0))
