"""A tabu search that evaluates moves in the order that a regression model predicts to be best."""

from collections import deque

import numpy as np

from .._base.population import Population
from .._base.types import BoolArray, FloatArray, IntArray
from .._base.violations import violations
from .._local.ranking import best_member, value_to_beat
from .._local.solve import solve, solve_choice
from .._run.run import Run
from .._space.choices import Choices
from .assignments import Assignments
from .guess import Guess
from .neighbours import neighbours
from .planes import step_by_planes

_FIRST_TRIES, _MOST_TRIES = 2, 32  # The moves evaluated between two fits of the model.
# The share of the single moves that is tried before a move uphill. At the best choice known, all are.
_GLANCE, _LEAST_GLANCE = 0.2, 3
_TENURE = 3
_STALE = 8  # Moves uphill with no gain, before a restart.
# The penalty weight, in spreads of the objective per spread of a constraint: its first value, the factors
# that raise and lower it, and its limits.
_FIRST_PENALTY, _DEARER, _CHEAPER, _PENALTIES = 2.0, 2.0, 0.8, (0.1, 1e6)
# The first radius of a `step_by_planes`, in spans, and the factor that shrinks it.
_FIRST_RADIUS, _SHRINKING = 0.4, 0.3
_STRETCH = 3.0  # The factor on the longest step tried after an improvement. A failure divides by it.
_LEAPS = 3  # The tries of `step_by_planes` from one assignment without improvement.
_HASTE = 30  # For each this many assignments since the last new best, one more is evaluated between fits.


