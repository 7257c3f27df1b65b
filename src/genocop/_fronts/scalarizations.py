"""Scalarizations, with which the single-objective searches can work on a part of the front."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .._base.population import Population
from .._base.types import FloatArray
from .._evaluation.archive import Archive
from .._local.ranking import best_member
from .._run.run import Run
from .._run.views import RunView
from .._space.scales.scales import Scales

_KNEE = 0.5  # A fraction of a box's side. Nearer to the corner, a parabola continues the logarithm.


class Scalarization(Protocol):
    """A scalarization. It increases with each objective, so its minimum is Pareto optimal."""

    @property
    def origin(self) -> FloatArray:
        """The objective vector at which it is 0."""

    def of(self, values: FloatArray) -> FloatArray: ...

    def slopes(self, values: FloatArray) -> FloatArray: ...


@dataclass(frozen=True, eq=False)
class WeightedSum:
    origin: FloatArray
    weights: FloatArray

    def of(self, values: FloatArray) -> FloatArray:
        return np.asarray((values - self.origin) @ self.weights)

    def slopes(self, values: FloatArray) -> FloatArray:
        return self.weights


@dataclass(frozen=True, eq=False)
class BoxVolume:
    """The negative logarithm of the volume between a point and the corner `origin + sides`.

    Unlike a weighted sum it reaches non-convex parts of the front, and unlike the Chebyshev function it is
    smooth.
    """

    origin: FloatArray
    sides: FloatArray
    size: float

    def of(self, values: FloatArray) -> FloatArray:
        room = 1 - (values - self.origin) / self.sides
        beyond = np.maximum(1 - room / _KNEE, 0.0)
        return np.asarray(self.size * (beyond + beyond**2 / 2 - np.log(np.maximum(room, _KNEE))).sum(axis=-1))

    def slopes(self, values: FloatArray) -> FloatArray:
        room = 1 - (values - self.origin) / self.sides
        return np.asarray(
            self.size * (1 + np.maximum(1 - room / _KNEE, 0.0)) / np.maximum(room, _KNEE) / self.sides
        )


class ScalarizedRun(RunView):
    """A view of the run whose objective is a scalarization. It has the same evaluator, budget and archive.

    Attributes:
        tried: The points that have been evaluated through it.
    """

    def __init__(
        self,
        run: Run,
        scalarization: Scalarization,
        jitter: FloatArray,
        size: float = 1.0,
        is_free: bool = False,
    ) -> None:
        """`jitter` is that of each objective, and `size` the scalarization's. With `is_free`, the
        nonlinear constraints always seem to be met.
        """
        super().__init__(run)
        self._scalarization = scalarization
        self._best: Population | None = None
        self._scales = _ScalarizedScales(
            run.scales,
            size,
            float(np.linalg.norm(jitter * scalarization.slopes(scalarization.origin))),
            is_free,
        )
        self._archive = _ScalarizedArchive(run.archive, self.judged)
        self._is_free = is_free
        self.tried: list[FloatArray] = []

    def judged(self, members: Population, values: FloatArray | None = None) -> Population:
        values = self.objectives(members) if values is None else values
        members = dataclasses.replace(members, objective=np.fmin(self._scalarization.of(values), np.inf))
        met = np.zeros(members.residuals.shape)
        return dataclasses.replace(members, residuals=met, violations=met) if self._is_free else members

    def jacobian(self, member: Population) -> FloatArray | None:
        return (
            np.zeros((member.residuals.size, self.polytope.dimension))
            if self._is_free
            else super().jacobian(member)
        )

    def adopt(self, members: Population) -> Population:
        """Update `best` with these members, which must already be scalarized."""
        if (members.objective < np.inf).any():
            self._best = best_member(self, members if self._best is None else self._best.join(members))
        return members

    def evaluate(self, points: FloatArray, within: FloatArray | None = None) -> Population:
        members = super().evaluate(points, within)
        self.tried.append(members.points)
        return self.adopt(self.judged(members))

    @property
    def best(self) -> Population | None:
        return self._best

    @property
    def scales(self) -> Scales:
        return self._scales

    @property
    def archive(self) -> Archive:
        return self._archive

    def gradient(self, member: Population) -> FloatArray | None:
        gradients = self.gradients(member)
        return (
            None if gradients is None else self._scalarization.slopes(self.objectives(member)[0]) @ gradients
        )


class _ScalarizedScales(Scales):
    """It shares all that the run's scales know and learn, but for the objective's size and jitter."""

    def __init__(self, scales: Scales, size: float, jitter: float, is_free: bool) -> None:
        own = {"objective": size, "jitter": np.append(jitter, scales.jitter[1:]), "_is_free": is_free}
        vars(self).update(own, _scales=scales)

    def __getattr__(self, name: str) -> object:
        return getattr(vars(self)["_scales"], name)

    def __setattr__(self, name: str, value: object) -> None:
        if name in vars(self):
            vars(self)[name] = value
        else:
            setattr(self._scales, name, value)

    def note_jitter(self, jitter: FloatArray, magnitudes: FloatArray) -> None:
        self.jitter = jitter

    def note_slopes(self, point: FloatArray, residuals: FloatArray, slopes: FloatArray) -> None:
        if not self._is_free:
            super().note_slopes(point, residuals, slopes)


class _ScalarizedArchive(Archive):
    def __init__(self, archive: Archive, judged: Callable[[Population], Population]) -> None:
        self._archive = archive
        self._judged = judged

    def __getattr__(self, name: str) -> object:
        return getattr(self._archive, name)

    def members(self, start: int = 0, stop: int | None = None, *, partial: bool = False) -> Population:
        return self._judged(self._archive.members(start, stop, partial=partial))

    def nearest(self, point: FloatArray, count: int, lengths: FloatArray | None = None) -> Population:
        return self._judged(self._archive.nearest(point, count, lengths))
