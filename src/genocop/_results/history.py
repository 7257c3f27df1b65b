"""Recording the best point of each generation in bounded memory."""

import numpy as np

from .result import History

_MAX_ROWS = 1 << 14


class HistoryRecorder:
    def __init__(self) -> None:
        self._rows = np.empty((64, 4))
        self._count = 0
        self._stride = 1

    def add(self, nit: int, nfev: int, fun: float, maxcv: float) -> None:
        if self._count == _MAX_ROWS:
            self._rows = np.vstack([self._rows[::2]] * 2)
            self._count = _MAX_ROWS // 2
            self._stride *= 2
        elif self._count == len(self._rows):
            self._rows = np.vstack([self._rows] * 2)
        if nit % self._stride == 0:
            self._rows[self._count] = nit, nfev, fun, maxcv
            self._count += 1

    def ending_in(self, nit: int, nfev: int, fun: float, maxcv: float) -> History:
        rows, last = self._rows[: self._count], [nit, nfev, fun, maxcv]
        if not (len(rows) and np.array_equal(rows[-1], last, equal_nan=True)):
            rows = np.vstack([rows, last])
        return History(rows[:, 0].astype(np.intp), rows[:, 1].astype(np.intp), *rows[:, 2:].T.copy())
