"""The least cost of linearized terms, `terms + slopes @ step`, among the steps that a region allows."""

from collections.abc import Callable

import numpy as np
import scipy.sparse
from scipy.optimize import LinearConstraint, approx_fprime, minimize

from .._base.types import FloatArray
from .._evaluation.terms import Terms
from .._input.losses import Loss
from .._space.lp import solve_lp
from .._space.qp import Region, solve_qp

_REWEIGHTINGS = 8
_CUTS = 10  # For each variable.
_FLAT = 1e-13  # A second difference that is only rounding.
_SECULAR_STEPS, _DAMPINGS = 30, 5
_LEAST_DAMPING = 1e-28, 1e-13  # Of the largest squared singular value: with no row in the way, and with one.


def lowest_step(goal: Terms, terms: FloatArray, slopes: FloatArray, region: Region) -> FloatArray | None:
    """The unit of a step is the trust region's radius. None if the solver fails."""
    if goal.loss is None:
        return _by_chain_rule(goal, terms, slopes, region)
    if not goal.loss.is_smooth:
        return _by_linear_program(terms, slopes, region, is_sum=goal.loss.kind == "l1")
    return _by_reweighting(goal.loss, terms, slopes, region)


def _by_reweighting(loss: Loss, terms: FloatArray, slopes: FloatArray, region: Region) -> FloatArray | None:
    """A robust loss is a sum of squares whose weights follow the residuals."""
    step: FloatArray | None = np.zeros(slopes.shape[1])
    for _ in range(1 if loss.kind == "linear" else _REWEIGHTINGS):
        if step is not None:
            roots = np.sqrt(np.maximum(loss.rho(terms + slopes @ step)[1], 0.0))
            step = _levenberg_marquardt(roots * terms, roots[:, None] * slopes, region)
    return step


def _levenberg_marquardt(terms: FloatArray, slopes: FloatArray, region: Region) -> FloatArray | None:
    """Damped so that the step without the region has a length of at most 1."""
    # After this reduction, nothing depends on the number of terms.
    reduced = np.asarray(np.linalg.qr(np.column_stack([slopes, terms]), mode="r"))
    if not np.isfinite(reduced).all() or not (size := np.abs(reduced[:, :-1]).max(initial=0.0)) > 0:
        return None
    matrix, terms = reduced[:, :-1] / size, reduced[:, -1] / size
    # A variable that its bound holds back takes no part of the length.
    gradient = terms @ matrix
    is_held = ((region.lower >= 0) & (gradient > 0)) | ((region.upper <= 0) & (gradient < 0))
    left, values, right = np.linalg.svd(matrix * ~is_held, full_matrices=False)
    pulls, damping = values * (terms @ left), _LEAST_DAMPING[0]
    for _ in range(_SECULAR_STEPS):
        parts = pulls / (values**2 + damping)
        if (length := float(np.linalg.norm(parts))) < 1.05:
            break
        # Newton's method on 1 / length, as Moré and Sorensen have it.
        damping += (length - 1) * length**2 / float(parts**2 @ (1 / (values**2 + damping)))
    step = np.where(is_held, 0.0, -parts @ right)
    is_inside = (step >= region.lower).all() and (step <= region.upper).all()
    if is_inside and not region.equal.any() and (region.rows @ step <= region.room).all():
        return np.asarray(step)
    best = None
    for _ in range(_DAMPINGS):
        damping = max(damping, _LEAST_DAMPING[1])
        if (solved := solve_qp(matrix.T @ matrix + damping * np.eye(len(step)), gradient, region)) is None:
            break
        best, length = solved[0], float(np.linalg.norm(solved[0]))
        if not 0 < length < 0.6 or damping == _LEAST_DAMPING[1]:
            break
        # The region has taken away a pull that the damping was meant for.
        damping *= length
    return best


