"""Estimating the variables' typical sizes from function values, where the bounds and `x0` do not give them.

The outputs are evaluated at points that approach the origin geometrically, called a ladder. If they vary
mainly near the origin, the bounds are far too wide, and each variable's size is measured by steps along its
axis.
"""

import numpy as np

from .._base.population import Population
from .._base.types import BoolArray, FloatArray
from .._run.findings import Opening, findings
from .._run.run import Run
from .._space.projection import nearest_point
from .differences import Evaluate, along_axes, outputs, rooms
from .ranking import best_member
from .token_bounds import drop_empty_decades

_RUNG = 3.0  # Decades from one point of the ladder to the next.
_RUNGS = 9
_BISECTIONS = 3
# A tiny step in decades, and a relative change over it that no smooth output makes.
_NEXT_DOOR, _JUMPY = 1e-7, 1e-3
# If the outputs vary within this fraction of the distance to the origin, the ranges are too wide.
_NARROW = 3e-3
_WEAK, _STRONG = 3e-2, 3e1  # Relative changes of the outputs between which a length is accepted.
_ROUNDS = 10
_EARLY = 2000
_DRAWS = 6  # For each variable that spans decades.


def first_point(run: Run, opening: Opening | None = None) -> Population:
    """`x0`, or else a point a little off the centre, where a symmetric problem has a saddle."""
    opening = opening or findings(run).opening
    if opening.first_point is None:
        opening.first_point = findings(run).at_x0
    if (
        opening.first_point is None
        and run.x0 is None
        and len(early := run.archive.members(0, min(run.archive.inherited, _EARLY)))
    ):
        # From the earlier run's own first point, the ladder's points are already evaluated.
        opening.first_point = early.take(slice(1))
    if opening.first_point is None:
        point = planned_first_point(run, opening)
        opening.first_point = random_start(run) if point is None else run.evaluate(point[None])
        opening.planned = None
    return opening.first_point


def planned_first_point(run: Run, opening: Opening | None = None) -> FloatArray | None:
    """None where it will be the best of several draws."""
    opening = opening or findings(run).opening
    if run.x0 is None and run.polytope.decades is None and opening.planned is None:
        opening.planned = _off_centre(run)
    return opening.planned if run.x0 is None else run.x0


def first_rungs(run: Run, start: FloatArray) -> FloatArray:
    """The points that `estimate_sizes` evaluates from `start` if the ranges suit the functions."""
    origin = _origin(run, start := run.place(start[None])[0])
    return np.array([origin + 10 ** -(rung * _RUNG) * (start - origin) for rung in (1, 2)])


def random_start(run: Run) -> Population:
    """A random point.

    If a variable spans decades, most points lie on plateaus, so it is the best of several.
    """
    decades = run.polytope.decades
    count = 1 if decades is None else min(_DRAWS * int(decades.sum()), 100)
    return best_member(run, run.evaluate(run.polytope.sample(count, run.rng)))


def estimate_sizes(run: Run, objective: bool, opening: Opening | None = None) -> None:
    """Once per run, test whether the ranges are far wider than the region in which the outputs vary.

    If so, measure each variable's size. If not, it takes three points. Without `objective`, it calls only the
    constraints.
    """
    opening = opening or findings(run).opening
    if opening.has_sizes or not (objective or run.has_nonlinear_constraints):
        return
    opening.has_sizes = objective
    scales = run.scales
    if objective:
        drop_empty_decades(run)
    if run.x0 is not None:
        scales.focus(run.x0)
    unknown = _unknown(run)
    dropped = findings(run).dropped_decades
    if run.x0 is not None or not (unknown if dropped is None else unknown & ~dropped).any():
        return
    evaluate = run.evaluate if objective else run.probe
    start = first_point(run, opening) if objective else run.probe(_off_centre(run)[None])
    origin = _origin(run, start.points[0])
    ladder = _Ladder(run, evaluate, origin, start)
    if (share := ladder.feature_share()) < _NARROW:
        base = ladder.at(-np.log10(share))
        lengths = np.where(unknown, np.maximum(share * scales.floor, np.abs(origin)), scales.floor)
        scales.floor = lengths
        measure_lengths(run, evaluate, base, unknown, np.maximum(np.abs(outputs(base)[0]), ladder.magnitudes))
        scales.focus(base.points[0])
        opening.first_point = None


