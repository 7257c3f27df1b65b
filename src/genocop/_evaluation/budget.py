"""The limits of a run, and what it has used of them."""

import math
import time
from dataclasses import dataclass, field


@dataclass
class Budget:
    maxfev: int | None = None
    maxiter: int | None = None
    maxtime: float | None = None
    nfev: int = 0
    ncev: int = 0
    njev: int = 0
    nit: int = 0
    repeats: int = 0
    """Points that were answered from memory."""
    carried: int = 0
    """The part of `nfev` that a checkpoint had recorded when its replay was given up."""
    held: int = 0
    """Evaluations kept back for the refinement."""
    reserved: int = 0
    """Evaluations that are out on workers."""
    _started: float = field(default_factory=lambda: time.monotonic())
    _slowest_call: float = 0.0

    @property
    def is_limited(self) -> bool:
        return not (self.maxfev is None and self.maxiter is None and self.maxtime is None)

    @property
    def evaluations_left(self) -> float:
        return math.inf if self.maxfev is None else self.maxfev - self.held - self.reserved - self.nfev

    @property
    def basis(self) -> int:
        """The calls of which a refinement gets a share. A run may stall far below its `maxfev`."""
        return min(self.maxfev or self.nfev, 2 * self.nfev)

    @property
    def points_used(self) -> int:
        """The points asked for. The constraints come first wherever there are any."""
        return max(self.nfev, self.ncev) + self.repeats

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @property
    def seconds_left(self) -> float | None:
        return None if self.maxtime is None else self.maxtime - self.elapsed

    def carry(self, nfev: int, ncev: int, nit: int) -> None:
        """Start from what a checkpoint has recorded."""
        self.carried = nfev
        self.nfev = nfev
        self.ncev = ncev
        self.nit = nit
        self.njev = self.repeats = self.held = 0

    def note_call(self, seconds: float) -> None:
        # The decay forgets a slow first call, such as one that compiles.
        self._slowest_call = max(seconds, 0.5 * self._slowest_call)

    def is_out_of_time(self, calls: int = 1) -> bool:
        """Whether this many more calls like the recent ones would end after `maxtime`."""
        return self.maxtime is not None and self.elapsed + calls * self._slowest_call >= self.maxtime
