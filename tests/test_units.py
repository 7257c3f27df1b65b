"""The answer depends neither on a problem's units nor on how wide its bounds are."""

import sys

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen
from support import (
    AMPLE,
    METHODS,
    NONLINEAR_METHODS,
    Recorder,
    covering,
    every_method,
    for_seeds,
    quick_methods,
    slow,
)

import genocop
from genocop import Status, problems

INF = np.inf
# The repair and the decoder take no integers.
integer_methods = pytest.mark.parametrize("method", ["auto", "genocop1", "genocop2"])


def solve(fun, constraints, bounds, method, **options):
    return genocop.minimize(fun, constraints, bounds=bounds, method=method, **{"rng": 0, **options})


@quick_methods("auto")
def test_rosenbrock_between_wide_bounds(method):
    res = solve(rosen, (), [(-1e6, 1e6)] * 3, method, vectorized=True)
    assert res.status is Status.CONVERGED
    assert res.x == pytest.approx([1, 1, 1], abs=1e-4)


@quick_methods("auto", "genocop1")
def test_a_linear_row_among_trillions(method):
    row = LinearConstraint([1, 1], lb=3e12)
    res = solve(lambda x: ((x / 1e12 - 1) ** 2).sum(axis=0), row, [(0, 2e12)] * 2, method, vectorized=True)
    assert res.success
    assert res.fun == pytest.approx(0.5, abs=1e-8)


@quick_methods("auto", "de", among=NONLINEAR_METHODS)
def test_g10_in_huge_and_tiny_units(method):
    g10, units = problems.g10(), np.resize([1e12, 1e-12], 8)

    def restated(c):
        fun = (lambda x: c.A @ x) if isinstance(c, LinearConstraint) else c.fun
        return NonlinearConstraint(lambda x: fun(x / units), c.lb, c.ub)

    constraints, bounds = [restated(c) for c in g10.constraints], np.array(g10.bounds) * units[:, None]
    res = solve(lambda x: g10.fun(x / units), constraints, bounds, method, maxfev=3000, target=7049.2485)
    assert res.success
    assert res.fun == pytest.approx(7049.248, abs=1e-3)


@integer_methods
def test_a_coefficient_that_a_solver_would_drop(method):
    row = LinearConstraint([1e-9, 1], lb=5.5)
    res = solve(lambda x: x[1], row, [(0, 4e9), (0, 3)], method, integrality=[0, 1], maxfev=500, target=2)
    assert (res.success, res.fun) == (True, 2)


@every_method
def test_a_limit_that_a_solver_would_take_for_infinite(method):
    res = solve(lambda x: x[0], LinearConstraint([1, 1], lb=3e20), [(0, 2e20)] * 2, method, maxfev=1000)
    assert res.success
    assert res.x.sum() >= 3e20
    assert res.fun == pytest.approx(1e20)


@covering(method=METHODS, limit=[sys.float_info.max, 1e100])
def test_bounds_that_stand_for_none(method, limit):
    plane, bounds = LinearConstraint([1, 1, 1], 3, 3), [(-limit, limit)] * 3
    res = solve(lambda x: ((x - [1, 2, -3]) ** 2).sum(), plane, bounds, method, maxfev=1500, target=3 + 1e-13)
    assert res.success
    assert res.x == pytest.approx([2, 3, -2], abs=1e-6)


@quick_methods("auto", "genocop1")
def test_a_circuit_fit_in_ohms_and_farads(method):
    def impedance(resistance, capacitance):
        return 1 / (1 / resistance + 1j * np.geomspace(1, 1e5, 40) * 2 * np.pi * capacitance)

    data = impedance(1e9, 1e-12)
    bounds = [(1, 1e12), (1e-15, 1e-3)]
    res = solve(lambda x: (np.abs(impedance(*x) / data - 1) ** 2).sum(), (), bounds, method)
    assert res.x == pytest.approx([1e9, 1e-12], rel=1e-5, abs=0)


@quick_methods("auto", "de", "genocop2", "rgenocop5", among=NONLINEAR_METHODS)
def test_a_constraint_far_below_ctol_is_enforced(method):
    disc = NonlinearConstraint(lambda c: np.hypot(*c), -INF, 1e-10)
    res = solve(lambda c: -1e20 * c[0] * c[1], disc, [(0, 1e-9)] * 2, method, maxfev=AMPLE)
    assert res.success
    assert res.fun == pytest.approx(-0.5, abs=1e-6)


