"""Variables that move in steps, and integers on a log scale."""

import pickle

import numpy as np
import pytest
from scipy.optimize import rosen
from support import slow

from genocop import Integer, Linear, Real, Status, minimize, read_checkpoint


def bowl(v):
    return (v["a"] - 0.3) ** 2 + (v["b"] - 0.6) ** 2 + (v["c"] - 0.8) ** 2


@pytest.mark.parametrize("method", ["auto", "de", slow("genocop2")])
def test_steps_hold_with_an_equality(method):
    seen = []
    variables, whole = (
        dict.fromkeys("abc", Real(0, 1, step=0.001)),
        Linear(dict.fromkeys("abc", 1), lb=1, ub=1),
    )
    res = minimize(
        lambda v: seen.append(v) or bowl(v), whole, variables=variables, method=method, maxfev=150, rng=0
    )
    assert all(value == round(value, 3) for v in seen for value in v.values())
    assert all(sum(round(1000 * value) for value in v.values()) == 1000 for v in seen)
    # The nearest point of the plane is 0.7 / 3 lower in each share.
    assert res.fun == pytest.approx(0.49 / 3, abs=1e-5 if method == "auto" else 0.02)


def test_steps_count_from_the_lower_limit():
    variables = {"a": Real(0.05, 1, step=0.2), "b": Integer(3, 20, step=5)}
    res = minimize(lambda v: -v["a"] - v["b"], variables=variables, rng=0)
    table = res.evaluations.to_dataframe()
    assert set(table["a"]) <= {0.05, 0.25, 0.45, 0.65, 0.85}
    assert set(table["b"]) <= {3, 8, 13, 18}
    assert (res.variables, type(res.variables["b"])) == ({"a": 0.85, "b": 18}, int)


def test_steps_that_cannot_meet_an_equality_are_reported():
    variables = dict.fromkeys("ab", Real(0, 1, step=0.3))
    res = minimize(lambda v: 0.0, Linear({"a": 1, "b": 1}, lb=1, ub=1), variables=variables)
    assert (res.status, res.nfev) == (Status.INFEASIBLE, 0)


@pytest.mark.parametrize("maxfev", [100, None])
def test_a_fine_step_costs_no_more_than_a_plain_real(maxfev):
    def valley(v):
        return rosen([v["a"], v["b"]])

    def calls(step):
        options = {"variables": dict.fromkeys("ab", Real(-2, 2, step=step)), "target": 1e-3, "maxfev": maxfev}
        return np.median([minimize(valley, **options, rng=seed).nfev for seed in range(5)])

    assert calls(1e-5) <= 1.5 * calls(None)


def test_integers_on_a_log_scale():
    def loss(v):
        return np.log(v["a"] / 12) ** 2 + np.log(v["b"] / 40) ** 2

    res = minimize(loss, variables=dict.fromkeys("ab", Integer(1, 1000, log=True)), maxfev=50, rng=0)
    assert res.fun < 0.01


def test_steps_are_stored(tmp_path):
    variables = pickle.loads(pickle.dumps(dict.fromkeys("abc", Real(0, 1, step=0.25))))
    res = minimize(bowl, variables=variables, maxfev=20, checkpoint=tmp_path / "run.db", rng=0)
    assert read_checkpoint(tmp_path / "run.db").to_dataframe().equals(res.evaluations.to_dataframe())
    with pytest.raises(ValueError, match=r"another problem|differ"):
        minimize(bowl, variables=dict.fromkeys("abc", Real(0, 1, step=0.24)), checkpoint=tmp_path / "run.db")


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Real(0, 1, step=0), "step must be"),
        (lambda: Real(0, 1, step=np.nan), "step must be"),
        (lambda: Real(0, 1, step=1e-15), "step must be at least"),
        (lambda: Integer(0, 9, step=1.5), "step must be"),
        (lambda: Integer(0, 9, log=True), "needs positive, finite limits"),
    ],
)
def test_a_bad_step_is_named(make, words):
    with pytest.raises((ValueError, TypeError), match=words):
        make()
