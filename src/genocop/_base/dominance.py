"""Pareto dominance among the rows of a table. moocore finds it, and is imported when first needed."""

import numpy as np

from .types import BoolArray, FloatArray, IntArray


def is_nondominated(values: FloatArray) -> BoolArray:
    import moocore

    return moocore.is_nondominated(_finite(values))


def pareto_ranks(values: FloatArray) -> IntArray:
    import moocore

    return moocore.pareto_rank(_finite(values))


def _finite(values: FloatArray) -> FloatArray:
    """An extreme value can crash moocore. Places in each column's order, with NaN last, rank the same."""
    if (np.abs(values) < np.finfo(np.float64).max).all():
        return values
    return np.column_stack([np.sort(own).searchsorted(own) for own in values.T]).astype(np.float64)
