"""Which limits conflict, and how far each alone would have to be relaxed."""

import numpy as np

from .._base.types import IntArray
from .._base.violations import excess
from .evidence import Evidence
from .fitting import can_model, fit, limited, rows_around, same_choices
from .models import Models
from .optimum import Optimum

_SIGMAS = 3.0
_MOST_SOLVED = 12
_NEIGHBOURS = 3

Relaxation = tuple[float, float]
"""How far a limit has to move, and to what value."""


def conflicts(evidence: Evidence, limits: dict[str, IntArray]) -> dict[str, float]:
    """For each limit at fault, the value at which all can be met; NaN if none is seen to suffice."""
    is_linear = not np.isfinite(evidence.table).any()
    missed = excess(evidence.values, evidence.lower, evidence.upper) > evidence.tolerances
    counts, found = np.count_nonzero(evidence.all_misses, axis=1), dict[str, float]()
    models, solved = _models(evidence, is_linear), 0
    for name, quantities in sorted(limits.items(), key=lambda pair: not missed[pair[1]].any()):
        seen = _by_points(evidence, quantities[quantities < evidence.measured], counts)
        if models is not None and len(quantities) == 1 and (solved := solved + 1) <= _MOST_SOLVED:
            seen += _by_models(evidence, models, int(quantities[0]), seen)
        # If all the others can be met, a limit is at fault even where the compromise meets it.
        if missed[quantities].any() or any(miss > 0 for miss, _ in seen):
            found[name] = min(seen, default=(np.nan, np.nan))[1]
    return {name: found[name] for name in limits if name in found}


def _by_points(evidence: Evidence, quantities: IntArray, counts: IntArray) -> list[Relaxation]:
    """The least among the points that miss only this limit. `counts` are each point's misses."""
    values, misses = evidence.table[:, quantities], evidence.all_misses[:, quantities]
    is_alone = (np.count_nonzero(misses, axis=1) == counts) & (counts > 0) & evidence.is_allowed
    is_alone &= np.isfinite(values).all(axis=1) & ~evidence.has_failed
    # One new limit cannot admit values that miss a band on both sides.
    is_above, is_below = values > evidence.upper[quantities], values < evidence.lower[quantities]
    is_alone &= ~(is_above.any(axis=1) & is_below.any(axis=1))
    if not is_alone.any():
        return []
    row = int(np.where(is_alone, misses.max(axis=1), np.inf).argmin())
    return [(float(misses[row].max()), float(values[row, misses[row].argmax()]))]


def _models(evidence: Evidence, is_linear: bool) -> Models | None:
    if not (can_model(evidence) and len(evidence.chart.moving)):
        return None
    if is_linear:
        return Models(evidence, np.arange(0), evidence.table, [], 0)
    columns = limited(evidence).tolist()
    if not 0 < len(columns) <= 4 * _MOST_SOLVED:
        return None
    rows = rows_around(evidence, evidence.design, columns, same_choices(evidence, evidence.design))
    return fit(evidence, rows, columns) if len(rows) else None


def _is_movable(evidence: Evidence, quantity: int) -> bool:
    row, chart = quantity - evidence.measured, evidence.chart
    return row >= 0 and bool(evidence.matrix[row, chart.owners[chart.moving]].any())


def _may_fail(evidence: Evidence, models: Models, optimum: Optimum) -> bool:
    """The models know nothing of runs and tests that fail, so the nearest points must not."""
    if not (len(models.columns) and evidence.fails.any()):
        return False
    is_called = evidence.evaluations.has_fun
    distances = np.linalg.norm(evidence.places[is_called] - optimum.place, axis=1)
    return bool(evidence.fails[is_called][np.argsort(distances, kind="stable")[:_NEIGHBOURS]].any())


def _by_models(evidence: Evidence, models: Models, quantity: int, seen: list[Relaxation]) -> list[Relaxation]:
    """The search has tried few points that favour one limit. The models' value is moved to the safe side."""
    value = seen[0][1] if seen else evidence.values[quantity]
    is_linear = not len(models.columns)
    sign = 1.0 if evidence.upper[quantity] - value < value - evidence.lower[quantity] else -1.0
    if quantity not in models.columns and not (is_linear and _is_movable(evidence, quantity)):
        return []
    optimum = Optimum(evidence, models, evidence.design, 1e6 if is_linear else 1.0, quantity, sign)
    if not optimum.is_met or _may_fail(evidence, models, optimum):
        return []
    if is_linear:
        value = evidence.exact(optimum.x[None])[0, quantity - evidence.measured]
    elif (draws := optimum.draws) is None:
        return []
    else:
        means, errors = models.predict(optimum.place[None])
        error = np.linalg.norm(errors[0] * optimum.on_outputs(draws.multipliers[0]))
        value = means[0, models.columns.tolist().index(quantity)] + sign * _SIGMAS * error
    limit = evidence.upper[quantity] if sign > 0 else evidence.lower[quantity]
    return [(max(sign * (value - limit), 0.0), float(sign * max(sign * value, sign * limit)))]
