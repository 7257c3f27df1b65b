"""The nondominated set during a search, with an estimate of how its hypervolume grows."""

import numpy as np

from .._base.dominance import is_nondominated
from .._base.population import Population
from .._base.types import FloatArray, IntArray
from .._models.repeats import LEAST_REPEATS
from .._run.run import Run
from .._space.scales.outputs import Neighbours
from .corrector import Corrector
from .measures import extent, rays, reaches, spread
from .smoothing import Smoothing

_RAYS = {2: 400, 3: 1200}
_MANY_RAYS = 1500
_LEAST_RANGE = 1e-4  # In objective sizes. Objectives that do not conflict have a front of rounding errors.
_LIKELY_RANGE = 0.1
_FARTHEST = 1e12  # In ranges.
_UNDERFLOW = (
    1e-150  # An objective this small has underflowed, as a high power does near 0, and tells no size.
)
_TWINS = 1e-6  # A fraction of the ranges. Closer points, such as those of a difference, are duplicates.
_MOVED = 0.03  # The relative change of the ranges or the ideal point at which they are updated.
_NEAREST = 12  # Infeasible points that stand in for the front.
_CHUNK = 500
_NEWS, _DRAWS = 1.12, 1000  # The growth of a noisy archive that calls for new estimates, and their number.
_MOST_CREDITS = 5000
_MOST_CONFIRMED = 15  # Points for each objective.


