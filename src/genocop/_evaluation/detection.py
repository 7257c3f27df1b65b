"""Finding the components of constraint functions that are linear. The objective is never called."""

import copy
import dataclasses

import numpy as np

from .._base.types import EPS, BoolArray, FloatArray, IntArray
from .._input import LinearSystem
from .._input.form import row_name
from .._space.polytope import Polytope
from .._space.projection import nearest_point
from .._space.scales.guess import power_of_two, stated_sizes
from .._space.sliding import slide
from .affine import Affine
from .archive import lie_in
from .evaluator import Evaluator
from .probes import Probes
from .rows import Rows

_BETWEEN = 0.382  # Not a half, so that a function symmetric about the middle does not look straight.
_EXACT = 1e-12
_MODEST = 1e3  # Terms up to this many times a row's constant leave it enough digits.
_BATCH = 256
_CHECKS = 4
_MOST_FITTED = 500  # Variables.
_CURVED = 1e-8  # The relative miss of a fitted plane that rules a component out.
_LEAST_SPREAD = 0.02  # Widths. Points that span less in some direction leave a slope too few digits.


def detect_affine(evaluator: Evaluator, rng: np.random.Generator, batch_size: int = 1) -> Affine | None:
    """Three points on a line rule out most curved components. The others cost n + 4 more."""
    polytope = evaluator.space.polytope
    if polytope.dimension == 0:
        return None
    is_settled, found = _fit_inherited(evaluator)
    probes = Probes(evaluator, batch_size)
    if not is_settled:
        found = _fit_on_lattice(evaluator, rng) if evaluator.lattice else _fit_along_axes(probes, rng)
    if found is None:
        return None
    found = _sharpened(evaluator, found.only(np.count_nonzero(found.matrix, axis=1) > 0))
    system = _with_rows(evaluator.form.linear_system(), found, evaluator, 0.0)
    found = dataclasses.replace(found, units=stated_sizes(system, evaluator.form.x0))
    found = found if is_settled else _confirmed(probes, found, _CHECKS, rng)
    return found if len(found) else None


def recheck(evaluator: Evaluator, affine: Affine, count: int, rng: np.random.Generator) -> Affine:
    """The components that hold at more points."""
    return _confirmed(Probes(evaluator), affine, count, rng)


def _confirmed(probes: Probes, affine: Affine, count: int, rng: np.random.Generator) -> Affine:
    if not len(affine):
        return affine
    points = _check_points(probes.polytope, count, rng)
    return affine.only(affine.fits(*probes.values(points, affine.components), 100 * _EXACT))


