"""The result does not depend on where the functions run, or on workers that die."""

import functools
import os
import signal
import sys
import threading
import time
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from long_runs import (
    BALL,
    BOUNDS,
    CONTEXT,
    assert_same,
    both,
    die,
    in_child,
    is_alive,
    is_first,
    lines,
    log,
    mortal,
    radius,
    ripples,
    short_run,
    signalled_with_a_pool,
    solve,
    wait_until,
)
from scipy.optimize import NonlinearConstraint
from support import AMPLE, ample, covering, slow

import genocop
from genocop import Status


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, mp_context=CONTEXT) as executor:
        yield executor


@pytest.fixture(scope="module")
def threads():
    with ThreadPoolExecutor(3) as executor:
        yield executor


@pytest.fixture
def workers(request):
    plain = {"map": map, "count": 2}
    return plain.get(request.param) or request.getfixturevalue(request.param)


def on(*kinds):
    return pytest.mark.parametrize(
        "workers", [slow(kind) if kind == "cluster" else kind for kind in kinds], indirect=True
    )


def fragile(function):
    def wrapped(x):
        if x[0] < -0.5:
            raise ArithmeticError("no mesh")
        return function(x)

    return wrapped


def simulation(simulate, **options):
    problem = genocop.Problem.from_simulation(simulate, -np.inf, 3.0, bounds=BOUNDS)
    return genocop.EvolutionaryOptimizer(**short_run(**options)).minimize(problem)


KEPT = NonlinearConstraint(radius, -np.inf, 3.0, keep_feasible=True)
CASES = {
    "portfolio": solve,
    "auto": lambda **o: solve(method="auto", maxfev=AMPLE, **o),
    "models": lambda **o: solve(method="auto", maxfev=25, **o),
    "keep_feasible": lambda **o: solve(
        lambda x: ripples(x) if radius(x) <= 3 else 1 / 0, KEPT, maxfev=37, **o
    ),
    "integers": lambda **o: solve(method="auto", integrality=[1, 0, 1], maxfev=15, **o),
    "simulation": lambda **o: simulation(both, maxfev=50, **o),
    "skip": lambda **o: solve(
        fragile(ripples), NonlinearConstraint(fragile(radius), 0, 3), on_error="skip", maxfev=50, **o
    ),
    "failing simulation": lambda **o: simulation(fragile(both), maxfev=50, on_error="skip", **o),
    "one evaluation": lambda **o: solve(method="auto", maxfev=1, **o),
    "maxiter": lambda **o: solve(method="auto", maxfev=None, maxiter=2, polish=False, **o),
    "target": lambda **o: solve(target=1.5, **o),
    "rgenocop5": lambda **o: solve(method="rgenocop5", population_size=10, maxfev=50, **o),
    "genocop3": lambda **o: solve(method="genocop3", population_size=10, maxfev=50, **o),
    "vectorized": lambda **o: solve(vectorized=True, **o),
    "vectorized keep_feasible": lambda **o: solve(ripples, KEPT, vectorized=True, maxfev=7, **o),
    "no detection": lambda **o: solve(ripples, KEPT, detect_linear=False, maxfev=30, **o),
}


@functools.cache
def in_series(case):
    return CASES[case]()


@covering(case=list(CASES), kind=["processes", "threads", "map"], rest_is_slow=True)
def test_same_result(case, kind, request):
    workers = map if kind == "map" else request.getfixturevalue(kind)
    assert_same(CASES[case](workers=workers), in_series(case))


@pytest.mark.slow
@pytest.mark.parametrize("case", ["keep_feasible", "integers", "failing simulation"])
def test_same_result_on_dask(case, cluster):
    assert_same(CASES[case](workers=cluster), in_series(case))
    assert cluster.submit(abs, -1).result() == 1


@pytest.mark.parametrize(
    "case", [slow(case) if case in ("auto", "integers", "genocop3") else case for case in CASES]
)
def test_same_result_with_a_checkpoint(case, tmp_path):
    for workers in (map, 1, map):
        assert_same(CASES[case](workers=workers, checkpoint=tmp_path / "run.db"), in_series(case))


def test_a_point_is_one_task():
    calls, tasks = [], []

    def mapper(function, items):
        for item in items:
            calls.clear()
            yield function(item)
            tasks.append("".join(calls))

    ball = NonlinearConstraint(lambda x: calls.append("c") or radius(x), 0, 3)
    result = solve(lambda x: calls.append("f") or ripples(x), ball, workers=mapper)
    assert set(tasks) <= {"c", "cf"}
    assert tasks.count("cf") == result.nfev


def test_a_simulation_runs_once_for_each_evaluation(threads):
    calls = []
    result = simulation(lambda x: calls.append(x) or both(x), maxfev=60, workers=threads)
    assert len(calls) == result.nfev == 60


