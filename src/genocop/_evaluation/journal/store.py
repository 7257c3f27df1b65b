"""Writing a journal, and looking points up in it."""

import contextlib
import hashlib
import json
import sqlite3
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..._base.types import FloatArray
from ..._input import StandardForm
from ..._input.arrays import BadOutput
from ..budget import Budget
from ..evaluations import Evaluations, details_of, take_rows, with_details
from ..requests import OBJECTIVE, Outcome, RecordedFailure, Request, describe
from ..tables import as_records
from ..warm_start import with_goal
from .format import decode, encode
from .identity import attributes
from .locks import marked_in_use, sole_writer
from .opening import check, create, roll_back
from .outputs import decode_outputs, encode_outputs
from .reader import read_evaluations
from .replay import Diverged, Mark

_QUICK = 0.002  # Seconds. Calls that are quicker are committed in groups.
_GROUP = 0.25
SLOW, _SYNC_PERIOD = 0.1, 1.0  # Seconds. A sync can take some milliseconds.
_WITH_OBJECTIVE = "SELECT point FROM calls WHERE function = -1"
_LOOK_UP = "SELECT id, function, value, error FROM points LEFT JOIN calls ON point = id WHERE digest = ?"
_ADD_CALL = "INSERT OR REPLACE INTO calls VALUES (?, ?, ?, ?)"
_ADD_OUTPUTS = "INSERT OR REPLACE INTO outputs VALUES (?, ?, ?)"
_ADD_JACOBIAN = "INSERT OR REPLACE INTO jacobians VALUES (?, ?, ?)"
_ONLY_FAILED = "SELECT 1 FROM calls GROUP BY function HAVING count(value) = 0 AND max(point) > ?"


@dataclass
class _Entry:
    """What the file holds on one draw at a point, by function. One that it lacks has no `id`."""

    key: bytes
    id: int | None = None
    calls: dict[int, bytes | str] = field(default_factory=dict)
    """A value, or the text of an error."""


