"""A study from its ledger: what it asks for, what it makes of a result, and when it is over."""

import copy
import dataclasses
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from .._base.status import Status
from .._base.types import FloatArray
from .._driver.session import Settings
from .._driver.snapshot import Snapshot
from .._evaluation.budget import Budget
from .._evaluation.evaluations import Evaluations, details_of, take_rows, with_details
from .._evaluation.inheritance import are_allowed
from .._evaluation.journal.study import Result
from .._evaluation.requests import Outcome
from .._evaluation.stall import Stall
from .._input import StandardForm
from .._models.pool import MOST_MODELLED
from .._results.result import FRONT, OptimizeResult
from ..engines import AutoPortfolio, FrontPortfolio, ModelSearch
from .breeding import breed
from .judging import judge
from .ledger import Ledger
from .matching import Matcher, last_digits
from .places import Places
from .planning import Planner

_MOST_WARNED = 5
# With no budget, a study ends after so many results, for each variable and objective, with no such gain.
_PATIENCE, _GAIN = 40, 1e-7
_MOST_CYCLES = 30


class Study:
    """Everything is worked out anew from the ledger, so a new process takes up just where the last ended."""

    def __init__(
        self,
        form: StandardForm,
        settings: Settings,
        budget: Budget,
        path: Path | None,
        rng: np.random.Generator | None,
    ) -> None:
        self.form = form
        self.settings = settings
        self.budget = budget
        self.ledger = Ledger(form, path, budget)
        self.rng = rng or np.random.default_rng(
            None if self.ledger.journal is None else self.ledger.journal.seed
        )
        self.seed = int(copy.deepcopy(self.rng).integers(2**63))
        self._exhaustion: Status | None = None

    @property
    def room(self) -> float:
        """How many more points the budget has."""
        return self.budget.evaluations_left - len(self.ledger.pending)

    def propose(self, count: int, fixed: Mapping[int, float]) -> FloatArray:
        """Hand out new points. `fixed` has values for some columns."""
        form, ledger = self.form, self.ledger
        count = int(max(min(count, self.room), 0))
        rng = np.random.default_rng(
            [self.seed, len(ledger.results), len(ledger.pending), len(ledger.withdrawn)]
        )
        given = ledger.evaluations()
        # The order in which the results came must make no difference.
        given = take_rows(given, np.lexsort((*np.atleast_2d(given.fun.T), *given.x.T)))
        endless = dataclasses.replace(self.settings, target=None, maxstall=None)
        study = Snapshot.of(form, endless, self.budget, given, rng)
        maker = self._with_fixed(fixed, rng) if fixed else study
        pending = np.reshape(sorted(ledger.pending, key=tuple), (-1, len(form.lower)))
        if not count or study.evaluator is None or study.evaluator.layout.rows is None:
            return pending[:0]
        told = [x for result in ledger.results for x in (result.x, result.asked) if x is not None]
        taken = np.vstack([pending, *told, study.evaluator.store.x[study.evaluator.store.has_fun]])
        places = Places(study, maker, np.vstack([taken, *ledger.withdrawn]), self._resolution())
        with np.errstate(all="ignore"):
            planner = Planner(study, places, pending, len(ledger.results))
            self._plan(planner, study, places, count)
            if len(places.claimed) < count:
                # What is left has been withdrawn, is closer than the told digits, or breaks a constraint.
                places.taken, places.resolution = np.vstack([taken, *places.claimed]), 0 * places.resolution
                planner.design(count)
                places.is_strict = bool(places.claimed) or len(taken) > 0
                planner.design(count * (not places.is_strict))
            if not (places.claimed or fixed):
                self._exhaustion = Status.STALLED if places.every(np.inf) is None else Status.CONVERGED
        ledger.is_free = True
        self.budget.nit += bool(places.claimed)
        ledger.change([*ledger.pending, *places.claimed])
        return np.reshape(places.claimed, (-1, len(form.lower)))

    def tell(self, points: FloatArray, outcomes: list[Outcome]) -> tuple[list[Result], list[str]]:
        """Returns the results that are new, and what to warn of."""
        ledger, matcher = self.ledger, Matcher(self.form, self.ledger.pending)
        results = [Result(x, outcome) for x, outcome in zip(points, outcomes, strict=True)]
        others = []
        for result, place in zip(results, [matcher.same(own.x) for own in results], strict=True):
            if place is not None and not ledger.is_free:
                result.x = ledger.pending[place]
            elif (place := matcher.rounded(result.x) if place is None else place) is None:
                others.append(result)
            elif not np.array_equal(result.x, ledger.pending[place]):
                result.asked = ledger.pending[place]
        notes, repeats = self._repeats(results, others)
        extra = [own for own in others if own not in repeats and matcher.near(own.x) is None]
        results = [result for result in results if result not in repeats]
        faults = [(own, judge(self.form, own, self.settings.ctol)) for own in results]
        faults = [(result, own) for result, own in faults if own and result in others]
        ledger.is_free |= bool(others) or any(result.asked is not None for result in results)
        ledger.change(
            [x for x, is_out in zip(ledger.pending, matcher.is_free, strict=True) if is_out], results
        )
        notes += [
            f"{self._shown(result.x)} misses {', '.join(own)}. "
            "It teaches the models, but cannot be the result"
            for result, own in faults[:_MOST_WARNED]
        ]
        if len(extra) > 1 and self.room <= 0:
            notes.append(
                "Results that were not asked for have used up maxfev. As a warm_start, they are free"
            )
        return results, notes

    def amend(self, points: FloatArray, outcomes: list[Outcome]) -> None:
        replaced = []
        for old, outcome in zip(self._told(points, "amend"), outcomes, strict=True):
            judge(self.form, new := dataclasses.replace(old, outcome=outcome), self.settings.ctol)
            replaced.append((old, new))
        self.ledger.is_free = True
        self.ledger.change(self.ledger.pending, replaced=replaced)

    def withdraw(self, points: FloatArray) -> None:
        ledger, matcher = self.ledger, Matcher(self.form, self.ledger.pending)
        others = [x for x in points if matcher.same(x) is None]
        known = Matcher(self.form, [result.x for result in ledger.results])
        told = self._told(
            [x for x in others if known.same(x) is not None or matcher.rounded(x) is None], "withdraw"
        )
        ledger.withdrawn += [
            x for x, is_out in zip(ledger.pending, matcher.is_free, strict=True) if not is_out
        ]
        ledger.is_free = True
        self._exhaustion = None
        pending = [x for x, is_out in zip(ledger.pending, matcher.is_free, strict=True) if is_out]
        ledger.change(pending, replaced=[(result, None) for result in told])

    def ending(self) -> Status | None:
        """Why the study is over, if it is."""
        budget, ledger = self.budget, self.ledger
        if ledger.journal is not None and ledger.journal.fault:
            return Status.CHECKPOINT_FAILED
        has_goals = self.settings.target is not None or self.settings.maxstall is not None
        if has_goals or not ledger.results or not budget.is_limited:
            if (snapshot := self._snapshot()).ending is not None:
                return snapshot.ending
            if not (budget.is_limited or ledger.pending) and _has_converged(snapshot):
                return Status.CONVERGED
        if budget.evaluations_left <= 0:
            return Status.MAXFEV
        if ledger.pending:
            return None
        if budget.maxiter is not None and budget.nit >= max(budget.maxiter, 1):
            return Status.MAXITER
        return Status.MAXTIME if budget.is_out_of_time() else self._exhaustion

    def report(self, ending: Status) -> OptimizeResult:
        """It has the points as they were made."""
        with np.errstate(all="ignore"):
            result = self._snapshot().result(ending)
        made = {own.judged.tobytes(): own.x for own in self.ledger.results if own.counts_as_asked}

        def as_made(xs: FloatArray) -> FloatArray:
            return np.reshape([made.get(x.tobytes(), x) for x in xs], xs.shape)

        front = result.get(FRONT)
        if any(x.tobytes() in made for x in (front[0] if isinstance(front, tuple) else [result.x])):
            result.message += " A point that was told with fewer digits is judged as it was asked for."
        judged = np.reshape([own.judged for own in self.ledger.results], (-1, len(self.form.lower)))
        if len(judged) and not (result.success or are_allowed(self.form, judged).any()):
            reason = "No told point meets the bounds, the steps and the linear constraints."
            result.message = result.message.replace("No point was evaluated.", reason)
        if made:
            seen, result.x = result.evaluations, as_made(result.x[None])[0]
            result.evaluations = with_details(
                dataclasses.replace(seen, x=as_made(seen.x)), **details_of(seen)._asdict()
            )
            result.update({FRONT: (as_made(front[0]), *front[1:])} if isinstance(front, tuple) else {})
        if (journal := self.ledger.journal) is not None and journal.fault:
            result.message += f" SQLite said: {journal.fault}."
        return result

    def _snapshot(self) -> Snapshot:
        rng = np.random.default_rng(self.seed)
        return Snapshot.of(self.form, self.settings, self.budget, self.ledger.evaluations(), rng)

    def _plan(self, planner: Planner, study: Snapshot, places: Places, count: int) -> None:
        form, warm, run = self.form, self.settings.warm_start, study.search.run
        planner.start_from(np.vstack([form.starts, *([] if warm is None else warm.starts)]), count)
        has_models = isinstance(self.settings.engine, AutoPortfolio | FrontPortfolio | ModelSearch)
        if has_models and 0 < run.polytope.dimension <= MOST_MODELLED:
            planner.use_models(count)
        elif run.polytope.dimension:
            breed(run, self.settings, places, count)
        planner.design(count)

    def _with_fixed(self, fixed: Mapping[int, float], rng: np.random.Generator) -> Snapshot:
        lower, upper = self.form.lower.copy(), self.form.upper.copy()
        lower[list(fixed)] = upper[list(fixed)] = list(fixed.values())
        form = dataclasses.replace(self.form, lower=lower, upper=upper)
        settings = dataclasses.replace(self.settings, warm_start=None, target=None, maxstall=None)
        maker = Snapshot.of(form, settings, self.budget, Evaluations(np.empty((0, len(lower))), []), rng)
        if maker.evaluator is None:
            raise ValueError(f"no point has the values in fixed. {maker.result(Status.INFEASIBLE).message}")
        return maker

    def _resolution(self) -> FloatArray:
        """The last digit to which each column has been told, if points have been rounded."""
        form = self.form
        rounded = [result.x for result in self.ledger.results if result.asked is not None]
        if len(rounded) < 3:
            return np.zeros(len(form.lower))
        digits = np.min([last_digits(form, own) for own in form.numbers(np.array(rounded[-50:]))], axis=0)
        return np.where(form.integers, 0.0, 0.999 * np.repeat(digits, [code.width for code in form.codes]))

    def _repeats(self, results: list[Result], unasked: list[Result]) -> tuple[list[str], list[Result]]:
        """Warnings of new values at old points, and the results that only repeat what has been told."""
        notes, repeats = list[str](), list[Result]()
        counts = Counter(tuple(result.x.tolist()) for result in results)
        for result in () if self.form.is_noisy else unasked:
            if counts[tuple(result.x.tolist())] > 1:
                raise ValueError(
                    f"x must not hold the same point twice, but has {self._shown(result.x)}. "
                    "For replicates, pass noisy=True"
                )
            earlier = [old for old in self.ledger.results if _is_at(old, result.x)]
            if any(_has_same_values(old.outcome, result.outcome) for old in earlier):
                repeats.append(result)
            elif earlier:
                notes.append(
                    f"{self._shown(result.x)} now has two results, and the better one counts. "
                    "To correct one, use amend"
                )
        return notes[:_MOST_WARNED], repeats

    def _told(self, points: "FloatArray | list[FloatArray]", action: str) -> list[Result]:
        """Of several results at a point, the latest."""
        results, found = self.ledger.results[::-1], []
        made = Matcher(self.form, [result.x for result in results])
        asked = Matcher(self.form, [own.x if own.asked is None else own.asked for own in results])
        asked.is_free = made.is_free
        for x in points:
            place = next(
                (at for take in (made.same, asked.same, made.rounded) if (at := take(x)) is not None), None
            )
            if place is None:
                raise ValueError(f"there is nothing to {action} at {self._shown(x)}")
            found.append(results[place])
        return found

    def _shown(self, x: FloatArray) -> str:
        if (coding := self.form.coding) is None:
            return f"x = {x.tolist()}"
        return str({name: own[0] for name, own in coding.table(coding.numbers(x[None])).items()})


