"""The surrogate problem around one point: models of the objective, the constraints and the failures."""

from collections.abc import Callable

import numpy as np

from .._base.population import Population
from .._base.types import FloatArray, IntArray
from .._local.differences import outputs
from .._run.run import Run
from .coordinates import Coordinates
from .kriging import OBJECTIVE, Kriging, Memory
from .outliers import outliers
from .pool import Pool
from .warps import warped

_FAILURE = OBJECTIVE - 1
# At most this many more constraints than twice the variables are modelled, nearest to a limit first.
_MOST_CONSTRAINTS = 40

Chooser = Callable[[FloatArray], IntArray]
"""Picks the rows to fit from points in the models' coordinates."""


class ModelProblem:
    """Models of the objective, of the constraints that can matter, and of where calls fail.

    Output 0 is the objective less its value at the centre. Each other output must lie between its entry in
    `floors` and 0, so a two-sided constraint or an equality is one output. All may be warped, as
    `Kriging` says.

    Attributes:
        fitted: The points that have a value of the objective, from the centre on.
        columns: For each modelled constraint, its column in a population's residuals.
        faces: The facets on which calls fail. The model of failures leaves them out.
    """

    def __init__(self, run: Run, pool: Pool, centre: Population, choose: Chooser, memory: Memory) -> None:
        self.coordinates = Coordinates(run, centre.points[0])
        self.centre, self._run = centre, run
        is_centre = (pool.known.points == centre.points).all(axis=1) & (
            pool.known.objective == centre.objective
        )
        others = pool.known.take(~is_centre)
        places, has_value = self.coordinates.of(others.points), others.objective < np.inf
        valued = np.flatnonzero(has_value)[choose(places[has_value])]
        changes = outputs(others.take(valued)) - outputs(centre)
        is_wild = outliers(np.linalg.norm(places[valued], axis=1), changes)
        wild, valued = valued[is_wild], valued[~is_wild]
        has_value[wild], is_tame = False, ~np.isin(np.arange(len(others)), wild)
        self.fitted = centre.join(others.take(valued))
        limited = self.fitted
        if not has_value[is_tame].all():
            limited = centre.join(others.take(is_tame).take(choose(places[is_tame])))
        self.columns = _relevant(run, limited.residuals)
        gains, names = self.fitted.objective[:, None] - centre.objective, self.columns.tolist()
        if limited is self.fitted or not names:
            groups = [
                (self.fitted.points, np.hstack([gains, self.fitted.residuals[:, names]]), [OBJECTIVE, *names])
            ]
        else:
            groups = [
                (self.fitted.points, gains, [OBJECTIVE]),
                (limited.points, limited.residuals[:, names], names),
            ]
        widths = run.widths[self.columns] if names else np.empty(0)
        self.faces = pool.fatal_faces()
        if len(failed := np.vstack([pool.failed[~self.faces.explains], others.points[wild]])):
            points = np.vstack([others.points[has_value], failed])
            rows = choose(self.coordinates.of(points))
            labels = np.append(-1.0, np.where(rows < has_value.sum(), -1.0, 1.0))
            if (labels > 0).any():
                groups.append((np.vstack([centre.points, points[rows]]), labels[:, None], [_FAILURE]))
                widths = np.append(widths, np.inf)
        self._groups = groups
        self._models = [Kriging(self.coordinates.of(x), y, own, memory) for x, y, own in groups]
        self._warps = [warp for model in self._models for warp in model.warps]
        self.noise: FloatArray = np.concatenate([model.noise for model in self._models])
        self.floors: FloatArray = warped(self._warps, np.append(0.0, -widths)[None])[0, 1:]

    def evidence_for_contrary(self, memory: Memory) -> float:
        """The log likelihood ratio in favour of the other choice of `Logarithms`."""
        other = Coordinates(self._run, self.centre.points[0], contrary=True)
        return sum(
            Kriging(other.of(x), y, names, memory).likelihood - model.likelihood
            for (x, y, names), model in zip(self._groups, self._models, strict=True)
            if names != [_FAILURE]
        )

    def values(self, point: FloatArray) -> FloatArray:
        place = self.coordinates.of(point)
        return np.concatenate([model.values(place) for model in self._models])

    def slopes(self, point: FloatArray) -> FloatArray:
        """The Jacobian with respect to the models' coordinates, not the variables."""
        place = self.coordinates.of(point)
        return np.vstack([model.slopes(place) for model in self._models])

    def predict(self, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The means and the standard errors, with a row for each point."""
        means, errors = zip(
            *(model.predict(self.coordinates.of(points)) for model in self._models), strict=True
        )
        return np.hstack(means), np.hstack(errors)

    def lessons(self, candidates: FloatArray, around: FloatArray) -> FloatArray:
        places = self.coordinates.of(candidates), self.coordinates.of(around)
        return np.concatenate([model.lessons(*places) for model in self._models])

    def observed(self, members: Population) -> FloatArray:
        """The outputs of evaluated points, in the models' terms."""
        labels = np.full((len(members), len(self.floors) - len(self.columns)), -1.0)
        parts = [members.objective - self.centre.objective, members.residuals[:, self.columns], labels]
        return warped(self._warps, np.column_stack(parts))

    def smoothed(self) -> FloatArray:
        """The outputs of `fitted`, less their noise."""
        table, first = self.observed(self.fitted), self._models[0].smoothed()
        table[:, : first.shape[1]] = first
        return table

    def objective(self, output: float) -> float:
        """The objective's value for one of output 0."""
        return float(self.centre.objective[0] + self._warps[0].undo(np.array(output)))

    def estimates(self, members: Population) -> tuple[FloatArray, FloatArray]:
        """The objective and all residuals of evaluated points in their own units, and the standard errors."""
        run, values = self._run, np.column_stack([members.objective, members.residuals])
        means, errors = self.predict(members.points)
        doubts = np.zeros(values.shape)
        for output, column in enumerate([OBJECTIVE, *self.columns.tolist()]):
            mean, low, high = (
                self._warps[output].undo(means[:, output] + s * errors[:, output]) for s in (0, -1, 1)
            )
            values[:, 1 + column], doubts[:, 1 + column] = mean, (high - low) / 2
            for other in np.flatnonzero(run.components == run.components[column])[1:] if output else ():
                values[:, 1 + other], doubts[:, 1 + other] = -mean - run.widths[column], (high - low) / 2
        values[:, 0] += self.centre.objective[0]
        return values, doubts

    def violations(self, table: FloatArray) -> FloatArray:
        limited = table[..., 1:]
        return np.maximum(np.maximum(limited, self.floors - limited), 0.0)


def _relevant(run: Run, residuals: FloatArray) -> IntArray:
    """One column for each constraint that comes nearer to a limit than its values spread."""
    if not residuals.shape[1]:
        return np.empty(0, dtype=np.intp)
    columns = np.unique(run.components, return_index=True)[1]
    own = residuals[:, columns]
    nearness = np.maximum(own.max(axis=0), -run.widths[columns] - own.min(axis=0)) / np.ptp(own, axis=0)
    nearest = np.argsort(-nearness, kind="stable")[: 2 * run.polytope.dimension + _MOST_CONSTRAINTS]
    return np.asarray(columns[np.sort(nearest[(nearness[nearest] > -1) & (nearness[nearest] < np.inf)])])
