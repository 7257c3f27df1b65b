"""The convex set that closed operators work in."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._base.display import readable
from .._base.types import EPS, BoolArray, FloatArray, IntArray
from .ellipsoid import Ellipsoid
from .solvers import check_time

_IN_WINDOW, _ANYWHERE = 0.5, 0.15  # Shares of a sample. The rest lies in the decades between.
_ON_LOG_SCALE = 0.75


def row_rounding(normals: FloatArray, limits: FloatArray, sizes: FloatArray) -> FloatArray:
    """The rounding error to expect in each row's slack, with variables up to these sizes."""
    return np.asarray(2 * EPS * (np.abs(limits) + np.abs(normals) @ sizes))


@readable
@dataclass(frozen=True, eq=False, repr=False)
class Polytope:
    """The convex region ``lower <= z <= upper`` and ``normals @ z <= limits``, in which a search moves.

    `Run.polytope` is the region of the bounds and linear constraints, in the variables that are left once the
    linear equalities are eliminated. A handler's ``domain``, which operators get, is a polytope too. Its
    methods take many points at once, one a row.

    Attributes
    ----------
    lower, upper : ndarray of shape (dimension,)
        A finite range for each variable.
    normals : ndarray of shape (rows, dimension)
        The coefficients of the linear inequalities, one a row.
    limits : ndarray of shape (rows,)
        Their right-hand sides.
    centre : ndarray of shape (dimension,)
        A point well inside.
    integers : ndarray of bool of shape (dimension,) or None
        Which variables the run rounds before it evaluates. Operators may treat them as continuous.
    sizes : ndarray of shape (dimension,) or None
        How large the variables are near the best point, if that is less than their ranges allow.
    window : Polytope or None
        The part around the best point on which the search concentrates, if the ranges are far wider than the
        variables' sizes.
    decades : ndarray of bool of shape (dimension,) or None
        Which variables are sampled on a logarithmic scale.

    See Also
    --------
    genocop.operators.Operator : The protocol of an operator, which must keep to a polytope.

    Examples
    --------
    In the triangle ``z >= 0``, ``z[0] + z[1] <= 1``, a step stops at the boundary.

    >>> import numpy as np
    >>> import genocop
    >>> triangle = genocop.Polytope(
    ...     np.zeros(2), np.ones(2), normals=np.ones((1, 2)), limits=np.ones(1), centre=np.full(2, 0.3)
    ... )
    >>> print(triangle.move(np.array([[0.25, 0.25]]), np.array([[1.0, 0.0]])).round(6))
    [[0.75 0.25]]
    >>> points = triangle.sample(100, np.random.default_rng(0))
    >>> print(triangle.contains(points).all())
    True
    """

    lower: FloatArray
    upper: FloatArray
    normals: FloatArray
    limits: FloatArray
    centre: FloatArray
    integers: BoolArray | None = None
    sizes: FloatArray | None = None
    window: "Polytope | None" = None
    decades: BoolArray | None = None

    def __repr__(self) -> str:
        return f"<Polytope of dimension {self.dimension}, with normals of shape {self.normals.shape}>"

    @classmethod
    def box(cls, lower: FloatArray, upper: FloatArray) -> "Polytope":
        """Make a polytope with bounds alone.

        Parameters
        ----------
        lower, upper : ndarray of shape (dimension,)
            A finite range for each variable.

        Returns
        -------
        Polytope
            The box.
        """
        return cls(lower, upper, np.empty((0, len(lower))), np.empty(0), (lower + upper) / 2)

    @property
    def dimension(self) -> int:
        """The number of variables."""
        return len(self.lower)

    @cached_property
    def width(self) -> FloatArray:
        """The width of each variable's range, ``upper - lower``."""
        return self.upper - self.lower

    @property
    def span(self) -> FloatArray:
        """The width of the window, or else of the ranges: the length to measure steps by."""
        return (self.window or self).width

    @cached_property
    def wall_norms(self) -> FloatArray:
        """For each inequality, the divisor that turns its slack into a distance in units of `span`."""
        return np.asarray(np.maximum(np.linalg.norm(self.normals * self.span, axis=1), 1e-150))

    @cached_property
    def _unit_facets(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Normals and limits whose slack is a distance in widths; and the inward directions, one a column."""
        norms = self.wall_norms[:, None]
        normals = self.normals / norms
        return normals, self.limits[:, None] / norms, (normals * -self.span).T.copy()

    @cached_property
    def continuous(self) -> BoolArray:
        """Which variables are not integers, so that a local step may move them."""
        return np.ones(self.dimension, dtype=bool) if self.integers is None else ~self.integers

    def slack(self, points: FloatArray) -> FloatArray:
        """Return the slack of each inequality at each point.

        Parameters
        ----------
        points : ndarray of shape (count, dimension)
            Any points.

        Returns
        -------
        ndarray of shape (count, rows)
            ``limits - normals @ z``, which is negative where an inequality is violated.
        """
        return self.limits - points @ self.normals.T

    def clip(self, points: FloatArray) -> FloatArray:
        """Clip points to the bounds, ignoring the inequalities.

        Parameters
        ----------
        points : ndarray of shape (count, dimension)
            Any points.

        Returns
        -------
        ndarray of shape (count, dimension)
            The clipped points.
        """
        return np.minimum(np.maximum(points, self.lower), self.upper)

    def contains(self, points: FloatArray) -> BoolArray:
        """Test which points are inside.

        Parameters
        ----------
        points : ndarray of shape (count, dimension)
            Any points.

        Returns
        -------
        ndarray of bool of shape (count,)
            Which points meet the bounds exactly, and the inequalities within `tolerance`.
        """
        inside = ((points >= self.lower) & (points <= self.upper)).all(axis=-1)
        return np.asarray(inside & (self.slack(points) >= -self.tolerance).all(axis=-1))

    def ranges(self, points: FloatArray, variables: IntArray) -> tuple[FloatArray, FloatArray]:
        """Return the range of one variable of each point while the others stay fixed.

        These are the ``left(k)`` and ``right(k)`` of GENOCOP.

        Parameters
        ----------
        points : ndarray of shape (count, dimension)
            Points inside.
        variables : ndarray of int of shape (count,)
            The index of the variable that moves, for each point.

        Returns
        -------
        low, high : ndarray of shape (count,)
            The least and the greatest value that keep each point inside.
        """
        low, high = self.lower[variables], self.upper[variables]
        if not len(self.limits):
            return low, high
        slack = np.maximum(self.slack(points), 0.0)
        # The largest share of a row's slack that a unit step uses up, in each direction.
        usage = self.normals.T[variables] / (slack + 1e-200)
        values = points[np.arange(len(points)), variables]
        return (
            np.maximum(low, values + 1 / usage.min(axis=1, initial=-1e-200)),
            np.minimum(high, values + 1 / usage.max(axis=1, initial=1e-200)),
        )

    def reach(self, points: FloatArray, directions: FloatArray) -> FloatArray:
        """Return how far each point can move in a direction.

        Parameters
        ----------
        points : ndarray of shape (count, dimension)
            Points inside.
        directions : ndarray of shape (count, dimension)
            A direction for each, of any length.

        Returns
        -------
        ndarray of shape (count,)
            The largest ``t`` for which ``point + t * direction`` is inside. It is huge for a zero direction.
        """
        room = np.where(directions > 0, self.upper - points, points - self.lower)
        usage = (np.abs(directions) / (np.maximum(room, 0.0) + 1e-200)).max(axis=1, initial=1e-200)
        if len(self.limits):
            # Rounding must not block a move along a facet that the point lies on.
            slack = np.maximum(self.slack(points) + self._rounding, 1e-200)
            usage = np.maximum(usage, (directions @ self.normals.T / slack).max(axis=1))
        return np.asarray(1 / usage)

    def move(self, points: FloatArray, steps: FloatArray) -> FloatArray:
        """Take each step, or as much of it as stays inside.

        Parameters
        ----------
        points : ndarray of shape (count, dimension) or (1, dimension)
            Points inside, or one point for all the steps.
        steps : ndarray of shape (count, dimension)
            The steps.

        Returns
        -------
        ndarray of shape (count, dimension)
            The points reached.
        """
        return self.clip(points + np.minimum(self.reach(points, steps), 1.0)[:, None] * steps)

    def pull_inside(self, points: FloatArray) -> FloatArray:
        """Clip points to the bounds, and move those that are still outside towards the centre.

        Parameters
        ----------
        points : ndarray of shape (count, dimension)
            Any points.

        Returns
        -------
        ndarray of shape (count, dimension)
            Points inside. Those that were inside already are unchanged.
        """
        points = self.clip(points)
        if len(self.limits):
            outside = self.slack(points) < -self.tolerance
            if outside.any():
                rows = outside.any(axis=1)
                points[rows] = self.move(self.centre[None], points[rows] - self.centre)
        return points

    def sample(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Draw well-spread random points inside.

        They are uniform, or nearly so where random walks must replace rejection sampling. With a `window` or
        `decades`, every order of magnitude gets its share instead.

        Parameters
        ----------
        count : int
            The number of points.
        rng : numpy.random.Generator
            The generator to draw from.

        Returns
        -------
        ndarray of shape (count, dimension)
            The points. Their integer variables are not rounded.
        """
        points = self._uniform(count, rng)
        if self.window is not None:
            near, draws = self.window._uniform(count, rng), rng.random((count, 1))
            depth = np.clip((1 - _ANYWHERE - draws) / (1 - _ANYWHERE - _IN_WINDOW), 0.0, 1.0)
            shares = (draws > _IN_WINDOW) * (self.span / self.width).min() ** depth
            points = self.pull_inside(near + shares * (points - near))
        if self.decades is not None:
            lower, upper, spread = self.lower[self.decades], self.upper[self.decades], points.copy()
            spread[:, self.decades] = lower * (upper / lower) ** rng.random((count, len(lower)))
            chosen = (rng.random(count) < _ON_LOG_SCALE) & (self.slack(spread) >= 0).all(axis=1)
            points[chosen] = self.clip(spread[chosen])
        return points

    def _uniform(self, count: int, rng: np.random.Generator) -> FloatArray:
        """By rejection where that is quick, else the ends of random walks."""
        if not len(self.limits):
            return self.lower + self.width * rng.random((count, self.dimension))
        trials = self.lower + self.width * rng.random((4 * count, self.dimension))
        accepted = trials[(self.slack(trials) >= 0).all(axis=1)][:count]
        if len(accepted) == count:
            return accepted
        return np.vstack([accepted, self._walk(count - len(accepted), rng)])

    def _walk(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Hit-and-run. Coordinate sweeps mix fast in many variables, the ellipsoid's directions in slabs."""
        points = np.tile(self.centre, (count, 1))
        for _ in range(4 if self.dimension <= 100 else 2):
            for _ in range(min(2 * self.dimension, 12)):
                check_time()
                directions = self.ellipsoid.stretch(rng.standard_normal(points.shape))
                share = rng.uniform(-self.reach(points, -directions), self.reach(points, directions))
                points = self.clip(points + share[:, None] * directions)
            self._sweep(points, rng)
        return self.pull_inside(points)

    def _sweep(self, points: FloatArray, rng: np.random.Generator) -> None:
        slack = self.slack(points)
        for variable in rng.permutation(self.dimension):
            check_time()
            column, values = self.normals[:, variable], points[:, variable]
            usage = column / np.maximum(slack, 1e-200)
            low = np.maximum(self.lower[variable] - values, 1 / usage.min(axis=1, initial=-1e-200))
            high = np.minimum(self.upper[variable] - values, 1 / usage.max(axis=1, initial=1e-200))
            steps = low + (high - low) * rng.random(len(points))
            points[:, variable] += steps
            slack -= steps[:, None] * column

    @cached_property
    def ellipsoid(self) -> Ellipsoid:
        """The Dikin ellipsoid about the centre, which approximates the polytope's shape."""
        return Ellipsoid.at(self.centre, self.lower, self.upper, self.normals, self.limits)

    @cached_property
    def _rounding(self) -> FloatArray:
        sizes = np.maximum(-self.lower, self.upper) if self.sizes is None else self.sizes
        return row_rounding(self.normals, self.limits, sizes)

    @cached_property
    def tolerance(self) -> FloatArray:
        """For each inequality, the violation that rounding can explain."""
        return 16 * self._rounding
