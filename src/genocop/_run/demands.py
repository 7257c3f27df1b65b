"""The points that one search is waiting for."""

from dataclasses import dataclass, field

import numpy as np

from .._base.population import Population
from .._base.types import FloatArray, IntArray


@dataclass(eq=False)
class Demand:
    """Its first `needed` rows were asked for. The others are speculative, and go out only if there is room.

    Attributes:
        genes, points, xs: As asked, as placed, and in the user's variables.
        rank: Demands of a lower rank go out first.
        unsent: The rows that wait for a round.
        missing: How many needed rows have no answer.
    """

    genes: FloatArray
    points: FloatArray
    xs: FloatArray
    needed: int
    objective: bool = True
    within: FloatArray | None = None
    rank: float = np.inf
    unsent: list[int] = field(init=False)
    missing: int = field(init=False)
    _answers: list[tuple[IntArray, Population]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.unsent = list(range(len(self.xs)))
        self.missing = self.needed

    def answer(self, rows: IntArray, members: Population) -> None:
        self._answers.append((rows, members))
        self.missing -= len(rows)

    def members(self) -> Population:
        rows, parts = zip(*self._answers, strict=True)
        members = Population.join(*parts).take(np.concatenate(rows).argsort())
        return members.with_genes(self.genes[: self.needed])
