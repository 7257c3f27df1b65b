"""Named outputs where calls fail or disagree, and where tables lose what their cells were."""

import enum
import io
import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
from scipy.optimize import NonlinearConstraint

import genocop
from genocop import Choice, Maximize, Real, minimize, pareto

QUICK = {"method": "de", "polish": False, "rng": 0}
LINE = {"bounds": [(0, 1)], **QUICK}


def through_csv(table):
    return pd.read_csv(io.StringIO(table.to_csv()))


@pytest.mark.parametrize("order", [1, -1])
def test_the_outputs_are_those_of_the_call_that_won(order):
    calls = [(20.0, 0.2), (30.0, 5.0), (20.0, 3.0), (9.0, 0.1)][::order]
    rows = [{"x[0]": 0.5, "gain": gain, "power": power} for gain, power in calls]
    options = {"limits": {"power": (None, 1)}, "warm_start": rows, "maxfev": 1, **LINE}
    res = minimize(lambda x: {"gain": 0, "power": 1}, objective=Maximize("gain"), **options)
    assert res.fun == 20
    assert res.outputs == {"gain": 20, "power": 0.2}
    front = pareto(lambda x: {"gain": 0, "power": 1}, objective=[Maximize("gain"), "power"], **options)
    assert len(front)
    np.testing.assert_array_equal(front.fun.T, [front.outputs["gain"], front.outputs["power"]])


def test_a_failed_row_of_a_table_never_wins():
    def simulate(x):
        return np.nan if x[0] > 0.5 else {"excess": 1 + x[0]}

    # Python's max(0, nan) is 0.
    options = {"objective": lambda outputs: max(0, outputs["excess"]), **LINE}
    table = minimize(simulate, maxfev=20, **options).evaluations.to_dataframe()
    assert table["fun"].isna().any()
    res = minimize(simulate, maxfev=1, warm_start=through_csv(table), **options)
    assert res.fun == pytest.approx(1 + res.x[0])
    assert res.evaluations.has_fun.all()


def test_the_gaps_of_joined_tables_are_no_failures():
    old = minimize(lambda x: {"a": x[0]}, objective="a", maxfev=4, **LINE)
    new = minimize(lambda x: {"a": x[0], "b": -x[0]}, objective="a", maxfev=2, **LINE | {"rng": 1})
    table = through_csv(pd.concat([res.evaluations.to_dataframe() for res in (old, new)]))
    res = minimize(lambda x: {"b": -x[0]}, objective="b", maxfev=1, warm_start=table, **LINE)
    assert res.evaluations.has_fun[:6].tolist() == [False] * 4 + [True] * 2
    assert "4 rows of warm_start lack the objective" in res.message


@pytest.mark.parametrize("failure", [np.nan, [0.0, np.nan]])
def test_a_run_whose_limited_output_was_nan_is_not_repeated(failure):
    def simulate(x):
        return {"cost": -x[0], "stress": failure if x[0] > 0.5 else [0.0, 0.0]}

    options = {"objective": "cost", "limits": {"stress": (None, 1)}, "maxfev": 20, **LINE}
    first = minimize(simulate, **options)
    points = minimize(simulate, warm_start=first, **options).evaluations.x[:, 0]
    assert len(set(points)) == 40


def test_a_maximum_is_not_taken_for_the_value_of_a_plain_function():
    first = minimize(lambda x: {"gain": x[0] - 5}, objective=Maximize("gain"), maxfev=9, **LINE)
    res = minimize(lambda x: 5 - x[0], warm_start=first, maxfev=3, **LINE)
    assert res.fun == 5 - res.x[0]
    assert res.fun == pytest.approx(-first.fun)


def test_a_table_with_more_variables_is_refused():
    table = minimize(sum, bounds=[(0, 1)] * 2, maxfev=3, **QUICK).evaluations.to_dataframe()
    with pytest.raises(ValueError, match="more variables than the problem's 1"):
        minimize(sum, warm_start=table, **LINE)


