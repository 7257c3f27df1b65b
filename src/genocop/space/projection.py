"""The shortest step that meets linear conditions and stays in a polytope."""

import dataclasses

import numpy as np
from scipy.optimize import nnls

from .._types import FloatArray
from .polytope import Polytope


def shortest_step(
    polytope: Polytope, point: FloatArray, rows: FloatArray, room: FloatArray, scale: FloatArray
) -> FloatArray | None:
    """Minimize |step / scale| with rows @ step <= room and point + step inside. None if nothing does."""
    if polytope.integers is not None:
        moving, step = polytope.continuous, np.zeros(len(point))
        if not moving.any():
            return None
        part = shortest_step(
            continuous_slice(polytope, point), point[moving], rows[:, moving], room, scale[moving]
        )
        step[moving] = 0.0 if part is None else part
        return None if part is None else step
    rows = np.vstack([rows, polytope.normals]) * scale
    room = np.concatenate([room, polytope.slack(point)])
    norms = np.linalg.norm(rows, axis=1)
    if (room[norms == 0] < 0).any():
        return None
    norms[norms == 0] = 1.0
    rows, count = rows / norms[:, None], len(point)
    room = np.concatenate([room / norms, (point - polytope.lower) / scale, (polytope.upper - point) / scale])
    step, working = np.zeros(count), np.zeros(len(room), dtype=bool)
    # Most walls play no part, so each joins only once the step crosses it.
    for _ in range(20):
        excess = np.concatenate([rows @ step, -step, step]) - room
        crossed = (excess > 1e-13 * np.abs(step).max(initial=0.0)) & ~working
        if not crossed.any():
            break
        working |= crossed
        chosen = np.flatnonzero(working)
        sides = chosen[chosen >= len(rows)] - len(rows)
        faces = np.zeros((len(sides), count))
        faces[np.arange(len(sides)), sides % count] = np.where(sides < count, -1.0, 1.0)
        solved = _least_distance(np.vstack([rows[chosen[chosen < len(rows)]], faces]), room[chosen])
        if solved is None:
            return None
        step = solved
    return step * scale


def continuous_slice(polytope: Polytope, point: FloatArray) -> Polytope:
    """The polytope of the continuous variables, with the integers held as in `point`. It may be flat."""
    moving = polytope.continuous
    normals = polytope.normals[:, moving]
    limits = polytope.limits - polytope.normals[:, ~moving] @ point[~moving]
    kept = normals.any(axis=1)
    # Integers can force a point just past a wall that has given up a rounding error, but no further.
    limits = np.clip(normals @ point[moving], limits, limits + polytope.tolerance)
    return Polytope(
        polytope.lower[moving], polytope.upper[moving], normals[kept], limits[kept], point[moving]
    )


def nearest_point(polytope: Polytope, point: FloatArray) -> FloatArray:
    """The point of the polytope nearest to `point`, measured in widths."""
    if not polytope.contains(point):
        relaxed = dataclasses.replace(polytope, integers=None)
        step = shortest_step(relaxed, point, polytope.normals[:0], np.empty(0), polytope.width)
        point = polytope.pull_inside((point if step is None else point + step)[None])[0]
    return point


def _least_distance(rows: FloatArray, room: FloatArray) -> FloatArray | None:
    """Lawson and Hanson's reduction of min |d|, rows @ d <= room, to non-negative least squares."""
    size = -room.min()
    system = -np.vstack([rows.T, room / size])
    target = np.zeros(len(system))
    target[-1] = 1.0
    if not np.isfinite(system).all():
        return None
    try:
        weights = nnls(system, target, maxiter=10 * len(room) + 30)[0]
    except (RuntimeError, np.linalg.LinAlgError):
        return None
    residual = system @ weights - target
    if residual[-1] > -1e-12:
        return None
    return np.asarray(-size * residual[:-1] / residual[-1])
