"""A run's scales, which every step length, stall test and tolerance reads."""

import numpy as np

from ..._base.display import readable
from ..._base.types import EPS, BoolArray, FloatArray, IntArray
from ..._base.violations import shortfalls
from ..reduced import ReducedSpace
from .outputs import Extent, Neighbours, Precision, TypicalResiduals

RELATIVE_CTOL = 1e-8
"""The default `ctol`. It and any lower one also hold relative to a constraint's size, if that is below 1."""
_ROUNDING = 8.0  # Last digits that computing a constraint may lose.
_SLACK = 4.0  # For slopes that cancel once variables are eliminated.
_AT_LIMIT = 1e-4  # Sizes. An exponential is never this near its limit by its slope alone.
_GROSS = 1e-4  # Of a constraint's size.
_MOST_BLUR = 1e-2  # A difference of over a tenth of a size shows no slope.
_BEYOND_MEASURED = 1e3  # How much steeper a constraint may be elsewhere along its limit.


@readable
class Scales:
    """The typical sizes of the variables, the objective and the constraints, as `Run.scales` gives them.

    A part that takes its step lengths and thresholds from here works in any units. The sizes are in the
    user's own units, hold near the best point, and change as the run measures more.

    A variable's size is its magnitude or, near 0, its floor. The size of the objective or of a constraint is
    how much it changes when the variables move by their sizes from the best point, so an offset does not
    count. "Columns" are those of a population's residuals.

    Attributes
    ----------
    floor : ndarray of shape (dimension,)
        The size of each free variable near 0. It comes from ``x0`` or the ranges until it is measured.
    is_measured : ndarray of bool of shape (dimension,)
        Which floors have been measured on the functions. Those of integers always count as measured.
    objective : float
        The objective's size; 0 while it is unknown.
    constraints : ndarray of shape (columns,)
        The size of each column; 0 while it is unknown.
    tolerance : ndarray of shape (columns,)
        For each column, the violation up to which a result is feasible.
    attainable : ndarray of shape (columns,)
        The `tolerance`, or the column's rounding error if that is larger. The search aims for this.
    jitter : ndarray
        The numerical noise of the objective and then of each column, as a deviation from its trend. It is a
        single 0 until noise has been found.

    Examples
    --------
    This engine mutates each variable by a tenth of its size, so it needs no step length from the user.

    >>> import genocop
    >>> class RelativeState(genocop.EngineState):
    ...     def step(self, population):
    ...         best = self.run.best.points
    ...         sizes = self.run.scales.variables(best[0])
    ...         steps = 0.1 * sizes * self.run.rng.standard_normal(population.points.shape)
    ...         return self.handler.evaluate(self.run.polytope.move(best, steps))
    >>> class Relative:
    ...     def start(self, run, handler, population_size):
    ...         return RelativeState(run, handler, population_size or 10)
    >>> def misfit(x):
    ...     return (x[0] / 2e-6 - 1) ** 2 + (x[1] / 3e4 - 1) ** 2
    >>> res = genocop.minimize(misfit, bounds=[(0, 1e-5), (0, 1e5)], engine=Relative(), target=1e-3, rng=0)
    >>> print(res.status.name, f"{res.x[0]:.0e} {res.x[1]:.0e}")
    TARGET_REACHED 2e-06 3e+04
    """

    def __init__(self, space: ReducedSpace, x0: FloatArray | None, ctol: float) -> None:
        """`x0` is in the user's variables."""
        self._space = space
        self._ctol = ctol
        polytope = space.polytope
        self._widths = space.ranges[1] - space.ranges[0]
        floor = np.where(polytope.width < self._widths, space.units, 0.1 * polytope.width)
        basic = space.elimination.basic
        self._basic_widths = (space.bounds[1] - space.bounds[0])[basic]
        self._basic_x0 = np.zeros(len(basic)) if x0 is None else np.abs(x0[basic])
        if x0 is not None:
            x0 = np.clip(space.elimination.reduce(x0), *space.ranges)
            floor = np.where(x0 != 0, np.minimum(np.abs(x0), 0.1 * self._widths), floor)
        self._linear_floor = floor
        if polytope.decades is not None and x0 is None:
            middle = np.sqrt(np.abs(polytope.lower)) * np.sqrt(np.abs(polytope.upper))
            floor = np.where(polytope.decades, middle, floor)
        self._least = np.where(polytope.continuous, 1e-290, 1.0)
        self.floor: FloatArray = np.maximum(floor, self._least)
        self.is_measured: BoolArray = ~polytope.continuous
        self._measured_at = self.floor
        self.objective = 0.0
        self.constraints = self.tolerance = self.attainable = self._limits = np.empty(0)
        self._components: IntArray = np.empty(0, dtype=np.intp)
        self._neighbours = Neighbours()
        self._precision = Precision(1)
        self._extent = Extent()
        self._typical = TypicalResiduals(0, polytope.dimension)
        self._centre: FloatArray | None = None
        self._sizes = self.floor
        self._due = 0.0
        self._linearizations: list[tuple[FloatArray, FloatArray]] = []
        self._steepness = self._steepest_at_limit = np.empty(0)
        self.jitter: FloatArray = np.zeros(1)
        self._magnitudes: FloatArray = np.ones(1)

    def __repr__(self) -> str:
        return f"<Scales of dimension {len(self.floor)}, with objective={self.objective:.3g}>"

    def variables(self, point: FloatArray) -> FloatArray:
        """Return the size of each variable near a point.

        Parameters
        ----------
        point : ndarray of shape (dimension,)
            A point of the polytope.

        Returns
        -------
        ndarray of shape (dimension,)
            Each variable's magnitude or floor, whichever is larger. For a narrow range far from 0, it is
            the range's width, but no less than 1e-4 of the magnitude.
        """
        magnitudes = np.abs(point)
        return np.minimum(np.maximum(magnitudes, self.floor), np.maximum(self._widths, 1e-4 * magnitudes))

    def strides(self, point: FloatArray) -> FloatArray:
        """Return the lengths by which to compare steps in different variables.

        Parameters
        ----------
        point : ndarray of shape (dimension,)
            The point that the steps start from.

        Returns
        -------
        ndarray of shape (dimension,)
            The width of each variable's range, or ten times its size if that is less.
        """
        return np.minimum(self._widths, 10 * self.variables(point))

    def followers(self, point: FloatArray) -> FloatArray:
        """Return how the eliminated variables move with the free ones.

        Parameters
        ----------
        point : ndarray of shape (dimension,)
            The point that the steps start from.

        Returns
        -------
        ndarray of shape (eliminated, dimension)
            The derivatives of each eliminated variable, divided by its own stride.
        """
        elimination = self._space.elimination
        values = np.abs(elimination.offset[elimination.basic] + elimination.slopes @ point)
        induced = np.abs(elimination.slopes * self.strides(point))
        least = induced.min(axis=1, where=induced > 0, initial=np.inf)
        least = np.maximum(least, 1e-2 * induced.max(axis=1, initial=0.0))
        strides = np.maximum(10 * np.maximum(values, self._basic_x0), least)
        return np.asarray(elimination.slopes / np.minimum(self._basic_widths, strides)[:, None])

    @property
    def gross(self) -> FloatArray:
        """For each column, the violation that is large for its size, even if that is below ``ctol``."""
        gross = np.maximum(self.attainable, _GROSS * self.constraints)
        return np.where(self.constraints > 0, gross, np.inf)

    @property
    def typical_residuals(self) -> FloatArray:
        """Each column's median distance from its limit, over the run's first points that lie well apart."""
        return self._typical.sizes

    def shortfalls(self, violations: FloatArray) -> FloatArray:
        """Return the measure by which one point is less violating than another. It has no units.

        Parameters
        ----------
        violations : ndarray of shape (members, columns)
            The violations of a population.

        Returns
        -------
        ndarray of shape (members,)
            The root of the sum of the squared violations, each divided by its `typical_residuals`. Those
            within `attainable` count as 0.
        """
        return shortfalls(np.where(violations > self.attainable, violations, 0.0), self._typical.sizes)

    @property
    def precision(self) -> float:
        """The relative rounding error of the least precise among the objective and the constraints."""
        return float(self._precision.epsilons.max())

    @property
    def blur(self) -> float:
        """The `precision`, or the relative `jitter` if that is more. It sets finite-difference steps."""
        if not self.jitter.any():
            return self.precision
        sizes = np.append(self.objective, self.constraints)
        sizes = np.where(sizes > self.jitter, sizes, self._magnitudes)
        return float(np.clip((self.jitter / np.maximum(sizes, 1e-300)).max(), self.precision, _MOST_BLUR))

    def note_jitter(self, jitter: FloatArray, magnitudes: FloatArray) -> None:
        """Record the numerical noise that has been measured. The built-in searches call this.

        Parameters
        ----------
        jitter : ndarray of shape (1 + columns,)
            The noise of the objective and of each column.
        magnitudes : ndarray of shape (1 + columns,)
            Their magnitudes, which stand in for their sizes until those are known.
        """
        self.jitter = jitter
        self._magnitudes = magnitudes

    def learn(self, variables: BoolArray, lengths: FloatArray) -> None:
        """Take measured lengths as the floors of some variables. The built-in searches call this.

        Parameters
        ----------
        variables : ndarray of bool of shape (dimension,)
            Which variables were measured.
        lengths : ndarray of shape (dimension,)
            Their new floors. The other entries are ignored.
        """
        self.floor = np.where(variables, np.maximum(lengths, self._least), self.floor)
        self.is_measured = self.is_measured | variables
        self._space.make_room(np.where(variables, lengths, 0.0))
        self._measured_at = np.where(variables, self.floor, self._measured_at)
        self._due = 0.0

    @property
    def assumed_decades(self) -> BoolArray:
        """Which of the polytope's ``decades`` rest on the ranges alone, and not on ``log=True``."""
        return self._space.assumed_decades

    def drop_decades(self, variables: BoolArray) -> None:
        """Put variables whose lower decades have proved empty on a linear scale. Built-in searches call this.

        Parameters
        ----------
        variables : ndarray of bool of shape (dimension,)
            The variables to remove from the polytope's ``decades``.
        """
        self._space.drop_decades(variables)
        self.floor = np.where(variables, self._linear_floor, self.floor)
        self._measured_at = np.where(variables, self.floor, self._measured_at)
        self._due = 0.0

    def focus(self, point: FloatArray) -> None:
        """Move the polytope's window to a point. The run calls this after each generation that gains.

        Parameters
        ----------
        point : ndarray of shape (dimension,)
            The best point.
        """
        sizes = self.variables(point)
        if (np.abs(np.log10(sizes / self._measured_at)) > 2).any():
            # The floors were measured at very different magnitudes, so they must be measured again.
            self.is_measured = ~self._space.polytope.continuous
            self._measured_at = sizes
        self._space.focus(point, sizes)

    def identities(self, point: FloatArray) -> BoolArray:
        """Find the constraints that stay at their limit everywhere, as a conserved quantity does.

        Their gradients are rounding noise, and must not block a step.

        Parameters
        ----------
        point : ndarray of shape (dimension,)
            The point whose variables' sizes tell whether enough has been explored to judge.

        Returns
        -------
        ndarray of bool of shape (columns,)
            Which columns have been within their tolerance of the limit at every point evaluated.
        """
        is_explored = (self._extent.widths >= 0.01 * self.variables(point))[self._space.polytope.continuous]
        return np.asarray((self._extent.residuals <= self.tolerance) & is_explored.all())

    def note_slopes(self, point: FloatArray, residuals: FloatArray, slopes: FloatArray) -> None:
        """Record the constraints' Jacobian, to estimate their rounding errors. Local solves call this.

        Parameters
        ----------
        point : ndarray of shape (dimension,)
            Where the Jacobian was taken.
        residuals : ndarray of shape (columns,)
            The residuals there.
        slopes : ndarray of shape (columns, dimension)
            Their Jacobian.
        """
        if slopes.size and self._centre is not None:
            steepness = np.abs(slopes) @ np.maximum(np.abs(point), self.variables(point))
            self._linearizations = [*self._nearest_linearization(self._centre), (point, steepness)]
            if self._is_near(point, self._centre) and (_SLACK**2 * steepness < self._steepness).any():
                self._due = 0.0
            is_steeper = (np.abs(residuals) <= _AT_LIMIT * steepness) & (
                steepness > 2 * self._steepest_at_limit
            )
            if is_steeper.any():
                self._steepest_at_limit = np.where(is_steeper, steepness, self._steepest_at_limit)
                self._due = 0.0

    def _nearest_linearization(self, point: FloatArray) -> list[tuple[FloatArray, FloatArray]]:
        return sorted(self._linearizations, key=lambda known: np.abs((known[0] - point) / self._sizes).max())[
            :1
        ]

    def _is_near(self, point: FloatArray, centre: FloatArray) -> bool:
        return bool((np.abs(point - centre) <= 0.3 * self._sizes).all())


