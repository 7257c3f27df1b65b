"""Ask and tell is the run of `minimize`, however the values come back."""

import threading

import numpy as np
import pytest
from long_runs import BALL, BOUNDS, assert_same, radius, ripples, short_run, solve, wait_until
from support import slow

from genocop import AskTell, EvolutionaryOptimizer, Problem, Status, read_checkpoint


@pytest.fixture(autouse=True)
def no_thread_is_left():
    before = set(threading.enumerate())
    yield
    wait_until(lambda: set(threading.enumerate()) <= before)


def start(constraints=BALL, limits=None, **options):
    optimizer = EvolutionaryOptimizer(**short_run(**options))
    return AskTell(optimizer, constraints, bounds=BOUNDS, limits=limits)


def finish(study, pick=lambda points: points):
    while not study.done:
        points = pick(study.ask())
        study.tell(points, [ripples(x) for x in points])
    return study.result


@pytest.mark.parametrize("method", ["auto", "rgenocop5", "genocop3"])
@pytest.mark.parametrize("pick", [slow(lambda x: x), lambda x: x[::-2]], ids=["all", "some in reverse"])
def test_same_run_as_minimize(method, pick):
    options = {"method": method, "population_size": 10, "maxfev": 40 if method == "auto" else 120}
    assert_same(finish(start(**options), pick), solve(**options))


def test_a_far_point_is_told_while_zeros_are_pending():
    with AskTell(EvolutionaryOptimizer(maxfev=5, rng=0), bounds=[(0, 1e10)], x0=[0]) as study:
        assert study.ask(1).tolist() == [[0]]
        study.tell([[1e10]], [-1.0])
    assert study.result.x == [1e10]


def test_limits():
    limits = (-np.inf, [3.0, 1.0])
    problem = Problem.from_simulation(lambda x: (ripples(x), [radius(x), x[0]]), *limits, bounds=BOUNDS)
    with start((), limits) as study:
        with pytest.raises(ValueError, match="constraints must be told if AskTell was given limits"):
            study.tell(study.ask()[0], 1.0)
        with pytest.raises(ValueError, match=r"constraints must have shape \(1, 2\)"):
            study.tell(study.ask()[0], 1.0, [1, 2, 3])
        while not study.done:
            x = study.ask()[-1]
            study.tell(x, ripples(x), [radius(x), x[0]])
    assert_same(study.result, EvolutionaryOptimizer(**short_run()).minimize(problem))


def test_a_restart_between_ask_and_tell(tmp_path):
    path = tmp_path / "run.db"
    with start(checkpoint=path, method="genocop2") as study:
        asked = study.ask()
        study.tell(asked[0], ripples(asked[0]))
        assert read_checkpoint(path).has_fun.sum() == 1
        waiting = study.ask()
    assert study.result.status is Status.INTERRUPTED
    with start(checkpoint=path, method="genocop2") as study:
        np.testing.assert_array_equal(study.ask(), waiting)
        assert_same(finish(study), solve(method="genocop2"))


def test_closing_keeps_the_best_value_told():
    with start((), method="genocop1") as study:
        x = study.ask()[5]
        study.tell([float(f"{value:.12g}") for value in x], -7.0)
    assert (study.result.fun, study.result.x.tolist()) == (-7.0, x.tolist())


def test_closing_keeps_a_value_told_with_its_constraints():
    with start((), (-np.inf, 3.0), method="genocop2") as study:
        while len(points := study.ask()) == 1:
            study.tell(points, [0.0], [1.0])
        study.tell(points[-1], -7.0, [1.0])
    assert (study.result.fun, study.result.success) == (-7.0, True)


def test_a_dropped_run_frees_its_checkpoint(tmp_path):
    start(checkpoint=tmp_path / "run.db")
    wait_until(lambda: not (tmp_path / "run.db-lock").exists())