class Tabu:
    """First-improvement tabu search.

    If no move improves, it takes the least bad one that leads to an unvisited assignment and reverses none of
    its recent uphill moves. That takes it out of a local minimum.

    Attributes:
        least_tries: The choices to evaluate at once.
    """

    def __init__(self, run: Run, choices: Choices) -> None:
        self._run = run
        self._choices = choices
        self._is_mixed = bool(run.polytope.continuous.any())
        self._assignments = Assignments(run, len(choices.widths))
        self._losses: deque[FloatArray] = deque(maxlen=_TENURE)
        self._visited: set[int] = set()
        # Rows of `Assignments`: where the walk stands, and the best since it started.
        self._centre = self._record = -1
        self._tried = self._stale = self._since_best = 0
        self._penalty = _PENALTIES[1] if self._is_mixed else _FIRST_PENALTY
        self.least_tries = 1
        self._radius = _FIRST_RADIUS
        self._leaps = 0
        self._guess: Guess | None = None
        self._fitted = 0
        self._reach = 1.0

    @property
    def is_spent(self) -> bool:
        """Whether the walk needs a new start."""
        return self._centre < 0 or self._stale > _STALE

    @property
    def choices_tried(self) -> int:
        return self._assignments.size

    @property
    def _longest(self) -> float:
        return float(self._choices.widths.max()) / 2

    def note(self, members: Population) -> None:
        """Record points that were evaluated elsewhere.

        With continuous variables they are ignored, since a point says little about its integers until those
        variables are optimized.
        """
        if len(members) and not self._is_mixed:
            self._assignments.add(self._choices.of(members.points), members)

    def start(self, member: Population) -> Population:
        if self._assignments.is_full:
            self._assignments = Assignments(self._run, len(self._choices.widths))
            self._visited = set()
            self._guess = None
        member = solve_choice(self._run, member) if self._is_mixed else member
        self._centre = self._record = int(self._assignments.add(self._choices.of(member.points), member)[0])
        self._tried = self._stale = 0
        self._since_best += _STALE
        # Mixed-integer programs are slow, so a search that has long stagnated mostly skips them.
        may_leap = self._run.rng.random() * self._since_best < _HASTE
        self._radius = _FIRST_RADIUS
        self._leaps = 0 if may_leap else _LEAPS
        self._reach = self._longest
        self._visited.add(self._centre)
        self._losses.clear()
        return member

    def advance(self) -> Population | None:
        """Try the next few moves, and return the best of their points."""
        assignments, here = self._assignments, self._assignments.choices[self._centre]
        if self._guess is None or assignments.size >= self._fitted + self._since_best // _HASTE:
            self._guess = Guess(assignments, here, np.sqrt(self._choices.widths))
            self._fitted = assignments.size
        guess = self._guess
        if self._is_mixed and self._centre == self._record and (leap := self._leap(guess)) is not None:
            return leap
        options, singles = neighbours(self._choices, here, guess.slopes(), self._reach, self._run.rng)
        rows, is_allowed = assignments.find(options), self._undo_nothing(options - here)
        effort, members = self._effort(singles), None
        if len(new := np.flatnonzero(rows == Assignments.NEW)):
            predictions, record = (
                self._merits(guess, guess.outputs(options[new])),
                self._merit(guess, self._record),
            )
            new = new[np.lexsort((predictions, ~is_allowed[new] & (predictions >= record)))]
            new = new[np.sort(np.unique(assignments.keys(options[new]), return_index=True)[1])][
                : self._count(effort)
            ]
            members = self._try(options[new], assignments.points[self._centre])
            self._tried = self._tried + len(new)
            rows[new] = assignments.find(options[new])
        is_open = (rows >= 0) & np.array([row not in self._visited for row in rows.tolist()], dtype=bool)
        has_looked = self._tried >= effort or not len(new)
        if self._reach > 1:
            # Long steps that fail say nothing of the short ones.
            self._reach = max(self._reach / _STRETCH, 1.0)
            self._tried = 0
            has_looked = False
        self._move(guess, rows[is_open], is_allowed[is_open], has_looked)
        return members

    def _leap(self, guess: Guess) -> Population | None:
        assignments, choices = self._assignments, self._choices
        while self._leaps < _LEAPS:
            point = step_by_planes(self._run, choices, assignments.points[self._centre], self._radius)
            self._leaps = self._leaps + 1
            self._radius = self._radius * _SHRINKING
            if point is None or assignments.find(option := choices.of(point[None]))[0] != Assignments.NEW:
                continue
            member, rows = self._try(option, point), assignments.find(option)
            if rows[0] >= 0 and self._merit(guess, rows[0]) < self._merit(guess, self._centre):
                self._radius = min(2 * self._radius / _SHRINKING, 1.0)
                self._move(guess, rows, np.ones(1, dtype=bool), False)
            return member
        return None

    def _undo_nothing(self, steps: FloatArray) -> BoolArray:
        losses = np.reshape(self._losses, (-1, steps.shape[1]))
        return np.asarray((steps @ losses.T >= -0.5 * (losses**2).sum(axis=1)).all(axis=1))

    def _effort(self, singles: int) -> int:
        best, here = self._run.best, self._assignments.choices[self._centre]
        is_leading = best is not None and (self._choices.of(best.points) == here).all()
        if is_leading and self._is_feasible(self._centre):
            return max(singles, 2 * _LEAST_GLANCE)
        return max(round(_GLANCE * singles), _LEAST_GLANCE)

    def _count(self, effort: int) -> int:
        """The moves to evaluate before the next fit.

        Fits take most of the time, and help most while improving.
        """
        if self._is_mixed:
            return 1
        count = min(max(self._tried, _FIRST_TRIES), max(effort - self._tried, 1))
        return max(min(max(count, self._since_best // _HASTE), _MOST_TRIES), self.least_tries)

    def _move(self, guess: Guess, rows: IntArray, is_allowed: BoolArray, has_looked: bool) -> None:
        assignments, record = self._assignments, self._merit(guess, self._record)
        merits = self._merits(guess, assignments.outputs[rows])
        # The aspiration criterion: a tabu move is allowed if it improves on the best of this walk.
        merits[~is_allowed & (merits >= record)] = np.inf
        least = merits.min(initial=np.inf)
        is_loss = least >= self._merit(guess, self._centre)
        if is_loss and not has_looked:
            return
        if is_loss and self._is_mixed:
            self._finish()
        elif is_loss:
            factor = _CHEAPER if self._is_feasible(self._centre) else _DEARER
            self._penalty = float(np.clip(self._penalty * factor, *_PENALTIES))
        if is_loss:
            self._stale += 1 if least < np.inf else _STALE + 1
        if least < np.inf:
            row = int(rows[merits.argmin()])
            step = assignments.choices[row] - assignments.choices[self._centre]
            if is_loss:
                self._losses.append(step)
            else:
                self._reach = min(max(_STRETCH * np.abs(step).max(), _STRETCH * self._reach), self._longest)
            if least < record:
                self._record = row
                self._stale = 0
                self._leaps = 0
            self._centre = row
            self._tried = 0
            self._visited.add(row)

    def _finish(self) -> None:
        """Solve to full accuracy, but only if these are the integers of the run's best point."""
        run, point = self._run, self._assignments.points[[self._centre]]
        if run.best is not None and (self._choices.of(run.best.points) == self._choices.of(point)).all():
            solve(run, run.best, radius=0.01)

    def _is_feasible(self, row: int) -> bool:
        return not self._violations(self._assignments.outputs[[row]]).any()

    def _violations(self, outputs: FloatArray) -> FloatArray:
        run, residuals = self._run, outputs[:, 1:]
        missed = violations(residuals, run.equalities)
        return np.where(missed > run.tolerance, missed, 0.0)

    def _merit(self, guess: Guess, row: int) -> float:
        return float(self._merits(guess, self._assignments.outputs[[row]])[0])

    def _merits(self, guess: Guess, outputs: FloatArray) -> FloatArray:
        outputs = np.where(np.isfinite(outputs), outputs, guess.worst)
        if outputs.shape[1] == 1:
            return outputs[:, 0]
        misses = (self._violations(outputs) / guess.spreads[1:]).sum(axis=1)
        return np.asarray(outputs[:, 0] + self._penalty * guess.spreads[0] * misses)

    def _try(self, options: FloatArray, like: FloatArray) -> Population | None:
        run, choices, assignments, best = self._run, self._choices, self._assignments, None
        points, to_beat = choices.points(options, like), value_to_beat(run)
        for end in points.min(axis=0), points.max(axis=0):
            run.grow(end)
        if len(points := choices.fitted(points) if self._is_mixed else points):
            members = run.evaluate(points)
            members = solve_choice(run, members) if self._is_mixed else members
            assignments.add(choices.of(members.points), members)
            best = best_member(run, members)
        assignments.rule_out(options)
        self._since_best = 0 if value_to_beat(run) < to_beat else self._since_best + len(options)
        return best
