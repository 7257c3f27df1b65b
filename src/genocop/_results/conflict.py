"""The result where no point is found that meets the linear constraints. No user function may be called."""

import math

import numpy as np

from .._base.status import Status
from .._base.types import FloatArray
from .._base.violations import excess
from .._evaluation.affine import Affine
from .._evaluation.calls import Caller
from .._evaluation.rows import Rows
from .._input import LinearSystem, StandardForm
from .._space.feasibility.conflict import find_conflict, least_violating_point
from .._space.integer import integer_conflict, with_integer_bounds
from .history import HistoryRecorder
from .report import MESSAGES, build_result, listed, violations_at
from .result import OptimizeResult
from .stating import with_statement

_NOT_FOUND = "No point was found that meets the linear constraints, which is no proof that none exists."


def is_explained(system: LinearSystem) -> bool:
    """Whether there is more to say than that a solver has found no point."""
    return _explanation(system) is not None


def report_conflict(
    form: StandardForm, system: LinearSystem, caller: Caller, detected: tuple[Affine, Rows] | None = None
) -> OptimizeResult:
    x, nonlinear = _whole(system, least_violating_point(system)), None
    message = _explanation(system) or f"{_NOT_FOUND} They are: {listed(list(system.row_names))}."
    if detected is not None:
        affine, rows = detected
        values, known = np.full(rows.component_count, np.nan), affine.components
        values[known] = excess(affine.predict(x), rows.lower[known], rows.upper[known])
        nonlinear = [values[part] for part in rows.slices]
        message += " Constraint functions that acted linearly at every probe were taken to be linear."
    return _failed(system, x, Status.INFEASIBLE, message, violations_at(form, x, nonlinear), caller)


def report_no_start(
    form: StandardForm, system: LinearSystem, caller: Caller, ending: Status
) -> OptimizeResult:
    """The result if the time ran out, or Ctrl-C came, while a solver was looking for a first point."""
    x = _whole(system, np.clip(0.0 if form.x0 is None else form.x0, system.lower, system.upper))
    status = ending if ending is Status.INTERRUPTED else Status.INFEASIBLE
    return _failed(
        system, x, status, f"{_NOT_FOUND} {MESSAGES[ending]}", violations_at(form, x, None), caller
    )


def _explanation(system: LinearSystem) -> str | None:
    """Only a conflict that is confirmed independently of the solver is called infeasible."""
    if names := list(dict.fromkeys(find_conflict(system))):
        return f"The problem is infeasible. These cannot hold together: {listed(names)}."
    rounded = with_integer_bounds(system)
    for at in np.flatnonzero(rounded.lower > rounded.upper)[:1]:
        limits = f"from {system.lower[at]:g} to {system.upper[at]:g}"
        return f"The problem is infeasible. There is no integer {limits}, as bounds[{at}] asks."
    if system.integers.any() and (names := integer_conflict(system)):
        return (
            "No point was found, and this is the mixed-integer solver's verdict, which cannot be checked. "
            f"No integers within the bounds meet: {listed(names)}."
        )
    return None


def _whole(system: LinearSystem, x: FloatArray) -> FloatArray:
    return np.where(system.integers, np.clip(np.rint(x), np.ceil(system.lower), np.floor(system.upper)), x)


def _failed(
    system: LinearSystem,
    x: FloatArray,
    status: Status,
    message: str,
    constr: list[FloatArray],
    caller: Caller,
) -> OptimizeResult:
    nobody, history = np.empty((0, len(x))), HistoryRecorder()
    result = build_result(
        x, math.nan, False, status, message, constr, caller.budget, nobody, np.empty(0), history, caller.store
    )
    # Only an integer with no value between its bounds can lie outside them.
    if (outside := float(excess(x, system.lower, system.upper).max())) > 0:
        result.maxcv = float(np.fmax(result.maxcv, outside))
    return with_statement(result, caller.form, None)
