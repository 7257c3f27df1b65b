"""Where a replay diverges, the run goes on from what is recorded, within the same budget."""

import gc
import os
import subprocess
import sys

import numpy as np
import pytest
from long_runs import BALL, BOUNDS, assert_same, both, ripples, solve, wait_until
from support import AMPLE, ample, quick_methods, slow, solve_bowl

import genocop
from genocop import AskTell, EvolutionaryOptimizer, Status, read_checkpoint

LEARNED = "could not be replayed"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.db"


def metered(fun):
    """The function, and a dict with the calls it has `paid` and the count at which it presses Ctrl-C."""
    meter = {"paid": 0, "stop": np.inf}

    def call(x):
        if meter["paid"] >= meter["stop"]:
            raise KeyboardInterrupt
        meter["paid"] += x[0].size
        return fun(x)

    return call, meter


G10 = """
import sys, genocop
p, calls = genocop.problems.g10(), []
def fun(x):
    if len(calls) == int(sys.argv[2]):
        raise KeyboardInterrupt
    calls.append(x)
    return p.fun(x)
res = genocop.minimize(fun, p.constraints, bounds=p.bounds, maxfev=1000, rng=0, checkpoint=sys.argv[1])
print(len(calls), res.nfev, round(res.fun, 1))
"""


@pytest.mark.slow
def test_g10_resumed_with_another_blas(path):
    def life(stop, **variables):
        command = [sys.executable, "-c", G10, str(path), str(stop)]
        return subprocess.run(
            command, env=os.environ | variables, capture_output=True, check=True
        ).stdout.split()

    assert life(900, OPENBLAS_NUM_THREADS="1")[0] == b"900"
    paid, nfev, fun = life(-1, OPENBLAS_NUM_THREADS="2", OPENBLAS_CORETYPE="Nehalem")
    assert int(paid) <= 100
    assert (nfev, fun) == (b"1000", b"7049.2")


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("auto", {}),
        ("de", {"workers": map}),
        ("genocop1", {"vectorized": True}),
        ("genocop2", {}),
        ("rgenocop3", {"vectorized": True}),
        slow("auto", {"workers": map}),
        slow("auto", {"vectorized": True}),
        slow("genocop3", {"workers": map}),
        slow("genocop5", {}),
        slow("rgenocop5", {"workers": map}),
    ],
    ids=lambda value: value if isinstance(value, str) else next(iter(value), "plain"),
)
def test_all_lives_together_keep_to_the_budget(method, options, path):
    fun, meter = metered(lambda x: (x[0] - 2) ** 2 + (x[1] - 1) ** 2)
    maxfev = ample(method, 400)
    for seed, meter["stop"] in enumerate([7, 90, 91, 260, np.inf]):
        result = solve_bowl(method, fun, rng=seed, maxfev=maxfev, checkpoint=path, **options)
    assert meter["paid"] <= result.nfev == maxfev
    assert LEARNED in result.message
    assert result.fun == pytest.approx((5**0.5 - 1) ** 2, abs=1e-6)
    assert result.evaluations.has_fun.sum() >= read_checkpoint(path).has_fun.sum()


@quick_methods("de", "genocop2", "rgenocop3")
def test_a_run_that_has_learned_is_replayed_from_there(method, tmp_path):
    results = []
    for name, stops in (("once", [50, np.inf]), ("often", [50, 60, 130, np.inf])):
        fun, meter = metered(ripples)
        for life, meter["stop"] in enumerate(stops):
            given = {"maxfev": ample(method, 200), "rng": min(life, 1), "checkpoint": tmp_path / name}
            result = solve_bowl(method, fun, **given)
        results.append(result)
    assert_same(*results)


@pytest.mark.parametrize("method", ["auto", slow("genocop3"), slow("rgenocop5")])
def test_a_raised_budget_pays_only_the_difference(method, path):
    fun, meter = metered(ripples)
    first = solve(fun, method=method, maxfev=1000, checkpoint=path)
    meter["paid"] = 0
    second = solve(fun, method=method, maxfev=1200, checkpoint=path)
    assert 150 <= meter["paid"] <= 200
    assert second.nfev == 1200
    assert second.fun <= first.fun


