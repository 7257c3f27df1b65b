"""Writing a journal, and looking points up in it."""

import contextlib
import dataclasses
import hashlib
import json
import sqlite3
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..._input import StandardForm
from ..._input.simulation import BadOutput
from ..._types import FloatArray
from ..budget import Budget
from ..evaluations import Evaluations, take_rows
from .format import decode, encode
from .identity import attributes
from .locks import marked_in_use, sole_writer
from .opening import check, create, roll_back
from .reader import read_evaluations
from .replay import Diverged, Mark

_QUICK = 0.002  # Seconds. Calls that are quicker are committed in groups.
_GROUP = 0.25
_SLOW, _SYNC_PERIOD = 0.1, 1.0  # Seconds. A sync can take some milliseconds.
_WITH_OBJECTIVE = "SELECT point FROM calls WHERE function = -1"
_LOOK_UP = "SELECT id, function, value, error FROM points LEFT JOIN calls ON point = id WHERE digest = ?"


class RecordedFailure(Exception):
    """Stands in for an exception that an earlier run skipped. Its text names the original."""


@dataclass
class _Entry:
    """What the file holds on one point. A point that it lacks has no `id`."""

    key: bytes
    id: int | None = None
    outcomes: dict[int, FloatArray | Exception] = field(default_factory=dict)


