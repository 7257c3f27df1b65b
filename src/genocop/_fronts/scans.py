"""Global line searches along the polytope's edges, which find other basins and feasible components."""

import numpy as np

from .._base.population import Population
from .._base.types import FloatArray
from .._run.run import Run
from .._space.sliding import slide
from ..operators.edges import Edges
from .descents import Descents
from .front import Front
from .scalarizations import BoxVolume

_MOST_EDGES = 50  # In one sweep.
# Points on an edge: evenly spaced ones, those that refine its local minima, and those of `cross`.
_SWEPT, _DIPS, _CROSSED = 12, 2, 8
_LEAST_CHANCE = 0.1
_SIDE, _ENOUGH, _STEPS = 0.3, 1e-3, 15  # The settings of the solve after a sweep.


class Scans:
    def __init__(self, run: Run, front: Front, descents: Descents) -> None:
        self._run = run
        self._descents = descents
        self._edges = Edges(run.rng)
        self._front = front
        self._chances = np.ones(run.polytope.dimension)
        """For each edge, the chance that a sweep tries it. It halves with each scan that finds nothing."""
        self._trades = np.zeros(run.polytope.dimension)
        """For each edge, the share of its last scan at which some objectives fell and others rose."""
        self._crossed: Population | None = None

    def sweep(self) -> FloatArray:
        """From a point of the front, move to any sample that dominates it, ignoring the nonlinear
        constraints. Then solve from the last of these.
        """
        run, front = self._run, self._front
        here = start = front.members.take(row := run.rng.choice(front.elite, 1))
        values, tried, ranges = front.values[row[0]], [start.points[:0]], front.likely_ranges
        edges = run.rng.permutation(run.polytope.dimension)
        for column in edges[run.rng.random(len(edges)) <= self._chances[edges]][:_MOST_EDGES]:
            if (line := self._line(here, column, _SWEPT)) is None:
                continue
            edge, offsets = line
            scan = run.evaluate(here.points + offsets[:, None] * edge)
            for _ in range(_DIPS):
                if (offset := _next_dip(offsets, (run.objectives(scan) - values) @ (1 / ranges))) is None:
                    break
                scan, offsets = (
                    scan.join(run.evaluate(here.points + offset * edge)),
                    np.append(offsets, offset),
                )
            tried.append(scan.points)
            changes = (run.objectives(scan) - values) / ranges
            falls, rises = (changes < 0).any(axis=1), (changes > 0).any(axis=1)
            self._trades[column] = (falls & rises).mean()
            self._chances[column] = max(self._chances[column] / 2, _LEAST_CHANCE)
            if (falls & ~rises).any():
                here = scan.take(np.array([np.where(rises, np.inf, changes.sum(axis=1)).argmin()]))
                values, self._chances[column] = run.objectives(here)[0], 1.0
        if here is not start:
            scalarization = BoxVolume(values, _SIDE * ranges, _SIDE)
            tried.append(self._descents.solve_through(scalarization, here, 0.1, _ENOUGH, _STEPS))
        return np.vstack(tried)

    def knows_a_way_across(self) -> bool:
        return bool(self._trades.any())

    def cross(self) -> FloatArray:
        """Sample edges along which the objectives conflict.

        That spreads one solve's result along the front.
        """
        run, front, latest = self._run, self._front, self._descents.latest
        count = min(len(front.ranges) - 1, int(np.count_nonzero(self._trades)))
        columns = run.rng.choice(len(self._trades), count, False, self._trades**2 / (self._trades**2).sum())
        here = front.members.take(run.rng.choice(front.elite, 1))
        if latest is not None and latest is not self._crossed:
            here = self._crossed = latest
        if not (lines := [line for column in columns if (line := self._line(here, column, _CROSSED))]):
            return here.points[:0]
        points = here.points + sum(run.rng.permutation(offsets)[:, None] * edge for edge, offsets in lines)
        return run.evaluate(slide(run.polytope, points, np.broadcast_to(here.points, points.shape))).points

    def _line(self, here: Population, column: int, count: int) -> tuple[FloatArray, FloatArray] | None:
        return self._edges.line(
            self._run.polytope.window or self._run.polytope, here.points[0], column, count
        )


def _next_dip(offsets: FloatArray, changes: FloatArray) -> float | None:
    """The vertex of a parabola through a local minimum of the samples, if it may lie below all of them."""
    order = (offsets := np.append(offsets, 0.0)).argsort()
    x, y = offsets[order], np.append(changes, 0.0)[order]
    slopes = np.diff(y) / np.diff(x)
    curvatures = np.diff(slopes) / (x[2:] - x[:-2])
    vertices = (x[:-2] + x[1:-1]) / 2 - slopes[:-1] / (2 * curvatures)
    # A narrow valley is deeper than its parabola, so the depth counts double.
    depths = curvatures * (vertices - x[1:-1]) ** 2
    is_promising = (
        (slopes[:-1] <= 0) & (slopes[1:] >= 0) & (y[1:-1] - 2 * depths < y.min() - 1e-4) & (depths < np.inf)
    )
    return (
        float(vertices[np.where(is_promising, y[1:-1] - depths, np.inf).argmin()])
        if is_promising.any()
        else None
    )