def test_a_constraint_far_below_ctol_that_cannot_hold_is_no_success():
    ring = NonlinearConstraint(lambda c: np.hypot(*c), 2e-10, INF)
    res = solve(np.sum, ring, [(0, 1e-10)] * 2, "auto", maxfev=AMPLE)
    assert (res.success, res.status) == (False, Status.INFEASIBLE)
    assert "large for its size" in res.message


@quick_methods("auto", among=NONLINEAR_METHODS)
def test_the_chemical_equilibrium_in_logarithms(method):
    problem = problems.chemical_equilibrium()
    (rows,) = problem.constraints
    balances = NonlinearConstraint(lambda y: rows.A @ np.exp(y), rows.lb, rows.ub)
    budget = {"maxfev": 710 if method == "auto" else 5000, "target": -47.761091 + 5e-5}
    res = solve(
        lambda y: problem.fun(np.exp(y)), balances, [(-100, 100)] * 10, method, x0=np.full(10, -2.3), **budget
    )
    assert res.success
    assert res.fun == pytest.approx(-47.761091, abs=1e-4)


@covering(method=NONLINEAR_METHODS, unit=[1e-20, 1e12])
def test_a_constraint_with_a_pole_on_a_bound(method, unit):
    loads = np.array([61.0, 37, 19])
    # By Lagrange's rule, each size goes as the fourth root of its load.
    least = (loads**0.25).sum() ** (4 / 3)
    deflection = NonlinearConstraint(lambda x: unit * (loads @ x**-3.0), -INF, unit)
    with np.errstate(divide="ignore", over="ignore"):
        res = solve(np.sum, deflection, [(0, 1000)] * 3, method, maxfev=1500, target=least * (1 + 1e-7))
    assert (res.success, res.fun) == (True, pytest.approx(least))


@for_seeds(5)
def test_an_astronomical_violation_does_not_pass_for_rounding(seed):
    total = Recorder(lambda y: np.exp(y).sum())
    balance = NonlinearConstraint(total, 1, 1)
    res = solve(lambda y: -np.exp(y).sum(), balance, [(50, 200)] * 10, "de", maxfev=400, rng=seed)
    assert res.status is Status.INFEASIBLE
    assert "rounding" not in res.message
    assert res.maxcv == pytest.approx(min(np.exp(y).sum() for y in total.points))


@covering(method=METHODS, bounds={"none": None, "positive": [(0, None)] * 2, "unit": [(0, 1)] * 2})
def test_a_tiny_x0_states_the_size(method, bounds):
    fun = Recorder(lambda x: (x[0] / 5e-16 - 1) ** 2 + (x[1] - 0.5) ** 2)
    res = solve(fun, (), bounds, method, x0=[3e-16, 0.1], maxfev=1500, target=1e-11)
    assert res.x == pytest.approx([5e-16, 0.5], rel=1e-5, abs=0)


@for_seeds(5)
def test_a_constraint_that_holds_everywhere_up_to_its_noise(seed):
    conserved = NonlinearConstraint(lambda x: (1 + 1e-11 * np.sin(1e6 * x.sum())) - 1, 0, 0)
    res = solve(lambda x: x @ x, conserved, [(1, 2)] * 2, "auto", maxfev=500, target=2 + 1e-7, rng=seed)
    assert (res.success, res.fun) == (True, pytest.approx(2))


def planted(rng):
    """A convex problem built around its solution from the KKT conditions, with every kind of constraint."""
    n = rng.integers(4, 7)
    solution, normals = rng.uniform(-2, 2, n), rng.normal(size=(4, n))
    # An equality and an inequality in the matrix, a ball that binds and one that does not.
    pull = np.array([rng.normal(), *rng.uniform(0.5, 2, 2)]) @ normals[:3]
    centres = solution - normals[2:] / 2
    radii = ((solution - centres) ** 2).sum(axis=1) + np.array([0, 1])
    limits = normals[:2] @ solution
    return {
        "fun": lambda x: np.cosh(x - solution).sum() - pull @ (x - solution),
        "matrix": normals[:2],
        "limits": ([limits[0], -INF], limits),
        "balls": lambda x: ((x - centres) ** 2).sum(axis=1) - radii,
        "bounds": solution + rng.uniform(0.5, 3, (2, n)) * [[-1], [1]],
    }, solution


