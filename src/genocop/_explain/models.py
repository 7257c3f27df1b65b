"""Gaussian processes of measured quantities around one point, in their own units."""

import copy
from collections.abc import Sequence

import numpy as np

from .._base.types import FloatArray, IntArray
from .._models.kriging import Kriging
from .._models.outliers import outliers
from .._models.pool import spread_out
from .._models.regression import Memory
from .evidence import Evidence

MOST_COORDINATES = 200
"""With more, a fit takes too long, and the points could hardly determine it."""
_MOST_FITTED = 300
_CANDIDATES = 1500
_SAME = 1e-11  # Nearer points show only rounding.
_TWINS = 1e-3  # Of their distance from the origin.
_OF_A_DECADE = 0.6  # How much a factor of ten in the distance counts against a change of direction.
_STEP, _SEEN = 3e-3, 0.1
_REACH = 0.1
_EXACT = 1e-4  # A relative error at which a better fit is of no use.
_FEWER, _LEAST, _LEAST_NOISY = 0.6, 3, 10  # The last two for each coordinate.
_UPDATES, _LEAST_STRETCH = 3, 1e-3


def fitted_count(coordinates: int, is_noisy: bool) -> int:
    """As many points as a quadratic has terms, and some more."""
    count = (coordinates + 1) * (coordinates + 2) // 2 + 60
    return _MOST_FITTED if is_noisy else min(count, max(_MOST_FITTED, 3 * coordinates))