@on("threads", "processes")
def test_the_users_executor_stays_open(workers):
    solve(workers=workers, maxfev=5)
    assert workers.submit(abs, -1).result() == 1


@on("count", "cluster")
def test_a_killed_worker_changes_nothing(workers, tmp_path):
    def fun(x):
        log(tmp_path / "pids", os.getpid())
        if len(lines(tmp_path / "pids")) > 20 and is_first(tmp_path / "marker"):
            die()
        return ripples(x)

    options = {
        "constraints": NonlinearConstraint(lambda x: radius(x), 0, 3, keep_feasible=True),
        "maxfev": 50,
    }
    assert_same(solve(fun, workers=workers, **options), solve(**options))
    pids = set(map(int, lines(tmp_path / "pids")))
    assert (tmp_path / "marker").exists()
    assert os.getpid() not in pids
    if workers == 2:
        wait_until(lambda: not any(map(is_alive, pids)))


@pytest.mark.filterwarnings("ignore:Dask workers died")
@on("count", "cluster")
def test_only_the_point_that_kills_workers_is_skipped(workers):
    options = {"constraints": (), "method": "genocop1", "maxfev": 8, "polish": False, "on_error": "skip"}
    seen = []
    solve(lambda x: seen.append(x) or 0.0, **options)
    deadly = seen[2]
    expected = solve(lambda x: 1 / 0 if (x == deadly).all() else ripples(x), **options)
    result = solve(lambda x: die() if (x == deadly).all() else ripples(x), workers=workers, **options)
    assert (result.fun, result.nfev) == (expected.fun, expected.nfev)
    assert "1 calls raised" in result.message
    assert "died each time that it evaluated this point" in result.message


@pytest.mark.slow
def test_data_is_sent_to_dask_once(cluster, tmp_path):
    class Data:
        def __reduce__(self):
            log(tmp_path / "sent", os.getpid())
            return dict, ()

    solve(lambda x, data: ripples(x), args=(Data(),), maxfev=30, workers=cluster)
    assert lines(tmp_path / "sent").count(str(os.getpid())) == 1


@pytest.mark.slow
def test_quick_calls_share_a_dask_task(cluster, monkeypatch):
    tasks, submit = [], cluster.submit
    monkeypatch.setattr(cluster, "submit", lambda *a, **k: tasks.append(a) or submit(*a, **k))
    options = {"constraints": (), "method": "de", "population_size": 50, "maxfev": 400, "polish": False}
    assert_same(solve(workers=cluster, **options), solve(**options))
    assert 0 < len(tasks) < 200


@pytest.mark.slow
def test_a_function_can_ask_for_its_dask_worker(cluster):
    from distributed import get_worker

    result = solve(lambda x: get_worker() and ripples(x), (), maxfev=40, workers=cluster)
    assert_same(result, solve(ripples, (), maxfev=40))


@on("count", "processes", "cluster")
def test_an_unpicklable_function_is_refused(workers):
    lock = threading.Lock()
    with pytest.raises(TypeError, match="workers need fun, args and the constraints to be picklable"):
        solve(lambda x: lock.locked(), workers=workers)


@on("count", "processes")
def test_a_failure_to_unpickle_is_not_taken_for_a_crash(workers):
    class Data:
        def __reduce__(self):
            return int, ("not here",)

    with pytest.raises(ValueError, match="not here"):
        solve(args=(Data(),), workers=workers, on_error="skip")


@on("threads", "processes", "cluster")
def test_an_awkward_exception_comes_through(workers):
    class Diverged(Exception):
        def __init__(self, step, size):
            super().__init__(f"step {step} of {size}")
            self.step, self.lock = step, threading.Lock()

    def fun(x):
        raise Diverged(3, 9)

    with pytest.raises(Diverged, match="step 3 of 9") as caught:
        solve(fun, (), workers=workers, maxfev=4)
    assert caught.value.step == 3
    assert "genocop was evaluating at x" in caught.value.__notes__[-1]


def test_an_exception_that_cannot_travel_is_named(processes):
    def fun(x):
        raise KeyError(threading.Lock())

    with pytest.raises(RuntimeError, match=r"(?s)KeyError: .*On a worker"):
        solve(fun, (), workers=processes, maxfev=4)


@on("map", "threads", "processes", "cluster")
def test_maxtime_cuts_a_batch_short(workers, tmp_path):
    def fun(x):
        log(tmp_path / "calls", x[0])
        time.sleep(0.1)
        return ripples(x)

    result = solve(fun, (), method="genocop1", population_size=200, maxfev=None, maxtime=0.3, workers=workers)
    assert "maxtime" in result.message
    assert len(lines(tmp_path / "calls")) < 200


