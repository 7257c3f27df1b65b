"""Which quantities are modelled around a point, and from which evaluations."""

from collections.abc import Sequence

import numpy as np

from .._base.types import BoolArray, FloatArray, IntArray
from .._models.regression import Memory
from .._models.surrogates import DECISIVE
from .evidence import Evidence
from .models import MOST_COORDINATES, Models, Surface, chosen_rows, fitted_count

_MOST_CONSTRAINTS = 40  # More than twice the variables.
_OWN_FITS = 12
_NEAR, _AT_HAND = 0.3, 0.05  # A limit's distance from the point, in ranges.
_REPEATS = 30


def can_model(evidence: Evidence) -> bool:
    return 0 < len(evidence.chart.owners) <= MOST_COORDINATES


def rows_around(
    evidence: Evidence, x: FloatArray, columns: Sequence[int], among: BoolArray | bool = True
) -> IntArray:
    """The rows to fit, nearest first. There are none if they are too few for a model."""
    table, chart = evidence.table[:, columns], evidence.chart
    rows = np.flatnonzero(np.isfinite(table).all(axis=1) & among)
    if len(rows) < 3:
        return rows[:0]
    is_noisy = evidence.statement.is_noisy
    offsets, count = evidence.places[rows] - chart.of(x[None]), fitted_count(len(chart.owners), is_noisy)
    rows = rows[chosen_rows(offsets, table[rows], count, _REPEATS * is_noisy)]
    return rows if len(np.unique(evidence.x[rows], axis=0)) > max(len(chart.moving) + 1, 2) else rows[:0]


def choose_scales(evidence: Evidence, columns: Sequence[int]) -> None:
    """Put the positive variables on a log scale, if the points near the design are likelier so."""
    if ((other := evidence.logarithmic_chart).logs == evidence.chart.logs).all():
        return
    rows, columns = rows_around(evidence, evidence.design, columns), columns[:_OWN_FITS]
    rows = rows[np.isfinite(other.of(evidence.x[rows])).all(axis=1)]
    if len(rows) > 2:
        table = evidence.table[rows][:, columns]
        plain, logs = (Surface(own.of(evidence.x[rows]), table, Memory()) for own in (evidence.chart, other))
        if logs.likelihood > plain.likelihood + DECISIVE:
            evidence.use(other)


def limited(evidence: Evidence) -> IntArray:
    """The measured quantities that have a limit and a slope."""
    own = slice(evidence.measured)
    has_limit = np.isfinite(evidence.lower[own]) | np.isfinite(evidence.upper[own])
    return np.flatnonzero(has_limit & ~evidence.is_test & np.isfinite(evidence.table).any(axis=0))


def fit(evidence: Evidence, rows: IntArray, aims: Sequence[int], own_fits: int = _OWN_FITS) -> Models:
    """Models of the `aims`, and of the constraints that may bind near the first row."""
    others = np.setdiff1d(limited(evidence), aims)
    places, table = evidence.places[rows], evidence.table[rows]
    distances = np.maximum(np.linalg.norm(places - places[0], axis=1), _AT_HAND)
    slopes = (np.abs(table - table[0])[:, others] / distances[:, None]).max(axis=0)
    rooms = np.minimum(evidence.upper[others] - table[0, others], table[0, others] - evidence.lower[others])
    nearness = np.where(slopes > 0, rooms / slopes, np.inf)
    order = np.argsort(np.round(nearness, 4), kind="stable")[
        : 2 * len(evidence.chart.moving) + _MOST_CONSTRAINTS
    ]
    order = order[nearness[order] < _NEAR]
    own_fits = min(own_fits, len(aims) + int(np.count_nonzero(nearness < _AT_HAND)))
    return Models(evidence, rows, evidence.table, [*aims, *others[order].tolist()], own_fits)


def same_choices(evidence: Evidence, x: FloatArray) -> BoolArray:
    """The points whose discrete variables are those of `x`."""
    chart = evidence.chart
    held = np.setdiff1d(chart.owners, chart.owners[chart.moving])
    return np.asarray((evidence.x[:, held] == x[held]).all(axis=1))
