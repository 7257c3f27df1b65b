"""Cutting planes, for an optimum at which many kinks meet and SQP crawls."""

from collections import deque

import numpy as np

from .._population import Population
from .._run import Run
from .._types import FloatArray
from ..space.lp import solve_lp
from .differences import jacobian

Cut = tuple[FloatArray, float, FloatArray]
"""A point, the objective there, and its gradient."""

_MOST_VARIABLES = 200


def new_bundle(dimension: int) -> "deque[Cut]":
    return deque(maxlen=min(4 * dimension + 20, 1000))


def meets_kinks(run: Run, cuts: "deque[Cut]") -> bool:
    """Whether a solve's steps have become short while its gradients go on jumping."""
    polytope = run.polytope
    if not _suits(run) or len(cuts) < 16:
        return False
    points, _, gradients = (np.array(part) for part in zip(*cuts, strict=True))
    steps = np.abs(np.diff(points, axis=0) / polytope.width).max(axis=1)
    jumps = np.abs(np.diff(gradients, axis=0) * polytope.width).max(axis=1)
    curvatures = jumps / np.maximum(steps, 1e-300)
    return bool(
        (np.ptp(points[-8:], axis=0) < 2e-2 * polytope.width).all()
        and np.median(jumps[-7:]) > 0.01 * np.abs(gradients * polytope.width).max()
        and np.median(curvatures[-7:]) > 4 * np.median(curvatures[:7])
    )


def cut_afresh(run: Run, centre: Population) -> Population | None:
    """Cutting planes from none, if the gradient jumps near `centre`. One plane from differences across a
    kink can hide the optimum, and SQP can stall before it has shown the kinks.
    """
    if not _suits(run) or centre.objective[0] == np.inf:
        return None
    polytope, cuts = run.polytope, new_bundle(run.polytope.dimension)
    for point in centre.points + 1e-4 * (polytope.sample(3, run.rng) - centre.points):
        _add_cut(run, run.evaluate(point[None]), cuts)
    gradients = np.array([gradient * polytope.width for _, _, gradient in cuts])
    # At a smooth minimum the gradients differ too, but are tiny.
    if len(cuts) < 2 or np.ptp(gradients, axis=0).max() <= 0.1 * max(np.abs(gradients).max(), run._spread):
        return None
    return cut_down(run, centre, cuts)


def cut_down(run: Run, centre: Population, cuts: "deque[Cut]") -> Population:
    """Minimize the highest of the tangent planes within a box around the best point, and add the plane there.

    The planes that SQP has paid for come first. It ends once they promise nothing, or stop delivering.
    """
    polytope, radius, failures = run.polytope, 1e-2, 0
    while failures < polytope.dimension + 10 and radius > 1e-9:
        step, promised = _lowest_step(run, centre, cuts, radius)
        if promised <= 1e-10 * run._spread:
            break
        # The lowest point lies on kinks, where differences would mix the pieces.
        target = centre.points + step
        trial = run.evaluate(
            target
            + np.clip(0.03 * promised / (run._spread or promised), 2e-6, 1e-3)
            * (polytope.sample(1, run.rng) - target)
        )
        _add_cut(run, trial, cuts)
        gain = centre.objective[0] - trial.objective[0]
        failures = 0 if gain > 0.05 * promised else failures + 1
        radius *= 2.0 if gain > 0.5 * promised else 1.0 if gain > -promised else 0.8
        centre = trial if gain > 0 else centre
    return centre


def _suits(run: Run) -> bool:
    is_plain = not (run.has_nonlinear_constraints or run._has_integers)
    return is_plain and run.polytope.dimension <= _MOST_VARIABLES


def _add_cut(run: Run, member: Population, cuts: "deque[Cut]") -> None:
    gradient = jacobian(run.evaluate, run.polytope, member)[0]
    if np.isfinite(gradient).all():
        cuts.append((member.points[0], float(member.objective[0]), gradient))


def _lowest_step(run: Run, centre: Population, cuts: "deque[Cut]", radius: float) -> tuple[FloatArray, float]:
    """The step to the model's minimum, and the gain that the model promises."""
    polytope, point = run.polytope, centre.points[0]
    points, values, gradients = (np.array(part) for part in zip(*cuts, strict=True))
    scale = radius * polytope.width
    unit = np.abs(gradients * scale).max()
    if not unit > 0:
        return np.zeros_like(point), 0.0
    # A plane that passes above a known point, as on a non-convex function or where differences mixed two
    # pieces, is lowered by twice its excess.
    offsets, rises = (
        np.vstack([points - point, np.zeros_like(point)]),
        np.append(values - centre.objective[0], 0.0),
    )
    gaps = np.einsum("ij,ij->i", gradients, offsets[:-1]) - rises[:-1]
    gaps += 2 * np.maximum((gradients @ offsets.T - gaps[:, None] - rises).max(axis=1), 0.0)
    norms = radius * polytope.wall_norms
    rows = np.block(
        [
            [gradients * scale / unit, -np.ones((len(gaps), 1))],
            [polytope.normals * scale / norms[:, None], np.zeros((len(norms), 1))],
        ]
    )
    limits = np.concatenate([gaps / unit, np.maximum(polytope.slack(point), 0.0) / norms])
    lower = np.append(np.maximum((polytope.lower - point) / scale, -1.0), -np.inf)
    upper = np.append(np.minimum((polytope.upper - point) / scale, 1.0), np.inf)
    vertex = solve_lp(np.eye(1, len(lower), len(point))[0], rows, limits, lower, upper)
    return (
        (np.zeros_like(point), 0.0)
        if vertex is None
        else (vertex.x[:-1] * scale, float(-vertex.x[-1] * unit))
    )
