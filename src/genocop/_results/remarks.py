"""Advice and caveats for the end of a result's message."""

from .._base.status import Status
from .._evaluation.evaluations import Evaluations
from .._evaluation.evaluator import Evaluator
from .._evaluation.repeats import largest_disagreement
from .._evaluation.store import Store
from .._evaluation.tables import matching_rows
from .._input import StandardForm
from .result import FRONT, OptimizeResult

IDLE_WORKERS = (
    " Most of the workers were idle. Set batch_size to their number, or to 'workers', to finish sooner."
)


def advice(evaluator: Evaluator) -> str:
    form, text = evaluator.form, ""
    if (form.lower == form.upper).all():
        text = " All variables are fixed by their bounds, so there was nothing to search."
        if len(form.lower) == 2:
            text += " bounds takes a (min, max) pair for each variable: for two arrays, use Bounds(lb, ub)."
    unsettled = evaluator.incumbent.unsettled
    if unsettled is not None and unsettled.maxcv > evaluator.ctol:
        text += (
            f" A point with {form.objective_name} = {form.sign * unsettled.fun:.10g} misses the constraints "
            f"by {unsettled.maxcv:.3g}, which is only their rounding error but exceeds ctol = "
            f"{evaluator.ctol:g}. Raise ctol to accept it."
        )
    return text


def on_noise(evaluator: Evaluator, status: Status) -> str:
    rows = evaluator.layout.rows
    if evaluator.form.is_noisy:
        if status is Status.INFEASIBLE and rows is not None and rows.equalities.any():
            return (
                " The estimate of a noisy equality is never exact: set ctol to the miss that you can accept."
            )
        return ""
    if (values := largest_disagreement(evaluator.store)) is not None:
        return (
            f" A function gave both {values[0]:.8g} and {values[1]:.8g} at one point, so the result may be a "
            "lucky draw. If the outputs are random, pass noisy=True."
        )
    if jitter := evaluator.scales.jitter[0]:
        subject = the_objective(evaluator.form)
        return f" {subject} jitters by about {jitter:.1g}. If that is random, pass noisy=True."
    return ""


def on_warm_start(result: OptimizeResult, store: Store, warm: Evaluations) -> str:
    """Its values may come from another model, such as a coarser one."""
    front = result.get(FRONT)
    xs = front[0] if isinstance(front, tuple) else result.x[None]
    given, known = matching_rows(warm.x[warm.has_fun], xs), matching_rows(store.x[store.has_fun], xs)
    count = sum(0 < len(own) >= len(every) for own, every in zip(given, known, strict=True))
    if not count:
        return ""
    if isinstance(front, tuple):
        return f" This run never evaluated {count} of the {len(xs)} points: their values are warm_start's."
    return " This run never evaluated x: its values are those of warm_start."


def the_objective(form: StandardForm) -> str:
    return "The objective" if form.objective_name == "fun" else f"The objective {form.objective_name!r}"
