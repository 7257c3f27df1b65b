"""Neighbourhoods of an integer assignment: single moves, pairs of moves, long steps and random walks."""

import numpy as np

from .._base.types import FloatArray
from .._space.choices import Choices

# The pairs that are tested against the linear constraints, and those that are kept.
_TRIED_PAIRS, _PAIRS = 400, 120
_LONG_STEPS = 60
_TRIES = 24  # The moves that a random walk tries before it lists the moves from its new position.


def neighbours(
    choices: Choices, choice: FloatArray, slopes: FloatArray, reach: float, rng: np.random.Generator
) -> tuple[FloatArray, int]:
    """Single moves, then pairs and up to `reach` times them; and how many are single."""
    steps = choices.steps(choice, rng)
    parts = [steps[choices.hold(choice + steps)]]
    if len(steps) > 1:
        parts.append(_pairs(choices, choice, steps, steps @ slopes, rng))
    if len(steps) and reach > 1:
        drawn = [
            part[rng.integers(len(part), size=_LONG_STEPS // 2)] for part in (steps, *parts[1:]) if len(part)
        ]
        long = np.vstack(drawn)
        long *= np.ceil(reach ** rng.random((len(long), 1)))
        parts.append(long[choices.hold(choice + long)])
    return choice + np.vstack(parts), len(parts[0])


def _pairs(
    choices: Choices, choice: FloatArray, steps: FloatArray, rises: FloatArray, rng: np.random.Generator
) -> FloatArray:
    """Pairs of moves, since two may satisfy a linear constraint that each alone violates.

    If there are too many, those with the best predicted change are kept.
    """
    count, most = len(steps), _PAIRS
    if count * (count - 1) // 2 <= _TRIED_PAIRS:
        (first, second), most = np.triu_indices(count, 1), 2 * _PAIRS
    else:
        first, second = rng.integers(count, size=(2, 5 * _TRIED_PAIRS))
        sums = rises[first] + rises[second]
        kept = np.argsort(sums >= 0, kind="stable")[:_TRIED_PAIRS]
        kept = kept[np.argsort(sums[kept], kind="stable")]
        first, second = first[kept], second[kept]
    pairs = steps[first] + steps[second]
    return np.asarray(pairs[choices.hold(choice + pairs) & pairs.any(axis=1)][:most])


def wander(choices: Choices, choice: FloatArray, moves: int, rng: np.random.Generator) -> FloatArray:
    """The end of a random walk of about so many moves."""
    widths = choices.widths
    while moves > 0 and len(steps := choices.steps(choice, rng)):
        taken = 0
        for step, other in steps[rng.integers(len(steps), size=(min(4 * moves, _TRIES), 2))]:
            length = np.ceil((widths[step != 0].min(initial=widths.max()) / 2) ** rng.random())
            tries = choice + np.array([length * step, step, step + other])
            if len(allowed := tries[choices.hold(tries)]):
                choice, taken = allowed[0], taken + 1
            if taken == moves:
                break
        moves -= max(taken, 1)
    return choice
