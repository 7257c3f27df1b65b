"""A derivative-free trust-region method on Gaussian-process models."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from .._base.population import Population
from .._base.types import BoolArray, FloatArray
from .._run.findings import findings
from .._run.run import Run
from .calling import call
from .coordinates import Coordinates, may_be_logarithmic
from .improvement import greatest_uncertainty, model_improving_points
from .pool import Pool
from .regression import Memory
from .subproblem import Subproblem
from .surrogates import DECISIVE, Surrogates

FIRST_RADIUS, _WIDEST, _NARROWEST = 0.2, 1.0, 1e-10
_GOOD = 0.5  # The ratio of actual to predicted reduction from which a step is good.
# The next radius is the larger of a share of the last and a multiple of the step.
_AFTER_GOOD, _AFTER_FAIR, _AFTER_BAD = (0.8, 2.0), (0.7, 1.0), (0.4, 0.6)
_AFTER_NOISE = (1.0, 1.5)  # A step whose effect is smaller than the noise says nothing against the models.
# The radius hardly shrinks, since the model of failures will avoid the point.
_AFTER_FAILED_CALL = (0.9, 0.0)
_AFTER_KNOWN_POINT = 0.5
_AFTER_GAIN_AT_EDGE = 4.0  # A multiple of the step, which the wariness has cut short.
# A constraint's penalty weight: this multiple of its multiplier, and at least this multiple of the
# objective's change over the constraint's.
_PENALTY, _LEAST_PENALTY = 2.0, 0.3
_BLOCKED_PENALTY = 1e3  # A factor on that, while the region has no feasible point.
_MARGIN = 0.5  # Standard errors.
# The margin of an output that passes or fails: in standard errors, and of its change over the region.
_LEAST_WARINESS, _WIDEST_WARINESS = 0.3, 0.5
_DROWNED = 2.0  # In standard deviations of the noise.
_GUARDED = 3.0  # A factor on the margin of a constraint that has `keep_feasible`.
_WIDEST_MARGIN = 0.05  # Of a constraint's change over the region.
# Thresholds for the predicted and the possible reduction, relative to the objective's change over the region.
_SPENT, _DOUBTFUL = 1e-4, 1e-2
_RELEARNED = 1.4  # The archive's growth after which the scales are compared again.
_KNOWN = 1e-3  # A fraction of the step. A point this near to a known one would only repeat it.


@dataclass(frozen=True, eq=False)
class _Step:
    length: float
    predicted_gain: float
    point: FloatArray


class TrustRegion:
    """One local search, which steps to the models' minimum.

    After two failed steps, or if the predicted reduction is below the noise, it takes a model-improving step
    instead.

    Attributes:
        centre: Its best point by merit: the objective plus the weighted violations, less any noise.
        value: The objective there, less any noise.
        predicted_gain: The reduction in merit that the models last predicted.
        noise: The standard deviation of the merit.
        idle: Its calls since the centre last improved by more than the noise.
        held: The variables that keep their first values.
        is_blocked: Whether the models see no feasible point in the region.
    """

    def __init__(
        self,
        run: Run,
        pool: Pool,
        start: Population,
        radius: float,
        held: BoolArray | None = None,
        memory: Memory | None = None,
    ) -> None:
        self._run = run
        self._pool = pool
        self.centre = start
        self.radius = radius
        self.held = np.zeros(run.polytope.dimension, dtype=bool) if held is None else held
        self.iterates = start.points
        self.value = float(start.objective[0])
        self.predicted_gain = np.inf
        self.noise = 0.0
        self.calls = 0
        self.idle = 0
        self.is_blocked = False
        self.memory = memory or Memory()
        self._penalties: dict[int, float] = {}
        self._step: _Step | None = None
        self._misses = 0
        self._needs_better_models = False
        self._has_failed = False
        self._is_probe = False
        self._is_at_edge = False

    @property
    def has_collapsed(self) -> bool:
        return self.radius < 10 * _NARROWEST

    def advance(self, count: int) -> Population:
        """Evaluate `count` points: the step, unless it is skipped, and model-improving points."""
        run = self._run
        run.grow(self.centre.points[0])
        self._pool.refresh(self.centre.points[0])
        problem = self._fit()
        self._judge_last_step(self._recentre(problem))
        here = Coordinates(run, self.centre.points[0])
        point, penalties = self._plan(problem, here)
        length, known = (
            float(np.abs(here.of(point)).max()),
            np.vstack([self._pool.known.points, self._pool.failed]),
        )
        apart = max(_KNOWN * length, 1e-13)
        is_known = np.abs(here.of(known) - here.of(point)).max(axis=1).min() < apart
        if is_known:
            self.radius = max(_AFTER_KNOWN_POINT * self.radius, _NARROWEST)
        points = np.empty((0, len(point))) if is_known or self._needs_better_models else point[None]
        improving = model_improving_points(
            run, problem, point, self.radius, penalties, count - len(points), self.held
        )
        new = call(run, np.vstack([points, improving]))
        self._step = (
            _Step(length, self.predicted_gain, new.points[0]) if len(points) and not self._is_probe else None
        )
        self._has_failed = bool((have_failed := problem.have_failed(new))[0])
        self.memory.note(have_failed)
        self.iterates = np.vstack([self.iterates, new.points])[-self._pool.size :]
        self.calls += len(new)
        self.idle += len(new)
        return new

    def step_for(self, problem: Surrogates) -> FloatArray:
        """The point that it would try first on these models."""
        return self._plan(problem, problem.coordinates)[0]

    def _fit(self) -> Surrogates:
        """Fit the models.

        From time to time, compare linear and logarithmic coordinates by their likelihood.
        """
        run, pool = self._run, self._pool
        problem = pool.surrogates(self.centre, pool.nearest, self.memory)
        if run.archive.total < self.memory.scale_review or not may_be_logarithmic(run).any():
            return problem
        if problem.evidence(memory := Memory(), contrary=True) > DECISIVE:
            findings(run).uses_logarithms ^= True
            self.memory = memory
            problem = pool.surrogates(self.centre, pool.nearest, memory)
        self.memory.scale_review = _RELEARNED * run.archive.total
        return problem

    def _plan(self, problem: Surrogates, here: Coordinates) -> tuple[FloatArray, FloatArray]:
        """The next step, and the penalty weight of each constraint."""
        centre = self.centre.points[0]
        self._is_probe = self._is_at_edge = False
        region = here.region(problem.faces.domain(centre), self.radius)
        lower, upper = np.where(self.held, centre, [region.lower, region.upper])
        subproblem = Subproblem(problem, replace(region, lower=lower, upper=upper), self._run)
        minimum, is_met = subproblem.solve(abs(self.predicted_gain))
        self.is_blocked = not is_met
        multipliers = subproblem.multipliers(minimum) if is_met else np.zeros(len(problem.floors))
        penalties = np.maximum(
            _PENALTY * multipliers, _LEAST_PENALTY * subproblem.sizes[0] / subproblem.sizes[1:]
        )
        penalties[len(problem.columns) :] = multipliers[len(problem.columns) :] = 0.0
        means, errors = problem.predict(np.array([centre, minimum]))
        if self.is_blocked:
            # The step lowers the sum of squared violations. With these weights, the merit follows that sum.
            misses = problem.violations(means).sum(axis=0) * (subproblem.emphasis**2 / subproblem.sizes)[1:]
            penalties *= 1 + _BLOCKED_PENALTY * misses / (misses.max() or 1.0)
        self._penalties = dict(zip(problem.columns.tolist(), penalties.tolist(), strict=False))
        merits = means[:, 0] + problem.violations(means) @ penalties
        self.predicted_gain = float(merits[0] - merits[1])
        self.noise = float(np.linalg.norm(problem.noise * np.append(1, multipliers)))
        if self.predicted_gain < _SPENT * subproblem.sizes[0] and not (self.is_blocked or self._run.noisy):
            uncertainty, probe = greatest_uncertainty(self._run, problem, centre, self.radius, multipliers)
            if uncertainty > max(_DOUBTFUL * subproblem.sizes[0], _DROWNED * self.noise):
                self.predicted_gain = uncertainty
                self._needs_better_models = False
                self._is_probe = True
                return probe, penalties
        return self._safer(problem, subproblem, minimum, means[1, 1:], errors[1, 1:]), penalties

    def _safer(
        self,
        problem: Surrogates,
        subproblem: Subproblem,
        minimum: FloatArray,
        means: FloatArray,
        errors: FloatArray,
    ) -> FloatArray:
        """The minimum with each constraint tightened by a safety margin, so that most steps are feasible."""
        margins, guard, count = (
            _MARGIN * np.hypot(errors, problem.noise[1:]),
            self._run.guard,
            len(problem.columns),
        )
        margins[count:] = max(self.memory.wariness, _LEAST_WARINESS) * errors[count:]
        if guard is not None:
            margins[:count] *= np.where(guard[problem.columns] < np.inf, _GUARDED, 1.0)
        is_close = (means + margins > 0) | (means - margins < problem.floors)
        self._is_at_edge = bool(is_close[count:].any()) and not self.is_blocked
        if self.is_blocked or not (is_close & (problem.floors < 0)).any():
            return minimum
        widest = np.maximum(_WIDEST_MARGIN * subproblem.sizes[1:], problem.noise[1:])
        widest[count:] = _WIDEST_WARINESS * subproblem.sizes[1 + count :]
        safer, is_met = subproblem.tightened(minimum, np.minimum(margins, widest) * is_close)
        return safer if is_met or self._is_at_edge else minimum

    def _recentre(self, problem: Surrogates) -> float:
        """Move to the best of its own points. Returns the last step's gain."""
        outputs, fitted = problem.smoothed(), problem.fitted
        penalties = np.array([self._penalties.get(column, np.nan) for column in problem.columns.tolist()])
        if np.isnan(penalties).any():
            steepness = np.linalg.norm(problem.slopes(self.centre.points[0]), axis=1)
            penalties = np.where(
                np.isnan(penalties),
                3 * steepness[0] / (steepness[1 : 1 + len(penalties)] + 1e-200),
                penalties,
            )
        gains = -outputs[:, 0] - problem.violations(outputs)[:, : len(penalties)] @ penalties
        gains -= gains[0]
        is_own = cdist(fitted.points, np.vstack([self.centre.points, self.iterates])).min(axis=1) == 0
        is_own &= (fitted.points == self.centre.points)[:, self.held].all(axis=1)
        # No gain makes up for a failed test.
        failed_tests = (outputs[:, 1 + len(penalties) :] > 0).sum(axis=1)
        gains = np.where(failed_tests == failed_tests[0], gains, np.inf * (failed_tests[0] - failed_tests))
        best = int(np.lexsort((-np.nan_to_num(gains), failed_tests, ~is_own))[0])
        self.centre = fitted.take(slice(best, best + 1))
        self.value = float(problem.objectives(outputs[[best]])[0, 0])
        self.idle = 0 if gains[best] > self.noise else self.idle
        if self._step is None:
            return 0.0
        return float(gains[(fitted.points == self._step.point).all(axis=1)].max(initial=-np.inf))

    def _judge_last_step(self, gain: float) -> None:
        step, drowned = self._step, _DROWNED * self.noise
        if step is None:
            self._needs_better_models = self.predicted_gain < self.noise and self._run.rng.random() < 0.5
            return
        if self._is_at_edge:
            # Each call tells one bit of where the edge lies, so it takes about n to halve the uncertainty.
            factor = 0.5 ** (1 / (int(np.count_nonzero(~self.held)) + 2))
            if gain > 0:
                factor = max(factor, min(factor**-2, _AFTER_GAIN_AT_EDGE * step.length / self.radius))
            self.radius = float(np.clip(factor * self.radius, _NARROWEST, _WIDEST))
            self._needs_better_models = False
            return
        if self._has_failed:
            kept, stretched = _AFTER_FAILED_CALL
        elif max(abs(gain), step.predicted_gain) < drowned:
            kept, stretched = _AFTER_NOISE
        elif gain > 0:
            kept, stretched = _AFTER_GOOD if gain > _GOOD * step.predicted_gain else _AFTER_FAIR
        else:
            kept, stretched = _AFTER_BAD
        self.radius = float(np.clip(max(kept * self.radius, stretched * step.length), _NARROWEST, _WIDEST))
        self._misses = 0 if gain > 0 else self._misses + 1
        self._needs_better_models = (gain <= 0 and self._misses % 2 == 0) or step.predicted_gain < self.noise
