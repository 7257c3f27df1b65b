"""Meeting `ctol` where it is less than the constraints' rounding error, by trying the neighbouring floats."""

import numpy as np

from .._base.types import EPS, FloatArray
from .._space.solvers import check_time
from .evaluator import Evaluator

_FREE_TRIES = 5000  # Against the linear rows alone.
_FREE_WORK = 2e8  # Matrix entries.
_MOST_CALLS = 600


def settle(evaluator: Evaluator, rng: np.random.Generator) -> None:
    """Walk from the point that only rounding keeps from being the result, in steps of a few last digits.

    An equality in huge units has to come out as exactly 0, which about one neighbour in three does.
    """
    record, form, ctol = evaluator.incumbent.unsettled, evaluator.form, evaluator.ctol
    movable = np.flatnonzero(~form.integers & (form.lower < form.upper))
    if record is None or not len(movable):
        return
    system = form.linear_system()
    rounding = EPS * np.abs(system.matrix) @ np.abs(record.x)
    blocks = [block for block in form.linear if block.matrix is not None]

    def linear_miss(x: FloatArray) -> float:
        violations = np.concatenate([np.empty(0), *(block.violations(x) for block in blocks)])
        return float((violations / rounding)[violations > ctol].sum())

    rows = evaluator.all_rows
    # Each row counts against its own rounding error.
    weights = 1 / np.maximum(record.violations, max(ctol, 1e-300))
    weights[record.shown] = 1 / np.maximum(evaluator.scales.attainable, 1e-300)

    def nonlinear_miss(violations: FloatArray) -> float:
        return float((violations * weights)[violations > ctol].sum())

    x, misses = record.x, (linear_miss(record.x), nonlinear_miss(record.violations))
    digit = evaluator.scales.precision if misses[1] else EPS
    calls = min(70 * 3 ** min(int(rows.equalities.sum()), 2), _MOST_CALLS)
    for _ in range(min(_FREE_TRIES, int(_FREE_WORK / (system.matrix.size + 1)))):
        check_time()
        trial, changed = x.copy(), rng.choice(movable, rng.geometric(0.4))
        trial[changed] *= 1 + digit * rng.standard_normal(len(changed)) * 2 ** (7 * rng.random() ** 2)
        trial = np.clip(trial, system.lower, system.upper)
        if (linear := linear_miss(trial)) > misses[0] or np.array_equal(trial, x):
            continue
        nonlinear = np.inf if form.nonlinear else 0.0
        if form.nonlinear and not linear:
            nonlinear, calls = nonlinear_miss(evaluator.evaluate_neighbour(record, trial, False)), calls - 1
        if not linear and not nonlinear:
            evaluator.evaluate_neighbour(record, trial, True)
        if not calls or not linear + nonlinear:
            return
        if misses[0] or nonlinear <= misses[1]:
            x, misses = trial, (linear, nonlinear)
