"""The evaluator, which keeps guarantees 1 to 5 of `minimize`."""

import contextlib
import math
from collections.abc import Callable
from typing import cast

import numpy as np

from .._base.population import Population
from .._base.status import Status, Stop
from .._base.types import BoolArray, FloatArray, IntArray, ObjectArray
from .._input import StandardForm
from .._input.goal import Outputs
from .._space.exact_rows import ExactRows
from .._space.lattice import Lattice
from .._space.projection import nearest_point
from .._space.reduced import ReducedSpace
from .._space.scales.scales import ObservedScales
from .affine import TOLERANCE, Affine, NotAffine
from .archive import Archive
from .batches import Batch
from .calls import Caller
from .incumbent import Incumbent, Record
from .layout import Outgrown
from .lookup import Lookup
from .notes import failure_note
from .requests import OBJECTIVE, Request
from .rows import Rows
from .stall import Stall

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
        rng: np.random.Generator,
        lattice: Lattice | None = None,
        affine: Affine | None = None,
        has_batches: bool = False,
    ) -> None:
        """`rng` is its own, for points at which to try constraints that have only raised."""
        self.form = form
        self.space = space
        self.lattice = lattice
        self.caller = caller
        self.store = caller.store
        self.layout = caller.layout
        self.budget = caller.budget
        self.ctol = caller.ctol
        self.trusts_gradient = form.jac is not None and form.goal is None
        self._target = target
        self._rng = rng
        self._affine = affine
        # Searches that run side by side often meet at one point.
        self._repeats_points = lattice is not None or form.is_costly or has_batches or form.is_multiobjective
        is_indexed = self._repeats_points or form.is_noisy or form.jac is True
        self._lookup = Lookup(self.store, space, self.budget, is_indexed)
        self._checked = 0
        """The rows that have been compared with a target for several objectives."""
        self.archive = Archive(self.store, space, lambda: self.rows)
        self._shown: IntArray | slice = slice(None)
        self._rows: Rows | None = None
        self.observer: Callable[[Record | None], None] | None = None
        """Sees the best point after each batch."""
        self.herald: Callable[[], None] | None = None
        """Is called before each batch that a search asks for."""
        if affine is not None:
            self._shown = np.flatnonzero(~np.isin(self.all_rows.components, affine.components))
            self._rows = self.all_rows.only(self._shown)
        self._exact_rows = ExactRows(form.linear, form.integers)
        self._is_laid_out = False
        self.scales = ObservedScales(space, form.x0, self.ctol)
        self.incumbent = Incumbent(form.linear, self.ctol, self._shown, self.scales)
        self.stall: Stall | None = None

    @property
    def all_rows(self) -> Rows:
        """The layout of the constraint functions, which costs a call of them if there has been none."""
        return self.layout.rows or self._measure()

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

    def nearest_points(self, xs: FloatArray) -> FloatArray:
        """The polytope's nearest to each of the user's. A NaN takes its value from `x0`, or the centre."""
        space, x0, points = self.space, self.form.x0, []
        for x in np.where(np.isnan(xs), space.expand(space.polytope.centre[None]) if x0 is None else x0, xs):
            space.grow(point := np.clip(space.elimination.nearest(x, space.all_units), *space.ranges))
            points.append(nearest_point(space.polytope, point, self.scales.strides(point)))
        return np.array(points)

    def evaluate_placed(
        self, points: FloatArray, xs: FloatArray, objective: bool, within: FloatArray | None
    ) -> Population:
        return self._evaluate(points, points, xs, objective, within)[0]

    def requests(self, xs: FloatArray, objective: bool, within: FloatArray | None) -> list[Request]:
        """The work that evaluating these points takes."""
        return self.caller.requests(xs, objective, self._widened(within, xs))

    def take_in(self, points: FloatArray, xs: FloatArray, requests: list[Request]) -> Population:
        """The members for requests that have been done."""
        batch = self.caller.take_in(requests)
        return self._judge(points, points, xs, batch, requests[0].wants_objective)[0]

    def take_in_stranded(self, stranded: list[Request]) -> None:
        """Let points that were paid for, but that the search never came to, compete for the result."""
        requests, stranded[:] = list(stranded), []
        if requests:
            with contextlib.suppress(Outgrown):
                batch = self.caller.take_in(requests)
                xs = np.array([request.x for request in requests])[: len(batch.objective)]
                if self.layout.rows is not None:
                    self.recall(xs, batch.objective, batch.values)

    def knows(self, xs: FloatArray) -> BoolArray:
        """Which points would be answered from memory."""
        return self._lookup.knows(xs) if self._has_memory else np.zeros(len(xs), dtype=bool)

    def objectives_at(self, xs: FloatArray) -> FloatArray:
        """All objectives of the latest call at each point; NaN where the archive has none."""
        rows, known = self._lookup.rows(xs), self.store.objectives
        objectives = np.full((len(xs), known.shape[1]), np.nan)
        objectives[rows >= 0] = known[rows[rows >= 0]]
        return objectives

    def outputs_at(self, points: FloatArray) -> list[Outputs | None]:
        """Those of the latest call at each point."""
        rows, records = self._lookup.rows(self.expand(points)), self.store.records("outputs")
        return [None if row < 0 or records is None else records[row] for row in rows]

    def as_recorded(self, points: FloatArray) -> FloatArray:
        """The user's variables at evaluated points. An earlier run's may differ in their last digits."""
        xs = self.expand(points)
        rows = self._lookup.rows(xs)
        xs[rows >= 0] = self.store.x[rows[rows >= 0]]
        return xs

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

    @property
    def _has_memory(self) -> bool:
        return not self.form.is_noisy and (self._repeats_points or self.store.inherited > 0)

    def _check_shape(self, points: FloatArray) -> None:
        dimension = self.space.polytope.dimension
        if points.ndim != 2 or points.shape[1] != dimension:
            raise ValueError(f"points must have shape (count, {dimension}), got {points.shape}")

    def evaluate_neighbour(self, record: Record, x: FloatArray, objective: bool) -> FloatArray:
        """Every row's violation at `x`, which differs from the record's by rounding alone."""
        point, objective = record.point[None], objective or self.form.is_simulation
        return np.asarray(
            self._judge(point, point, x[None], self.caller.call(x[None], objective), objective)[1][0]
        )

    def _evaluate(
        self,
        genes: FloatArray,
        points: FloatArray,
        xs: FloatArray,
        objective: bool,
        within: FloatArray | None,
    ) -> tuple[Population, FloatArray]:
        if self.layout.rows is None and self.form.forgives and self.form.called:
            self._measure()
        gate = self._widened(within, xs)
        if not self._has_memory:
            return self._judge(genes, points, xs, self.caller.call(xs, objective, gate), objective)
        xs, batch = self._lookup.call(xs, lambda new: self.caller.call(new, objective, gate))
        members, violations = self._judge(genes, points, xs, batch, objective)
        # A remembered point must look as a new one would.
        if not objective:
            members.objective[:] = np.inf
        elif within is not None:
            members.objective[~(members.violations <= within).all(axis=1)] = np.inf
        return members, violations

    def _judge(
        self, genes: FloatArray, points: FloatArray, xs: FloatArray, batch: Batch, objective: bool
    ) -> tuple[Population, FloatArray]:
        """The members, and the violations of all rows. The batch competes for the result first."""
        if not (done := len(batch.objective)):
            raise self._interruption(batch)
        rows = self.all_rows
        residuals = rows.residuals(batch.values)
        violations = every_violation = rows.violations(residuals)
        if objective or self.incumbent.feasible is None:
            self._note(points[:done], xs, batch, residuals, violations)
        if batch.failure is None:
            self.check_goals()
        if self.observer is not None:
            self.observer(self.incumbent.best)
        if done < len(points) or batch.failure is not None:
            raise self._interruption(batch)
        if objective and rows.guard is not None and not (self.budget.nfev or self.store.inherited):
            # Until `keep_feasible` admits a first run, its unknown values would hide the way to one.
            residuals = np.where(rows.is_simulated, 0.0, residuals)
            violations = rows.violations(residuals)
        if self._affine is not None:
            self._watch(self._affine, xs, batch.values)
            residuals, violations = residuals[:, self._shown], violations[:, self._shown]
        return Population(
            genes, points, np.fmin(batch.objective, np.inf), residuals, violations
        ), every_violation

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
        ends = [part.stop for part in self.all_rows.slices]
        owners = np.unique(np.searchsorted(ends, components, side="right")).tolist()
        return xs, self.call_at(xs, False, owners).values[:, components]

    def given_jacobian(self, point: FloatArray) -> FloatArray | None:
        """The residuals' Jacobian at an evaluated point; NaN in the rows of a constraint with no `jac`."""
        blocks = self.form.nonlinear
        if all(block.jac is None for block in blocks) or not self.has_nonlinear_constraints:
            return None
        rows, x = self.rows, self.expand(point[None])[0]
        parts = [
            self._called_jacobian(number, x, self.layout.lengths.get(number, 1))
            for number in range(len(blocks))
        ]
        slopes = self.space.elimination.substitute(np.vstack(parts)[rows.components] * rows.signs[:, None])[0]
        return np.where(np.isfinite(slopes), slopes, np.nan)

    def given_gradients(self, point: FloatArray) -> FloatArray | None:
        """A row for each objective's gradient at an evaluated point, if `jac` gives them and is trusted."""
        return (
            self.given_slopes(point, self.layout.lengths.get(OBJECTIVE, 1)) if self.trusts_gradient else None
        )

    def given_slopes(self, point: FloatArray, rows: int) -> FloatArray | None:
        """What the objective's `jac` gives at an evaluated point, in the reduced space."""
        xs = self.expand(point[None])
        is_stored = self.form.jac is True
        gradients = self._stored_jacobian(xs) if is_stored else self._called_jacobian(OBJECTIVE, xs[0], rows)
        self.budget.njev += 1
        if gradients is None or not np.isfinite(gradients).all():
            return None
        return self.space.elimination.substitute(gradients)[0]

    def _called_jacobian(self, number: int, x: FloatArray, rows: int) -> FloatArray:
        try:
            return self.caller.dispatcher.jacobian(number, x, rows)
        except Exception as error:
            error.add_note(failure_note(self.form, x, self.incumbent.best))
            raise

    def _stored_jacobian(self, xs: FloatArray) -> FloatArray | None:
        """It comes with each value, so only a point of an earlier run can cost a call."""
        row, stored = self._lookup.rows(xs)[0], self.store.records("jacobians")
        assert stored is not None
        if row >= 0 and (stored[row] is not None or not np.isfinite(self.store.fun[row])):
            return cast(FloatArray | None, stored[row])
        batch = self.call_at(xs, True)
        self.recall(xs, batch.objective, batch.values)
        return cast(FloatArray | None, cast(ObjectArray, self.store.records("jacobians"))[-1])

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

    def call_at(self, xs: FloatArray, objective: bool, constraints: list[int] | None = None) -> Batch:
        """Call the functions at allowed points in the user's variables, which the search does not see."""
        if self.layout.rows is None and self.form.forgives and self.form.called:
            self._measure()
        batch = self.caller.call(xs, objective, None, constraints)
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

    def _measure(self) -> Rows:
        """Try the centre and then other points, until every constraint has shown its length."""
        polytope = self.space.polytope
        rng = np.random.default_rng([int(self._rng.integers(2**63)), self.store.total])
        for attempt in range(_TRIES_TO_MEASURE):
            genes, points, xs = self._place(polytope.sample(1, rng) if attempt else polytope.centre[None])
            blocks = enumerate(self.form.nonlinear)
            simulates = any(block.fun is None and own not in self.layout.lengths for own, block in blocks)
            if not len((batch := self.caller.call(xs, simulates)).objective):
                raise self._interruption(batch)
            if self.layout.rows is not None:
                self._judge(genes, points, xs, batch, simulates)
                return self.layout.rows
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
        if (feasible := self.incumbent.feasible) is not None:
            self._check_target(feasible)
        if self.stall is not None and self.stall.is_due(
            self.shortfalls, float(np.fmax(self.incumbent.error, 0))
        ):
            raise Stop(Status.STALLED)

    def shortfalls(self, values: FloatArray) -> FloatArray:
        """For rows of the constraints' values."""
        if self.layout.rows is None:
            return np.full(len(values), np.inf)
        return self.scales.shortfalls(self.rows.violations(self.rows.residuals(values)))

    def _check_target(self, feasible: Record) -> None:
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
        store, layout = self.store, self.all_rows
        if (count := store.objectives.shape[1]) != len(targets):
            raise ValueError(
                f"target must have a value for each of the {count} objectives, got {len(targets)}"
            )
        first = store.first_row_from(self._checked)
        self._checked = store.total
        rows = first + np.flatnonzero((store.objectives[first:] <= targets).all(axis=1))
        xs = (
            store.x[rows[layout.admits(store.values[rows], self.accepted_violations())]]
            if len(rows)
            else None
        )
        if xs is not None and self.form.admits(xs, self.ctol).any():
            raise Stop(Status.TARGET_REACHED)
