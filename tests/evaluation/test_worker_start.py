"""A new process finds the modules, arguments and settings of the one that started it."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from multiprocessing.shared_memory import SharedMemory
from pathlib import Path

import numpy as np
import pytest
from long_runs import CONTEXT, PATIENCE, is_alive, lines, log, wait_until
from support import slow

import genocop
from genocop._processes.child import Child
from genocop._space import solvers

FEW = {"bounds": [(0, 1)], "method": "genocop1", "maxfev": 3, "polish": False, "rng": 0}
minimize = partial(genocop.minimize, **FEW)


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)


def run(folder, *arguments, **variables):
    """The words that a Python program prints. It must end well, and with no complaint."""
    path = os.pathsep.join([str(folder / "site"), str(Path(genocop.__file__).parents[1])])
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": path} | variables,
        capture_output=True,
        text=True,
        timeout=2 * PATIENCE,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()


MODEL = """
import argparse
parser = argparse.ArgumentParser()
parser.add_argument("--load", type=float, default=1.0)
LOAD = parser.parse_args().load
def fun(x):
    return LOAD
"""
SCRIPT = f"""
import genocop, model
from genocop._space import solvers
print("script")
print(genocop.minimize(model.fun, workers=2, **{FEW}).fun)
print(genocop.minimize(model.fun, timeout={PATIENCE}, **{FEW}).fun)
print(solvers._solve_apart(model.fun))
"""


@pytest.mark.slow
def test_a_script_keeps_its_own_model_and_arguments(tmp_path):
    write(tmp_path, {"v2/run.py": SCRIPT, "v2/model.py": MODEL, "model.py": "def fun(x): return -1.0"})
    assert run(tmp_path, "v2/run.py", "--load", "1.5") == ["script", "1.5", "1.5", "1.5"]


@pytest.mark.parametrize("entry", ["", "v2"], ids=["the working directory", "a path since removed"])
def test_a_module_comes_from_where_it_was_imported(entry, tmp_path, monkeypatch):
    write(tmp_path, {f"v{n}/beam_model.py": f"def fun(x): return {n}.0" for n in (1, 2)})
    monkeypatch.chdir(tmp_path / "v2")
    monkeypatch.setattr(sys, "path", [entry and str(tmp_path / entry), *sys.path])
    monkeypatch.setattr(sys, "path_importer_cache", {})
    import beam_model

    try:
        monkeypatch.chdir(tmp_path / "v1")
        sys.path[0] = ""
        assert minimize(beam_model.fun, timeout=PATIENCE).fun == 2
        assert solvers._solve_apart(beam_model.fun) == 2
    finally:
        del sys.modules["beam_model"]


def test_the_arguments_reach_a_worker(monkeypatch):
    monkeypatch.setattr(sys, "argv", ["run.py", "--load", "1.5"])
    assert minimize(lambda x: float(sys.argv[2]), timeout=PATIENCE).fun == 1.5


def test_the_interpreters_options_reach_a_worker(tmp_path):
    program = """
from functools import partial
from genocop._processes.child import Child
Child().call(partial(exec, "import sys; print(__debug__, sys.flags.utf8_mode, *sys.warnoptions)"))
"""
    option = "error::RuntimeWarning"
    assert run(tmp_path, "-O", "-Xutf8", "-W", option, "-c", program)[:3] == ["False", "1", option]


def test_the_environment_is_the_parents(monkeypatch):
    monkeypatch.delenv("PYTHONSAFEPATH", raising=False)
    monkeypatch.setenv("PYTHONPATH", os.environ.get("PYTHONPATH", "") + os.pathsep + "solver")
    ours = {name: value for name, value in os.environ.items() if name.startswith("PYTHON")}

    def fun(x):
        return float(ours == {name: value for name, value in os.environ.items() if name.startswith("PYTHON")})

    assert minimize(fun, timeout=PATIENCE).fun == 1


def test_a_banner_does_no_harm_and_prints_are_seen(tmp_path, monkeypatch, capfd):
    write(tmp_path, {"sitecustomize.py": "print('Welcome', flush=True)"})
    monkeypatch.syspath_prepend(tmp_path)
    assert minimize(lambda x: print("called") or 2.0, timeout=PATIENCE).fun == 2
    assert solvers._solve_apart(bool) is True
    words = capfd.readouterr().out.split()
    assert (words.count("Welcome"), words.count("called")) == (2, 3)


def test_an_application_with_no_console(tmp_path):
    program = """
