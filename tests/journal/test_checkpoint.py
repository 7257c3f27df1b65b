"""A run that is killed loses nothing, and a file that is not its journal is left alone."""

import contextlib
import shutil
import signal
import sqlite3
from pathlib import Path

import numpy as np
import pytest
from long_runs import (
    assert_same,
    in_child,
    killed_in_a_batch,
    killed_in_a_commit,
    lines,
    mortal,
    on_a_full_disk,
    radius,
    ripples,
    solve,
)
from scipy.optimize import LinearConstraint, NonlinearConstraint
from support import slow

from genocop import Status, read_checkpoint


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.db"


def execute(path, statement):
    with contextlib.closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement).fetchone()


@pytest.mark.parametrize(
    ("method", "rng"), [("auto", None), slow("auto", 0), slow("rgenocop5", 0), slow("genocop3", None)]
)
def test_a_killed_run_resumes_to_the_same_result(method, rng, path):
    options = {"method": method, "maxfev": 40 if method == "auto" else 150, "population_size": 10}
    # Every call is slow enough to be committed, so each life adds to the last.
    for moment in (1, 7, "local", 2):
        code, _ = in_child(solve, mortal(moment, seconds=0.002), rng=rng, checkpoint=path, **options)
        assert code == -signal.SIGKILL
        if moment == 1:
            # Replace the seed that was drawn, so that the test is the same each time.
            execute(path, """UPDATE meta SET value = '"1"' WHERE name = 'seed'""")
    result = solve(mortal(), rng=rng, checkpoint=path, **options)
    assert_same(result, solve(rng=1 if rng is None else rng, **options))
    assert list(path.parent.iterdir()) == [path]


def test_a_run_with_no_rng_uses_the_seed_that_it_stores(path):
    result = solve(rng=None, checkpoint=path)
    seed = int(execute(path, "SELECT value FROM meta WHERE name = 'seed'")[0].strip('"'))
    assert_same(result, solve(rng=seed))


def test_a_kill_among_cheap_calls(path):
    assert in_child(solve, mortal(90), checkpoint=path)[0] == -signal.SIGKILL
    assert_same(solve(mortal(), checkpoint=path), solve())


def test_only_the_call_in_flight_is_repeated(path):
    calls = path.with_name("calls")
    in_child(solve, mortal(25, calls, 0.01), checkpoint=path)
    solve(mortal(None, calls), checkpoint=path)
    made = lines(calls)
    assert made[24] == made[25]
    assert len(made) == len(set(made)) + 1


def test_only_the_call_in_flight_is_repeated_within_a_batch(path):
    calls = path.with_name("calls")
    assert in_child(killed_in_a_batch, path, calls)[0] == -signal.SIGKILL
    assert len(lines(calls)) == 20
    assert killed_in_a_batch(path, calls).nfev == 40
    assert len(lines(calls)) == len(set(lines(calls))) + 1


def test_a_kill_within_a_commit(path):
    expected = solve(checkpoint=path)
    in_child(killed_in_a_commit, path)
    assert path.with_name("run.db-journal").exists()
    assert_same(solve(checkpoint=path), expected)


@pytest.mark.parametrize("options", [{}, {"workers": map}, {"vectorized": True}, {"on_error": "skip"}])
def test_a_replay_calls_nothing(options, path):
    calls = []

    def fun(x):
        calls.append("fun")
        return 1 / 0 if "on_error" in options and x[0] < 0 else ripples(x)

    ball = NonlinearConstraint(
        lambda x: calls.append("ball") or radius(x), 0, 3, jac=lambda x: calls.append("jac") or 2 * x
    )
    first = solve(fun, ball, checkpoint=path, **options)
    assert set(calls) == {"fun", "ball", "jac"}
    calls.clear()
    assert_same(solve(fun, ball, checkpoint=path, **options), first)
    assert not calls


@pytest.mark.parametrize(
    "change",
    [{"maxfev": 300}, {"maxfev": 3}, {"rng": 1}, {"method": "genocop3"}, {"workers": map, "maxfev": 200}],
)
def test_other_settings_pay_for_no_point_twice_and_end_no_worse(change, path):
    calls = path.with_name("calls")
    first = solve(mortal(None, calls), checkpoint=path)
    second = solve(mortal(None, calls), checkpoint=path, **change)
    assert len(lines(calls)) == len(set(lines(calls)))
    assert second.success
    assert second.fun == ripples(second.x) <= first.fun


def test_an_exception_that_ended_the_run_is_not_recorded(path):
    broken = [True]

    def fun(x):
        return 1 / 0 if broken and x[0] > 1 else ripples(x)

    with pytest.raises(ZeroDivisionError):
        solve(fun, checkpoint=path)
    broken.clear()
    assert_same(solve(fun, checkpoint=path), solve())


def assert_refused(path, words, **options):
    before = path.read_bytes()
    with pytest.raises(ValueError, match=f"checkpoint '.*run.db' {words}"):
        solve(checkpoint=path, **options)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({"bounds": [(-2, 2)] * 4}, "number of variables"),
        ({"bounds": [(-2, 3)] * 3}, "bounds"),
        ({"integrality": [1, 0, 0]}, "integrality"),
        ({"constraints": LinearConstraint([[1, 1, 1]], 0, 1)}, "linear constraints"),
        ({"constraints": NonlinearConstraint(radius, -np.inf, 2)}, "nonlinear constraints"),
    ],
)
def test_another_problem_is_refused(change, name, path):
    solve(checkpoint=path, maxfev=5)
    assert_refused(path, f"belongs to another problem, with different {name}", **change)


