"""Views of a run, which present another problem to a local solve."""

from collections.abc import Callable
from typing import TypeVar

from .._base.population import Population
from .._base.types import FloatArray
from .._space.choices import Choices
from .run import Run

_Shared = TypeVar("_Shared")


class RunView(Run):
    """The same evaluator, budget and rounds. A subclass overrides what differs."""

    def __init__(self, run: Run) -> None:
        super().__init__(run._evaluator, run._schedule, run.rng, run._rounds)  # noqa: SLF001
        self._run = run

    @property
    def x0(self) -> FloatArray | None:
        return self._run.x0

    @property
    def choices(self) -> Choices | None:
        return self._run.choices

    def shared(self, kind: Callable[[Run], _Shared]) -> _Shared:
        return self._run.shared(kind)


class RulesOnly(RunView):
    """Its probes run no simulation, and so serve to meet the `keep_feasible` constraints for free."""

    def probe(self, points: FloatArray, *, simulates: bool = False) -> Population:
        return self._run.probe(points, simulates=False)
