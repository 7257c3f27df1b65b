"""Answering calls from workers or from a journal.

Workers only fetch answers ahead of time. The caller then goes through the points in order as it always
does, and so counts, checks and results cannot depend on where or when a value was computed.
"""

import contextlib
import dataclasses
import math
import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from .._core.status import Status, Stop
from .._input import NonlinearBlock, StandardForm
from .._input.simulation import SEVERAL_VALUES, BadOutput
from .._types import FloatArray
from .budget import Budget
from .evaluations import Evaluations
from .jacobians import call_jacobian
from .journal.replay import Diverged
from .journal.store import Journal, numbers_per_objective
from .rows import Rows
from .tasks import OBJECTIVE, Backend, Finished, Functions, Outcome, PackedError, Stream, Task, numbers
from .workers.outside import Outside

_UNSYNCED = 0.01  # Seconds: slow enough to commit, but no reason to sync.


class Dispatcher:
    def __init__(
        self, form: StandardForm, backend: Backend | None, journal: Journal | None, budget: Budget
    ) -> None:
        self._functions, self._backend, self._journal, self._budget = (
            Functions.of(form),
            backend,
            journal,
            budget,
        )
        self._numbers = {block.name: number for number, block in enumerate(form.nonlinear)}
        self._fetched: dict[bytes, dict[int, Outcome]] = {}
        self._stranded: dict[bytes, dict[int, Outcome]] = {}
        self._durations: dict[int, float] = {}
        self.lengths: dict[int, int] = {}
        self._batch: FloatArray = np.empty((0, len(form.lower)))
        self._offered: dict[bytes, list[Task]] = {}
        self._left_out: list[FloatArray] = []
        self._busy = self._slots = 0
        if isinstance(backend, Outside):
            backend.note_asked = None if journal is None else self._note_asked
        blocks = tuple(
            self._routed(block) if isinstance(block, NonlinearBlock) else block for block in form.blocks
        )
        self.form = dataclasses.replace(form, fun=partial(self._answer, OBJECTIVE), args=(), blocks=blocks)
        """The problem, with functions that come here."""

    @property
    def fetches(self) -> bool:
        return self._backend is not None

    @property
    def stream(self) -> Stream | None:
        return self._backend if isinstance(self._backend, Stream) else None

    @property
    def workers(self) -> int:
        return 1 if self._backend is None or isinstance(self._backend, Outside) else self._backend.size

    @property
    def idle_share(self) -> float:
        """Of the workers' places in the batches so far."""
        return 1 - self._busy / max(self._slots, 1) if self._slots else 0.0

    def begin(self, batch: FloatArray) -> None:
        self._batch = batch
        if self.form.is_noisy and self._journal is not None and not self._offered:
            self._journal.begin_draws(batch)

    def skip_replay(self) -> None:
        """For a run that follows its workers, and so cannot repeat."""
        journal, backend = self._journal, self._backend
        self._left_out = [] if journal is None else journal.stop_replaying()
        if journal is not None:
            journal.set_mark()
        if not isinstance(backend, Outside):
            self._left_out = []
        elif backend.left_out is not None:
            self._left_out = list(backend.left_out)

    def take_over(self, unasked: Finished) -> FloatArray:
        """The points that an earlier run left pending. `unasked` gets those told without being asked for."""
        if isinstance(self._backend, Outside):
            self._backend.unasked = partial(self._finished_ahead, unasked)
            points, self._left_out = [*self._left_out, *self._backend.withdraw()], []
            return np.array(points)
        return np.empty(0)

    def fetch_ahead(self, tasks: list[Task], finished: Finished, blocks: bool) -> None:
        """Have tasks done before the caller asks. Unless it `blocks`, they end while the stream waits."""
        journal, waiting = self._journal, []
        self._batch = np.array([task.x for task in tasks])
        for task in tasks:
            if journal is not None and self.form.is_noisy:
                task.draw = journal.next_draw(task.x)
            self._replay(task)
            waiting += [] if task.missing() is None else [task]
        if waiting:
            self._before_paying()
        for task in tasks:
            if task.missing() is None:
                finished(task)
        assert self._backend is not None
        if waiting and blocks:
            self._backend.perform(waiting, partial(self._finished_ahead, finished), self._budget)
        elif waiting and (stream := self.stream) is not None:
            stream.start(waiting, partial(self._finished_ahead, finished))

    @contextlib.contextmanager
    def offering(self, tasks: list[Task]) -> Iterator[None]:
        """Within this context, these finished tasks answer the calls at their points."""
        for task in tasks:
            self._offered.setdefault(task.x.tobytes(), []).append(task)
        try:
            yield
        finally:
            self._offered = {}

    def give_up_replay(self) -> None:
        """Mark the journal for learning, once the points that an `AskTell` had out have been told."""
        journal, budget = self._journal, self._budget
        assert journal is not None
        budget.held, asked = 0, journal.stop_replaying()
        if isinstance(self._backend, Outside):
            asked = asked[: int(max(min(len(asked), budget.evaluations_left), 0))]
            with contextlib.suppress(Diverged):
                self._fetch_wave([Task(x, list(self._numbers.values()), True, None) for x in asked])
        journal.set_mark()

    def fetch(
        self,
        points: FloatArray,
        blocks: list[NonlinearBlock],
        objective: bool,
        gate: tuple[Rows, FloatArray] | None,
        keep: bool = False,
        screens_all: bool = False,
    ) -> tuple[int, BaseException | None]:
        """Get the answers for the points that the budget reaches. Returns how many of the first points have
        theirs, and what interrupted the rest. `keep` builds on the last answers. `screens_all` gets the
        constraints beyond the budget's reach too, as a vectorized call would.
        """
        assert self._backend is not None
        earlier, self._fetched = self._fetched if keep else {}, {}
        constraints = [self._numbers[block.name] for block in blocks]
        tasks = [Task(x, constraints, objective, gate, dict(earlier.get(x.tobytes(), {}))) for x in points]
        left, start, interruption = self._budget.evaluations_left if objective else len(tasks), 0, None
        try:
            # Only a point's constraints tell whether it uses up an evaluation, hence the waves.
            while start < len(tasks) and left > 0 and (self._offered or not self._budget.is_out_of_time()):
                wave = tasks[start : start + int(min(left, len(tasks)))]
                self._fetch_wave(wave)
                start += len(wave)
                for task in wave:
                    task.outcomes = self._fetched.get(task.x.tobytes(), {})
                    left -= task.uses_evaluation()
                if not all(task.x.tobytes() in self._fetched for task in wave):
                    break
            if screens_all and start and left <= 0:
                rest = [task for task in tasks[start:] if task.x.tobytes() not in self._fetched]
                self._fetch_wave([dataclasses.replace(task, wants_objective=False) for task in rest])
        except (KeyboardInterrupt, Stop) as error:
            interruption = error
        keys = [task.x.tobytes() for task in tasks]
        ready = next((index for index, key in enumerate(keys) if key not in self._fetched), len(keys))
        for key in set(keys[ready:]).difference(keys[:ready]):
            outcomes = self._fetched.get(key, {})
            if objective and {OBJECTIVE, *self._numbers.values()} <= outcomes.keys():
                self._stranded[key] = outcomes
        return ready, interruption

    def stranded(self) -> Evaluations | None:
        """The points that were finished ahead of their turn, in a batch that was then cut short."""
        found = [
            (np.frombuffer(key), values)
            for key, outcomes in sorted(self._stranded.items())
            if len(values := {n: v for n, v in outcomes.items() if isinstance(v, np.ndarray)})
            == len(outcomes)
            and not (self.form.is_multiobjective and np.isnan(values[OBJECTIVE]).all())
        ]
        if not found:
            return None
        tables = {number: np.array([values[number] for _, values in found]) for number in found[0][1]}
        constraints = {name: tables[number] for name, number in self._numbers.items()}
        xs = np.array([x for x, _ in found])
        fun = tables[OBJECTIVE][:, : tables[OBJECTIVE].shape[1] // numbers_per_objective(self.form)]
        return Evaluations(xs, fun, np.ones(len(xs), dtype=bool), constraints, {})

    def _fetch_wave(self, wave: list[Task]) -> None:
        assert self._backend is not None
        waiting = []
        for key, task in {task.x.tobytes(): task for task in wave}.items():
            if offered := self._offered.get(key):
                task.outcomes |= (offered.pop(0) if len(offered) > 1 else offered[0]).outcomes
            else:
                self._replay(task)
            if task.missing() is None:
                self._fetched[key] = task.outcomes
            else:
                waiting.append(task)
        if waiting:
            self._before_paying()
            self._backend.perform(waiting, self._finished, self._budget)
            paid = sum(task.wants_objective for task in waiting)
            if paid and not isinstance(self._backend, Outside):
                size = self._backend.size
                self._busy, self._slots = self._busy + paid, self._slots + size * math.ceil(paid / size)

    def _replay(self, task: Task) -> None:
        if self._journal is not None:
            task.outcomes |= self._journal.outcomes(task.x)
            if task.uses_evaluation():
                self._journal.note_replayed(task.x)

    def _finished(self, task: Task) -> None:
        self._fetched[task.x.tobytes()] = task.outcomes
        self._record(task)

    def _finished_ahead(self, finished: Finished, task: Task) -> None:
        if (journal := self._journal) is not None and self.form.is_noisy:
            journal.select_draw(task.x, task.draw or journal.next_draw(task.x))
        finished(task)
        self._record(task)

    def _record(self, task: Task) -> None:
        for number, outcome in task.outcomes.items():
            if isinstance(outcome, PackedError):
                task.outcomes[number] = outcome.unpack()
        self._budget.note_call(task.seconds)
        if self._journal is not None:
            self._journal.record(task.x, task.outcomes)
            self._journal.commit(unless_quick=np.inf if task.is_costly else task.seconds)
            self._check_journal()

    def _note_asked(self, tasks: list[Task]) -> None:
        assert self._journal is not None
        assert isinstance(self._backend, Outside)
        draws = [task.draw for task in tasks]
        self._journal.note_asked([task.x for task in tasks], draws, self._backend.streams)

    def _routed(self, block: NonlinearBlock) -> NonlinearBlock:
        number = self._numbers[block.name]
        jac = None if block.jac is None else partial(self._jacobian, number, block)
        return dataclasses.replace(block, fun=partial(self._answer, number), args=(), jac=jac)

    def _answer(self, number: int, x: FloatArray) -> FloatArray:
        points = x.T.copy() if self._functions.vectorized else x[None].copy()
        outcomes = [self._known(number, point) for point in points]
        if missing := [index for index, outcome in enumerate(outcomes) if outcome is None]:
            for index, outcome in zip(missing, self._call_here(number, points[missing]), strict=True):
                outcomes[index] = outcome
        columns = []
        for known in outcomes:
            if isinstance(known, Exception):
                raise known
            assert known is not None
            columns.append(known)
        self.lengths[number] = len(columns[0])
        if number == OBJECTIVE and len(columns) > 1:
            # One NaN can stand for several objectives.
            length = max(map(len, columns))
            columns = [np.full(length, np.nan) if np.isnan(own).all() else own for own in columns]
        return np.column_stack(columns) if self._functions.vectorized else columns[0]

    def _known(self, number: int, x: FloatArray) -> Outcome | None:
        outcome = self._fetched.get(x.tobytes(), {}).get(number)
        if outcome is None and self._journal is not None:
            outcome = self._journal.outcomes(x).get(number)
            if outcome is not None and number == OBJECTIVE:
                self._journal.note_replayed(x)
        return outcome

    def _call_here(self, number: int, points: FloatArray) -> list[Outcome]:
        self._before_paying()
        journal, started = self._journal, time.monotonic()
        if journal is not None:
            # Cheap calls must not wait behind a slow one.
            journal.commit(unless_quick=min(self._durations.get(number, 1.0), _UNSYNCED))
        if len(points) == 1:
            outcomes = [self._functions.call(number, points[0])]
        else:
            outcomes = list(self._call_vectorized(number, points))
        self._durations[number] = time.monotonic() - started
        if journal is not None:
            for x, outcome in zip(points, outcomes, strict=True):
                journal.record(x, {number: outcome})
            journal.commit(unless_quick=self._durations[number])
        return outcomes

    def _call_vectorized(self, number: int, points: FloatArray) -> FloatArray:
        fun, args, name = self._functions.calls[number]
        values, count = numbers(name, fun(points.T.copy(), *args)), len(points)
        is_single = number == OBJECTIVE and self._functions.objective_length == 1
        if values.shape == (count, 1) and is_single:
            return values
        if values.shape[-1:] != (count,) or values.ndim > 2 or (is_single and values.size != count):
            raise BadOutput(
                f"{name} must return one column for each of the {count} columns of x when vectorized=True, "
                f"got shape {values.shape}{SEVERAL_VALUES * (is_single and values.size > count)}"
            )
        return values.reshape(-1, count).T.copy()

    def _jacobian(self, number: int, block: NonlinearBlock, x: FloatArray) -> FloatArray:
        length, journal = self.lengths.get(number, len(block.lower)), self._journal
        slopes = None if journal is None else journal.jacobian(x, number)
        if slopes is None:
            slopes = call_jacobian(block, x, length)
            if journal is not None:
                journal.record_jacobian(x, number, slopes)
        return slopes

    def _before_paying(self) -> None:
        self._check_journal()
        if self._journal is not None:
            self._journal.check_replay(self._batch)

    def _check_journal(self) -> None:
        if self._journal is not None and self._journal.fault:
            raise Stop(Status.CHECKPOINT_FAILED)
