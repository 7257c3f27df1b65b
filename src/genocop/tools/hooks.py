"""The rules for restarts and for genes that change their meaning, checked in runs of their own."""

import copy
from dataclasses import dataclass

import numpy as np

from .._base.population import Population
from .._base.types import FloatArray
from .._run.run import Run
from ..engines import EngineState, FloatGA
from ..handlers import HandlerState
from .inspection import require
from .stand_ins import Penalty

_SAME, _OTHER = 1e-6, 0.02  # Widths.


@dataclass(frozen=True)
class Prodder:
    """The float GA, with extra calls to its handler that must have no effect on a correct one."""

    def start(self, run: Run, handler: HandlerState, population_size: int | None, /) -> EngineState:
        return _ProdderState(FloatGA().start(run, handler, population_size))


class _ProdderState(EngineState):
    takes_copies = True

    def __init__(self, inner: EngineState) -> None:
        super().__init__(inner.run, inner.handler, inner.size)
        self._inner = inner
        self._was_faithful = False

    def step(self, population: Population) -> Population:
        # A repair draws its points at random, so this check does not apply to it.
        require(
            not self._was_faithful or np.median(self._misses(population)) < _OTHER,
            "advance has changed what genes mean, but returned members whose genes no longer give their "
            "points. Return them with their new genes, or evaluate them again",
        )
        before = self._scores(population)
        self.handler.initial_genes(self.size)
        require(
            np.array_equal(before, self._scores(population), equal_nan=True),
            "initial_genes changes the ranking, but an engine may call it at any time. Reset in on_restart",
        )
        bred = self._inner.step(population)
        self._was_faithful = bool(np.quantile(self._misses(bred), 0.75) < _SAME)
        return bred

    def _misses(self, population: Population) -> FloatArray:
        again = self.handler.evaluate(population.genes)
        return np.asarray(np.abs((again.points - population.points) / self.run.polytope.width).max(axis=1))

    def _scores(self, population: Population) -> FloatArray:
        """A ranking may draw random numbers, so it gets the same ones each time."""
        generator = self.run.rng.bit_generator
        state = copy.deepcopy(generator.state)
        generator.state = type(generator)(0).state
        scores = np.array(self.handler.rank(population), dtype=float)
        generator.state = state
        return scores


class Watchful(Penalty):
    """A handler that fails the check if the engine draws a new population without telling it."""

    _is_told, _drawn = False, 0

    def on_restart(self) -> None:
        self._is_told = True

    def initial_genes(self, count: int) -> FloatArray:
        self._drawn += 0 if self._is_told else count
        return super().initial_genes(count)

    def advance(self, population: Population) -> Population:
        require(
            self._drawn < max(len(population), 3),
            "step draws a whole new population without telling the handler. Return self.restart() instead",
        )
        self._is_told = False
        self._drawn = 0
        return population
