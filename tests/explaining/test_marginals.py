"""Marginals agree with multipliers that are known from elsewhere, or are withheld."""

import functools
import math
import pickle

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, linprog
from support import quick_methods

import genocop
from genocop import Choice, Integer, Linear, Maximize, Real

CUBE = [(0, 1)] * 3


def can(v):
    r, h = v["radius"], v["height"]
    return {"metal": 2 * math.pi * r * (r + h), "volume": math.pi * r**2 * h, "note": "ok"}


def explained_can(height=20, **options):
    sizes = {"radius": Real(2, 8), "height": Real(4, height)}
    options = {"objective": "metal", "limits": {"volume": (330, None)}, "maxfev": 50, "rng": 0} | options
    return genocop.minimize(can, variables=sizes, **options).explain()


# The least metal is 3 (2π)^(1/3) V^(2/3).
PRICE_OF_VOLUME = 2 * (2 * math.pi / 330) ** (1 / 3)


def assert_agrees(limit, truth, within=0.02):
    assert limit.active
    assert limit.marginal == pytest.approx(truth, rel=within)
    assert 0 < limit.marginal_error < 0.5 * abs(truth)


def test_a_limit_and_the_bounds_that_it_leaves_alone():
    why = explained_can()
    volume = why.constraints["volume"]
    assert_agrees(volume, PRICE_OF_VOLUME)
    assert (volume.side, volume.limit, volume.value_error) == (">=", 330, 0)
    assert volume.slack == pytest.approx(volume.value - 330)
    assert [(own.active, own.marginal) for own in why.bounds.values()] == [(False, 0)] * 2
    assert why.bounds["radius"].slack == pytest.approx((330 / 2 / math.pi) ** (1 / 3) - 2, rel=0.01)
    assert (why.is_local_optimum, why.more_calls_pay, why.conflicts) == (True, False, {})


def test_a_variable_on_its_bound():
    why = explained_can(height=6)
    # With h held, the least metal is 2V/h + 2 sqrt(π V h).
    assert_agrees(why.bounds["height"], -2 * 330 / 36 + math.sqrt(math.pi * 330 / 6))
    assert why.bounds["height"].side == "<="
    assert "height <= 6" in str(why)


def test_a_maximized_objective_has_its_own_sign():
    why = explained_can(objective=Maximize("volume"), limits={"metal": (None, 264)})
    assert_agrees(why.constraints["metal"], 1.5 * (264 / 3) ** 1.5 / math.sqrt(2 * math.pi) / 264)


@quick_methods("auto", "de", "genocop1")
def test_a_linear_program_has_the_marginals_of_linprog(method):
    cost, matrix, most = np.array([-3.0, -5.0, 1.0]), np.array([[1, 2, 1], [3, 1, -1], [1, 1, 1]]), [2, 2, 9]
    truth = linprog(cost, matrix, most, bounds=CUBE)
    rows = LinearConstraint(matrix, ub=most)
    why = genocop.minimize(lambda x: cost @ x, rows, bounds=CUBE, method=method, maxfev=900, rng=0).explain()
    found = [why.constraints[f"constraints[0][{row}]"] for row in range(3)]
    assert [own.marginal for own in found] == pytest.approx(truth.ineqlin.marginals, rel=0.01)
    assert [own.slack for own in found] == pytest.approx(truth.slack, abs=1e-6)
    bounds = [own.marginal for own in why.bounds.values()]
    assert bounds == pytest.approx(truth.lower.marginals + truth.upper.marginals, rel=0.01)


def test_rosen_and_suzukis_published_multipliers():
    def cost(x):
        return x @ ([1, 1, 2, 1] * x) + x @ [-5, -5, -21, 7]

    def sums(x):
        return [[1, 1, 1, 1], [1, 2, 1, 2], [2, 1, 1, 0]] @ x**2 + [
            [1, -1, 1, -1],
            [-1, 0, 0, -1],
            [2, -1, 0, -1],
        ] @ x

    limits = NonlinearConstraint(sums, -np.inf, [8, 10, 5])
    why = genocop.minimize(cost, limits, bounds=[(-4, 5)] * 4, maxfev=700, rng=0).explain()
    assert [own.marginal for own in why.constraints.values()] == pytest.approx([-1, 0, -2], rel=0.01)
    assert [own.active for own in why.constraints.values()] == [True, False, True]


def test_a_nonlinear_equality():
    circle = NonlinearConstraint(lambda x: x @ x, 2, 2)
    why = genocop.minimize(np.sum, circle, bounds=[(-2, 2)] * 2, maxfev=60, rng=0).explain()
    assert why.constraints["constraints[0]"].side == "=="
    assert_agrees(why.constraints["constraints[0]"], -0.5)