@on("count", "threads", "processes", "cluster")
def test_after_a_failure_only_the_calls_in_flight_run(workers, tmp_path):
    options = {"constraints": (), "method": "genocop1", "population_size": 70, "maxfev": 500}
    first = solve(**options).evaluations.x[0]

    def fun(x):
        log(tmp_path / "calls", x[0])
        return 1 / 0 if (x == first).all() else time.sleep(0.2) or 0.0

    with pytest.raises(ZeroDivisionError):
        solve(fun, workers=workers, **options)
    assert len(lines(tmp_path / "calls")) < 20


@on("count", "threads", "processes", "cluster")
def test_numpys_error_settings_reach_the_workers(workers):
    options = {"constraints": (), "method": "genocop1", "maxfev": 30, "on_error": "skip"}
    with np.errstate(all="raise"):
        results = [solve(lambda x: np.sqrt(x[0]), workers=each, **options) for each in (workers, 1)]
    assert_same(*results)
    assert "FloatingPointError" in results[0].message


def test_runs_in_threads_leave_the_warning_filters_alone(monkeypatch):
    solve(method="rgenocop5")  # Imports may add filters.
    before, swaps = list(warnings.filters), []
    enter = warnings.catch_warnings.__enter__

    def spy(self):
        swaps.append(sys._getframe(1).f_globals["__name__"])
        entered = enter(self)
        time.sleep(0.001)  # Lets another thread in, where a library that we call swaps the filters.
        return entered

    monkeypatch.setattr(warnings.catch_warnings, "__enter__", spy)
    with ThreadPoolExecutor(3) as pool:
        list(
            pool.map(
                lambda method: solve(method=method, maxfev=ample(method, 400)),
                ["auto", "rgenocop5", "rgenocop3"] * 2,
            )
        )
    assert warnings.filters == before
    assert not [name for name in swaps if name.startswith("genocop")]


def test_a_filter_added_between_ask_and_tell_stays():
    with genocop.AskTell(genocop.EvolutionaryOptimizer(rng=0, maxfev=25), BALL, bounds=BOUNDS) as study:
        count = 0
        while not study.done:
            points, count = study.ask(), count + 1
            warnings.filterwarnings("ignore", f"number {count}")
            study.tell(points, [ripples(x) for x in points])
    assert sum(entry[1] is not None and "number" in entry[1].pattern for entry in warnings.filters) == count


def test_the_map_of_a_multiprocessing_pool():
    with CONTEXT.Pool(2) as pool:
        assert_same(solve(lambda x: ripples(x), workers=pool.imap_unordered), solve())
    pool.join()


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"workers": 0}, ValueError, "workers must be at least 1, or -1"),
        ({"workers": -2}, ValueError, "workers must be at least 1, or -1"),
        ({"workers": True}, TypeError, "workers must be a count"),
        ({"workers": 2.0}, TypeError, "workers must be a count"),
        ({"workers": lambda f, items: None}, TypeError, "workers must act like map.* gave None"),
        ({"workers": lambda f, items: [1]}, TypeError, "workers must act like map.* gave 1"),
        ({"workers": lambda f, items: []}, TypeError, "workers must act like map.* gave 0 results"),
        ({"workers": map, "fun": lambda x: x, "on_error": "skip"}, ValueError, "fun must return one number"),
        ({"workers": map, "fun": lambda x: "a", "on_error": "skip"}, TypeError, "the value of fun"),
        ({"checkpoint": 3}, TypeError, "checkpoint must be a path"),
        ({"disp": "yes"}, TypeError, "disp"),
    ],
)
def test_bad_input_is_named(options, error, words):
    with pytest.raises(error, match=words):
        solve(**options)


@pytest.mark.parametrize("moment", [slow(1), 40, slow("local")])
def test_ctrl_c_returns_the_best_so_far(moment, tmp_path):
    fun = mortal(moment, tmp_path / "calls", sent=signal.SIGINT)
    code, result = in_child(solve, fun, (), checkpoint=tmp_path / "run.db")
    assert (code, result.status) == (0, Status.INTERRUPTED)
    recorded = genocop.read_checkpoint(tmp_path / "run.db").fun
    assert len(recorded) == len(lines(tmp_path / "calls")) - 1
    np.testing.assert_equal(result.fun, min(recorded, default=np.nan))
    assert_same(solve(mortal(), (), checkpoint=tmp_path / "run.db"), solve(ripples, ()))


def test_ctrl_c_with_no_checkpoint():
    _, result = in_child(solve, mortal(40, sent=signal.SIGINT), ())
    assert (result.status, result.nfev, result.success) == (Status.INTERRUPTED, 39, True)


@pytest.mark.parametrize("sent", [signal.SIGINT, slow(signal.SIGKILL)])
def test_no_worker_outlives_the_run(sent, tmp_path):
    code, result = in_child(signalled_with_a_pool, tmp_path, sent)
    if sent == signal.SIGINT:
        assert (code, result.status, result.fun) == (0, Status.INTERRUPTED, ripples(result.x))
    wait_until(lambda: not any(is_alive(int(pid)) for pid in set(lines(tmp_path / "pids"))))
