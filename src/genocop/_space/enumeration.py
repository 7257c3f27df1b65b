"""Listing every point of a small lattice."""

import numpy as np

from .._base.types import FloatArray
from .moves import Moves

_MOST_NUMBERS = 1 << 23


def all_choices(moves: Moves) -> FloatArray | None:
    """Each choice that meets the rows. None if they, or the partial ones on the way, are too many."""
    matrix, lower, upper = moves.matrix, moves.lower, moves.upper
    if not np.isfinite(upper - lower).all():
        return None
    least, most = np.minimum(matrix * lower, matrix * upper), np.maximum(matrix * lower, matrix * upper)
    slack = 1e-9 * np.maximum(-least, most).sum(axis=1)
    choices, sums = np.empty((1, 0)), np.zeros((1, len(matrix)))
    for variable in range(len(lower)):
        count = int(upper[variable] - lower[variable]) + 1
        if len(choices) * count * (variable + 1 + len(matrix)) > _MOST_NUMBERS:
            return None
        values = np.tile(lower[variable] + np.arange(count), len(choices))
        choices = np.column_stack([np.repeat(choices, count, axis=0), values])
        sums = np.repeat(sums, count, axis=0) + values[:, None] * matrix[:, variable]
        has_chance = (sums + least[:, variable + 1 :].sum(axis=1) <= moves.row_upper + slack) & (
            sums + most[:, variable + 1 :].sum(axis=1) >= moves.row_lower - slack
        )
        choices, sums = choices[has_chance.all(axis=1)], sums[has_chance.all(axis=1)]
    return choices[moves.hold(choices)]