def test_a_linear_constraint_on_steps_and_catalogues_is_in_the_users_numbers():
    variables = {"pipe": Choice([2, 3, 7]), "count": Integer(3, 9, step=2), "rest": Real(0, 10)}
    total = Linear({"pipe": 2, "count": 1, "rest": 4}, lb=30)
    res = genocop.minimize(
        lambda v: 0.1 * v["pipe"] + 0.1 * v["count"] + v["rest"] ** 2,
        total,
        variables=variables,
        maxfev=80,
        rng=0,
    )
    assert res.variables == {"pipe": 7, "count": 9, "rest": pytest.approx(7 / 4)}
    why = res.explain()
    assert (
        why.constraints["constraints[0]"].limit,
        why.constraints["constraints[0]"].value,
    ) == pytest.approx((30, 30))
    assert_agrees(why.constraints["constraints[0]"], 2 * (7 / 4) / 4)
    assert why.bounds["count"].active
    assert math.isnan(why.bounds["count"].marginal)


@functools.cache
def noisy_runs():
    def solved(seed):
        rng = np.random.default_rng(seed)

        def simulate(x):
            return {"cost": -x.sum() + 0.01 * rng.normal(), "load": x @ x + 0.01 * rng.normal()}

        goal = {"objective": "cost", "limits": {"load": (None, 0.5)}}
        return genocop.minimize(simulate, bounds=[(0, 1)] * 2, noisy=True, maxfev=90, rng=seed, **goal)

    return [solved(seed) for seed in range(5)]


@pytest.mark.slow
def test_noisy_limits_have_means_and_errors_that_cover_the_truth():
    loads = [(res, res.explain().constraints["load"]) for res in noisy_runs()]
    assert all(0 < load.value_error < 0.01 for _, load in loads)
    # An error from a few repeats is itself uncertain, so one may be far too small.
    assert sum(abs(load.value - res.x @ res.x) < 3 * load.value_error for res, load in loads) >= 3
    assert all(abs(load.value - res.x @ res.x) < 0.02 for res, load in loads)
    assert (
        sum(load.active and abs(load.marginal + 1) < 3 * load.marginal_error < 0.6 for _, load in loads) >= 3
    )


class TestItNeverBluffs:
    def test_a_point_that_is_no_optimum(self):
        def cost(x):
            return (x[0] - 2) ** 2 + x[1] ** 2 + x[2]

        grid = np.random.default_rng(0).uniform(0.2, 0.6, (40, 3))
        seen = genocop.Evaluations(grid, [cost(x) for x in grid])
        rule = LinearConstraint([1, 1, 1], ub=2)
        why = genocop.minimize(cost, rule, bounds=CUBE, warm_start=seen, target=10).explain()
        assert (why.is_local_optimum, why.more_calls_pay) == (False, True)
        assert all(math.isnan(own.marginal) and own.note for own in (why.constraints | why.bounds).values())
        assert "not a local optimum" in str(why)

    def test_too_few_points(self):
        why = explained_can(maxfev=2, x0={"radius": 8, "height": 20})
        assert (why.is_local_optimum, why.more_calls_pay) == (None, True)
        assert np.isnan([why.constraints["volume"].marginal, *why.importance["metal"].values()]).all()
        assert math.isnan(why.predict({"height": 5})[0]["metal"])

    def test_points_along_one_line(self):
        line = np.linspace(0, 1, 30)[:, None] * [1, 1, 1]
        seen = genocop.Evaluations(line, line @ [1, 2, 3])
        why = genocop.minimize(lambda x: x @ [1, 2, 3], bounds=CUBE, warm_start=seen, target=10).explain()
        assert np.isnan([own.marginal for own in why.bounds.values()]).all()

    def test_three_limits_that_meet_in_two_variables(self):
        def simulate(x):
            return {"cost": -x.sum(), "a": x[0] ** 2, "b": x[1] ** 2, "ab": x[0] * x[1]}

        limits = dict.fromkeys(["a", "b", "ab"], (None, 1))
        res = genocop.minimize(
            simulate, bounds=[(0, 3)] * 2, objective="cost", limits=limits, maxfev=50, rng=0
        )
        for limit in res.explain().constraints.values():
            assert limit.active
            assert math.isnan(limit.marginal)
            assert "degenerate" in limit.note

    def test_a_limit_on_an_array_has_a_marginal_though_its_twin_elements_have_none(self):
        def simulate(x):
            return {"cost": -x[0] + x[1] ** 2, "stress": [x[0] ** 2, x[0] ** 2, x[0]]}

        goal = {"objective": "cost", "limits": {"stress": (None, 4)}}
        found = (
            genocop.minimize(simulate, bounds=[(-1, 3)] * 2, maxfev=50, rng=0, **goal).explain().constraints
        )
        assert_agrees(found["stress"], -0.25)
        assert np.isnan([found["stress[0]"].marginal, found["stress[1]"].marginal]).all()
        assert (found["stress[2]"].active, found["stress[2]"].marginal) == (False, 0)

    def test_no_point_lies_off_a_linear_equality(self):
        rules = [LinearConstraint([1, 1, 1], 1, 1), LinearConstraint([1, 0, 0], lb=0.5)]
        why = genocop.minimize(lambda x: x @ x, rules, bounds=CUBE, maxfev=60, rng=0).explain()
        assert math.isnan(why.constraints["constraints[0]"].marginal)
        # The least value is t² + (1 - t)² / 2.
        assert_agrees(why.constraints["constraints[1]"], 0.5)

    def test_a_limit_that_only_passes_or_fails(self):
        def simulate(x):
            return {"cost": x[0] + (x[1] - 0.5) ** 2, "ok": float(x[0] > 0.4)}

        goal = {"objective": "cost", "limits": {"ok": (1, None)}}
        why = genocop.minimize(simulate, bounds=CUBE[:2], maxfev=60, rng=0, **goal).explain()
        assert why.constraints["ok"].active
        assert math.isnan(why.constraints["ok"].marginal)
        assert why.is_local_optimum is None


