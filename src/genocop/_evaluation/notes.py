"""What a run tells the user about their functions when one of them raises."""

import numpy as np

from .._base.types import FloatArray
from .._input import StandardForm
from .incumbent import Record

_MOST_NAMED = 3


def failure_note(form: StandardForm, x: FloatArray, best: Record | None) -> str:
    """Where an exception was raised, what may have caused it, and the best result so far."""
    so_far = "No point had been evaluated."
    if best is not None and best.has_objective:
        figures = f"{form.objective_name} = {form.sign * best.fun!r}, maxcv = {best.maxcv:.3g}"
        so_far = f"The best result so far is {figures} at {_shown(form, best.x)}."
    return where_it_failed(form, x) + so_far


def where_it_failed(form: StandardForm, x: FloatArray) -> str:
    where = (
        f"at {_shown(form, x)}"
        if x.ndim == 1
        else f"at one of these points:\n{x if form.coding is None else form.coding.numbers(x)}\n"
    )
    return f"genocop was evaluating {where}. {_edges(form, np.atleast_2d(x))}"


def _shown(form: StandardForm, x: FloatArray) -> str:
    return f"x = {x.tolist()}" if form.coding is None else str(form.coding.named(x))


def _edges(form: StandardForm, xs: FloatArray) -> str:
    system, text = form.linear_system(), ""
    names = [
        f"{system.variable_name(variable)} is on its {side} bound, {limits[variable]:g}"
        for side, limits in (("lower", system.lower), ("upper", system.upper))
        for variable in np.flatnonzero((xs == limits).any(axis=0) & (system.lower < system.upper)).tolist()
        if form.coding is None or not form.coding.owners[variable].options
    ]
    if names:
        text = (
            f"{', and '.join(names[:_MOST_NAMED])}. The search includes the bounds: if the function is not "
            "defined on one, move that bound a little inside, or pass on_error='skip'. "
        )
    for block in form.linear:
        if any(block.violations(x)[block.lower < block.upper].any() for x in xs):
            return f"{text}Rounding puts x just beyond {block.name}, which keep_feasible=True prevents. "
    return text