class Front:
    """The feasible points of the archive that no other dominates. The loop and the engine share it.

    Attributes:
        members, values: The points and their objectives. Until one is feasible, the least violating.
        serials: For each member, a number that stays with it.
        ideal, ranges: What scales the objectives to between 0 and 1 along the front.
        elite: The rows of a well-spread part, whose size is bounded.
        growth: The sum of the hypervolume's relative gains so far.
    """

    def __init__(self, run: Run) -> None:
        self._run = run
        self._read = 0
        self._count = 0
        self._neighbours = Neighbours()
        self._next_sizes = 0.0
        self._smoothing = Smoothing(run)
        self.corrector = Corrector(run)
        self._credits: dict[bytes, float] = {}
        self.members: Population = run.archive.members(0, 0)
        self.values: FloatArray = np.empty((0, 0))
        self.serials: IntArray = np.empty(0, dtype=np.intp)
        self.elite: IntArray = np.empty(0, dtype=np.intp)
        self.ideal = self.ranges = self._sizes = self._reach = np.empty(0)
        self._holders: IntArray = np.empty(0, dtype=np.intp)
        """For each ray, the serial of the member that reaches farthest along it."""
        self.draws, self._next_fit = (self.members, self.values), 0.0
        """In a noisy run, the points that are estimated, and their objectives as they were called."""
        self.is_feasible = False
        self.growth = 0.0

    def __len__(self) -> int:
        return len(self.members)

    @property
    def likely_ranges(self) -> FloatArray:
        """The ranges with a lower limit, since an early front may be tiny in one objective."""
        return np.maximum(self.ranges, _LIKELY_RANGE * self._sizes)

    def scaled(self, values: FloatArray, ranges: FloatArray | None = None) -> FloatArray:
        """Far values are clipped, so that distances and volumes stay finite."""
        shares = (values - self.ideal) / (self.ranges if ranges is None else ranges)
        return np.clip(shares, -_FARTHEST, _FARTHEST)

    def refresh(self, anew: bool = False) -> None:
        """Read the archive. In a noisy run, `anew` estimates all points again, as a grown archive does."""
        run, archive = self._run, self._run.archive
        start = self._read
        self._read = archive.total
        new, values = archive.members(start), archive.objectives(start)
        if run.noisy and (len(new) or (anew and len(self))):
            new, values = self._estimate(new, values, anew)
        if len(new):
            self._take_in(new, values)

    def _estimate(self, new: Population, values: FloatArray, anew: bool) -> tuple[Population, FloatArray]:
        """The members hold estimates, since a favourable random error would otherwise stay on the front."""
        smoothing, (old, known) = self._smoothing, self.draws
        if anew or self._read >= self._next_fit:
            self._next_fit = _NEWS * self._read
            known = known.reshape(-1, values.shape[1])
            members = {point.tobytes() for point in self.members.points[self.elite]}
            is_kept = np.array([point.tobytes() in members for point in old.points], dtype=bool)
            is_kept[-_DRAWS:] = True
            old, known = old.take(is_kept), known[is_kept]
            smoothing.fit(old.join(new), np.vstack([known, values]))
            if len(old):
                growth = self.growth
                credits = self._credits
                self._credits = {}
                self.is_feasible = False
                self._keep(np.empty(0, dtype=np.intp))
                self._take_in(*smoothing.smoothed(old, known))
                self.growth = growth
                self._credits = credits
        self.draws = old.join(new), np.vstack([known, values])
        return smoothing.smoothed(new, values) if len(new) else (new, values)

    def confirm(self, calls: int) -> None:
        """Under noise, repeat well-spread members that lie far enough inside the constraints."""
        self.refresh(anew=True)
        if not len(self) or calls <= 0:
            return
        count = int(np.clip(calls // LEAST_REPEATS, 1, _MOST_CONFIRMED * len(self.ranges)))
        members, values = self._smoothing.smoothed(*self.draws, repeats=calls / count)
        if (is_safe := (members.violations <= self._run.tolerance).all(axis=1)).any():
            points, values = members.points[is_safe], values[is_safe]
        else:
            points, values = self.members.points, self.values
        is_best = is_nondominated(values)
        points = points[is_best][spread(self.scaled(values[is_best]), count)]
        self._run.evaluate(points[np.sort(np.arange(calls) % len(points))])

    def forget_credits(self) -> None:
        self._credits = {}

    def claim(self, points: FloatArray) -> float:
        """The hypervolume growth that these points caused. Each point's part is returned only once."""
        points = points + 0.0  # Rounding can give -0.0, whose bytes differ.
        return sum(self._credits.pop(point.tobytes(), 0.0) for point in points) if self._credits else 0.0

    def _take_in(self, new: Population, values: FloatArray) -> None:
        self._neighbours.add(new.points, new.objective, values)
        is_feasible = np.asarray((new.violations <= self._run.tolerance).all(axis=1))
        if is_feasible.any() or self.is_feasible:
            new, values = new.take(is_feasible), values[is_feasible]
            if not self.is_feasible:
                self._keep(np.empty(0, dtype=np.intp))
                self._next_sizes = 0.0
            self.is_feasible = True
        if len(self.ranges) and len(new) > 1:
            order = self.scaled(values).sum(axis=1).argsort(kind="stable")
            cells = np.floor(self.scaled(values[order]) / _TWINS + 0.5)
            rows = order[np.unique(cells, axis=0, return_index=True)[1]]
            new, values = new.take(rows), values[rows]
        if not len(new):
            return
        earlier, first = self.values[self.elite], self._count
        self._count += len(new)
        self.members = self.members.join(new)
        self.serials = np.append(self.serials, np.arange(first, self._count))
        self.values = np.vstack([self.values.reshape(-1, values.shape[1]), values])
        holders = self._holders
        self._keep(self._survivors())
        self._holders = holders
        if self.serials[-1] >= first:
            self._measure(earlier, first)
        else:
            self.elite = self._rows_of(self._holders)

    def _survivors(self) -> IntArray:
        if self.is_feasible:
            return np.flatnonzero(is_nondominated(self.values))
        sizes = self._run.scales.constraints
        shortfalls = self.members.violations @ (1 / np.where(sizes > 0, sizes, 1.0))
        return np.sort(shortfalls.argsort(kind="stable")[:_NEAREST])

    def _keep(self, rows: IntArray) -> None:
        self.members = self.members.take(rows)
        self.values = self.values[rows]
        self.serials = self.serials[rows]
        self.elite = self._holders = np.empty(0, dtype=np.intp)

    def _rows_of(self, serials: IntArray) -> IntArray:
        """Those that are still members, and the best in each objective."""
        rows = np.minimum(self.serials.searchsorted(serials), len(self) - 1)
        return np.union1d(rows[self.serials[rows] == serials], self.values.argmin(axis=0))

    def _measure(self, earlier: FloatArray, first: int) -> None:
        """Credit the members from the serial `first` on with what they add to the `earlier` elite."""
        new, count = np.flatnonzero(self.serials >= first), self.values.shape[1]
        rows = np.union1d(self._rows_of(self._holders), new)
        directions = rays(_RAYS.get(count, _MANY_RAYS), count)
        if self._rescale(rows) or not len(self._holders):
            self._reach = np.zeros(directions.shape[1])
            self._holders = np.full(directions.shape[1], -1)
            before = reaches(self.scaled(earlier.reshape(-1, count)), directions).max(axis=0, initial=0.0)
        else:
            before, rows = self._reach.copy(), new
        for part in (rows[start : start + _CHUNK] for start in range(0, len(rows), _CHUNK)):
            lengths = reaches(self.scaled(self.values[part]), directions)
            is_longer = (longest := lengths.max(axis=0)) >= self._reach
            self._holders[is_longer] = self.serials[part[lengths[:, is_longer].argmax(axis=0)]]
            self._reach[is_longer] = longest[is_longer]
        self.elite = self._rows_of(self._holders)
        if not self.is_feasible:
            self.elite = np.arange(len(self))
            return
        gains = np.maximum(self._reach**count - before**count, 0.0) / (self._reach**count).sum()
        # Doubling a tiny front counts as a small gain.
        gains *= (self.ranges / self.likely_ranges).max()
        credits = np.bincount(self._holders[self._holders >= first] - first, gains[self._holders >= first])
        self._credits = self._credits if len(self._credits) < _MOST_CREDITS else {}
        for serial in np.flatnonzero(credits > 0):
            row = self.serials.searchsorted(first + serial)
            self._credits[(self.members.points[row] + 0.0).tobytes()] = float(credits[serial])
        self.growth += float(credits.sum())

    def _rescale(self, rows: IntArray) -> bool:
        """Say whether the ideal point or the ranges have moved."""
        if self._neighbours.seen >= self._next_sizes:
            self._next_sizes = 1.25 * self._neighbours.seen
            row = rows[self.values[rows, 0].argsort()[len(rows) // 2]]
            point, values = self.members.points[row], self.values[row]
            changes = self._neighbours.changes(
                point, np.append(values[0], values), self._run.scales.variables(point)
            )
            sizes = np.where(changes[1:] > _UNDERFLOW, changes[1:], np.abs(values))
            self._sizes = np.where(sizes > _UNDERFLOW, sizes, 1.0)
        ideal, ranges = extent(self.values[rows], (_LEAST_RANGE if self.is_feasible else 1.0) * self._sizes)
        if len(self.ranges) and (np.abs([ideal - self.ideal, ranges - self.ranges]) <= _MOVED * ranges).all():
            return False
        self.ideal = ideal
        self.ranges = ranges
        return True
