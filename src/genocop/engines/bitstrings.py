"""Genes as strings of bits, one string a row, and the operators that work on them."""

from dataclasses import dataclass

import numpy as np

from .._base.types import BoolArray, FloatArray, IntArray
from .._input.checks import check_choice, check_count
from .._space.polytope import Polytope

_MOST_BITS = 48  # With more, a float no longer gives its string back.


def check_code(bits: int, coding: str) -> None:
    if check_count("bits", bits) > _MOST_BITS:
        raise ValueError(f"bits must be at most {_MOST_BITS}, got {bits!r}")
    check_choice("coding", coding, ("gray", "plain"))


@dataclass(frozen=True)
class Code:
    """x = a + decimal(string)·(b − a)/(2^bits − 1) for each variable, highest bit first."""

    bits: int
    gray: bool

    def encode(self, genes: FloatArray, domain: Polytope) -> BoolArray:
        """The strings of the nearest points on the grid."""
        shares = (domain.clip(genes) - domain.lower) / np.where(domain.width > 0, domain.width, 1.0)
        levels = np.rint(shares * (2**self.bits - 1)).astype(np.int64)
        if self.gray:
            levels ^= levels >> 1
        return np.asarray(levels[:, :, None] & self._place_values() > 0).reshape(len(genes), -1)

    def decode(self, strings: BoolArray, domain: Polytope) -> FloatArray:
        """Points within the domain's ranges, which may violate its linear constraints."""
        levels = strings.reshape(len(strings), domain.dimension, self.bits) @ self._place_values()
        for shift in (1, 2, 4, 8, 16, 32) if self.gray else ():
            levels ^= levels >> shift
        return domain.clip(domain.lower + domain.width * (levels / (2**self.bits - 1)))

    def _place_values(self) -> IntArray:
        return np.asarray(1 << np.arange(self.bits - 1, -1, -1, dtype=np.int64))


def cross(strings: BoolArray, positions: IntArray, cuts: IntArray) -> BoolArray:
    """Rows 2i and 2i + 1 swap the bits that stand at `cuts[i]` or later in the first one's `positions`."""
    first, second = slice(0, 2 * len(cuts), 2), slice(1, 2 * len(cuts), 2)
    swapped = (strings[first] ^ strings[second]) & (positions[first] >= cuts[:, None])
    children = strings.copy()
    children[first] ^= swapped
    children[second] ^= swapped
    return children


def invert(positions: IntArray, ends: IntArray) -> IntArray:
    """Reverse each row's order between its two `ends`, both included."""
    low, high = ends.min(axis=1, keepdims=True), ends.max(axis=1, keepdims=True)
    return np.where((positions >= low) & (positions <= high), low + high - positions, positions)
