"""The shortest step that meets linear conditions and stays in a polytope."""

import dataclasses

import numpy as np

from .._base.types import FloatArray
from .polytope import Polytope
from .qp import MOST_DENSE, Region, least_distance
from .separable import project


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
    room, lower, upper = room / norms, (polytope.lower - point) / scale, (polytope.upper - point) / scale
    if count > MOST_DENSE:
        solved = project(np.zeros(count), Region(rows, room, np.zeros(len(room), dtype=bool), lower, upper))
    else:
        room = np.concatenate([room, -lower, upper])
        solved = least_distance(np.vstack([rows, -np.eye(count), np.eye(count)]), room, room < 0)
    return None if solved is None else solved[0] * scale


def continuous_slice(polytope: Polytope, point: FloatArray) -> Polytope:
    """The polytope of the continuous variables, with the integers held as in `point`. It may be flat."""
    moving = polytope.continuous
    normals = polytope.normals[:, moving]
    limits = polytope.limits - polytope.normals[:, ~moving] @ point[~moving]
    kept = normals.any(axis=1)
    # Integers can force a point just past a facet that was tightened for rounding, but no further.
    limits = np.clip(normals @ point[moving], limits, limits + polytope.tolerance)
    return Polytope(
        polytope.lower[moving], polytope.upper[moving], normals[kept], limits[kept], point[moving]
    )


def nearest_point(polytope: Polytope, point: FloatArray, scale: FloatArray | None = None) -> FloatArray:
    """The point of the polytope nearest to `point`, measured in `scale` or else in spans."""
    if not polytope.contains(point):
        relaxed, scale = (
            dataclasses.replace(polytope, integers=None),
            polytope.span if scale is None else scale,
        )
        step = shortest_step(relaxed, point, polytope.normals[:0], np.empty(0), scale)
        point = polytope.pull_inside((point if step is None else point + step)[None])[0]
    return point
