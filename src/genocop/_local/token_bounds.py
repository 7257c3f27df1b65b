"""Telling a range that spans decades from an ordinary one whose tiny bound only keeps it away from 0.

A bound such as 1e-9 often guards a division, and the lower decades then hold nothing. So the outputs are
evaluated on a ladder: at `x0` or the middle of the ranges, and ever nearer to the tiny bounds. If they change
only over the first three decades, each variable that has an effect at the middle gets a linear scale.
"""

import numpy as np

from .._base.population import Population
from .._base.types import FloatArray
from .._run.findings import findings
from .._run.run import Run
from .._space.projection import nearest_point
from .differences import rooms

_SHARES = (1e-3, 1e-6, 0.0)  # Of the way from the tiny bounds to the middle.
_LEVEL = 0.05  # Of an output's magnitude, and of its change over the first three decades.
_FAINT = 1e-3  # Of that change. A variable with less effect may lie on a plateau.
_HEMMED = 0.1  # Of its magnitude.
_MOST_TRIED = 100  # With more variables, the ladder alone decides.
_DEEP = 1e-3  # Of its range. An `x0` below this confirms that the lower decades matter.


def drop_empty_decades(run: Run) -> None:
    """Make that test, once per run."""
    polytope, found = run.polytope, findings(run)
    if found.dropped_decades is not None or polytope.decades is None:
        return
    found.dropped_decades = np.zeros(polytope.dimension, dtype=bool)
    suspected = run.scales.assumed_decades
    if run.x0 is not None:
        suspected = suspected & (np.abs(run.x0) > _DEEP * polytope.width)
    if not suspected.any():
        return
    # The points do not depend on the seed, so a resumed run finds them already evaluated.
    aside = 0.1 * polytope.span * np.sin(1 + np.arange(polytope.dimension))
    middle = run.place(polytope.move(polytope.centre[None], aside[None]))[0] if run.x0 is None else run.x0
    corner = nearest_point(polytope, np.where(suspected, polytope.clip(np.zeros(len(middle))), middle))
    room = np.where(middle > 0, *rooms(polytope, middle))
    # A variable that linear constraints hem in cannot move across decades by itself.
    tried = np.flatnonzero(suspected & (room > _HEMMED * np.abs(middle)) & (suspected.sum() <= _MOST_TRIED))
    halfway = np.repeat(middle[None], len(tried), axis=0)
    halfway[np.arange(len(tried)), tried] -= (np.sign(middle) * room / 2)[tried]
    run.foresee(halfway)
    ladder = run.evaluate(np.array([middle, *(corner + share * (middle - corner) for share in _SHARES)]))
    found.at_x0 = None if run.x0 is None else ladder.take(slice(1))
    if _is_all_near_the_top(values := _outputs(run, ladder), len(run.equalities)):
        least = _FAINT * np.minimum(np.abs(values[1] - values[0]), np.abs(values[0]))
        found.dropped_decades = suspected.copy()
        if len(tried):
            changes = np.abs(_outputs(run, run.evaluate(halfway)) - values[0])
            found.dropped_decades[tried] = (changes > least).any(axis=1)
        run.scales.drop_decades(found.dropped_decades)


def _outputs(run: Run, members: Population) -> FloatArray:
    return np.column_stack([members.residuals, members.objective, run.objectives(members)[:, 1:]])


def _is_all_near_the_top(values: FloatArray, constraints: int) -> bool:
    """Whether an output levels off or only rises below the first three decades, and no constraint needs more.

    `values` has a row for each point of the ladder, and the constraints' columns first. An output that falls
    as a power all the way, as a mass does, says nothing.
    """
    middle, first, second, last = values
    change, remainders = np.abs(first - middle), np.abs(values[1:3] - last)
    is_worse = middle < first
    is_worse[:constraints] &= first[:constraints] > 0
    # Unless it is the better one, a huge value at the middle would make any change further down look small.
    size = np.where(is_worse, change, np.minimum(change, np.abs(last)))
    is_level = (remainders < _LEVEL * size).all(axis=0) & (is_worse | (remainders[1] < _FAINT * size))
    is_pole = (first > middle + np.abs(middle)) & (first <= second) & (second <= last)
    is_met_deep = ((middle > first) & (first > 0) & (last < -_FAINT * np.abs(second)))[:constraints]
    return bool(((is_level | is_pole) & np.isfinite(middle)).any() and not is_met_deep.any())
