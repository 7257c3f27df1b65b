"""The constrained minimum of the models next to a point, and its Lagrange multipliers with their errors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._base.types import BoolArray, FloatArray, IntArray
from .._local.slsqp import slsqp
from .._space.polytope import Polytope
from .._space.qp import Region, solve_qp
from .evidence import Evidence
from .models import Models

_ITERATIONS, _TOLERANCE = 60, 1e-10
_MET = 1e-6
_DRAWS = 48
_RADII = 10.0 ** np.array([-4, -3, -2, -1.5, -1, -0.5, 0])
_SURE = 1.0  # Standard errors.
_FLATTEST = 1e-6  # The least curvature, for an objective whose change over the ranges is 1.


@dataclass(frozen=True, eq=False)
class Draws:
    """What becomes of the minimum for random models that fit the points as well. The first is the mean."""

    multipliers: FloatArray
    gains: FloatArray
    pulls: FloatArray
    """The aim's slope against the edge of the region; 0 for a minimum inside it."""


class Optimum:
    """It moves the continuous variables within `radius` of `start`, and holds the others.

    Each finite limit of a modelled or an exact quantity is a side: sign * (quantity - limit) <= 0. Inside, a
    side is divided by its gradient's length, and the aim by its change over the ranges.

    Attributes:
        quantities, signs, is_equal: For each side.
        place, x: The minimum.
        is_met: Whether the models meet all sides there.
    """

    def __init__(
        self,
        evidence: Evidence,
        models: Models,
        start: FloatArray,
        radius: float,
        aim: int,
        sign: float = 1.0,
    ) -> None:
        """It minimizes `sign` times the quantity `aim`, whose own limit on that side is lifted."""
        self._evidence = evidence
        self._models = models
        self._start = start
        self._radius = radius
        self._moving = moving = evidence.chart.moving
        self.origin = evidence.chart.of(start[None])[0]
        owners, first = evidence.chart.owners[moving], evidence.measured
        linear = np.flatnonzero(evidence.matrix[:, owners].any(axis=1))
        self._exact = np.append(linear, len(evidence.matrix) + owners)
        self._rows = np.vstack([evidence.matrix[np.ix_(linear, owners)], np.eye(len(owners))])
        known = np.append(models.columns, first + self._exact)
        lower, upper = evidence.lower[known], evidence.upper[known]
        is_side = np.array([upper < 1e29, (lower > -1e29) & (lower < upper)])
        is_side[int(sign < 0), known == aim] = False
        is_side[:, (known == aim) & (lower == upper) & (known >= evidence.objectives)] = False
        sides, outputs = np.nonzero(is_side)
        self.quantities: IntArray = known[outputs]
        self.signs: FloatArray = 1.0 - 2.0 * sides
        self.is_equal: BoolArray = (lower == upper)[outputs]
        self._outputs = np.append(np.flatnonzero(known == aim)[0], outputs)
        self._limits = np.append(0.0, np.array([upper, lower])[sides, outputs])
        self._factors = np.append(sign, self.signs)
        zero = np.zeros(len(moving))
        self._limits[0] = sign * self._values(zero)[0]
        self.sizes = self._sizes()
        self._factors /= self.sizes
        self.first_residuals = self._values(zero)[1:]
        self._step = zero
        for own in *_RADII[: np.searchsorted(_RADII, radius)].tolist(), radius:
            if not self._goes_on(own):
                break
        self.place = self._place(self._step)
        self.x = evidence.chart.numbers(self.place, start)
        self.residuals = self._values(self._step)[1:]
        self.is_met = self._miss(self._step) <= _MET

    def _goes_on(self, radius: float) -> bool:
        """Solve in a wider region, unless the gain is in doubt. Far off, models have false minima."""
        zero, before = np.zeros(len(self._step)), self._step
        box = Polytope(zero - radius, zero + radius, np.empty((0, len(zero))), np.empty(0), zero)
        scale = min(radius, 1.0)
        functions = (lambda step: self._values(step) / scale), (lambda step: self._slopes(step) / scale)
        step = box.clip(slsqp(*functions, box, before, zero + scale, self.is_equal, _ITERATIONS, _TOLERANCE))
        if self._miss(before) <= _MET:
            first = self._solved(np.eye(len(zero)) / scale, self._values(step), self._slopes(step), step)
            weights = self.on_outputs(np.zeros(len(self.signs)) if first is None else first[1])
            error = np.linalg.norm(
                self._models.change_errors(self._place(before), self._place(step)) * weights
            )
            gain = (self._values(before) - self._values(step))[0] * self.sizes[0]
            if self._miss(step) > _MET or not gain > max(_SURE * error, _TOLERANCE * scale * self.sizes[0]):
                return False
        self._step = step
        return self._miss(step) > _MET or np.abs(step).max() > 0.99 * radius

    def _miss(self, step: FloatArray) -> float:
        residuals = self._values(step)[1:]
        return float(np.where(self.is_equal, np.abs(residuals), residuals).max(initial=0.0))

    @property
    def length(self) -> float:
        return float(np.abs(self._step).max())

    @property
    def gain(self) -> float:
        """In the aim's own units."""
        return float(-self._values(self._step)[0] * self.sizes[0])

    @property
    def roughness(self) -> float:
        """The error of the aim's slope along the equalities, relative to its change over the ranges."""
        errors, across = self._roots()[self._outputs[0], 1:], self.normals[self.is_equal]
        return float(np.linalg.norm(errors - np.linalg.pinv(across) @ across @ errors) / self.sizes[0])

    @property
    def normals(self) -> FloatArray:
        return self._slopes(self._step)[1:]

    def on_outputs(self, multipliers: FloatArray) -> FloatArray:
        """The weight of each of the models' outputs in the Lagrangian, in their own units."""
        weights = np.bincount(self._outputs, np.append(1.0, multipliers) * self._factors * self.sizes[0])
        count = len(self._models.columns)
        return np.append(weights, np.zeros(count))[:count].astype(np.float64)

    def _place(self, step: FloatArray) -> FloatArray:
        place = self.origin.copy()
        place[self._moving] += step
        return np.asarray(place)

    def _values(self, step: FloatArray) -> FloatArray:
        place, evidence = self._place(step), self._evidence
        exact = evidence.exact(evidence.chart.numbers(place, self._start)[None])[0, self._exact]
        every = np.append(self._models.values(place), exact)
        return np.asarray((every[self._outputs] - self._limits) * self._factors)

    def _slopes(self, step: FloatArray) -> FloatArray:
        place, chart = self._place(step), self._evidence.chart
        exact = self._rows * chart.rates(chart.numbers(place, self._start))[self._moving]
        every = np.vstack([self._models.slopes(place)[:, self._moving], exact])
        return np.asarray(every[self._outputs] * self._factors[:, None])

    def _curvatures(self, step: FloatArray) -> FloatArray:
        """The Hessian of the aim and of each side."""
        moves = self._models.step * np.eye(len(step))
        slopes = np.array([self._slopes(step + move) - self._slopes(step - move) for move in moves])
        return np.asarray((slopes.transpose(1, 0, 2) + slopes.transpose(1, 2, 0)) / (4 * self._models.step))

    def _sizes(self) -> FloatArray:
        zero = np.zeros(len(self._moving))
        bends = np.linalg.norm(self._curvatures(zero), axis=(1, 2))
        sizes = np.linalg.norm(self._slopes(zero), axis=1) + bends * np.append(0.1, [1e-3] * (len(bends) - 1))
        return np.where(sizes > 0, sizes, np.maximum(np.abs(self._values(zero)), 1e-100))

    @cached_property
    def draws(self) -> Draws | None:
        """Each solves the quadratic program at the minimum. None if many have no solution."""
        count, rng = len(self._step), np.random.default_rng(0)
        values, slopes = self._values(self._step), self._slopes(self._step)
        first = self._solved(np.eye(count), values, slopes, self._step)
        if first is None:
            return None
        bends, axes = np.linalg.eigh(np.tensordot(np.append(1.0, first[1]), self._curvatures(self._step), 1))
        hessian = (axes * np.maximum(np.abs(bends), _FLATTEST)) @ axes.T
        roots, normal = (
            self._roots(),
            rng.standard_normal((_DRAWS // 2, len(self._models.columns), count + 1)),
        )
        errors = np.zeros((_DRAWS + 1, len(roots) + len(self._exact), count + 1))
        errors[1:, : len(roots)] = np.einsum("oij,doj->doi", roots, np.concatenate([normal, -normal]))
        found = []
        for error in errors[:, self._outputs] * self._factors[:, None]:
            if (
                solved := self._solved(hessian, values + error[:, 0], slopes + error[:, 1:], self._step)
            ) is not None:
                step = solved[0]
                gain = -(slopes[0] + error[0, 1:]) @ step - step @ hessian @ step / 2
                pull = np.linalg.norm(np.append(1.0, solved[1]) @ (slopes + error[:, 1:]) + hessian @ step)
                found.append((solved[1], gain * self.sizes[0], pull * self.sizes[0]))
            elif not found:
                return None
        return Draws(*map(np.array, zip(*found, strict=True))) if len(found) > 0.8 * _DRAWS else None

    def _solved(
        self, hessian: FloatArray, values: FloatArray, slopes: FloatArray, step: FloatArray
    ) -> tuple[FloatArray, FloatArray] | None:
        norms = np.maximum(np.linalg.norm(slopes[1:], axis=1), 1e-12)
        # What the solver has left of a violation must not make the sides contradict each other.
        room = np.where(np.abs(values[1:]) < _MET, 0.0, -values[1:] / norms)
        ends = -self._radius - step, self._radius - step
        solved = solve_qp(hessian, slopes[0], Region(slopes[1:] / norms[:, None], room, self.is_equal, *ends))
        return None if solved is None else (solved[0], solved[1] / norms)

    def _roots(self) -> FloatArray:
        """For each output, a root of the covariance of its value and its slopes."""
        count = len(self._step)
        moves = np.vstack([np.zeros(count), np.eye(count), -np.eye(count)])
        differences = np.vstack([np.eye(1, len(moves)), moves.T / (2 * self._models.step)])
        between = self._models.covariances(
            np.array([self._place(self._step + self._models.step * own) for own in moves])
        )
        variances, axes = np.linalg.eigh(np.nan_to_num(differences @ between @ differences.T))
        return np.asarray((axes * np.sqrt(np.maximum(variances, 0.0))[:, None, :]) @ axes.transpose(0, 2, 1))
