"""Dense convex quadratic programs, by scipy's non-negative least squares. Rows must be scaled to length 1."""

import threading
from dataclasses import dataclass

import numpy as np
import scipy.linalg
from scipy.optimize import nnls

from .._base.types import BoolArray, FloatArray
from .solvers import check_time

MOST_DENSE = 500
"""The variables up to which one solve is too short to keep `maxtime` or Ctrl-C waiting."""
_DEPENDENT = 1e-7  # Differences are no more exact, so rows that are closer to dependent are taken to be so.
_ONE_NNLS = threading.Lock()
"""Before SciPy 1.15, `nnls` swaps the warning filters, and calls that overlap leave them changed."""


@dataclass(frozen=True, eq=False)
class Region:
    """The steps with rows @ step <= room, or = room where `equal`, and lower <= step <= upper."""

    rows: FloatArray
    room: FloatArray
    equal: BoolArray
    lower: FloatArray
    upper: FloatArray


Solution = tuple[FloatArray, FloatArray]
"""A step, and the multiplier of each row."""


def solve_qp(hessian: FloatArray, gradient: FloatArray, region: Region) -> Solution | None:
    """Minimize gradient @ d + d @ hessian @ d / 2 over the region. None if no step is found."""
    rows, room, equal, count = region.rows, region.room, region.equal, len(gradient)
    particular, basis, inverse = np.zeros(count), np.eye(count), np.empty((count, 0))
    reduced, slope = hessian, gradient
    if not all(np.isfinite(part).all() for part in (hessian, rows[equal])):
        return None
    if equal.any():
        left, values, right = scipy.linalg.svd(rows[equal], check_finite=False, lapack_driver="gesvd")
        rank = _rank(values, room[equal] @ left)
        inverse, basis = (right[:rank].T / values[:rank]) @ left[:, :rank].T, right[rank:].T
        particular = inverse @ room[equal]
        if np.linalg.norm(left[:, rank:].T @ room[equal]) > 0.1 * np.linalg.norm(room[equal]) + 1e-12:
            return None
        reduced, slope = basis.T @ hessian @ basis, (gradient + hessian @ particular) @ basis
    try:
        # In the coordinates w of step = free + whitened @ w, the objective is |w|² / 2.
        root = np.linalg.inv(np.linalg.cholesky(reduced)).T
    except np.linalg.LinAlgError:
        return None
    whitened = basis @ root
    free = particular - whitened @ (slope @ root)
    facets = np.vstack([rows[~equal], -np.eye(count), np.eye(count)])
    limits = np.concatenate([room[~equal], -region.lower, region.upper])
    # The step cannot change an inequality that the equalities fix, so only rounding can seem to violate it.
    is_fixed = (
        np.abs(facets @ basis).max(axis=1, initial=0.0) < _DEPENDENT if equal.any() else limits == np.inf
    )
    if (facets @ particular - limits > 1e-6 * np.abs(particular).max() + 1e-12)[is_fixed].any():
        return None
    facets, limits = facets[~is_fixed], limits[~is_fixed]
    solved = least_distance(facets @ whitened, limits - facets @ free, limits <= 1e-9)
    if solved is None:
        return None
    step, weights = free + whitened @ solved[0], solved[1]
    if (tight := weights > 0).any():
        # Where the free minimum is far off, its digits are lost, so land on the active rows once more.
        miss = limits[tight] - facets[tight] @ step
        if np.abs(miss).max() > 1e-13 * np.abs(step).max():
            step += basis @ np.linalg.lstsq(facets[tight] @ basis, miss, rcond=1e-10)[0]
    multipliers, every = np.zeros(len(room)), np.zeros(len(is_fixed))
    every[~is_fixed] = weights
    multipliers[~equal] = every[: np.count_nonzero(~equal)]
    multipliers[equal] = -(gradient + hessian @ step + weights @ facets) @ inverse
    return np.clip(step, region.lower, region.upper), multipliers


def _rank(values: FloatArray, residuals: FloatArray) -> int:
    """The singular values that count. `residuals` are those of the equalities, in the singular vectors.

    Redundant equalities have dependent gradients only where they hold. Nearby, their singular values are
    about as small as the distance from there, lie far below the others, and carry little of the residual.
    """
    rank, distance = int(np.count_nonzero(values > _DEPENDENT * values[0])), np.linalg.norm(residuals)
    is_apart = values[1:rank] < np.minimum(max(30 * distance, 1e-5), 1e-2 * values[: max(rank - 1, 0)])
    gap = int(is_apart.argmax()) + 1 if is_apart.any() else rank
    return gap if np.linalg.norm(residuals[gap:]) <= 0.1 * distance else rank


def least_distance(rows: FloatArray, room: FloatArray, likely: BoolArray) -> Solution | None:
    """Minimize |d| with rows @ d <= room. Most rows play no part, so all but the `likely` ones join only once
    the step crosses them.
    """
    norms = np.linalg.norm(rows, axis=1)
    if (room[norms == 0] < 0).any():
        return None
    norms[norms == 0] = 1.0
    rows, room = rows / norms[:, None], room / norms
    step, weights, working = np.zeros(rows.shape[1]), np.zeros(len(room)), np.zeros(len(room), dtype=bool)
    while (crossed := (rows @ step - room > 1e-14 * np.abs(step).max(initial=0.0)) & ~working).any():
        check_time()
        working |= crossed | likely
        if (solved := _by_least_squares(rows[working], room[working])) is None:
            return None
        step, weights[working] = solved
    return step, weights / norms


def _by_least_squares(rows: FloatArray, room: FloatArray) -> Solution | None:
    """Lawson and Hanson's reduction of the least distance to non-negative least squares."""
    size = -room.min()
    system = -np.vstack([rows.T, room / size])
    target = np.zeros(len(system))
    target[-1] = 1.0
    if not np.isfinite(system).all():
        return None
    if (weights := nonnegative_least_squares(system, target, 10 * len(room) + 30)) is None:
        return None
    residual = system @ weights - target
    if residual[-1] > -1e-12:
        return None
    return np.asarray(-size * residual[:-1] / residual[-1]), -size * weights / residual[-1]


def nonnegative_least_squares(matrix: FloatArray, target: FloatArray, iterations: int) -> FloatArray | None:
    """None if the solver gives up."""
    try:
        with _ONE_NNLS:
            return np.asarray(nnls(matrix, target, maxiter=iterations)[0])
    except (RuntimeError, np.linalg.LinAlgError):
        return None