def measure_lengths(
    run: Run, evaluate: Evaluate, base: Population, variables: BoolArray, magnitudes: FloatArray
) -> None:
    """Record in the scales how far each variable must move for an output to change by about its magnitude.

    A variable that affects no output stays unmeasured.
    """
    scales, point = run.scales, base.points[0]
    informs = (magnitudes > 0) & (magnitudes < np.inf)
    longest = 0.1 * (run.ranges[1] - run.ranges[0])
    lengths, found = np.minimum(scales.variables(point), longest), np.zeros(len(point))
    too_short, too_long = np.zeros(len(point)), np.full(len(point), np.inf)
    responses = np.zeros(len(point))
    pending = np.flatnonzero(variables & informs.any())
    for _ in range(_ROUNDS):
        if not len(pending):
            break
        run.grow(np.clip(point + lengths * np.isin(np.arange(len(point)), pending), *run.ranges))
        down, up = (room[pending] for room in rooms(run.polytope, point))
        tried = lengths[pending]
        steps = np.where(up >= np.minimum(down, tried), np.minimum(up, tried), -np.minimum(down, tried))
        has_room = np.abs(steps) > 0.01 * tried
        pending, tried = pending[has_room], tried[has_room]
        moved = along_axes(evaluate, base, pending, steps[has_room])[:, :-1]
        response = (np.abs(moved - outputs(base))[:, informs] / magnitudes[informs]).max(axis=1)
        is_weak, is_strong = response < _WEAK, response > _STRONG
        # An effect that has levelled off is as large as it gets.
        is_level = is_weak & (response < 3 * responses[pending]) & (too_long[pending] == np.inf)
        found[pending] = np.where((response > 0) & ~is_level & (response < np.inf), tried, found[pending])
        too_short[pending[is_weak]], too_long[pending[is_strong]] = tried[is_weak], tried[is_strong]
        responses[pending] = response
        factors = np.clip((0.5 / response) ** 0.6, 1e-4, 1e4)
        between = np.sqrt(too_short[pending] * too_long[pending])
        lengths[pending] = np.minimum(np.where(between < np.inf, between, 0.0), longest[pending])
        lengths[pending] = np.where(
            lengths[pending] > 0, lengths[pending], np.minimum(tried * factors, longest[pending])
        )
        # Far out, a function may overflow. With no bound, that is risked only if no variable has any effect.
        is_dead = (response == 0) & (longest[pending] == np.inf) & responses.any()
        is_moving = np.abs(np.log(lengths[pending] / tried)) > 0.5
        pending = pending[(is_weak | is_strong) & ~is_level & ~is_dead & is_moving]
    scales.learn(found > 0, found)


def _unknown(run: Run) -> BoolArray:
    decades = run.polytope.decades
    return np.asarray(~run.scales.is_measured & (decades is None or ~decades))


def _origin(run: Run, start: FloatArray) -> FloatArray:
    return nearest_point(
        run.polytope, np.where(_unknown(run), run.polytope.clip(np.zeros(len(start))), start)
    )


def _off_centre(run: Run) -> FloatArray:
    """It keeps the integers of the best point, if there is one."""
    polytope, best = run.polytope.window or run.polytope, run.best
    point = polytope.centre + 0.2 * (polytope.sample(1, run.rng)[0] - polytope.centre)
    return np.asarray(point if best is None else np.where(polytope.continuous, point, best.points[0]))


