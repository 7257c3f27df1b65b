"""The values at several points as arrays, and the short way to them for plain functions."""

import time
from dataclasses import dataclass

import numpy as np

from .._base.status import Stop
from .._base.types import BoolArray, FloatArray
from .budget import Budget
from .errstate import restored
from .functions import Functions
from .layout import Layout
from .requests import OBJECTIVE


@dataclass(eq=False, slots=True)
class Batch:
    """What the functions gave at the first points asked for: all of them, unless something cut it short."""

    values: FloatArray
    objective: FloatArray
    called: BoolArray
    failure: tuple[BaseException, FloatArray] | None = None
    """The exception that cut the batch short, and where it was raised."""


def call_plainly(
    functions: Functions,
    layout: Layout,
    budget: Budget,
    xs: FloatArray,
    objective: bool,
    tolerance: FloatArray | None,
) -> Batch:
    """A request for each point would take longer than a cheap function does, so these fill the arrays."""
    assert layout.rows is not None
    count = len(xs)
    batch = Batch(np.empty((count, layout.rows.component_count)), np.empty(count), np.zeros(count, bool))
    batch.objective.fill(np.nan)
    done = 0
    if not budget.is_out_of_time():
        with restored(functions.errstate):
            fill = _call_together if functions.vectorized else _call_in_turn
            done = fill(functions, layout, budget, xs, objective, tolerance, batch)
    if done == count:
        return batch
    return Batch(batch.values[:done], batch.objective[:done], batch.called[:done], batch.failure)


def _call_in_turn(
    functions: Functions,
    layout: Layout,
    budget: Budget,
    xs: FloatArray,
    objective: bool,
    tolerance: FloatArray | None,
    batch: Batch,
) -> int:
    """Returns the number of points that it has done."""
    rows, calls, coding = layout.rows, functions.calls, functions.coding
    assert rows is not None

    def arguments() -> FloatArray | list[dict[str, object]]:
        return xs.copy() if coding is None else [coding.named(x) for x in xs]

    plan = [
        (number, calls[number], arguments(), batch.values[:, part], (part.stop - part.start,))
        for number, part in enumerate(rows.slices)
    ]
    fun, args, own = calls[OBJECTIVE].fun, calls[OBJECTIVE].args, arguments()
    results, called = batch.objective, batch.called
    is_timed, started, index = budget.maxtime is not None, time.monotonic(), 0
    try:
        for index in range(len(xs)):
            for number, function, points, out, shape in plan:
                value = function.fun(points[index], *function.args)
                if type(value) is np.ndarray and value.shape == shape and value.dtype.char == "d":
                    out[index] = value
                elif isinstance(value, float) and shape == (1,):
                    out[index, 0] = value
                else:
                    out[index] = layout.checked(number, functions.table(number, value, None))[0]
            if objective and (tolerance is None or rows.admits(batch.values[index], tolerance)):
                value = fun(own[index], *args)
                if isinstance(value, float) or (
                    type(value) is np.ndarray and value.shape == () and value.dtype.char == "d"
                ):
                    results[index] = value
                else:
                    results[index] = functions.table(OBJECTIVE, value, None).item()
                called[index] = True
            if is_timed:
                started, previous = time.monotonic(), started
                budget.note_call(started - previous)
                if budget.is_out_of_time():
                    return index + 1
    except (Exception, KeyboardInterrupt, Stop) as error:
        batch.failure = error, xs[index]
        return index
    return len(xs)


def _call_together(
    functions: Functions,
    layout: Layout,
    budget: Budget,
    xs: FloatArray,
    objective: bool,
    tolerance: FloatArray | None,
    batch: Batch,
) -> int:
    def table(number: int, points: FloatArray) -> FloatArray:
        function = functions.calls[number]
        return functions.table(number, function.fun(functions.argument(points), *function.args), len(points))

    rows, started = layout.rows, time.monotonic()
    assert rows is not None
    try:
        for number, part in enumerate(rows.slices):
            batch.values[:, part] = layout.checked(number, table(number, xs))
        if objective and tolerance is None:
            batch.objective[:] = table(OBJECTIVE, xs)[:, 0]
            batch.called.fill(True)
        elif objective and tolerance is not None and (admitted := rows.admits(batch.values, tolerance)).any():
            batch.objective[admitted] = table(OBJECTIVE, xs[admitted])[:, 0]
            batch.called = admitted
    except Exception as error:
        batch.failure = error, xs[0] if len(xs) == 1 else xs
        return 0
    budget.note_call(time.monotonic() - started)
    return len(xs)
