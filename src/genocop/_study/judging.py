"""Whether a told point meets the rules that Python can check, and by how much it misses them."""

import numpy as np

from .._base.types import FloatArray
from .._base.violations import excess
from .._evaluation.functions import Functions
from .._evaluation.inheritance import are_allowed
from .._evaluation.journal.study import Result
from .._evaluation.requests import Outcome, Request
from .._input import StandardForm
from .._input.form import row_name


def judge(form: StandardForm, result: Result, ctol: float) -> list[str]:
    """Call the constraint functions, and say what it breaks. A rounding is judged as what was asked."""
    outcome, faults = _verdict(form, result.x, ctol)
    result.counts_as_asked = bool(faults) and result.asked is not None
    if result.asked is not None and faults:
        outcome, faults = _verdict(form, result.asked, ctol)
    result.outcome.values |= outcome.values
    result.outcome.errors |= outcome.errors
    return faults


def _verdict(form: StandardForm, x: FloatArray, ctol: float) -> tuple[Outcome, list[str]]:
    if not are_allowed(form, x[None])[0]:
        return Outcome(), _linear_faults(form, x)
    request = Functions.of(form).perform(Request(x, form.called, False, forgives=form.forgives))
    if request.fatal_error is not None:
        raise request.fatal_error
    faults = []
    for number in form.called:
        block, values = form.nonlinear[number], request.outcome.values.get(number, np.full(1, np.nan))
        with np.errstate(invalid="ignore"):
            misses = excess(values.astype(np.float64), block.lower, block.upper)
        for row in np.flatnonzero(np.isnan(values) | (misses > ctol)).tolist():
            faults.append(f"{row_name(block.name, row, len(misses))} by {misses[row]:.3g}")
    return request.outcome, faults


def _linear_faults(form: StandardForm, x: FloatArray) -> list[str]:
    system, faults = form.linear_system(), []
    for at, code in enumerate(form.coding.owners if form.coding else form.codes):
        if miss := float(excess(x[at], system.lower[at], system.upper[at])):
            faults.append(f"{system.bound_name(at, x[at] < system.lower[at])} by {miss * code.unit:.3g}")
        elif form.integers[at] and (miss := abs(x[at] - round(x[at]))):
            faults.append(f"the steps of {code.name} by {miss * code.unit:.3g}")
    misses = excess(system.matrix @ x, system.row_lower, system.row_upper)
    is_missed = misses > 1e-12 * np.abs(system.matrix) @ np.abs(x)
    return faults + [f"{system.row_names[row]} by {misses[row]:.3g}" for row in np.flatnonzero(is_missed)]
