"""One generation's offspring, from a ranked population and a set of operators."""

from collections.abc import Sequence

import numpy as np

from .._base.types import FloatArray, IntArray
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
    frequencies = [operator.frequency for operator in operators]
    return breed_with_makers(ranked, count, operators, frequencies, pressure, domain, rng, progress)[0]


def breed_with_makers(
    ranked: FloatArray,
    count: int,
    operators: Sequence[Operator],
    frequencies: Sequence[float],
    pressure: float,
    domain: Polytope,
    rng: np.random.Generator,
    progress: float,
) -> tuple[FloatArray, IntArray]:
    """The offspring at these frequencies, and the index of the operator that made each."""
    total, chances = sum(frequencies), rng.random(len(operators)).tolist()
    # Random rounding gives a rare operator its share in the long run.
    matings = [
        int(count * frequency / total / operator.children + chance)
        for operator, frequency, chance in zip(operators, frequencies, chances, strict=True)
    ]
    needed = [operator.parents * times for operator, times in zip(operators, matings, strict=True)]
    ranks, used = draw_ranks(len(ranked), sum(needed), pressure, rng), 0
    broods = []
    for operator, times, size in zip(operators, matings, needed, strict=True):
        chosen = ranks[used : used + size].reshape(operator.parents, times)
        chosen.sort(axis=0)
        broods.append(operator(ranked[chosen], domain, rng, progress) if times else ranked[:0])
        used += size
    offspring = np.concatenate(broods)
    makers = np.repeat(np.arange(len(broods)), [len(brood) for brood in broods])
    new = _new_rows(offspring, ranked)
    return offspring[new], makers[new]


def _new_rows(offspring: FloatArray, known: FloatArray) -> list[int]:
    row = np.dtype((np.void, 8 * known.shape[1]))
    seen = set(np.ascontiguousarray(known).view(row).ravel().tolist())
    keys = np.ascontiguousarray(offspring, dtype=np.float64).view(row).ravel().tolist()
    return list({key: index for index, key in enumerate(keys) if key not in seen}.values())
