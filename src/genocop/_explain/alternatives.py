"""The best designs that really differ: those with other options, and those in other valleys."""

import numpy as np
from scipy.spatial.distance import cdist

from .._base.types import FloatArray, IntArray
from .._base.violations import excess
from .._models.pool import spread_out
from .evidence import Evidence
from .fitting import fit, limited, rows_around, same_choices
from .models import Models
from .optimum import Optimum

_MOST = 5
_SAMPLE, _CANDIDATES, _TRIED = 400, 16, 8
_CROWD = 10
_APART = 0.05  # In ranges.
_NEIGHBOURS = 3  # For each variable, in the fit around a candidate.
_ALONG = np.linspace(0.0, 1.0, 13)[:, None]
_SIGMAS, _SURE = 1.0, 0.8
_GENTLE, _LEVEL = 0.05, 1e-5
_LEAST_RIDGE = 1e-3  # Of the sampled points' typical loss.


def alternatives(evidence: Evidence, models: Models | None) -> list[tuple[int, float]]:
    """The row and the objective of each, the best first."""
    values, is_feasible = evidence.table[:, evidence.aim].copy(), evidence.shortfalls == 0
    rows = np.flatnonzero(is_feasible & np.isfinite(values))
    if evidence.statement.is_noisy:
        if models is None:
            return []
        # A lucky draw must not pass for a good design.
        rows = rows[np.argsort(values[rows], kind="stable")[:_SAMPLE]]
        values[rows] = models.predict(evidence.places[rows])[0][:, 0] if len(rows) else 0.0
    rows = rows[np.argsort(values[rows], kind="stable")]
    found = _other_options(evidence, rows)
    if models is not None and len(rows):
        is_alike = (evidence.x[rows] == evidence.design)[:, optional(evidence)].all(axis=1)
        found += _other_valleys(evidence, models, rows[is_alike])
    return [(row, float(values[row])) for row in sorted(dict.fromkeys(found), key=values.__getitem__)[:_MOST]]


def optional(evidence: Evidence) -> IntArray:
    """The categories, and the variables that are either on or off."""
    chart, bounds = evidence.chart, slice(evidence.first_bound, None)
    counts = np.array([len(code.options) for code in evidence.coding.codes])
    is_switch = np.where(counts, counts == 2, evidence.upper[bounds] - evidence.lower[bounds] == chart.steps)
    return np.union1d(chart.categories, np.flatnonzero(is_switch & (chart.steps > 0)))


def _other_options(evidence: Evidence, rows: IntArray) -> list[int]:
    found = []
    for variable in optional(evidence):
        options, first = np.unique(evidence.x[rows, variable], return_index=True)
        found += rows[first[options != evidence.design[variable]]].tolist()
    return found


def _other_valleys(evidence: Evidence, models: Models, rows: IntArray) -> list[int]:
    """Candidates lie far from any better point, as in Preuss' nearest-better clustering. One counts if the
    points around it show a minimum, and a ridge parts it from each that counts already.
    """
    places = evidence.places[rows]
    # The best point of each cell stands for it.
    cells = np.rint(places / _APART) @ np.random.default_rng(0).random(places.shape[1])
    _, firsts, counts = np.unique(cells, return_index=True, return_counts=True)
    order = np.argsort(firsts)[: 5 * _SAMPLE]
    if len(order) < 2:
        return []
    spread = spread_out(places[firsts[order]], _SAMPLE // 2)
    order = order[np.union1d(np.arange(len(order))[: _SAMPLE // 2], spread)]
    rows, places = rows[firsts[order]], places[firsts[order]]
    gaps = np.where(np.tri(len(rows), k=-1, dtype=bool), cdist(places, places), np.inf).min(axis=1)
    # Where a search has descended, its points crowd.
    promise = np.where((gaps > 2 * _APART) & (gaps < np.inf), gaps * np.minimum(counts[order], _CROWD), 0.0)
    candidates = np.argsort(-promise, kind="stable")[: min(np.count_nonzero(promise), _CANDIDATES)]
    kept, found = [evidence.chart.of(evidence.design[None])[0]], list[int]()
    least = _LEAST_RIDGE * np.median(
        np.abs(evidence.table[rows, evidence.aim] - evidence.values[evidence.aim])
    )
    tries = _TRIED
    for at in np.sort(candidates):
        if tries and all(_has_ridge(evidence, models, places[at], other, float(least)) for other in kept):
            tries -= 1
            if _is_bottom(evidence, int(rows[at]), min(gaps[at] / 2, 2 * _APART)):
                kept.append(places[at])
                found.append(int(rows[at]))
    return found


def _has_ridge(evidence: Evidence, models: Models, one: FloatArray, other: FloatArray, least: float) -> bool:
    """Whether the straight way between them surely rises above both, or leaves the feasible region. On a log
    scale, that must hold for the way that is straight in the values too.
    """
    chart, ways = evidence.chart, [one + _ALONG * (other - one)]
    if chart.logs.any():
        start, end = (chart.numbers(own, evidence.design) for own in (one, other))
        ways.append(chart.of(start + _ALONG * (end - start)))
    return all(_is_blocked(evidence, models, way, least) for way in ways)


def _is_blocked(evidence: Evidence, models: Models, way: FloatArray, least: float) -> bool:
    means, errors = models.predict(way)
    if not evidence.statement.is_noisy:
        errors = np.hypot(errors, models.noise)  # It stands for all that the models cannot follow.
    columns, inner = models.columns[1:], slice(1, -1)
    rise = (means - _SIGMAS * errors)[inner, 0].max() - (means + _SIGMAS * errors)[[0, -1], 0].max()
    missed = excess(means[inner, 1:], evidence.lower[columns], evidence.upper[columns])
    is_barred = (missed > _SIGMAS * errors[inner, 1:] + evidence.tolerances[columns]).any()
    return bool(rise > least or is_barred)


def _is_bottom(evidence: Evidence, row: int, radius: float) -> bool:
    """A curved valley, or a curved edge, would show a ridge between two of its own points."""
    x, chart = evidence.x[row], evidence.chart
    if not len(chart.moving):
        return _has_worse_neighbours(evidence, row)
    near = rows_around(evidence, x, [evidence.aim, *limited(evidence)], same_choices(evidence, x))
    if not len(near):
        return False
    models = fit(
        evidence, near[: _NEIGHBOURS * (len(chart.moving) + 1) * (len(chart.moving) + 2)], [evidence.aim], 1
    )
    optimum = Optimum(evidence, models, x, radius, evidence.aim)
    if not optimum.is_met or (draws := optimum.draws) is None:
        return False
    # What is far too little to lead down to the design comes from a variable with hardly an effect.
    loss = evidence.table[row, evidence.aim] - optimum.gain - evidence.values[evidence.aim]
    left = np.quantile(np.maximum(draws.pulls, draws.gains), _SURE)
    return bool(left <= max(_GENTLE * loss, _LEVEL * optimum.sizes[0]))


def _has_worse_neighbours(evidence: Evidence, row: int) -> bool:
    """On a lattice, a bottom has been compared with about as many of the nearest points as it has sides."""
    distances = np.linalg.norm(evidence.places - evidence.places[row], axis=1)
    nearest = np.argsort(distances, kind="stable")[1 : 2 * len(evidence.chart.ordered) + 1]
    values = evidence.table[:, evidence.aim]
    is_better = (values[nearest] < values[row]) & (evidence.shortfalls[nearest] == 0)
    return bool(distances[nearest].max() <= 4 * _APART and not is_better.any())
