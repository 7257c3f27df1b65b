"""Quadratic models of all outputs for SQP, from second derivatives measured by otherwise idle workers."""

import numpy as np

from .._base.population import Population
from .._base.types import FloatArray
from .._base.violations import violations
from .._run.run import Run
from .._space.polytope import Polytope
from .._space.sliding import slide
from .differences import outputs
from .slsqp import slsqp

_REACH = 1e-3  # In strides. Far longer than a difference step, yet short enough for small third-order terms.
_ROUNDS = 2  # The idle workers must be able to measure every term within this many rounds.
_MOST_VARIABLES = 40
_STEPS = 3  # Places in a round that are reserved for the trial steps.
_FAITHFUL = 0.3  # The allowed prediction error, as a fraction of the predicted change.
_MISSES = 3  # Failed steps in a row, after which the outputs are taken not to be smooth.


def has_room_for_quadratics(run: Run) -> bool:
    is_plain = not (run.has_gradient or run.scales.jitter.any() or run.noisy or run.has_integers)
    return is_plain and run.polytope.dimension <= _MOST_VARIABLES and _terms(run) <= _ROUNDS * _spare(run)


def cloud(run: Run, point: FloatArray) -> FloatArray:
    """Sample points around `point`, to which its model is fitted if they have been evaluated by then."""
    polytope, steps = run.polytope, run.rng.standard_normal((min(_terms(run) + 1, _spare(run)), len(point)))
    steps *= _REACH * run.scales.strides(point) / np.linalg.norm(steps, axis=1, keepdims=True)
    is_outside = (point + steps < polytope.lower) | (point + steps > polytope.upper)
    origins = np.broadcast_to(polytope.pull_inside(point[None]), steps.shape)
    return slide(polytope, origins + np.where(is_outside, -steps, steps), origins)


class Quadratics:
    """A quadratic model of the objective and of each constraint at the latest point of one solve.

    The second derivatives change as little as they must to fit the latest points, as in Powell's NEWUOA.
    """

    def __init__(self, run: Run, start: Population) -> None:
        self._run = run
        dimension = run.polytope.dimension
        self._strides = run.scales.strides(start.points[0])
        self._curvatures = np.zeros((1 + start.residuals.shape[1], dimension, dimension))
        self._radius = 1.0
        self._misses = 0
        self._is_measured = False

    @property
    def is_trusted(self) -> bool:
        return self._misses < _MISSES

    def move(self, base: Population, slopes: FloatArray) -> None:
        run = self._run
        self._base = base
        self._slopes = slopes * self._strides
        recent = run.archive.members(max(run.archive.total - 3 * run.batch_size, 0))
        offsets = (recent.points - base.points) / self._strides
        lengths = np.linalg.norm(offsets, axis=1)
        rows = np.flatnonzero((lengths > 0.1 * _REACH) & (lengths < 2 * _REACH))[-2 * _terms(run) - 2 :]
        if len(rows):
            misses = outputs(recent)[rows] - np.array([self._values(offset) for offset in offsets[rows]])
            units = offsets[rows] / lengths[rows, None]
            weights = np.linalg.lstsq((units @ units.T) ** 2, 2 * misses / lengths[rows, None] ** 2, 1e-6)[0]
            self._curvatures += np.einsum("ko,ki,kj->oij", weights, units, units, optimize=True)
            self._is_measured = True

    def minimum(self, share: float = 1.0) -> FloatArray | None:
        """The models' constrained minimum within this share of the trust region."""
        if not (self._is_measured and np.isfinite(self._curvatures).all()):
            return None
        run, point, strides = self._run, self._base.points[0], self._strides
        polytope, reach = run.polytope, share * self._radius * strides
        ends = np.maximum(run.ranges[0], point - reach), np.minimum(run.ranges[1], point + reach)
        sizes = (
            np.linalg.norm(self._slopes, axis=1)
            + 1e-3 * np.linalg.norm(self._curvatures, axis=(1, 2))
            + 1e-300
        )
        level = np.append(self._base.objective[0], np.zeros(len(sizes) - 1))
        found = slsqp(
            lambda z: (self._values((z - point) / strides) - level) / sizes,
            lambda z: (self._slopes + self._curvatures @ ((z - point) / strides)) / strides / sizes[:, None],
            Polytope(*ends, polytope.normals, polytope.limits, point),
            point,
            strides,
            run.equalities,
            40,
            1e-14,
        )
        return found if np.isfinite(found).all() and (found != point).any() else None

    def judge(self, member: Population, weights: FloatArray) -> bool:
        """Whether the models predicted this point well, and it improves the merit or the violation."""
        offset = (member.points[0] - self._base.points[0]) / self._strides
        before, foretold, found = (
            np.append(row[0], weights * violations(row[1:], self._run.equalities))
            for row in (outputs(self._base)[0], self._values(offset), outputs(member)[0])
        )
        is_faithful = np.abs(found - foretold).sum() < _FAITHFUL * np.abs(foretold - before).sum()
        is_better = found.sum() < before.sum() or found[1:].sum() < 0.5 * before[1:].sum()
        length = float(np.abs(offset).max())
        self._radius = min(max(self._radius, 2 * length), 1.0) if is_better else 0.5 * length
        self._misses = 0 if is_better else self._misses + 1
        return bool(is_faithful and is_better)

    def _values(self, offset: FloatArray) -> FloatArray:
        return np.asarray(outputs(self._base)[0] + (self._slopes + self._curvatures @ offset / 2) @ offset)


def _terms(run: Run) -> int:
    return run.polytope.dimension * (run.polytope.dimension + 1) // 2


def _spare(run: Run) -> int:
    return run.batch_size - run.polytope.dimension - _STEPS
