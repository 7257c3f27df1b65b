"""The sizes of the objective and the constraints near the best point, from points already evaluated."""

from collections import deque

import numpy as np

from ..._base.types import EPS, BoolArray, FloatArray

SINGLE = float(np.finfo(np.float32).eps)
_BATCHES = 24
_NUMBERS = 1 << 14  # The most that is kept of one batch.
_KEPT = 48
_MEDIAN_OF = 12
_OUTLIER = 30.0  # Times the typical change. Next to a pole, a change has no bound.
_REACH = 3.0  # Sizes.
_TYPICAL = 0.5  # Sizes. A whole one leads to 0, where many functions have a pole.
_APART = 0.05  # Spans. The points of differences, and of a solve that converges, count as one.
_MOST_APART, _TRIES = 20, 50


class Neighbours:
    """Some evaluated points: the latest, and those about half a size away from the best."""

    def __init__(self) -> None:
        self._batches: deque[tuple[FloatArray, FloatArray, FloatArray]] = deque(maxlen=_BATCHES)
        self._kept: list[tuple[FloatArray, FloatArray, FloatArray]] = []
        self.seen = 0

    def add(self, points: FloatArray, objective: FloatArray, residuals: FloatArray) -> None:
        count = max(2, min(_NUMBERS // (points.shape[1] + residuals.shape[1] + 1), 2 * points.shape[1] + 8))
        self.seen += len(points)
        self._batches.append((points[:count].copy(), objective[:count].copy(), residuals[:count].copy()))

    @np.errstate(all="ignore")
    def changes(self, centre: FloatArray, at_centre: FloatArray, sizes: FloatArray) -> FloatArray:
        """How much each output changes when the variables move from `centre` by `sizes`; 0 if unknown.

        The objective comes first, and gets a typical change. A constraint may depend on a few variables only,
        so it gets the largest, short of outliers. From further off, changes are taken to grow as squares.
        """
        points, objective, residuals = map(np.concatenate, zip(*self._kept, *self._batches, strict=True))
        distances = (np.abs(points - centre) / sizes).max(axis=1, initial=0.0)
        slopes = np.abs(np.column_stack([objective, residuals]) - at_centre)
        slopes /= (distances * np.maximum(distances, 1.0))[:, None]
        slopes[~np.isfinite(slopes) | (distances < 1e-13)[:, None]] = 0.0
        order = np.argsort(np.abs(np.log(distances / _TYPICAL)), kind="stable")
        typical = _first_medians(slopes[order])
        reach = max(_REACH, distances.min(where=distances > 1e-13, initial=np.inf))
        near = slopes[:, 1:] * (distances <= reach)[:, None]
        kept = np.union1d(order[:_KEPT], near.argmax(axis=0))
        self._kept = [(points[kept], objective[kept], residuals[kept])]
        self._batches.clear()
        return np.append(typical[0], np.minimum(near.max(axis=0), _OUTLIER * typical[1:]))

    def grains(self) -> FloatArray:
        """For each constraint, the last binary digit in use among the points that `changes` has kept.

        It shows how large the terms are that cancel in a constraint whose value hardly changes.
        """
        residuals = self._kept[0][2]
        fractions, exponents = np.frexp(np.where(np.isfinite(residuals), residuals, 0.0))
        digits = np.ldexp(fractions, 53).astype(np.int64)
        grains = np.ldexp(digits & -digits, exponents - 53).min(axis=0, where=digits != 0, initial=np.inf)
        return np.where(grains < np.inf, grains, 0.0)


def _first_medians(slopes: FloatArray) -> FloatArray:
    """For each column, the median of its first few entries that are not 0; 0 if it has none."""
    counts = np.cumsum(slopes > 0, axis=0)
    first = np.sort(np.where(counts <= _MEDIAN_OF, slopes, 0.0), axis=0)[::-1]
    middle = np.maximum(np.minimum(counts[-1], _MEDIAN_OF) - 1, 0) // 2
    return np.asarray(first[middle, np.arange(slopes.shape[1])])


class TypicalResiduals:
    """Each constraint's median distance from its limit, over the first points that lie well apart.

    It soon stops changing, so a search can minimize violations that are measured in it.
    """

    def __init__(self, columns: int, dimension: int) -> None:
        self.sizes: FloatArray = np.ones(columns)
        self._is_known = np.zeros(columns, dtype=bool)
        self._wanted = min(2 * (dimension + 1), _MOST_APART) if columns else 0
        self._points: FloatArray = np.empty((0, dimension))
        self._distances: FloatArray = np.empty((0, columns))
        self._tries_left = _TRIES * self._wanted

    @property
    def is_settled(self) -> bool:
        return len(self._points) >= self._wanted or self._tries_left <= 0

    def add(self, points: FloatArray, residuals: FloatArray, noise: FloatArray, spans: FloatArray) -> None:
        """Residuals within their `noise` of a limit say nothing of its size."""
        if self.is_settled and self._is_known.all():
            return
        distances = np.where(np.isfinite(residuals) & (np.abs(residuals) > noise), np.abs(residuals), 0.0)
        for point, own in zip(points, distances, strict=True):
            if self.is_settled:
                break
            self._tries_left -= 1
            if own.any() and (np.abs(self._points - point) > _APART * spans).any(axis=1).all():
                self._points = np.vstack([self._points, point])
                self._distances = np.vstack([self._distances, own])
                medians = _medians(self._distances)
                self._take(medians, medians > 0)
        # A constraint that is 0 wherever it holds shows its size only when it fails.
        first = distances[(distances > 0).argmax(axis=0), np.arange(len(self.sizes))]
        self._take(first, (first > 0) & ~self._is_known)

    def _take(self, sizes: FloatArray, columns: BoolArray) -> None:
        if columns.any():
            self.sizes = np.where(columns, sizes, self.sizes)
            self._is_known |= columns


def _medians(table: FloatArray) -> FloatArray:
    """For each column, that of its entries that are not 0; 0 if it has none."""
    ordered, counts = np.sort(table, axis=0)[::-1], np.count_nonzero(table, axis=0)
    middles = np.take_along_axis(ordered, np.array([np.maximum(counts - 1, 0) // 2, counts // 2]), axis=0)
    return np.asarray(middles.mean(axis=0))


class Extent:
    """How far apart the evaluated points lie, and how far from its limit each constraint has ever been."""

    def __init__(self) -> None:
        self._lowest: FloatArray = np.array(np.inf)
        self._highest: FloatArray = np.array(-np.inf)
        self.residuals: FloatArray = np.array(0.0)

    def add(self, points: FloatArray, residuals: FloatArray) -> None:
        self._lowest = np.minimum(self._lowest, points.min(axis=0, initial=np.inf))
        self._highest = np.maximum(self._highest, points.max(axis=0, initial=-np.inf))
        self.residuals = np.maximum(self.residuals, np.abs(residuals).max(axis=0, initial=0.0))

    @property
    def widths(self) -> FloatArray:
        return self._highest - self._lowest


class Precision:
    """Tells from its values which outputs are computed in float32."""

    def __init__(self, count: int) -> None:
        self._fits: BoolArray = np.ones(count, dtype=bool)
        self._is_open = True
        self._bits = np.zeros(count, dtype=np.uint32)
        self.epsilons: FloatArray = np.full(count, EPS)
        self.term_epsilons = self.epsilons
        """Of the terms that each output is a sum of. Doubles that nearly cancel leave few digits too."""

    def add(self, objective: FloatArray, values: FloatArray) -> None:
        if self._is_open:
            outputs = np.nan_to_num(np.column_stack([objective, values]), posinf=0.0, neginf=0.0)
            single = outputs.astype(np.float32)
            self._fits &= (single == outputs).all(axis=0)
            # Round numbers fit as well, but leave the last bits empty.
            self._bits |= np.bitwise_or.reduce(single.view(np.uint32), axis=0)
            self.epsilons = np.where(self._fits & (self._bits & 0xFF > 0), SINGLE, EPS)
            self.term_epsilons = np.where(self._bits & 0x7 > 0, self.epsilons, EPS)
            self._is_open = bool(self._fits.any())