def solve_planted(parts, units, factors, widening, method, seed):
    """`factors` are for the objective, the two rows and the two balls."""
    rows = factors[1:3, None] * parts["matrix"] / units
    constraints = [
        LinearConstraint(rows, *(factors[1:3] * side for side in parts["limits"])),
        NonlinearConstraint(lambda x: factors[3:] * parts["balls"](x / units), -INF, 0),
    ]
    middle = parts["bounds"].mean(axis=0)
    bounds = Bounds(*(units * (middle + widening * (parts["bounds"] - middle))))
    options = {"maxfev": 1200, "target": factors[0] * (len(units) + 1e-7), "rng": seed}
    with np.errstate(over="ignore"):
        return solve(lambda x: factors[0] * parts["fun"](x / units), constraints, bounds, method, **options)


def assert_solved_in_other_units(method, decades, widening, seed):
    rng = np.random.default_rng(seed)
    parts, solution = planted(rng)
    units, factors = (10 ** rng.uniform(-decades, decades, count) for count in (len(solution), 5))
    res = solve_planted(parts, units, factors, widening, method, seed)
    # Huge terms that cancel have a sum so coarse that no floats may meet the equality within `ctol`.
    rounding = 4 * np.finfo(float).eps * factors[1] * np.abs(parts["matrix"][0]) @ np.abs(solution)
    assert res.success or (1e-8 < res.maxcv <= rounding and "met up to rounding" in res.message)
    assert res.fun / factors[0] == pytest.approx(len(solution), rel=1e-6)
    assert res.x / units == pytest.approx(solution, abs=2e-3)


@pytest.mark.parametrize(("decades", "widening"), [slow(12, 1), slow(0, 1e6), (12, 1e6)])
@for_seeds(12)
def test_units_and_inactive_bounds_change_nothing(decades, widening, seed):
    assert_solved_in_other_units("auto", decades, widening, seed)


@quick_methods("de", among=NONLINEAR_METHODS)
@pytest.mark.parametrize("seed", range(2))
def test_units_and_inactive_bounds_change_nothing_for_a_preset(method, seed):
    assert_solved_in_other_units(method, 12, 1e6, seed)


@pytest.mark.parametrize("kind", ["linear", "nonlinear"])
@for_seeds(10)
def test_units_do_not_make_an_infeasible_problem_feasible(kind, seed):
    rng = np.random.default_rng(seed)
    units, factor = 10 ** rng.uniform(-12, 12, 3), 10 ** rng.uniform(-12, 12)
    if kind == "linear":
        beyond = LinearConstraint(factor / units, lb=3.01 * factor)
    else:
        beyond = NonlinearConstraint(lambda x: factor * ((x / units) ** 2).sum(), 3.01 * factor, INF)
    res = solve(lambda x: x[0] / units[0], beyond, Bounds(0, units), "auto", maxiter=2)
    assert (res.success, res.status) == (False, Status.INFEASIBLE)


@for_seeds(10)
def test_a_valley_far_from_the_origin_for_its_width(seed):
    rng = np.random.default_rng(seed)
    parts, solution = planted(rng)
    shift = 10 ** rng.uniform(2, 6, len(solution))
    constraints = [
        LinearConstraint(parts["matrix"], *(side + parts["matrix"] @ shift for side in parts["limits"])),
        NonlinearConstraint(lambda x: parts["balls"](x - shift), -INF, 0),
    ]
    x0 = shift + solution + rng.normal(size=len(solution))
    options = {"maxfev": 800, "target": len(solution) + 1e-6}
    with np.errstate(over="ignore"):
        res = solve(lambda x: parts["fun"](x - shift), constraints, None, "auto", x0=x0, **options)
    assert res.success
    assert res.fun == pytest.approx(len(solution), abs=1e-5)


@for_seeds(10)
def test_a_linear_function_between_unequally_wide_bounds(seed):
    rng = np.random.default_rng(seed)
    normal, bounds = rng.normal(size=4), 10 ** rng.uniform(1, 9, (4, 2)) * [-1, 1]
    plane = NonlinearConstraint(lambda x: 1e4 * normal @ x, 1e4, 1e4)
    res = solve(lambda x: x @ x, plane, bounds, "auto", maxfev=1000, target=1 / (normal @ normal) + 1e-9)
    assert res.success
    assert res.x == pytest.approx(normal / (normal @ normal), abs=1e-4)


def test_a_pole_at_the_origin_is_no_narrow_feature():
    roots = np.array([0.3, 0.08, 0.04])
    with np.errstate(divide="ignore"):
        res = solve(lambda x: np.sum(x + roots**2 / x), (), [(0, 3)] * 3, "auto", target=0.84 + 1e-5)
    assert res.nfev < 100