class ObservedScales(Scales):
    """The side that only the evaluator sees."""

    def lay_out(self, components: IntArray, limits: FloatArray, count: int) -> None:
        """Each row of the constraints limits one of their `count` components."""
        self._components = components
        self._limits = np.where(np.abs(limits) < 1e300, np.abs(limits), 0.0)
        self._precision = Precision(1 + count)
        self.constraints = np.zeros(len(limits))
        self._extent = Extent()
        self._typical = TypicalResiduals(len(limits), len(self.floor))
        self._steepest_at_limit = np.zeros(len(limits))
        self._set_tolerances(self.constraints, 0.0)

    def observe(
        self, points: FloatArray, objective: FloatArray, values: FloatArray, residuals: FloatArray
    ) -> None:
        self._neighbours.add(points, objective, residuals)
        self._precision.add(objective, values)
        self._typical.add(points, residuals, self.attainable, self._space.polytope.span)
        if (self._extent.residuals <= self._ctol).any():
            self._extent.add(points, residuals)

    @property
    def has_settled_residuals(self) -> bool:
        return self._typical.is_settled

    def follow(self, point: FloatArray, fun: float, residuals: FloatArray) -> bool:
        """Measure the outputs again if the best point has moved far or much is new, and say whether so."""
        seen = self._neighbours.seen
        centre, is_due = self._centre, seen >= self._due
        if centre is not None and not is_due and (point is centre or self._is_near(point, centre)):
            return False
        self._centre, self._sizes, self._due = point, self.variables(point), 1.25 * seen + 1
        changes = self._neighbours.changes(point, np.append(fun, residuals), self._sizes)
        self.objective = float(changes[0]) or self.objective
        self.constraints = np.where(changes[1:] > 0, changes[1:], self.constraints)
        # The variables' rounding grows with how many sizes they lie from 0.
        steepness = self.constraints * (1 + (np.abs(point) / self._sizes).max(initial=1.0))
        for place, measured in self._nearest_linearization(point):
            if self._is_near(place, point):
                steepness = np.minimum(steepness, _SLACK * measured)
        self._set_tolerances(steepness, self._neighbours.grains())
        return True

    def _set_tolerances(self, steepness: FloatArray, grains: FloatArray | float) -> None:
        """`steepness` is each constraint's change for a relative change of 1 in the variables."""
        epsilons, ctol = self._precision.epsilons[1:][self._components], self._ctol
        self._steepness = steepness
        sizes = np.clip(steepness, 1e-6 * self.constraints, self.constraints)

        def rounding(steepness: FloatArray) -> FloatArray:
            return _ROUNDING * (epsilons * (self._limits + np.minimum(steepness, sizes)) + EPS * steepness)

        terms = np.maximum(self._limits, grains / self._precision.term_epsilons[1:][self._components])
        relative = RELATIVE_CTOL * np.maximum(sizes, terms) if ctol <= RELATIVE_CTOL else np.inf
        self.tolerance = np.minimum(ctol, np.maximum(relative, rounding(steepness)))
        # Changes far from a limit can be astronomical, so only slopes at the limit excuse more than ctol.
        confirmed = np.minimum(steepness, _BEYOND_MEASURED * self._steepest_at_limit)
        self.attainable = np.maximum(self.tolerance, rounding(confirmed))
