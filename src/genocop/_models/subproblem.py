"""The trust-region subproblem: the constrained minimum of the models within a region."""

import dataclasses

import numpy as np

from .._base.types import FloatArray
from .._local.ranking import rank_key
from .._local.slsqp import slsqp
from .._run.run import Run
from .._space.polytope import Polytope
from .surrogates import Surrogates

_ITERATIONS = 40
# Fractions of an output's change over the region. A long step needs no more digits than the models have.
_FINEST, _COARSEST, _OF_THE_GAIN = 1e-9, 3e-4, 5e-3
_MET = 1e-6
_REACH = 10.0  # Margins.
_ROUNDINGS = 3
_RELAXED = 0.2


class Subproblem:
    """Minimize the objective's model with each constraint's model at least its margin inside its limits."""

    def __init__(self, problem: Surrogates, region: Polytope, run: Run) -> None:
        self._problem = problem
        self._region = region
        self._run = run
        centre, coordinates = region.centre, problem.coordinates
        self._scale = np.maximum(region.width, 1e-14 * np.abs(centre) + 1e-300)
        self._base = problem.values(centre)
        changes = np.linalg.norm(problem.slopes(centre) * coordinates.rates(centre) * self._scale, axis=1)
        curvatures = np.abs([problem.values(end) - self._base for end in (region.lower, region.upper)]).min(
            axis=0
        )
        self.sizes: FloatArray = np.maximum(np.maximum(changes, 1e-2 * curvatures), 1e-200)
        """How much each output changes over the region."""
        self.emphasis: FloatArray = np.ones(len(self.sizes))
        """How much such a change counts where the constraints conflict."""
        if len(problem.columns) and not run.noisy and rank_key(run, run.best)[0]:
            # The nearest point may become the result, so it is sought by the result's own measure. Under
            # noise, that would let a constraint of little weight go unmet.
            limited = slice(1, 1 + len(problem.columns))
            shares = self.sizes[limited] / run.scales.typical_residuals[problem.columns]
            self.emphasis[limited] = shares / shares.max()

    def solve(self, gain: float) -> tuple[FloatArray, bool]:
        """The minimum, to a small part of the expected `gain`, and whether it meets the constraints."""
        region = self._region
        self._state(np.zeros(len(self._problem.floors)), gain)
        point = self._descend(dataclasses.replace(region, integers=None), region.centre)
        if region.integers is not None:
            point = min(
                (self._descend(region, start) for start in self._roundings(point)), key=self._rank_key
            )
        if self._miss(point) <= self._met:
            return point, True
        return self._relaxed(region.centre, point), False

    def tightened(self, minimum: FloatArray, margins: FloatArray) -> tuple[FloatArray, bool]:
        """The same from the last minimum, whose integers it keeps, and with these margins.

        They move it by about their own size, so the objective is scaled to pull no further than that.
        """
        pull = min(_REACH * float((margins / self.sizes[1:]).max()), 1.0)
        self._state(margins, pull * self.sizes[0])
        self._factors[0] *= pull
        self._shifts[0] *= pull
        point = self._descend(self._region, minimum)
        return point, self._miss(point) <= self._met

    def _state(self, margins: FloatArray, gain: float) -> None:
        floors = self._problem.floors
        self._tolerance = min(max(_OF_THE_GAIN * gain / self.sizes[0], _FINEST), _COARSEST)
        self._met = max(_MET, 2 * self._tolerance)
        margins = np.minimum(margins, -floors / 2)
        is_equal = margins >= -floors / 2
        banded = np.flatnonzero((floors > -np.inf) & ~is_equal)
        self._rows = np.concatenate([np.arange(len(floors) + 1), 1 + banded])
        self._factors = np.where(np.arange(len(self._rows)) > len(floors), -1, 1) / self.sizes[self._rows]
        shifts = np.concatenate([[-self._base[0]], margins, (floors + margins)[banded]])
        self._shifts = shifts / self.sizes[self._rows]
        self._equal = np.append(is_equal, banded < 0)

    def _relaxed(self, start: FloatArray, nearest: FloatArray) -> FloatArray:
        """Trade part of the reduction in violation for the objective, as Byrd and Omojokun do.

        Steps that reduce only the violation often end at an infeasible local minimum of it.
        """
        before, after = self._excess(start), self._excess(nearest)
        allowed = after + _RELAXED * (before - after)
        self._shifts[1:] -= np.where(self._equal, allowed, np.maximum(allowed, after))
        point = self._descend(self._region, nearest)
        return point if self._miss(point) <= self._met and self._region.contains(point) else nearest

    def _values(self, point: FloatArray) -> FloatArray:
        return np.asarray(self._problem.values(point)[self._rows] * self._factors + self._shifts)

    def _slopes(self, point: FloatArray) -> FloatArray:
        problem = self._problem
        return np.asarray(
            problem.slopes(point)[self._rows] * self._factors[:, None] * problem.coordinates.rates(point)
        )

    def _excess(self, point: FloatArray) -> FloatArray:
        residuals = self._values(point)[1:]
        return np.where(self._equal, residuals, np.maximum(residuals, 0.0))

    def _miss(self, point: FloatArray) -> float:
        return float(np.abs(self._excess(point)).max(initial=0.0))

    def _rank_key(self, point: FloatArray) -> tuple[bool, float, float]:
        shortfall = np.linalg.norm(self._excess(point) * self.emphasis[self._rows[1:]])
        return (
            not self._region.contains(point),
            float(shortfall) if self._miss(point) > self._met else 0.0,
            float(self._values(point)[0]),
        )

    def _descend(self, region: Polytope, start: FloatArray) -> FloatArray:
        """Where the constraints conflict, it comes as near to them as it can."""

        def solved(start: FloatArray) -> FloatArray:
            functions = (lambda z: self._values(region.clip(z))), (lambda z: self._slopes(region.clip(z)))
            return region.clip(
                slsqp(*functions, region, start, self._scale, self._equal, _ITERATIONS, self._tolerance)
            )

        if self._miss(end := solved(start)) > self._met:
            weights = self.emphasis[self._rows[1:]] ** 2
            nearest = slsqp(
                lambda z: np.array([self._excess(region.clip(z)) ** 2 @ weights / 2]),
                lambda z: (weights * self._excess(region.clip(z)) @ self._slopes(region.clip(z))[1:])[None],
                region,
                start,
                self._scale,
                np.empty(0, dtype=bool),
                _ITERATIONS,
                1e-15,
            )
            nearest = region.clip(nearest)
            end = min(
                end, nearest, solved(nearest) if self._miss(nearest) <= self._met else end, key=self._rank_key
            )
        return end

    def _roundings(self, point: FloatArray) -> FloatArray:
        """To the nearest integers, and at random. Each is there once."""
        region = self._region
        shifts = np.vstack([np.full(len(point), 0.5), self._run.rng.random((_ROUNDINGS - 1, len(point)))])
        whole = np.clip(np.floor(point + shifts), np.ceil(region.lower), np.floor(region.upper))
        points = np.where(region.continuous, point, whole)
        if (breaks_a_row := ~region.contains(points)).any():
            points[breaks_a_row] = region.clip(self._run.place(points[breaks_a_row]))
        return np.asarray(np.unique(points, axis=0))

    def multipliers(self, point: FloatArray) -> FloatArray:
        """The sizes of the constraints' Lagrange multipliers at the last minimum."""
        if len(self.sizes) == 1:
            return np.empty(0)
        region, slopes = self._region, self._slopes(point) * self._scale
        active = np.flatnonzero(self._values(point)[1:] > -10 * self._met)
        is_free = (
            np.minimum(point - region.lower, region.upper - point) > 1e-6 * self._scale
        ) & region.continuous
        facets = region.normals * self._scale
        norms = np.linalg.norm(facets, axis=1)
        is_on = (norms > 0) & (region.slack(point) < 1e-6 * norms)
        normals = np.vstack([slopes[1 + active], facets[is_on] / norms[is_on, None]])
        multipliers = np.zeros(len(self.sizes))
        if len(active) and is_free.any() and np.isfinite(slopes).all():
            found = np.linalg.lstsq(normals[:, is_free].T, -slopes[0, is_free], rcond=1e-6)[0]
            np.add.at(multipliers, self._rows[1 + active], np.abs(found[: len(active)]))
        return np.asarray((multipliers * self.sizes[0] / self.sizes)[1:])
