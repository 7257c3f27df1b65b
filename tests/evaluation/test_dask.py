"""A run heeds the scheduler, follows the cluster, and outlasts it."""

import asyncio
import ctypes
import multiprocessing
import os
import signal
import threading
import time

import numpy as np
import pytest
from long_runs import (
    CONTEXT,
    PATIENCE,
    assert_same,
    die,
    in_child,
    is_alive,
    is_first,
    keep_size,
    lines,
    local_cluster,
    log,
    ripples,
    serve_cluster,
    solve,
    wait_until,
)

import genocop
from genocop import Status
from genocop._evaluation.budget import Budget

dask, distributed = pytest.importorskip("dask"), pytest.importorskip("distributed")
POPULATION = {"constraints": (), "method": "de", "polish": False}


def logged(path, seconds=0.0, then=lambda count: None):
    def fun(x):
        time.sleep(seconds)
        log(path, f"{distributed.get_worker().name} {os.getpid()}")
        then(len(lines(path)))
        return ripples(x)

    return fun


def names(path):
    return [line.split()[0] for line in lines(path)]


@pytest.fixture(scope="module")
def threads():
    """Eight threads in this process."""
    with local_cluster(2, threads=4, processes=False) as client:
        yield client


@pytest.fixture(params=["client", "executor"])
def workers(request, threads):
    return threads if request.param == "client" else threads.get_executor()


def task_count(client):
    return client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))


@pytest.mark.parametrize("size", [0, 50_000], ids=["small", "large"])
def test_a_failure_to_unpickle_comes_through(size, workers, tmp_path):
    class Model:
        def __reduce__(self):
            return open, (tmp_path / "mesh.dat",)

    with pytest.raises(FileNotFoundError, match=r"mesh\.dat"):
        solve(args=(Model(), np.zeros(size)), workers=workers, on_error="skip", **POPULATION)


def test_calls_that_end_before_maxtime_are_counted(workers, tmp_path, monkeypatch):
    """With maxtime=11, two waves of calls take 4 s each on a clock that the test moves. A third hangs."""
    begun, late, over = tmp_path / "begun", tmp_path / "late", tmp_path / "over"
    answers, note_call, deadline = [], Budget.note_call, time.monotonic() + PATIENCE

    def elapsed(budget):
        if len(lines(begun)) < 16 or not answers:
            return 0.0
        log(late, "")
        return 11.0 if len(answers) >= 16 or time.monotonic() > deadline else 7.5

    def fun(x):
        log(begun, x.tolist())
        wave = lines(begun).index(str(x.tolist())) // 8
        wait_until([lambda: True, lambda: len(lines(late)) > 3, over.exists][min(wave, 2)])
        return ripples(x)

    monkeypatch.setattr(Budget, "elapsed", property(elapsed))
    monkeypatch.setattr(Budget, "note_call", lambda budget, _: answers.append(note_call(budget, 4.0)))
    result = solve(fun, workers=workers, population_size=60, maxfev=None, maxtime=11, **POPULATION)
    over.touch()
    assert (result.status, result.nfev) == (Status.MAXTIME, 16)
    assert {str(x.tolist()) for x in result.evaluations.x} == set(lines(begun)[:16])


def test_each_noisy_draw_is_a_call(workers, tmp_path):
    def fun(x):
        log(tmp_path / "calls", x.tolist())
        return (
            ripples(x)
            + np.random.default_rng([len(lines(tmp_path / "calls")), threading.get_ident()]).normal()
        )

    result = solve(
        fun, (), method="auto", bounds=[(-2, 2)], noisy=True, batch_size=8, maxfev=40, workers=workers
    )
    calls = lines(tmp_path / "calls")
    assert len(set(calls)) < len(calls) == result.nfev
    assert result.fun_error > 0


def test_a_stream_uses_every_thread(workers, tmp_path):
    running = tmp_path / "running"
    running.mkdir()

    def fun(x):
        (own := running / str(threading.get_ident())).touch()
        time.sleep(0.1)
        if len(os.listdir(running)) == 8:
            (tmp_path / "full").touch()
        own.unlink()
        return ripples(x)

    options = {"method": "auto", "maxfev": 1000, "callback": lambda so_far: (tmp_path / "full").exists()}
    assert solve(fun, (), workers=workers, batch_size="workers", **options).status is Status.CALLBACK


