"""The checkpoint of a study, whose results can be corrected."""

import time
from dataclasses import dataclass

import numpy as np

from ..._base.types import FloatArray
from ..requests import OBJECTIVE, Outcome, RecordedFailure, Request
from .format import STUDY_SCHEMA, decode, encode
from .outputs import decode_outputs
from .store import SLOW, Journal


@dataclass(eq=False)
class Result:
    """One told result.

    Attributes:
        x: What was really made.
        asked: The point that was out, if `x` is a rounding of it.
        counts_as_asked: Whether that rounding breaks a rule, so that it is judged at `asked`.
        id: Its row in the checkpoint.
    """

    x: FloatArray
    outcome: Outcome
    asked: FloatArray | None = None
    counts_as_asked: bool = False
    id: int | None = None

    @property
    def judged(self) -> FloatArray:
        return self.asked if self.counts_as_asked and self.asked is not None else self.x


class StudyJournal(Journal):
    def load(self) -> tuple[list[Result], list[FloatArray]]:
        """The results, and the points that are out."""
        with self._writing():
            self._connection.executescript(STUDY_SCHEMA)
        query = "SELECT id, x FROM points JOIN calls ON point = id AND function = -1 ORDER BY id"
        results = {row: Result(decode(x), Outcome(), id=row) for row, x in self._connection.execute(query)}
        for row, function, value, error in self._connection.execute("SELECT * FROM calls"):
            if row in results and value is not None:
                results[row].outcome.values[function] = decode(value)
            elif row in results:
                results[row].outcome.errors[function] = RecordedFailure(error)
        for row, *stored in self._connection.execute("SELECT * FROM outputs") if self._form.goal else ():
            results[row].outcome.outputs = decode_outputs(*stored)
        for row, x, counts in () if self.fault else self._connection.execute("SELECT * FROM rounded"):
            results[row].asked = decode(x)
            results[row].counts_as_asked = bool(counts)
        asked = [np.array(x) for x in self.meta.get("asked", [])]
        if "withdrawn" not in self.meta:
            # Release 16449e0 left a point in the list when it was told.
            draws = self.meta.get("asked_draws") or [""] * len(asked)
            asked = [x for x, d in zip(asked, draws, strict=True) if OBJECTIVE not in self._entry(x, d).calls]
        return list(results.values()), asked

    def add(self, result: Result) -> None:
        """It takes the place of a retracted result with the same id."""
        if self.fault:
            return
        with self._writing():
            if result.id is None:
                request = Request(result.x, [], True)
                while self._entry(result.x, draw := self.next_draw(request)).id is not None:
                    pass
                result.id = self._point(result.x, draw)
            self._write(result.id, self._calls_of(result.outcome), result.outcome)
            if result.asked is not None:
                row = result.id, encode(result.asked), result.counts_as_asked
                self._connection.execute("INSERT INTO rounded VALUES (?, ?, ?)", row)

    def retract(self, result: Result) -> None:
        """Move its values to the tables of corrections."""
        if self.fault:
            return
        with self._writing():
            now = time.time()
            for table in ("calls", "outputs")[: 1 + (self._form.goal is not None)]:
                copy = f"INSERT INTO corrected_{table} SELECT ?, * FROM {table} WHERE point = ?"
                self._connection.execute(copy, (now, result.id))
                self._connection.execute(f"DELETE FROM {table} WHERE point = ?", (result.id,))
            self._connection.execute("DELETE FROM rounded WHERE point = ?", (result.id,))

    def save(self, pending: list[FloatArray], withdrawn: list[FloatArray], is_free: bool) -> None:
        """End the transaction, and take it to the disk."""
        self._write_meta("asked", [x.tolist() for x in pending])
        self._write_meta("withdrawn", [x.tolist() for x in withdrawn])
        self._write_meta("streams", is_free)
        self.commit(SLOW)
