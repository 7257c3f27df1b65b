"""The integer variables as a search sees them."""

import dataclasses

import numpy as np

from .._base.display import readable
from .._base.types import BoolArray, FloatArray
from .integer import lowest_integer_point
from .lattice import Lattice
from .polytope import Polytope
from .reduced import ReducedSpace

_CENTRE_DRAWS = 2


@readable
class Choices:
    """The integer variables of a run and the moves between their values, as `Run.choices` gives them.

    A choice is a row with the value of each integer variable that is not fixed, whether or not a linear
    equality has eliminated it. Its length is written k below. A `Choice` variable appears as the integers
    that encode it.

    See Also
    --------
    genocop.engines.LatticeSearch : The built-in search over integers.

    Examples
    --------
    Exactly one of three switches is on. This handler lists the neighbours of the first setting.

    >>> import numpy as np
    >>> from scipy.optimize import LinearConstraint
    >>> import genocop
    >>> class Inspector:
    ...     def start(self, run):
    ...         choice = np.array([1.0, 0.0, 0.0])
    ...         neighbours = choice + run.choices.steps(choice, run.rng)
    ...         print(sorted(neighbours[run.choices.hold(neighbours)].astype(int).tolist()))
    ...         return genocop.HandlerState(run)
    >>> res = genocop.minimize(
    ...     lambda x: x @ [3, 1, 2],
    ...     LinearConstraint([1, 1, 1], 1, 1),
    ...     bounds=[(0, 1)] * 3,
    ...     integrality=True,
    ...     handler=Inspector(),
    ...     maxiter=0,
    ...     rng=0,
    ... )
    [[0, 0, 1], [0, 1, 0]]
    """

    def __init__(self, lattice: Lattice, space: ReducedSpace) -> None:
        self._lattice = lattice
        self._space = space
        self._moves = lattice.moves
        self._slices: dict[bytes, tuple[Polytope, Polytope]] = {}

    def __repr__(self) -> str:
        return f"<Choices of length {len(self._moves.lower)}>"

    @property
    def widths(self) -> FloatArray:
        """The width of each integer's range, or of the part that the search explores; at least 1."""
        polytope, system = self._space.polytope, self._lattice.system
        widths, free = system.upper - system.lower, self._space.elimination.free
        widths[free] = np.minimum(widths[free], polytope.span)
        return np.maximum(np.nan_to_num(widths[self._moves.columns], posinf=polytope.span.max()), 1.0)

    def of(self, points: FloatArray) -> FloatArray:
        """Return the choice at each point.

        Parameters
        ----------
        points : ndarray of shape (count, dimension)
            Points of the polytope.

        Returns
        -------
        ndarray of shape (count, k)
            The integer variables, rounded.
        """
        return np.rint(self._space.elimination.expand(points)[:, self._moves.columns])

    def points(self, choices: FloatArray, like: FloatArray) -> FloatArray:
        """Return a point for each choice.

        Parameters
        ----------
        choices : ndarray of shape (count, k)
            The values of the integer variables.
        like : ndarray of shape (dimension,)
            The point that gives the free continuous variables.

        Returns
        -------
        ndarray of shape (count, dimension)
            The points. They may violate linear constraints, which `fitted` corrects.
        """
        xs = np.repeat(self._space.elimination.expand(like[None]), len(choices), axis=0)
        xs[:, self._moves.columns] = choices
        return self._space.elimination.reduce(xs)

    def steps(self, choice: FloatArray, rng: np.random.Generator) -> FloatArray:
        """Return short steps from a choice that keep the linear equalities.

        Parameters
        ----------
        choice : ndarray of shape (k,)
            The choice to start from.
        rng : numpy.random.Generator
            The generator that draws a sample, if there are many steps.

        Returns
        -------
        ndarray of shape (steps, k)
            Unit steps, swaps and cycles of up to four changes, to add to `choice`. Test the sums with `hold`.
        """
        return self._moves.steps(choice, rng)

    def hold(self, choices: FloatArray) -> BoolArray:
        """Test choices against the bounds and the linear constraints.

        Parameters
        ----------
        choices : ndarray of shape (count, k)
            The values of the integer variables.

        Returns
        -------
        ndarray of bool of shape (count,)
            Which choices pass. A constraint that also has continuous variables counts as met if some values
            within their bounds would meet it.
        """
        return self._moves.hold(choices)

    def fitted(self, points: FloatArray) -> FloatArray:
        """Move the continuous variables of each point so that it meets the linear constraints.

        Parameters
        ----------
        points : ndarray of shape (count, dimension)
            Points whose integer variables are whole.

        Returns
        -------
        ndarray of shape (fitted, dimension)
            The moved points, without those for which that is impossible.
        """
        fitted = map(self._lattice.fit_continuous, self._space.polytope.clip(points))
        return np.array([point for point in fitted if point is not None]).reshape(-1, points.shape[1])

    def lowest(
        self, slopes: FloatArray, normals: FloatArray, lower: FloatArray, upper: FloatArray, nodes: int
    ) -> FloatArray | None:
        """Solve a mixed-integer linear program over the polytope.

        It minimizes ``slopes @ point`` subject to ``lower <= normals @ point <= upper``.

        Parameters
        ----------
        slopes : ndarray of shape (dimension,)
            The coefficients of the objective.
        normals : ndarray of shape (rows, dimension)
            Further linear constraints, one a row.
        lower, upper : ndarray of shape (rows,)
            Their limits.
        nodes : int
            The most branch-and-bound nodes to explore.

        Returns
        -------
        ndarray of shape (dimension,) or None
            The best point found, if any.
        """
        system, elimination = self._lattice.within_polytope(), self._space.elimination
        matrix = np.zeros((1 + len(normals), len(system.lower)))
        matrix[:, elimination.free] = np.vstack([slopes, normals])
        system = dataclasses.replace(
            system,
            matrix=np.vstack([system.matrix, matrix[1:]]),
            row_lower=np.append(system.row_lower, lower),
            row_upper=np.append(system.row_upper, upper),
        )
        x = lowest_integer_point(system, matrix[0], nodes)
        return None if x is None else elimination.reduce(x)

    def slice_at(self, point: FloatArray) -> Polytope:
        """Return the part of the polytope in which the integer variables have a point's values.

        Parameters
        ----------
        point : ndarray of shape (dimension,)
            A point of the polytope whose integer variables are whole.

        Returns
        -------
        Polytope
            The slice. Its ``integers`` also flag the continuous variables that the choice fixes, as a switch
            that is off fixes a flow.
        """
        polytope, key = self._space.polytope, self.of(point[None]).tobytes()
        if key not in self._slices or self._slices[key][0] is not polytope:
            self._slices = {key: (polytope, self._slice(point))}
        return self._slices[key][1]

    def _slice(self, point: FloatArray) -> Polytope:
        space, system, polytope = self._space, self._lattice.system, self._space.polytope
        is_fixed = system.integers | (system.lower == system.upper)
        entries, lower, upper = system.matrix * ~is_fixed, system.lower.copy(), system.upper.copy()
        rows = np.flatnonzero(np.count_nonzero(entries, axis=1) == 1)
        columns = np.abs(entries[rows]).argmax(axis=1)
        used = system.matrix[rows] @ (self._lattice.exact(space.expand(point[None]))[0] * is_fixed)
        ends = np.array([system.row_lower[rows], system.row_upper[rows]])
        ends = np.sort((ends - used) / entries[rows, columns], axis=0)
        np.maximum.at(lower, columns, ends[0])
        np.minimum.at(upper, columns, ends[1])
        is_pinned = ~polytope.continuous | ((upper - lower)[space.elimination.free] <= 1e-12 * polytope.span)
        draws = polytope.lower + polytope.width * np.random.default_rng(0).random((_CENTRE_DRAWS, len(point)))
        centre = np.vstack([point, self.fitted(np.where(is_pinned, point, draws))]).mean(axis=0)
        low, high, centre = (np.where(is_pinned, point, values) for values in (*space.ranges, centre))
        sizes = np.maximum(-polytope.lower, polytope.upper) if polytope.sizes is None else polytope.sizes
        return Polytope(low, high, polytope.normals, polytope.limits, centre, is_pinned, sizes)
