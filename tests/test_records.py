"""What earlier runs have paid for is matched rightly, and failures are recorded as failures."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint
from support import AMPLE, BOWL_ON_DISC, DISC, SQUARE, Recorder, bowl, squared_radius

import genocop
from genocop import AskTell, Choice, Evaluations, EvolutionaryOptimizer, Integer, Problem, Real, minimize

AB = {"a": Real(0, 10), "b": Real(0, 10)}
PARTS = {"metal": Choice(["tin", "7", None]), "size": Choice([1 / 3, 2 / 3, 1e-5 / 7]), "gap": Real(0, 1)}


def price(v):
    return (v["gap"] - 0.3) ** 2 + v["size"] + (v["metal"] != "tin")


def two_bowls(x):
    return bowl(x), squared_radius(x)


def simulate(x):
    return bowl(x), [squared_radius(x) - 1, x[0] - 1.5]


def solve(problem, **options):
    return EvolutionaryOptimizer(**{"maxfev": AMPLE, "rng": 0, **options}).minimize(problem)


def test_the_columns_of_a_frame_are_matched_by_name():
    earlier = Evaluations(pd.DataFrame({"b": [8.0], "a": [2.0]}), [0.0])
    res = minimize(
        lambda v: (v["a"] - 2) ** 2 + (v["b"] - 8) ** 2, variables=AB, warm_start=earlier, maxfev=1
    )
    assert (res.fun, res.variables) == (0, {"a": 2, "b": 8})


def test_columns_with_other_names_go_by_place():
    earlier = Evaluations(pd.DataFrame({"first": [2.0], "second": [8.0]}), [-1.0])
    assert minimize(lambda v: 0.0, variables=AB, warm_start=earlier, maxfev=1).variables == {"a": 2, "b": 8}


class Part:
    def __init__(self, cost):
        self.cost = cost


def test_plain_objects_keep_their_values_when_one_is_dropped(tmp_path):
    parts, path = [Part(1.0), Part(2.0), Part(3.0)], tmp_path / "run.db"
    first = minimize(lambda v: v["part"].cost, variables={"part": Choice(parts)}, checkpoint=path, rng=0)
    fewer = {"variables": {"part": Choice(parts[1:])}, "maxfev": 1}
    seen = minimize(lambda v: v["part"].cost, warm_start=first, **fewer).evaluations
    assert seen.fun.tolist() == [part.cost for part in seen.variables["part"]]
    assert sorted(seen.fun) == [2, 3]
    with pytest.raises(ValueError, match="options of 'part' have changed"):
        minimize(lambda v: v["part"].cost, warm_start=path, **fewer)


@pytest.mark.parametrize("digits", [None, "%.17g", "%.6g"])
def test_a_table_goes_back_in(digits):
    first = minimize(price, variables=PARTS, maxfev=20, rng=0)
    table = first.evaluations.to_dataframe()
    table = table if digits is None else pd.read_csv(io.StringIO(table.to_csv(float_format=digits)))
    seen = minimize(price, variables=PARTS, warm_start=table, maxfev=1, rng=0).evaluations
    assert len(seen) == 21
    for name in "metal", "size":
        assert seen.variables[name][:20] == first.evaluations.variables[name]


def test_a_table_without_names_goes_back_in_with_its_constraints_and_errors():
    def fun(x):
        return bowl(x) if x[0] > -1 else 1 / 0

    both = NonlinearConstraint(lambda x: x, -1, 1)
    options = {"bounds": SQUARE, "on_error": "skip", "method": "de", "rng": 0}
    table = minimize(fun, [DISC, both], maxfev=40, **options).evaluations.to_dataframe()
    again = minimize(fun, [DISC, both], maxfev=1, warm_start=table, **options).evaluations.to_dataframe()
    pd.testing.assert_frame_equal(again[: len(table)], table)


def test_rows_that_are_dropped_are_counted_and_explained():
    rows = [{"metal": metal, "size": 1 / 3, "gap": 0.5, "fun": 9.0} for metal in ("tin", "gold", "gold")]
    res = minimize(price, variables=PARTS, warm_start=rows, maxfev=1, rng=0)
    assert "2 of the 3 rows of warm_start were left out, since 'metal' is none of its options" in res.message
    assert "'gold'" in res.message


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([{"c": 1, "fun": 1}], "none of the variables"),
        ([{"a": 1, "b": 1, "cost": 1}], "needs a column 'fun'"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(rows, words):
    with pytest.raises(ValueError, match=words):
        minimize(lambda v: 0.0, variables=AB, warm_start=rows)


@pytest.mark.parametrize("upper", [0, [0, 0]])
def test_a_value_may_be_added_to_a_simulation(upper):
    first = solve(
        Problem.from_simulation(lambda x: (bowl(x), squared_radius(x) - 1), bounds=SQUARE), maxfev=30
    )
    counted = Recorder(bowl)
    problem = Problem.from_simulation(lambda x: (counted(x), simulate(x)[1]), ub=upper, bounds=SQUARE)
    res = solve(problem, warm_start=first)
    assert res.fun == pytest.approx(BOWL_ON_DISC)
    assert res.nfev == len(counted) == len(res.evaluations) - 30
    assert "it had 1 and now has 2" in res.message


def test_a_named_output_may_be_added():
    first = minimize(lambda x: {"cost": bowl(x)}, bounds=SQUARE, objective="cost", maxfev=30, rng=0)
    goal = {"bounds": SQUARE, "objective": "cost", "limits": {"reach": (None, 1)}, "maxfev": AMPLE, "rng": 0}
    res = minimize(lambda x: {"cost": bowl(x), "reach": squared_radius(x)}, warm_start=first, **goal)
    assert res.fun == pytest.approx(BOWL_ON_DISC)
    assert res.outputs["reach"] == pytest.approx(1)
    assert np.isin(first.evaluations.fun, res.evaluations.outputs["cost"]).all()


def test_a_freed_variable_starts_from_the_best_rows():
    first = minimize(lambda v: (v["a"] - 2) ** 2, variables={"a": AB["a"]}, target=1e-8, rng=0)
    res = minimize(lambda v: (v["a"] - 2) ** 2 + v["b"], variables=AB, warm_start=first, maxfev=1, rng=0)
    assert res.variables["a"] == pytest.approx(2, abs=1e-4)
    assert res.fun == pytest.approx(res.variables["b"])
    assert "no values of ['b']" in res.message


def test_a_minimum_starts_a_front():
    first = minimize(bowl, bounds=[(-3, 3)] * 2, target=1e-8, rng=0)
    front = genocop.pareto(two_bowls, bounds=[(-3, 3)] * 2, warm_start=first, maxfev=1, rng=0)
    assert front.fun.tolist() == [pytest.approx([0, 5], abs=1e-3)]


def test_a_result_that_this_run_never_evaluated_says_so():
    coarse = minimize(lambda x: bowl(x) - 1, bounds=SQUARE, maxfev=20, rng=0)
    assert "never evaluated x" in minimize(bowl, bounds=SQUARE, warm_start=coarse, maxfev=5, rng=0).message
    poor = Evaluations([[-2, -2]], [25.0])
    assert "never evaluated" not in minimize(bowl, bounds=SQUARE, warm_start=poor, maxfev=5, rng=0).message


@pytest.mark.parametrize("upper", [0, [0, 0]])
@pytest.mark.parametrize("failure", [np.nan, (np.nan, np.nan)])
@pytest.mark.parametrize("edge", [-0.5, 0.5])
def test_a_simulation_may_return_nan(failure, upper, edge, tmp_path):
    problem = Problem.from_simulation(
        lambda x: simulate(x) if x[0] > edge else failure, ub=upper, bounds=SQUARE
    )
    res = solve(problem, checkpoint=tmp_path / "run.db", target=BOWL_ON_DISC + 1e-6)
    assert res.status is genocop.Status.TARGET_REACHED
    assert res.nfev == len(res.evaluations) == len(genocop.read_checkpoint(tmp_path / "run.db"))
    again = solve(problem, checkpoint=tmp_path / "run.db", target=BOWL_ON_DISC + 1e-6)
    np.testing.assert_array_equal(again.evaluations.x, res.evaluations.x)


def test_a_first_failure_does_not_fix_a_studys_count_of_constraints():
    optimizer = EvolutionaryOptimizer(maxfev=AMPLE, target=BOWL_ON_DISC + 1e-4, rng=0)
    with AskTell(optimizer, bounds=SQUARE, limits=(-np.inf, 0)) as study:
        study.tell(study.ask()[0], np.nan, np.nan)
        while not study.done:
            study.tell(x := study.ask()[0], *simulate(x))
    assert study.result.status is genocop.Status.TARGET_REACHED


@pytest.mark.filterwarnings("ignore:checkpoint .* was started with different function code")
def test_a_checkpoint_of_failures_lets_a_mended_constraint_search(tmp_path):
    options = {
        "bounds": SQUARE,
        "on_error": "skip",
        "checkpoint": tmp_path / "run.db",
        "maxfev": AMPLE,
        "rng": 0,
    }
    assert not minimize(bowl, NonlinearConstraint(lambda x: 1 / 0, -np.inf, 1), **options).success
    assert minimize(bowl, DISC, **options).fun == pytest.approx(BOWL_ON_DISC)


@pytest.mark.parametrize("rng", [0, 1])
def test_failed_runs_are_not_tried_again(rng):
    tried = []
    problem = Problem.from_simulation(lambda x: tried.append(tuple(x)) or 1 / 0, bounds=SQUARE)
    first = solve(problem, maxfev=12, on_error="skip")
    second = solve(problem, maxfev=12, on_error="skip", warm_start=first, rng=rng)
    assert len(set(tried)) == len(second.evaluations) == 24


@pytest.mark.parametrize("form", ["result", "table"])
def test_a_front_with_gradients_calls_no_point_twice(form):
    seen = Recorder(bowl)

    def fun(x):
        return (seen(x), squared_radius(x)), [2 * (x - [2, 1]), 2 * x]

    first = genocop.pareto(fun, bounds=SQUARE, jac=True, maxfev=20, rng=0)
    earlier = first if form == "result" else first.evaluations.to_dataframe()
    second = genocop.pareto(fun, bounds=SQUARE, jac=True, maxfev=20, warm_start=earlier, rng=0)
    # A table has no gradients, so its points may be worth one call each.
    points = seen.points if form == "result" else seen.points[20:]
    assert len(np.unique(points, axis=0)) == len(points)
    assert second.nfev == len(seen) - 20


def test_a_gradient_is_harmless_where_all_variables_are_discrete():
    front = genocop.pareto(
        lambda v: ((v["k"], -v["k"]), {}), variables={"k": Integer(1, 3)}, jac=True, maxiter=5, rng=0
    )
    assert front.variables == {"k": [1, 2, 3]}


def test_large_options_stay_apart():
    options = [10**13, 10**13 + 1, 10**13 + 2]
    with AskTell(EvolutionaryOptimizer(maxfev=9, rng=0), variables={"k": Choice(options)}) as study:
        study.tell([{"k": k} for k in options], [3.0, 1.0, 2.0])
    assert study.result.variables == {"k": options[1]}


def test_a_noisy_result_is_one_of_the_evaluated_points():
    rng, total = np.random.default_rng(0), LinearConstraint([1, 1, 1], 1, 1)
    xs = 1 / 3 + (offsets := rng.uniform(-0.1, 0.1, (30, 3))) - offsets.mean(axis=1, keepdims=True) + 1e-13
    earlier = Evaluations(xs, (xs**2).sum(axis=1) - 1)
    options = {"bounds": [(0, 1)] * 3, "noisy": True, "warm_start": earlier, "maxfev": 1, "rng": 0}
    res = minimize(lambda x: x @ x + 0.01 * rng.normal(), total, **options)
    assert res.x.tolist() in res.evaluations.x.tolist()


def test_a_repeated_point_is_a_call_with_a_checkpoint_too(tmp_path):
    fun = Recorder(lambda x: x[0])
    options = {"bounds": [(0, 1)], "method": "genocop1", "maxfev": 400, "rng": 0}
    res = minimize(fun, checkpoint=tmp_path / "run.db", **options)
    assert len(np.unique(fun.points)) < len(fun) == res.nfev
    assert minimize(fun, checkpoint=tmp_path / "run.db", **options).nfev == len(fun)
