"""Speculative evaluation of the first points of a run or a solve, which do not depend on each other."""

from .._base.population import Population
from .._base.types import FloatArray
from .._run.run import Run
from .foresight import rehearse
from .jitter import first_line
from .newton import cloud, has_room_for_quadratics
from .sizes import first_rungs, planned_first_point
from .slopes import Slopes


def evaluate_start(run: Run, point: FloatArray) -> Population:
    """Evaluate the start of a solve, with its finite differences if the round has room."""
    if run.batch_size > 1:
        run.foresee(Slopes(run, None, None).points_for(point))
    return run.evaluate(point[None])


def foresee_opening(run: Run) -> None:
    """Queue the points that estimate the sizes and the jitter, and the first finite differences."""
    if run.batch_size == 1 or run.archive.inherited or (point := planned_first_point(run)) is None:
        return
    if run.x0 is None:
        run.foresee(first_rungs(run, point))
    else:
        run.scales.focus(run.x0)
    if run.polytope.continuous.any():
        run.foresee(rehearse(run, point, lambda evaluate, base: first_line(run, evaluate, base)))
        run.foresee(Slopes(run, None, None).points_for(point))
    if has_room_for_quadratics(run):
        run.foresee(cloud(run, point))
