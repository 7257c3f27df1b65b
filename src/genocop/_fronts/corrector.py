"""Moving points onto the constraints by Newton steps that reuse the Jacobians of earlier local solves."""

from collections import deque

import numpy as np

from .._base.population import Population
from .._base.types import FloatArray
from .._local.restore import newton_step, restore
from .._run.run import Run

_KEPT, _MOST_NUMBERS = 200, 1 << 21
_OVERSHOOT = 0.3  # A fraction of the violation. A reused Jacobian is inexact, and a second try costs a call.
_STEPS, _DETOUR = 3, 5.0


class Corrector:
    """The constraints' latest Jacobians, with their points."""

    def __init__(self, run: Run) -> None:
        self._run = run
        most = _MOST_NUMBERS // (run.polytope.dimension * len(run.equalities) + 1)
        self._known: deque[tuple[FloatArray, FloatArray]] = deque(maxlen=max(min(_KEPT, most), 1))

    def note(self, point: FloatArray, slopes: FloatArray) -> None:
        self._known.append((point, slopes))

    def correct(self, members: Population, overshoot: float = _OVERSHOOT) -> Population:
        """The points tried on the way from each infeasible member to the feasible region."""
        run, tried = self._run, [members.take(slice(0))]
        for attempt in range(_STEPS if self._known or run.equalities.any() else 0):
            is_off = (members.violations > run.strict_tolerance).any(axis=1)
            members = members.take(np.flatnonzero(is_off & np.isfinite(members.violations).all(axis=1)))
            moves = [
                self._moved(members.take(slice(row, row + 1)), overshoot * (1 + attempt))
                for row in range(len(members))
            ]
            if not (rows := [row for row, point in enumerate(moves) if point is not None]):
                break
            tried.append(new := run.evaluate(np.array([moves[row] for row in rows])))
            is_nearer = new.violations.sum(axis=1) < members.violations[rows].sum(axis=1)
            members = new.take(is_nearer & (not run.equalities.any()))
        return Population.join(*tried)

    def _moved(self, member: Population, overshoot: float) -> FloatArray | None:
        run, point = self._run, member.points[0]
        strides = run.scales.strides(point)
        places = np.reshape([place for place, _ in self._known], (-1, len(point)))
        slopes = (
            self._known[int((((places - point) / strides) ** 2).sum(axis=1).argmin())][1]
            if len(places)
            else None
        )
        if run.equalities.any() or slopes is None:
            end = restore(run, member, slopes=slopes, jacobians=2)
            return None if end is member else np.asarray(end.points[0])
        margins = np.minimum(overshoot * member.violations[0], run.widths / 2)
        if (step := newton_step(run, member, slopes, margins)) is None:
            return None
        # A variable on its bound is there for the objectives' sake, and stays if the others can do the work.
        is_held = (point <= run.ranges[0]) | (point >= run.ranges[1])
        if step[is_held].any():
            other = newton_step(run, member, slopes * ~is_held, margins)
            if other is not None and np.linalg.norm(other / strides) < _DETOUR * np.linalg.norm(
                step / strides
            ):
                step = other
        moved: FloatArray = point + step
        return moved
