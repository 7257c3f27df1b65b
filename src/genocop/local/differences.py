"""Finite differences whose every point lies inside the polytope."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._population import Population
from .._run import Run
from .._types import EPS, FloatArray, IntArray
from ..space.polytope import Polytope

_LARGEST_BATCH = 1 << 22  # Numbers, not points.

Evaluate = Callable[[FloatArray], Population]


@dataclass(frozen=True)
class Stencil:
    """The step of a difference, relative to each variable's typical size or, if `wide`, to its range."""

    step: float = EPS**0.5
    central: bool = False
    wide: bool = False

    def steps(self, polytope: Polytope, point: FloatArray) -> FloatArray:
        return self.step * (polytope.width if self.wide else typical_size(polytope, point))


FINE = Stencil()


def typical_size(polytope: Polytope, point: FloatArray) -> FloatArray:
    """The scale of each variable near `point`. A very wide range says little about it."""
    width = polytope.width
    return np.minimum(
        np.maximum(np.abs(point), np.clip(0.1 * width, 1.0, 100.0)), np.maximum(width, 1e-4 * np.abs(point))
    )


def outputs(population: Population) -> FloatArray:
    """The objective in column 0, then the residuals."""
    return np.column_stack([population.objective, population.residuals])


def jacobian(
    evaluate: Evaluate,
    polytope: Polytope,
    base: Population,
    stencil: Stencil = FINE,
) -> FloatArray:
    """The derivatives of `outputs` at one point, one output a row. NaN where no difference is finite."""
    point = base.points[0]
    steps = stencil.steps(polytope, point)
    down, up = _rooms(polytope, point)
    if stencil.wide:
        steps = np.clip(np.maximum(down, up), 1e-2 * steps, steps)
    derivatives = np.full((polytope.dimension, 1 + base.residuals.shape[1]), np.nan)
    has_room = np.maximum(down, up) >= steps
    derivatives[~polytope.continuous] = 0.0
    free, walled = (np.flatnonzero(kind & polytope.continuous) for kind in (has_room, ~has_room))
    if len(free):
        signed = np.where(up >= steps, steps, -steps)[free]
        derivatives[free] = _quotients(evaluate, base, free, signed)
        failed = ~np.isfinite(derivatives[free][:, np.isfinite(outputs(base)[0])]).all(axis=1)
        if (again := (failed | stencil.central) & (np.minimum(down, up) >= steps)[free]).any():
            first, second = derivatives[free[again]], _quotients(evaluate, base, free[again], -signed[again])
            both = np.where(np.isfinite(second), (first + second) / 2, first)
            derivatives[free[again]] = np.where(np.isfinite(first), both, second)
    if len(walled):
        # At a vertex a variable can be walled in on both sides. A little way towards the centre it is not.
        down, up = _rooms(polytope, polytope.centre)
        room = np.maximum(down, up)[walled]
        share = min(float((steps[walled] / room).max()), 0.1)
        inner = evaluate((point + share * (polytope.centre - point) * polytope.continuous)[None])
        signed = np.minimum(steps[walled], share * room) * np.where(up >= down, 1.0, -1.0)[walled]
        derivatives[walled] = _quotients(evaluate, inner, walled, signed)
    return np.where(np.isfinite(derivatives), derivatives, np.nan).T


def residual_slopes(run: Run, base: Population) -> FloatArray:
    """The Jacobian of the residuals alone, from the user's `jac` where given. 0 where it is unknown."""
    given = run._given_slopes(base)
    if given is not None and not np.isnan(given).any():
        return given
    # Probes have no objective, which must not count as a difference that failed.
    probed = dataclasses.replace(base, objective=np.full(1, np.inf))
    slopes = jacobian(run.probe, run.polytope, probed)[1:]
    return np.nan_to_num(slopes if given is None else np.where(np.isnan(given), slopes, given))


def _rooms(polytope: Polytope, point: FloatArray) -> tuple[FloatArray, FloatArray]:
    """How far each variable can fall and rise alone."""
    down, up = point - polytope.lower, polytope.upper - point
    if len(polytope.limits):
        usage = polytope.normals / np.maximum(polytope.slack(point), 1e-200)[:, None]
        down = np.minimum(down, -1 / usage.min(axis=0, initial=-1e-200))
        up = np.minimum(up, 1 / usage.max(axis=0, initial=1e-200))
    return down, up


def _quotients(evaluate: Evaluate, base: Population, variables: IntArray, steps: FloatArray) -> FloatArray:
    if len(variables) > 1 and len(variables) * base.points.size > _LARGEST_BATCH:
        halves = zip(np.array_split(variables, 2), np.array_split(steps, 2), strict=True)
        return np.vstack([_quotients(evaluate, base, *half) for half in halves])
    rows = np.arange(len(variables))
    points = np.repeat(base.points, len(variables), axis=0)
    points[rows, variables] += steps
    moved = evaluate(points)
    taken = moved.points[rows, variables] - base.points[0, variables]
    return np.asarray((outputs(moved) - outputs(base)) / taken[:, None])
