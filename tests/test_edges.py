"""Functions that end at a bound or a row, values of unusual types, and likely slips in a call."""

import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint
from support import (
    NONLINEAR_METHODS,
    Recorder,
    ample,
    every_method,
    every_nonlinear_method,
    for_seeds,
    quick_methods,
    slow,
)

import genocop
from genocop._space.sliding import slide


def solve(fun, constraints, bounds, method, **options):
    options = {"maxfev": 1000, "rng": 0, **options}
    return genocop.minimize(fun, constraints, bounds=bounds, method=method, **options)


@every_method
def test_a_root_that_ends_at_a_kept_row(method):
    def fun(x):
        return (x[0] - 0.7) ** 2 + (x[1] - 0.2) ** 2 + math.sqrt(x[1] - x[0])

    res = solve(fun, LinearConstraint([1, -1], ub=0, keep_feasible=True), [(0, 1)] * 2, method)
    assert res.success
    assert res.fun == pytest.approx(0.125, abs=1e-6)


@quick_methods("auto", "de", "genocop1")
@for_seeds(3)
def test_kept_rows_hold_without_rounding(method, seed):
    rng = np.random.default_rng(seed)
    matrix, limits = rng.normal(size=(3, 4)), rng.uniform(0.1, 1, 3)
    rows = [
        LinearConstraint(matrix, ub=limits, keep_feasible=True),
        LinearConstraint(rng.normal(size=4), 0, 0),
    ]
    fun = Recorder(lambda x: -(matrix @ x).sum())
    assert solve(fun, rows, [(-3, 3)] * 4, method, maxfev=ample(method, 300)).success
    assert all((matrix @ x <= limits).all() for x in fun.points)


@every_method
def test_a_division_by_a_bound_is_explained(method):
    try:
        res = solve(lambda x: float(x[0]) + 1 / float(x[0]), (), [(0, 5)], method)
    except ZeroDivisionError as error:
        note = error.__notes__[-1]
    else:
        assert res.fun == pytest.approx(2)
        return
    assert "x[0] is on its lower bound, 0" in note
    assert "move that bound a little inside, or pass on_error='skip'" in note


@every_nonlinear_method
def test_a_comparison_as_a_constraint_is_warned_of(method):
    comparison = {"type": "ineq", "fun": lambda x: x[0] <= 0.5}
    with pytest.warns(UserWarning, match=r"False is 0.*Return a difference instead, such as 0\.5 - x\[0\]"):
        solve(lambda x: -x[0], comparison, [(0, 1)], method, maxfev=10)


@pytest.mark.parametrize(
    ("method", "form"),
    [
        ("auto", "limit"),
        ("de", "difference"),
        ("genocop2", "limit"),
        slow("auto", "difference"),
        slow("genocop3", "difference"),
        slow("rgenocop3", "limit"),
        slow("genocop5", "difference"),
        slow("rgenocop5", "limit"),
    ],
)
def test_an_equality_in_float32(method, form):
    def radius(x):
        return (x.astype(np.float32) ** 2).sum()

    if form == "limit":
        sphere = NonlinearConstraint(radius, 1.3, 1.3)
    else:
        sphere = {"type": "eq", "fun": lambda x: radius(x) - np.float32(1.3)}
    res = solve(np.sum, sphere, [(-2, 2)] * 3, method)
    assert res.fun == pytest.approx(-(3.9**0.5), abs=1e-4)
    # No float32 is within ctol of 1.3.
    assert res.success if form == "difference" else "Raise ctol" in res.message


@quick_methods("auto", "de", "rgenocop5", among=NONLINEAR_METHODS)
def test_an_equality_in_huge_units_is_met_within_ctol(method):
    sphere = NonlinearConstraint(lambda x: 1e12 * (x @ x), 1.3e12, 1.3e12)
    res = solve(np.sum, sphere, [(-2, 2)] * 3, method, target=-(3.9**0.5) + 5e-7)
    assert res.success
    assert abs(sphere.fun(res.x) - 1.3e12) <= 1e-8
    assert res.fun == pytest.approx(-(3.9**0.5), abs=1e-6)


@every_method
def test_a_complex_value_that_is_real(method):
    def fun(x):
        z = x * (1 + 2j) - (0.5 + 1j)
        return np.vdot(z, z)

    assert solve(fun, (), [(0, 1)] * 2, method).x == pytest.approx([0.5, 0.5], abs=1e-5)
    with pytest.raises(TypeError, match=r"must be real, got the complex .*: take its \.real or abs\(\)"):
        solve(lambda x: x[0] + 1j, (), [(0, 1)], method)


@every_method
def test_bounds_in_the_style_of_curve_fit(method):
    res = solve(np.sum, (), ([0, 0], [5, 5]), method)
    assert "All variables are fixed" in res.message
    assert "use Bounds(lb, ub)" in res.message


def test_no_points_slide_to_no_points():
    class Sliding(genocop.EngineState):
        def step(self, population):
            shapes.append(slide(self.run.polytope, population.points[:0], population.points[:0]).shape)
            return population

    class Engine:
        def start(self, run, handler, population_size):
            return Sliding(run, handler, 4)

    shapes, row = [], LinearConstraint([[1, 1]], ub=1)
    genocop.minimize(sum, row, bounds=[(0, 1)] * 2, engine=Engine(), maxiter=1, polish=False, rng=0)
    assert shapes == [(0, 2)]
