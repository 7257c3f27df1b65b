"""Basin hopping: perturb the best point into a neighbouring basin, and solve locally from there."""

import numpy as np

from .._base.population import Population
from .._run.run import Run
from ..operators.edges import Edges
from .ranking import best_member, rank_key
from .solve import solve, solve_roughly

_SCAN = 12  # Sample points on an edge, which can reveal up to five basins.
_SWAPS = 12  # Swaps tried at a time, which cost as much as sampling one edge.
_UNLIKE = 0.05  # In spans. Swapping closer values stays in the same basin.
# After this many failures the best point is solved precisely. While it keeps changing, that is wasted.
_SETTLED = 4
# Probabilities: of sampling within the window, and of taking the lowest local minimum or sample.
_IN_WINDOW = 0.7
_LOWEST_DIP, _LOWEST_POINT = 0.8, 0.5
# Of variables in order: the probabilities of moving some elsewhere and of moving two, and the places tried.
_REINSERTING, _PAIRS, _PLACES = 0.8, 0.7, 8


class Hopper:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._edges = Edges(run.rng)
        self._queue: list[int] = []
        self._failures = _SETTLED + 1
        self._failed_swaps = 0

    def hop(self, leader: Population) -> Population:
        """Make one basin-hopping step, and return the point at which it ended."""
        run, start = self._run, self._reinsert(leader) or self._swap(leader) or self._other_valley(leader)
        if start is None:
            return leader
        end = solve_roughly(run, start)
        self._failures += 1
        if rank_key(run, end) < rank_key(run, leader):
            self._failures = 0
            self._failed_swaps = self._failed_swaps // 2
        return solve(run, leader, radius=0.01) if self._failures == _SETTLED else end

    def _reinsert(self, leader: Population) -> Population | None:
        """Where variables are kept in order, move one or a close pair elsewhere, which no edge does."""
        run, polytope, point = self._run, self._run.polytope, leader.points[0]
        is_order = (np.count_nonzero(polytope.normals, axis=1) == 2) & (polytope.normals.sum(axis=1) == 0)
        ordered = np.flatnonzero(polytope.normals[is_order].any(axis=0) & polytope.continuous)
        if len(ordered) < 4 or run.rng.random() > _REINSERTING:
            return None
        ordered, points = ordered[np.argsort(point[ordered])], np.tile(point, (_PLACES, 1))
        closest = np.argsort(np.diff(point[ordered]))
        for row in points:
            first = closest[(run.rng.geometric(0.3) - 1) % len(closest)]
            moved = ordered[first : first + 1 + (run.rng.random() < _PAIRS)]
            row[moved] += run.rng.uniform(polytope.lower[moved[0]], polytope.upper[moved[0]]) - row[moved[0]]
            row[ordered] = np.sort(row[ordered])
        tried = run.evaluate(points)
        return tried.take(tried.objective.argsort(kind="stable")[:1])

    def _swap(self, leader: Population) -> Population | None:
        """A better point in which two variables are swapped, as suits interchangeable components."""
        run, polytope = self._run, self._run.polytope.window or self._run.polytope
        if run.rng.random() * (1 + self._failed_swaps / polytope.dimension) > 1:
            return None
        shares = (leader.points[0] - polytope.lower) / polytope.span
        first, second = run.rng.integers(polytope.dimension, size=(2, 4 * _SWAPS))
        swapped, rows = np.tile(leader.points[0], (len(first), 1)), np.arange(len(first))
        for into, out_of in ((first, second), (second, first)):
            swapped[rows, into] = polytope.lower[into] + shares[out_of] * polytope.span[into]
        useful = (np.abs(shares[first] - shares[second]) > _UNLIKE) & polytope.contains(swapped)
        if not useful.any():
            return None
        tried = run.evaluate(np.unique(swapped[useful][:_SWAPS], axis=0))
        best = best_member(run, tried)
        is_better = rank_key(run, best) < rank_key(run, leader)
        self._failed_swaps = 0 if is_better else self._failed_swaps + 1
        return best if is_better else None

    def _other_valley(self, origin: Population) -> Population | None:
        """Sample the next edge across the polytope, and pick a local minimum other than the origin's."""
        run, polytope = self._run, self._run.polytope
        if polytope.window is not None and run.rng.random() < _IN_WINDOW:
            polytope = polytope.window
        self._queue = self._queue or run.rng.permutation(polytope.dimension).tolist()
        if (line := self._edges.line(polytope, origin.points[0], self._queue.pop(), _SCAN)) is None:
            return None
        edge, offsets = line
        scan, home = run.evaluate(origin.points + offsets[:, None] * edge), np.searchsorted(offsets, 0.0)
        values = np.pad(np.insert(scan.objective, home, origin.objective[0]), 1, constant_values=np.inf)
        is_dip = np.delete((values[1:-1] < values[:-2]) & (values[1:-1] <= values[2:]), home)
        is_open = np.abs(np.arange(_SCAN) - home + 0.5) > 1
        kinds = [(is_dip & is_open, _LOWEST_DIP)]
        if run.has_nonlinear_constraints:
            # The constraints may create local minima that the objective alone does not show.
            kinds.append((is_open, _LOWEST_POINT))
        for is_wanted, greed in kinds:
            if len(rows := np.flatnonzero(is_wanted)):
                rank = (run.rng.geometric(greed) - 1) % len(rows)
                return scan.take(rows[np.argsort(scan.objective[rows], kind="stable")[[rank]]])
        return None
