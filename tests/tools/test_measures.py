"""The measures of difficulty, against volumes that can be worked out."""

import tracemalloc

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint
from support import DISC, SQUARE, Recorder, both_calling_styles, squared_radius

import genocop
from genocop.tools import difficulty


def never(x):
    raise AssertionError("the objective was called")


def measure(constraints, x=None, *, bounds=SQUARE, integrality=None, vectorized=True, **options):
    problem = genocop.Problem(
        never, constraints, bounds=bounds, integrality=integrality, vectorized=vectorized
    )
    return difficulty(problem, x, **{"rng": 0, **options})


def test_the_disc_has_the_share_and_growth_of_its_area():
    # M = 8 − 1, so the relaxed disc has the area π(1 + 7ω), out of 16.
    found = measure(DISC, samples=400_000, relaxations=[0, 0.1, 1])
    assert found.rho == pytest.approx(np.pi / 16, abs=3 * found.rho_error)
    assert found.rho_error == pytest.approx((np.pi / 16 * (1 - np.pi / 16) / 400_000) ** 0.5, rel=0.01)
    assert np.diff(found.rho_interval) == pytest.approx(2 * 1.96 * found.rho_error, rel=0.01)
    assert found.relaxed == {0: found.rho, 0.1: pytest.approx(1.7 * np.pi / 16, rel=0.01), 1: 1}
    assert found.sigma == pytest.approx(7 * np.pi / 16, rel=0.3)


def test_an_equality_has_no_volume_but_an_upper_limit_and_a_growth():
    found = measure(NonlinearConstraint(squared_radius, 1, 1), samples=20_000)
    assert found.rho_interval == (0, pytest.approx(1 - 0.025 ** (1 / 20_000)))
    assert found.sigma == pytest.approx(14 * np.pi / 16, rel=0.3)


def test_linear_constraints_are_relaxed_when_there_are_no_others():
    found = measure(LinearConstraint([1, 1], ub=0), relaxations=[0.5])
    assert (found.rho, found.relaxed[0.5]) == pytest.approx((1 / 2, 7 / 8), abs=0.01)


@both_calling_styles
def test_functions_are_called_only_on_the_linear_constraints(vectorized):
    first = Recorder(lambda x: x[0])
    linear = [LinearConstraint([1, 1, 1], 1, 1), LinearConstraint([0, 1, 0], ub=0.5)]
    constraints = [*linear, NonlinearConstraint(first, -np.inf, 0.5)]
    found = measure(constraints, bounds=[(0, None)] * 3, vectorized=vectorized, samples=5000)
    assert (first.points >= 0).all()
    assert np.abs(first.points.sum(axis=1) - 1).max() <= 1e-9
    assert first.points[:, 1].max() <= 0.5
    assert found.ncev == len(first)
    # Each inequality cuts a quarter off the triangle.
    assert found.rho == pytest.approx(0.5, abs=3 * found.rho_error)


def test_integers_are_drawn_evenly_and_may_meet_an_equality():
    seen = Recorder(squared_radius)
    constraints = [LinearConstraint([1, 1], 0, 0), NonlinearConstraint(seen, 8, 8)]
    found = measure(constraints, integrality=True, samples=20_000)
    assert found.rho == pytest.approx(2 / 25, abs=3 * found.rho_error)
    assert set(map(tuple, seen.points)) == {(k, -k) for k in range(-2, 3)}


def test_nan_is_violated_however_far_the_constraints_relax():
    found = measure(
        NonlinearConstraint(lambda x: np.where(x[0] < 0, np.nan, x[1]), -np.inf, 0), relaxations=[1]
    )
    assert (found.rho, found.relaxed[1]) == pytest.approx((0.25, 0.5), abs=0.01)


def test_the_counts_of_g5_and_the_active_constraints_of_g1_are_those_of_table_3():
    g5 = difficulty(genocop.problems.g5(), samples=100, rng=0)
    assert (g5.linear_inequalities, g5.nonlinear_equalities, g5.nonlinear_inequalities) == (2, 3, 0)
    assert g5.active is None
    g1 = difficulty(genocop.problems.g1(), [1] * 9 + [3, 3, 3, 1], samples=100, rng=0)
    assert g1.active == tuple(f"constraints[0] row {row}" for row in (0, 1, 2, 6, 7, 8))
    assert g1.active_bounds == (*range(9), 12)


def test_a_nonlinear_constraint_is_active_at_either_limit():
    both = NonlinearConstraint(lambda x: x, [-1, -1], [1, np.inf])
    found = measure([DISC, both], [-1, 0], samples=10)
    assert found.active == ("constraints[0]", "constraints[1] row 0")
    assert found.nonlinear_inequalities == 4


def test_constraints_are_counted_although_no_sample_reaches_them():
    assert measure([DISC, LinearConstraint([1, 1], lb=3.9999)], samples=50).nonlinear_inequalities == 1
    conflict = measure([DISC, LinearConstraint([1, 1], 5, 5)], samples=50)
    assert (conflict.rho, conflict.ncev, conflict.nonlinear_inequalities) == (0, 0, None)


def test_memory_does_not_grow_with_the_samples():
    def peak(samples):
        tracemalloc.start()
        try:
            measure(DISC, samples=samples)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(1_500_000) < 1.2 * peak(300_000)


def test_a_seed_repeats_and_the_users_exception_comes_through():
    assert measure(DISC, samples=500) == measure(DISC, samples=500)
    with pytest.raises(ZeroDivisionError):
        measure(NonlinearConstraint(lambda x: 1 // 0, 0, 1), vectorized=False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": [(0, 1), (0, None)]}, r"bounds\[1\] is not"),
        ({"x": [3, -3]}, r"breaks bounds\[0\]"),
        ({"x": [1, 1]}, r"breaks constraints\[1\]"),
        ({"x": [0]}, "x must hold 2"),
        ({"samples": 0}, "samples must"),
        ({"relaxations": [2]}, "relaxations must"),
    ],
)
def test_bad_input_is_named_before_any_call(options, message):
    with pytest.raises(ValueError, match=message):
        measure([NonlinearConstraint(never, 0, 1), LinearConstraint([1, 1], ub=1)], **options)
