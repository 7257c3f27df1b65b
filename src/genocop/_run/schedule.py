"""Dividing a run into cycles, each of which ends in a refinement."""

import math

from .._base.status import Status
from .._evaluation.budget import Budget

_MAX_CYCLES, _PATIENCE = 30, 2
_IDLE_GENERATIONS = 300
_REPEATS = 10_000
_FRESH = 0.05
_TOLERANCE = 1e-8


class Schedule:
    """Tells how far the current cycle has come, the papers' t/T, and when the run is over.

    With a budget, the first cycle spans all of it but a reserve for the refinement, and a second cycle uses
    what that leaves. With none, cycles of a fixed length follow each other until they stop gaining.
    """

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self.cycle = -1
        self._spans: list[tuple[int, float, float]] = []
        self._best = (math.inf, math.inf)
        self._stale_cycles = 0
        self._last_call = self._window = self._at_start = (0, 0)

    def begin_cycle(
        self, generations: int, evaluations: int | None, reserve: int, most_held: float | None = None
    ) -> None:
        """With no budget, a cycle lasts `evaluations` if given, else `generations`. `reserve` is what the
        refinement may need, and `most_held` the largest share of a budget that it gets.
        """
        budget = self._budget
        self.cycle += 1
        self._spans = []
        self._at_start = (budget.points_used, budget.repeats)
        # A run that goes on from a checkpoint is as far into its first cycle as the budget shows.
        is_carried = self.cycle == 0 and budget.carried > 0
        if not budget.is_limited and evaluations is not None:
            # A search that took long to get here deserves longer to prove that it has finished.
            self._spans.append(
                (3, budget.points_used, min(max(evaluations, budget.points_used / 2), 10 * evaluations))
            )
        elif not budget.is_limited:
            self._spans.append((0, budget.nit, generations))
        if budget.maxiter is not None:
            start = 0 if is_carried else budget.nit
            self._spans.append((0, start, budget.maxiter - start))
        if budget.maxfev is not None:
            start = 0 if is_carried else budget.nfev
            left = budget.maxfev - start
            budget.held = (
                min(reserve, int((most_held or (0.4 if evaluations is None else 0.1)) * left))
                if self.cycle == 0 or left > 4 * reserve
                else 0
            )
            self._spans.append((1, start, left - budget.held))
        if budget.maxtime is not None:
            seconds = budget.maxtime - budget.elapsed
            held_share = (0.15 if reserve else 0.0) if self.cycle < 2 else 0.0
            self._spans.append((2, budget.elapsed, (1 - held_share) * seconds))

    @property
    def progress(self) -> float:
        budget = self._budget
        used = (
            budget.nit,
            budget.nfev,
            budget.elapsed if budget.maxtime is not None else 0.0,
            budget.points_used,
        )
        shares = [(used[kind] - start) / length if length > 0 else 1.0 for kind, start, length in self._spans]
        return min(max(shares, default=0.0), 1.0)

    @property
    def has_repeated(self) -> bool:
        """Whether this cycle has asked for hardly any new point."""
        budget, (used, repeats) = self._budget, self._at_start
        return budget.repeats - repeats > (1 - _FRESH) * (budget.points_used - used)

    @property
    def quiet_generations(self) -> int:
        """Since the last call of the objective, as `is_idle` has seen it."""
        return self._budget.nit - self._last_call[1]

    def is_idle(self) -> bool:
        """Whether the objective has gone uncalled for so long that counting calls would never end a cycle."""
        budget = self._budget
        if budget.nfev > self._last_call[0]:
            self._last_call = budget.nfev, budget.nit
        if budget.repeats - self._window[0] >= _REPEATS:
            # A lattice can run out of points worth trying long before the budget does.
            fresh = budget.nfev - self._window[1]
            self._window = (budget.repeats, budget.nfev)
            if fresh < _REPEATS / 50 and budget.maxiter is None:
                return True
        unending = all(kind in (1, 3) for kind, _, _ in self._spans)
        return unending and self.quiet_generations >= _IDLE_GENERATIONS

    def verdict(self, shortfall: float, fun: float, size: float, noise: float) -> Status | None:
        """Why the run ends after this cycle, if it does. `shortfall` is 0 at a feasible point, `size` is
        the objective's, and `noise` is the least gain that is real.
        """
        budget = self._budget
        if budget.evaluations_left <= 0:
            return Status.MAXFEV
        if budget.maxiter is not None and budget.nit >= budget.maxiter:
            return Status.MAXITER
        if budget.is_out_of_time():
            return Status.MAXTIME
        if budget.is_limited:
            return None
        # Differences of f against a difference of f: neither an offset nor a scale changes the outcome.
        gained = shortfall < 0.99 * self._best[0] or (
            shortfall == 0 and self._best[1] - fun > max(_TOLERANCE * size, noise)
        )
        self._best = shortfall, fun
        self._stale_cycles = 0 if gained else self._stale_cycles + 1
        done = self._stale_cycles >= _PATIENCE or self.cycle + 1 >= _MAX_CYCLES
        return Status.CONVERGED if done else None
