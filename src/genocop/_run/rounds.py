"""Filling each round of calls from several searches, for a run with a `batch_size`."""

import contextlib
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from .._base.population import Population
from .._base.status import Status, Stop
from .._base.types import FloatArray, IntArray
from .._evaluation.affine import NotAffine
from .._evaluation.evaluator import Evaluator
from .._evaluation.layout import Outgrown
from .ahead import Ahead, Piece
from .demands import Demand
from .strands import Strand

_KEPT_ROUNDS, _LEAST_KEPT = 4, 256  # Of speculative points that nobody has asked for yet.
_SUPPLIES = 20  # Attempts to fill one round. On a lattice, most points may be known.


@dataclass(eq=False)
class _Search:
    """The run's own thread, or a job beside it."""

    rank: float
    strand: Strand | None = None
    demand: Demand | None = None
    foreseen: list[FloatArray] = field(default_factory=list)
    left_over: FloatArray | None = None
    """Speculative points that have had no room yet. They lapse once it asks for any other point."""
    is_foreseeing: bool = False
    points_used: int = 0


class Rounds:
    """Searches wait in `evaluate`, and the run's own thread sends their points out, lowest rank first.

    With a fixed size, a round ends before the next begins, so the run repeats. With none it follows the
    backend, which gets a new point as each call ends.

    Attributes:
        fill: Is told the room in a round before it goes out, and may start jobs.
        spare: Gives points for workers that would still be idle, if the size is not fixed.
        is_exclusive: Whether the jobs must wait, so that the run's own thread has the budget.
    """

    def __init__(self, evaluator: Evaluator, size: int | None) -> None:
        self._evaluator = evaluator
        self._size = size
        self._stream = evaluator.caller.dispatcher.stream if size is None else None
        self._ahead = Ahead(evaluator, self._deliver, self._stream)
        self._own = _Search(-math.inf)
        self._jobs: dict[threading.Thread, _Search] = {}
        self._spares: list[Demand] = []
        self._foreseen: dict[bytes, Population] = {}
        self.fill: Callable[[int], None] = lambda room: None
        self.spare: Callable[[int], FloatArray] | None = None
        self.is_exclusive = False

    @property
    def size(self) -> int:
        return self._size or (1 if self._stream is None else self._stream.size)

    @property
    def is_streaming(self) -> bool:
        return self._stream is not None

    @property
    def own_points(self) -> int:
        """The points that the calling search has asked for."""
        return self._caller.points_used

    @property
    def is_in_job(self) -> bool:
        return self._caller is not self._own

    def foresee(self, points: FloatArray) -> None:
        self._caller.foreseen.append(points)

    def evaluate(self, points: FloatArray, objective: bool, within: FloatArray | None) -> Population:
        search, evaluator = self._caller, self._evaluator
        if not len(points):
            return evaluator.evaluate(points)
        search.points_used += len(points)
        search.demand = demand = self._demand(search, points, objective, within)
        try:
            while demand.missing:
                if search.strand is None:
                    self.advance()
                else:
                    search.strand.pause()
        finally:
            search.demand = None
        if search.is_foreseeing:
            search.left_over = demand.genes[[row for row in demand.unsent if row >= demand.needed]]
        return demand.members()

    def start(self, job: Callable[[], None], rank: float) -> None:
        search = _Search(rank, strand := Strand(job))
        self._jobs[strand.thread] = search
        self._resume(search)

    def waiting(self, rank: float = math.inf) -> int:
        """The points that would go out before those of a new job with this rank."""
        return sum(len(demand.unsent) for demand in self._demands() if demand.rank <= rank)

    def advance(self) -> None:
        """Send out one round or, when streaming, what there is room for. Then let the jobs go on."""
        evaluator, ahead = self._evaluator, self._ahead
        self._resume_answered()
        if evaluator.herald is not None:
            evaluator.herald()
        if evaluator.budget.is_out_of_time():
            if not len(ahead):
                raise Stop(Status.MAXTIME)
            ahead.wait()
        elif self._stream is None:
            if pieces := self._next_pieces(self.size):
                ahead.evaluate(pieces)
        else:
            for _ in range(_SUPPLIES):
                if not (pieces := self._next_pieces(self._stream.capacity - len(ahead))):
                    break
                ahead.start(pieces)
            if len(ahead) or not self._stream.capacity:
                ahead.wait()
        self._resume_answered()

    def close(self, drains: bool) -> None:
        """End the jobs. The calls that have ended are kept and, with `drains`, those still running too."""
        for search in list(self._jobs.values()):
            assert search.strand is not None
            search.strand.cancel()
        self._jobs.clear()
        try:
            while self._stream is not None:
                with contextlib.suppress(NotAffine, Outgrown):
                    self._ahead.wait(blocks=drains and len(self._ahead) > 0)
                if not (drains and len(self._ahead)):
                    break
        finally:
            self._ahead.abandon()

    @property
    def _caller(self) -> _Search:
        return self._jobs.get(threading.current_thread(), self._own)

    def _demand(
        self, search: _Search, points: FloatArray, objective: bool, within: FloatArray | None
    ) -> Demand:
        placed, count = list(self._evaluator.place(points)), len(points)
        keys = [point.tobytes() for point in placed[1]]
        is_plain = objective and within is None
        known = {row: self._foreseen.pop(key) for row, key in enumerate(keys) if key in self._foreseen}
        if search.left_over is not None and not search.foreseen:
            expected = {point.tobytes() for point in search.left_over}
            if all(
                key in known or point.tobytes() in expected
                for key, point in zip(keys, placed[0], strict=True)
            ):
                search.foreseen = [search.left_over]
        search.left_over = None
        search.is_foreseeing = is_plain and bool(search.foreseen)
        if search.is_foreseeing:
            hints = self._evaluator.place(np.vstack(search.foreseen))
            search.foreseen = []
            seen = set(keys)
            rows = []
            for row, point in enumerate(hints[1]):
                if (key := point.tobytes()) not in seen and key not in self._foreseen:
                    seen.add(key)
                    rows.append(row)
            placed = [np.vstack([own, more[rows]]) for own, more in zip(placed, hints, strict=True)]
        demand = Demand(placed[0], placed[1], placed[2], count, objective, within, search.rank)
        if known and is_plain:
            demand.unsent = [row for row in demand.unsent if row not in known]
            demand.answer(np.array(list(known)), Population.join(*known.values()))
        self._recall(demand)
        return demand

    def _recall(self, demand: Demand) -> None:
        """Answer the needed points that are evaluated already, and drop the others that are."""
        evaluator, unsent = self._evaluator, np.array(demand.unsent, dtype=np.intp)
        if len(unsent) and (is_known := evaluator.knows(demand.xs[unsent])).any():
            demand.unsent = unsent[~is_known].tolist()
            rows = unsent[is_known & (unsent < demand.needed)]
            if len(rows):
                placed = demand.points[rows], demand.xs[rows]
                demand.answer(rows, evaluator.evaluate_placed(*placed, demand.objective, demand.within))

    def _deliver(self, demand: Demand, rows: IntArray, members: Population) -> None:
        if (is_needed := rows < demand.needed).any():
            demand.answer(rows[is_needed], members.take(is_needed))
        if demand.needed:
            for row in np.flatnonzero(~is_needed):
                self._foreseen[members.points[row].tobytes()] = members.take(slice(row, row + 1))
        for key in list(self._foreseen)[: -max(_KEPT_ROUNDS * self.size, _LEAST_KEPT)]:
            del self._foreseen[key]

    def _demands(self) -> list[Demand]:
        searches = [self._own, *(() if self.is_exclusive else self._jobs.values())]
        demands = [search.demand for search in searches if search.demand is not None]
        return [demand for demand in demands if demand.missing] + self._spares

    def _next_pieces(self, room: int) -> list[Piece]:
        evaluator = self._evaluator
        left = evaluator.budget.evaluations_left
        if room > 0 and left > 0 and not self.is_exclusive:
            self._supply(int(min(room, left)))
        pieces, keys, is_short = [], set(self._ahead.keys), False
        for demand in sorted(self._demands(), key=lambda demand: demand.rank):
            if room <= 0:
                break
            self._recall(demand)
            most = min(room, left) if demand.objective else room
            rows: list[int] = []
            is_short |= most <= 0 and len(demand.unsent) > 0
            for row in demand.unsent if demand.missing or not demand.needed else ():
                if len(rows) >= most:
                    break
                # Only under noise is a second call at a point worth more than waiting for the first.
                if (key := demand.xs[row].tobytes()) not in keys or evaluator.form.is_noisy:
                    keys.add(key)
                    rows.append(row)
            if rows:
                sent = set(rows)
                demand.unsent = [row for row in demand.unsent if row not in sent]
                room, left = room - len(rows), left - demand.objective * len(rows)
                pieces.append((demand, rows))
        self._spares = []
        own = self._own.demand
        is_short |= left <= 0 and (own is None or (own.objective and own.missing > 0))
        # A stream goes on to the refinement at once, since its workers would otherwise be idle.
        if is_short and not pieces and (evaluator.budget.held or not len(self._ahead)):
            raise Stop(Status.MAXFEV)
        return pieces

    def _supply(self, room: int) -> None:
        self.fill(room)
        if self._stream is not None and self.spare is not None and (count := room - self.waiting()) > 0:
            self._spares.append(Demand(*self._evaluator.place(self.spare(count)), 0))

    def _resume_answered(self) -> None:
        for search in list(self._jobs.values()):
            if search.demand is not None and not search.demand.missing:
                self._resume(search)

    def _resume(self, search: _Search) -> None:
        assert search.strand is not None
        try:
            search.strand.resume()
        finally:
            if search.strand.is_done:
                del self._jobs[search.strand.thread]
