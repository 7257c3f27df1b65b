"""The model-based engine, with budgets of some 20 calls a variable."""

import numpy as np
import pytest
from benchmarks.suites.few_calls import scatter
from scipy.optimize import LinearConstraint, NonlinearConstraint, minimize
from support import BOWL_ON_DISC, DISC, SQUARE, Recorder, bowl, slow, squared_radius

import genocop
from genocop.engines import ModelSearch

INF = np.inf


def solve(fun, constraints=(), bounds=SQUARE, maxfev=60, engine=None, **options):
    options = {"engine": engine or ModelSearch(), "maxfev": maxfev, "rng": 0, **options}
    return genocop.minimize(fun, constraints, bounds=bounds, **options)


def test_an_active_constraint():
    res = solve(bowl, DISC)
    assert res.success
    assert res.fun == pytest.approx(BOWL_ON_DISC, abs=1e-6)


@pytest.mark.slow
def test_far_more_constraints_than_are_modelled_at_once():
    first, second = np.random.default_rng(0).normal(size=(2, 300, 20)) / 20**0.5

    def simulate(x):
        return {"cost": np.sum((x - 1) ** 2), "stress": first @ x + 0.3 * (second @ x) ** 2}

    limit = NonlinearConstraint(lambda x: simulate(x)["stress"], -INF, 0.5)
    exact = minimize(lambda x: simulate(x)["cost"], np.zeros(20), method="SLSQP", constraints=limit)
    res = solve(simulate, bounds=[(-2, 2)] * 20, objective="cost", limits={"stress": (None, 0.5)}, maxfev=200)
    assert res.fun == pytest.approx(exact.fun, rel=5e-2)


def test_it_stays_in_the_polytope():
    fun = Recorder(lambda x: np.sum((x - [1, 1, 0, -1]) ** 2))
    rows = [LinearConstraint(np.ones(4), 1, 1), LinearConstraint([1, -1, 0, 0], lb=0.2)]
    assert solve(fun, rows, [(0, 1)] * 4).x == pytest.approx([0.6, 0.4, 0, 0], abs=1e-5)
    assert fun.points.sum(axis=1) == pytest.approx(1, abs=1e-12)
    assert (fun.points[:, 0] - fun.points[:, 1] >= 0.2 - 1e-12).all()


def test_a_nonlinear_equality():
    res = solve(lambda x: x[0] + 2 * x[1], NonlinearConstraint(squared_radius, 1, 1))
    assert res.success
    assert res.fun == pytest.approx(-(5**0.5), abs=1e-6)


@pytest.mark.parametrize("rng", [0, slow(1), slow(2)])
def test_it_tries_the_other_branch_of_an_equality(rng):
    hyperbola = NonlinearConstraint(lambda x: x[0] * x[1], 1, 1)
    res = solve(
        lambda x: np.sum((x + 0.1) ** 2), hyperbola, x0=[1.5, 1.5], maxfev=100, target=1.62001, rng=rng
    )
    assert res.x == pytest.approx([-1, -1], abs=1e-2)