def test_what_is_no_journal_is_refused(path):
    path.write_text("x,y\n1,2\n" * 50)
    assert_refused(path, "is not a genocop journal")
    path.unlink()
    execute(path, "CREATE TABLE accounts (name)")
    assert_refused(path, "is not a genocop journal")


def test_a_newer_format_is_refused(path):
    solve(checkpoint=path, maxfev=5)
    execute(path, "PRAGMA user_version = 2")
    assert_refused(path, "has format 2, but this release reads up to format 1")


def test_bad_paths_are_named(path):
    with pytest.raises(ValueError, match="is in a folder that does not exist"):
        solve(checkpoint=path / "run.db")
    with pytest.raises(FileNotFoundError, match=r"run\.db' does not exist"):
        read_checkpoint(path)
    path.with_name("run.db-lock").mkdir()
    with pytest.raises(OSError, match=r"run\.db' cannot be written"):
        solve(checkpoint=path)


def test_a_live_run_can_be_read_but_not_joined(path):
    seen = []

    def look(so_far):
        before = path.with_name("run.db-wal").read_bytes()
        with pytest.raises(ValueError, match=r"run\.db' is in use by a run that is still going"):
            solve(checkpoint=path)
        assert in_child(solve, checkpoint=path)[0] == 1
        assert path.with_name("run.db-wal").read_bytes() == before
        seen.append(read_checkpoint(path))
        return True

    result = solve(mortal(seconds=0.002), checkpoint=path, callback=look)
    assert result.fun in seen[0].fun


def test_changed_code_or_args_warn(path):
    def run(fun, shift):
        return solve(fun, args=(np.full(3, shift),), checkpoint=path, maxfev=5)

    run(lambda x, shift: ripples(x - shift), 1.0)
    run(lambda x, shift: ripples(x - shift), 1.0)
    with pytest.warns(UserWarning, match="started with different args"):
        run(lambda x, shift: ripples(x - shift), 2.0)
    with pytest.warns(UserWarning, match="started with different function code"):
        run(lambda x, shift: ripples(x + shift), 1.0)


def test_a_jac_of_the_wrong_shape_is_not_skipped(path):
    ball = NonlinearConstraint(radius, 0, 3, jac=lambda x: np.zeros(5))
    with pytest.raises(ValueError, match=r"the jac of .* must return shape"):
        solve(constraints=ball, on_error="skip", checkpoint=path)


def test_a_vectorized_function_of_the_wrong_shape_is_named(path):
    with pytest.raises(ValueError, match="fun must return one value for each"):
        solve(lambda x: np.zeros(x.shape[1] + (x.shape[1] > 1)), (), vectorized=True, checkpoint=path)


@pytest.mark.parametrize("workers", [1, map])
def test_a_full_disk_ends_with_the_best_result(workers, path):
    code, (result, values) = in_child(on_a_full_disk, checkpoint=path, workers=workers)
    assert (code, result.status, result.fun) == (0, Status.CHECKPOINT_FAILED, min(values))
    assert "checkpoint could not be written. SQLite said" in result.message
    assert 0 < len(read_checkpoint(path)) <= len(values)


def test_the_reader(path):
    result = solve(lambda x: 1 / 0 if x[0] < 0 else ripples(x), checkpoint=path, on_error="skip")
    recorded = read_checkpoint(path)
    failed = recorded.has_fun & (recorded.x[:, 0] < 0)
    good = recorded.has_fun & ~failed
    assert recorded.errors == dict.fromkeys(np.flatnonzero(failed), "ZeroDivisionError: division by zero")
    assert np.isnan(recorded.fun[~good]).all()
    assert recorded.fun[good].tolist() == [ripples(x) for x in recorded.x[good]]
    (values,) = recorded.constraints.values()
    assert values.tolist() == [[radius(x)] for x in recorded.x]
    assert result.x.tolist() in recorded.x.tolist()


# The digest of a function's code differs between Python versions.
@pytest.mark.filterwarnings("ignore:checkpoint .* was started with different function code")
def test_format_1_is_read_and_resumed(path):
    """The file has three points of this problem: a poor one, a failure, and the optimum."""
    shutil.copy(Path(__file__).with_name("format1.db"), path)
    recorded = read_checkpoint(path)
    assert recorded.x.tolist() == [[1, 1, 0], [-1, 0, 0], [0.5, 0.25, 0.125]]
    np.testing.assert_array_equal(recorded.fun, [1.375, np.nan, 0])
    assert [values.tolist() for values in recorded.constraints.values()] == [[[2], [1], [0.328125]]]
    assert recorded.errors == {1: "ArithmeticError: no mesh"}
    options = {"method": "auto", "checkpoint": path, "maxfev": 5, "rng": None}
    result = solve(lambda x: np.abs(x - [0.5, 0.25, 0.125]).sum(), **options)
    assert (result.x.tolist(), result.fun) == ([0.5, 0.25, 0.125], 0)
    assert len(read_checkpoint(path)) > 3