def _has_converged(snapshot: Snapshot) -> bool:
    evaluator = snapshot.evaluator
    assert evaluator is not None
    store = evaluator.store
    window = _PATIENCE * (evaluator.space.polytope.dimension + 1) * (store.objectives.shape[1] or 1)
    if not 2 * window <= store.total <= _MOST_CYCLES * window:
        return store.total >= 2 * window
    return Stall(evaluator.caller, evaluator.scales, window, _GAIN).is_due(evaluator.shortfalls)


def _is_at(result: Result, x: FloatArray) -> bool:
    return any(
        own is not None and np.allclose(own, x, rtol=1e-12, atol=0) for own in (result.x, result.asked)
    )


def _has_same_values(one: Outcome, other: Outcome) -> bool:
    pairs: list[tuple[ArrayLike, ArrayLike]] = [
        (one.values.get(number, np.nan), values) for number, values in other.values.items()
    ]
    if (first := one.outputs) is not None and (second := other.outputs) is not None:
        shared = ((first[name], second[name]) for name in first.keys() & second.keys())
        pairs = [(a, b) for a, b in shared if not isinstance(a, str) and not isinstance(b, str)]
    return all(
        np.size(a) == np.size(b) and np.allclose(a, b, rtol=1e-12, atol=0, equal_nan=True) for a, b in pairs
    )
