"""The models of all outputs around one point: the objectives, the constraints and the failures."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from .._base.population import Population
from .._base.types import BoolArray, FloatArray, IntArray
from .._base.violations import excess
from .._run.run import Run
from .classifier import Classifier
from .coordinates import Coordinates
from .faces import FatalFaces
from .kriging import Kriging
from .outliers import outliers
from .regression import OBJECTIVE, Memory
from .warps import warped

_FAILURE = OBJECTIVE - 1
# At most this many more constraints than twice the variables are modelled, nearest to a limit first.
_MOST_CONSTRAINTS = 40
_LEAST_VERDICTS = 4  # Points. With fewer, any output may have taken only two values.
DECISIVE = 5.0
"""The log likelihood ratio at which the models change between linear and logarithmic coordinates."""

Chooser = Callable[[FloatArray], IntArray]
"""Picks the rows to fit from points in the models' coordinates."""


class Surrogates:
    """Gaussian processes of the objectives, of the constraints that can matter, and of where calls fail.

    The first outputs are the objectives: a single one less its value at the centre, and each of several less
    its least value. Each other output must lie between its entry in `floors` and 0, so a two-sided constraint
    or an equality is one output. All may be warped, as `Kriging` says. The last outputs only pass or fail,
    and are classified: first the `tests`, and then the call itself. An outlier counts as a failed call.

    Attributes:
        fitted: The points that have a value of the objective, from the centre on.
        columns: For each modelled constraint, its column in a population's residuals.
        tests: The same for the constraints that take only two values.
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
        is_test = _are_tests(run, known.residuals)
        self.tests = np.intersect1d(np.flatnonzero(is_test), _first_columns(run))
        self.columns = _relevant(run, np.where(is_test, np.nan, known.residuals[limited]))
        self._origin = objectives[0] if count == 1 else objectives[fitted].min(axis=0)

        rises, residuals = objectives[fitted] - self._origin, known.residuals[limited][:, self.columns]
        names = [OBJECTIVE] if count == 1 else [_FAILURE - 1 - place for place in range(count)]
        if limited is fitted or not len(self.columns):
            values = np.hstack([rises, residuals]) if limited is fitted else rises
            self._groups = [(self.fitted.points, values, names + self.columns.tolist())]
        else:
            self._groups = [(self.fitted.points, rises, names)]
            self._groups.append((known.points[limited], residuals, self.columns.tolist()))
        self._models = [Kriging(self.coordinates.of(x), y, own, memory) for x, y, own in self._groups]
        if len(self.tests):
            labels = self._labels(known.residuals[limited])
            self._models.append(Classifier(places[limited], labels, self.tests.tolist(), memory))
        if len(failed := np.vstack([failed[~self.faces.explains], known.points[valued[is_wild]]])):
            every = np.vstack([places[successes], self.coordinates.of(failed)])
            if ((rows := choose(every)) >= len(successes)).any():
                labels = np.append(-1.0, np.where(rows < len(successes), -1.0, 1.0))[:, None]
                self._models.append(
                    Classifier(np.vstack([places[:1], every[rows]]), labels, [_FAILURE], memory)
                )

        self._warps = [warp for model in self._models for warp in model.warps]
        self.noise: FloatArray = np.concatenate([model.noise for model in self._models])
        widths = np.full(len(self._warps) - count, np.inf)
        widths[: len(self.columns)] = run.widths[self.columns]
        self.floors: FloatArray = warped(self._warps[count:], -widths[None])[0] if len(widths) else widths

    def evidence(self, memory: Memory, contrary: bool = False) -> float:
        """The log likelihood ratio in favour of a new fit from `memory`.

        With `contrary`, that makes the other choice between linear and log scales.
        """
        other = Coordinates(self._run, self.centre.points[0], contrary=True) if contrary else self.coordinates
        return sum(
            Kriging(other.of(x), y, names, memory).likelihood - model.likelihood
            for (x, y, names), model in zip(self._groups, self._models, strict=False)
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
        table = np.full((len(members), len(self._warps)), -1.0)
        parts = members.objective - self.centre.objective, members.residuals[:, self.columns]
        known = np.column_stack([*parts, self._labels(members.residuals)])
        table[:, : known.shape[1]] = known
        return warped(self._warps, table)

    def have_failed(self, members: Population) -> BoolArray:
        """Whether each call has failed, or a test that the centre passes."""
        is_worse = self._labels(members.residuals) > self._labels(self.centre.residuals)
        return np.asarray((members.objective == np.inf) | is_worse.any(axis=1))

    def _labels(self, residuals: FloatArray) -> FloatArray:
        return np.where(_are_missed(self._run, residuals)[:, self.tests], 1.0, -1.0)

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
        """That the call succeeds, and passes the tests that the centre passes."""
        if not (classifiers := self._models[len(self._groups) :]):
            return np.ones(len(points))
        places = self.coordinates.of(points)
        means, errors = map(np.hstack, zip(*(model.predict(places) for model in classifiers), strict=True))
        return self.chances_from(means, errors)

    def chances_from(self, means: FloatArray, errors: FloatArray) -> FloatArray:
        """The same from predictions, of which only the last columns are read."""
        counts = self.observed(self.centre)[0] < 0
        columns = [place for place in range(len(self.columns) - len(self.floors), 0) if counts[place]]
        return np.asarray(ndtr(-means[:, columns] / np.maximum(errors[:, columns], 1e-300)).prod(axis=1))

    def violations(self, table: FloatArray) -> FloatArray:
        return excess(table[..., self._count :], self.floors, 0.0)


def _first_columns(run: Run) -> IntArray:
    return np.asarray(np.unique(run.components, return_index=True)[1])


def _are_missed(run: Run, residuals: FloatArray) -> BoolArray:
    return np.asarray(excess(residuals, -run.widths, 0.0) > run.tolerance)


def _are_tests(run: Run, residuals: FloatArray) -> BoolArray:
    """The columns that have had one value that passes and one that fails, and no other."""
    least, most = residuals.min(axis=0), residuals.max(axis=0)
    is_two_valued = ((residuals == least) | (residuals == most)).all(axis=0)
    # Under noise, a limit on such an output is one on its mean.
    if run.noisy or len(residuals) < _LEAST_VERDICTS or not is_two_valued.any():
        return np.zeros(len(least), dtype=bool)
    return np.asarray(is_two_valued & (_are_missed(run, least) != _are_missed(run, most)))


def _relevant(run: Run, residuals: FloatArray) -> IntArray:
    """One column for each constraint that comes nearer to a limit than its values spread."""
    if not residuals.shape[1]:
        return np.empty(0, dtype=np.intp)
    columns = _first_columns(run)
    own = residuals[:, columns]
    nearness = np.maximum(own, -run.widths[columns] - own) / np.ptp(own, axis=0)
    # Those that the centre violates go first, or a descent could settle where it ignores them.
    is_near = (nearness.max(axis=0) > -1) & (nearness.max(axis=0) < np.inf)
    order = np.flatnonzero(is_near)[np.argsort(-nearness[0, is_near], kind="stable")]
    return np.asarray(columns[np.sort(order[: 2 * run.polytope.dimension + _MOST_CONSTRAINTS])])
