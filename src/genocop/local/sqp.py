"""Sequential quadratic programming on the user's problem."""

import math

import numpy as np

from .._population import Population
from .._run import Run
from .._types import FloatArray
from ..space.polytope import Polytope
from ..space.projection import shortest_step
from .bundle import meets_kinks, new_bundle
from .differences import FINE, Stencil, jacobian, outputs, typical_size
from .restore import restore
from .slsqp import Abandon, slsqp
from .standing import value_to_beat

MOST_VARIABLES = 1500
"""SLSQP's dense matrices and cubic cost make it useless beyond this."""
_FAILED = 1e3  # Stands in for NaN, in units of the scaled functions, so that the line search backs off.


class Descent:
    """One SQP solve from an evaluated point, in which each evaluation serves the objective and constraints.

    It gives up after `patience` iterations that gain next to nothing, or too little to catch up with the
    run's best point, or to change the verdict against a `rival` value.
    """

    def __init__(
        self,
        run: Run,
        start: Population,
        stencil: Stencil = FINE,
        *,
        patience: int = 3,
        within: Polytope | None = None,
        rival: float = math.inf,
        yields_at_kinks: bool = False,
    ) -> None:
        self._run, self._stencil, self._patience, self._rival = run, stencil, patience, rival
        self._polytope, self._yields = within or run.polytope, yields_at_kinks
        self._asked, self._latest, self.accepted = start.points[0], start, start
        self._values: FloatArray = outputs(start)[0]
        self._slopes: FloatArray | None = None
        self._stalls = 0
        self.cuts = new_bundle(len(self._asked))
        """The latest points at which it took gradients."""
        self.is_flat = False
        """Whether the last gradient of the objective was zero."""

    def descend(self, radius: float) -> Population:
        """Solve with a first step of `radius` widths. Returns the last point that the solver accepted."""
        polytope, start = self._polytope, self.accepted
        if not np.isfinite(self._values).all() or polytope.dimension > MOST_VARIABLES:
            return start
        point = start.points[0]
        scale = np.minimum(polytope.width, 100 * typical_size(polytope, point))
        norms = np.linalg.norm(self.slopes(point) * scale, axis=1)
        if not 0 < norms[0] < math.inf:
            return start
        # Unit gradients make the solve independent of the units of every function, and of an offset on f.
        weights = 1 / np.where(norms > 0, norms, 1.0)
        weights[0] *= radius
        shift = np.append(start.objective, np.zeros(len(norms) - 1))

        def values(point: FloatArray) -> FloatArray:
            scaled = (self.values(point) - shift) * weights
            return np.where(np.isfinite(scaled), scaled, _FAILED)

        def slopes(point: FloatArray) -> FloatArray:
            return self.slopes(point) * weights[:, None]

        slsqp(
            values, slopes, polytope, point, scale, self._run.equalities, 60 + 10 * len(point), 1e-14 * radius
        )
        return self.accepted

    def values(self, point: FloatArray) -> FloatArray:
        if not np.array_equal(point, self._asked):
            # The gradient says nothing about steps shorter than its own, so backtracking further is futile.
            shortest = 0.05 if self._stencil.wide else 1.0
            if self._latest is not self.accepted and self._steps_to(self._latest) < shortest:
                raise Abandon
            self._asked, self._latest = point, self._run.evaluate(point[None])
            self._values = outputs(self._latest)[0]
            if self._slopes is not None and self._is_barred(self._latest):
                self._extrapolate(self._slopes)
        return self._values

    def slopes(self, point: FloatArray) -> FloatArray:
        if not np.isfinite(self.values(point)).all():
            raise Abandon
        if self._slopes is None or self._latest is not self.accepted:
            run, base = self._run, self._latest
            self._stalls = self._stalls + 1 if self._slopes is not None and self._has_stalled(base) else 0
            self.accepted = base
            if self._stalls >= self._patience:
                raise Abandon
            slopes = jacobian(run.evaluate, self._polytope, base, self._stencil)
            if (given := run._given_slopes(base)) is not None:
                slopes[1:] = np.where(np.isnan(given), slopes[1:], given)
            self.is_flat = not np.nan_to_num(slopes[0]).any()
            if not self._stencil.wide and self._polytope.continuous.any():
                run._flatness += 0.5 * (self.is_flat - run._flatness)
            if run._rows.guard is not None and np.isnan(slopes[0]).any():
                slopes[0] = self._gradient_inside(np.nan_to_num(slopes[1:]))
            self._slopes = np.nan_to_num(slopes)
            self.cuts.append((base.points[0], outputs(base)[0], self._slopes))
            if self._yields and len(self.cuts) % 8 == 0 and meets_kinks(run, self.cuts):
                raise Abandon
        return self._slopes

    def _has_stalled(self, new: Population) -> bool:
        run, old = self._run, self.accepted
        moved = self._steps_to(new)
        if moved < (0.05 if self._stencil.wide else 1e-3):
            return True
        before, after = old.violations.max(initial=0.0), new.violations.max(initial=0.0)
        value, change = new.objective[0], abs(new.objective[0] - old.objective[0])
        if (
            change < 0.01 * (value - value_to_beat(run))
            or change < 0.02 * max(abs(value - self._rival), 1e-3 * run._spread) < math.inf
        ):
            return True
        if after > run.ctol and abs(after - before) > 1e-2 * before:
            return False
        return bool(change <= 1e-15 * run._spread or (after > 1e-3 and moved < 1e4))

    def _steps_to(self, member: Population) -> float:
        """The distance from the accepted point, in difference steps."""
        point = self.accepted.points[0]
        return float((np.abs(member.points - point) / self._stencil.steps(self._run.polytope, point)).max())

    def _is_barred(self, member: Population) -> bool:
        guard = self._run._rows.guard
        return guard is not None and bool((member.violations > guard).any())

    def _extrapolate(self, slopes: FloatArray) -> None:
        """`keep_feasible` bars the objective here: take it from the nearest allowed point."""
        run, barred = self._run, self._latest
        guard = run._rows.guard
        assert guard is not None
        allowed = restore(run, barred, np.isfinite(guard), slopes[1:])
        if not self._is_barred(allowed):
            self._latest = run.evaluate(allowed.points)
            self._values[0] = self._latest.objective[0] + slopes[0] @ (barred.points[0] - allowed.points[0])

    def _gradient_inside(self, normals: FloatArray) -> FloatArray:
        """The gradient where `keep_feasible` bars some difference points, from points a little inside."""
        run, base = self._run, self.accepted
        guard, point = run._rows.guard, base.points[0]
        assert guard is not None
        steps = self._stencil.steps(run.polytope, point)
        kept = np.isfinite(guard)
        if (kept & run.equalities).any():
            # No neighbour along an axis is allowed, so fit the gradient to restored neighbours.
            near = run.probe(point + np.diag(np.where(point < run.polytope.centre, 1e3, -1e3) * steps))
            moved = [
                restore(run, near.take(slice(i, i + 1)), kept, normals).points[0] for i in range(len(near))
            ]
            found = run.evaluate(np.array(moved))
            rises = found.objective - base.objective[0]
            valid = np.isfinite(rises)
            fitted = np.linalg.lstsq((found.points - point)[valid] / steps, rises[valid], rcond=1e-3)[0]
            return np.asarray(fitted / steps)
        room = -base.residuals[0] - 2 * np.abs(normals * steps).max(axis=1)
        inward = shortest_step(run.polytope, point, normals[kept], room[kept], steps)
        inner = base if inward is None else run.evaluate((point + inward)[None])
        return np.asarray(jacobian(run.evaluate, run.polytope, inner, self._stencil)[0])
