"""Why a search over integers ends when it has run out of new points."""

import numpy as np

from .._base.status import Status
from .._evaluation.evaluator import Evaluator
from .._run.run import Run
from .._space.enumeration import all_choices

_MOST_LEFT = 200  # Evaluations allowed for a full enumeration, beyond as many as the search has made.


def take_census(run: Run, evaluator: Evaluator) -> Status:
    """Repeated proposals prove nothing. Only a search that has seen every point has converged."""
    choices, lattice = run.choices, evaluator.lattice
    if lattice is None or choices is None or run.polytope.continuous.any():
        return Status.STALLED
    budget = evaluator.budget
    most = min(_MOST_LEFT + budget.nfev, budget.evaluations_left + budget.held)
    if (every := all_choices(lattice.moves)) is None or len(every) > evaluator.archive.total + most:
        return Status.STALLED
    points = choices.points(every, run.polytope.centre)
    points = points[run.polytope.contains(points)]
    points = points[~evaluator.knows(evaluator.expand(points))]
    if len(points) > most:
        return Status.STALLED
    budget.held = 0
    if len(points):
        run.evaluate(np.asarray(points))
    return Status.CONVERGED
