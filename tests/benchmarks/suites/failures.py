"""Published problems in which some constraints give no value: the call fails, or they only pass or fail.

Over half of each box is lost in that way. All optima but g08's and g12's lie on the edge of that region.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import NonlinearConstraint

from . import published as p
from .few_calls import Task
from .smooth import cec

ALL = slice(None)
_HALVES = {
    "tuning": lambda: [
        (cec(4), ALL),
        (cec(8), [0]),
        (cec(9), [0]),
        (cec(24), ALL),
        (p.spring(), [0]),
        (p.cantilever(), ALL),
        (p.gramacy(), ALL),
        (p.branin_islands(), ALL),
    ],
    "held-out": lambda: [
        (cec(12), ALL),
        (p.vessel(), ALL),
        (p.welded_beam(), ALL),
        (p.three_bar_truss(), ALL),
        (p.transformer(), [1]),
        (p.reactor(), [0]),
        (p.gomez(), ALL),
    ],
}
KINDS = ("failing", "pass-fail")


def _concealed(case, rows, kind):
    (whole,) = case.constraints
    count = len(whole.fun(case.bounds.ub))
    lb, ub, kept = (
        np.broadcast_to(whole.lb, count),
        np.broadcast_to(whole.ub, count),
        np.delete(range(count), rows),
    )
    others = [NonlinearConstraint(lambda x: whole.fun(x)[kept], lb[kept], ub[kept])] if len(kept) else []

    def passes(x):
        values = whole.fun(x)
        return ((values >= lb) & (values <= ub))[rows]

    if kind == "failing":
        changes = {"fun": lambda x: case.fun(x) if passes(x).all() else np.nan, "constraints": others}
    else:
        changes = {"constraints": [NonlinearConstraint(lambda x: 1.0 * passes(x), 1, np.inf), *others]}
    return Task(replace(case, name=f"{case.name}-{kind}", **changes), case.fun)


def tasks(kind, half):
    return [_concealed(case, rows, kind) for case, rows in _HALVES[half]()]
