"""Reading what a study is told, and matching its points to the pending ones."""

import numpy as np

from .._base.types import FloatArray
from .._evaluation.requests import OBJECTIVE, Outcome
from .._evaluation.returns import is_nan, named_outputs
from .._evaluation.tables import rows_of, with_arrays
from .._input import StandardForm
from .._input.arrays import stretch

_DIGITS = 1e-10  # The relative change that writing to a text file and reading back may cause.
_STANDS_IN = 0.05  # Of each range. A told point this near to a pending one takes its place.


def named_outcomes(given: object, form: StandardForm) -> list[Outcome]:
    """The goal is tried on each, so that a mistake is refused before it can end the run."""
    goal, outcomes = form.goal, []
    assert goal is not None
    if hasattr(given, "columns"):
        given = [with_arrays("fun", row, goal.outputs) for row in rows_of("fun", given)]
    for returned in given if isinstance(given, list | tuple) and not hasattr(given, "_asdict") else [given]:
        if is_nan(returned):
            outcomes.append(Outcome({OBJECTIVE: np.full(1, np.nan)}))
            continue
        (outputs,) = named_outputs(returned, None)
        goal.objectives(outputs)
        for name, block in zip(goal.limited, form.nonlinear[len(form.called) :], strict=True):
            if not np.isnan(values := goal.values("limits", name, outputs)).all():
                stretch(block.name, block.lower, len(values), "values")
        outcomes.append(Outcome(outputs=outputs))
    return outcomes


@np.errstate(over="ignore")
def same_rows(pending: FloatArray, points: FloatArray) -> list[int | None]:
    """For each point, the row that it equals. No row is taken twice."""
    sizes = np.maximum(np.abs(pending).max(axis=0, initial=0.0), 1e-300)
    rows: list[int | None] = []
    for point in points:
        distances = (np.abs(pending - point) / sizes).max(axis=1)
        distances[[row for row in rows if row is not None]] = np.inf
        rows.append(int(distances.argmin()) if distances.min(initial=np.inf) <= _DIGITS else None)
    return rows


@np.errstate(over="ignore")
def with_near_rows(
    rows: list[int | None], pending: FloatArray, points: FloatArray, widths: FloatArray
) -> list[int | None]:
    """The same, with the nearest free row for each point that has none and lies near one."""
    rows = list(rows)
    for place in (place for place, row in enumerate(rows) if row is None):
        sizes = np.where(widths < np.inf, widths, np.maximum(np.abs(pending), np.abs(points[place])))
        distances = (np.abs(pending - points[place]) / np.maximum(sizes, 1e-300)).max(axis=1)
        distances[[row for row in rows if row is not None]] = np.inf
        rows[place] = int(distances.argmin()) if distances.min(initial=np.inf) <= _STANDS_IN else None
    return rows
