"""Locating discontinuities of the objective in single variables, so that SQP can treat them as bounds."""

import dataclasses

import numpy as np

from .._base.population import Population
from .._base.types import FloatArray
from .._run.run import Run
from .._space.polytope import Polytope

_REACH = 1e-3  # In spans.
_BISECTIONS = 28
_MOST = 3


def bounds_at_jumps(run: Run, member: Population) -> Polytope | None:
    """The polytope with a bound just short of each discontinuous increase of the objective near `member`.

    None if there is none, or if so many axes show one that it is probably not aligned with an axis.
    """
    polytope, point, value = run.polytope, member.points[0], member.objective[0]
    count = polytope.dimension
    origins = np.tile(point, (2 * count, 1))
    steps = (
        polytope.move(origins, _REACH * np.vstack([np.diag(polytope.span), -np.diag(polytope.span)])) - point
    )
    rises = run.evaluate(point + steps).objective - value
    opposite = np.roll(np.abs(rises), count)
    suspects = np.flatnonzero((rises > 2.5 * opposite) & (opposite > 0))
    if not 0 < len(suspects) <= _MOST:
        return None
    lower, upper = polytope.lower.copy(), polytope.upper.copy()
    for index in suspects:
        if (share := _last_before_jump(run, member, steps[index], rises[index])) is not None:
            (upper if index < count else lower)[index % count] = (point + share * steps[index])[index % count]
    is_bounded = (lower > polytope.lower).any() or (upper < polytope.upper).any()
    return (
        dataclasses.replace(polytope, lower=lower, upper=upper)
        if is_bounded and (lower < upper).all()
        else None
    )


def _last_before_jump(run: Run, member: Population, step: FloatArray, rise: float) -> float | None:
    """Bisect towards the half with most of the increase. None if the increase shrinks with the interval."""
    near, far, at_near, at_far = 0.0, 1.0, 0.0, rise
    for _ in range(_BISECTIONS):
        middle = (near + far) / 2
        at_middle = float(run.evaluate(member.points + middle * step).objective[0] - member.objective[0])
        if at_middle - at_near >= at_far - at_middle or at_middle == np.inf:
            far, at_far = middle, at_middle
        else:
            near, at_near = middle, at_middle
        if at_far - at_near < 0.3 * rise:
            return None
    return near
