"""Moving points of the polytope onto integers without leaving it."""

import dataclasses
from functools import cached_property

import numpy as np

from .._base.types import EPS, BoolArray, FloatArray, IntArray
from .._input import LinearSystem
from .integer import nearest_integer_point
from .moves import MOST_MOVED, Moves
from .polytope import Polytope
from .projection import shortest_step
from .reduced import ReducedSpace
from .scales.guess import power_of_two
from .solvers import check_time

_GREEDY_STEPS = 30
_NODES = 200
_MOST_NUMBERS = 1 << 22  # In a table of neighbours, and in the memory of solved points.


class Lattice:
    """Rounds, and where that breaks a linear constraint, repairs it by the cheapest means that works:
    moving the continuous variables, stepping integers by one, swaps and cycles, or a mixed-integer program.
    """

    def __init__(self, system: LinearSystem, space: ReducedSpace, anchor: FloatArray) -> None:
        """`anchor` is a feasible point in the user's variables, and the last resort."""
        self.system = system
        self._space = space
        elimination = space.elimination
        self._free: BoolArray = system.integers[elimination.free]
        on_basic = system.integers[elimination.basic]
        slopes, offsets = elimination.slopes[on_basic], elimination.offset[elimination.basic][on_basic]
        self._leverage = slopes / (system.upper - system.lower)[elimination.basic][on_basic, None]
        # An eliminated integer whose formula has only integers in it takes care of itself.
        at_risk = (np.abs(slopes - np.rint(slopes)) > 1e-12).any(axis=1) | (
            np.abs(offsets - np.rint(offsets)) > 1e-9
        )
        self._slopes = slopes[at_risk]
        self._offsets = offsets[at_risk]
        self._normals, self._limits, self._sizes = _exact_facets(system, space)
        self._least = np.minimum(space.polytope.width, space.units)
        self._solved: dict[bytes, FloatArray] = {}
        point = elimination.reduce(anchor)
        fitted = self.fit_continuous(point)
        self._anchor = point if fitted is None else fitted

    @property
    def has_moves(self) -> bool:
        system = self.system
        is_moving = system.integers & (system.lower < system.upper)
        return bool(
            is_moving.any() and np.count_nonzero(is_moving & ~system.matrix.any(axis=0)) <= MOST_MOVED
        )

    @cached_property
    def moves(self) -> Moves:
        return Moves(self.system)

    def within_polytope(self) -> LinearSystem:
        """The system, with the polytope's artificial bounds where a variable has no bound."""
        lower, upper, space = self.system.lower.copy(), self.system.upper.copy(), self._space
        free = space.elimination.free
        lower[free] = np.maximum(lower[free], space.polytope.lower)
        upper[free] = np.minimum(upper[free], space.polytope.upper)
        return dataclasses.replace(self.system, lower=lower, upper=upper)

    def snap(self, points: FloatArray) -> FloatArray:
        polytope = self._space.polytope
        low, high = np.ceil(polytope.lower - 1e-9), np.floor(polytope.upper + 1e-9)
        rounded = np.where(self._free, np.minimum(np.maximum(np.rint(points), low), high), points)
        if len(self._limits) or len(self._offsets):
            # Many small fractions all round to 0, and the eliminated integers then take up the whole sum.
            is_biased = (np.abs((rounded - points) @ self._leverage.T) > 0.5).any(axis=1)
            for index in np.flatnonzero((self._misses(rounded) > 0) | is_biased):
                rounded[index] = self._correct(rounded[index], points[index], low, high)
        return rounded

    def exact(self, xs: FloatArray) -> FloatArray:
        """The user's variables, with the rounding error of elimination taken off the integers."""
        return np.where(self.system.integers, np.rint(xs) + 0.0, xs)

    def _misses(self, points: FloatArray) -> FloatArray:
        """How far each point is beyond the facets, and its eliminated integers from being whole."""
        excess = points @ self._normals.T - self._limits
        beyond = np.maximum(excess - self._tolerance(points), 0.0).sum(axis=-1)
        values = points @ self._slopes.T + self._offsets
        fractions = np.abs(values - np.rint(values))
        return np.asarray(beyond + (fractions * (fractions > 1e-10)).sum(axis=-1))

    def _tolerance(self, points: FloatArray) -> FloatArray:
        """Rounding at these very points: the M of a big-M row excuses nothing while its switch is off."""
        magnitudes = np.abs(points) + self._least * ~self._free
        return np.asarray(32 * EPS * (magnitudes @ np.abs(self._normals).T + self._sizes))

    def _correct(
        self, rounded: FloatArray, wanted: FloatArray, low: FloatArray, high: FloatArray
    ) -> FloatArray:
        check_time()
        is_pure = self._free.all() or not self._misses(rounded)
        point = None if is_pure else self.fit_continuous(rounded)
        if point is None and self.has_moves and self.moves.has_equalities:
            point = self._step_towards(wanted)
        if point is None:
            point = self._step_integers(rounded, wanted, low, high)
        return self._solve(rounded) if point is None else point

    def _step_towards(self, wanted: FloatArray) -> FloatArray | None:
        """Under equalities most points round to the same few, so this aims at the point before rounding."""
        elimination, columns = self._space.elimination, self.moves.columns
        start, x = elimination.expand(np.array([self._anchor, wanted]))
        start = np.rint(start[columns])
        if not len(self.moves.steps(start, np.random.default_rng(0))):
            return None
        x[columns] = self.moves.towards(start, x[columns])
        return self.fit_continuous(self._space.polytope.clip(elimination.reduce(x)))

    def fit_continuous(self, point: FloatArray) -> FloatArray | None:
        """The point, with its continuous variables moved to meet the rows. None if they cannot."""
        if not self._misses(point):
            return point
        polytope, moving = self._space.polytope, ~self._free
        normals = self._normals[:, moving]
        kept, tolerance = normals.any(axis=1), self._tolerance(point)
        room = self._limits - self._normals @ point
        if not kept.any() or (room < -tolerance)[~kept].any():
            return None
        box = Polytope.box(polytope.lower[moving], polytope.upper[moving])
        # Aim just inside the facets; if the integers leave no inside, at them; failing that, just beyond.
        for share in (-0.25, 0.0, 0.5):
            step = shortest_step(
                box, point[moving], normals[kept], (room + share * tolerance)[kept], polytope.span[moving]
            )
            if step is not None:
                values, moved = point[moving] + step, point.copy()
                noise = 8 * EPS * np.abs(step / box.width).max() * box.width
                values = np.where(values - box.lower <= noise, box.lower, values)
                moved[moving] = np.where(box.upper - values <= noise, box.upper, values)
                if not self._misses(moved):
                    return moved
        return None

    def _step_integers(
        self, point: FloatArray, wanted: FloatArray, low: FloatArray, high: FloatArray
    ) -> FloatArray | None:
        """Take the unit step that lowers the violation most, and among equals the one that stays nearest."""
        variables = np.tile(np.flatnonzero(self._free), 2)
        signs = np.repeat([1.0, -1.0], len(variables) // 2)
        parts = np.array_split(np.arange(len(variables)), 1 + len(variables) * len(point) // _MOST_NUMBERS)
        miss = float(self._misses(point))
        for _ in range(_GREEDY_STEPS if len(variables) and miss else 0):
            values = point[variables] + signs
            misses = np.concatenate([self._misses(_changed(point, variables[p], values[p])) for p in parts])
            misses[(values < low[variables]) | (values > high[variables])] = np.inf
            detours = np.abs(values - wanted[variables]) - np.abs(point - wanted)[variables]
            best = np.lexsort((detours, np.round(misses / miss, 9)))[0]
            if not misses[best] < miss:
                break
            point, miss = _changed(point, variables[[best]], values[[best]])[0], float(misses[best])
            if miss == 0:
                break
        return self.fit_continuous(point)

    def _solve(self, rounded: FloatArray) -> FloatArray:
        space, key = self._space, rounded[self._free].tobytes()
        if key not in self._solved:
            if len(self._solved) * (len(rounded) + 50) > _MOST_NUMBERS:
                self._solved.clear()
            system = self.within_polytope()
            x = nearest_integer_point(system, space.elimination.expand(rounded[None])[0], _NODES)
            point = (
                None if x is None else self.fit_continuous(space.polytope.clip(space.elimination.reduce(x)))
            )
            self._solved[key] = self._anchor if point is None else np.where(self._free, np.rint(point), point)
        return self._solved[key]


def _changed(point: FloatArray, variables: IntArray, values: FloatArray) -> FloatArray:
    """A copy of the point for each variable, in which that has its new value."""
    check_time()
    points = np.tile(point, (len(variables), 1))
    points[np.arange(len(variables)), variables] = values
    return points


def _exact_facets(system: LinearSystem, space: ReducedSpace) -> tuple[FloatArray, FloatArray, FloatArray]:
    """normals @ z <= limits without the polytope's margins, and the size of the constants in each limit."""
    elimination, basic = space.elimination, space.elimination.basic
    rows = system.row_lower < system.row_upper
    on_rows, row_constants = elimination.substitute(system.matrix[rows])
    normals = np.vstack([elimination.slopes, on_rows])
    constants = np.concatenate([elimination.offset[basic], row_constants])
    offsets = np.abs(elimination.offset)
    sizes = np.concatenate([offsets[basic], np.abs(system.matrix[rows]) @ offsets])
    upper = np.concatenate([system.upper[basic], system.row_upper[rows]])
    lower = np.concatenate([system.lower[basic], system.row_lower[rows]])
    normals, limits = np.vstack([normals, -normals]), np.concatenate([upper - constants, constants - lower])
    kept = np.isfinite(limits) & normals.any(axis=1)
    units = np.where(system.integers[elimination.free], 1.0, space.units)
    norms = power_of_two(np.abs(normals[kept] * units).max(axis=1, initial=0.0))
    return (
        normals[kept] / norms[:, None],
        limits[kept] / norms,
        (np.abs(limits) + np.tile(sizes, 2))[kept] / norms,
    )