class _Ladder:
    """Points ever nearer to the origin, on the way from a start. Depths are in decades."""

    def __init__(self, run: Run, evaluate: Evaluate, origin: FloatArray, start: Population) -> None:
        # A two-sided constraint is measured from its middle, since its width is only a tolerance.
        self._shifts = np.append(0.0, np.where(run.widths < np.inf, run.widths / 2, 0.0))
        self._evaluate = evaluate
        self._origin = origin
        self._ray = start.points[0] - origin
        self._run = run
        self._members = {0.0: start}
        self.magnitudes = np.zeros(1 + start.residuals.shape[1])
        """The magnitudes near the origin of the outputs that have levelled off there."""

    def at(self, depth: float) -> Population:
        if depth not in self._members:
            self._members[depth] = self._evaluate((self._origin + 10**-depth * self._ray)[None])
        return self._members[depth]

    def feature_share(self) -> float:
        """The share of the way from the origin within which most outputs make their last large change.

        An output that falls as a power all the way, such as a mass, has no such point and no vote.
        """
        rungs, settled = np.zeros((2, len(self.magnitudes)))
        last = self._change(0.0, _RUNG)
        is_open, rungs[:] = np.isfinite(self._values(0.0)) | np.isfinite(self._values(_RUNG)), last > 0.5
        count, is_pole = int(is_open.sum()), (last > 0.5) & self._has_risen(0.0, _RUNG)
        settled, is_open = settled + is_pole, is_open & ~is_pole
        for rung in range(2, _RUNGS + 1):
            if 2 * int(is_open.sum()) < max(count, 1):
                break
            if rung > 2 and not is_pole.any():
                self._foresee(_RUNG * np.arange(rung + 1, _RUNGS + 1, dtype=np.float64))
            change = self._change((rung - 1) * _RUNG, rung * _RUNG)
            rungs[is_open & (change > 0.5)] = rung
            ends = is_open & (change < 0.1) & ((change < last) | (rungs > 0))
            # An output that grows has a pole or a peak at the origin, and nearer points could make it fail.
            grows = (
                is_open
                & (change > 0.5)
                & (np.abs(self._values(rung * _RUNG)) > np.abs(self._values((rung - 1) * _RUNG)))
            )
            # What remains of a two-sided constraint after the shift is rounding error.
            is_open &= np.abs(self._values(rung * _RUNG)) >= 1e-9 * self._shifts
            ends, grows = ends & is_open, grows & is_open
            is_pole |= grows & self._has_risen((rung - 1) * _RUNG, rung * _RUNG)
            self.magnitudes[ends] = np.nan_to_num(np.abs(self._values(rung * _RUNG)), posinf=0.0)[ends]
            settled, is_open, last = settled + ends + grows, is_open & ~ends & ~grows, change
        voters = np.flatnonzero((settled > 0) & (rungs > 0))
        if not len(voters) or (rung := int(np.median(rungs[voters]) + 0.5)) < 2:
            return 1.0
        shallow, deep, floor = (rung - 1) * _RUNG, rung * _RUNG, rung * _RUNG
        self._foresee(np.linspace(shallow, deep, 2**_BISECTIONS + 1)[1:-1])
        if np.median(self._change(floor, floor + _NEXT_DOOR)[voters]) > _JUMPY:
            # What remains of an output that vanishes at the origin is jitter, which gives no scale.
            return 1.0
        for _ in range(_BISECTIONS):
            middle = (shallow + deep) / 2
            # A pole changes all the way to the origin, so its scale is where it begins to rise.
            is_above = ~self._has_risen(floor - _RUNG, middle)
            votes = np.where(is_pole, is_above, self._change(middle, floor) > 0.3)
            differs = votes[voters[rungs[voters] >= rung]].mean() >= 0.5
            shallow, deep = (middle, deep) if differs else (shallow, middle)
        # Poles that are rising around the first rung began to do so well within the ranges.
        return 1.0 if shallow < 1.2 * _RUNG and is_pole[voters].mean() > 0.5 else float(10**-shallow)

    def _foresee(self, depths: FloatArray) -> None:
        self._run.foresee(np.array([self._origin + 10**-depth * self._ray for depth in depths.tolist()]))

    def _values(self, depth: float) -> FloatArray:
        return np.asarray(outputs(self.at(depth))[0] + self._shifts)

    def _has_risen(self, shallow: float, deep: float) -> BoolArray:
        values = self._values(deep)
        rises = np.where(np.append(False, self._run.equalities), np.abs(values), values)
        return np.asarray(rises > 2 * np.abs(self._values(shallow)))

    def _change(self, one: float, other: float) -> FloatArray:
        """From 0 to 1: the difference of each output between two depths, over the sum of its magnitudes."""
        first, second = self._values(one), self._values(other)
        change = np.abs(first - second) / (np.abs(first) + np.abs(second))
        return np.where(first == second, 0.0, np.nan_to_num(change, nan=1.0))
