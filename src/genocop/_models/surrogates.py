"""The models of all outputs around one point: the objectives, the constraints and the failures."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from .._base.population import Population
from .._base.types import FloatArray, IntArray
from .._base.violations import excess
from .._run.run import Run
from .coordinates import Coordinates
from .faces import FatalFaces
from .kriging import OBJECTIVE, Kriging, Memory
from .outliers import outliers
from .warps import warped

_FAILURE = OBJECTIVE - 1
# At most this many more constraints than twice the variables are modelled, nearest to a limit first.
_MOST_CONSTRAINTS = 40
DECISIVE = 5.0
"""The log likelihood ratio at which the models change between linear and logarithmic coordinates."""

Chooser = Callable[[FloatArray], IntArray]
"""Picks the rows to fit from points in the models' coordinates."""


class Surrogates:
    """Gaussian processes of the objectives, of the constraints that can matter, and of where calls fail.

    The first outputs are the objectives: a single one less its value at the centre, and each of several less
    its least value. Each other output must lie between its entry in `floors` and 0, so a two-sided constraint
    or an equality is one output. All may be warped, as `Kriging` says. An outlier counts as a failure.

    Attributes:
        fitted: The points that have a value of the objective, from the centre on.
        columns: For each modelled constraint, its column in a population's residuals.
        faces: The facets on which calls fail. The model of failures leaves them out.
    """

    def __init__(
        self,
        run: Run,
        known: Population,
        failed: FloatArray,
        choose: Chooser,
        memory: Memory,
        objectives: FloatArray | None = None,
    ) -> None:
        """The first of `known` is the centre. With several `objectives`, each member has a row of them."""
        objectives = known.objective[:, None] if objectives is None else objectives
        self._run = run
        self._count = count = objectives.shape[1]
        self.centre = known.take(slice(1))
        self.coordinates = Coordinates(run, known.points[0])
        self.faces = FatalFaces(run.polytope, known.points[known.objective < np.inf], failed)
        places, table = self.coordinates.of(known.points), np.hstack([objectives, known.residuals])

        def chosen(rows: IntArray) -> IntArray:
            return np.asarray(rows[choose(places[rows])])

        others = np.arange(1, len(known))
        valued = chosen(others[known.objective[1:] < np.inf])
        is_wild = outliers(np.linalg.norm(places[valued], axis=1), table[valued] - table[0])
        tame = np.setdiff1d(others, valued[is_wild])
        successes = tame[known.objective[tame] < np.inf]
        fitted = np.append(0, valued[~is_wild])
        limited = fitted if len(successes) == len(tame) else np.append(0, chosen(tame))
        self.fitted = known.take(fitted)
        self.columns = _relevant(run, known.residuals[limited])
        self._origin = objectives[0] if count == 1 else objectives[fitted].min(axis=0)

        rises, residuals = objectives[fitted] - self._origin, known.residuals[limited][:, self.columns]
        names = [OBJECTIVE] if count == 1 else [_FAILURE - 1 - place for place in range(count)]
        if limited is fitted or not len(self.columns):
            values = np.hstack([rises, residuals]) if limited is fitted else rises
            self._groups = [(self.fitted.points, values, names + self.columns.tolist())]
        else:
            self._groups = [(self.fitted.points, rises, names)]
            self._groups.append((known.points[limited], residuals, self.columns.tolist()))
        widths = run.widths[self.columns] if len(self.columns) else np.empty(0)
        if len(failed := np.vstack([failed[~self.faces.explains], known.points[valued[is_wild]]])):
            points = np.vstack([known.points[successes], failed])
            rows = choose(self.coordinates.of(points))
            labels = np.append(-1.0, np.where(rows < len(successes), -1.0, 1.0))
            if (labels > 0).any():
                self._groups.append(
                    (np.vstack([known.points[:1], points[rows]]), labels[:, None], [_FAILURE])
                )
                widths = np.append(widths, np.inf)

        self._models = [Kriging(self.coordinates.of(x), y, own, memory) for x, y, own in self._groups]
        self._warps = [warp for model in self._models for warp in model.warps]
        self.noise: FloatArray = np.concatenate([model.noise for model in self._models])
        self.floors: FloatArray = warped(self._warps[count:], -widths[None])[0] if len(widths) else widths

    def evidence(self, memory: Memory, contrary: bool = False) -> float:
        """The log likelihood ratio in favour of a new fit from `memory`.

        With `contrary`, that makes the other choice between linear and log scales.
        """
        other = Coordinates(self._run, self.centre.points[0], contrary=True) if contrary else self.coordinates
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

    def variance_reductions(self, candidates: FloatArray, around: FloatArray) -> FloatArray:
        places = self.coordinates.of(candidates), self.coordinates.of(around)
        return np.concatenate([model.variance_reductions(*places) for model in self._models])

    def covariances(self, points: FloatArray) -> Callable[[int], FloatArray]:
        parts = [model.covariances(self.coordinates.of(points)) for model in self._models]
        return lambda row: np.hstack([part(row) for part in parts])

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

    def spreads(self) -> FloatArray:
        """The standard deviation of each objective over `fitted`, less its noise."""
        return np.asarray(self._models[0].smoothed()[:, : self._count].std(axis=0))

    def objectives(self, outputs: FloatArray) -> FloatArray:
        """The objectives' own values for rows of the first outputs."""
        own = [warp.undo(column) for warp, column in zip(self._warps[: self._count], outputs.T, strict=False)]
        return np.asarray(self._origin + np.column_stack(own))

    def estimates(
        self, points: FloatArray, observed: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The objectives and all residuals in their own units, their standard errors, and one call's noise.

        An output with no model keeps its `observed` value.
        """
        run, count = self._run, self._count
        values = np.broadcast_to(observed, (len(points), observed.shape[1])).copy()
        means, deviations = self.predict(points)
        errors, noise = spreads = np.zeros((2, *values.shape))
        for output, column in enumerate([*range(count), *(count + self.columns)]):
            undo, mean = self._warps[output].undo, means[:, output]
            values[:, column] = undo(mean)
            for spread, step in (errors, deviations[:, output]), (noise, self.noise[output]):
                spread[:, column] = (undo(mean + step) - undo(mean - step)) / 2
            if output >= count:
                # The other side of a two-sided constraint.
                for other in count + np.flatnonzero(run.components == run.components[column - count])[1:]:
                    values[:, other] = -values[:, column] - run.widths[column - count]
                    spreads[..., other] = spreads[..., column]
        values[:, :count] += self._origin
        return values, errors, noise

    def success_chances(self, points: FloatArray) -> FloatArray:
        if self._groups[-1][2] != [_FAILURE]:
            return np.ones(len(points))
        means, errors = self._models[-1].predict(self.coordinates.of(points))
        return np.asarray(ndtr(-means[:, 0] / np.maximum(errors[:, 0], 1e-300)))

    def violations(self, table: FloatArray) -> FloatArray:
        return excess(table[..., self._count :], self.floors, 0.0)


def _relevant(run: Run, residuals: FloatArray) -> IntArray:
    """One column for each constraint that comes nearer to a limit than its values spread."""
    if not residuals.shape[1]:
        return np.empty(0, dtype=np.intp)
    columns = np.unique(run.components, return_index=True)[1]
    own = residuals[:, columns]
    nearness = np.maximum(own.max(axis=0), -run.widths[columns] - own.min(axis=0)) / np.ptp(own, axis=0)
    nearest = np.argsort(-nearness, kind="stable")[: 2 * run.polytope.dimension + _MOST_CONSTRAINTS]
    return np.asarray(columns[np.sort(nearest[(nearness[nearest] > -1) & (nearness[nearest] < np.inf)])])
