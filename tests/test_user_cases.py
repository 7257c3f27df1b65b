"""Small problems of the kinds on which constrained optimizers commonly go wrong, with their known answers."""

import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint
from support import AMPLE, BOWL_ON_DISC, SQUARE, Recorder, ample, bowl, covering, squared_radius

import genocop
from genocop import Status

INF = np.inf
methods = pytest.mark.parametrize("method", ["auto", "rgenocop5"])
LINEAR_FORMS = ["matrix", "sparse", "function", "dict"]
nonlinear_forms = pytest.mark.parametrize("form", ["function", "dict"])
once_and_twice = pytest.mark.parametrize("copies", [1, 2], ids=["once", "twice"])


def curved(form, fun, lb=-INF, ub=INF):
    """An equality or a one-sided inequality."""
    if form == "function":
        return NonlinearConstraint(fun, lb, ub)
    if lb == -INF:
        return {"type": "ineq", "fun": lambda x: ub - fun(x)}
    return {"type": "eq" if lb == ub else "ineq", "fun": lambda x: fun(x) - lb}


def linear(form, row, lb=-INF, ub=INF):
    if form == "matrix":
        return LinearConstraint([row], lb, ub)
    if form == "sparse":
        constraint = LinearConstraint(scipy.sparse.csr_array([row]))
        # scipy's constructor refuses columns, so they can only be set afterwards.
        constraint.lb, constraint.ub = np.array([[lb]]), np.array([[ub]])
        return constraint
    return curved(form, lambda x: np.array(row) @ x, lb, ub)


def solve(fun, constraints, bounds, method, **options):
    options = {"vectorized": True, "maxfev": 2000, "rng": 0, **options}
    return genocop.minimize(fun, constraints, bounds=bounds, method=method, **options)


def reach(best, fun, constraints, bounds, method, within=1e-7, **options):
    """Solve to `best`, and return the result with the points that the objective saw."""
    fun = Recorder(fun)
    res = solve(fun, constraints, bounds, method, target=best + within / 2, **options)
    assert res.success
    assert res.maxcv <= 1e-8
    assert res.fun == pytest.approx(best, abs=within)
    if bounds is not None:
        lower, upper = np.array(bounds).T
        assert ((fun.points >= lower) & (fun.points <= upper)).all()
    return res, fun.points


def squares(x):
    return (x**2).sum(axis=0)


def rosenbrock(x):
    return 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2


@covering(form=LINEAR_FORMS, method=["auto", "rgenocop5"], copies=[1, 2], rest_is_slow=True)
class TestLinear:
    def test_weights_sum_to_one(self, method, form, copies):
        total = [linear(form, [1] * 4, 1, 1)] * copies
        _, seen = reach(-1 / 256, lambda x: -x.prod(axis=0), total, [(0, 1)] * 4, method, 1e-9)
        assert np.abs(seen.sum(axis=1) - 1).max() <= 1e-9

    def test_no_call_is_off_an_equality(self, method, form, copies):
        _, seen = reach(0.5, squares, [linear(form, [1, 1, 0], 1, 1)] * copies, [(0, 2)] * 3, method)
        assert np.abs(seen[:, 0] + seen[:, 1] - 1).max() <= 1e-9

    def test_inequalities_hide_equalities(self, method, form, copies):
        rows = [linear(form, [0, 1, 1, 0], 1, 1), linear(form, [1] * 4, ub=1)] * copies
        res, _ = reach(0, lambda x: (x[1] - 0.3) ** 2 + x[0] - x[3], rows, [(0, 1)] * 4, method)
        assert res.x == pytest.approx([0, 0.3, 0.7, 0], abs=1e-3)

    def test_a_start_near_the_worse_vertex_is_no_trap(self, method, form, copies):
        rows = [linear(form, [1, 2], ub=1)] * copies
        res, _ = reach(-1, lambda x: -squares(x), rows, [(0, 1)] * 2, method, x0=[0.001, 0.01])
        assert res.x == pytest.approx([1, 0], abs=1e-6)

    def test_rows_alone_bound_the_variables(self, method, form, copies):
        rows = [linear(form, [1, 1], 11, 11), linear(form, [1, 0], ub=6), linear(form, [0, 1], ub=6)]
        reach(60.5, squares, rows * copies, None, method, x0=None if form in ("matrix", "sparse") else [0, 0])

    def test_a_row_conflicts_with_the_bounds(self, method, form, copies):
        fun = Recorder(squares)
        res = solve(fun, [linear(form, [1, 1], 1, 1)] * copies, [(2, None), (0, None)], method)
        assert (res.success, res.status, len(fun)) == (False, Status.INFEASIBLE, 0)
        assert res.message.count("constraints[") == 1
        assert "bounds[0] (x[0] >= 2), bounds[1] (x[1] >= 0)" in res.message

    def test_two_of_three_rows_contradict(self, method, form, copies):
        rows = [linear(form, [-1, 1], lb=1), linear(form, [1, -1], lb=0), linear(form, [1, 1], ub=3)] * copies
        res = solve(squares, rows, [(-5, 5)] * 2, method)
        assert (res.success, res.status, res.nfev) == (False, Status.INFEASIBLE, 0)
        assert sorted(at % 3 for at in range(len(rows)) if f"constraints[{at}]" in res.message) == [0, 1]
        assert "bounds" not in res.message