def chosen_rows(offsets: FloatArray, table: FloatArray, count: int, repeats: int = 0) -> IntArray:
    """Up to `count` points in all directions and at all distances, nearest first.

    A search that converges leaves most of its points in one spot, which would hide the rest.
    """
    distances = np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
    rows = np.flatnonzero(np.isfinite(table).all(axis=1) & (distances < np.inf))
    rows = rows[np.argsort(distances[rows], kind="stable")]
    same = max(int(np.searchsorted(distances[rows], _SAME)), 1)
    first, rows = rows[: min(same, 1 + repeats)], rows[same:]
    if len(rows) > _CANDIDATES:
        decades = np.log10(distances[rows])
        by_decade = decades.searchsorted(np.linspace(decades[0], decades[-1], _CANDIDATES))
        by_rank = np.arange(0, len(rows), len(rows) // _CANDIDATES)
        rows = rows[np.union1d(np.minimum(by_decade, len(rows) - 1), by_rank)]
    if len(rows):
        own = distances[rows, None]
        polar = np.hstack([offsets[rows] / own, _OF_A_DECADE * np.log10(own)])
        # Without noise, twins tell nothing new, and would make the covariance singular.
        if not repeats or len(rows) > count:
            rows = rows[np.sort(spread_out(polar, count, _TWINS * (not repeats)))]
    return np.append(first, rows[~outliers(distances[rows], table[rows] - table[first[0]])])


class Surface:
    """One fit. The first of `places` is its origin, and `values` has a column for each quantity."""

    def __init__(self, places: FloatArray, values: FloatArray, memory: Memory) -> None:
        self._levels = values[0]
        self._kriging = Kriging(places, values - values[0], list(range(values.shape[1])), memory)
        self.likelihood = self._kriging.likelihood
        self.noise = self._kriging.noise
        self.extent = float(np.linalg.norm(places - places[0], axis=1).max())

    def _undone(self, warped: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The changes from the origin in their own units, and their derivatives by the warped ones."""
        warps = self._kriging.warps
        changes = np.array([warp.undo(own) for warp, own in zip(warps, warped.T, strict=True)])
        rates = np.array([1 / warp.slopes(own) for warp, own in zip(warps, changes, strict=True)])
        return changes.T, rates.T

    def values(self, place: FloatArray) -> FloatArray:
        return np.asarray(self._levels + self._undone(self._kriging.values(place))[0])

    def slopes(self, place: FloatArray) -> FloatArray:
        return np.asarray(self._kriging.slopes(place) * self._undone(self._kriging.values(place))[1][:, None])

    def predict(self, places: FloatArray) -> tuple[FloatArray, FloatArray]:
        means, errors = self._kriging.predict(places)
        errors = np.hypot(errors, self._kriging.remainders(places))
        changes = self._undone(means)[0]
        reach = np.maximum(*(np.abs(self._undone(means + side * errors)[0] - changes) for side in (-1, 1)))
        return self._levels + changes, reach

    def changes(self, start: FloatArray, ends: FloatArray) -> tuple[FloatArray, FloatArray]:
        """From `start` to each of `ends`, and their errors."""
        places = np.vstack([start, ends])
        means, errors = self._kriging.predict(places)
        variances = errors[1:] ** 2 + errors[0] ** 2 - 2 * self._kriging.covariances(places)(0)[1:]
        values, rates = self._undone(means)
        return values[1:] - values[0], np.sqrt(np.maximum(variances, 0.0)) * rates[1:]

    def covariances(self, places: FloatArray) -> FloatArray:
        """For each quantity, a matrix for these places, which are close together."""
        with_place = self._kriging.covariances(places)
        rates = self._undone(self._kriging.values(places[0]))[1]
        return np.asarray((np.array([with_place(row) for row in range(len(places))]) * rates**2).T)


def _moves(origin: FloatArray, owners: IntArray) -> FloatArray:
    """Each coordinate up, and then down. An option rises at the cost of the one that is chosen."""
    is_chosen = (np.bincount(owners)[owners] > 1) & (origin > 0)
    moves = np.eye(len(owners)) - (owners[:, None] == owners) * is_chosen
    return np.vstack([moves, -moves])


def _is_exact(surface: Surface, origin: FloatArray, owners: IntArray) -> bool:
    changes, errors = surface.changes(origin, origin + _REACH * _moves(origin, owners))
    return bool((errors.max(axis=0) <= _EXACT * np.abs(changes).max(axis=0)).all())


def with_relevances(places: FloatArray, values: FloatArray, owners: IntArray, memory: Memory) -> Surface:
    """For one quantity. Each variable counts in a distance by its effect, while that is more likely.

    An effect includes its error, so a variable that the points have not varied keeps its uncertainty.
    """
    best = Surface(places, values, memory)
    moves = min(_REACH, best.extent / 2) * _moves(places[0], owners)
    for _ in range(_UPDATES if len(owners) > 1 else 0):
        squares = np.square(best.changes(places[0], places[0] + moves)).sum(axis=0).reshape(2, -1)
        effects = np.sqrt(np.bincount(owners, squares.sum(axis=0)) / np.bincount(owners))[owners]
        if not effects.max() > 0 or _is_exact(best, places[0], owners):
            break
        other = copy.deepcopy(memory)
        other.forget_reviews()
        other.stretches = np.maximum(np.sqrt(memory.stretches * effects / effects.max()), _LEAST_STRETCH)
        if not (trial := Surface(places, values, other)).likelihood > best.likelihood:
            break
        best = trial
        vars(memory).update(vars(other))
    return best


class Nest:
    """Fits of the same quantities to ever fewer of the nearest points. Each question goes to the surest.

    Far points show the trend, but where an output is wild out there, they blur what the near ones show.
    """

    def __init__(self, places: FloatArray, values: FloatArray, owners: IntArray, is_noisy: bool) -> None:
        least = (_LEAST_NOISY if is_noisy else _LEAST) * (len(owners) + 2)
        self._fits: list[Surface] = []
        count = len(places)
        while not self._fits or (count >= least and np.ptp(places[:count], axis=0).any()):
            memory = Memory()
            if values.shape[1] == 1:
                self._fits.append(with_relevances(places[:count], values[:count], owners, memory))
            else:
                self._fits.append(Surface(places[:count], values[:count], memory))
            count = 0 if _is_exact(self._fits[-1], places[0], owners) else int(_FEWER * count)
        # A fit that takes the design's surroundings for noise is sure only of a trend far larger than they.
        nearby = _SEEN * np.ptp(values[:least], axis=0)
        seeing = [own for own in self._fits if is_noisy or (own.noise <= nearby + 1e-90).all()] or self._fits
        ends = places[0] + _STEP * _moves(places[0], owners)
        self.local = min(
            seeing, key=lambda own: np.log(np.linalg.norm(own.changes(places[0], ends)[1], axis=0)).sum()
        )

    def predict(self, places: FloatArray) -> tuple[FloatArray, FloatArray]:
        return _surest([own.predict(places) for own in self._fits])

    def changes(self, start: FloatArray, ends: FloatArray) -> tuple[FloatArray, FloatArray]:
        return _surest([own.changes(start, ends) for own in self._fits])


def _surest(answers: list[tuple[FloatArray, FloatArray]]) -> tuple[FloatArray, FloatArray]:
    means, errors = np.array(answers).swapaxes(0, 1)
    chosen = np.nan_to_num(errors, nan=np.inf).argmin(axis=0)[None]
    return np.take_along_axis(means, chosen, 0)[0], np.take_along_axis(errors, chosen, 0)[0]


class Models:
    """The models of several quantities. Their values, slopes and covariances are for use near the origin.

    Attributes:
        columns: The quantity of each of its outputs.
        places: The points that it was fitted to, from its origin on.
        step: For differences of the models.
    """

    def __init__(
        self, evidence: Evidence, rows: IntArray, table: FloatArray, columns: Sequence[int], own_fits: int
    ) -> None:
        """The first `own_fits` columns learn the variables' relevances. The others share their fits."""
        self.columns = np.array(columns, dtype=np.intp)
        self.places = evidence.places[rows]
        owners = evidence.chart.owners
        groups = [[own] for own in columns[:own_fits]] + [columns[own_fits:]] * (len(columns) > own_fits)
        self._nests = [
            Nest(self.places, table[rows][:, own], owners, evidence.statement.is_noisy) for own in groups
        ]
        self._parts = [nest.local for nest in self._nests]
        self.step = float(np.clip(min((own.extent for own in self._parts), default=1.0) / 30, 1e-6, _STEP))
        self.noise = np.concatenate([np.empty(0), *(part.noise for part in self._parts)])

    def values(self, place: FloatArray) -> FloatArray:
        return np.concatenate([np.empty(0), *(part.values(place) for part in self._parts)])

    def slopes(self, place: FloatArray) -> FloatArray:
        return np.vstack([np.empty((0, len(place))), *(part.slopes(place) for part in self._parts)])

    def covariances(self, places: FloatArray) -> FloatArray:
        none = np.empty((0, len(places), len(places)))
        return np.concatenate([none, *(part.covariances(places) for part in self._parts)])

    def change_errors(self, start: FloatArray, end: FloatArray) -> FloatArray:
        return np.concatenate([np.empty(0), *(part.changes(start, end[None])[1][0] for part in self._parts)])

    def predict(self, places: FloatArray) -> tuple[FloatArray, FloatArray]:
        means, errors = zip(*(nest.predict(places) for nest in self._nests), strict=True)
        return np.hstack(means), np.hstack(errors)

    def changes(self, start: FloatArray, ends: FloatArray) -> tuple[FloatArray, FloatArray]:
        means, errors = zip(*(nest.changes(start, ends) for nest in self._nests), strict=True)
        return np.hstack(means), np.hstack(errors)