def test_a_pickled_result_needs_none_of_the_functions():
    disc = NonlinearConstraint(lambda x: x @ x, -np.inf, 2)
    res = genocop.minimize(lambda x: x.sum(), disc, bounds=[(-2, 2)] * 2, maxfev=40, rng=0)
    why = pickle.loads(pickle.dumps(res)).explain()
    assert str(why) == str(res.explain()) == str(pickle.loads(pickle.dumps(why)))
    assert_agrees(why.constraints["constraints[0]"], -0.5)


def test_a_study_explains_its_best():
    sizes = {"radius": Real(2, 8), "height": Real(4, 20)}
    optimizer = genocop.EvolutionaryOptimizer(rng=0)
    with genocop.AskTell(
        optimizer, variables=sizes, objective="metal", limits={"volume": (330, None)}
    ) as study:
        for _ in range(8):
            points = study.ask(5)
            study.tell(points, [can(point) for point in points])
        assert_agrees(study.best.explain().constraints["volume"], PRICE_OF_VOLUME, within=0.05)


def test_a_point_of_a_front_has_the_rate_of_the_trade():
    sizes = {"radius": Real(2, 8), "height": Real(4, 20)}
    front = genocop.pareto(can, variables=sizes, objective=["metal", Maximize("volume")], maxfev=90, rng=0)
    rates = []
    for volume in 300, 600, 900:
        point = pickle.loads(pickle.dumps(front.best("metal", {"volume": volume})))
        limit, truth = point.explain().constraints["volume"], 2 * (2 * math.pi / point.fun[1]) ** (1 / 3)
        assert (limit.side, limit.limit, limit.active) == (">=", point.fun[1], True)
        rates += [limit.marginal / truth, point.explain("volume").constraints["metal"].marginal * truth]
    assert np.isfinite(rates).sum() >= 2
    assert not (np.abs(np.array(rates) - 1) > 0.05).any()


def test_a_result_that_an_earlier_release_saved_says_what_to_do():
    res = genocop.minimize(np.sum, bounds=CUBE, maxfev=10, rng=0)
    del vars(res.evaluations)["_statement"]
    with pytest.raises(ValueError, match="warm_start=result and maxfev=1"):
        res.explain()
    assert genocop.minimize(np.sum, bounds=CUBE, warm_start=res, maxfev=1).explain().bounds


def test_a_design_that_is_small_for_its_range():
    goal = {"objective": "cost", "limits": {"area": (None, 4)}, "maxfev": 80, "rng": 0}
    res = genocop.minimize(lambda x: {"cost": 1 / x[0], "area": x[0] ** 2}, bounds=[(1e-6, 1e3)], **goal)
    assert_agrees(res.explain().constraints["area"], -1 / 16)


def test_a_fit_at_a_kink_is_not_said_to_have_more_to_gain():
    times = np.linspace(0, 1, 21)
    fit = genocop.least_squares(
        lambda x: x[0] + x[1] * times - times**2, bounds=[(-2, 2)] * 2, loss="max", maxfev=80, rng=0
    )
    assert fit.cost == pytest.approx(1 / 8, rel=1e-3)
    assert fit.explain().is_local_optimum is not False
