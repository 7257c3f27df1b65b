"""Moves along the edges of a polytope, as the simplex method makes them."""

import numpy as np

from .._base.types import BoolArray, FloatArray, IntArray
from .._space.chart import Chart, Quantities
from .._space.polytope import Polytope

_TRIES = 6
_AMPLE_ROOM = 0.05  # As a share of the variables' spans.
_MOST_VARIABLES = 1500


class Edges:
    """Directions that change one variable, or leave one facet, while the other active constraints stay so."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._domain: Polytope | None = None
        self._uses_left = 0

    @staticmethod
    def suit(domain: Polytope) -> bool:
        """Whether this polytope is small enough for a basis to be computed."""
        return not len(domain.limits) or domain.dimension + len(domain.limits) // 2 <= _MOST_VARIABLES

    def moves(
        self, points: FloatArray, domain: Polytope, around: FloatArray, to_facet: BoolArray
    ) -> FloatArray:
        """Move each point along an edge of a random basis at `around`: to the boundary where
        `to_facet` says so, else part of the way. A point with no room on the edges tried stays.
        """
        rng, count, tries = self._rng, len(points), _TRIES
        columns = rng.integers(domain.dimension, size=count * tries)
        directions = self.directions(domain, around, columns) * rng.choice([-1.0, 1.0], (count * tries, 1))
        appeal = self._appeal[columns]
        reach = domain.reach(np.repeat(points, tries, axis=0), directions)
        lengths = (reach * np.abs(directions / domain.span).max(axis=1)).reshape(count, tries)
        has_room = lengths > 1e-10
        # Edges with more room are likelier; near a corner, most have next to none.
        chosen = np.arange(count) * tries + (
            np.minimum(lengths, _AMPLE_ROOM) * appeal.reshape(count, tries) * rng.random((count, tries))
        ).argmax(axis=1)
        kinds, draws = rng.random((2, count))
        shares = np.where(to_facet, 1.0, np.where(kinds < 0.6, draws, draws**3))
        moved = points + (shares * reach[chosen] * has_room.any(axis=1))[:, None] * directions[chosen]
        # Rounding must not leave a variable just short of the bound that stopped it.
        rounding = 1e-14 * np.maximum(np.abs(points), np.abs(moved - points))
        moved = np.where(moved - domain.lower <= rounding, domain.lower, moved)
        return np.where(domain.upper - moved <= rounding, domain.upper, moved)

    def line(
        self, domain: Polytope, point: FloatArray, column: int, count: int
    ) -> tuple[FloatArray, FloatArray] | None:
        """An edge by its number, and even steps along its feasible length. None if it has no room."""
        edge = self.directions(domain, point, np.array([column]))
        back, forth = domain.reach(point[None], -edge)[0], domain.reach(point[None], edge)[0]
        if (back + forth) * np.abs(edge / domain.span).max() < 1e-6:
            return None
        return edge, (np.arange(count) + self._rng.random()) / count * (back + forth) - back

    def directions(self, domain: Polytope, around: FloatArray, columns: IntArray) -> FloatArray:
        """The edges with these numbers, of a random basis at `around`."""
        if not len(domain.limits):
            self._appeal = np.ones(domain.dimension)
            return np.asarray(np.arange(domain.dimension) == columns[:, None], dtype=np.float64)
        if domain is not self._domain:
            self._domain = domain
            self._facets = Quantities.of_facets(domain)
            self._uses_left = 0
        if self._uses_left <= 0:
            self._edges = Chart.at(domain, self._facets, around, self._rng).backward.T
            # An edge that changes few variables and constraints is less likely to spoil a good point.
            touched = np.count_nonzero(self._edges, axis=1) + (
                np.abs(self._edges @ self._facets.rows.T)
                > 1e-12 * np.abs(self._edges) @ np.abs(self._facets.rows.T)
            ).sum(axis=1)
            self._appeal = 1 / touched
            # A basis of a large polytope is costly, so it serves for longer.
            self._uses_left = self._facets.rows.size // 200 + 1
        self._uses_left -= 1
        return np.asarray(self._edges[columns])
