"""The size of each variable, as far as the problem's statement shows it before any function is called."""

import numpy as np

from ..._base.types import FloatArray
from ..._input import LinearSystem

NO_LIMIT = 1e30
"""A bound from here on says that there is none, and nothing about the variable's size."""
_ALIKE = 16.0


def stated_sizes(system: LinearSystem, x0: FloatArray | None) -> FloatArray:
    """A power of two for each variable, by which scaling is exact."""
    return power_of_two(natural_sizes(system, x0))


def natural_sizes(system: LinearSystem, x0: FloatArray | None) -> FloatArray:
    """For each variable, the size at which it matters to its rows or, outside any row, that of `x0` or its
    bounds. It changes with the variable's unit, and is 1 only where nothing states a size.
    """
    nearest = np.abs(np.clip(0.0, system.lower, system.upper))
    farthest = np.maximum(np.abs(system.lower), np.abs(system.upper))
    hints = np.where(farthest < NO_LIMIT, farthest, nearest)
    if x0 is not None:
        hints = np.where(x0 != 0, np.abs(x0), hints)
    entries = np.abs(system.matrix)
    limits = np.abs([system.row_lower, system.row_upper])
    limits = np.where((limits > 0) & (limits < NO_LIMIT), limits, np.inf).min(axis=0)
    totals = np.maximum(np.where(limits < np.inf, limits, 0.0), entries @ nearest)
    sizes = np.zeros(len(nearest))
    unknown = entries.any(axis=0) & (farthest > 0)
    while unknown.any():
        found = _median_ratios(totals[totals > 0], entries[np.ix_(totals > 0, unknown)])
        if not found.any():
            # Rows with no constant only tie sizes to each other, so one variable's hint must start them off.
            first = np.where(hints[unknown] > 0, hints[unknown], np.inf).argmin()
            found[first] = hints[unknown][first] or 1.0
        elif sizes.any():
            # Along a chain of such rows, small ratios would multiply up to nonsense.
            usual = np.median(sizes[sizes > 0])
            found[(found > usual / _ALIKE) & (found < usual * _ALIKE)] = usual
        sizes[unknown] = np.clip(found, nearest[unknown], farthest[unknown]) * (found > 0)
        unknown &= sizes == 0
        totals[totals == 0] = (entries[totals == 0] * sizes).max(axis=1, initial=0.0)
    sizes = np.where(sizes > 0, sizes, np.where(hints > 0, hints, 1.0))
    return np.where(system.integers, np.maximum(sizes, 1.0), sizes)


def power_of_two(sizes: FloatArray) -> FloatArray:
    """The next power of two above each size, by which scaling is exact; 1 for a size of 0."""
    return np.ldexp(1.0, np.minimum(np.frexp(sizes)[1], 1023))


def _median_ratios(totals: FloatArray, entries: FloatArray) -> FloatArray:
    """For each column, the median of total / entry over its rows; 0 if it has none."""
    counts = np.count_nonzero(entries, axis=0)
    if not counts.any():
        return np.zeros(len(counts))
    ratios = np.divide(totals[:, None], entries, out=np.full(entries.shape, np.inf), where=entries > 0)
    return np.where(counts > 0, np.sort(ratios, axis=0)[counts // 2, np.arange(len(counts))], 0.0)