@covering(form=LINEAR_FORMS, method=["auto", "genocop1"], copies=[1, 2], rest_is_slow=True)
class TestIntegers:
    def test_binary_variables(self, method, form, copies):
        rows = [linear(form, [0, 0, 1], ub=0)] * copies
        _, seen = reach(-2, lambda x: -x.sum(axis=0), rows, [(0, 1)] * 3, method, integrality=True)
        assert np.isin(seen, (0, 1)).all()

    def test_seven_units_are_shared_out(self, method, form, copies):
        a = np.array([[481.79, 412.04, 365.54, 375.88, 379.75, 632.92, 127.89, 835.71, 200.21]]).T
        b = np.array([[5, 4, 3, 3, 3, 5, 1, 6, 1]]).T
        rows, options = [linear(form, [1] * 9, 7, 7)] * copies, {"integrality": True, "maxfev": 5000}
        res, seen = reach(
            854.8961667, lambda x: (a / (b + x)).sum(axis=0), rows, [(0, 7)] * 9, method, 1e-6, **options
        )
        assert res.x.tolist() == [0, 0, 1, 1, 1, 0, 2, 0, 2]
        assert (seen == np.rint(seen)).all()
        assert (seen.sum(axis=1) == 7).all()


@covering(method=["auto", "rgenocop5"], form=["function", "dict"], copies=[1, 2], rest_is_slow=True)
class TestNonlinear:
    def test_an_equality_whose_values_are_arrays_of_one(self, method, form, copies):
        cubes = [
            curved(form, lambda x: x[:1] ** 3, lb=0.5),
            curved(form, lambda x: x[1:2] ** 3, lb=0.5),
            curved(form, lambda x: x[2:] ** 3, 0.9, 0.9),
        ]
        options = {"vectorized": False, "maxfev": 500}
        reach(2.1920908, lambda x: np.array([x @ x]), cubes * copies, [(0, 1)] * 3, method, 1e-6, **options)

    def test_an_infeasible_problem_ends_soon(self, method, form, copies):
        apart = [curved(form, squares, ub=1), curved(form, lambda x: x[0] * x[1], lb=2)] * copies
        res = solve(squares, apart, [(-3, 3)] * 2, method, maxfev=None)
        assert (res.success, res.status) == (False, Status.INFEASIBLE)
        assert "no proof" in res.message
        assert res.maxcv == pytest.approx(max(squares(res.x) - 1, 2 - res.x.prod()))
        # No point misses both by less than one on the diagonal, between the circle and the hyperbola.
        assert res.x[0] == pytest.approx(res.x[1], abs=1e-3)
        assert 0.5 < res.x.prod() < 2
        assert res.ncev < 50_000

    def test_no_bounds_at_all(self, method, form, copies):
        outside = [curved(form, lambda x: x[0] ** 2, lb=4)] * copies
        reach(0, lambda x: (x[0] - 300) ** 2 + (x[1] + 2000) ** 2, outside, None, method, x0=[0, 0])

    def test_a_nan_constraint_is_violated(self, method, form, copies):
        root = [curved(form, lambda x: np.sqrt(np.where(x[0] < 0, np.nan, x[0])), lb=1)] * copies
        reach(1, lambda x: x[0], root, [(-1, 4)], method)

    def test_an_infeasible_point_does_not_meet_the_target(self, method, form, copies):
        disc = [curved(form, squared_radius, ub=1)] * copies
        res = solve(bowl, disc, SQUARE, method, target=1.0, maxfev=AMPLE)
        assert (res.status, res.nfev) == (Status.MAXFEV, AMPLE)
        assert res.fun == pytest.approx(BOWL_ON_DISC)