class Journal:
    """One run's hold on a checkpoint. After a failed write it writes no more, and `fault` says why."""

    def __init__(self, path: Path, form: StandardForm, keeps_errors: bool, budget: Budget) -> None:
        # The user's functions may change the working directory.
        self.path, self.fault, self._keeps_errors = path.absolute(), "", keeps_errors
        self._form, self._budget, self._latest = form, budget, _Entry(b"")
        self._committed = self._synced = time.monotonic()
        self._stride = numbers_per_objective(form)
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
        self._is_replaying = True
        self._used: list[int] = meta.get("used", [0, 0, 0])
        self._models: list[str] = meta.get("attributes", [])
        self._asked: list[FloatArray] = [np.array(x) for x in meta.get("asked", [])]
        self._asked_draws: list[str] = meta.get("asked_draws") or [""] * len(self._asked)
        self._draws: Counter[bytes] = Counter()
        self._tags: dict[bytes, str] = {}
        """What tells the current draw at a point from its earlier ones, in a noisy run."""
        self.streams: bool = meta.get("streams", False)
        """Whether an `AskTell` has handed out points as they were asked for, which no replay repeats."""

    def begin_draws(self, points: FloatArray) -> None:
        """In a noisy run each call at a point has a row of its own. A replay counts them in the same way."""
        inherited = 0 if self.mark is None else len(self.mark.has_fun)
        for key in map(encode, points):
            self._draws[key] += 1
            self._tags[key] = f"{inherited} {self._draws[key]}"

    def next_draw(self, x: FloatArray) -> str:
        self.begin_draws(x[None])
        return self._tags[encode(x)]

    def select_draw(self, x: FloatArray, draw: str) -> None:
        self._tags[encode(x)] = draw

    def note_replayed(self, x: FloatArray) -> None:
        if self._ahead:
            self._ahead.discard(self._entry(x).id)

    def check_replay(self, batch: FloatArray) -> None:
        """Before a new call is made. In a faithful replay, whatever else is recorded belongs to its batch."""
        if (
            self._is_replaying
            and self._ahead
            and (len(self._ahead) > len(batch) or self._ahead - {self._entry(x).id for x in batch})
        ):
            raise Diverged

    def note_asked(self, points: list[FloatArray], draws: list[str | None], streams: bool) -> None:
        """Record the pending points. Those of the previous process must be among them, if unanswered."""
        keys = {x.tobytes() for x in points}
        if not streams and any(x.tobytes() not in keys for x in self.unanswered()):
            raise Diverged
        if not streams and keys <= {x.tobytes() for x in self._asked} and not self._form.is_noisy:
            return
        self._asked = list(points)
        self._asked_draws = [d or self._tags.get(encode(x), "") for x, d in zip(points, draws, strict=True)]
        self._write_meta("asked", [x.tolist() for x in points])
        self._write_meta("asked_draws", self._asked_draws)
        self._write_meta("streams", streams)
        self.commit(_SLOW)

    def unanswered(self) -> list[FloatArray]:
        asked = zip(self._asked, self._asked_draws, strict=False)
        return [x for x, tag in asked if -1 not in self._entry(x, tag).outcomes]

    def stop_replaying(self) -> list[FloatArray]:
        """Count all that is recorded as used, and return the points that were out."""
        self._tags = dict(zip(map(encode, self._asked), self._asked_draws, strict=False))
        unanswered, self._asked, self._is_replaying = self.unanswered(), [], False
        self._count_as_used()
        return unanswered

    def set_mark(self) -> None:
        """From here on, the run and any replay of it learn from all that is recorded now."""
        self._count_as_used()
        budget, self._ahead, self._is_replaying = self._budget, set(), True
        self.mark = Mark(read_evaluations(self._connection).has_fun, (budget.nfev, budget.ncev, budget.nit))
        self._draws, self._tags = Counter(), {}
        self._write_meta("mark", self.mark.to_json())
        self.commit(_SLOW)

    def inherited(self) -> Evaluations | None:
        if self.mark is None:
            return None
        has_fun = self.mark.has_fun
        recorded = take_rows(read_evaluations(self._connection), np.arange(len(has_fun)))
        return dataclasses.replace(recorded, has_fun=has_fun)

    def left_over(self) -> Evaluations | None:
        """The points with an objective that a run has ended without replaying. They now count as used."""
        if not self._ahead:
            return None
        self._count_as_used()
        return take_rows(read_evaluations(self._connection), np.array(sorted(self._ahead)) - 1)

    def _count_as_used(self) -> None:
        budget, count = self._budget, "SELECT count(*) FROM calls WHERE function = ?"
        nfev, ncev = (self._connection.execute(count, (function,)).fetchone()[0] for function in (-1, 0))
        budget.nfev, budget.ncev = (
            max(budget.nfev, nfev, self._used[0]),
            max(budget.ncev, ncev, self._used[1]),
        )
        budget.nit = max(budget.nit, self._used[2])

    def outcomes(self, x: FloatArray) -> dict[int, FloatArray | Exception]:
        """What is recorded at `x`, by function."""
        return dict(self._entry(x).outcomes)

    def record(self, x: FloatArray, outcomes: dict[int, FloatArray | Exception]) -> None:
        """An exception is recorded only if it is skipped: one that ends the run should be fixed and retried.
        Of the objective's outcome, only the value is recorded.
        """
        rows = [
            (function, None, describe(outcome))
            if isinstance(outcome, Exception)
            else (
                function,
                encode(outcome[: len(outcome) // self._stride] if function < 0 else outcome),
                None,
            )
            for function, outcome in outcomes.items()
            if not isinstance(outcome, Exception)
            or (self._keeps_errors and not isinstance(outcome, BadOutput))
        ]
        if rows and not self.fault:
            with self._writing():
                point = self._point(x)
                self._connection.executemany(f"INSERT OR REPLACE INTO calls VALUES ({point}, ?, ?, ?)", rows)
                for row in rows:
                    self._note(self._latest, *row)
                if -1 in outcomes:
                    # A point that is told while the replay is being given up has no search to go to yet.
                    (self._ahead.discard if self._is_replaying else self._ahead.add)(point)

    def jacobian(self, x: FloatArray, function: int) -> FloatArray | None:
        query = "SELECT value FROM jacobians JOIN points ON point = id WHERE digest = ? AND function = ?"
        row = self._connection.execute(query, (_digest(self._entry(x).key), function)).fetchone()
        return None if row is None else decode(row[0]).reshape(-1, len(x))

    def record_jacobian(self, x: FloatArray, function: int, slopes: FloatArray) -> None:
        if not self.fault:
            with self._writing():
                self._connection.execute(
                    "INSERT INTO jacobians VALUES (?, ?, ?)", (self._point(x), function, encode(slopes))
                )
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
            if unless_quick >= _SLOW or now - self._synced > _SYNC_PERIOD:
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
            self.fault, self._latest = str(error), _Entry(b"")
            with contextlib.suppress(sqlite3.Error):
                self._connection.rollback()

    def _entry(self, x: FloatArray, tag: str | None = None) -> _Entry:
        """The last one is kept, since a point's functions are looked up and recorded in a row."""
        key = encode(x)
        key += (self._tags.get(key, "") if tag is None else tag).encode()
        if key != self._latest.key:
            entry = _Entry(key)
            for point, function, value, error in self._connection.execute(_LOOK_UP, (_digest(key),)):
                entry.id = point
                if function is not None:
                    self._note(entry, function, value, error)
            self._latest = entry
        return self._latest

    def _note(self, entry: _Entry, function: int, value: bytes | None, error: str | None) -> None:
        if value is not None:
            values = decode(value)
            # The gradient that came with an objective is not recorded.
            missing = len(values) * (self._stride - 1) if function < 0 else 0
            entry.outcomes[function] = np.append(values, np.full(missing, np.nan)) if missing else values
        elif self._keeps_errors:
            entry.outcomes[function] = RecordedFailure(error)

    def _point(self, x: FloatArray) -> int | None:
        if (entry := self._entry(x)).id is None:
            # Ctrl-C can come between the insert and the note of its id.
            self._latest = _Entry(b"")
            query = "INSERT INTO points (digest, x) VALUES (?, ?)"
            entry.id = self._connection.execute(query, (_digest(entry.key), encode(x))).lastrowid
            self._latest = entry
        return entry.id


def numbers_per_objective(form: StandardForm) -> int:
    """In an outcome of `fun`. With `jac=True`, the gradients follow the values."""
    return 1 + len(form.lower) * (form.jac is True)


def describe(error: Exception) -> str:
    text = str(error) if isinstance(error, RecordedFailure) else f"{type(error).__name__}: {error}"
    # The undecodable bytes of a file's name can be neither stored nor printed.
    return text.encode(errors="backslashreplace").decode()


def _digest(key: bytes) -> bytes:
    return hashlib.blake2b(key, digest_size=16).digest()