@pytest.mark.parametrize("size", [0, 50_000], ids=["small", "large"])
def test_a_dropped_connection_changes_nothing(size, threads, tmp_path, monkeypatch):
    client_id, first = threads.id, threads.scheduler_comm

    async def connect_slowly(*args, **options):
        await asyncio.sleep(0.4)
        return await distributed.comm.connect(*args, **options)

    monkeypatch.setattr(distributed.client, "connect", connect_slowly)

    def fun(x, data):
        log(tmp_path / "calls", x[0])
        if len(lines(tmp_path / "calls")) > 20 and is_first(tmp_path / "marker"):
            wait_until((tmp_path / "dropped").exists)
        return ripples(x)

    def drop():
        wait_until((tmp_path / "marker").exists)
        scheduler = threads.cluster.scheduler
        scheduler.loop.add_callback(scheduler.client_comms[client_id].comm.abort)
        wait_until(lambda: threads.scheduler_comm not in (first, None))
        (tmp_path / "dropped").touch()

    (dropper := threading.Thread(target=drop)).start()
    result = solve(fun, args=(np.zeros(size),), workers=threads, maxfev=60, **POPULATION)
    dropper.join()
    assert (tmp_path / "dropped").exists()
    assert_same(result, solve(maxfev=60, **POPULATION))


def test_a_run_that_ends_leaves_no_task_waiting(threads, workers, tmp_path):
    def fun(x):
        log(tmp_path / "calls", x[0])
        wait_until((tmp_path / "over").exists)
        return 0.0

    solve(fun, workers=workers, population_size=60, maxfev=None, maxtime=0.5, **POPULATION)
    wait_until(lambda: not task_count(threads))
    (tmp_path / "over").touch()


@pytest.mark.slow
@pytest.mark.parametrize("size", [None, "workers"])
def test_a_run_without_workers_ends_with_its_best_point(size, tmp_path):
    def dismiss(so_far):
        client.cluster.scale(0)
        wait_until(lambda: not client.nthreads())

    settings = {"distributed.scheduler.no-workers-timeout": "300ms"}
    if not hasattr(distributed.scheduler, "NoWorkerError"):
        settings["distributed.comm.timeouts.connect"] = "3s"  # The scheduler closes instead.
    with (
        dask.config.set(settings),
        local_cluster(1, processes=False) as client,
    ):
        result = solve(workers=client, callback=dismiss, batch_size=size, **POPULATION)
    assert (result.status, result.success) == (Status.WORKERS_LOST, True)
    assert result.fun == ripples(result.x) == result.evaluations.fun.min()


@pytest.mark.slow
def test_short_calls_make_a_cluster_grow_at_its_default_settings(tmp_path):
    calls, deadline = tmp_path / "calls", time.monotonic() + PATIENCE

    def has_grown(so_far):
        return len(set(names(calls))) == 3 or time.monotonic() > deadline

    with local_cluster(1, processes=False) as client:
        client.cluster.adapt(minimum=1, maximum=3)
        options = {"method": "auto", "maxfev": 5000, "batch_size": "workers", "callback": has_grown}
        solve(logged(calls, 0.1), (), workers=client, **options)
        wait_until(lambda: not task_count(client))
    assert len(set(names(calls))) == 3


@pytest.mark.slow
def test_a_call_that_holds_the_gil_beyond_worker_ttl_finishes(tmp_path):
    def fun(x):
        log(tmp_path / "calls", os.getpid())
        # Dask allows three deaths. A crash is much quicker than a silence, so the first three are crashes.
        if len(lines(tmp_path / "calls")) <= 3:
            die()
        try:
            distributed.get_worker()
        except ValueError:
            ctypes.PyDLL(None).sleep(6)  # Dask waits for 5 s at least, whatever worker-ttl says.
        else:
            ctypes.PyDLL(None).sleep(PATIENCE)
        return ripples(x)

    with dask.config.set({"distributed.scheduler.worker-ttl": "500ms"}), local_cluster(1) as client:
        keep_size(client, 1)
        with pytest.warns(RuntimeWarning, match="held the GIL.*worker-ttl.*timeout"):
            result = solve(fun, workers=client, maxfev=1, **POPULATION)
    assert result.fun == ripples(result.x)


def test_resources_are_heeded(tmp_path):
    with local_cluster(1, processes=False) as client:
        spec = client.cluster.new_spec
        client.cluster.worker_spec["gpu"] = spec | {"options": spec["options"] | {"resources": {"GPU": 1}}}
        client.cluster.scale(2)
        client.wait_for_workers(2)
        with dask.annotate(resources={"GPU": 1}):
            result = solve(logged(tmp_path / "calls"), workers=client, maxfev=100, **POPULATION)
    assert names(tmp_path / "calls") == ["gpu"] * 100
    assert_same(result, solve(maxfev=100, **POPULATION))