@methods
def test_a_fixed_variable(method):
    reach(0, rosenbrock, (), [(1, 1), (0, 2)], method)


@methods
def test_every_variable_fixed(method):
    fun = Recorder(lambda x: np.sqrt(squares(x)))
    res = solve(fun, (), [(1, 1), (2, 2)], method, maxfev=None)
    assert (res.success, res.fun, res.nfev, len(fun)) == (True, 5**0.5, 1, 1)


@methods
def test_a_nan_objective_never_wins(method):
    reach(0, lambda x: np.where(x[0] < 0, np.nan, (x[0] - 1) ** 2 + x[1] ** 2), (), SQUARE, method)


@covering(units=[(1, 1000), (1e-9, 0), (1, 0)], method=["auto", "rgenocop5"], rest_is_slow=True)
def test_an_offset_or_a_scale_costs_no_accuracy(method, units):
    scale, offset = units
    res = solve(lambda x: scale * rosenbrock(x) + offset, (), [(-5, 5)] * 2, method, maxfev=None)
    assert res.x == pytest.approx([1, 1], abs=1e-5)


@methods
@once_and_twice
def test_settings_that_a_system_refuses_are_never_tried(method, copies):
    def ackley(x):
        ripples = np.cos(2 * np.pi * x).mean(axis=0)
        return 20 + np.e - 20 * np.exp(-0.2 * np.sqrt(squares(x) / 2)) - np.exp(ripples)

    safe = [NonlinearConstraint(lambda x: x[0] ** 2 + x[1], -INF, 3, keep_feasible=True)] * copies
    _, seen = reach(0, ackley, safe, [(-5, 5)] * 2, method, 1e-5, maxfev=5000)
    assert (seen[:, 0] ** 2 + seen[:, 1] <= 3).all()


@covering(
    habit=["overwrites", "keeps", "reuses"],
    method=["auto", "rgenocop5"],
    form=["function", "dict"],
    rest_is_slow=True,
)
def test_what_a_function_does_with_its_arrays_changes_nothing(method, form, habit):
    kept = []

    def with_habit(fun):
        outputs = {}

        def wrapped(x):
            value = fun(x)
            if habit == "overwrites":
                x[:] = np.nan
            elif habit == "keeps":
                kept.append((x, x.copy()))
            else:
                outputs.setdefault(x.shape, value)[:] = value
            return outputs.get(x.shape, value)

        return wrapped

    tidy, res = (
        solve(wrap(bowl), curved(form, wrap(squared_radius), ub=1), SQUARE, method, maxfev=ample(method, 300))
        for wrap in (lambda fun: fun, with_habit)
    )
    assert res.fun == pytest.approx(BOWL_ON_DISC)
    assert np.array_equal(res.x, tidy.x)
    assert all(np.array_equal(x, copy) for x, copy in kept)


@methods
def test_args_reach_their_own_function_alone(method):
    constraints = [
        {"type": "ineq", "fun": lambda x, radius: radius**2 - squares(x), "args": (1,)},
        {"type": "ineq", "fun": lambda x: 9 - squares(x)},
        NonlinearConstraint(squares, 0, 9),
    ]
    reach(
        BOWL_ON_DISC,
        lambda x, a, b: (x[0] - a) ** 2 + (x[1] - b) ** 2,
        constraints,
        SQUARE,
        method,
        args=(2, 1),
    )


@methods
@nonlinear_forms
@pytest.mark.parametrize("maxfev", [1, 7, 30, AMPLE])
def test_a_budget_counts_every_call(method, form, maxfev):
    fun = Recorder(bowl)
    res = solve(fun, curved(form, squared_radius, ub=1), SQUARE, method, maxfev=maxfev)
    assert len(fun) == res.nfev <= maxfev


@covering(method=["auto", "rgenocop5"], form=["function", "dict"], rest_is_slow=True)
def test_ties_in_violation_do_not_make_runs_differ(method, form):
    step = curved(form, lambda x: 1.0 * (squares(x) > 0.25), ub=0)
    runs = [Recorder(lambda x: np.floor(bowl(x))) for _ in range(2)]
    for fun in runs:
        assert solve(fun, step, SQUARE, method, maxfev=ample(method, 400)).success
    assert np.array_equal(runs[0].points, runs[1].points)