def _check_points(polytope: Polytope, count: int, rng: np.random.Generator) -> FloatArray:
    """Half are in corners, where a `max` or `abs` shows itself."""
    points = polytope.sample(count, rng)
    corners = np.where(rng.random((count // 4, polytope.dimension)) < 0.5, 0.02, 0.98)
    far = polytope.lower + np.vstack([corners, 1 - corners]) * polytope.width
    points[: len(far)] = slide(polytope, far, points[: len(far)])
    return points


def with_affine_rows(system: LinearSystem, affine: Affine, evaluator: Evaluator) -> LinearSystem:
    """The system with a row for each component, under the name of the user's constraint."""
    return _with_rows(system, affine, evaluator, _margin(evaluator.all_rows, affine))


def _with_rows(
    system: LinearSystem, affine: Affine, evaluator: Evaluator, margin: FloatArray | float
) -> LinearSystem:
    rows = evaluator.all_rows
    names = [
        row_name(block.name, row, part.stop - part.start)
        for block, part in zip(evaluator.form.nonlinear, rows.slices, strict=True)
        for row in range(part.stop - part.start)
    ]
    lower, upper = rows.lower[affine.components], rows.upper[affine.components]
    return dataclasses.replace(
        system,
        matrix=np.vstack([system.matrix, affine.matrix]),
        row_lower=np.concatenate([system.row_lower, lower - affine.constants + margin]),
        row_upper=np.concatenate([system.row_upper, upper - affine.constants - margin]),
        row_names=(*system.row_names, *(names[component] for component in affine.components)),
    )


def _margin(rows: Rows, affine: Affine) -> FloatArray:
    """A row with measured rather than round coefficients gives up their error, so that it is met exactly."""
    numbers = np.column_stack([affine.matrix, affine.constants])
    is_measured = (_rounded(numbers, np.zeros_like(numbers), np.nan) != numbers).any(axis=1)
    sizes = affine.sizes(affine.units)
    widths = (rows.upper - rows.lower)[affine.components]
    return np.asarray(np.minimum(128 * EPS * sizes, widths / 4) * is_measured)


def _sharpened(evaluator: Evaluator, affine: Affine) -> Affine:
    """Probes between huge bounds lose digits to rounding, so measure again from near the origin."""
    polytope = evaluator.space.polytope
    if not len(affine):
        return affine
    rows, reach = evaluator.all_rows, np.maximum(-polytope.lower, polytope.upper)
    limits = np.nan_to_num(np.abs([rows.lower, rows.upper]), posinf=0.0).max(axis=0)[affine.components]
    spans = np.abs(affine.matrix[:, evaluator.space.elimination.free]) @ reach
    if (spans <= _MODEST * (np.abs(affine.constants) + limits)).all():
        return affine
    point = nearest_point(polytope, polytope.clip(np.zeros(polytope.dimension)), evaluator.space.units)
    xs, values = evaluator.constraint_values(point[None], affine.components)
    again = (
        None
        if evaluator.lattice
        else _fit_from(Probes(evaluator), point, xs[0], values[0], affine.components)
    )
    if again is not None and len(again) == len(affine):
        return again
    # At a vertex, some axes have no room.
    sizes = np.abs(values[0]) + np.abs(affine.matrix) @ np.abs(xs[0])
    constants = _rounded(values[0] - affine.matrix @ xs[0], 16 * EPS * sizes)
    return dataclasses.replace(affine, constants=constants).only(np.isfinite(constants))


def _fit_along_axes(probes: Probes, rng: np.random.Generator) -> Affine | None:
    evaluator, polytope = probes.evaluator, probes.polytope
    # With no x0, the default method starts here too.
    base = polytope.centre + 0.2 * (polytope.sample(1, rng)[0] - polytope.centre)
    away = polytope.sample(1, rng)[0] - base
    away *= 0.9 * polytope.reach(base[None], away[None])[0]
    line = base + np.array([[1.0], [_BETWEEN], [0.0]]) * away
    if (x0 := evaluator.form.x0) is not None:
        # The search starts here, which saves a point.
        line[0] = nearest_point(polytope, evaluator.space.elimination.reduce(x0))
        line[1] = base + _BETWEEN * (line[0] - base)
    if probes.batch_size > 1 and polytope.dimension <= _BATCH:
        ends = _along_axes(polytope, base, np.arange(polytope.dimension))
        probes.foresee(np.vstack([ends, _check_points(polytope, _CHECKS, copy.deepcopy(rng))]))
    xs, values = (array[::-1] for array in probes.values(line))
    rise = values[2] - values[0]
    sag = np.abs(values[1] - values[0] - _BETWEEN * rise)
    components = np.flatnonzero((sag <= _EXACT * np.abs(values).max(axis=0)) & (sag < 1e-6 * np.abs(rise)))
    return _fit_from(probes, base, xs[0], values[0, components], components) if len(components) else None


def _fit_from(
    probes: Probes, base: FloatArray, x: FloatArray, at_base: FloatArray, components: IntArray
) -> Affine:
    """By a long step along each axis from `base`, which is `x` in the user's variables."""
    free = probes.evaluator.space.elimination.free
    slopes, steps = np.empty((len(free), len(components))), np.empty(len(free))
    for start in range(0, len(free), _BATCH):
        variables = np.arange(start, min(start + _BATCH, len(free)))
        moved, at_moved = probes.values(_along_axes(probes.polytope, base, variables), components)
        own = np.arange(len(variables))
        steps[variables] = moved[own, free[variables]] - x[free[variables]]
        slopes[variables] = (at_moved - at_base) / steps[variables, None]
    sizes = np.abs(at_base) + np.abs(x[free]) @ np.abs(slopes)
    errors = 8 * EPS * (sizes[:, None] / np.abs(steps) + np.abs(slopes.T))
    return _affine(components, free, slopes.T, errors, x, at_base, sizes)


def _along_axes(polytope: Polytope, base: FloatArray, variables: IntArray) -> FloatArray:
    points = np.tile(base, (len(variables), 1))
    low, high = polytope.ranges(points, variables)
    end = np.where(high - base[variables] > base[variables] - low, high, low)
    points[np.arange(len(variables)), variables] += 0.7 * (end - base[variables])
    return points


def _fit_on_lattice(evaluator: Evaluator, rng: np.random.Generator) -> Affine | None:
    """Integers leave no room for lines and steps along axes, so fit a plane to scattered points."""
    polytope = evaluator.space.polytope
    if polytope.dimension > _MOST_FITTED:
        return None
    return _fit_plane(
        evaluator, *evaluator.constraint_values(polytope.sample(2 * polytope.dimension + 8, rng))
    )


def _fit_inherited(evaluator: Evaluator) -> tuple[bool, Affine | None]:
    """Whether an earlier run's points settle the matter, as its own probes do, and what they show."""
    store, space = evaluator.store, evaluator.space
    count, end = space.polytope.dimension, store.first_row_from(store.inherited)
    if not end or count > _MOST_FITTED:
        return False, None
    rows = np.union1d(np.arange(min(end, 2 * count + 16)), np.linspace(0, end - 1, 2 * count + 16, dtype=int))
    rows = rows[lie_in(space, store.x[rows])]
    xs, values = store.x[rows], store.values[rows]
    parts, is_finite = [], np.isfinite(values)
    # A constraint that was not in question has NaN at the probes for another.
    for pattern in np.unique(is_finite, axis=1).T:
        own = np.where((pattern == is_finite.T).all(axis=1), values[pattern], np.nan)
        terms = np.column_stack(
            [np.ones(pattern.sum()), space.elimination.reduce(xs[pattern] - xs[:1]) / space.polytope.width]
        )
        if len(terms) < 3:
            return False, None
        columns = own[:, np.isfinite(own[0])]
        misses = np.abs(terms @ np.linalg.lstsq(terms, columns, rcond=1e-12)[0] - columns).max(axis=0)
        if (misses > _CURVED * np.abs(columns).max(axis=0)).all():
            continue
        is_wide = np.linalg.matrix_rank(terms, tol=_LEAST_SPREAD) > count and len(terms) > count + 4
        if not is_wide or (part := _fit_plane(evaluator, xs[pattern], own)) is None:
            return False, None
        parts.append(part)
    return (len(parts) < 2, parts[0] if len(parts) == 1 else None)


def _fit_plane(evaluator: Evaluator, xs: FloatArray, values: FloatArray) -> Affine | None:
    polytope, free = evaluator.space.polytope, evaluator.space.elimination.free
    components = np.flatnonzero(np.isfinite(values - values[0]).all(axis=0))
    offsets, rises = (xs - xs[0])[:, free] / polytope.width, (values - values[0])[:, components]
    slopes, _, rank, _ = np.linalg.lstsq(offsets, rises, rcond=1e-9)
    if rank < polytope.dimension or not len(components):
        return None
    slopes = slopes.T / polytope.width
    sizes = np.abs(values[:, components]).max(axis=0) + np.abs(slopes) @ np.abs(xs[:, free]).max(axis=0)
    errors = 256 * EPS * sizes[:, None] / polytope.width
    affine = _affine(components, free, slopes, errors, xs[0], values[0, components], sizes)
    affine = dataclasses.replace(affine, units=power_of_two(np.abs(xs).max(axis=0)))
    return affine.only(affine.fits(xs, values[:, affine.components], 100 * _EXACT))


def _affine(
    components: IntArray,
    free: IntArray,
    slopes: FloatArray,
    errors: FloatArray,
    x: FloatArray,
    at_x: FloatArray,
    sizes: FloatArray,
) -> Affine:
    """Users write round numbers, and with them restored, rows that repeat or cancel do so exactly."""
    matrix = np.zeros((len(components), len(x)))
    matrix[:, free] = _rounded(slopes, errors)
    constants = _rounded(at_x - matrix @ x, 16 * EPS * sizes)
    finite: BoolArray = np.isfinite(matrix.sum(axis=1) + constants)
    return Affine(components, matrix, constants, np.where(x != 0, np.abs(x), 1.0)).only(finite)


def _rounded(numbers: FloatArray, errors: FloatArray, otherwise: float | None = None) -> FloatArray:
    """Each number with the fewest digits that its error allows, up to ten."""
    result = numbers.copy() if otherwise is None else np.full_like(numbers, otherwise)
    exponents = np.floor(np.log10(np.where(numbers != 0, np.abs(numbers), 1.0)))
    for digits in range(9, -1, -1):
        # Powers of ten are exact only as whole numbers.
        up, down = 10.0 ** np.maximum(digits - exponents, 0), 10.0 ** np.maximum(exponents - digits, 0)
        candidate = np.rint(numbers * up / down) * down / up
        result = np.where(np.abs(candidate - numbers) <= errors, candidate, result)
    return np.where(np.abs(numbers) <= errors, 0.0, result)
