"""What the tests of workers, checkpoints and Ctrl-C share. Child processes import it by name."""

import contextlib
import multiprocessing
import os
import resource
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cloudpickle
import numpy as np
from scipy.optimize import NonlinearConstraint

import genocop
from genocop._results.remarks import IDLE_WORKERS
from genocop.engines import DifferentialEvolution, LocalSearch, Member, Portfolio

BOUNDS = [(-2.0, 2.0)] * 3
PATIENCE = 60
# A fork server pays for the imports once.
CONTEXT = multiprocessing.get_context("forkserver")
CONTEXT.set_forkserver_preload(["genocop", "cvxpy", "pytest"])
# A worker that is sent these functions by name would import this module, and with it scipy.
cloudpickle.register_pickle_by_value(sys.modules[__name__])


def ripples(x):
    return np.sum((x - 1.3) ** 2 - 0.3 * np.cos(5 * x), axis=0)


def radius(x):
    return np.sum(x * x, axis=0)


def both(x):
    return ripples(x), [radius(x)]


BALL = NonlinearConstraint(radius, -np.inf, 3.0)


# Within 120 calls it evaluates single points, differences and generations. The default method would spend
# that budget on Gaussian processes, at many times the cost.
PORTFOLIO = Portfolio([Member(LocalSearch()), Member(DifferentialEvolution(), delay=1)])


def short_run(**options):
    """The settings of a short run, whose engine is PORTFOLIO unless a method is named."""
    return {"rng": 0, "maxfev": 120, "engine": None if "method" in options else PORTFOLIO, **options}


def solve(fun=ripples, constraints=BALL, **options):
    return genocop.minimize(fun, constraints, **short_run(**{"bounds": BOUNDS, **options}))


def assert_same(result, expected):
    for name in ("x", "fun", "maxcv", "status", "nfev", "ncev", "nit", "population"):
        np.testing.assert_array_equal(result[name], expected[name], err_msg=name)
    # That remark depends on the clock, and adds a full stop before itself.
    ours, theirs = (own.message.removesuffix(IDLE_WORKERS).removesuffix(".") for own in (result, expected))
    assert ours == theirs
    np.testing.assert_array_equal(result.history.fun, expected.history.fun)


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def is_alive(pid):
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    status = Path(f"/proc/{pid}/status")
    try:
        return "zombie" not in status.read_text()
    except OSError:
        return not Path("/proc/self").exists()


def log(path, line):
    with open(path, "a") as file:
        file.write(f"{line}\n")


def lines(path):
    return path.read_text().splitlines() if path.exists() else []


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def is_first(marker):
    """True in one call alone, among all processes."""
    try:
        marker.touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


def in_child(target, *args, **options):
    """The exit code of a process that calls `target`, and what that returned."""
    ours, theirs = CONTEXT.Pipe(duplex=False)
    call = cloudpickle.dumps((target, args, options, np.random.default_rng))
    child = CONTEXT.Process(target=_send, args=(theirs, call))
    with ours, theirs:
        child.start()
        try:
            wait_until(lambda: ours.poll() or not child.is_alive())
            value = ours.recv() if ours.poll() else None
            child.join(PATIENCE)
            return child.exitcode, value
        finally:
            child.kill()


def _send(pipe, call):
    target, args, options, default_rng = cloudpickle.loads(call)
    np.random.default_rng = default_rng  # The parent's, which `--seed-shift` may have replaced.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    pipe.send(target(*args, **options))


@contextlib.contextmanager
def local_cluster(count, threads=1, **options):
    """A client of workers at Dask's default settings, on the loopback address."""
    import distributed

    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None, **options}
    with (
        distributed.LocalCluster(
            n_workers=count, threads_per_worker=threads, scheduler_kwargs=scheduler, **options
        ) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        yield client


def keep_size(client, count):
    """Dask gives up a worker that is down again 15 s after a death. This replaces it."""
    client.cluster.adapt(minimum=count, maximum=count)


def serve_cluster(pipe):
    with local_cluster(2, processes=False) as client:
        pipe.send(client.scheduler.address)
        threading.Event().wait()


def in_local_solve():
    frame = sys._getframe()
    while frame and not frame.f_globals["__name__"].startswith(("genocop._local.", "genocop._models.")):
        frame = frame.f_back
    return frame is not None


def mortal(moment=None, calls=None, seconds=0.0, sent=signal.SIGKILL):
    """An objective that signals its own process in a given call, or in the third one of local solves.

    It is a closure, so that a checkpoint takes it for the same function whatever its fate.
    """
    counts = {"all": 0, "local": 0}

    def fun(x):
        counts["all"] += 1
        counts["local"] += moment == "local" and in_local_solve()
        if calls:
            log(calls, x.tolist())
        if seconds:
            time.sleep(seconds)
        if counts["all"] == moment or counts["local"] == 3:
            os.kill(os.getpid(), sent)
        return ripples(x)

    return fun


def killed_in_a_batch(path, calls):
    """One call hangs until the rest of the first generation is on disk, and then kills the process."""

    def fun(x):
        log(calls, x.tolist())
        time.sleep(0.01)
        if is_first(path.with_name("marker")):
            wait_until(lambda: len(genocop.read_checkpoint(path)) == 19)
            die()
        return ripples(x)

    with ThreadPoolExecutor(3) as pool:
        return solve(fun, (), method="genocop1", population_size=20, maxfev=40, workers=pool, checkpoint=path)


def killed_in_a_commit(path):
    """Leave a rollback journal, as a kill does while the file changes its mode."""
    import sqlite3

    connection = sqlite3.connect(path)
    connection.executescript("PRAGMA cache_size = 1; BEGIN; DELETE FROM calls;")
    connection.execute("INSERT INTO meta VALUES ('padding', zeroblob(1000000))")
    die()


def on_a_full_disk(**options):
    values = []

    def fun(x):
        values.append(ripples(x))
        time.sleep(0.003)
        return values[-1]

    resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))
    return solve(fun, (), maxfev=2000, **options), values


def signalled_with_a_pool(folder, sent):
    """A worker signals the run, and hangs. Ctrl-C in a terminal reaches the whole process group."""
    os.setpgid(0, 0)
    run = os.getpid()

    def fun(x):
        log(folder / "pids", os.getpid())
        if len(lines(folder / "pids")) > 60 and is_first(folder / "marker"):
            (os.killpg if sent == signal.SIGINT else os.kill)(run, sent)
            time.sleep(10 * PATIENCE)
        return ripples(x)

    return solve(fun, (), workers=2, maxfev=10_000)
