"""Other coordinates for a polytope, as a different choice of eliminated variables would give."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg

from .._base.types import EPS, FloatArray
from .polytope import Polytope


@dataclass(frozen=True, eq=False)
class Quantities:
    """Linear functions rows @ z, with their limits, that can stand in for variables as coordinates."""

    rows: FloatArray
    lower: FloatArray
    upper: FloatArray

    @classmethod
    def within(
        cls, polytope: Polytope, rows: FloatArray, lower: FloatArray, upper: FloatArray
    ) -> "Quantities":
        """The functions that vary, with their limits narrowed to what the polytope's box allows."""
        middle, half = rows @ (polytope.lower + polytope.width / 2), np.abs(rows) @ polytope.width / 2
        varies = half > 0
        return cls(
            rows[varies], np.maximum(lower, middle - half)[varies], np.minimum(upper, middle + half)[varies]
        )

    @classmethod
    def of_facets(cls, polytope: Polytope) -> "Quantities":
        """What the inequalities limit, with two opposite ones as one quantity."""
        normals = polytope.normals
        signs = np.sign(normals[np.arange(len(normals)), (normals != 0).argmax(axis=1)])
        rows, which = np.unique(normals * signs[:, None] + 0.0, axis=0, return_inverse=True)
        lower, upper, which = np.full(len(rows), -np.inf), np.full(len(rows), np.inf), which.reshape(-1)
        np.maximum.at(lower, which[signs < 0], -polytope.limits[signs < 0])
        np.minimum.at(upper, which[signs > 0], polytope.limits[signs > 0])
        return cls.within(polytope, rows, lower, upper)


@dataclass(frozen=True, eq=False)
class Chart:
    """Coordinates g = forward @ z, each a variable or a quantity. Column j of `backward` is the direction
    in z that changes g[j] alone: at a vertex, an edge.
    """

    source: Polytope
    forward: FloatArray
    backward: FloatArray
    lower: FloatArray
    upper: FloatArray

    @classmethod
    def at(
        cls,
        polytope: Polytope,
        quantities: Quantities,
        point: FloatArray,
        rng: np.random.Generator,
    ) -> "Chart":
        """A random chart in which whatever is far from its limits at `point` tends to be eliminated."""
        count, extra = polytope.dimension, len(quantities.rows)
        rows = np.vstack([np.eye(count), quantities.rows])
        lower = np.concatenate([polytope.lower, quantities.lower])
        upper = np.concatenate([polytope.upper, quantities.upper])
        values = rows @ point
        room = np.maximum(np.minimum(values - lower, upper - values), 1e-4 * (upper - lower))
        ties = np.hstack([quantities.rows, -np.eye(extra)]) / (quantities.upper - quantities.lower)[:, None]
        weighted = ties * room * np.exp(rng.standard_normal(len(room)))
        kept = np.sort(scipy.linalg.qr(weighted, mode="r", pivoting=True, check_finite=False)[1][extra:])
        # Only the variables that leave need solving for, so many variables and few rows cost little.
        staying, entering = kept[kept < count], kept[kept >= count]
        leaving = np.setdiff1d(np.arange(count), staying, assume_unique=True)
        backward = np.zeros((count, count))
        backward[staying, np.arange(len(staying))] = 1.0
        given = np.hstack([-rows[np.ix_(entering, staying)], np.eye(len(entering))])
        backward[leaving] = np.linalg.solve(rows[np.ix_(entering, leaving)], given)
        relative = np.abs(backward) / polytope.width[:, None]
        backward[relative < 1e-13 * relative.max(axis=0)] = 0.0
        return cls(polytope, rows[kept], backward, lower[kept], upper[kept])

    @cached_property
    def polytope(self) -> Polytope:
        """The source polytope in these coordinates."""
        source = self.source
        facets = source.normals @ self.backward
        facets[np.abs(facets) <= 1e-13 * (np.abs(source.normals) @ np.abs(self.backward))] = 0.0
        normals = np.vstack([facets, self.backward, -self.backward])
        limits = np.concatenate([source.limits, source.upper, -source.lower])
        # An inequality on one coordinate is a range, and most are among the ranges already.
        single = np.count_nonzero(normals, axis=1) == 1
        on = np.abs(normals[single]).argmax(axis=1)
        entries = normals[single].sum(axis=1)
        lower, upper = self.lower.copy(), self.upper.copy()
        np.minimum.at(upper, on[entries > 0], (limits[single] / entries)[entries > 0])
        np.maximum.at(lower, on[entries < 0], (limits[single] / entries)[entries < 0])
        return Polytope(lower, upper, normals[~single], limits[~single], self.forward @ source.centre)

    def encode(self, points: FloatArray) -> FloatArray:
        return self.polytope.clip(points @ self.forward.T)

    def decode(self, genes: FloatArray) -> FloatArray:
        """Points of the source, set exactly on a bound that they are within rounding of."""
        points, source = genes @ self.backward.T, self.source
        rounding = 32 * EPS * (np.abs(genes) @ np.abs(self.backward).T)
        points = np.where(points - source.lower <= rounding, source.lower, points)
        return np.where(source.upper - points <= rounding, source.upper, points)