class Journal:
    """One run's hold on a checkpoint. After a failed write it writes no more, and `fault` says why."""

    def __init__(self, path: Path, form: StandardForm, budget: Budget) -> None:
        self.path = path.absolute()  # The user's functions may change the working directory.
        self.fault = ""
        self._form = form
        self._budget = budget
        self._latest = _Entry(b"")
        self._committed = self._synced = time.monotonic()
        with contextlib.ExitStack() as undo:
            if not path.parent.is_dir():
                raise ValueError(f"checkpoint {str(path)!r} is in a folder that does not exist")
            undo.enter_context(sole_writer(path))
            roll_back(path)
            stored, self._is_same_model = check(path, form)
            try:
                # Searches that run side by side have a thread each, but only one runs at a time.
                connection = sqlite3.connect(self.path, check_same_thread=False)
                self._connection = undo.enter_context(contextlib.closing(connection))
                # On macOS a plain sync stops at the drive's cache.
                connection.execute("PRAGMA fullfsync = ON")
                meta = stored or create(self._connection, form)
                # A write-ahead log makes a commit cheap, and no crash can damage what came before it.
                self._connection.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;")
                self._ahead = {point for (point,) in self._connection.execute(_WITH_OBJECTIVE)}
                """The points with an objective that this run has neither replayed nor inherited."""
            except sqlite3.Error as error:
                raise OSError(f"checkpoint {str(path)!r} cannot be written: {error}") from None
            self._in_use = undo.enter_context(contextlib.ExitStack())
            self._in_use.enter_context(marked_in_use(self.path))
            self._undo = undo.pop_all()
        self.seed = int(meta["seed"])
        """What stands in for `rng=None`, so that such a run can be resumed too."""
        self.mark = Mark.from_json(**meta["mark"]) if "mark" in meta else None
        if self.mark is not None:
            # No point is ever deleted, so the ids count from 1 without a gap.
            self._ahead.difference_update((np.flatnonzero(self.mark.has_fun) + 1).tolist())
        self._used: list[int] = meta.get("used", [0, 0, 0])
        self._models: list[str] = meta.get("attributes", [])
        self.meta = meta
        """As it stood when the file was opened."""
        self._draws: Counter[int] = Counter()
        """The requests so far, by the hash of their point."""
        if form.goal is not None:
            self._restate_goal()

    @property
    def has_only_failures(self) -> bool:
        """Whether some function has raised at every call. A replay would not notice that it is mended."""
        return self._connection.execute(_ONLY_FAILED, (self._marked,)).fetchone() is not None

    def next_draw(self, request: Request) -> str:
        """Each call of `fun` at a point has a row of its own. A replay counts them in the same way."""
        if not (request.wants_objective or self._form.is_noisy):
            return ""
        while True:
            self._draws[hash(encode(request.x))] += 1
            entry = self._entry(request.x, draw := self._latest_draw(request.x))
            if (
                entry.id is None
                or self.mark is None
                or entry.id > self._marked
                or not self.mark.has_fun[entry.id - 1]
            ):
                return draw

    def note_replayed(self, request: Request) -> None:
        self._ahead.discard(self._entry(request.x, request.draw).id)

    def check_replay(self, batch: list[Request]) -> None:
        """Before a new call is made. In a faithful replay, whatever else is recorded belongs to its batch."""
        if self._ahead and (
            len(self._ahead) > len(batch) or self._ahead - {self._entry(r.x, r.draw).id for r in batch}
        ):
            raise Diverged

    def set_mark(self) -> None:
        """From here on, the run and any replay of it learn from all that is recorded now."""
        self._count_as_used()
        budget = self._budget
        self._ahead = set()
        self._draws.clear()
        has_fun = read_evaluations(self._connection, with_outputs=False).has_fun
        self.mark = Mark(has_fun, (budget.nfev, budget.ncev, budget.nit))
        self._write_meta("mark", self.mark.to_json())
        self.commit(SLOW)

    def inherited(self) -> Evaluations | None:
        if self.mark is None:
            return None
        recorded = take_rows(read_evaluations(self._connection), np.arange(self._marked))
        has_fun, details = self.mark.has_fun, details_of(recorded)
        marked = with_details(
            Evaluations(recorded.x, recorded.fun, has_fun, recorded.constraints, recorded.errors),
            records=None if details.records is None else np.where(has_fun, details.records, np.array(None)),
            jacobians=details.jacobians,
        )
        # A constraint that raised may have been mended, and to find out costs no evaluation.
        is_void = (
            np.isin(np.arange(len(recorded)), list(recorded.errors)) & ~has_fun & (self._form.paired is None)
        )
        return with_goal(take_rows(marked, np.flatnonzero(~is_void)), self._form)

    def left_over(self) -> Evaluations | None:
        """The points with an objective that a run has ended without replaying. They now count as used."""
        if not self._ahead:
            return None
        self._count_as_used()
        rows = np.array(sorted(self._ahead)) - 1
        return with_goal(take_rows(read_evaluations(self._connection), rows), self._form)

    def _count_as_used(self) -> None:
        budget, count = self._budget, "SELECT count(*) FROM calls WHERE function = ?"
        nfev, ncev = (self._connection.execute(count, (function,)).fetchone()[0] for function in (-1, 0))
        budget.nfev = max(budget.nfev, nfev, self._used[0])
        budget.ncev = max(budget.ncev, ncev, self._used[1])
        budget.nit = max(budget.nit, self._used[2])

    def outcome(self, request: Request) -> Outcome:
        """What is recorded for it. Unless errors are skipped, a call that raised is made again."""
        entry, outcome, form = self._entry(request.x, request.draw), Outcome(), self._form
        for function, stored in entry.calls.items():
            if isinstance(stored, bytes):
                outcome.values[function] = decode(stored)
            elif form.forgives and function != form.paired and (entry.id or 0) > self._marked:
                outcome.errors[function] = RecordedFailure(stored)
        if form.jac is True and entry.id is not None:
            outcome.jacobian = self.jacobian(request.x, OBJECTIVE, request.draw)
        if form.goal is not None and entry.id is not None:
            query = "SELECT shapes, value FROM outputs WHERE point = ?"
            if (row := self._connection.execute(query, (entry.id,)).fetchone()) is not None:
                outcome.outputs = decode_outputs(*row)
        return outcome

    def record(self, request: Request) -> None:
        """An exception is recorded only if it is skipped. One that ends the run is to be mended first."""
        outcome, known = request.outcome, self._entry(request.x, request.draw).calls
        calls = {own: stored for own, stored in self._calls_of(outcome).items() if known.get(own) != stored}
        if not self.fault and (calls or outcome.outputs):
            with self._writing():
                self._write(point := self._point(request.x, request.draw), calls, outcome)
                self._latest.calls |= calls
                if OBJECTIVE in outcome:
                    self._ahead.discard(point)

    def jacobian(self, x: FloatArray, function: int, draw: str | None = None) -> FloatArray | None:
        query = "SELECT value FROM jacobians WHERE point = ? AND function = ?"
        row = self._connection.execute(query, (self._entry(x, draw).id, function)).fetchone()
        return None if row is None else decode(row[0]).reshape(-1, len(x))

    def record_jacobian(self, x: FloatArray, function: int, jacobian: FloatArray) -> None:
        if not self.fault:
            with self._writing():
                self._connection.execute(_ADD_JACOBIAN, (self._point(x, None), function, encode(jacobian)))
            self.commit()

    def commit(self, unless_quick: float = _QUICK) -> None:
        """Commit, unless a call of this many seconds is so quick that it can wait for its group. A commit
        outlives a kill. One after a slow call, and one a second, is synced and outlives a power cut too.
        """
        now = time.monotonic()
        if not self._connection.in_transaction or (unless_quick < _QUICK and now - self._committed <= _GROUP):
            return
        self._note_used()
        with self._writing():
            self._connection.commit()
            if unless_quick >= SLOW or now - self._synced > _SYNC_PERIOD:
                self._sync()
        self._committed = time.monotonic()

    def close(self) -> None:
        with self._undo:
            self._note_used()
            if self._is_same_model and (changed := attributes(self._form)) not in self._models:
                # What the run itself has changed is no sign of another model.
                self._write_meta("attributes", [*self._models[:1], changed])
            self.commit()
            self._in_use.close()
            # Back to one plain file, which can be copied, and read where nothing may be written.
            with contextlib.suppress(sqlite3.Error):
                self._connection.executescript("PRAGMA busy_timeout = 0; PRAGMA journal_mode = DELETE;")

    def _calls_of(self, outcome: Outcome) -> dict[int, bytes | str]:
        form = self._form
        calls: dict[int, bytes | str] = {
            function: describe(error)
            for function, error in outcome.errors.items()
            if form.forgives and not isinstance(error, BadOutput)
        }
        recorded = range(OBJECTIVE, len(form.nonlinear if form.goal is None else form.called))
        calls |= {own: encode(values) for own, values in outcome.values.items() if own in recorded}
        if form.goal is not None and outcome.outputs is not None:
            calls[OBJECTIVE] = encode(outcome.values.get(OBJECTIVE, np.nan) * np.array(form.goal.signs))
        return calls

    def _write(self, point: int | None, calls: dict[int, bytes | str], outcome: Outcome) -> None:
        for function, stored in calls.items():
            value, error = (stored, None) if isinstance(stored, bytes) else (None, stored)
            self._connection.execute(_ADD_CALL, (point, function, value, error))
        if outcome.outputs is not None:
            self._connection.execute(_ADD_OUTPUTS, (point, *encode_outputs(outcome.outputs)))
        if outcome.jacobian is not None:
            self._connection.execute(_ADD_JACOBIAN, (point, OBJECTIVE, encode(outcome.jacobian)))

    def _sync(self) -> None:
        """The setting cannot change within a transaction, so a second one takes the whole log to the disk."""
        self._connection.executescript(
            "PRAGMA synchronous = FULL;"
            f"INSERT OR REPLACE INTO meta VALUES ('synced', '{time.time()!r}');"
            "PRAGMA synchronous = NORMAL;"
        )
        self._synced = time.monotonic()

    def _note_used(self) -> None:
        budget = self._budget
        if (used := list(map(max, self._used, (budget.nfev, budget.ncev, budget.nit)))) != self._used:
            self._used = used
            self._write_meta("used", used)

    def _write_meta(self, name: str, value: object) -> None:
        if not self.fault:
            with self._writing():
                self._connection.execute(
                    "INSERT OR REPLACE INTO meta VALUES (?, ?)", (name, json.dumps(value))
                )

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            self.fault = str(error)
            self._latest = _Entry(b"")
            with contextlib.suppress(sqlite3.Error):
                self._connection.rollback()

    @property
    def _marked(self) -> int:
        return 0 if self.mark is None else len(self.mark.has_fun)

    def _latest_draw(self, x: FloatArray) -> str:
        count = self._draws[hash(encode(x))]
        return f"{self._marked} {count}" if count > (not self._form.is_noisy) else ""

    def _entry(self, x: FloatArray, draw: str | None) -> _Entry:
        """The last one is kept, since a point's functions are looked up and recorded in a row."""
        key = encode(x) + (self._latest_draw(x) if draw is None else draw).encode()
        if key != self._latest.key:
            entry = _Entry(key)
            for point, function, value, error in self._connection.execute(_LOOK_UP, (_digest(key),)):
                entry.id = point
                if function is not None:
                    entry.calls[function] = error if value is None else value
            self._latest = entry
        return self._latest

    def _point(self, x: FloatArray, draw: str | None) -> int | None:
        if (entry := self._entry(x, draw)).id is None:
            # Ctrl-C can come between the insert and the note of its id.
            self._latest = _Entry(b"")
            query = "INSERT INTO points (digest, x) VALUES (?, ?)"
            entry.id = self._connection.execute(query, (_digest(entry.key), encode(x))).lastrowid
            self._latest = entry
        return entry.id

    def _restate_goal(self) -> None:
        """The file holds outputs, which serve any goal. The objective beside them is for its readers."""
        goal = self._form.goal
        assert goal is not None
        self._write_meta("objectives", [goal.names, goal.signs])
        blank, restated = Evaluations(self._form.lower[None], [np.nan]), []
        # One row at a time, since the outputs of all may not fit in memory.
        for point, *stored in self._connection.execute("SELECT point, shapes, value FROM outputs"):
            one = with_goal(with_details(blank, records=as_records([decode_outputs(*stored)])), self._form)
            restated.append({"fun": encode(np.ravel(one.fun * goal.signs)), "id": point})
        with self._writing():
            self._connection.executemany(
                "UPDATE calls SET value = :fun WHERE point = :id AND function = -1 AND value != :fun",
                restated,
            )
        self.commit()


def _digest(key: bytes) -> bytes:
    return hashlib.blake2b(key, digest_size=16).digest()
