"""A check of the user's gradient against finite differences in a random direction."""

import warnings

import numpy as np

from .._base.frames import users_level
from .._base.population import Population
from .._run.findings import findings
from .._run.run import Run

_MISMATCH = 1e-3  # Relative to the terms of the directional derivative.


def check_gradient_once(run: Run, member: Population) -> None:
    if not findings(run).has_checked_gradient:
        check_gradient(run, member)


def check_gradient(run: Run, member: Population) -> None:
    """Stop using `jac`, with a warning, if differences of two lengths agree with each other but not with it.

    The test point lies slightly away from `member`, which may be on a kink or on the boundary. Under jitter
    the differences disagree with each other, and `jac` is kept.
    """
    polytope, scales = run.polytope, run.scales
    if not run.has_gradient or not polytope.continuous.any():
        return
    findings(run).has_checked_gradient = True
    point, sizes = member.points[0], scales.variables(member.points[0])
    step, inward = 0.1 * scales.precision ** (1 / 3), (polytope.centre - point) * polytope.continuous
    direction = sizes * run.rng.uniform(0.5, 1.0, len(point)) * run.rng.choice([-1, 1], len(point))
    middle = point + inward * min(0.5, 1e3 * step / np.abs(inward / sizes).max())
    direction *= polytope.continuous
    room = polytope.reach(middle[None], np.array([direction, -direction])).min()
    base = run.evaluate(middle[None])
    if not np.isfinite(base.objective[0]) or (given := run.gradient(base)) is None:
        return
    claimed, slopes = float(given @ direction), []
    for length in min(step, room / 20) * np.array([1.0, 17.0]):
        ahead, behind = run.evaluate(middle + length * np.array([direction, -direction])).objective
        slope, curvature = (
            (ahead - behind) / (2 * length),
            abs(ahead + behind - 2 * base.objective[0]) / length,
        )
        rounding = 100 * scales.precision * (abs(base.objective[0]) + np.abs(given) @ np.abs(middle)) / length
        allowed = _MISMATCH * np.linalg.norm(given * direction) + curvature + rounding
        if not abs(slope - claimed) > allowed or ahead == behind:
            return
        slopes.append(float(slope))
    if abs(slopes[0] - slopes[1]) < 0.1 * abs(slopes[0] - claimed):
        run.set_gradient_aside()
        x = np.array2string(run.expand(base.points)[0], threshold=12)
        warnings.warn(
            f"jac disagrees with fun near x = {x}: along one direction it gives a slope of {claimed:.6g}, "
            f"and differences give {slopes[0]:.6g}. The run goes on without it",
            RuntimeWarning,
            stacklevel=users_level(),
        )
