"""Variables with names: what functions see, what comes back, and what is refused."""

import enum
import pickle
import sqlite3

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import genocop
from genocop import AskTell, Choice, EvolutionaryOptimizer, Integer, Linear, Problem, Real, Status

PRICES = {"steel": 3.0, "wood": 1.0, "brass": 2.0}
SIZES = [10, 1.5, 4, 2.5]
VARIABLES = {"material": Choice(PRICES), "size": Choice(SIZES), "count": Integer(1, 5), "gap": Real(-1, 2)}
ROW = Linear({"size": 1, "count": 2}, ub=10)
BEST = {"material": "wood", "size": 4, "count": 3, "gap": pytest.approx(0.3, abs=1e-4)}
# The cost of BEST, and that with a gap of at least 0.5.
LEAST, LEAST_WHEN_WIDE = 3 + 1e-9, 3.04 + 1e-9


def cost(v):
    return (
        PRICES[v["material"]]
        + (v["size"] - 5) ** 2
        + (v["count"] - 4) ** 2
        + (v["gap"] - 0.1 * v["count"]) ** 2
    )


def solve(fun=cost, constraints=ROW, **options):
    return genocop.minimize(fun, constraints, **{"variables": VARIABLES, "rng": 0, "maxfev": 400, **options})


def test_the_result_is_by_name():
    seen = []
    result = solve(callback=lambda so_far: seen.append(so_far.variables))
    assert result.variables == BEST == seen[-1]
    assert [type(value) for value in result.variables.values()] == [str, int, int, float]
    assert result.x.tolist() == [1, 4, 3, result.variables["gap"]]
    assert result.population.shape[1] == result.evaluations.x.shape[1] == 4
    assert len(result.constr) == 1
    assert "'material': 'wood'" in repr(result)
    table = pickle.loads(pickle.dumps(result)).evaluations.to_dataframe()
    assert list(table.columns[:5]) == [*VARIABLES, "fun"]
    assert [cost(row) for row in table.to_dict("records")] == table["fun"].tolist()


def test_the_order_of_a_list_does_not_matter():
    turned = VARIABLES | {"material": Choice(list(PRICES)[::-1]), "size": Choice(SIZES[::-1])}
    first, second = (solve(variables=each, target=LEAST) for each in (turned, VARIABLES))
    assert first.evaluations.variables == second.evaluations.variables


@pytest.mark.slow
@settings(max_examples=15, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 10**6), st.sampled_from(["auto", "de", "genocop1", "genocop2"]), st.booleans())
def test_every_call_sees_listed_options_and_true_rows(seed, method, is_equality):
    rng, tools = np.random.default_rng(seed), [None, "a", (1, 2), True]
    sizes = np.unique(rng.integers(-20, 40, 5) / 4).tolist()
    variables = {
        "s": Choice(sizes),
        "e": Choice([2, 4, 6]),
        "i": Integer(-3, 4),
        "t": Choice(tools),
        "r": Real(0, 3),
    }
    known = {"s": rng.choice(sizes), "e": 4, "i": 1, "r": 1.0}
    weights = [dict(zip(known, rng.integers(-3, 4, 4).tolist(), strict=True)) for _ in range(2)]
    sums = [sum(own[name] * known[name] for name in own) for own in weights]
    rows = [Linear(weights[0], ub=sums[0] + 1), Linear(weights[1], sums[1] - 2 * (not is_equality), sums[1])]
    calls = []

    def fun(v):
        calls.append(v)
        return np.sin(v["s"] * v["i"]) + tools.index(v["t"]) * v["r"] + v["e"]

    result = solve(fun, rows, variables=variables, method=method, maxfev=40, rng=seed, population_size=10)
    assert result.success
    for v in calls:
        assert (v["s"] in sizes, v["e"] in (2, 4, 6), type(v["i"]), v["i"] in range(-3, 5)) == (
            True,
            True,
            int,
            True,
        )
        assert any(v["t"] is tool for tool in tools)
        for row in rows:
            assert (
                row.lb - 1e-11
                <= sum(own * v[name] for name, own in row.coefficients.items())
                <= row.ub + 1e-11
            )


def test_a_small_catalogue_is_searched_to_its_end():
    variables = {
        "a": Choice(["xyz", "w"]),
        "b": Choice([1, 10, 100]),
        "c": Choice(["only"]),
        "d": Choice([7]),
    }
    result = solve(lambda v: len(v["a"]) * v["b"], Linear({"b": 1, "d": 1}, lb=9), variables=variables)
    assert (result.status, result.nfev) == (Status.CONVERGED, 4)
    assert result.variables == {"a": "w", "b": 10, "c": "only", "d": 7}