import functools, os, sys
from genocop._processes.child import Child
os.closerange(0, 3)
sys.stdin = sys.stdout = sys.stderr = None
assert Child().call(functools.partial(os.write, 1, b"printed")) == 7
assert sys.stdout is sys.stderr is None
"""
    assert run(tmp_path, "-c", program) == []


def test_sigint_stops_a_program_that_a_worker_has_started(request):
    def fun(x):
        with subprocess.Popen(["sleep", str(PATIENCE)]) as program:
            program.send_signal(signal.SIGINT)
        return program.returncode

    # A shell's background job begins with SIGINT ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(partial(signal.signal, signal.SIGINT, before))
    assert minimize(fun, timeout=PATIENCE / 2).fun == -signal.SIGINT


@pytest.mark.slow
def test_a_worker_can_have_a_pool_of_its_own():
    def fun(x):
        with multiprocessing.Pool(1) as pool:
            return pool.apply(abs, (-2.0,)) * (multiprocessing.get_start_method() != "loky")

    assert minimize(fun, timeout=PATIENCE).fun == 2


@pytest.mark.slow
def test_a_daemon_can_have_a_timeout_and_stays_a_daemon():
    with CONTEXT.Pool(1) as pool:
        result = minimize(lambda x: os.getppid(), workers=pool.map, timeout=PATIENCE)
        assert result.fun == pool.apply(os.getpid)
        assert pool.apply(eval, ("__import__('multiprocessing').current_process().daemon",))
    pool.join()


@pytest.mark.slow
def test_a_managers_proxy_and_shared_memory_can_be_used():
    def fun(x, calls, memory):
        calls.append(x)
        return memory.buf[0]

    memory = SharedMemory(create=True, size=1)
    memory.buf[0] = 7
    with CONTEXT.Manager() as manager:
        calls = manager.list()
        for _ in range(2):  # The first worker's end must not free the memory.
            assert minimize(fun, args=(calls, memory), timeout=PATIENCE).fun == 7
        assert len(calls) == 6
    memory.close()
    memory.unlink()


def test_python_exits_while_a_call_hangs(tmp_path):
    program = """
import functools, os, threading, time
from genocop._processes.child import Child, Died
def hang():
    try:
        child.call(functools.partial(os.system, "echo $$ > pid; exec sleep 1000"))
    except Died:
        pass
child = Child()
threading.Thread(target=hang, daemon=True).start()
while not (os.path.exists("pid") and os.path.getsize("pid")):
    time.sleep(0.01)
"""
    run(tmp_path, "-c", program)
    wait_until(lambda: not is_alive(int(lines(tmp_path / "pid")[0])))


def test_a_process_can_be_killed_as_it_starts():
    before = multiprocessing.active_children()
    Child().close()
    assert set(multiprocessing.active_children()) <= set(before)


@pytest.mark.slow
def test_an_import_that_kills_workers_is_not_blamed_on_the_point():
    class Data:
        def __reduce__(self):
            return os._exit, (1,)

    with pytest.raises(RuntimeError, match="died each time that it started and imported"):
        minimize(lambda x, data: 0.0, args=(Data(),), timeout=PATIENCE, on_error="skip")


@pytest.mark.parametrize(("name", "value"), [("frozen", True), ("executable", "")])
def test_an_application_with_no_interpreter_starts_no_process(name, value, monkeypatch):
    monkeypatch.setattr(sys, name, value, raising=False)
    assert minimize(lambda x: os.getpid(), timeout=PATIENCE).fun == os.getpid()
    with pytest.raises(TimeoutError):
        minimize(lambda x: time.sleep(1), timeout=0.01)
    with pytest.raises(RuntimeError, match=r"frozen or embedded .* ThreadPoolExecutor"):
        minimize(lambda x: 0.0, workers=2)

    def solve(seconds):
        if seconds <= 1:
            raise solvers.OutOfTime
        return os.getpid()

    assert solvers.run_solver(solve) == os.getpid()


def overflowing():
    return lambda x: min(np.float64(1e308) * 10, 1.0)


@pytest.mark.parametrize("mode", ["call", "log"])
@pytest.mark.parametrize("kind", ["threads", "rounds", "a process", slow("a pool")])
def test_numpys_error_handler_is_called(kind, mode, tmp_path):
    class Handler:
        def write(self, *words):
            log(tmp_path / "errors", "overflow" in words[0])

        __call__ = write

    with ThreadPoolExecutor(2) as threads, np.errstate(over=mode, call=Handler()):
        options = {
            "threads": {"workers": threads},
            "rounds": {"batch_size": 2},
            "a process": {"timeout": PATIENCE},
            "a pool": {"workers": 2},
        }
        result = minimize(overflowing(), **options[kind])
    assert lines(tmp_path / "errors") == ["True"] * result.nfev


def test_numpys_error_handler_is_called_in_a_study():
    errors = []
    rule = {"type": "ineq", "fun": overflowing()}
    optimizer = genocop.EvolutionaryOptimizer(rng=0, maxfev=5)
    with (
        np.errstate(over="call", call=lambda kind, flag: errors.append(kind)),
        genocop.AskTell(optimizer, rule, bounds=[(0, 1)]) as study,
    ):
        points = study.ask()
        study.tell(points, [0.0] * len(points))
    assert set(errors) == {"overflow"}


def test_a_handler_that_cannot_travel_is_named_if_it_is_in_use():
    lock = threading.Lock()
    with np.errstate(call=lambda *_: lock.locked()):
        assert minimize(lambda x: os.getpid(), timeout=PATIENCE).fun != os.getpid()
        with np.errstate(over="call"), pytest.raises(TypeError, match=r"handler of np\.errstate"):
            minimize(overflowing(), workers=2)
