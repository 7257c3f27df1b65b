"""`noisy=True`: the result is judged by the true functions."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint
from support import (
    BOWL_ON_DISC,
    DISC,
    SQUARE,
    Recorder,
    bowl,
    fence,
    quick_methods,
    slow,
    squared_radius,
)

import genocop
from genocop import AskTell, EvolutionaryOptimizer, Problem, Status

DEVIATION = 0.05


def shaken(fun=bowl, deviation=DEVIATION, seed=0):
    rng = np.random.default_rng(seed)
    return lambda x: fun(x) + deviation * rng.normal(size=np.shape(x[0]))


def solve(fun=None, constraints=DISC, **options):
    options = {"bounds": SQUARE, "noisy": True, "maxfev": 60, "rng": 0, **options}
    return genocop.minimize(shaken() if fun is None else fun, constraints, **options)


def assert_honest(res, best=BOWL_ON_DISC, regret=DEVIATION):
    assert res.success
    assert bowl(res.x) <= best + regret
    assert 0 < res.fun_error < DEVIATION
    assert abs(res.fun - bowl(res.x)) <= 3.5 * res.fun_error


@pytest.mark.parametrize("seed", [0, slow(1), slow(2)])
def test_the_estimate_is_not_the_luckiest_draw(seed):
    fun = Recorder(shaken(seed=seed))
    res = solve(fun, rng=seed)
    assert_honest(res)
    assert res.fun > fun.values[squared_radius(fun.points.T) <= 1].min()
    assert res.nfev == len(fun) == np.isfinite(res.evaluations.fun).sum() <= 60
    assert res.history.fun[-1] == res.fun


@pytest.mark.slow
def test_g7():
    p = genocop.problems.g7()
    res = solve(shaken(p.fun, 1.0), p.constraints, bounds=p.bounds, maxfev=400)
    assert res.success
    assert p.fun(res.x) < p.optimum + 1
    assert abs(res.fun - p.fun(res.x)) < 3 * res.fun_error


@quick_methods("de")
def test_every_method(method):
    assert_honest(solve(constraints=fence(method), method=method, maxfev=700), regret=2 * DEVIATION)


@pytest.mark.parametrize("seed", [0, slow(1), slow(2)])
def test_a_noisy_constraint_is_truly_met(seed):
    disc = NonlinearConstraint(shaken(squared_radius, 0.02, 10 + seed), -np.inf, 1)
    res = solve(shaken(seed=seed), disc, maxfev=100, rng=seed)
    assert_honest(res, regret=2 * DEVIATION)
    # It aims two standard errors inside, and so is outside once in forty runs. The luckiest draw is 0.04 out.
    assert squared_radius(res.x) <= 1 + 0.02 / 10**0.5


def test_a_noisy_equality_needs_a_ctol():
    def circle():
        return NonlinearConstraint(shaken(squared_radius, 0.01, 1), 1, 1)

    res = solve(constraints=circle())
    assert not res.success
    assert "set ctol" in res.message
    res = solve(constraints=circle(), ctol=0.02)
    assert res.success
    assert squared_radius(res.x) == pytest.approx(1, abs=0.03)


def test_one_lucky_draw_does_not_meet_a_target():
    assert solve(target=BOWL_ON_DISC - DEVIATION).status is Status.MAXFEV
    res = solve(target=BOWL_ON_DISC + 0.2)
    assert res.status is Status.TARGET_REACHED
    assert bowl(res.x) <= BOWL_ON_DISC + 0.2


@pytest.mark.slow
def test_with_no_budget_it_stops_by_itself():
    res = solve(maxfev=None, vectorized=True)
    assert res.status is Status.CONVERGED
    assert_honest(res)


def test_integers_are_drawn_again():
    res = solve(constraints=(), bounds=[(-3, 3)] * 2, integrality=[True, True])
    assert res.x.tolist() == [2, 1]
    assert_honest(res, best=0)


def test_fixed_variables():
    assert_honest(solve(constraints=(), bounds=[(1, 1), (1, 1)]), best=1)


@pytest.mark.parametrize("maxfev", [1, 2, 7])
def test_tiny_budgets(maxfev):
    res = solve(constraints=(), maxfev=maxfev)
    assert res.nfev <= maxfev
    assert np.isfinite(res.fun)


def test_a_clean_function_has_no_error():
    res = solve(bowl)
    assert res.fun == pytest.approx(BOWL_ON_DISC, abs=1e-4)
    assert res.fun_error < 1e-6
    assert solve(bowl, noisy=False, maxfev=10).fun_error == 0


def test_failing_calls():
    fun, rng = shaken(), np.random.default_rng(1)
    assert_honest(solve(lambda x: np.nan if rng.random() < 0.15 else fun(x)))


def test_a_simulation():
    fun = shaken()
    problem = Problem.from_simulation(lambda x: (fun(x), [squared_radius(x) - 1]), bounds=SQUARE)
    assert_honest(EvolutionaryOptimizer(noisy=True, maxfev=60, rng=0).minimize(problem))


def test_workers():
    with ThreadPoolExecutor(2) as pool:
        assert_honest(solve(workers=pool))


def test_ask_and_tell():
    study, fun = AskTell(EvolutionaryOptimizer(noisy=True, maxfev=60, rng=0), DISC, bounds=SQUARE), shaken()
    while not study.done:
        points = study.ask()
        study.tell(points, [fun(x) for x in points])
    assert_honest(study.result)


def test_a_checkpoint_keeps_each_draw(tmp_path):
    path = tmp_path / "run.db"
    first = solve(checkpoint=path)
    recorded = genocop.read_checkpoint(path)
    draws = [sorted(each.fun[np.isfinite(each.fun)]) for each in (recorded, first.evaluations)]
    assert draws[0] == draws[1]
    assert len(draws[0]) == 60
    again = solve(shaken(seed=1), checkpoint=path)
    assert (again.fun, again.fun_error, again.nfev) == (first.fun, first.fun_error, first.nfev)
    assert_honest(solve(shaken(seed=2), checkpoint=path, maxfev=80))


def test_a_warm_start_brings_its_draws():
    assert_honest(solve(shaken(seed=1), warm_start=pickle.loads(pickle.dumps(solve())), maxfev=20))


def test_the_flag_is_checked():
    with pytest.raises(TypeError, match="noisy"):
        solve(noisy="yes")