def test_misuse_is_named_and_harmless():
    with pytest.raises(TypeError, match="optimizer must be an EvolutionaryOptimizer"):
        AskTell("auto")
    with pytest.raises(ValueError, match="workers must be 1 for AskTell"):
        start(workers=2)
    with pytest.raises(ValueError, match="timeout must be None for AskTell"):
        start(timeout=1.0)
    with pytest.raises(ZeroDivisionError):
        start({"type": "ineq", "fun": lambda x: 1 / 0})
    with start() as study:
        x = study.ask()[0]
        with pytest.raises(RuntimeError, match="no result until"):
            _ = study.result
        for arguments, words in [
            ((x, [1, 2]), r"x must have shape \(2, 3\)"),
            ((x * np.nan, 1), "x must be finite"),
            (([x, x], [1, 2]), "the same point twice"),
            ((x, 1, [0]), "and only then"),
        ]:
            with pytest.raises(ValueError, match=words):
                study.tell(*arguments)
        with pytest.raises(ValueError, match="count must be"):
            study.ask(0)
        assert_same(finish(study), solve())
        assert study.ask().shape == (0, 3)
        with pytest.raises(RuntimeError, match="the run is done"):
            study.tell(x, 1)


def bowl(x):
    """Its least value in the ball is (√3 · 1.3 − √3)² = 0.27."""
    return np.sum((x - 1.3) ** 2)


@pytest.mark.parametrize("method", ["auto", "de", "genocop2", slow("rgenocop5")])
def test_a_plate_of_wells_is_always_full_and_new(method):
    seen = []
    with start(method=method, maxfev=130) as study:
        while not study.done:
            plate = study.ask(24)
            assert len(plate) == min(24, 130 - len(seen))
            seen += map(tuple, plate)
            study.tell(plate, [bowl(x) for x in plate])
    assert len(seen) == len(set(seen)) == study.result.nfev == 130
    # A point inside the ball wins over one that is negligibly better within ctol.
    assert study.result.fun <= min(bowl(np.array(x)) for x in seen if radius(np.array(x)) <= 3)
    assert tuple(study.result.x) in seen


def test_new_points_come_while_others_are_out():
    with start(method="auto", maxfev=80) as study:
        out, rng = list(study.ask(6)), np.random.default_rng(0)
        while out:
            x = out.pop(rng.integers(len(out)))
            study.tell(x, bowl(x))
            new = study.ask(1)
            assert not any(np.array_equal(point, other) for point in new for other in out)
            out += list(new)
            np.testing.assert_array_equal(sorted(map(tuple, study.ask())), sorted(map(tuple, out)))
    assert study.result.fun == pytest.approx(0.27, abs=1e-6)


def test_the_settings_that_a_rig_reached_stand_in():
    told = []
    with start((), method="auto", maxfev=60) as study:
        while not study.done:
            reached = np.unique(study.ask().round(2), axis=0)
            told += reached.tolist()
            study.tell(reached, [bowl(x) for x in reached])
    assert study.result.x.tolist() in told
    assert study.result.fun < 1e-3
    assert len(told) <= 60


def test_a_point_out_of_the_blue_competes_and_counts(tmp_path):
    with start((), checkpoint=tmp_path / "run.db") as study:
        out = study.ask(3)
        study.tell([1.3, 1.3, 1.3], 0.0)
        np.testing.assert_array_equal(study.ask(), out)
    assert (study.result.x.tolist(), study.result.fun, study.result.nfev) == ([1.3] * 3, 0.0, 1)
    assert read_checkpoint(tmp_path / "run.db").fun.tolist() == [0.0]


@pytest.mark.parametrize("noisy", [False, True])
def test_a_plate_outlives_its_process(noisy, tmp_path):
    options, told = {"method": "auto", "checkpoint": tmp_path / "run.db", "maxfev": 40, "noisy": noisy}, 0
    for _ in range(5):
        with start(**options) as study:
            plate = study.ask(8)
        with start(**options) as study:
            np.testing.assert_array_equal(study.ask(), plate)
            study.tell(plate, [bowl(x) for x in plate])
            told += len(plate)
    assert told == study.result.nfev == read_checkpoint(tmp_path / "run.db").has_fun.sum() == 40
    assert study.result.status is Status.MAXFEV


def test_a_batch_size_sets_what_ask_gives():
    with start(method="auto", batch_size=5, maxfev=700) as study:
        sizes = []
        finish(study, lambda points: sizes.append(len(points)) or points)
    assert_same(study.result, solve(method="auto", batch_size=5, maxfev=700))
    assert max(sizes) == 5 == np.median(sizes)
