"""The handlers that engines are checked with. Each is a plain penalty with one trait of a real handler."""

from dataclasses import dataclass

import numpy as np

from .._base.population import Population
from .._base.types import FloatArray
from .._run.run import Run
from .._space.polytope import Polytope
from ..handlers import HandlerState
from .inspection import check_genes

_PERIOD = 3  # Generations between two changes.


@dataclass(frozen=True)
class StandIn:
    state: type["Penalty"]

    def start(self, run: Run, /) -> HandlerState:
        return self.state(run)


class Penalty(HandlerState):
    def evaluate(self, genes: FloatArray) -> Population:
        check_genes("the genes given to handler.evaluate", genes, self.domain)
        return self._decode(genes)

    def rank(self, population: Population) -> FloatArray:
        return np.asarray(population.objective + population.violations.sum(axis=1))

    def _decode(self, genes: FloatArray) -> Population:
        return self.run.evaluate(genes)


class Copies(Penalty):
    """It starts from copies of one point, as GENOCOP II does."""

    def initial_genes(self, count: int) -> FloatArray:
        return np.repeat(super().initial_genes(1), count, axis=0)


class Shifted(Penalty):
    """Its genes are not points, as under a decoder."""

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._shift_by(np.ceil(2 * run.polytope.width))

    @property
    def domain(self) -> Polytope:
        return self._domain

    def _shift_by(self, shift: FloatArray) -> None:
        old = self.run.polytope
        self._shift = shift
        lower, upper, centre = (point + shift for point in (old.lower, old.upper, old.centre))
        self._domain = Polytope(
            lower, upper, old.normals, old.limits + old.normals @ shift, centre, old.integers
        )

    def _decode(self, genes: FloatArray) -> Population:
        return self.run.evaluate(genes - self._shift).with_genes(genes)


class Moving(Shifted):
    """Its genes keep changing their meaning, as GENOCOP's do, unless the engine asks that they do not."""

    _is_held = False

    def hold_coordinates(self) -> None:
        self._is_held = True

    def advance(self, population: Population) -> Population:
        if self._is_held or (self.run.generation + 1) % _PERIOD:
            return population
        step = np.ceil(2 * self.run.polytope.width)
        self._shift_by(self._shift + step)
        return population.with_genes(population.genes + step)
