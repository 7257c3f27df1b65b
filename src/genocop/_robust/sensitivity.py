"""What the tolerances do to a design's limits in one scenario, and which deviations that makes suspect."""

import itertools

import numpy as np

from .._base.types import BoolArray, FloatArray
from .._evaluation.rows import Rows

Deviation = tuple[float, ...]

ALL_CORNERS = 4
"""With no more variables in question, every corner is run."""
NEAR = 2.0
"""A limit may bind if it lies within this many times the tolerances' predicted effect."""
_GRID = 8  # Steps in a tolerance, for a worst case inside it.
_NO_EFFECT, _ROUNDING = 1e-12, 1e-9


def one_at_a_time(count: int) -> list[Deviation]:
    return [tuple((own + 0.0).tolist()) for own in np.vstack([np.eye(count), -np.eye(count)])]


class Sensitivity:
    """A side is one limit of one value, as in `Rows`. It is predicted by a parabola in each variable.

    Attributes:
        reach: For each side, how far the tolerances move it either way.
        rises: For each side and variable, the most that its tolerance alone adds.
        misfits: For each side, how far the runs have departed from the prediction.
    """

    def __init__(self, nominal: FloatArray, moved: FloatArray) -> None:
        """The residuals at the nominal values, and at the deviations of `one_at_a_time`."""
        self._nominal = nominal
        self._effects = (moved - nominal).T.reshape(len(nominal), 2, -1)
        finite = np.nan_to_num(self._effects, posinf=0.0)
        self.reach: FloatArray = np.abs(finite).max(axis=1).sum(axis=1)
        self.rises: FloatArray = finite.max(axis=1, initial=0.0)
        # A run that fails counts as worse than all others together.
        failure = self.reach[:, None, None] + 1e-100
        up, down = np.where(np.isfinite(self._effects), self._effects, failure).swapaxes(0, 1)
        self._slopes = (up - down) / 2
        self._bends = (up + down) / 2
        self.misfits: FloatArray = np.zeros(len(nominal))

    def departures(self, deviations: FloatArray, changes: FloatArray) -> FloatArray:
        """For each side, the most by which these changes from the nominal residuals miss the prediction."""
        predicted = deviations @ self._slopes.T + deviations**2 @ self._bends.T
        return np.asarray(np.nan_to_num(np.abs(changes - predicted), posinf=0.0).max(axis=0))

    @property
    def is_near(self) -> BoolArray:
        return np.asarray(self._nominal + NEAR * (self.reach + self.misfits) >= 0)

    def corners(self, rows: Rows) -> list[Deviation]:
        """The worst for the sides that may bind, and for each limit's nearest. Those that agree share one."""
        slopes, bends, wanted = self._slopes, self._bends, self.is_near
        nearness = self._nominal / (self.reach + 1e-300)
        for part in rows.slices:
            own = np.flatnonzero((rows.components >= part.start) & (rows.components < part.stop))
            wanted[own[np.argsort(-nearness[own])[:1]]] = True
        peaks = np.rint(-_GRID * slopes / (2 * bends)) / _GRID
        deviations = np.where((bends < 0) & (np.abs(peaks) < 1), peaks + 0.0, np.where(slopes < 0, -1.0, 1.0))
        scales = np.abs(self._nominal) + np.abs(rows.limits) * (rows.limits < 1e300) + self.reach
        deviations[np.abs(self._effects).max(axis=1) <= _NO_EFFECT * scales[:, None]] = np.nan
        corners: list[FloatArray] = []
        for side in sorted(np.flatnonzero(wanted).tolist(), key=lambda side: -nearness[side]):
            own = deviations[side]
            if (
                shared := next((other for other in corners if not (np.abs(other - own) > 0).any()), None)
            ) is None:
                corners.append(own.copy())
            else:
                np.copyto(shared, own, where=np.isnan(shared))
        return [tuple(np.nan_to_num(own, nan=1.0).tolist()) for own in corners]

    def rivals(self, side: int, worst: Deviation) -> list[Deviation]:
        """The worst so far with other ends of those variables whose direction the misfit leaves in doubt."""
        misfit, reach = self.misfits[side], self.reach[side]
        # A variable with no effect of its own matters only if nothing else explains the misfit.
        may_matter = self._effects[side].any(axis=0) | (misfit > reach / 2)
        is_open = (np.abs(self._slopes[side]) <= NEAR * misfit) & may_matter & (misfit > _ROUNDING * reach)
        if is_open.sum() <= ALL_CORNERS:
            ends = ((1.0, -1.0) if own else (at,) for at, own in zip(worst, is_open, strict=True))
            return list(itertools.product(*ends))
        return [(*worst[:at], end, *worst[at + 1 :]) for at in np.flatnonzero(is_open) for end in (1.0, -1.0)]
