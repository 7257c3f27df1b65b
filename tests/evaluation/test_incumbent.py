"""Which of the evaluated points becomes the result."""

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import genocop


def result_of(points, fun, **options):
    """Evaluate just these values of one variable, in turn, under x <= 1."""

    class Script:
        def start(self, run):
            for point in [*points, 0.0]:  # The last is beyond the budget, and ends the run.
                run.evaluate([[point]])

    limit = NonlinearConstraint(lambda x: x[0], -np.inf, 1)
    # Detected as linear, the limit would keep the script's infeasible points from being evaluated.
    return genocop.minimize(
        fun, limit, bounds=[(-5, 5)], handler=Script(), maxfev=len(points), detect_linear=False, **options
    )


def test_feasible_beats_infeasible():
    assert result_of([3, 0.5, 0.2, 2], lambda x: -x[0]).x == 0.5


def test_the_least_violating_point_stands_in():
    res = result_of([3, 1.5, 2], lambda x: -x[0])
    assert (res.x, res.fun, res.maxcv, res.success) == (1.5, -1.5, 0.5, False)


def test_ctol_decides_what_is_feasible():
    assert result_of([0, 1.05, 1.2], lambda x: -x[0], ctol=0.1).x == 1.05


def test_a_gain_from_the_tolerance_alone_is_declined():
    assert result_of([-3, -2, -1, 1, 1 + 5e-9], lambda x: -x[0]).x == 1


@pytest.mark.parametrize("offset", [0, 1e8])
def test_a_real_gain_within_the_tolerance_is_taken_whatever_the_offset(offset):
    assert result_of([-3, -2, -1, 0.5, 1 + 5e-9], lambda x: offset - x[0]).x == 1 + 5e-9


def test_minus_infinity_is_unbounded():
    res = result_of([0, 0.5], lambda x: -np.inf if x[0] else 0.0)
    assert (res.success, res.status) == (False, genocop.Status.UNBOUNDED)