@pytest.mark.slow
@pytest.mark.parametrize("size", [None, "workers"])
def test_an_adaptive_cluster_grows_from_nothing(size, tmp_path):
    with local_cluster(0, processes=False) as client:
        client.cluster.adapt(minimum=0, maximum=2, interval="50ms", target_duration="20ms")
        fun = logged(tmp_path / "calls", 0.02)
        result = solve(fun, workers=client, maxfev=120, batch_size=size, **POPULATION)
    assert result.status is Status.MAXFEV
    assert len(set(names(tmp_path / "calls"))) >= 2


@pytest.mark.slow
def test_a_stream_follows_the_cluster_up_and_down(tmp_path):
    calls, sizes = tmp_path / "calls", [4, 1]

    def resize(so_far):
        """To four workers until all have had calls, and then to one."""
        if len(sizes) == 2 or (sizes and len(set(names(calls))) == 4):
            client.cluster.scale(sizes.pop(0))
        return not sizes and len(client.nthreads()) == 1 and len(set(names(calls)[-20:])) == 1

    with local_cluster(1, processes=False) as client:
        options = {
            "constraints": (),
            "method": "auto",
            "maxfev": 5000,
            "batch_size": "workers",
            "callback": resize,
        }
        result = solve(logged(calls, 0.01), workers=client, **options)
    assert result.status is Status.CALLBACK
    assert result.fun == ripples(result.x)


@pytest.mark.slow
def test_a_killed_worker_costs_a_stream_nothing(cluster, tmp_path):
    fun = logged(
        tmp_path / "calls", then=lambda count: count > 30 and is_first(tmp_path / "marker") and die()
    )
    result = solve(fun, workers=cluster, maxfev=100, batch_size="workers", **POPULATION)
    assert (tmp_path / "marker").exists()
    assert result.nfev == result.evaluations.has_fun.sum() == 100


@pytest.fixture
def remote():
    """A cluster in a process of its own: its address, and that process."""
    ours, theirs = multiprocessing.Pipe(duplex=False)
    server = CONTEXT.Process(target=serve_cluster, args=(theirs,))
    with ours, theirs:
        server.start()
        try:
            wait_until(ours.poll)
            yield ours.recv(), server.pid
        finally:
            server.kill()
            server.join()


@pytest.mark.slow
@pytest.mark.parametrize("size", [None, "workers"])
def test_a_killed_scheduler_leaves_the_best_result_so_far(size, remote, tmp_path):
    (address, pid), path = remote, tmp_path / "run.db"

    def fun(x):
        time.sleep(0.06)
        log(tmp_path / "calls", ripples(x))
        if len(lines(tmp_path / "calls")) > 20:
            os.kill(pid, signal.SIGKILL)
        return ripples(x)

    with distributed.Client(address, timeout=2, set_as_default=False) as client:
        result = solve(fun, workers=client, checkpoint=path, batch_size=size, **POPULATION)
    recorded = genocop.read_checkpoint(path)
    assert (result.status, result.success) == (Status.WORKERS_LOST, True)
    assert result.fun == recorded.fun.min()
    # Only the answers that were on their way are missing.
    assert len(recorded) >= 15
    if size is None:
        with pytest.warns(UserWarning, match="code"):
            assert_same(solve(checkpoint=path, **POPULATION), solve(**POPULATION))


def killed_client(address, folder):
    run = os.getpid()

    def fun(x, data):
        time.sleep(0.06)
        log(folder / "pids", os.getpid())
        if len(lines(folder / "pids")) > 20 and is_first(folder / "marker"):
            os.kill(run, signal.SIGKILL)
        return ripples(x)

    with distributed.Client(address) as client:
        options = {"timeout": 60.0, "checkpoint": folder / "run.db", "batch_size": "workers"}
        solve(fun, args=(np.zeros(50_000),), workers=client, **options, **POPULATION)


@pytest.mark.slow
def test_a_killed_client_leaves_nothing_behind(remote, tmp_path):
    assert in_child(killed_client, remote[0], tmp_path)[0] == -signal.SIGKILL
    assert len(genocop.read_checkpoint(tmp_path / "run.db")) >= 15
    with distributed.Client(remote[0], set_as_default=False) as client:
        wait_until(lambda: not task_count(client))
        assert not any(client.run(lambda dask_worker: len(dask_worker.data)).values())
    wait_until(lambda: not any(is_alive(int(pid)) for pid in set(lines(tmp_path / "pids"))))
