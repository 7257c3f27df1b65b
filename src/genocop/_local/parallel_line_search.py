"""A parallel line search, for runs with a `batch_size`.

It evaluates several step lengths at once and, speculatively, the finite differences at the likeliest of them.
"""

import math
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from .._base.population import Population
from .._base.types import FloatArray
from .line_search import ENOUGH, LineSearch
from .newton import Quadratics, cloud
from .slopes import Slopes
from .subproblem import Plan

_ROUNDS = 4
# Step lengths, likeliest first. One above 1 stands for the QP step with the Hessian divided by it.
_SHARES = (1.0, 0.4, 2.5, 0.12, 7.0, 0.03, 0.65, 20.0, 0.005)
_SHORTER = 0.3  # The backtracking factor, once all of those have failed.
_LONGER = 1.3  # A smaller Hessian must lengthen the step by this factor to justify a call.
_PART = 0.5  # The fraction of a round that differences at steps other than the first may fill.
_MOST_READY = 3
# A step whose differences are ready is preferred if it has this fraction of the best reduction.
_NEARLY = 0.2


class ParallelLineSearch(LineSearch):
    def across(
        self,
        plan: Plan,
        predicted_gain: float,
        noise: float,
        shortest: FloatArray,
        source: Slopes,
        models: Quadratics | None,
    ) -> Population | None:
        """As `along`. The minimum of the `models` is tried first."""
        start, shares = self._start.points[0], _SHARES
        self._allow(plan.step)
        for _ in range(_ROUNDS):
            steps = ((share, self._step(plan, share)) for share in shares)
            candidates: Iterator[tuple[float, FloatArray]]
            candidates = (
                (share, self._frame.moved(start, step)) for share, step in steps if step is not None
            )
            minimum = None if models is None or shares is not _SHARES else models.minimum()
            if minimum is not None:
                self._run.grow(minimum)
                candidates = chain([(0.0, minimum)], candidates)
            tried, members, ready = self._evaluate(candidates, source, models)
            first = members.take(slice(1))
            if minimum is not None and models is not None and models.judge(first, self._weights):
                return first
            trials = [
                self._judge(self._frame.step(start, point), members.take(slice(row, row + 1)))
                for row, point in enumerate(members.points)
            ]
            gains = np.array([trial.gain for trial in trials])
            needed = ENOUGH * predicted_gain * np.minimum(np.where(tried > 0, tried, 1.0), 1.0) - noise
            if (is_good := gains > needed).any():
                gains[ready:] *= _NEARLY
                return trials[int(np.where(is_good, gains, -np.inf).argmax())].member
            if (np.abs(members.points - start) < shortest).all(axis=1)[tried > 0].any():
                return None
            shares = tuple(
                tried[tried > 0].min(initial=1 / _SHORTER) * _SHORTER ** np.arange(1, len(_SHARES))
            )
        return None

    def _evaluate(
        self, candidates: Iterator[tuple[float, FloatArray]], source: Slopes, models: Quadratics | None
    ) -> tuple[FloatArray, Population, int]:
        """The step lengths tried, their points, and how many of the first have their differences queued."""
        run, size = self._run, self._run.batch_size
        # Placed one by one, as their differences are worked out.
        candidates = ((share, run.place(point[None])[0]) for share, point in candidates)
        chosen = [next(candidates)]
        foreseen = [source.points_for(chosen[0][1])]
        each = len(foreseen[0])
        around = foreseen[0][:0] if models is None else cloud(run, chosen[0][1])
        cost = 1 + each + len(around)
        # Further steps cost no time while they fit into the rounds that the first one needs.
        chosen += islice(candidates, max(size * math.ceil(cost / size), int(_PART * size)) - cost)
        more = min((int(_PART * size) - cost - len(chosen)) // max(each, 1), _MOST_READY - 1)
        foreseen += [source.points_for(point) for _, point in chosen[1 : 1 + max(more, 0)]]
        run.foresee(np.vstack([foreseen[0], around, *foreseen[1:]]))
        shares, points = map(np.array, zip(*chosen, strict=True))
        return shares, run.evaluate(points), len(foreseen)

    def _step(self, plan: Plan, share: float) -> FloatArray | None:
        if share <= 1:
            return share * plan.step
        if plan.is_elastic:
            return None
        self._hessian.scale(1 / share)
        longer = self._problem.solve(self._hessian, self._start.residuals[0])
        self._hessian.scale(share)
        if longer is None or np.linalg.norm(longer.step) < _LONGER * np.linalg.norm(plan.step):
            return None
        return longer.step