def test_keep_feasible():
    fun = Recorder(bowl)
    res = solve(fun, NonlinearConstraint(squared_radius, -INF, 1, keep_feasible=True))
    assert (squared_radius(fun.points.T) <= 1).all()
    assert res.fun == pytest.approx(BOWL_ON_DISC, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("integers", [0, 3])
def test_keep_feasible_in_a_tiny_part_of_the_box(integers):
    def distance(x):
        return np.sum((x.T - 7) ** 2, axis=-1)

    fun, ball = Recorder(lambda x: x[-1]), NonlinearConstraint(distance, -INF, 1, keep_feasible=True)
    res = solve(fun, ball, [(-300, 200)] * 5, maxfev=40, integrality=np.arange(5) < integers)
    assert (distance(fun.points.T) <= 1).all()
    assert res.fun == pytest.approx(6, abs=1e-2)


@pytest.mark.parametrize(("integrality", "last"), [([1, 1, 0], 0.3), ([1, 1, 1], 0)])
def test_integers(integrality, last):
    fun, limit = Recorder(lambda x: np.sum((x - [7.2, -3.9, 0.3]) ** 2)), LinearConstraint([1, 1, 0], ub=2)
    res = solve(fun, limit, [(-20, 20)] * 3, integrality=integrality)
    assert res.x == pytest.approx([7, -5, last], abs=1e-3)
    assert (fun.points[:, :2] % 1 == 0).all()


@pytest.mark.parametrize("code", [np.nan, 1e10])
def test_it_learns_where_calls_fail(code):
    fun = Recorder(lambda x: code if x[0] + x[1] > 1 else np.sum((x - [0.6, 0.2]) ** 2))
    assert solve(fun).fun < 1e-8
    assert np.mean(fun.points.sum(axis=1) > 1) < 0.35


def test_calls_that_fail_anywhere():
    res = solve(
        lambda x: np.nan if scatter(x)[0] > 0.5 else bowl(x), DISC, maxfev=80, target=BOWL_ON_DISC + 5e-4
    )
    assert res.fun == pytest.approx(BOWL_ON_DISC, abs=1e-3)


def past_three_bounds(x):
    """Its minimum for x >= 0 is 1 + 0.5² + 0.2² = 1.29."""
    return np.sum((x - [-1, 0.5, -0.5, 0.3, -0.2]) ** 2)


@pytest.mark.parametrize("rng", range(4))
@pytest.mark.parametrize("lower", [0, 1])
def test_a_minimum_next_to_bounds_on_which_calls_fail(lower, rng):
    def fun(x):
        return past_three_bounds(x - lower) if (x > lower).all() else np.nan

    res = solve(fun, (), [(lower, lower + 2)] * 5, 120, target=1.2905, rng=rng)
    assert res.fun == pytest.approx(1.29, abs=1e-3)
    assert np.sum(~np.isfinite(res.evaluations.fun)) < 20


def test_calls_that_fail_in_nine_tenths_of_the_box():
    res = solve(
        lambda x: past_three_bounds(x) if x[1] + x[3] < 0.9 else np.nan, (), [(0, 2)] * 5, 200, target=1.2905
    )
    assert res.fun == pytest.approx(1.29, abs=1e-3)


def test_power_laws_are_modelled_in_logarithms():
    roots = np.array([0.3, 0.08, 0.04])
    res = solve(lambda x: np.sum(x + roots**2 / x), (), [(0.005, 3)] * 3, 80, target=0.84 + 1e-6)
    assert res.x == pytest.approx(roots, rel=1e-2)


@pytest.mark.parametrize("rng", [0, slow(1), slow(2)])
def test_it_leaves_a_poor_valley(rng):
    def wells(x):
        return -np.exp(-2 * np.sum((x - 1) ** 2)) - 1.5 * np.exp(-2 * np.sum((x + 1.2) ** 2))

    assert solve(wells, x0=[1, 1], target=-1.4995, rng=rng).fun == pytest.approx(-1.5, abs=1e-3)


def test_no_bounds():
    res = solve(lambda x: np.sum((x - [40, -7]) ** 2), bounds=None, x0=[1, 1], maxfev=80, target=1e-7)
    assert res.x == pytest.approx([40, -7], abs=1e-3)


def test_bounds_over_many_decades():
    res = solve(lambda x: np.sum(np.log(x / [1e7, 1e-11]) ** 2), bounds=[(1, 1e12), (1e-15, 1e-3)])
    assert res.x == pytest.approx([1e7, 1e-11], rel=1e-3, abs=0)


def test_other_units():
    units = np.array([1e9, 1e-9])
    disc = NonlinearConstraint(lambda x: 1e-7 * squared_radius(x / units), -INF, 1e-7)
    res = solve(lambda x: 1e12 * bowl(x / units), disc, units[:, None] * SQUARE)
    assert res.fun == pytest.approx(1e12 * BOWL_ON_DISC, rel=1e-6)


def test_batches():
    fun = Recorder(bowl)
    res = solve(fun, DISC, maxfev=80, engine=ModelSearch(batch_size=4), vectorized=True)
    assert res.fun == pytest.approx(BOWL_ON_DISC, abs=1e-4)
    assert len(fun.shapes) < 30
    assert len(np.unique(fun.points, axis=0)) > 70


def test_it_learns_from_a_warm_start():
    points = np.random.default_rng(0).uniform(-2, 2, (30, 2))
    known = genocop.Evaluations(points, [bowl(x / 0.5) for x in points])
    assert solve(lambda x: bowl(x / 0.5), warm_start=known, maxfev=8).fun < 1e-6


@pytest.mark.parametrize("value", [1.0, np.nan])
def test_a_constant(value):
    res = solve(lambda x: value, maxfev=25)
    assert (res.nfev, res.success) == (25, value == 1)


def test_an_infeasible_problem_gives_the_nearest_point():
    res = solve(bowl, NonlinearConstraint(squared_radius, -INF, -1), maxfev=30)
    assert not res.success
    assert res.maxcv == pytest.approx(1, abs=1e-3)


@pytest.mark.slow
def test_with_no_budget_it_stops_by_itself():
    res = solve(bowl, DISC, maxfev=None)
    assert res.status is genocop.Status.CONVERGED
    assert res.fun == pytest.approx(BOWL_ON_DISC, abs=1e-7)


def test_bad_settings():
    with pytest.raises(ValueError, match="batch_size"):
        ModelSearch(batch_size=0)
    with pytest.raises(genocop.Refusal, match="at most 100 free variables"):
        solve(np.sum, bounds=[(0, 1)] * 101)
