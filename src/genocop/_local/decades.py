"""Escaping plateaus in variables that range over many orders of magnitude, by logarithmic sampling."""

import numpy as np

from .._base.population import Population
from .._run.run import Run
from .ranking import best_member, rank_key

# Changes of the objective, relative to the largest that doubling a variable causes.
_FAINT, _FELT = 1e-3, 1e-2


def _scan(run: Run, member: Population, variable: int) -> Population:
    """The points that differ from `member` in this variable, about one for each decade of its range."""
    low, high = (end[0] for end in run.polytope.ranges(member.points, np.array([variable])))
    count = int(np.clip(abs(np.log10(high / low)), 4, 20))
    points = np.repeat(member.points, count, axis=0)
    points[:, variable] = low * (high / low) ** ((np.arange(count) + run.rng.random()) / count)
    return run.evaluate(points)


def leave_plateaus(run: Run, member: Population) -> Population | None:
    """Move each variable that has no effect to where it begins to have one. None if no variable moves."""
    decades, moved = run.polytope.decades, member
    if decades is None:
        return None
    point = member.points[0]
    variables = np.flatnonzero(decades)
    tests = np.repeat(member.points, len(variables), axis=0)
    middle = np.sqrt(run.polytope.lower * run.polytope.upper)
    tests[np.arange(len(variables)), variables] *= np.where(np.abs(point) < middle, 2.0, 0.5)[variables]
    changes = np.abs(run.evaluate(tests).objective - member.objective[0])
    for variable in run.rng.permutation(variables[changes < _FAINT * changes.max()]):
        scan = _scan(run, moved, variable)
        best, rises = best_member(run, scan), scan.objective - moved.objective[0]
        if rank_key(run, best) < rank_key(run, moved) and -rises.min() > 1e-4 * changes.max():
            moved = best
        elif (felt := rises > _FELT * changes.max()).any():
            distances = np.abs(np.log(scan.points[:, variable] / point[variable]))
            moved = scan.take(np.argsort(np.where(felt, distances, np.inf))[:1])
    return None if moved is member else moved