def test_a_logarithmic_variable_is_sampled_by_decades():
    def share(log):
        variables = {"k": Real(1, 1000, log=log)}
        result = solve(
            lambda v: 0.0, (), variables=variables, method="genocop1", population_size=200, maxfev=200
        )
        return np.mean(result.evaluations.x < 10)

    assert share(True) > max(0.15, 3 * share(False))


def test_a_start_a_gradient_and_constraint_functions_are_by_name():
    start, calls = {"material": "brass", "size": 2.5, "count": 2, "gap": 1.0}, []
    wall = NonlinearConstraint(lambda v: v["gap"] ** 2, 0.25, 9, jac=lambda v: {"gap": 2 * v["gap"]})
    slope = lambda v: {"gap": 2 * (v["gap"] - 0.1 * v["count"])}  # noqa: E731
    for options in {"jac": slope}, {"jac": True}:
        fun = (
            (lambda v: (cost(v), slope(v)))
            if options["jac"] is True
            else lambda v: calls.append(v) or cost(v)
        )
        result = solve(fun, [ROW, wall], x0=start, target=LEAST_WHEN_WIDE, **options)
        assert result.variables == BEST | {"gap": pytest.approx(0.5)}
        assert result.njev
    assert calls[0] == start


def test_vectorized_functions_get_arrays():
    def many(v):
        return [cost(dict(zip(v, values, strict=True))) for values in zip(*v.values(), strict=True)]

    assert solve(many, vectorized=True, target=LEAST).variables == BEST


def test_a_simulation_on_workers():
    def simulate(v, least):
        return cost(v), [least - v["gap"]]

    problem = Problem.from_simulation(simulate, variables=VARIABLES, constraints=ROW, args=(0.5,))
    result = EvolutionaryOptimizer(maxfev=400, target=LEAST_WHEN_WIDE, rng=0, workers=2).minimize(problem)
    assert result.variables == BEST | {"gap": pytest.approx(0.5)}


class Joint(enum.Enum):
    WELD = 1
    BOLT = 2


def test_a_checkpoint_holds_labels_and_resumes(tmp_path):
    path, calls = tmp_path / "run.db", []
    variables = VARIABLES | {"joint": Choice(Joint), "rule": Choice([np.sin, lambda x: x, lambda x: -x])}

    def fun(v):
        calls.append(v)
        return cost(v) + v["joint"].value + v["rule"](1.0)

    options = {"checkpoint": path, "target": LEAST}  # The best joint and rule add nothing.
    first = solve(fun, variables=variables, **options)
    again = solve(fun, variables=variables | {"joint": Choice(list(Joint)[::-1])}, **options)
    assert (len(calls), again.variables, first.variables["joint"]) == (
        first.nfev,
        first.variables,
        Joint.WELD,
    )
    recorded = genocop.read_checkpoint(path)
    assert set(recorded.variables["joint"]) == {"Joint.WELD", "Joint.BOLT"}
    assert recorded.variables["size"] == [v["size"] for v in calls]
    with pytest.raises(ValueError, match="another problem, with different variables"):
        solve(fun, variables=variables | {"joint": Choice(["weld", "bolt"])}, checkpoint=path)
    assert solve(fun, variables=variables, warm_start=path, maxfev=1).fun == first.fun
    connection = sqlite3.connect(path)
    assert connection.execute("PRAGMA user_version").fetchone() == (1,)
    connection.close()


def test_a_warm_start_is_matched_by_name():
    earlier = solve(target=LEAST)
    variables = dict(reversed((VARIABLES | {"material": Choice(["wood", "steel"])}).items()))
    result = solve(constraints=(), variables=variables, warm_start=earlier, maxfev=1)
    assert result.fun <= earlier.fun
    assert result.fun == cost(result.variables)
    assert "brass" not in result.evaluations.variables["material"]
    with pytest.raises(ValueError, match=r"warm_start has the variables \['material'"):
        solve(lambda v: 0.0, (), variables={"gap": Real(0, 1)}, warm_start=earlier)


