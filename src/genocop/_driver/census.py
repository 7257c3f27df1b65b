"""Why a search over integers ends when it has run out of new points."""

import numpy as np

from .._base.status import Status
from .._evaluation.evaluator import Evaluator
from .._run.run import Run
from .._space.enumeration import all_choices

_MOST_LEFT = 200  # Evaluations allowed for a full enumeration, beyond as many as the search has made.
_MOST_SCREENED = 20_000  # Further points that `keep_feasible` may rule out, with no call of the objective.


def take_census(run: Run, evaluator: Evaluator) -> Status:
    """Repeated proposals prove nothing. Only a search that has seen every point has converged."""
    choices, lattice = run.choices, evaluator.lattice
    if lattice is None or choices is None or run.polytope.continuous.any():
        return Status.STALLED
    budget = evaluator.budget
    most = min(_MOST_LEFT + budget.nfev, budget.evaluations_left + budget.held)
    screened = 0 if run.guard is None else _MOST_SCREENED
    if (every := all_choices(lattice.moves)) is None or len(every) > run.archive.total + most + screened:
        return Status.STALLED
    points = choices.points(every, run.polytope.centre)
    points = points[run.polytope.contains(points)]
    points = points[~evaluator.knows(evaluator.expand(points))]
    if run.guard is not None and len(points):
        points = points[(run.probe(points, simulates=False).violations <= run.guard).all(axis=1)]
    if len(points) > most:
        return Status.STALLED
    budget.held = 0
    if len(points):
        run.evaluate(np.asarray(points))
    return Status.CONVERGED
