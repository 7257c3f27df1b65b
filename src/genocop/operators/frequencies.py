"""Operators' frequencies that follow their success, by probability matching."""

from collections.abc import Sequence

import numpy as np

from .._base.types import BoolArray, IntArray

_DECAY = 0.95
_FIXED_SHARE = 0.5  # Success favours small steps, so the operators that explore must keep a share.


class SuccessRates:
    """Each operator's offspring and successes, with less weight on those of earlier generations."""

    def __init__(self, count: int) -> None:
        self._successes = np.zeros(count)
        self._trials = np.zeros(count)

    def record(self, makers: IntArray, succeeded: BoolArray) -> None:
        """Take in one generation: the operator that made each offspring, and whether that was a success."""
        count = len(self._trials)
        self._successes = _DECAY * self._successes + np.bincount(makers[succeeded], minlength=count)
        self._trials = _DECAY * self._trials + np.bincount(makers, minlength=count)

    def adapt(self, frequencies: Sequence[float]) -> list[float]:
        """The operators' shares of the next offspring."""
        # Each operator is granted one success at the common rate, so that a lucky one counts for little.
        common = (self._successes + 1).sum() / (self._trials + 1).sum()
        rates = (self._successes + 1) / (self._trials + 1 / common)
        given = np.divide(frequencies, sum(frequencies))
        earned = given * rates / (given @ rates)
        return list(_FIXED_SHARE * given + (1 - _FIXED_SHARE) * earned)
