"""Finite differences whose every point lies inside the polytope."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._base.population import Population
from .._base.types import EPS, BoolArray, FloatArray, IntArray
from .._run.run import Run
from .._space.polytope import Polytope

_LARGEST_BATCH = 1 << 22  # In array elements.
_FARTHEST_SHIFT = 1e3  # In difference steps.
_SHORTEST = 1e-5  # A fraction of a step. A shorter difference is dominated by rounding.

Evaluate = Callable[[FloatArray], Population]


@dataclass(frozen=True)
class Stencil:
    """The step of a difference, relative to each variable's size or, if `wide`, to its span."""

    step: float = EPS**0.5
    central: bool = False
    wide: bool = False


FINE = Stencil()


def outputs(population: Population) -> FloatArray:
    """The objective in column 0, then the residuals."""
    return np.column_stack([population.objective, population.residuals])


def jacobian(
    evaluate: Evaluate,
    polytope: Polytope,
    base: Population,
    stencil: Stencil = FINE,
    sizes: FloatArray | None = None,
) -> FloatArray:
    """The derivatives of `outputs` at one point, one output a row. NaN where no difference is finite."""
    return derivatives(evaluate, polytope, base, stencil, polytope.span if sizes is None else sizes)[0]


def derivatives(
    evaluate: Evaluate, polytope: Polytope, base: Population, stencil: Stencil, sizes: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The Jacobian and, from central differences, the second derivatives along the axes; NaN where unknown.

    A fine central difference that has room on one side only takes one and two steps to that side.
    """
    point, steps = base.points[0], stencil.step * sizes
    down, up = rooms(polytope, point)
    if stencil.wide:
        steps = np.clip(np.maximum(down, up), 1e-2 * steps, steps)
    is_precise = stencil.central and not stencil.wide
    needed = steps * (1 + is_precise)
    slopes, curvatures = np.full((2, polytope.dimension, 1 + base.residuals.shape[1]), np.nan)
    slopes[~polytope.continuous] = 0.0
    has_room = np.maximum(down, up) >= needed
    free, blocked = (np.flatnonzero(kind & polytope.continuous) for kind in (has_room, ~has_room))
    if len(free):
        signed, has_both = np.where(up >= needed, steps, -steps)[free], (np.minimum(down, up) >= steps)[free]
        slopes[free] = _quotients(evaluate, base, free, signed)
        failed = ~np.isfinite(slopes[free][:, np.isfinite(outputs(base)[0])]).all(axis=1)
        if (again := ((failed | stencil.central) & has_both) | is_precise).any():
            factors, first = np.where(has_both, -1.0, 2.0)[again, None], slopes[free[again]]
            second = _quotients(evaluate, base, free[again], factors[:, 0] * signed[again])
            slopes[free[again]] = _extrapolated(first, second, factors)
            curvatures[free[again]] = 2 * (second - first) / ((factors - 1) * signed[again, None])
    if len(blocked):
        slopes[blocked] = _between_facets(evaluate, polytope, point, blocked, steps)
        if is_precise:
            second = _between_facets(evaluate, polytope, point, blocked, 2 * steps)
            slopes[blocked] = _extrapolated(slopes[blocked], second, np.array(2.0))
    return np.where(np.isfinite(slopes), slopes, np.nan).T, np.where(
        np.isfinite(curvatures), curvatures, np.nan
    ).T


def residual_slopes(run: Run, base: Population) -> FloatArray:
    """The Jacobian of the residuals alone, from the user's `jac` where given. 0 where it is unknown."""
    given = run.jacobian(base)
    if given is not None and not np.isnan(given).any():
        return given
    scales = run.scales
    stencil, sizes = (
        Stencil((scales.blur if scales.jitter[1:].any() else scales.precision) ** 0.5),
        scales.variables(base.points[0]),
    )
    slopes = jacobian(run.probe, run.polytope, as_probe(base), stencil, sizes)[1:]
    return np.nan_to_num(slopes if given is None else np.where(np.isnan(given), slopes, given))


def as_probe(member: Population) -> Population:
    """Probes have no objective, which must not count as a difference that failed."""
    return dataclasses.replace(member, objective=np.full(1, np.inf))


def rooms(polytope: Polytope, point: FloatArray) -> tuple[FloatArray, FloatArray]:
    """How far each variable can decrease and increase within the polytope, while the others are fixed."""
    down, up = point - polytope.lower, polytope.upper - point
    if len(polytope.limits):
        usage = polytope.normals / np.maximum(polytope.slack(point), 1e-200)[:, None]
        down = np.minimum(down, -1 / usage.min(axis=0, initial=-1e-200))
        up = np.minimum(up, 1 / usage.max(axis=0, initial=1e-200))
    return down, up


def along_axes(evaluate: Evaluate, base: Population, variables: IntArray, steps: FloatArray) -> FloatArray:
    """The outputs after a step in each of these variables, and in the last column the step as taken."""
    if len(variables) > 1 and len(variables) * base.points.size > _LARGEST_BATCH:
        halves = zip(np.array_split(variables, 2), np.array_split(steps, 2), strict=True)
        return np.vstack([along_axes(evaluate, base, *half) for half in halves])
    rows = np.arange(len(variables))
    points = np.repeat(base.points, len(variables), axis=0)
    points[rows, variables] += steps
    moved = evaluate(points)
    return np.column_stack([outputs(moved), moved.points[rows, variables] - base.points[0, variables]])


def _quotients(evaluate: Evaluate, base: Population, variables: IntArray, steps: FloatArray) -> FloatArray:
    moved = along_axes(evaluate, base, variables, steps)
    return np.asarray((moved[:, :-1] - outputs(base)) / moved[:, -1:])


def _extrapolated(first: FloatArray, second: FloatArray, factors: FloatArray) -> FloatArray:
    """The slope for a step of 0, from those for one step and for `factors` steps; else the finite one."""
    both = np.where(np.isfinite(second), (factors * first - second) / (factors - 1), first)
    return np.where(np.isfinite(first), both, second)


def _between_facets(
    evaluate: Evaluate, polytope: Polytope, point: FloatArray, blocked: IntArray, steps: FloatArray
) -> FloatArray:
    """Differences for variables that are blocked on both sides, as at a vertex.

    They are taken at a point slightly nearer to the centre, where there is room.
    """
    down, up = rooms(polytope, polytope.centre)
    room, inward = np.maximum(down, up)[blocked], (polytope.centre - point) * polytope.continuous
    share = min(float((steps[blocked] / room).max()), 0.1)
    farthest = _FARTHEST_SHIFT / np.abs(inward / steps).max()
    inner = evaluate((point + min(share, farthest) * inward)[None])
    if share > farthest or (share * room < 1e-3 * steps[blocked]).any():
        return _in_slab(evaluate, polytope, inner, blocked, steps[blocked])
    signed = np.minimum(steps[blocked], share * room) * np.where(up >= down, 1.0, -1.0)[blocked]
    return _quotients(evaluate, inner, blocked, signed)


def _in_slab(
    evaluate: Evaluate, polytope: Polytope, base: Population, blocked: IntArray, steps: FloatArray
) -> FloatArray:
    """Differences along and across the facets, for a polytope so thin that no axis has room anywhere."""
    point = base.points[0]
    clearance = np.minimum(point - polytope.lower, polytope.upper - point)[blocked]
    slack = np.concatenate([polytope.slack(point) + polytope.tolerance / 16, clearance])
    usage = np.vstack([polytope.normals[:, blocked] * steps, np.diag(steps)])
    usage /= np.maximum(slack, 1e-10 * np.abs(usage).max(axis=1) + 1e-300)[:, None]
    axes = np.linalg.svd(usage, full_matrices=False)[2]
    directions = np.zeros((len(blocked), polytope.dimension))
    directions[:, blocked] = axes * steps
    back, forth = (polytope.reach(base.points, sign * directions) for sign in (-1, 1))
    lengths = np.where(forth >= np.minimum(back, 1.0), np.minimum(forth, 1.0), -np.minimum(back, 1.0))
    useful: BoolArray = np.abs(lengths) > _SHORTEST
    moved = evaluate(point + (lengths[:, None] * directions)[useful])
    rises = (outputs(moved) - outputs(base)) / lengths[useful, None]
    return np.asarray(axes[useful].T @ rises / steps[:, None])
