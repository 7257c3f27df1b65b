"""Experiments as a laboratory makes them: rounded, late, in plates, and with the program closed between."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint
from support import slow

import genocop
from genocop import AskTell, Choice, EvolutionaryOptimizer, Integer, Linear, Real, Status

CUBE = [(0, 1)] * 3
SHARES = dict.fromkeys("abc", Real(0, 1))
WHOLE = Linear(dict.fromkeys("abc", 1), lb=1, ub=1)
with_noise = pytest.mark.parametrize("noisy", [False, True], ids=["exact", "noisy"])


def bowl(x):
    return np.sum((np.asarray(x) - [0.3, 0.6, 0.8]) ** 2, axis=-1)


def readings(points, noisy, rng):
    return bowl(points) + 1e-3 * noisy * rng.standard_normal(len(points))


def opened(constraints=(), *, bounds=CUBE, **options):
    return AskTell(EvolutionaryOptimizer(**{"rng": 0} | options), constraints, bounds=bounds)


@with_noise
def test_a_study_that_is_reopened_and_told_three_decimals(noisy, tmp_path):
    rng, told = np.random.default_rng(0), []
    for _ in range(24):
        with opened(maxfev=24, noisy=noisy, checkpoint=tmp_path / "lab.db") as study:
            told.append(made := study.ask(1).round(3))
            study.tell(made, readings(made, noisy, rng))
    assert len(np.unique(np.vstack(told), axis=0)) == 24
    assert bowl(study.result.x) < 0.01
    assert (study.result.x == np.vstack(told)).all(axis=1).any()
    assert study.result.status is Status.MAXFEV


def test_equal_readings_at_one_point_give_their_value():
    with opened(noisy=True, maxfev=20) as study:
        study.tell([[0.5] * 3] * 4, [2.0] * 4)
    assert study.result.fun == pytest.approx(2.0)


@with_noise
def test_one_slow_trial_holds_nothing_up(noisy):
    rng = np.random.default_rng(0)
    with opened(maxfev=40, noisy=noisy) as study:
        late = study.ask(1)
        for _ in range(39):
            study.tell(points := study.ask(1), readings(points, noisy, rng))
        assert (study.pending.tolist(), study.done) == (late.tolist(), False)
        study.tell(late, bowl(late))
        assert study.done
    assert bowl(study.result.x) < (1e-2 if noisy else 1e-3)


@with_noise
def test_plates_on_a_grid_are_full(noisy):
    variables, seen = {"a": Integer(1, 6), "b": Integer(1, 4), "c": Choice(["x", "y", "z"])}, []
    with AskTell(EvolutionaryOptimizer(maxfev=64, noisy=noisy, rng=0), variables=variables) as study:
        for _ in range(8):
            plate = study.ask(8)
            assert len(plate) == 8
            seen += [tuple(v.values()) for v in plate]
            study.tell(plate, [(v["a"] - 4) ** 2 + abs(v["b"] - 2) + (v["c"] != "y") for v in plate])
    assert len(set(seen)) == 64
    assert study.result.variables == {"a": 4, "b": 2, "c": "y"}


def test_a_grid_that_is_used_up_ends_the_study():
    with AskTell(
        EvolutionaryOptimizer(rng=0), variables={"a": Integer(1, 5), "b": Choice(["x", "y"])}
    ) as study:
        plate, rest = study.ask(8), study.ask(8)
        assert (len(plate), len(rest)) == (8, 2)
        study.tell(plate + rest, [v["a"] + (v["b"] == "x") for v in plate + rest])
        assert study.ask(1) == []
        assert study.done
    assert (study.result.variables, study.result.status) == ({"a": 1, "b": "y"}, Status.CONVERGED)


@with_noise
def test_points_that_are_never_told_stay_out(noisy, tmp_path):
    asked = []
    for _ in range(5):
        with opened(maxfev=40, noisy=noisy, checkpoint=tmp_path / "lab.db") as study:
            asked += study.ask(2).tolist()
    with opened(maxfev=40, noisy=noisy, checkpoint=tmp_path / "lab.db") as study:
        assert study.ask().tolist() == study.pending.tolist() == asked
    assert len(np.unique(asked, axis=0)) == 10


def branin(x):
    a, b = x.T
    return (
        (b - 5.1 * a**2 / (4 * np.pi**2) + 5 * a / np.pi - 6) ** 2 + (10 - 10 / (8 * np.pi)) * np.cos(a) + 10
    )


def test_a_study_with_no_budget_is_frugal():
    least = []
    for seed in range(5):
        with opened(bounds=[(-5, 10), (0, 15)], rng=seed) as study:
            for _ in range(8):
                study.tell(points := study.ask(4), branin(points))
            least.append(study.best.fun)
    assert np.median(least) < 0.41
    assert max(least) < 2.5


@pytest.mark.slow
def test_a_study_with_no_budget_ends():
    with opened() as study:
        while not study.done:
            study.tell(points := study.ask(16), bowl(points))
    assert (study.result.status, study.result.fun) == (Status.CONVERGED, pytest.approx(0, abs=1e-8))


@with_noise
@pytest.mark.parametrize("decimals", [3, 6])
def test_weighed_shares_are_taken(decimals, noisy):
    best, told = np.array([0.2137, 0.3541, 0.4322]), []
    with AskTell(EvolutionaryOptimizer(maxfev=24, noisy=noisy, rng=0), WHOLE, variables=SHARES) as study:
        while plate := study.ask(8):
            told.append(table := pd.DataFrame(plate).round(decimals))
            study.tell(table, ((table - best) ** 2).sum(axis=1))
    assert study.result.success
    assert study.result.variables in pd.concat(told).to_dict("records")
    assert list(study.result.variables.values()) == pytest.approx(best, abs=0.02)


@with_noise
def test_a_point_beyond_a_bound_teaches_but_cannot_win(noisy):
    with AskTell(
        EvolutionaryOptimizer(maxfev=12, noisy=noisy, rng=0), variables={"heat": Real(20, 80)}
    ) as study:
        study.tell(plate := study.ask(4), [-v["heat"] for v in plate])
        with pytest.warns(UserWarning, match=r"heat <= 80\) by 0.3\. It teaches"):
            study.tell({"heat": 80.3}, -80.3)
        while plate := study.ask(2):
            study.tell(plate, [-v["heat"] for v in plate])
    assert 79 < study.result.variables["heat"] <= 80
    assert 80.3 in study.result.evaluations.x


def test_a_warning_names_the_rule_and_the_miss():
    rules = [LinearConstraint([[1, 1, 0]], ub=1), NonlinearConstraint(lambda x: x[2] ** 2, -np.inf, 0.25)]
    with opened(rules, maxfev=9) as study:
        with pytest.warns(UserWarning, match=r"misses constraints\[0\] by 0\.25\."):
            study.tell([0.75, 0.5, 0.1], -9.0)
        with pytest.warns(UserWarning, match=r"misses constraints\[1\] by 0\.75\."):
            study.tell([0.1, 0.1, 1.0], -8.0)
        assert not study.best.success
        study.tell(points := study.ask(2), bowl(points))
        assert study.best.fun == bowl(points).min()


@with_noise
def test_old_rows_are_free_as_a_warm_start(noisy):
    old = np.random.default_rng(0).random((50, 3))
    with opened(maxfev=20, noisy=noisy) as study, pytest.warns(UserWarning, match="As a warm_start"):
        study.tell(old, bowl(old))
    table = pd.DataFrame(old, columns=["x[0]", "x[1]", "x[2]"]).assign(fun=bowl(old))
    with opened(maxfev=20, noisy=noisy, warm_start=table) as study:
        assert len(points := study.ask(20)) == 20
        assert bowl(points).min() < 1e-3


@with_noise
@pytest.mark.parametrize("count", [None, 8])
def test_a_kept_rule_holds_beside_measured_limits(count, noisy):
    rule = NonlinearConstraint(lambda v: v["a"] * v["b"], -np.inf, 0.05, keep_feasible=True)
    optimizer, asked = EvolutionaryOptimizer(maxfev=24, noisy=noisy, rng=0), []
    with AskTell(
        optimizer, [WHOLE, rule], variables=SHARES, objective="cost", limits={"gloss": (0.5, None)}
    ) as study:
        while plate := study.ask(count):
            asked += plate
            study.tell(plate, [{"cost": v["c"], "gloss": v["c"] + v["a"] / 4} for v in plate])
    assert len(asked) > 8
    assert max(v["a"] * v["b"] for v in asked) <= 0.05


@with_noise
def test_a_missing_value_of_pandas_is_a_failure(noisy):
    with opened(maxfev=9, noisy=noisy) as study:
        points = study.ask(3)
        study.tell(pd.DataFrame(points).convert_dtypes(), pd.Series([1.0, pd.NA, 3.0], dtype="Float64"))
        np.testing.assert_array_equal(study.best.evaluations.fun, [1, np.nan, 3])


def test_the_order_of_results_makes_no_difference():
    plates = []
    for order in slice(None), slice(None, None, -1):
        with opened(maxfev=40) as study:
            for x in study.ask(12)[order]:
                study.tell(x, bowl(x))
            plates.append(study.ask(8))
    np.testing.assert_array_equal(*plates)


def test_closing_makes_no_difference(tmp_path):
    with opened(maxfev=40) as unbroken:
        for _ in range(3):
            with opened(maxfev=40, checkpoint=tmp_path / "lab.db") as study:
                np.testing.assert_array_equal(points := study.ask(6), unbroken.ask(6))
                for each in study, unbroken:
                    each.tell(points[1:], bowl(points[1:]))


def test_a_plate_shares_fixed_values():
    variables = SHARES | {"oven": Real(100, 200), "mould": Choice(["steel", "glass"])}
    with AskTell(EvolutionaryOptimizer(maxfev=48, rng=0), WHOLE, variables=variables) as study:
        for fixed in {"oven": 150}, {"mould": "glass", "a": 0.25}, {"oven": 180.5, "mould": "steel"}:
            plate = pd.DataFrame(study.ask(8, fixed=fixed))
            assert len(plate.drop_duplicates()) == 8
            assert all((plate[name] == value).all() for name, value in fixed.items())
            np.testing.assert_allclose(plate[list("abc")].sum(axis=1), 1)
            study.tell(plate, plate["a"] + plate["oven"] / 100)
        for fixed, words in [
            ({"a": 0.7, "b": 0.7}, "no point has the values in fixed"),
            ({"oven": 250}, r"fixed\['oven'\] is no value"),
            ({"mould": "wood"}, "mould"),
            ({"owen": 150}, "owen"),
        ]:
            with pytest.raises(ValueError, match=words):
                study.ask(2, fixed=fixed)
        assert study.pending == []


def test_several_starting_points_come_first():
    starts = [{"a": 0.5, "b": 0.25, "c": 0.25}, {"a": 0.0, "b": 0.125, "c": 0.875}]
    with AskTell(EvolutionaryOptimizer(maxfev=20, rng=0), WHOLE, variables=SHARES, x0=starts) as study:
        assert study.ask(4)[:2] == [pytest.approx(start) for start in starts]
    res = genocop.minimize(lambda v: v["a"], WHOLE, variables=SHARES, x0=starts, maxfev=20, rng=0)
    np.testing.assert_allclose(res.evaluations.x[:2], [list(start.values()) for start in starts], atol=1e-12)


@pytest.mark.parametrize("noisy", [False, slow(True)])
def test_a_front_grows_in_plates(noisy):
    with AskTell(
        EvolutionaryOptimizer(maxfev=40, noisy=noisy, rng=0), bounds=[(-1, 2)] * 2, objectives=2
    ) as study:
        while len(points := study.ask(8).round(3)):
            study.tell(points, np.column_stack([(points**2).sum(axis=1), ((points - 1) ** 2).sum(axis=1)]))
            assert isinstance(study.best, genocop.ParetoResult)
    # The best trade-offs lie between the two centres.
    assert len(study.front.x) > 15
    assert np.median(np.abs(np.diff(study.front.x, axis=1))) < 0.05


def test_mixtures_that_all_miss_their_sum_still_teach():
    best = np.array([0.2137, 0.3541, 0.4322])
    with AskTell(EvolutionaryOptimizer(maxfev=24, rng=0), WHOLE, variables=SHARES) as study:
        for _ in range(2):
            table = pd.DataFrame(study.ask(8)) + 0.00123456
            with pytest.warns(UserWarning, match="It teaches the models"):
                study.tell(table, ((table - best) ** 2).sum(axis=1))
        assert not study.best.success
        assert abs(pd.DataFrame(study.ask(8)) - best).max(axis=1).min() < 0.005
