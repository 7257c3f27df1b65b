"""Specifications that conflict, in any units."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, NonlinearConstraint
from support import slow

import genocop
from genocop import Real


def amplifier(least_gain, hertz=1.0, volts=1.0, zero=0.0, solve=genocop.minimize, **options):
    """`a` is in `volts`, the bandwidth in `hertz`, and the gain counts from `zero`."""

    def simulate(v):
        a = v["a"] / volts
        return {
            "gain": 40 + 40 * a + zero,
            "bandwidth": (50 - 45 * a) * v["b"] * hertz,
            "power": a + v["b"] ** 2,
        }

    return solve(
        simulate,
        variables={"a": Real(0, volts), "b": Real(0.1, 1)},
        limits={"gain": (least_gain + zero, None), "bandwidth": (30 * hertz, None)},
        **{"objective": "power", "maxfev": 30, "rng": 0} | options,
    )


@pytest.mark.parametrize(
    ("method", "maxfev"), [("auto", 30), ("de", 1000), slow("genocop2", 1000), slow("rgenocop5", 1000)]
)
def test_the_compromise_is_the_same_in_any_units_and_overshoots_nothing(method, maxfev):
    results = [amplifier(70, hertz, method=method, maxfev=maxfev) for hertz in (1, 1e6, 1e-3)]
    gains = [res.outputs["gain"] for res in results]
    assert gains == pytest.approx([gains[0]] * 3, abs=0.05)
    assert 57.7 < gains[0] < 70
    assert results[0].variables["b"] > 0.97


def test_separate_conflicts_are_each_settled():
    def pairs(x):
        return [x[0], -x[0], 1e-6 * x[1], -1e3 * x[1]]

    apart = NonlinearConstraint(pairs, -np.inf, [0.1, -0.9, 0.45e-6, -550])
    res = genocop.minimize(np.sum, apart, bounds=[(0, 1)] * 2, detect_linear=False, maxfev=700, rng=0)
    assert (res.constr[0] > 0).all()


def test_each_limit_has_the_value_to_which_it_alone_must_be_relaxed():
    why = amplifier(70).explain()
    # At b = 1, the bandwidth allows a = 4/9, and the gain needs a = 3/4.
    truth = {"gain": 40 + 40 * 4 / 9, "bandwidth": 50 - 45 * 3 / 4}
    assert why.conflicts == pytest.approx(truth, rel=0.01)
    assert all(why.conflicts[name] <= truth[name] + 1e-6 for name in truth)
    assert "the limits on gain and bandwidth together" in " ".join(str(why).split())
    assert amplifier(why.conflicts["gain"] - 0.01, maxfev=60).success


def test_a_limit_that_is_no_part_of_the_conflict_is_not_named():
    def simulate(x):
        return {"cost": x[0], "up": x[0], "down": 1 - x[0], "other": x[1], "never": [x[1] - 5, x[1] - 7]}

    limits = {"up": (0.7, None), "down": (0.7, None), "other": (None, 0.8)}
    goal = {"bounds": [(0, 1)] * 2, "objective": "cost", "maxfev": 30, "rng": 0}
    why = genocop.minimize(simulate, limits=limits, **goal).explain()
    assert why.conflicts == pytest.approx({"up": 0.3, "down": 0.3}, abs=0.01)
    why = genocop.minimize(simulate, limits=limits | {"never": (0, None)}, **goal).explain()
    assert {"up", "down", "never"} <= why.conflicts.keys()
    assert np.isnan(list(why.conflicts.values())).all()


def test_linear_constraints_that_conflict_need_no_call():
    rows = [LinearConstraint([1, 1], lb=3), LinearConstraint([1, 2], ub=2), LinearConstraint([1, -1], ub=9)]
    why = genocop.minimize(np.sum, rows, bounds=[(0, 5)] * 2).explain()
    assert why.conflicts == pytest.approx({"constraints[0]": 2, "constraints[1]": 3})
    assert not why.more_calls_pay


def test_a_front_with_no_points_explains_its_conflict():
    front = amplifier(70, solve=genocop.pareto, objective=["power", "gain"], maxfev=40)
    assert not len(front)
    assert front.explain().conflicts["gain"] == pytest.approx(40 + 40 * 4 / 9, rel=0.02)


FACTORS = st.floats(-6, 6).map(lambda power: 10**power)


@pytest.mark.slow
@settings(max_examples=10, deadline=None, derandomize=True, database=None)
@given(
    least_gain=st.sampled_from([50, 70]), hertz=FACTORS, volts=FACTORS, zero=st.sampled_from([0, -70, 273])
)
def test_units_change_neither_the_compromise_nor_the_explanation(least_gain, hertz, volts, zero):
    plain, other = amplifier(least_gain, maxfev=40), amplifier(least_gain, hertz, volts, zero, maxfev=40)
    assert other.x / [volts, 1] == pytest.approx(plain.x, abs=2e-3)
    first, second = plain.explain(), other.explain()
    for name, unit, origin in ("gain", 1, zero), ("bandwidth", hertz, 0):
        one, two = first.constraints[name], second.constraints[name]
        assert two.active == one.active
        assert two.marginal * unit == pytest.approx(one.marginal, rel=0.02, nan_ok=True)
        relaxed = (second.conflicts.get(name, math.nan) - origin) / unit
        assert relaxed == pytest.approx(first.conflicts.get(name, math.nan), rel=0.01, nan_ok=True)
    assert first.importance.keys() == second.importance.keys()
    for name, shares in first.importance.items():
        assert second.importance[name] == pytest.approx(shares, abs=0.02)
    assert (second.is_local_optimum, second.alternatives) == (first.is_local_optimum, [])


def test_a_band_that_is_missed_on_both_sides_needs_room_for_the_whole_array():
    goal = {"objective": "cost", "limits": {"pair": (0, 1)}, "maxfev": 30, "rng": 0}
    res = genocop.minimize(lambda x: {"cost": x[0], "pair": [x[0], x[0] + 2]}, bounds=[(-3, 3)], **goal)
    assert not -1 < res.explain().conflicts["pair"] < 2
