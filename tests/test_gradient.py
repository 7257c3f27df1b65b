"""`jac=`: the objective's own gradient."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.optimize
from benchmarks.suites.few_calls import scatter
from benchmarks.suites.large import chain
from scipy.optimize import LinearConstraint, rosen, rosen_der
from scipy.special import expit
from support import BOWL_ON_DISC, Recorder, bowl, every_method, slow, solve_bowl

import genocop

BOX = [(-2, 2)] * 6


def slope(x):
    return np.array([2 * (x[0] - 2), 2 * (x[1] - 1)])


def both(x):
    return rosen(x), rosen_der(x)


def solve(fun=rosen, constraints=(), **options):
    return genocop.minimize(fun, constraints, **{"bounds": BOX, "maxfev": 300, "rng": 0, **options})


@every_method
def test_every_method_uses_it_and_counts_its_calls(method):
    fun, jac = Recorder(bowl), Recorder(slope)
    res = solve_bowl(method, fun, jac=jac, maxfev=800)
    assert res.fun == pytest.approx(BOWL_ON_DISC, abs=1e-7)
    assert (res.nfev, res.njev) == (len(fun), len(jac))
    assert res.njev > 0


def test_without_it_none_is_counted():
    for jac in None, "2-point", False:
        assert solve(jac=jac, maxfev=None, maxiter=1).njev == 0


@pytest.mark.parametrize("kind", ["box", "plane", "ball"])
def test_it_saves_the_differences(kind):
    case, gradient = chain(60, kind)
    options = {"bounds": case.bounds, "target": 1e-6, "maxfev": 10_000}
    given, plain = (solve(case.fun, case.constraints, jac=jac, **options) for jac in (gradient, None))
    assert max(given.fun, plain.fun) <= 1e-6
    assert given.nfev + given.njev < plain.nfev / 8


@pytest.mark.parametrize("kind", ["box", slow("plane"), slow("ball")])
def test_thousands_of_variables(kind):
    case, gradient = chain(2000, kind)
    res = solve(case.fun, case.constraints, bounds=case.bounds, jac=gradient, target=1e-6, maxfev=500)
    assert res.success
    assert res.fun <= 1e-6
    assert res.x == pytest.approx(case.solution, abs=1e-2)


def test_a_joined_gradient_costs_no_second_call():
    fun = Recorder(lambda x: 0.0)
    apart, joined = solve(jac=rosen_der), solve(lambda x: (fun(x), both(x))[1], jac=True)
    assert joined.fun < 1e-12
    assert (joined.nfev, len(fun)) == (300, 300)
    assert joined.x == pytest.approx(apart.x, abs=1e-6)


@pytest.mark.parametrize(
    "options", [{"fun": both, "jac": True}, slow({"jac": rosen_der})], ids=["joined", "apart"]
)
def test_the_run_is_the_same_with_workers_columns_or_a_checkpoint(options, tmp_path):
    options = {**options, "maxfev": 100}
    expected, path = solve(**options), tmp_path / "run.db"
    with ThreadPoolExecutor(2) as pool:
        results = [solve(**options, workers=pool), solve(**options, vectorized=True)]
    results += [solve(**options, checkpoint=path) for _ in range(2)]
    for res in results:
        assert (res.nfev, res.njev) == (expected.nfev, expected.njev)
        np.testing.assert_array_equal(res.x, expected.x)


def test_a_joined_gradient_comes_back_from_worker_processes():
    expected = solve(both, jac=True, maxfev=60)
    shared = solve(lambda x: (rosen(x), rosen_der(x)), jac=True, maxfev=60, workers=2)
    np.testing.assert_array_equal(shared.x, expected.x)


@pytest.mark.parametrize("joined", [False, True])
def test_a_replay_calls_neither(joined, tmp_path):
    calls = []

    def fun(x):
        calls.append(x)
        return both(x) if joined else rosen(x)

    def jac(x):
        calls.append(x)
        return rosen_der(x)

    options = {"jac": joined or jac, "maxfev": 100, "checkpoint": tmp_path / "run.db"}
    first, paid = solve(fun, **options), len(calls)
    assert (solve(fun, **options).fun, len(calls)) == (first.fun, paid)


def test_args_equalities_and_integers():
    res = solve(
        lambda x, centre: (x - centre) @ (x - centre),
        LinearConstraint([1, 1, 0], 1, 1),
        bounds=[(-5, 5)] * 3,
        jac=lambda x, centre: 2 * (x - centre),
        args=(np.array([2, 0, 1.2]),),
        integrality=[0, 0, 1],
        maxfev=100,
    )
    assert res.x == pytest.approx([1.5, -0.5, 1], abs=1e-7)


@pytest.mark.parametrize(
    "wrong",
    [lambda x: -rosen_der(x), lambda x: 2 * rosen_der(x), lambda x: rosen_der(x)[::-1], np.zeros_like],
    ids=["sign", "factor", "order", "zero"],
)
def test_a_wrong_gradient_is_set_aside(wrong):
    with pytest.warns(RuntimeWarning, match="jac disagrees with fun") as caught:
        res = solve(jac=wrong, maxfev=3000, target=1e-11)
    assert [warning.filename for warning in caught] == [__file__]
    assert res.fun < 1e-10


def test_a_gradient_that_is_wrong_only_near_the_answer_is_set_aside():
    with pytest.warns(RuntimeWarning, match="jac disagrees with fun"):
        res = solve(jac=lambda x: rosen_der(x) + 0.05 * (rosen(x) < 1), maxfev=3000, target=1e-11)
    assert res.fun < 1e-10


@pytest.mark.parametrize(
    ("fun", "jac"),
    [
        (lambda x: np.abs(x - 0.3).sum(), lambda x: np.sign(x - 0.3)),
        (lambda x: 1e9 + x @ x, lambda x: 2 * x),
        (lambda x: x @ x + 1e-7 * scatter(x)[0], lambda x: 2 * x),
        (lambda x: np.float32(x @ x + 1), lambda x: np.float32(2 * x)),
    ],
    ids=["kinks", "offset", "jitter", "float32"],
)
def test_a_right_gradient_draws_no_warning(fun, jac):
    res = solve(fun, jac=jac, maxfev=1000)
    assert res.fun <= min(fun(np.zeros(6)), fun(np.full(6, 0.3))) + 1e-5


def test_where_it_is_not_finite_differences_serve():
    assert solve(jac=lambda x: np.full(6, np.nan), maxfev=2000, target=1e-11).fun < 1e-10


@pytest.mark.parametrize(
    ("options", "error", "text"),
    [
        ({"jac": lambda x: x[:2]}, ValueError, r"jac must give a gradient of shape \(6,\), got shape \(2,\)"),
        ({"jac": True}, ValueError, r"fun must return \(value, gradient\) when jac=True"),
        ({"jac": 3}, TypeError, "jac must be"),
        ({"fun": both}, (TypeError, ValueError), "jac=True"),
    ],
)
def test_mistakes_are_named(options, error, text):
    with pytest.raises(error, match=text):
        solve(**options)


def test_an_exception_in_it_gets_a_note_or_is_skipped():
    with pytest.raises(ZeroDivisionError) as caught:
        solve(jac=lambda x: 1 / 0)
    assert "The best result so far" in caught.value.__notes__[-1]
    assert solve(jac=lambda x: 1 / 0, on_error="skip", maxfev=2000, target=1e-11).fun < 1e-10


@pytest.mark.parametrize("spread", [0.01, 1.0])
@pytest.mark.parametrize("count", [100, 300])
def test_a_random_start_states_no_sizes(count, spread):
    rng = np.random.default_rng(count)
    features = rng.normal(size=(2 * count, count))
    signed = features * np.sign(features @ rng.normal(size=count) + 3 * rng.normal(size=2 * count))[:, None]

    def logistic_loss(x):
        return np.logaddexp(0, -signed @ x).sum() + 5 * x @ x, 10 * x - signed.T @ expit(-signed @ x)

    x0 = spread * rng.normal(size=count)
    peer = scipy.optimize.minimize(logistic_loss, x0, jac=True, method="L-BFGS-B")
    res = genocop.minimize(logistic_loss, x0=x0, jac=True, maxfev=3 * peer.nfev, rng=0)
    assert res.fun == pytest.approx(peer.fun, rel=1e-5)