def _by_linear_program(
    terms: FloatArray, slopes: FloatArray, region: Region, is_sum: bool
) -> FloatArray | None:
    """A bound on the absolute value of each term, or one bound on them all, is the cost."""
    reaches, count = np.abs(slopes).sum(axis=1), slopes.shape[1]
    if not 0 < (size := float(reaches.max())) < np.inf:
        return None
    # A term that cannot change its sign, or cannot be the largest, needs no rows.
    level = 0.0 if is_sum else float(np.abs(terms).max())
    is_kept = (
        np.abs(terms) < reaches if is_sum else np.abs(terms) + reaches >= (np.abs(terms) - reaches).max()
    )
    cost = np.sign(terms[~is_kept]) @ slopes[~is_kept] / size if is_sum else np.zeros(count)
    terms, slopes = terms[is_kept], slopes[is_kept] / size
    caps = -scipy.sparse.eye(len(terms)) if is_sum else scipy.sparse.coo_matrix(-np.ones((len(terms), 1)))
    rows, room = _one_sided(region)
    left = scipy.sparse.coo_matrix(np.vstack([slopes, -slopes, rows]))
    right = scipy.sparse.vstack([caps, caps, scipy.sparse.coo_matrix((len(rows), caps.shape[1]))])
    limits = (level - terms) / size, (level + terms) / size, room
    endless = np.full(caps.shape[1], np.inf)
    vertex = solve_lp(
        np.append(cost, np.ones(len(endless))),
        scipy.sparse.hstack([left, right]).tocsr(),
        np.concatenate(limits),
        np.append(region.lower, -endless),
        np.append(region.upper, endless),
    )
    return None if vertex is None else vertex.x[:count]


def _by_chain_rule(goal: Terms, terms: FloatArray, slopes: FloatArray, region: Region) -> FloatArray | None:
    """The user's own function is cheap, so a general solver can minimize it."""
    count, base = slopes.shape[1], goal.cost(terms)
    size = max(abs(goal.cost(terms + 1e-3 * column) - base) for column in slopes.T) * 1e3
    if not 0 < size < np.inf:
        return None

    def rise(step: FloatArray) -> float:
        return float(np.nan_to_num((goal.cost(terms + slopes @ step) - base) / size, nan=1e6, posinf=1e6))

    aside = np.sin(1.0 + np.arange(count) ** 2)
    bends = [
        abs(rise((at + 1e-3) * aside) - 2 * rise(at * aside) + rise((at - 1e-3) * aside))
        for at in (-0.3, 0.2, 0.4)
    ]
    if min(bends) < _FLAT * (1 + abs(base) / size):
        return _by_cutting_planes(rise, region, 1e-5 * aside)
    lower = np.where(region.equal, region.room, -np.inf)
    kinds = [kind for kind in (region.equal, ~region.equal) if kind.any()]
    rows = [LinearConstraint(region.rows[kind], lower[kind], region.room[kind]) for kind in kinds]
    # The bounds are rows, since an older SLSQP warns when it oversteps a bound by rounding.
    rows.append(LinearConstraint(np.eye(count), region.lower, region.upper))
    step = minimize(rise, np.zeros(count), method="SLSQP", constraints=rows, tol=1e-12).x
    return np.clip(step, region.lower, region.upper) if np.isfinite(step).all() else None


def _by_cutting_planes(
    rise: Callable[[FloatArray], float], region: Region, aside: FloatArray
) -> FloatArray | None:
    """Kelley's method, for a function that is linear in pieces. Slopes are taken `aside` from the kinks."""
    count, best, lowest = len(aside), None, np.inf
    rows, room = _one_sided(region)
    rows, step = np.column_stack([rows, np.zeros(len(rows))]), np.zeros(count)
    ends = np.append(region.lower, -np.inf), np.append(region.upper, np.inf)
    for _ in range(_CUTS * (count + 2)):
        slopes = approx_fprime(step + aside, rise, 1e-8)
        rows = np.vstack([rows, np.append(slopes, -1.0)])
        room = np.append(room, slopes @ (step + aside) - rise(step + aside))
        if (vertex := solve_lp(np.eye(count + 1)[-1], rows, room, *ends)) is None:
            break
        step, bound = vertex.x[:-1], vertex.x[-1]
        if (value := rise(step)) < lowest:
            best, lowest = step, value
        if lowest - bound <= 0.03 * abs(bound) + 1e-7:
            break
    return best


def _one_sided(region: Region) -> tuple[FloatArray, FloatArray]:
    rows, room, equal = region.rows, region.room, region.equal
    return np.vstack([rows, -rows[equal]]), np.append(room, -room[equal])
