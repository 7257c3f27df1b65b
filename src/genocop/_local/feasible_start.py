"""Finding a point that meets the nonlinear constraints, with no call of the objective.

Kato, Sakawa and Katagiri's problem (3) is to minimize the sum of max(0, g)² and h².
"""

from collections.abc import Callable

import numpy as np

from .._base.population import Population
from .._base.types import FloatArray
from .._run.run import Run
from .._space.polytope import Polytope
from .._space.qp import MOST_DENSE
from .differences import residual_slopes
from .restore import restore
from .slsqp import Abandon, slsqp

_RESTARTS = 9
_INTEGER_STEPS = 40
_LARGEST_BATCH = 1 << 20  # Numbers, not points.


def sample_feasible(
    run: Run, wanted: int, samples: int, tolerance: FloatArray, first: FloatArray | None = None
) -> FloatArray:
    """The first `wanted` feasible points among `samples` random ones, or fewer. `first` leads the sample."""
    points = run.polytope.sample(1, run.rng) if first is None else first[None]
    found, tried = points[:0], 0
    while len(points):
        found = np.vstack([found, points[(run.probe(points).violations <= tolerance).all(axis=1)]])
        if len(found) >= wanted:
            break
        tried += len(points)
        count = min(tried, samples - tried, max(1, _LARGEST_BATCH // run.polytope.dimension), 4096)
        points = run.polytope.sample(count, run.rng) if count > 0 else points[:0]
    return found[:wanted]


def find_feasible(run: Run, tolerance: FloatArray) -> FloatArray | None:
    """The point of `approach_feasible`, or None if that is not within `tolerance`."""
    if not len(tolerance):
        return run.polytope.centre
    member = approach_feasible(run, tolerance, enhanced=True)
    return member.points[0] if (member.violations <= tolerance).all() else None


def approach_feasible(run: Run, tolerance: FloatArray, enhanced: bool) -> Population:
    """A point well inside the constraints, or else one within `tolerance`, or else the nearest found.

    Each restart begins at the least violating point of a sample twice as large as the last. Unless
    `enhanced`, the residuals have no weights and the point stays where problem (3) leaves it.
    """
    closest = start = run.probe((run.polytope.centre if run.x0 is None else run.x0)[None])
    for restart in range(_RESTARTS + 1):
        if restart:
            start = _least_violating_sample(run, 16 << restart, closest if restart % 2 == 0 else None)
        end = _approach(run, start, enhanced)
        for _ in range(30):
            if (end.violations <= tolerance).all() or not run.grow(end.points[0]):
                break
            end = _approach(run, end, enhanced)
        if (end.violations <= tolerance).all():
            inner = restore(run, _move_inwards(run, end)) if enhanced else end
            return inner if (inner.violations <= tolerance).all() else end
        closest = _least_violating(run, closest.join(end))
    compromise(run, closest)
    return closest


def compromise(run: Run, start: Population) -> None:
    """Where the constraints seem to conflict, minimize the measure by which the result is chosen."""
    _minimize_violation(run, start, lambda _: 1 / run.scales.typical_residuals)


def _approach(run: Run, start: Population, weighted: bool) -> Population:
    """Solve for the continuous variables, in turn with steps of the integers while those come closer."""
    weigh = _Residuals.unit_weights if weighted else lambda _: np.ones(len(run.widths))
    end = restore(run, _minimize_violation(run, start, weigh))
    for _ in range(_INTEGER_STEPS):
        if (stepped := _step_integers(run, end)) is None:
            break
        end = _least_violating(run, stepped.join(restore(run, _minimize_violation(run, stepped, weigh))))
    return end


def _step_integers(run: Run, member: Population) -> Population | None:
    """The best short move on the lattice, or a multiple of it. None if no move lowers the violation."""
    choices = run.choices
    if choices is None or (member.violations <= run.tolerance).all():
        return None
    choice = choices.of(member.points)[0]

    def best_after(steps: FloatArray) -> Population:
        moved = (choice + steps)[choices.hold(choice + steps)]
        return _least_violating(run, member.join(run.probe(choices.points(moved, member.points[0]))))

    best = best_after(choices.steps(choice, run.rng))
    if not run.scales.shortfalls(best.violations[0]) < run.scales.shortfalls(member.violations[0]):
        return None
    multiples = 2 ** np.arange(1, np.log2(choices.widths.max()))
    further = best_after(np.outer(multiples, choices.of(best.points)[0] - choice))
    return _least_violating(run, best.join(further))


def _least_violating(run: Run, members: Population) -> Population:
    return members.take(np.argsort(run.scales.shortfalls(members.violations), kind="stable")[:1])


def _least_violating_sample(run: Run, count: int, around: Population | None) -> Population:
    points = run.polytope.sample(min(count, max(32, _LARGEST_BATCH // run.polytope.dimension)), run.rng)
    if around is not None:
        points = around.points + (points - around.points) * run.rng.random((len(points), 1)) ** 3
    return _least_violating(run, run.probe(points))


class _Residuals:
    """The residuals and their Jacobian, from constraint calls alone."""

    def __init__(self, run: Run, start: Population) -> None:
        self._run = run
        self.latest = start
        self._slopes: FloatArray | None = None

    def at(self, point: FloatArray) -> Population:
        if not np.array_equal(point, self.latest.points[0]):
            self.latest = self._run.probe(point[None])
            self._slopes = None
        return self.latest

    def slopes(self, point: FloatArray) -> FloatArray:
        base = self.at(point)
        if self._slopes is None:
            self._slopes = residual_slopes(self._run, base)
        return self._slopes

    def unit_weights(self) -> FloatArray:
        """Factors that turn each residual into a distance, relative to the variables' spans."""
        norms = np.linalg.norm(self.slopes(self.latest.points[0]) * self._run.polytope.span, axis=1)
        return np.asarray(1 / np.where(norms > 0, norms, 1.0))


def _minimize_violation(run: Run, start: Population, weigh: Callable[[_Residuals], FloatArray]) -> Population:
    if not start.violations.any() or np.isinf(start.violations).any() or run.polytope.dimension > MOST_DENSE:
        return start
    model, polytope = _Residuals(run, start), run.polytope
    weights = weigh(model)
    best = [start]

    def total(member: Population) -> float:
        return min(float(np.sum((weights * member.violations[0]) ** 2)), 1e100)

    def values(point: FloatArray) -> FloatArray:
        best[0] = min(best[0], model.at(point), key=total)
        # Newton steps finish faster from here.
        if total(best[0]) <= 1e-10 * total(start):
            raise Abandon
        return np.array([total(model.latest) / 2])

    def slopes(point: FloatArray) -> FloatArray:
        member = model.at(point)
        signed = np.nan_to_num(np.copysign(member.violations, member.residuals), posinf=0.0)
        return np.asarray(signed * weights**2 @ model.slopes(point))

    none = np.empty(0, dtype=bool)
    slsqp(values, slopes, polytope, start.points[0], polytope.span, none, 100, 1e-8 * total(start))
    return best[0]


def _move_inwards(run: Run, start: Population) -> Population:
    """Minimize t with every residual <= t.

    Residuals are distances, the bounds and linear constraints count among them and equalities stay met, so
    that −t is the radius of a ball inside.
    """
    polytope, equal = run.polytope, run.equalities
    if np.isinf(start.violations).any() or polytope.dimension > MOST_DENSE:
        return start
    model, count = _Residuals(run, start), polytope.dimension
    weights = model.unit_weights()
    # A thin band would pin t near 0 for every other constraint as well.
    lift = np.where(run.widths * weights > 1e-2, -1.0, 0.0)
    normals = np.vstack([polytope.normals, np.eye(count), -np.eye(count)])
    limits = np.concatenate([polytope.limits, polytope.upper, -polytope.lower])
    linear_lift = -np.linalg.norm(normals * polytope.span, axis=1)
    lifted = Polytope(
        np.append(polytope.lower, -1.0),
        np.append(polytope.upper, 2.0),
        np.column_stack([normals, linear_lift]),
        limits,
        np.append(polytope.centre, 0.0),
    )

    def values(point: FloatArray) -> FloatArray:
        residuals = np.clip(model.at(point[:-1]).residuals[0], -1e3 / weights, 1e3 / weights)
        return np.append(point[-1], weights * residuals + lift * point[-1])

    def slopes(point: FloatArray) -> FloatArray:
        return np.vstack(
            [
                np.eye(1, count + 1, count),
                np.column_stack([weights[:, None] * model.slopes(point[:-1]), lift]),
            ]
        )

    origin = np.append(start.points[0], 0.0)
    scale = np.append(polytope.span, 1.0)
    slsqp(values, slopes, lifted, origin, scale, equal, 30, 1e-7)
    return model.latest
