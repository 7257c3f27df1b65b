"""One generation's offspring, from a ranked population and a set of operators."""

from collections.abc import Sequence

import numpy as np

from .._base.types import FloatArray
from .._space.polytope import Polytope
from .crossover import ArithmeticalCrossover, HeuristicCrossover, SimpleCrossover
from .mutation import BoundaryMutation, NonUniformMutation, UniformMutation, WholeNonUniformMutation
from .protocol import Operator
from .selection import draw_ranks

GENOCOP_OPERATORS: tuple[Operator, ...] = (
    UniformMutation(),
    BoundaryMutation(),
    NonUniformMutation(),
    WholeNonUniformMutation(),
    ArithmeticalCrossover(),
    SimpleCrossover(),
    HeuristicCrossover(),
)
"""The default operators of `FloatGA`: the seven of GENOCOP V, equally frequent.

They are `UniformMutation`, `BoundaryMutation`, `NonUniformMutation`, `WholeNonUniformMutation`,
`ArithmeticalCrossover`, `SimpleCrossover` and `HeuristicCrossover`, each with its defaults.
"""


def breed(
    ranked: FloatArray,
    count: int,
    operators: Sequence[Operator],
    pressure: float,
    domain: Polytope,
    rng: np.random.Generator,
    progress: float,
) -> FloatArray:
    """About `count` offspring of the genes in `ranked`, best first, less those that would repeat a point."""
    total = sum(operator.frequency for operator in operators)
    # Random rounding gives a rare operator its share in the long run.
    matings = [
        int(count * operator.frequency / total / operator.children + chance)
        for operator, chance in zip(operators, rng.random(len(operators)).tolist(), strict=True)
    ]
    needed = [operator.parents * times for operator, times in zip(operators, matings, strict=True)]
    ranks, used = draw_ranks(len(ranked), sum(needed), pressure, rng), 0
    broods = [ranked[:0]]
    for operator, times, size in zip(operators, matings, needed, strict=True):
        if times:
            chosen = ranks[used : used + size].reshape(-1, times)
            chosen.sort(axis=0)
            broods.append(operator(ranked[chosen], domain, rng, progress))
            used += size
    return _without_repeats(np.concatenate(broods), ranked)


def _without_repeats(offspring: FloatArray, known: FloatArray) -> FloatArray:
    row = np.dtype((np.void, 8 * known.shape[1]))
    seen = set(np.ascontiguousarray(known).view(row).ravel().tolist())
    keys = np.ascontiguousarray(offspring, dtype=np.float64).view(row).ravel().tolist()
    return offspring[list({key: index for index, key in enumerate(keys) if key not in seen}.values())]
