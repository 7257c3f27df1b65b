"""Replications under noise: the calls that they get, and the means that they give."""

from dataclasses import dataclass

import numpy as np

from .._base.population import Population
from .._base.types import FloatArray
from .._base.violations import violations
from .._run.run import Run

LEAST_REPEATS = 5
"""With this many replications at a point, their mean is used instead of a model."""
SAFETY = 2.0
"""Standard errors between an estimate and a limit."""
# The fraction of the calls for replications, and the most. With 100, the error is a tenth of the noise.
_FOR_A_POINT, _FOR_A_FRONT = (0.1, 100), (0.25, 1000)
_MOST_TALLIES = 200


@dataclass(frozen=True, eq=False)
class Estimate:
    """Evaluated points with the estimated means of their outputs.

    Attributes:
        objectives: A row for each member.
        errors: A row for each member, with the standard errors of its objectives and then of its residuals.
    """

    member: Population
    objectives: FloatArray
    errors: FloatArray

    @classmethod
    def of(cls, run: Run, points: FloatArray, means: FloatArray, errors: FloatArray) -> "Estimate":
        objectives, residuals = np.hsplit(means, [means.shape[1] - len(run.equalities)])
        member = Population(
            points, points, objectives[:, 0], residuals, violations(residuals, run.equalities)
        )
        return cls(member, objectives, errors)

    def bound(self, errors: float) -> float:
        return float(self.member.objective[0] + errors * np.nan_to_num(self.errors[0, 0]))


def repeats_for(run: Run, calls: float) -> int:
    """How many of a run's calls go to replications."""
    share, most = _FOR_A_FRONT if run.is_multiobjective else _FOR_A_POINT
    return int(np.clip(share * calls, min(LEAST_REPEATS, calls / 3), most))


class Replications:
    """The calls that follow each other at one point. No selection has biased their mean."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._read = 0
        self._tallies: dict[bytes, FloatArray] = {}

    def at(self, point: FloatArray) -> Estimate | None:
        self._refresh()
        draws = self._tallies.get(point.tobytes())
        return (
            self._means({point.tobytes(): draws})
            if draws is not None and len(draws) >= LEAST_REPEATS
            else None
        )

    def every(self) -> Estimate | None:
        """At all the points that have enough of them."""
        self._refresh()
        enough = {key: draws for key, draws in self._tallies.items() if len(draws) >= LEAST_REPEATS}
        return self._means(enough) if enough else None

    def _refresh(self) -> None:
        archive, start = self._run.archive, self._read
        new = archive.members(start)
        self._read = archive.total
        objectives = archive.objectives(start) if self._run.is_multiobjective else new.objective[:, None]
        table = np.hstack([objectives, new.residuals])
        starts = np.flatnonzero(np.append(True, (new.points[1:] != new.points[:-1]).any(axis=1)))[: len(new)]
        for first, end in zip(starts, np.append(starts[1:], len(new)), strict=False):
            if (key := new.points[first].tobytes()) in self._tallies or end - first > 1:
                self._tallies[key] = np.vstack([self._tallies.pop(key, table[:0]), table[first:end]])
        self._tallies = dict(list(self._tallies.items())[-_MOST_TALLIES:])

    def _means(self, tallies: dict[bytes, FloatArray]) -> Estimate:
        means, errors = [], []
        for draws in tallies.values():
            changes, count = draws - draws[0], len(draws)
            means.append(draws[0] + changes.mean(axis=0))
            # The standard deviation of Student's t, since the noise is estimated too.
            errors.append(changes.std(axis=0, ddof=1) * ((count - 1) / (count - 3) / count) ** 0.5)
        points = np.array([np.frombuffer(key) for key in tallies])
        return Estimate.of(self._run, points, np.array(means), np.array(errors))
