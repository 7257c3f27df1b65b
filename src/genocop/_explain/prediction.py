"""The outputs at points that have not been run."""

import reprlib
from collections.abc import Mapping

import numpy as np
from scipy.spatial.distance import cdist

from .._base.types import BoolArray, FloatArray, IntArray
from .._evaluation.tables import flattened, is_table, rows_of
from .._input.arrays import float_array
from .._models.pool import spread_out
from .evidence import Evidence
from .fitting import can_model, rows_around
from .models import Models

_MOST_FITS, _OWN_FITS = 6, 12
_LOCAL = 0.2  # In ranges. Points that are nearer than this to a fit's origin share that fit.
_MOST_ELEMENTS = 100  # Of an output with no limit.
_CAUTION, _FINEST = 1.5, 1e-3  # The second is a share of the change from the nearest point.


def read_points(evidence: Evidence, points: object) -> tuple[FloatArray, bool]:
    """Them as rows, and whether one was given alone. A variable that is left out keeps the design's value."""
    if isinstance(points, Mapping) or is_table(points):
        rows = [points] if isinstance(points, Mapping) else rows_of("points", points)
        design, coding = evidence.by_name(evidence.design), evidence.coding
        if hasattr(points, "columns") and rows and design.keys() & rows[0].keys():
            rows = [{name: row[name] for name in design if name in row} for row in rows]
        xs = np.reshape([coding.read("points", {**design, **row}) for row in rows], (-1, len(design)))
        is_alone = isinstance(points, Mapping)
    else:
        xs = float_array("points", points)
        if xs.ndim not in (1, 2) or xs.shape[-1] != len(evidence.design):
            raise ValueError(
                f"points must be dicts, or have a number for each of the {len(evidence.design)} variables, "
                f"got {reprlib.repr(points)}"
            )
        xs, is_alone = np.atleast_2d(xs), xs.ndim == 1
    if not np.isfinite(xs).all():
        raise ValueError(f"points must be finite, got {reprlib.repr(points)}")
    for variable in evidence.chart.categories:
        if not np.isin(xs[:, variable], (code := evidence.coding.codes[variable]).levels).all():
            raise ValueError(f"points must have the index of an option of {code.name!r} in column {variable}")
    return xs, is_alone


def predict(evidence: Evidence, xs: FloatArray) -> tuple[dict[str, FloatArray], dict[str, FloatArray]]:
    """The means and the errors by name, with NaN where the points cannot tell."""
    names, table = _outputs(evidence)
    means, errors = np.full((2, len(xs), len(names)), np.nan)
    places = evidence.chart.of(xs) if can_model(evidence) else np.full((len(xs), 1), np.nan)
    valid = np.flatnonzero(np.isfinite(places).all(axis=1))
    if len(valid) and len(evidence.x):
        origins = valid[spread_out(places[valid], _MOST_FITS, _LOCAL)]
        owners = np.linalg.norm(places[valid, None] - places[origins], axis=2).argmin(axis=1)
        for owner, origin in enumerate(origins):
            own = valid[owners == owner]
            means[own], errors[own] = _around(evidence, table, xs[origin], places[own])
    names += evidence.names[evidence.measured : evidence.first_bound]
    means = np.hstack([means, xs @ evidence.matrix.T])
    errors = np.hstack([errors, np.zeros((len(xs), len(evidence.matrix)))])
    chosen = {name: np.full(len(xs), column) for column, name in enumerate(names)}
    for name, own in evidence.limits.items():
        if len(own) > 1 and name in chosen:  # Of several cases, the worst.
            columns = [at for at, other in enumerate(names) if other == name][-len(own) :]
            slacks = np.minimum(
                evidence.upper[own] - means[:, columns], means[:, columns] - evidence.lower[own]
            )
            chosen[name] = np.take(columns, slacks.argmin(axis=1))
    rows = np.arange(len(xs))
    return {k: means[rows, own] for k, own in chosen.items()}, {
        k: errors[rows, own] for k, own in chosen.items()
    }


def _outputs(evidence: Evidence) -> tuple[list[str], FloatArray]:
    """The measured quantities, and then any other named numbers."""
    measured = slice(not evidence.statement.has_objective, evidence.measured)
    names = evidence.names[measured]
    columns = list((evidence.table * evidence.signs[: evidence.measured]).T[measured])
    for name, column in evidence.evaluations.outputs.items():
        if column.dtype != object and column[:1].size <= _MOST_ELEMENTS:
            others = {key: own for key, own in flattened(name, column).items() if key not in names}
            names += others
            columns += others.values()
    return names, np.reshape(columns, (len(names), len(evidence.x))).T


def _around(
    evidence: Evidence, table: FloatArray, x: FloatArray, places: FloatArray
) -> tuple[FloatArray, FloatArray]:
    means, errors = np.full((2, len(places), table.shape[1]), np.nan)
    rows = rows_around(evidence, x, list(range(evidence.measured)))
    columns = np.flatnonzero(np.isfinite(table[rows]).all(axis=0)).tolist()
    if not (len(rows) and columns):
        return means, errors
    models = Models(evidence, rows, table, columns, _OWN_FITS)
    means[:, columns], errors[:, columns] = models.predict(places)
    errors = _CAUTION * errors + _FINEST * np.abs(means - table[rows[0]])
    is_unknown = ~(errors <= np.ptp(table[rows], axis=0) / 2 + 1e-90)
    is_unknown |= _is_nearest_to_failure(evidence, rows, places)[:, None]
    return np.where(is_unknown, np.nan, means), np.where(is_unknown, np.nan, errors)


def _is_nearest_to_failure(evidence: Evidence, rows: IntArray, places: FloatArray) -> BoolArray:
    failed = evidence.places[evidence.has_failed][-1000:]
    return np.asarray(
        cdist(places, failed).min(axis=1, initial=np.inf) < cdist(places, evidence.places[rows]).min(axis=1)
    )
