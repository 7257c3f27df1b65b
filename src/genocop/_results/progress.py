"""Showing a run: a progress bar if asked for, and `logging` always."""

import logging
import math
import sys
import time
from collections.abc import Callable

from .._evaluation.budget import Budget
from .._evaluation.incumbent import Record
from .._input import StandardForm

logger = logging.getLogger("genocop")
logger.addHandler(logging.NullHandler())

_LOG_FILE_INTERVAL = 10.0
_NO_STREAM = (AttributeError, OSError, ValueError)  # None, a broken pipe, or a closed file.


class Progress:
    """A bar that redraws itself in a terminal or notebook, and is a line every few seconds in a log file."""

    def __init__(self, form: StandardForm, budget: Budget, shows: bool) -> None:
        self._budget = budget
        self._shows = shows
        self._sign = form.sign
        self._best_label = "best" if form.objective_name == "fun" else f"best {form.objective_name}"
        self._redraws = shows and (_is_terminal() or "ipykernel" in sys.modules)
        self._shown = -math.inf
        self._width = 0
        self._best: Record | None = None
        self.front_size: Callable[[], int] | None = None
        """With several objectives, it is shown in place of the best value once there is a front."""

    @property
    def observer(self) -> Callable[[Record | None], None] | None:
        """None if nobody is watching, which saves the work."""
        return self._update if self._shows or logger.isEnabledFor(logging.DEBUG) else None

    def _update(self, best: Record | None) -> None:
        previous = self._best
        self._best = best
        if best is not previous and best is not None:
            figures = self._budget.nfev, self._best_label, self._sign * best.fun, best.maxcv
            logger.debug("evaluation %d: %s %.10g, violation %.3g", *figures)
        self.show()

    def show(self, *figures: float) -> None:
        """The objective and the violation, if they are not those of the best point."""
        if self._shows and time.monotonic() - self._shown >= (0.2 if self._redraws else _LOG_FILE_INTERVAL):
            self._draw(final=False, figures=figures)

    def close(self, fun: float, maxcv: float) -> None:
        if self._shows:
            self._draw(final=True, figures=(fun, maxcv))

    def _draw(self, final: bool, figures: tuple[float, ...]) -> None:
        from tqdm import tqdm

        budget, best = self._budget, self._best
        fun, maxcv = figures or ((math.nan, math.nan) if best is None else (best.fun, best.maxcv))
        uses = ((budget.nfev, budget.maxfev), (budget.nit, budget.maxiter), (budget.elapsed, budget.maxtime))
        share = max((min(used / limit, 1.0) for used, limit in uses if limit), default=None)
        text = f"{budget.nfev} evaluations, {self._best_label} {self._sign * fun:.8g}, violation {maxcv:.2g}"
        if self.front_size is not None:
            size = self.front_size()
            text = f"{budget.nfev} evaluations, " + (
                f"{size} points on the front" if size else f"violation {maxcv:.2g}"
            )
        # With no budget there is no end to count down to.
        layout = (
            "{desc} [{elapsed}]"
            if share is None
            else "{percentage:3.0f}%|{bar:12}| {desc} [{elapsed}, {remaining} left]"
        )
        line = tqdm.format_meter(
            share or 0.0, 1.0, budget.elapsed, prefix=text, bar_format=layout, ascii=not self._redraws
        )
        # Written directly rather than through a tqdm object, whose carriage returns would litter a log file.
        start, end = ("\r", "\n" * final) if self._redraws else ("", "\n")
        try:
            sys.stderr.write(start + line.ljust(self._width * self._redraws) + end)
            sys.stderr.flush()
        except _NO_STREAM:
            self._shows = False
        self._shown = time.monotonic()
        self._width = len(line)


def _is_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except _NO_STREAM:
        return False
