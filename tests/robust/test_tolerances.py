"""The limits hold wherever the variables lie within their tolerances."""

import pickle

import numpy as np
import pytest
from plates import FIVE_PERCENT, NOMINAL_COST, PLATE, ROBUST_COST, Recorder, corners, plate, solve
from scipy.optimize import LinearConstraint, NonlinearConstraint
from support import slow

import genocop
from genocop import Choice, Integer, Linear, Maximize, Problem, Real, Status, Tolerance
from genocop.tools import yield_check


def test_the_design_holds_at_its_worst_corner_and_gives_up_no_more():
    recorder = Recorder()
    res = solve(recorder.fun, tolerances=FIVE_PERCENT)
    assert res.success
    assert res.fun == pytest.approx(ROBUST_COST, rel=2e-3)
    assert res.outputs == plate(res.variables)
    assert max(9 / x.prod() for x in corners(res.x, 0.05 * res.x)) <= 1 + 1e-8
    assert res.nfev == len(recorder.calls) == len(set(recorder.calls)) == len(res.evaluations) <= 150
    assert "all corners" in res.message
    assert "not monotone" in res.message
    assert (res.history.nfev[-1], res.history.fun[-1]) == (res.nfev, res.fun)


def test_the_explanation_names_the_worst_case_and_what_each_tolerance_costs():
    res = pickle.loads(
        pickle.dumps(solve(tolerances={"width": Tolerance(rel=0.02), "depth": Tolerance(rel=0.06)}))
    )
    why = res.explain()
    stress = why.constraints["stress"]
    assert (stress.active, stress.value) == (True, pytest.approx(1, abs=1e-3))
    assert stress.deviation == pytest.approx({"width": -0.02 * res.x[0], "depth": -0.06 * res.x[1]})
    assert stress.marginal == pytest.approx(-res.fun / 2, rel=0.02)
    # The cost is 12 / sqrt((1 - a)(1 - b)).
    costs = {name: own.cost for name, own in why.tolerances.items()}
    assert costs == pytest.approx({"width": res.fun * 0.01 / 0.98, "depth": res.fun * 0.03 / 0.94}, rel=0.1)
    assert "width low, depth low" in str(why)
    assert why.predict({"width": 2.0})[0]["stress"] == pytest.approx(
        9 / (2 * 0.98 * res.x[1] * 0.94), rel=0.03
    )


def test_bounds_and_linear_constraints_hold_for_the_values_as_built():
    recorder = Recorder(lambda x: {"gain": x @ [3, 2, -1], "size": x @ x})
    res = genocop.minimize(
        recorder.fun,
        LinearConstraint([[1, 1, 0], [0, 1, 1]], [-np.inf, -3], [3, 9]),
        bounds=[(-2, 2), (-2, 2), (-4, 4)],
        objective=Maximize("gain"),
        limits={"size": (None, 100)},
        tolerances={0: Tolerance(abs=0.1), 1: Tolerance(rel=0.1), "x[2]": Tolerance(abs=0.2, rel=0.05)},
        maxfev=120,
        rng=0,
    )
    calls = np.array(recorder.calls)
    assert (np.abs(calls) <= [2, 2, 4]).all()
    assert (calls[:, 0] + calls[:, 1] <= 3 + 1e-12).all()
    assert (calls[:, 1] + calls[:, 2] >= -3 - 1e-12).all()
    second = 1 / 1.1
    assert res.x == pytest.approx([1.9, second, (-2.8 - 0.9 * second) / 1.05], abs=1e-4)
    why = res.explain()
    assert (why.bounds["x[0]"].limit, why.bounds["x[0]"].value) == pytest.approx((2, 2))
    assert why.constraints["constraints[0][0]"].value == pytest.approx(3)


def test_a_catalogue_and_a_stepped_real_reach_the_function_as_built():
    variables = {"width": Choice([1.0, 1.5, 2.2, 3.3]), "depth": Real(1, 10, step=0.5)}
    recorder = Recorder()
    res = solve(
        recorder.fun,
        Linear({"width": 1, "depth": 1}, ub=8),
        variables=variables,
        tolerances=FIVE_PERCENT,
        maxfev=300,
    )
    options = [(w, d) for w in variables["width"].options for d in np.arange(1.5, 10, 0.5)]
    best = min(4 * w + d for w, d in options if 0.95**2 * w * d >= 9 and 1.05 * (w + d) <= 8)
    assert (res.success, res.fun) == (True, pytest.approx(best))
    assert any(call == pytest.approx(tuple(0.95 * res.x)) for call in recorder.calls)
    assert max(width + depth for width, depth, *_ in recorder.calls) <= 8 + 1e-12
    assert np.array(recorder.calls) == pytest.approx(res.evaluations.x)