def test_ask_and_tell(tmp_path):
    optimizer = EvolutionaryOptimizer(maxfev=400, target=LEAST, rng=0)
    with AskTell(optimizer, ROW, variables=VARIABLES) as study:
        while not study.done:
            study.tell(points := study.ask(), [cost(v) for v in points])
    assert study.result.variables == solve(target=LEAST).variables
    with AskTell(optimizer.set_params(target=None), ROW, variables=VARIABLES) as study:
        assert [list(v) for v in study.ask(3)] == [list(VARIABLES)] * 3
        study.tell(mine := BEST | {"gap": 0.3}, -1.0)
        with pytest.raises(ValueError, match=r"x\['size'\] must be one of"):
            study.tell(mine | {"size": 3}, 0.0)
        with pytest.warns(UserWarning, match=r"'size': 10.*misses constraints\[0\] by 6"):
            study.tell(mine | {"size": 10}, -2.0)
    assert study.result.variables == mine


def test_messages_use_the_names():
    result = solve(constraints=Linear({"count": 1, "gap": 1}, lb=8))
    assert result.status is Status.INFEASIBLE
    assert "variables['count'] (count <= 5)" in result.message
    assert list(result.variables) == list(VARIABLES)
    with pytest.raises(ZeroDivisionError) as caught:
        solve(lambda v: 1 / (v["count"] - 1))
    assert "'count': 1" in caught.value.__notes__[-1]
    assert "count is on its lower bound" in caught.value.__notes__[-1]


@pytest.mark.parametrize("pair", [("size", "count"), ("material", "gap")])
def test_the_plot_has_the_names(pair):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    problem = Problem(cost, ROW, variables=VARIABLES)
    ax = genocop.plot.feasible_region(
        problem, solve(maxfev=10), variables=pair, resolution=20, ax=figure.subplots()
    )
    assert (ax.get_xlabel(), ax.get_ylabel()) == pair
    assert pair[0] == "size" or [tick.get_text() for tick in ax.get_xticklabels()] == list(PRICES)


@pytest.mark.parametrize(
    ("make", "error", "words"),
    [
        (lambda: solve(bounds=[(0, 1)] * 4), ValueError, "either variables, or bounds"),
        (lambda: solve(integrality=True), ValueError, "either variables, or bounds"),
        (lambda: solve(constraints=Linear({"cuont": 1}, ub=1)), ValueError, "'cuont'.*Did you mean 'count'"),
        (lambda: solve(constraints=Linear({"material": 1}, ub=1)), ValueError, "not all numbers"),
        (lambda: solve(constraints=LinearConstraint([1] * 4, 0)), TypeError, "use genocop.Linear"),
        (lambda: solve(constraints=Bounds(0, 1)), TypeError, "knows no names"),
        (lambda: solve(variables=None, bounds=[(0, 1)]), TypeError, "needs variables="),
        (lambda: solve(constraints=(), variables=None, bounds=VARIABLES), ValueError, "go in variables="),
        (lambda: solve(variables={"a": (0, 1)}), TypeError, r"variables\['a'\] must be a Real"),
        (lambda: solve(variables={}), TypeError, "variables must be a dict"),
        (lambda: solve(variables={"a": Choice([1, 1.0])}), ValueError, "lists an option twice"),
        (lambda: solve(variables={"a": Choice(["x", "x"])}), ValueError, "lists an option twice"),
        (lambda: solve(x0=[0, 4, 3, 0]), TypeError, "x0 must be a dict"),
        (lambda: solve(x0={"gap": 0}), ValueError, "x0 has no value for 'material'"),
        (lambda: solve(jac=lambda v: [0.0]), TypeError, "jac must give a dict"),
        (lambda: solve(method="rgenocop5"), ValueError, "along segments"),
        (lambda: Real(1, 0), ValueError, "Real needs lb <= ub"),
        (lambda: Real(0, 1, log=True), ValueError, "positive, finite limits"),
        (lambda: Real("0", 1), TypeError, "must be numbers"),
        (lambda: Integer(0.2, 0.8), ValueError, "no whole number"),
        (lambda: Choice("abc"), TypeError, "a list of options"),
        (lambda: Choice([]), ValueError, "at least one"),
        (lambda: Choice([1, np.nan]), ValueError, "must be finite"),
        (lambda: Linear([1, 2]), TypeError, "dict of coefficients"),
        (lambda: Linear({"a": np.inf}), ValueError, "coefficient of 'a'"),
    ],
)
def test_mistakes_are_named(make, error, words):
    with pytest.raises(error, match=words):
        make()
