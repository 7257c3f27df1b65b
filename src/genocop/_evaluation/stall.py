"""How long a run has gone without a gain that matters."""

from collections.abc import Callable

import numpy as np

from .._base.dominance import is_nondominated
from .._base.types import FloatArray
from .._space.scales.scales import Scales
from .calls import Caller

NOTABLE = 1e-4
"""The gain that matters, as a share of the objective's magnitude, or of its size if that is less."""
_LEAST = 1e-8  # Of the objective's size. Where the minimum is 0, every digit would otherwise matter.
_OF_A_FRONT, _OF_A_SHORTFALL = 0.01, 0.01


class Stall:
    """It reads the archive only when `patience` calls may have passed, so it costs a run next to nothing."""

    def __init__(self, caller: Caller, scales: Scales, patience: int, notable: float = NOTABLE) -> None:
        self._caller = caller
        self._scales = scales
        self._notable = notable
        self.patience = patience
        self.has_ended = False
        self._gain = (-1, 0)
        """The serial of the last call that gained, and `nfev` after it."""

    def is_due(self, shortfalls: Callable[[FloatArray], FloatArray], noise: float = 0.0) -> bool:
        """Whether the run ends now. It says so only once, since a noisy run goes on to repeat its best.

        `shortfalls` takes the constraints' values.
        """
        store, nfev = self._caller.store, self._caller.budget.nfev
        if self.has_ended or nfev - self._gain[1] < self.patience:
            return False
        calls = np.flatnonzero(store.has_fun)
        values = store.objectives[calls] if store.objectives.size else store.fun[calls, None]
        missed = shortfalls(store.values[calls])
        is_foreign = store.serials(calls) < store.inherited
        missed[is_foreign] += np.where(
            self._caller.form.admits(store.x[calls[is_foreign]], self._caller.ctol), 0.0, np.inf
        )
        size, noise = self._scales.objective, max(noise, self._scales.jitter[0])
        row = last_gain(values, missed, self.patience, size, self._notable, noise)
        if row is not None and (serial := int(store.serials(calls[[row]])[0])) > self._gain[0]:
            self._gain = serial, max(nfev - (len(calls) - 1 - row), 0)
        self.has_ended = nfev - self._gain[1] >= self.patience
        return self.has_ended


def last_gain(
    values: FloatArray, shortfalls: FloatArray, latest: int, size: float, notable: float, noise: float
) -> int | None:
    """The first row by which all that the `latest` rows offer had been reached, to within what matters.

    `values` has a column for each objective, and `size` is that of a single one. None if all calls failed.
    """
    shortfalls = np.where(np.isfinite(values).all(axis=1), shortfalls, np.inf)
    if not (least := shortfalls.min(initial=np.inf)) < np.inf:
        return None
    if least > 0:
        return int(np.argmax((1 - _OF_A_SHORTFALL) * shortfalls <= least))
    rows = np.flatnonzero(shortfalls == 0)
    if values.shape[1] == 1:
        best = float(values[rows].min())
        margin = max(notable * min(size or np.inf, abs(best)), _LEAST * size, noise)
        return int(rows[np.argmax(values[rows, 0] <= best + margin)])
    front, is_old = rows[is_nondominated(values[rows])], rows < len(values) - latest
    margins = _OF_A_FRONT * np.ptp(values[front], axis=0)
    old = rows[is_old]
    rivals = np.append(old[is_nondominated(values[old])] if len(old) else old, rows[~is_old])
    known = values[rivals] - margins
    newest = front[front >= min(len(values) - latest, front[-1])]
    return int(max(rivals[(known <= values[row]).all(axis=1).argmax()] for row in newest))