@pytest.mark.parametrize(
    ("method", "maxfev"), [("auto", 100), slow("auto", None), slow("de", 3000), slow("rgenocop5", 3000)]
)
def test_a_deviation_calls_only_the_constraints_where_those_are_functions(method, maxfev):
    seen = Recorder(np.sum)
    disc = NonlinearConstraint(lambda x: x @ x, -np.inf, 2)
    tolerances = dict.fromkeys(range(2), Tolerance(abs=0.1))
    res = genocop.minimize(
        seen.fun, disc, bounds=[(-2, 2)] * 2, tolerances=tolerances, method=method, maxfev=maxfev, rng=0
    )
    assert (res.success, res.fun) == (True, pytest.approx(-1.8, abs=2e-3))
    assert res.nfev == len(seen.calls) < res.ncev


def test_keep_feasible_holds_at_every_run():
    def guarded(v):
        assert v["width"] ** 2 >= 4
        return plate(v)

    rule = NonlinearConstraint(lambda v: v["width"] ** 2, 4, np.inf, keep_feasible=True)
    res = solve(guarded, rule, tolerances=FIVE_PERCENT, maxfev=250)
    assert (res.success, res.x[0]) == (True, pytest.approx(2 / 0.95, rel=0.01))


@pytest.mark.slow
def test_ten_variables_hold_at_all_their_corners():
    weights = np.arange(1.0, 11) * np.tile([1, -1], 5)

    def simulate(x):
        return {"f": x @ x, "g": [weights @ x, np.exp(x[:3]).sum()]}

    tolerances = dict.fromkeys(range(10), Tolerance(abs=0.05))
    goal = {"objective": "f", "limits": {"g": ([10, -np.inf], [np.inf, 9])}}
    res = genocop.minimize(simulate, bounds=[(-2, 2)] * 10, tolerances=tolerances, maxfev=400, rng=0, **goal)
    assert res.success
    assert (corners(res.x, 0.05) @ weights).min() >= 10 - 1e-8
    assert res.fun == pytest.approx((10 + 0.05 * 55) ** 2 / (weights @ weights), rel=0.01)


def test_a_worst_case_inside_a_tolerance():
    def simulate(x):
        return {"f": -x[1] + 10 * x[0] ** 2, "peak": x[1] - 20 * x[0] ** 2}

    goal = {"objective": "f", "limits": {"peak": (None, 1)}, "tolerances": {0: Tolerance(abs=0.3)}}
    res = genocop.minimize(simulate, bounds=[(-0.5, 0.5), (0, 2)], maxfev=300, rng=0, **goal)
    # Within the bounds, the tolerance always covers the peak at 0.
    assert (res.success, res.x[1]) == (True, pytest.approx(1, abs=0.02))


def test_runs_that_fail_within_the_tolerances_count_against_a_design():
    def brittle(v):
        if v["width"] < 2:
            raise RuntimeError("no mesh")
        return plate(v)

    res = solve(brittle, tolerances=FIVE_PERCENT, on_error="skip", maxfev=300)
    assert (res.success, 0.95 * res.x[0] >= 2) == (True, True)
    assert "no mesh" in res.message
    with pytest.raises(RuntimeError, match="no mesh") as caught:
        solve(brittle, tolerances=FIVE_PERCENT)
    assert "width" in caught.value.__notes__[0]


def test_tolerances_that_leave_no_design():
    res = solve(limits={"stress": (0.95, 1)}, tolerances=FIVE_PERCENT)
    assert (res.success, res.status) == (False, Status.INFEASIBLE)
    assert "stress" in res.explain().conflicts
    res = solve(plate, Linear({"width": 1}, 5, 5.2), tolerances=FIVE_PERCENT)
    assert (res.success, res.status, res.nfev) == (False, Status.INFEASIBLE, 0)
    assert "constraints[0]" in res.message
    assert "tolerances" in res.message
    assert res.explain().conflicts


def test_a_front_has_only_points_that_hold():
    limits = {"stress": (None, 1)}
    front = genocop.pareto(
        plate,
        variables=PLATE,
        objective=["cost", "stress"],
        limits=limits,
        tolerances=FIVE_PERCENT,
        maxfev=300,
        rng=0,
    )
    assert front.success
    assert len(front) >= 5
    assert (9 / (0.95**2 * front.x.prod(axis=1)) <= 1 + 1e-8).all()
    assert front.x.max() <= 10 / 1.05 + 1e-12
    assert front.fun[:, 0].min() < 1.1 * ROBUST_COST
    assert front.explain().constraints["limits['stress']"].value > front.knee().fun[1]


def test_no_tolerance_at_all_is_the_plain_run():
    plain, other = (solve(maxfev=30, **own) for own in ({}, {"tolerances": {"width": Tolerance()}}))
    np.testing.assert_array_equal(plain.evaluations.x, other.evaluations.x)


