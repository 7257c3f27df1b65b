"""Finding a point that meets the nonlinear constraints, with no call of the objective.

Kato, Sakawa and Katagiri's problem (3) is to minimize the sum of max(0, g)² and h².
"""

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
            inner = restore(run, _minimize_worst(run, end, centre=True)) if enhanced else end
            return inner if (inner.violations <= tolerance).all() else end
        if end.violations.max() < closest.violations.max():
            closest = end
    _minimize_worst(run, closest, centre=False)
    return closest


def _approach(run: Run, start: Population, weighted: bool) -> Population:
    """Solve for the continuous variables, in turn with steps of the integers while those come closer."""
    end = restore(run, _minimize_violation(run, start, weighted))
    for _ in range(_INTEGER_STEPS):
        if (stepped := _step_integers(run, end)) is None:
            break
        end = _least_violating(stepped.join(restore(run, _minimize_violation(run, stepped, weighted))))
    return end


def _step_integers(run: Run, member: Population) -> Population | None:
    """The best short move on the lattice, or a multiple of it. None if no move lowers the violation."""
    choices = run.choices
    if choices is None or (member.violations <= run.tolerance).all():
        return None
    choice = choices.of(member.points)[0]

    def best_after(steps: FloatArray) -> Population:
        moved = (choice + steps)[choices.hold(choice + steps)]
        return _least_violating(member.join(run.probe(choices.points(moved, member.points[0]))))

    best = best_after(choices.steps(choice, run.rng))
    if not best.violations.sum() < member.violations.sum():
        return None
    multiples = 2 ** np.arange(1, np.log2(choices.widths.max()))
    return _least_violating(best.join(best_after(np.outer(multiples, choices.of(best.points)[0] - choice))))


def _least_violating(members: Population) -> Population:
    return members.take(members.violations.sum(axis=1).argmin()[None])


def _least_violating_sample(run: Run, count: int, around: Population | None) -> Population:
    points = run.polytope.sample(min(count, max(32, _LARGEST_BATCH // run.polytope.dimension)), run.rng)
    if around is not None:
        points = around.points + (points - around.points) * run.rng.random((len(points), 1)) ** 3
    probed = run.probe(points)
    sizes = np.median(np.where(np.isfinite(probed.residuals), np.abs(probed.residuals), 0.0), axis=0)
    total = (probed.violations / np.where(sizes > 0, sizes, 1.0)).sum(axis=1)
    return probed.take(np.argsort(total, kind="stable")[:1])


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


def _minimize_violation(run: Run, start: Population, weighted: bool) -> Population:
    if not start.violations.any() or np.isinf(start.violations).any() or run.polytope.dimension > MOST_DENSE:
        return start
    model, polytope = _Residuals(run, start), run.polytope
    weights = model.unit_weights() if weighted else np.ones(len(run.widths))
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


def _minimize_worst(run: Run, start: Population, centre: bool) -> Population:
    """Minimize t with every residual <= t.

    To `centre`, residuals are distances, the bounds and linear constraints count among them and equalities
    stay met, so that −t is the radius of a ball inside. Otherwise t is the largest violation.
    """
    polytope, equal = run.polytope, run.equalities
    if np.isinf(start.violations).any() or polytope.dimension > MOST_DENSE:
        return start
    model, count = _Residuals(run, start), polytope.dimension
    weights = model.unit_weights() if centre else np.full(len(equal), 1 / start.violations.max())
    # A thin band would pin t near 0 for every other constraint as well.
    is_wide = run.widths * weights > 1e-2
    picks = np.diag(weights) if centre else np.vstack([np.diag(weights), -np.diag(weights)[equal]])
    lift = np.where(is_wide, -1.0, 0.0) if centre else np.full(len(picks), -1.0)
    normals, limits = polytope.normals, polytope.limits
    if centre:
        normals = np.vstack([normals, np.eye(count), -np.eye(count)])
        limits = np.concatenate([limits, polytope.upper, -polytope.lower])
    linear_lift = -np.linalg.norm(normals * polytope.span, axis=1) * centre
    lifted = Polytope(
        np.append(polytope.lower, -1.0),
        np.append(polytope.upper, 2.0),
        np.column_stack([normals, linear_lift]),
        limits,
        np.append(polytope.centre, 0.0),
    )

    def values(point: FloatArray) -> FloatArray:
        residuals = np.clip(model.at(point[:-1]).residuals[0], -1e3 / weights, 1e3 / weights)
        return np.append(point[-1], picks @ residuals + lift * point[-1])

    def slopes(point: FloatArray) -> FloatArray:
        return np.vstack(
            [np.eye(1, count + 1, count), np.column_stack([picks @ model.slopes(point[:-1]), lift])]
        )

    origin = np.append(start.points[0], 0.0 if centre else 1.0)
    scale = np.append(polytope.span, 1.0)
    slsqp(values, slopes, lifted, origin, scale, equal if centre else np.zeros(len(picks), bool), 30, 1e-7)
    return model.latest
