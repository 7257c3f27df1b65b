"""Selecting points from the archive for a fit, without the points of finite differences."""

import numpy as np

from .._base.population import Population
from .._base.types import BoolArray
from .._run.run import Run

_TINY = 1e-4  # In spans. Consecutive points that are closer than this belong to finite differences.
_MOST_RESIDUALS, _LEAST_MEMBERS = 2_000_000, 100  # So that thousands of constraints take little memory.


def distinct_members(run: Run, most: int) -> Population:
    """The first and the latest points. Those of finite differences would add weight but no information."""
    archive, most = run.archive, min(most, max(_MOST_RESIDUALS // (len(run.equalities) + 1), _LEAST_MEMBERS))
    # The first points are the most widely spread, so some of them always stay.
    first = min(most // 4, archive.total)
    known = archive.members(0, first).join(archive.members(max(archive.total - (most - first), first)))
    return known.take(~follows_closely(run, known))


def follows_closely(run: Run, known: Population) -> BoolArray:
    steps = np.abs(np.diff(known.points, axis=0, prepend=np.inf)) / run.polytope.span
    return np.asarray((steps < _TINY).all(axis=1))
