"""What handlers and engines see of a run."""

import dataclasses
from collections.abc import Callable
from functools import cached_property
from typing import Protocol, TypeVar, cast

import numpy as np

from .._base.display import readable
from .._base.population import Population
from .._base.types import BoolArray, FloatArray, IntArray
from .._evaluation.archive import Archive
from .._evaluation.evaluator import Evaluator
from .._space.choices import Choices
from .._space.polytope import Polytope
from .._space.projection import nearest_point
from .._space.scales.scales import Scales
from .rounds import Rounds
from .schedule import Schedule

_Shared = TypeVar("_Shared")
_SMALL_BUDGET = 640  # With more calls, a plain function is probably cheap, and would wait for the models.


class SideBySide(Protocol):
    """Runs jobs that evaluate through the run. Only one executes at a time, and they share its rounds."""

    def start(self, job: Callable[[], None], rank: float) -> None:
        """Run `job` until it waits for points. Those of a lower `rank` go out first."""

    def waiting(self, rank: float = ...) -> int:
        """The points that would go out before those of a new job with this rank."""

    def advance(self) -> None:
        """Evaluate some waiting points, and let their jobs go on. A job itself must not call it."""

    @property
    def is_in_job(self) -> bool:
        """Whether the caller is a job."""

    @property
    def own_points(self) -> int:
        """The points that the calling job has asked for."""


