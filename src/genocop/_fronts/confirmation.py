"""The end of a noisy multi-objective cycle: replications at points of the estimated front."""

import numpy as np

from .._base.dominance import is_nondominated
from .._models.estimates import LEAST_REPEATS
from .._run.run import Run
from .estimates import Smoothing
from .front import Front
from .measures import spread

_SHARE, _MOST_CALLS = 0.25, 1000
_MOST_POINTS = 15  # For each objective.


def confirming_calls(calls: float) -> int:
    """How many of a run's calls go to repeats."""
    return int(np.clip(_SHARE * calls, min(LEAST_REPEATS, calls / 3), _MOST_CALLS))


def confirm(run: Run, calls: int) -> None:
    """Repeat well-spread points of the estimated front, which lie far enough inside the constraints."""
    front = run.shared(Front)
    front.refresh(anew=True)
    if not len(front) or calls <= 0:
        return
    count = int(np.clip(calls // LEAST_REPEATS, 1, _MOST_POINTS * len(front.ranges)))
    members, values = run.shared(Smoothing).smoothed(*front.draws, repeats=calls / count)
    if (is_safe := (members.violations <= run.tolerance).all(axis=1)).any():
        points, values = members.points[is_safe], values[is_safe]
    else:
        points, values = front.members.points, front.values
    is_best = is_nondominated(values)
    points = points[is_best][spread(front.scaled(values[is_best]), count)]
    run.evaluate(points[np.arange(calls) % len(points)])
