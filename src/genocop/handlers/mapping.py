"""Koziel and Michalewicz's homomorphous mapping between the cube [-1, 1]ⁿ and a feasible region."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._base.types import FloatArray
from .._space.polytope import Polytope
from .rays import Excess, Intervals, feasible_intervals

_TOLERANCE = 1e-5


@dataclass(frozen=True, eq=False)
class Mapping:
    """φ and its inverse, for one basepoint r₀.

    Attributes:
        at_basepoint: The values of `excess` at r₀; empty if there are no nonlinear constraints.
        parts: v, the number of points scanned on each ray.
        exponent: k.
        heading: c, the unit vector of the basepoint's last move, if the direction option is on.
        centred: Whether g sends the cube's centre to r₀, rather than to the middle of the box.
    """

    polytope: Polytope
    excess: Excess
    basepoint: FloatArray
    at_basepoint: FloatArray
    parts: int
    exponent: float = 1.0
    heading: FloatArray | None = None
    centred: bool = False

    def decode(self, genes: FloatArray) -> FloatArray:
        """φ(y) = r₀ + γ(y_max^k)·(g(y / y_max) − r₀). The scan can miss a thin gap: check the result."""
        largest = np.abs(genes).max(axis=1)
        surface = genes / np.maximum(largest, 1e-300)[:, None]
        rays = self._clipped(self._to_box(surface) - self.basepoint)
        t = self._intervals(rays).gamma(np.minimum(largest, 1.0) ** self._exponents(surface))
        return self.polytope.clip(self.basepoint + t[:, None] * rays)

    def encode(self, points: FloatArray) -> FloatArray:
        """The genes that decode to `points`; for an infeasible one, to the last feasible point before it."""
        box, offsets = self.polytope, points - self.basepoint
        genes = np.zeros_like(points)
        away = np.abs(offsets / box.width).max(axis=1) > 1e-15
        if away.any():
            offsets = offsets[away]
            to_box = Polytope.box(box.lower, box.upper).reach(self.basepoint[None], offsets)
            surface = self._to_cube(self.basepoint + to_box[:, None] * offsets)
            reach = np.maximum(box.reach(self.basepoint[None], offsets), 1.0)
            shares = self._intervals(reach[:, None] * offsets).delta(1 / reach)
            genes[away] = np.clip(surface * (shares ** (1 / self._exponents(surface)))[:, None], -1.0, 1.0)
        return genes

    @cached_property
    def _halves(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """g(0), and how far the box extends below and above it."""
        box = self.polytope
        middle = self.basepoint if self.centred else box.lower + box.width / 2
        return middle, middle - box.lower, box.upper - middle

    def _to_box(self, genes: FloatArray) -> FloatArray:
        """g."""
        middle, below, above = self._halves
        return np.asarray(middle + genes * np.where(genes < 0, below, above))

    def _to_cube(self, points: FloatArray) -> FloatArray:
        middle, below, above = self._halves
        return np.asarray((points - middle) / np.maximum(np.where(points < middle, below, above), 1e-300))

    def _clipped(self, rays: FloatArray) -> FloatArray:
        """Linear constraints end a ray in closed form, so that no function is called beyond them."""
        if not len(self.polytope.limits):
            return rays
        return np.asarray(rays * np.minimum(self.polytope.reach(self.basepoint[None], rays), 1.0)[:, None])

    def _intervals(self, rays: FloatArray) -> Intervals:
        if not len(self.at_basepoint):
            return Intervals(np.zeros((len(rays), 1)), np.ones((len(rays), 1)))
        return feasible_intervals(
            self.excess, self.basepoint, self.at_basepoint, rays, self.parts, _TOLERANCE
        )

    def _exponents(self, genes: FloatArray) -> FloatArray | float:
        """k' = 1 + (k − 1)·(1 − cos²(c, y)) where cos(c, y) > 0, else k."""
        if self.heading is None:
            return self.exponent
        cosines = genes @ self.heading / np.maximum(np.linalg.norm(genes, axis=1), 1e-300)
        return np.asarray(1 + (self.exponent - 1) * (1 - np.maximum(cosines, 0.0) ** 2))
