"""The evaluator, which keeps guarantees 1 to 5 of `minimize`."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from .._core.population import Population
from .._core.status import Status, Stop
from .._core.strands import on_callers_thread
from .._input import StandardForm
from .._space.exact_rows import ExactRows
from .._space.lattice import Lattice
from .._space.reduced import ReducedSpace
from .._space.scales.scales import ObservedScales
from .._types import BoolArray, FloatArray, IntArray
from .affine import TOLERANCE, Affine, NotAffine
from .archive import Archive
from .calls import Batch, Caller
from .errstate import restored
from .failures import Failures, Unmeasured
from .gradient import Gradient
from .incumbent import Incumbent, Record
from .jacobians import call_jacobian
from .lookup import Lookup
from .notes import failure_note
from .rows import Rows
from .tasks import Task

_TRIES_TO_MEASURE = 300
_RECALLED_BATCHES, _RECALLED_NUMBERS = 20, 1 << 20


class Evaluator:
    """Evaluates points of the reduced space. Raises `Stop` when a budget is used up or the target is met.

    The components in `affine` are facets of the polytope, and handlers do not see them. They are still called
    at every point, and judge it.
    """

    def __init__(
        self,
        form: StandardForm,
        space: ReducedSpace,
        caller: Caller,
        target: float | FloatArray | None,
        failures: Failures,
        lattice: Lattice | None = None,
        affine: Affine | None = None,
        gradient: Gradient | None = None,
        has_batches: bool = False,
    ) -> None:
        self.form, self.space, self.caller, self.failures, self.lattice = (
            form,
            space,
            caller,
            failures,
            lattice,
        )
        self.budget, self.ctol, self._target, self._affine = caller.budget, caller.ctol, target, affine
        # Searches that run side by side often meet at one point.
        self._repeats_points = (
            lattice is not None or form.is_simulation or has_batches or form.is_multiobjective
        ) and not form.is_noisy
        self._lookup = Lookup(
            caller.store, space, self.budget, self._repeats_points or form.is_multiobjective
        )
        self._checked = 0
        """The rows that have been compared with a target for several objectives."""
        self.archive = Archive(caller.store, space, lambda: self.rows)
        self._shown: IntArray | slice = slice(None)
        self._rows: Rows | None = None
        self.observer: Callable[[Record | None], None] | None = None
        """Sees the best point after each batch."""
        self.herald: Callable[[], None] | None = None
        """Is called before each batch that a search asks for."""
        if affine is not None:
            self._shown = np.flatnonzero(~np.isin(self.all_rows.components, affine.components))
            self._rows = self.all_rows.only(self._shown)
        self.gradient, self._exact_rows = gradient, ExactRows(form.linear, form.integers)
        self.scales, self._is_laid_out = ObservedScales(space, form.x0, self.ctol), False
        self.incumbent = Incumbent(form.linear, self.ctol, self._shown, self.scales)

    @property
    def all_rows(self) -> Rows:
        """The layout of the constraint functions, which costs a call of them if there has been none."""
        if self.caller.rows is None:
            self.evaluate(self.space.polytope.centre[None], objective=False)
        assert self.caller.rows is not None
        return self.caller.rows

    @property
    def rows(self) -> Rows:
        """The rows that are left to the handler."""
        rows = self._rows or self.all_rows
        if not self._is_laid_out:
            self.scales.lay_out(rows.components, rows.limits, rows.component_count)
            self._is_laid_out = True
        return rows

    @property
    def has_nonlinear_constraints(self) -> bool:
        return bool(self.form.nonlinear) and (self._rows is None or len(self._rows.signs) > 0)

    def evaluate(
        self, points: FloatArray, *, objective: bool = True, within: FloatArray | None = None
    ) -> Population:
        """Evaluate each point, or the point of the polytope that stands in for it."""
        self._check_shape(points)
        if not len(points):
            none = np.empty((0, len(self.rows.signs)))
            return Population(points, points, np.empty(0), none, none)
        if self.herald is not None:
            self.herald()
        return self._evaluate(*self._place(points), objective, within)[0]

    def place(self, points: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Each point drawn into the polytope, then put on the lattice, then in the user's variables."""
        self._check_shape(points)
        return self._place(points)

    def evaluate_placed(
        self,
        points: FloatArray,
        xs: FloatArray,
        objective: bool,
        within: FloatArray | None,
        looks_up: bool = True,
    ) -> Population:
        return self._evaluate(points, points, xs, objective, within, looks_up)[0]

    def knows(self, xs: FloatArray) -> BoolArray:
        """Which points would be answered from memory."""
        return self._lookup.knows(xs) if self._has_memory else np.zeros(len(xs), dtype=bool)

    def objectives_at(self, xs: FloatArray) -> FloatArray:
        """All objectives of the latest call at each point; NaN where the archive has none."""
        rows, known = self._lookup.rows(xs), self.caller.store.objectives
        objectives = np.full((len(xs), known.shape[1]), np.nan)
        objectives[rows >= 0] = known[rows[rows >= 0]]
        return objectives

    def on_all_rows(self, violations: FloatArray) -> FloatArray:
        """A population's violations, with 0 for the detected linear rows."""
        every = np.zeros((len(violations), len(self.all_rows.signs)))
        every[:, self._shown] = violations
        return every

    def accepted_violations(self) -> FloatArray:
        """For each of `all_rows`, what a result may have: `ctol`, unless that is much for the row's size."""
        accepted = np.full(len(self.all_rows.signs), self.ctol)
        if len(self.rows.signs):
            accepted[self._shown] = np.minimum(self.scales.gross, self.ctol)
        return accepted

    def tasks(self, xs: FloatArray, objective: bool, within: FloatArray | None) -> list[Task]:
        """The work that evaluating these points takes."""
        gate = None if self.form.is_simulation else self._widened(within, xs)
        return self.caller.tasks(xs, objective or self.form.is_simulation, gate)

    @property
    def _has_memory(self) -> bool:
        return not self.form.is_noisy and (self._repeats_points or self.caller.store.inherited > 0)

    def _check_shape(self, points: FloatArray) -> None:
        dimension = self.space.polytope.dimension
        if points.ndim != 2 or points.shape[1] != dimension:
            raise ValueError(f"points must have shape (count, {dimension}), got {points.shape}")

    def evaluate_neighbour(self, record: Record, x: FloatArray, objective: bool) -> FloatArray:
        """Every row's violation at `x`, which differs from the record's by rounding alone."""
        point = record.point[None]
        return np.asarray(self._evaluate(point, point, x[None], objective, None, looks_up=False)[1][0])

    def _evaluate(
        self,
        genes: FloatArray,
        points: FloatArray,
        xs: FloatArray,
        objective: bool,
        within: FloatArray | None,
        looks_up: bool = True,
    ) -> tuple[Population, FloatArray]:
        # A simulation gives its objective whether it is wanted or not.
        is_paid = objective or self.form.is_simulation
        gate = None if self.form.is_simulation else self._widened(within, xs)
        if looks_up := looks_up and self._has_memory:
            xs, batch = self._lookup.call(xs, lambda new: self._call(new, is_paid, gate))
        else:
            batch = self._call(xs, is_paid, gate)
        done, rows = len(batch.objective), self.all_rows if len(batch.objective) else None
        if rows is None:
            raise self._interruption(batch)
        residuals = rows.residuals(batch.values)
        violations = rows.violations(residuals)
        every_violation = violations
        if is_paid or self.incumbent.feasible is None:
            self._note(points[:done], xs, batch, residuals, violations)
        if batch.failure is None:
            self.check_goals()
        if self.observer is not None:
            self.observer(self.incumbent.best)
        if done < len(points) or batch.failure is not None:
            raise self._interruption(batch)
        values = np.fmin(batch.objective, np.inf)
        if self._affine is not None:
            self._watch(self._affine, xs, batch.values)
            residuals, violations = residuals[:, self._shown], violations[:, self._shown]
        if looks_up and (within is not None or not objective):
            values[~(violations <= (np.inf if within is None else within)).all(axis=1) | (not objective)] = (
                np.inf
            )
        return Population(genes, points, values, residuals, violations), every_violation

    def _note(
        self, points: FloatArray, xs: FloatArray, batch: Batch, residuals: FloatArray, violations: FloatArray
    ) -> None:
        shown = residuals[:, self._shown] if len(self.rows.signs) else residuals[:, :0]
        self.scales.observe(points, batch.objective, batch.values, shown)
        equalities = self.all_rows.equalities
        self.incumbent.update(points, xs, batch.objective, batch.called, residuals, violations, equalities)
        self.incumbent.follow_scales()

    def constraint_values(
        self, points: FloatArray, components: IntArray | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """The user's variables and the raw values at each point, from the functions with these components."""
        xs = self._place(points)[2]
        if components is None:
            return xs, self.call_at(xs, False).values
        caller, columns = self.caller.restricted_to(components)
        if len((batch := caller.call(xs, False, None)).objective) < len(xs):
            raise self._interruption(batch)
        return xs, batch.values[:, columns]

    def given_slopes(self, point: FloatArray) -> FloatArray | None:
        """The residuals' Jacobian at an evaluated point; NaN in the rows of a constraint with no `jac`."""
        blocks = self.form.nonlinear
        if all(block.jac is None for block in blocks) or not self.has_nonlinear_constraints:
            return None
        rows, x = self.rows, self.expand(point[None])[0]
        parts = [
            self._as_the_user(partial(call_jacobian, block, x, part.stop - part.start))
            for block, part in zip(blocks, rows.slices, strict=True)
        ]
        slopes = self.space.elimination.substitute(np.vstack(parts)[rows.components] * rows.signs[:, None])[0]
        return np.where(np.isfinite(slopes), slopes, np.nan)

    def given_gradient(self, point: FloatArray) -> FloatArray | None:
        """A row for each objective's gradient at an evaluated point, if `jac` gives them and is trusted."""
        if self.gradient is None or not self.gradient.is_trusted:
            return None
        x = self.expand(point[None])[0]
        try:
            count = self.caller.store.objectives.shape[1] or 1
            gradient = self._as_the_user(partial(self.gradient.at, x, count))
        except Exception as error:
            error.add_note(failure_note(self.form, x, self.incumbent.best))
            raise
        reduced = self.space.elimination.substitute(gradient)[0]
        return reduced if np.isfinite(gradient).all() else None

    def _as_the_user(self, call: Callable[[], FloatArray]) -> FloatArray:
        def with_errstate() -> FloatArray:
            with restored(self.caller.user_errstate):
                return call()

        return on_callers_thread(with_errstate)

    def expand(self, points: FloatArray) -> FloatArray:
        """The user's variables at points that have been placed."""
        xs = self.space.expand(points)
        return xs if self.lattice is None else self.lattice.exact(xs)

    def adopt(self, earlier: Incumbent) -> None:
        """Take over the best points of a search in a smaller space."""
        self.incumbent.adopt(earlier, self.space.elimination.reduce)

    def recall(self, xs: FloatArray, fun: FloatArray, values: FloatArray) -> None:
        """Let points that are evaluated, and allowed, update the scales and compete for the result."""
        rows = self.all_rows
        # The scales keep only the head of a batch, so the points come in many, each from all over the list.
        batches = min(len(xs), max(_RECALLED_BATCHES, xs.size // _RECALLED_NUMBERS))
        for part in (slice(first, None, batches) for first in range(batches)):
            batch, residuals = (
                Batch(values[part], fun[part], np.ones(len(fun[part]), bool)),
                rows.residuals(values[part]),
            )
            self._note(
                self.space.elimination.reduce(xs[part]),
                xs[part],
                batch,
                residuals,
                rows.violations(residuals),
            )
        if (leader := self.incumbent.leader) is not None:
            self.space.grow(leader.point)

    def call_at(self, xs: FloatArray, objective: bool) -> Batch:
        """Call the functions at allowed points in the user's variables, which the search does not see."""
        batch = self._call(xs, objective, None)
        if len(batch.objective) < len(xs):
            raise self._interruption(batch)
        return batch

    def _place(self, points: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        polytope = self.space.polytope
        if math.isnan(points.sum()):
            points = np.where(np.isnan(points), polytope.centre, points)
        inside = polytope.pull_inside(points)
        placed = inside if self.lattice is None else self.lattice.snap(inside)
        if self._exact_rows:
            placed = self._exact_rows.enforce(placed, polytope, self.expand)
        return inside, placed, self.expand(placed)

    def _call(self, xs: FloatArray, objective: bool, within: FloatArray | None) -> Batch:
        if self.form.is_simulation and len(xs) > (left := self.budget.evaluations_left):
            # Its constraints cost a run too, so they must not be called beyond the budget.
            if left <= 0:
                raise Stop(Status.MAXFEV)
            xs = xs[: int(left)]
        if self.caller.rows is None and self.form.forgives:
            return self._measure(xs, objective, within)
        return self.caller.call(xs, objective, within)

    def _measure(self, xs: FloatArray, objective: bool, within: FloatArray | None) -> Batch:
        """Try points one by one until the constraints have shown their lengths, then make the call."""
        rng, is_simulation = np.random.default_rng(0), self.form.is_simulation
        for _ in range(_TRIES_TO_MEASURE):
            if is_simulation and self.budget.evaluations_left <= 0:
                raise Stop(Status.MAXFEV)
            point = self.space.polytope.sample(1, rng)
            try:
                if not len((batch := self.caller.call(self._place(point)[2], is_simulation, None)).objective):
                    raise self._interruption(batch)
            except Unmeasured:
                self.budget.ncev += 1
                self.budget.nfev += is_simulation
            else:
                if is_simulation:
                    self.recall(self._place(point)[2], batch.objective, batch.values)
                return self._call(xs, objective, within)
        raise Stop(Status.NOT_FINITE)

    def _widened(self, within: FloatArray | None, xs: FloatArray) -> FloatArray | None:
        """Add the detected rows, so that the objective sees only points at which they really hold."""
        if self._affine is None:
            return within
        rows, by_component = self.all_rows, np.full(self.all_rows.component_count, np.inf)
        by_component[self._affine.components] = TOLERANCE * self._affine.sizes(xs).max(axis=0)
        tolerance = by_component[rows.components]
        if within is not None:
            tolerance[self._shown] = within
        return tolerance

    def _watch(self, affine: Affine, xs: FloatArray, values: FloatArray) -> None:
        observed = values[:, affine.components]
        if self.form.forgives:
            # A skipped failure says nothing about the function's shape.
            observed = np.where(np.isnan(observed), affine.predict(xs), observed)
        if not (fits := affine.fits(xs, observed)).all():
            raise NotAffine(affine.only(fits))

    def _interruption(self, batch: Batch) -> BaseException:
        """Why a batch is incomplete: the user's exception, with a note, or else a budget."""
        if batch.failure is None:
            return Stop(self._spent())
        error, x = batch.failure
        if isinstance(error, Exception):
            error.add_note(failure_note(self.form, x, self.incumbent.best))
        return error

    def _spent(self) -> Status:
        return Status.MAXFEV if self.budget.evaluations_left <= 0 else Status.MAXTIME

    def check_goals(self) -> None:
        feasible = self.incumbent.feasible
        if feasible is None:
            return
        if feasible.fun == -math.inf:
            raise Stop(Status.UNBOUNDED)
        if isinstance(self._target, np.ndarray):
            self._check_targets(self._target)
        elif self._target is not None and self.form.is_noisy:
            best, bound = self.incumbent.estimated, self._target - 2 * self.incumbent.error
            if best is not None and best.fun <= bound and best.maxcv <= self.ctol:
                raise Stop(Status.TARGET_REACHED)
        elif self._target is not None and feasible.fun <= self._target:
            best = self.incumbent.best
            if best is not None and best.fun <= self._target:
                raise Stop(Status.TARGET_REACHED)

    def _check_targets(self, targets: FloatArray) -> None:
        store, layout = self.caller.store, self.all_rows
        if (count := store.objectives.shape[1]) != len(targets):
            raise ValueError(
                f"target must have a value for each of the {count} objectives, got {len(targets)}"
            )
        first, self._checked = store.first_row_from(self._checked), store.total
        rows = first + np.flatnonzero((store.objectives[first:] <= targets).all(axis=1))
        xs = (
            store.x[rows[layout.admits(store.values[rows], self.accepted_violations())]]
            if len(rows)
            else None
        )
        if xs is not None and self.form.admits(xs, self.ctol).any():
            raise Stop(Status.TARGET_REACHED)