def test_the_table_of_a_front_that_only_failed_goes_back_in():
    table = pareto(lambda x: np.nan, maxfev=3, **LINE).evaluations.to_dataframe()
    res = pareto(lambda x: (x[0], -x[0]), maxfev=3, warm_start=through_csv(table), **LINE)
    assert len(res) == 3
    assert len(res.evaluations) == 6


def test_a_kept_rule_leads_the_way_to_the_first_run():
    """The ball is 2e-5 of the box."""
    ball = NonlinearConstraint(lambda x: np.sum((x - 0.25) ** 2), -np.inf, 0.08**2, keep_feasible=True)
    res = minimize(
        lambda x: {"cost": x[1], "size": x[0]},
        ball,
        bounds=[(0, 1)] * 5,
        objective="cost",
        limits={"size": (None, 0.5)},
        method="genocop2",
        maxfev=3,
        rng=0,
    )
    assert res.success
    assert res.nfev == 3


def test_the_outputs_of_workers_cannot_be_changed():
    def far_map(function, items):
        return [pickle.loads(pickle.dumps(function(item), protocol=4)) for item in items]

    res = minimize(lambda x: {"cost": x[0], "place": x}, objective="cost", workers=far_map, maxfev=3, **LINE)
    with pytest.raises(ValueError, match="read-only"):
        res.outputs["place"][0] = 7


def test_a_comparison_ranks_a_maximum_from_the_top():
    problem = genocop.Problem(lambda x: {"gain": x[0]}, bounds=[(0, 1)], objective=Maximize("gain"))
    (row,) = genocop.tools.compare(genocop.EvolutionaryOptimizer(maxfev=3, **QUICK), problem, 3).rows
    assert [row.worst, row.median, row.best] == sorted(res.fun for res in row.results)


def test_scipys_options_take_a_goal():
    options = {"objective": Maximize("gain"), "limits": {"gain": (None, 0.5)}, "maxfev": 30, "rng": 0}
    res = scipy.optimize.minimize(
        lambda x: {"gain": x[0]}, [0.1], bounds=[(0, 1)], method=genocop.scipy_method(), options=options
    )
    assert res.fun == pytest.approx(0.5, abs=1e-3)


def test_no_output_overwrites_a_column():
    variables = {"w[0]": Real(0, 1)}
    res = minimize(lambda v: {"w": [7.0], "y": 1.0}, variables=variables, objective="y", maxfev=3, **QUICK)
    table = res.evaluations.to_dataframe()
    np.testing.assert_array_equal(table["w[0]"], res.evaluations.x[:, 0])
    assert (table["outputs['w'][0]"] == 7).all()


Metal = enum.Enum("Metal", {"TIN": "tin", "LEAD": "lead"}, type=str)
Shape = enum.Enum("Shape", ["ROUND", "SQUARE"])


def trip_of(options):
    """The places of the options that a table's rows come back with, and those that they had."""

    def simulate(v):
        return {"place": options.index(v["option"])}

    stated = {"variables": {"option": Choice(options), "a": Real(0, 1)}, "objective": "place", **QUICK}
    table = through_csv(minimize(simulate, maxfev=20, **stated).evaluations.to_dataframe())
    seen = minimize(simulate, maxfev=1, warm_start=table, **stated).evaluations
    return list(map(options.index, seen.variables["option"])), seen.fun.tolist()


@pytest.mark.parametrize(
    "options",
    [
        list(Metal),
        list(Shape),
        [(1, 2), (2, 1)],
        [True, False, None],
        [None, 1, 2],
        ["01", "02", "1.50", "1e3"],
        ["true", "false"],
        ["NULL", "x"],
    ],
    ids=str,
)
def test_options_survive_csv(options):
    read, written = trip_of(options)
    assert len(read) == 21
    assert read == written


def test_options_that_csv_merges_are_never_mixed_up():
    read, written = trip_of(["1.1", "1.10", "1.2"])
    assert read == written
