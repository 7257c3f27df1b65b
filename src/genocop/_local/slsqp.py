"""scipy's SLSQP on a polytope, in scaled coordinates."""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy
from scipy.optimize import Bounds, minimize

from .._base.types import BoolArray, FloatArray
from .._space.elimination import independent_columns
from .._space.polytope import Polytope
from .._space.projection import continuous_slice

# An older SLSQP warns when it oversteps a bound by rounding, and a filter for that would reach every thread.
_KEEPS_TO_BOUNDS = np.lib.NumpyVersion(scipy.__version__) >= "1.16.0"


class Abandon(Exception):
    """Ends a solve early, from inside a function that it calls."""


def slsqp(
    values: Callable[[FloatArray], FloatArray],
    slopes: Callable[[FloatArray], FloatArray],
    polytope: Polytope,
    start: FloatArray,
    scale: FloatArray,
    equalities: BoolArray,
    iterations: int,
    tolerance: float,
) -> FloatArray:
    """Minimize values(z)[0] with the other values <= 0, or = 0 where `equalities` says so.

    `slopes` is their Jacobian. Each function is called once for each point. Returns the last point asked for.
    """
    if polytope.integers is not None:
        moving = polytope.continuous

        def whole(part: FloatArray) -> FloatArray:
            point = start.copy()
            point[moving] = part
            return point

        if not moving.any():
            return start
        functions = (lambda part: values(whole(part))), (lambda part: slopes(whole(part))[:, moving])
        inner = continuous_slice(polytope, start)
        return whole(
            slsqp(*functions, inner, start[moving], scale[moving], equalities, iterations, tolerance)
        )
    facets = polytope.normals * scale
    norms = np.linalg.norm(facets, axis=1)
    facets, room = facets / norms[:, None], np.maximum(polytope.slack(start), 0.0) / norms
    low, high = (polytope.lower - start) / scale, (polytope.upper - start) / scale
    if not _KEEPS_TO_BOUNDS:
        axes, limits = np.eye(len(start)), np.concatenate([high, -low])
        facets = np.vstack([facets, np.vstack([axes, -axes])[limits < np.inf]])
        room = np.append(room, limits[limits < np.inf])
    last_values, last_slopes = _Last(values, start, scale), _Last(lambda z: slopes(z) * scale, start, scale)
    equal, unequal = 1 + np.flatnonzero(equalities), 1 + np.flatnonzero(~equalities)
    if len(equal) > 1:
        # SLSQP stops at once if the equalities' gradients are dependent.
        with contextlib.suppress(Abandon):
            equal = equal[independent_columns(np.nan_to_num(last_slopes(np.zeros(len(start)))[equal].T))]
    constraints: list[Any] = []
    if len(equal):
        constraints.append(
            {"type": "eq", "fun": lambda u: last_values(u)[equal], "jac": lambda u: last_slopes(u)[equal]}
        )
    if len(unequal) + len(facets):
        constraints.append(
            {
                "type": "ineq",
                "fun": lambda u: np.concatenate([-last_values(u)[unequal], room - facets @ u]),
                "jac": lambda u: -np.concatenate([last_slopes(u)[unequal], facets]),
            }
        )

    def objective(scaled: FloatArray) -> float:
        return float(last_values(scaled)[0])

    def gradient(scaled: FloatArray) -> FloatArray:
        return np.array(last_slopes(scaled)[0])

    with contextlib.suppress(Abandon):
        minimize(
            objective,
            np.zeros(len(start)),
            jac=gradient,
            method="SLSQP",
            bounds=Bounds(low, high) if _KEEPS_TO_BOUNDS else None,
            constraints=constraints,
            options={"maxiter": iterations, "ftol": tolerance},
        )
    return last_values.point


class _Last:
    """A function of the scaled coordinates that remembers its last answer."""

    def __init__(
        self, function: Callable[[FloatArray], FloatArray], start: FloatArray, scale: FloatArray
    ) -> None:
        self._function = function
        self._start = start
        self._scale = scale
        self._key = b""
        self.point = start

    def __call__(self, scaled: FloatArray) -> FloatArray:
        if (key := scaled.tobytes()) != self._key:
            if not np.isfinite(scaled).all():
                raise Abandon
            self.point = self._start + self._scale * scaled
            self._answer = self._function(self.point)
            self._key = key
        return self._answer