def test_generations_carry_over_too(path):
    given = {"method": "genocop2", "maxfev": None, "maxiter": 40, "checkpoint": path}
    solve(callback=lambda so_far: so_far.nit == 30, **given)
    seen = []
    assert solve(rng=1, callback=lambda so_far: seen.append(so_far.nit), **given).nit == 40
    assert seen == list(range(31, 41))


@quick_methods("auto", "de")
@pytest.mark.parametrize("change", [{"target": 1.6}, {"maxfev": 50}])
def test_a_record_that_meets_the_goal_needs_no_call(method, change, path):
    fun, meter = metered(lambda x: (x[0] - 2) ** 2 + (x[1] - 1) ** 2)
    first = solve_bowl(method, fun, maxfev=ample(method, 300), checkpoint=path)
    points, meter["stop"] = len(read_checkpoint(path)), 0
    second = solve_bowl(method, fun, **{"maxfev": 900, "rng": 1, "checkpoint": path, **change})
    assert second.status is (Status.TARGET_REACHED if "target" in change else Status.MAXFEV)
    assert second.fun == pytest.approx(first.fun, abs=1e-7)
    assert len(read_checkpoint(path)) == points


def test_a_broken_local_solve_goes_on_with_its_curvature(path):
    p = genocop.problems.g9()
    fun, meter = metered(p.fun)
    given = {"bounds": p.bounds, "target": p.optimum + 1e-3, "maxfev": 2000}
    unbroken = genocop.minimize(p.fun, p.constraints, rng=0, **given).nfev
    for seed, meter["stop"] in enumerate([*(np.arange(1, 9) * unbroken // 9), np.inf]):
        result = genocop.minimize(fun, p.constraints, rng=seed, checkpoint=path, **given)
    assert result.status is Status.TARGET_REACHED
    assert meter["paid"] <= 1.3 * unbroken


def test_a_simulation_with_failures_and_integers(path):
    fun, meter = metered(lambda x: 1 / 0 if x[1] < -1 else both(x))
    problem = genocop.Problem.from_simulation(fun, ub=3.0, bounds=BOUNDS, integrality=[1, 0, 0])
    for seed, meter["stop"] in enumerate([20, 100, np.inf]):
        result = EvolutionaryOptimizer(maxfev=AMPLE, rng=seed, on_error="skip", checkpoint=path).minimize(
            problem
        )
    assert result.success
    assert meter["paid"] == result.nfev == AMPLE
    assert set(result.evaluations.errors) == set(np.flatnonzero(result.evaluations.x[:, 1] < -1))


def study(path, rng, method="auto"):
    return AskTell(
        EvolutionaryOptimizer(method=method, maxfev=40, rng=rng, checkpoint=path), BALL, bounds=BOUNDS
    )


@pytest.mark.parametrize("method", [slow("auto"), "genocop2", slow("rgenocop5")])
def test_a_study_that_exits_after_each_step_and_diverges_twice(method, path):
    told = 0
    while True:
        with study(path, told // 15, method) as asking:
            if asking.done:
                break
            x = asking.ask()[-1]
        told += 1
        with study(path, told // 15, method) as telling:
            assert x.tolist() in telling.ask().tolist()
            telling.tell(x, ripples(x))
    assert told <= asking.result.nfev == 40
    assert asking.result.success


def test_a_dropped_study_is_freed_although_its_functions_belong_to_its_owner(path):
    class Lab:
        def __init__(self):
            optimizer = EvolutionaryOptimizer(checkpoint=path, callback=self.show)
            constraint = {"type": "ineq", "fun": self.room, "jac": self.slopes, "args": (self,)}
            self.study = AskTell(optimizer, constraint, bounds=BOUNDS)

        def room(self, x, lab):
            return 3 - x @ x

        def slopes(self, x, lab):
            return -2 * x

        def show(self, so_far):
            pass

    lab = Lab()
    for _ in range(8):
        lab.study.tell(lab.study.ask()[0], ripples(lab.study.ask()[0]))
    del lab
    gc.collect()
    wait_until(lambda: list(path.parent.iterdir()) == [path])
    assert read_checkpoint(path).has_fun.sum() == 8
