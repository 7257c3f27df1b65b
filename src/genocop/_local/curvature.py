"""A diagonal initial Hessian from second differences, for a solve whose bounds give no useful scaling."""

import numpy as np

from .._base.population import Population
from .._base.types import FloatArray
from .._run.run import Run
from .differences import along_axes, outputs, rooms
from .subproblem import Plan, Subproblem

_STEP = 1e-3  # In strides.
_STIFFEST = 1e8  # A larger ratio means that the step is too long for a quadratic approximation.


def measured_diagonal(
    run: Run, base: Population, slopes: FloatArray, problem: Subproblem, plan: Plan, guess: float
) -> FloatArray | None:
    """The Lagrangian's curvature along each axis, in strides, from one more evaluation per variable.

    None if most variables have no room for the step. Each entry is at least a tenth of `guess` and of the
    slope, so that a direction with no curvature does not get an unbounded step.
    """
    point = base.points[0]
    strides = run.scales.strides(point)
    steps, (down, up) = _STEP * strides, rooms(run.polytope, point)
    free = np.flatnonzero(np.maximum(down, up) >= steps)
    if len(free) < len(point) / 2:
        return None
    moved = along_axes(run.evaluate, base, free, np.where(up >= steps, steps, -steps)[free])
    taken = moved[:, -1:]
    errors = moved[:, :-1] - outputs(base) - taken * slopes.T[free]
    curvatures = 2 * np.abs(errors) * (strides[free, None] / taken) ** 2
    # The first multipliers depend on the guess, so no constraint may outweigh the objective.
    most = np.linalg.norm(problem.gradient) / (np.linalg.norm(problem.normals, axis=1) + 1e-300)
    weights = np.append(1.0, np.minimum(np.abs(plan.multipliers) * (not plan.is_elastic), most))
    least = 0.1 * np.maximum(np.abs(problem.gradient[free]), guess)
    measured = np.clip(np.nan_to_num(curvatures @ weights, posinf=0.0), least, _STIFFEST * least)
    diagonal = np.full(len(point), np.median(measured))
    diagonal[free] = measured
    return diagonal
