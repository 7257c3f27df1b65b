"""New points from an engine instead of models: one generation from the best results so far."""

import contextlib

import numpy as np

from .._base.dominance import pareto_ranks
from .._base.population import Population
from .._base.refusal import Refusal
from .._base.status import Stop
from .._base.types import FloatArray, IntArray
from .._driver.session import Settings
from .._local.ranking import ranking
from .._local.spare import spare_points
from .._run.run import Run
from .._run.views import RulesOnly
from ..engines import DifferentialEvolution, NondominatedSorting
from ..handlers import EpsilonLevel
from ..handlers.protocol import start_handler
from .places import Places

_GENERATIONS = 30
_LATEST = 20_000


class _Asked(BaseException):
    def __init__(self, points: FloatArray) -> None:
        self.points = points


class _Recalling(RulesOnly):
    """It gives an engine the best results for its first generation, and notes what it asks for next."""

    def __init__(self, run: Run, best: Population) -> None:
        super().__init__(run)
        self.unseen: Population | None = best

    def evaluate(self, points: FloatArray, within: FloatArray | None = None) -> Population:
        if self.unseen is None or len(self.unseen) < len(points):
            raise _Asked(points)
        members, self.unseen = (
            self.unseen.take(slice(len(points))),
            self.unseen.take(slice(len(points), None)),
        )
        return members


def breed(run: Run, settings: Settings, places: Places, count: int) -> None:
    known = run.archive.members(max(run.archive.total - _LATEST, 0))
    best = known.take(_fronts_first(run, known) if run.is_multiobjective else ranking(run, known))
    for _ in range(_GENERATIONS if len(best) else 0):
        if len(places.claimed) >= count:
            return
        for point in run.rng.permutation(_generation(run, settings, best, count)):
            if len(places.claimed) < count:
                places.claim(point, corrects=False)


def _generation(run: Run, settings: Settings, best: Population, count: int) -> FloatArray:
    """A decoder's genes cannot be had from points, and a portfolio's members need each value in turn."""
    fallback = (NondominatedSorting() if run.is_multiobjective else DifferentialEvolution()), EpsilonLevel()
    for engine, handler in (settings.engine, settings.handler), fallback:
        view = _Recalling(run, best)
        try:
            with contextlib.suppress(Refusal, Stop):
                state = start_handler(handler, view)
                if (
                    state.domain is run.polytope
                    and (own := engine.start(view, state, settings.population_size)).size > 2
                ):
                    population = own.initialize()
                    view.unseen = None
                    for _ in range(_GENERATIONS):
                        population = own.step(population)
        except _Asked as asked:
            if len(asked.points) > 2:
                return run.place(asked.points)
    return run.place(spare_points(run, count))


def _fronts_first(run: Run, known: Population) -> IntArray:
    misses = np.where(known.violations > run.tolerance, known.violations, 0.0).sum(axis=1)
    return np.lexsort((run.rng.random(len(known)), pareto_ranks(run.objectives(known)), misses))
