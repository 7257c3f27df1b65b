"""Filling the front by interpolation and extrapolation between neighbours, at about one call a point."""

from collections import Counter

import numpy as np
from scipy.spatial import KDTree

from .._base.types import FloatArray, IntArray
from .._run.run import Run
from .._space.sliding import slide
from .front import Front
from .measures import Gains

_LEAST_BATCH, _BATCH = 4, 1 / 8  # Points, and a share of the front.
_CROWDED = 0.6  # A chosen point excludes others within this fraction of its distance from its line's start.
_MINOR = 0.02  # A point with less than this fraction of a good one's predicted gain waits for a later batch.
_CANDIDATES = 12  # For each point of a batch.
_MISSED = 0.1  # The factor on a line's predicted gain for each try that it has had.
_BEYOND = 0.5  # The factor on the predicted gain of an extrapolation, which is less certain.
_WORTH_CORRECTING = 0.3  # An infeasible point is repaired if it keeps this fraction of its predicted gain.
_MOST_TRIES = 50_000


class Filling:
    """Neighbours on a smooth front are neighbours in the variables too, so the point between them is nearly
    optimal, and one a little beyond them extends the front.
    """

    def __init__(self, run: Run, front: Front) -> None:
        self._run = run
        self._front = front
        self._tries: Counter[tuple[int, int, bool]] = Counter()

    def fill(self) -> FloatArray:
        run, front, rng = self._run, self._front, self._run.rng
        count = max(_LEAST_BATCH, int(_BATCH * len(front)), run.batch_size // 2)
        scaled, points = front.scaled(front.values), front.members.points
        starts, ends, is_beyond = self._lines(scaled, count)
        keys = list(
            zip(front.serials[starts].tolist(), front.serials[ends].tolist(), is_beyond.tolist(), strict=True)
        )
        tries = np.array([self._tries.get(key, 0) for key in keys])
        shares = np.where(tries > 0, rng.random(len(tries)), 0.5)
        shares[is_beyond] = -self._room(starts[is_beyond], ends[is_beyond]) * rng.uniform(
            0.2, 1.0, is_beyond.sum()
        )
        expected = scaled[starts] + shares[:, None] * (scaled[ends] - scaled[starts])
        gains = Gains(scaled).of(expected)
        expected_gains = gains * _MISSED**tries * np.where(is_beyond, _BEYOND, 1.0)
        chosen = _apart(
            expected,
            expected_gains,
            np.abs(shares) * np.linalg.norm(scaled[ends] - scaled[starts], axis=1),
            count,
        )
        self._tries = self._tries if len(self._tries) < _MOST_TRIES else Counter()
        self._tries.update(keys[row] for row in chosen)
        origins = points[starts[chosen]]
        new = run.evaluate(
            slide(run.polytope, origins + shares[chosen, None] * (points[ends[chosen]] - origins), origins)
        )
        if not run.has_nonlinear_constraints:
            return new.points
        # A repair costs evaluations, which a point that is already dominated does not justify.
        values = front.scaled(run.objectives(new))
        is_worthwhile = np.isinf(values[:, 0])
        is_worthwhile[~is_worthwhile] = (
            Gains(scaled).of(values[~is_worthwhile]) > _WORTH_CORRECTING * gains[chosen][~is_worthwhile]
        )
        return np.vstack([new.points, front.corrector.correct(new.take(is_worthwhile)).points])

    def _lines(self, scaled: FloatArray, count: int) -> tuple[IntArray, IntArray, IntArray]:
        """Each line's two members, and whether its point lies beyond the first rather than between them."""
        rng, (size, objectives) = self._run.rng, scaled.shape
        if objectives == 2:
            order = scaled[:, 0].argsort()
            widest = (
                np.abs(np.diff(scaled[order], axis=0)).prod(axis=1).argsort()[::-1][: _CANDIDATES * count]
            )
            left, right = np.append(widest, size - 1), np.append(widest + 1, 0)
            back = rng.geometric(0.5, (2, len(left)))
            starts = order[np.concatenate([widest, left, right])]
            ends = order[np.concatenate([widest + 1, left - back[0], right + back[1]]).clip(0, size - 1)]
            is_beyond = np.arange(len(starts)) >= len(widest)
        else:
            starts = rng.integers(size, size=_CANDIDATES * count)
            starts[::3] = rng.choice(self._front.elite, len(starts[::3]))
            near = np.asarray(KDTree(scaled).query(scaled[starts], min(6 * objectives, size))[1])
            ends = near[np.arange(len(starts)), rng.integers(1, near.shape[1], len(starts))]
            is_beyond = rng.random(len(starts)) < 0.4
        is_line = starts != ends
        return starts[is_line], ends[is_line], is_beyond[is_line]

    def _room(self, starts: IntArray, ends: IntArray) -> FloatArray:
        """How far each line can be extrapolated within the linearized constraints, up to twice its length."""
        members = self._front.members
        rises = members.residuals[starts] - members.residuals[ends]
        is_closing = (rises > 0) & (members.residuals[starts] < -rises * 1e-3) & ~self._run.equalities
        room: FloatArray = (-members.residuals[starts] / rises).min(axis=1, where=is_closing, initial=2.0)
        return np.minimum(
            room,
            self._run.polytope.reach(members.points[starts], members.points[starts] - members.points[ends]),
        )


def _apart(places: FloatArray, expected_gains: FloatArray, lengths: FloatArray, count: int) -> IntArray:
    """The most promising rows, less those that a better one would crowd."""
    best = expected_gains.argsort()[::-1][: 4 * count]
    best = best[expected_gains[best] > 0]
    if not len(best):
        return best
    is_free = np.ones(len(best), dtype=bool)
    chosen: list[int] = []
    crowds = KDTree(places[best]).query_ball_point(places[best], _CROWDED * lengths[best])
    for row, crowd in enumerate(crowds):
        is_minor = expected_gains[best[row]] < _MINOR * expected_gains[best[min(count // 4, row)]]
        if is_free[row] and len(chosen) < count and not is_minor:
            chosen.append(row)
            is_free[crowd] = False
    return best[chosen]
