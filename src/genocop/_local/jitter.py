"""Estimating numerical noise by polynomial fits along a short line (after Moré and Wild)."""

import numpy as np

from .._base.population import Population
from .._base.types import FloatArray
from .._run.findings import Opening
from .._run.run import Run
from .differences import Evaluate, outputs
from .sizes import estimate_sizes, first_point, random_start

# Irregular, to avoid aliasing. The first three suffice to recognize nearly every smooth function.
_PLACES = np.array([1.0, 0.62, 0.27, 0.81, 0.45, 0.13, 0.92, 0.36])
_FIRST = 3
# In sizes. The long line is for outputs so coarsely rounded that the short one shows no change.
_LENGTH, _LONG = 3e-4, 1e-1
_SUSPECT = 1e-5  # A fraction of the change along the line. Less noise would not spoil a finite difference.
# With two more degrees, a smooth function's residual falls by more than this factor. Noise does not.
_STILL_FALLING = 8.0
# On a line this much shorter, a steep rise or a kink keeps less than this fraction of its residual.
_SHORTER, _LASTING = 30.0, 1e-3
_ROUNDING = 30.0  # The rounding error that a smooth function may have, in multiples of its precision.
_LEVELS = 5  # The distinct values along the long line that distinguish rounding from a few wide steps.
_TRIES = 8


def measure_jitter(run: Run, opening: Opening | None = None) -> None:
    """Record each output's jitter near the first point in the scales.

    It takes three calls if there is none.
    """
    estimate_sizes(run, True, opening)
    base = first_point(run, opening)
    for _ in range(_TRIES):
        base = base if np.isfinite(outputs(base)).all() else random_start(run)
    if not (np.isfinite(outputs(base)).all() and run.polytope.continuous.any()):
        return
    length, line = _LENGTH, first_line(run, run.evaluate, base)
    table = np.vstack([outputs(base), line])
    if is_flat := bool((table[:, 0] == table[0, 0]).all()):
        length, line = _LONG, _along(run, base, _LONG, _PLACES[:_FIRST])
        if len(np.unique(line[:, 0])) < _FIRST:
            return
    elif not (_misfit(np.append(0.0, _PLACES[:_FIRST]), table, 2) > _least(run, table)).any():
        return
    # The base is left out, since a start often lies on a kink or a discontinuity.
    table = np.vstack([line, _along(run, base, length, _PLACES[_FIRST:])])
    jitter, finer = _misfit(_PLACES, table, 3), _misfit(_PLACES, table, 5)
    is_rough = (jitter > _least(run, table)) & (jitter < _STILL_FALLING * finer) & (jitter < np.inf)
    if is_flat:
        is_rough[0], is_rough[1:] = len(np.unique(table[:, 0])) >= _LEVELS and jitter[0] < np.inf, False
    elif is_rough.any():
        near = np.vstack([outputs(base), _along(run, base, length / _SHORTER, _PLACES[:_FIRST])])
        is_stepped = (np.diff(np.sort(near, axis=0), axis=0) == 0).any(axis=0)
        is_rough &= is_stepped | (_misfit(np.append(0.0, _PLACES[:_FIRST]), near, 2) > _LASTING * jitter)
    if is_rough.any():
        changes = np.ptp(table[np.isfinite(table).all(axis=1)], axis=0) / length
        run.scales.note_jitter(
            np.where(is_rough, jitter, 0.0), np.maximum(np.abs(outputs(base)[0]), changes * length)
        )
        if not is_flat:
            # A repeat shows whether the outputs are random.
            run.evaluate(base.points)


def first_line(run: Run, evaluate: Evaluate, base: Population) -> FloatArray:
    return outputs(evaluate(_line(run, base, _LENGTH, _PLACES[:_FIRST])))


def _along(run: Run, base: Population, length: float, places: FloatArray) -> FloatArray:
    return outputs(run.evaluate(_line(run, base, length, places)))


def _line(run: Run, base: Population, length: float, places: FloatArray) -> FloatArray:
    """The line depends only on the base, so a resumed run finds its points already evaluated."""
    polytope, point = run.polytope, base.points[0]
    wanted = length * run.scales.variables(point) * (1.5 + np.sin(np.arange(len(point)))) / 2
    inward = (polytope.centre - point) * polytope.continuous
    step = np.where(inward < 0, -wanted, wanted) * polytope.continuous
    if polytope.reach(point[None], step[None])[0] < 1:
        step = inward / max(np.abs(inward / wanted).max(), 1.0)
    return np.asarray(point + places[:, None] * step)


def _misfit(places: FloatArray, table: FloatArray, degree: int) -> FloatArray:
    """For each column, the deviation from the best polynomial; inf if too many calls have failed."""
    is_known = np.isfinite(table).all(axis=1)
    if (freedom := int(is_known.sum()) - degree - 1) < 1:
        return np.full(table.shape[1], np.inf if degree < 5 or is_known.sum() > 4 else 0.0)
    terms, changes = np.vander(2 * places[is_known] - 1, degree + 1), table[is_known] - table[is_known][0]
    return np.asarray(
        np.linalg.norm(changes - terms @ np.linalg.lstsq(terms, changes, None)[0], axis=0) / freedom**0.5
    )


def _least(run: Run, table: FloatArray) -> FloatArray:
    """The least deviation that counts as jitter, for each output."""
    known = table[np.isfinite(table).all(axis=1)]
    if not len(known):
        return np.full(table.shape[1], np.inf)
    limits = np.append(0.0, np.where(np.abs(run.limits) < 1e300, np.abs(run.limits), 0.0))
    rounding = _ROUNDING * run.scales.precision * (np.abs(known).max(axis=0) + limits)
    least = np.maximum(_SUSPECT * np.ptp(known, axis=0), rounding)
    return np.asarray(np.maximum(least, np.append(0.0, run.tolerance)))