@pytest.mark.parametrize(
    ("tolerances", "error", "words"),
    [
        ({"metal": Tolerance(abs=1)}, ValueError, "'metal', since its options are not numbers"),
        ({"count": Tolerance(abs=1)}, ValueError, "'count', since it is an integer"),
        ({"share": Tolerance(abs=0.01)}, ValueError, r"linear equality constraints\[0\]"),
        ({"width": Tolerance(abs=4.6)}, ValueError, "wider than its range"),
        ({"width": Tolerance(rel=0.9)}, ValueError, "wider than its range"),
        ({"wdth": Tolerance(abs=1)}, ValueError, "Did you mean 'width'"),
        ({"width": 0.05}, TypeError, "must be a Tolerance"),
        (Tolerance(rel=0.05), TypeError, "must be a dict"),
    ],
)
def test_a_tolerance_that_cannot_be_is_refused_with_the_reason(tolerances, error, words):
    variables = PLATE | {
        "metal": Choice(["a", "b"]),
        "count": Integer(1, 9),
        "share": Real(0, 1),
        "rest": Real(0, 1),
    }
    with pytest.raises(error, match=words):
        Problem(plate, Linear({"share": 1, "rest": 1}, 1, 1), variables=variables, tolerances=tolerances)


def test_other_refusals():
    for sizes in {"rel": 5}, {"abs": -1}, {"abs": np.nan}, {"abs": np.inf}:
        with pytest.raises(ValueError, match="of a Tolerance"):
            Tolerance(**sizes)
    with pytest.raises(ValueError, match="noisy must be False"):
        solve(tolerances=FIVE_PERCENT, noisy=True)


class TestYield:
    PROBLEM = Problem(
        plate, variables=PLATE, limits={"stress": (None, 1), "cost": (None, 12.5)}, tolerances=FIVE_PERCENT
    )

    def test_the_share_and_its_interval(self):
        from scipy.stats import binomtest

        found = yield_check(self.PROBLEM, {"width": 1.5, "depth": 6}, samples=2000, rng=0)
        assert NOMINAL_COST == 4 * 1.5 + 6
        # The cost exceeds 12.5 in a triangle of the square of deviations, which has no high stress.
        assert found.failures == pytest.approx({"stress": 0.5, "cost": 1 / 72}, abs=0.04)
        assert found.share == pytest.approx(1 - sum(found.failures.values()))
        assert found.interval == pytest.approx(binomtest(round(2000 * found.share), 2000).proportion_ci())
        assert (found.worst, len(found.evaluations)) == ("stress", 2000)
        assert "stress in" in repr(found)

    def test_a_robust_result_always_works(self):
        problem = Problem(
            plate,
            variables=PLATE,
            objective="cost",
            limits={"stress": (None, 1)},
            tolerances=FIVE_PERCENT,
            scenarios=[8, 9],
        )
        res = genocop.EvolutionaryOptimizer(maxfev=200, rng=0).minimize(problem)
        found = yield_check(problem, res, samples=50, rng=0)
        assert (found.share, found.worst, len(found.evaluations)) == (1, None, 100)

    def test_a_copy_outside_the_bounds_fails_without_a_run(self):
        found = yield_check(self.PROBLEM, [1, 9.5], samples=200, distribution="normal", rng=0)
        assert found.evaluations.x[:, 0].min() >= 1
        assert found.failures["bounds of width"] == pytest.approx(0.5, abs=0.15)
        assert np.std(found.evaluations.x[:, 1]) == pytest.approx(9.5 * 0.05 / 3, rel=0.3)

    def test_failed_runs_and_bad_input(self):
        problem = Problem(
            lambda v: 1 / 0, variables=PLATE, limits={"stress": (None, 1)}, tolerances=FIVE_PERCENT
        )
        assert yield_check(problem, [5, 5], samples=5, on_error="skip").failures == {"failed runs": 1}
        with pytest.raises(ValueError, match="no tolerances"):
            yield_check(Problem(plate, variables=PLATE), [5, 5])
        with pytest.raises(ValueError, match="each of the 2 variables"):
            yield_check(problem, [5, 5, 5])


def test_a_run_with_no_objective_counts_as_failed_though_its_limits_hold():
    def simulate(x):
        return {"cost": x.sum() if x.sum() >= 2 else np.nan, "slack": x[0]}

    tolerances = dict.fromkeys(range(2), Tolerance(0.1))
    problem = Problem(
        simulate, bounds=[(0, 3)] * 2, objective="cost", limits={"slack": (None, 50)}, tolerances=tolerances
    )
    res = genocop.EvolutionaryOptimizer(maxfev=200, rng=0).minimize(problem)
    assert (res.success, res.fun >= 2.2 - 1e-12) == (True, True)
    alone = Problem(simulate, bounds=[(0, 3)] * 2, objective="cost", tolerances=tolerances)
    assert yield_check(alone, [1, 1], samples=400, rng=0).failures == pytest.approx(
        {"failed runs": 0.5}, abs=0.12
    )