@readable
class Run:
    """One run as its handler and engine see it: the search space, the functions and the budget.

    The optimizer makes it, and passes it to each part's ``start``. Its points are in the reduced space: they
    have a coordinate for each variable that is left once the fixed variables and the linear equalities are
    eliminated. `expand` gives the user's variables.

    Every evaluation goes through the run, so the guarantees of `minimize` hold whatever a part asks for.
    When a budget is used up or the target is met, the run ends by an exception from inside the call, so do
    not catch `BaseException` around one.

    Attributes
    ----------
    rng : numpy.random.Generator
        The run's generator. A part must use no other, or the run will not repeat.

    See Also
    --------
    genocop.Engine : The protocol of a search algorithm.
    genocop.ConstraintHandler : The protocol of a constraint handler.

    Examples
    --------
    This handler ranks by the objective alone, and looks at its run first. The equality leaves two of the
    three variables free.

    >>> from scipy.optimize import LinearConstraint
    >>> import genocop
    >>> class Inspector:
    ...     def start(self, run):
    ...         points = run.polytope.sample(2, run.rng)
    ...         print(points.shape, run.expand(points).sum(axis=1).round(6))
    ...         print(len(run.evaluate(points)), run.points_used, run.maxfev)
    ...         return genocop.HandlerState(run)
    >>> total = LinearConstraint([1, 1, 1], 1, 1)
    >>> res = genocop.minimize(
    ...     lambda x: x @ x, total, bounds=[(0, 1)] * 3, handler=Inspector(), maxfev=100, rng=0
    ... )
    (2, 2) [1. 1.]
    2 2 100
    """

    def __init__(
        self, evaluator: Evaluator, schedule: Schedule, rng: np.random.Generator, rounds: Rounds | None = None
    ) -> None:
        self._evaluator = evaluator
        self._schedule = schedule
        self._rounds = rounds
        self.rng = rng
        self._shared: dict[object, object] = {}

    def __repr__(self) -> str:
        state = f"at generation {self.generation}, with {self.points_used} points used"
        return f"<Run of dimension {self.polytope.dimension} {state}>"

    @property
    def polytope(self) -> Polytope:
        """The region within the bounds and linear constraints. It can be replaced, so read it anew."""
        return self._evaluator.space.polytope

    @cached_property
    def x0(self) -> FloatArray | None:
        """The point of the polytope nearest to the user's ``x0``, or ``None`` if there is none."""
        x0, space = self._evaluator.form.x0, self._evaluator.space
        if x0 is None:
            return None
        space.grow(point := space.elimination.nearest(x0, space.all_units))
        return nearest_point(self.polytope, point, self.scales.strides(point))

    @property
    def has_nonlinear_constraints(self) -> bool:
        """Whether there are constraints for the handler to deal with, beyond the polytope."""
        return self._evaluator.has_nonlinear_constraints

    @property
    def equalities(self) -> BoolArray:
        """Which columns of a population's residuals are equalities."""
        return self._evaluator.rows.equalities

    @property
    def ctol(self) -> float:
        """The violation up to which a point counts as feasible."""
        return self._evaluator.ctol

    @property
    def noisy(self) -> bool:
        """Whether the outputs are declared to differ from call to call. `best` then holds estimates."""
        return self._evaluator.form.is_noisy

    @property
    def maxfev(self) -> int | None:
        """The budget of calls of the objective, if there is one."""
        return self._evaluator.budget.maxfev

    @property
    def is_expensive(self) -> bool:
        """Whether a call is taken to be slow: the function is a simulation, or ``maxfev`` is at most 640."""
        return self._evaluator.form.is_costly or (self.maxfev or np.inf) <= _SMALL_BUDGET

    @property
    def generation(self) -> int:
        """The number of generations completed."""
        return self._evaluator.budget.nit

    @property
    def progress(self) -> float:
        """The share of the current cycle that has passed, from 0 to 1: the ``t/T`` of the papers."""
        return self._schedule.progress

    def evaluate(self, points: FloatArray, within: FloatArray | None = None) -> Population:
        """Call the nonlinear constraints and the objective at each point.

        Parameters
        ----------
        points : ndarray of shape (count, dimension)
            The points. Each is first moved into the polytope and has its integers rounded, as by `place`.
        within : ndarray of shape (columns,), optional
            A tolerance for each column of the violations. The objective is then called only at the points
            that are within all of them.

        Returns
        -------
        Population
            A member for each point.
        """
        if within is None or not self._evaluator.form.is_simulation:
            return self._evaluate(points, True, within)
        members = self._evaluate(points, True, None)
        is_within = (members.violations <= within).all(axis=1)
        return dataclasses.replace(members, objective=np.where(is_within, members.objective, np.inf))

    def probe(self, points: FloatArray, *, simulates: bool = True) -> Population:
        """Call only the nonlinear constraints at each point.

        Parameters
        ----------
        points : ndarray of shape (count, dimension)
            The points, as for `evaluate`.
        simulates : bool, default: True
            Whether to run a simulation for the values that it gives. If not, their residuals are 0.

        Returns
        -------
        Population
            A member for each point, whose objective is inf.

        Notes
        -----
        A probe does not count against ``maxfev``, unless it runs a simulation.
        """
        if not self._evaluator.form.is_simulation:
            return self._evaluate(points, False, None)
        members = self._evaluate(points, simulates, None)
        is_known = simulates | ~self._evaluator.rows.is_simulated
        residuals, violations = (
            np.where(is_known, own, 0.0) for own in (members.residuals, members.violations)
        )
        return Population(members.genes, members.points, np.full(len(members), np.inf), residuals, violations)

    def _evaluate(self, points: FloatArray, objective: bool, within: FloatArray | None) -> Population:
        points = np.asarray(points, dtype=np.float64)
        if self._rounds is not None:
            return self._rounds.evaluate(points, objective, within)
        return self._evaluator.evaluate(points, objective=objective, within=within)

    def expand(self, points: FloatArray) -> FloatArray:
        """Convert points of the reduced space to the user's variables.

        Parameters
        ----------
        points : ndarray of shape (count, dimension)
            Points of the polytope.

        Returns
        -------
        ndarray of shape (count, n)
            All the variables at each point. A `Choice` appears as the integers that encode it.
        """
        return self._evaluator.expand(points)

    # Several objectives.

    @property
    def is_multiobjective(self) -> bool:
        """Whether this is a run of `pareto`. A population's ``objective`` is then the first of several."""
        return self._evaluator.form.is_multiobjective

    def objectives(self, population: Population) -> FloatArray:
        """Return all the objectives of each member, in a run of `pareto`.

        Parameters
        ----------
        population : Population
            Evaluated members.

        Returns
        -------
        ndarray of shape (members, objectives)
            A row for each member, which is inf if any of its objectives is not known. There are no columns
            until a call of the objective has succeeded.
        """
        objectives = self._evaluator.objectives_at(self.expand(population.points))
        is_known = np.isfinite(population.objective + objectives.sum(axis=1))
        return np.where(is_known[:, None], objectives, np.inf)

    def gradients(self, member: Population) -> FloatArray | None:
        """Return the gradient of each objective, from the user's ``jac``.

        Parameters
        ----------
        member : Population
            Its first member is the evaluated point at which to take them.

        Returns
        -------
        ndarray of shape (objectives, dimension) or None
            The gradients in the reduced space; ``None`` in the same cases as for `gradient`.
        """
        return self._evaluator.given_gradients(member.points[0])

    # Parallel evaluation.

    @property
    def batch_size(self) -> int:
        """The number of points that can be evaluated at once; 1 if the user gave no ``batch_size``."""
        return 1 if self._rounds is None else self._rounds.size

    @property
    def side_by_side(self) -> SideBySide | None:
        """The scheduler for an engine that runs several searches at once; ``None`` with no ``batch_size``.

        Its ``start(job, rank)`` runs a function that evaluates through the run, ``waiting(rank)`` counts the
        points that would be sent before that job's, and ``advance()`` evaluates a round. Only one job
        executes at a time.
        """
        return self._rounds

    def place(self, points: FloatArray) -> FloatArray:
        """Return the points that `evaluate` would use for these, without calling any function.

        Parameters
        ----------
        points : ndarray of shape (count, dimension)
            Any points.

        Returns
        -------
        ndarray of shape (count, dimension)
            Points inside the polytope, whose integer variables are whole.
        """
        return self._evaluator.place(np.asarray(points, dtype=np.float64))[1]

    def foresee(self, points: FloatArray) -> None:
        """Name points that may be asked for soon, to fill spare places in the next round.

        As far as there is room, they are evaluated along with the next call of `evaluate`, and a later call
        gets their values at once. It does nothing if the user gave no ``batch_size``.

        Parameters
        ----------
        points : ndarray of shape (count, dimension)
            The points, the likeliest first.
        """
        if self._rounds is not None and len(points):
            self._rounds.foresee(np.asarray(points, dtype=np.float64))

    # What is known so far.

    @property
    def best(self) -> Population | None:
        """The best point so far as a population of one, whose genes are its point; ``None`` at first."""
        best = self._evaluator.incumbent.leader
        return None if best is None else best.member

    @property
    def archive(self) -> Archive:
        """The points evaluated so far, whichever part asked for them."""
        return self._evaluator.archive

    @property
    def points_used(self) -> int:
        """The number of points asked for so far, probes and repeats included."""
        return self._evaluator.budget.points_used

    @property
    def scales(self) -> Scales:
        """The typical sizes of the variables, the objective and the constraints near the best point."""
        return self._evaluator.scales

    def shared(self, kind: Callable[["Run"], _Shared]) -> _Shared:
        """Return an object that all parts of this run share.

        Parameters
        ----------
        kind : callable
            A class or function that makes the object from the run. It is called on first use only.

        Returns
        -------
        object
            The run's one ``kind(run)``.
        """
        if kind not in self._shared:
            self._shared[kind] = kind(self)
        return cast(_Shared, self._shared[kind])

    # The variables.

    @property
    def has_integers(self) -> bool:
        """Whether any variable is an integer, or a `Choice`."""
        return self._evaluator.lattice is not None

    @cached_property
    def choices(self) -> Choices | None:
        """The integer variables and the moves between their values; ``None`` if none is free, or if more than
        2,000 are in no linear constraint.
        """
        lattice = self._evaluator.lattice
        return Choices(lattice, self._evaluator.space) if lattice is not None and lattice.has_moves else None

    @property
    def ranges(self) -> tuple[FloatArray, FloatArray]:
        """The true lower and upper limits of the points. The polytope has finite ones; see `grow`."""
        return self._evaluator.space.ranges

    def grow(self, point: FloatArray) -> bool:
        """Enlarge the polytope around a point, on the sides where the variables have no limit.

        The polytope has an artificial bound on each such side. Those that the point is near or beyond are
        moved outwards.

        Parameters
        ----------
        point : ndarray of shape (dimension,)
            The point to make room for.

        Returns
        -------
        bool
            Whether any bound moved, in which case `polytope` is a new object.
        """
        return self._evaluator.space.grow(point)

    @property
    def eliminated(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The eliminated variables' bounds, as ``(rows, lower, upper)``: ``lower <= rows @ z <= upper``."""
        form, elimination = self._evaluator.form, self._evaluator.space.elimination
        lower, upper = ((side - elimination.offset)[elimination.basic] for side in (form.lower, form.upper))
        return elimination.slopes, lower, upper

    # The columns of a population's residuals and violations.

    @property
    def tolerance(self) -> FloatArray:
        """For each column of the violations, the value up to which the search counts it as met."""
        return self.scales.attainable if len(self.equalities) else np.empty(0)

    @property
    def strict_tolerance(self) -> FloatArray:
        """The `tolerance` of each equality, and 0 for each inequality."""
        return np.where(self.equalities, self.tolerance, 0.0)

    @property
    def limits(self) -> FloatArray:
        """For each column of the residuals, the constraint's limit that it is measured from."""
        return self._evaluator.rows.limits

    @property
    def widths(self) -> FloatArray:
        """For each column, the distance between its constraint's two limits; inf if there is only one."""
        return self._evaluator.rows.widths

    @property
    def guard(self) -> FloatArray | None:
        """For each column, the violation beyond which ``keep_feasible`` bars the objective; or ``None``."""
        return self._evaluator.rows.guard

    @property
    def components(self) -> IntArray:
        """For each column, which of the nonlinear constraints' values it limits."""
        return self._evaluator.rows.components

    @property
    def component_count(self) -> int:
        """The number of values of all nonlinear constraints. One that proves linear has no column."""
        return self._evaluator.rows.component_count

    # The user's derivatives.

    @property
    def has_gradient(self) -> bool:
        """Whether the objective has a ``jac`` that is still in use."""
        return self._evaluator.trusts_gradient

    def gradient(self, member: Population) -> FloatArray | None:
        """Return the objective's gradient, from the user's ``jac``.

        Parameters
        ----------
        member : Population
            Its first member is the evaluated point at which to take it.

        Returns
        -------
        ndarray of shape (dimension,) or None
            The gradient in the reduced space; ``None`` if no ``jac`` is in use, or its value is not finite.
        """
        gradients = self.gradients(member)
        return None if gradients is None else gradients[0]

    def jacobian(self, member: Population) -> FloatArray | None:
        """Return the Jacobian of the residuals, from the constraints' own ``jac``.

        Parameters
        ----------
        member : Population
            Its first member is the evaluated point at which to take it.

        Returns
        -------
        ndarray of shape (columns, dimension) or None
            A row for each residual, with NaN for a constraint that has no ``jac``; ``None`` if none has one.
        """
        return self._evaluator.given_jacobian(member.points[0])

    def set_gradient_aside(self) -> None:
        """Stop using the objective's ``jac`` for the rest of the run, as when it has proved wrong."""
        self._evaluator.trusts_gradient = False
