"""Counting the samples in the survey's relaxed feasible sets, in bounded memory."""

import numpy as np

from .._base.types import FloatArray, IntArray

_HELD_NUMBERS = 1 << 19
_ENOUGH = 100  # Points gained, for a slope with a sampling error of a tenth.
_STEPS = np.array([float(f"{digit}e{power}") for power in range(-12, 0) for digit in (1, 2, 5)] + [1.0])


class Relaxation:
    """Counts the points whose every violation is at most ω·M_j, for each of many ω.

    M_j is the largest finite violation among the first points, which are held back until it is known.
    """

    def __init__(self, omegas: list[float]) -> None:
        self._omegas = np.unique([0.0, *_STEPS, *omegas])
        self._counts: IntArray = np.zeros(len(self._omegas), dtype=np.intp)
        self._held: list[FloatArray] = []
        self._held_numbers = 0
        self._largest: FloatArray | None = None

    def add(self, violations: FloatArray) -> None:
        if len(violations):
            self._held.append(violations)
            self._held_numbers += violations.size + len(violations)
        if self._largest is not None or self._held_numbers >= _HELD_NUMBERS:
            self._count_held()

    def count(self, omega: float) -> int:
        """The points in F_ω, for 0 or one of the ω given."""
        self._count_held()
        return int(self._counts[np.searchsorted(self._omegas, omega)])

    def shortest_step(self) -> float:
        """The least ω that gains enough points for a difference quotient, or else 1."""
        return next((float(step) for step in _STEPS if self.count(step) - self.count(0.0) >= _ENOUGH), 1.0)

    def _count_held(self) -> None:
        if not self._held:
            return
        violations = np.concatenate(self._held)
        self._held = []
        if self._largest is None:
            self._largest = np.where(np.isfinite(violations), violations, 0.0).max(axis=0)
        with np.errstate(all="ignore"):
            shares = np.where(violations > 0, np.maximum(violations / self._largest, 1e-300), 0.0)
        # M_j is an estimate, so a later point can exceed it. F_1 still holds all but the NaN.
        needed = np.where(np.isinf(violations), np.inf, np.minimum(shares, 1.0)).max(axis=1, initial=0.0)
        self._counts += np.searchsorted(np.sort(needed), self._omegas, side="right")
