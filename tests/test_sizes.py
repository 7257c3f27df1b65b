"""A large problem is searched or refused at once, and no search runs on without calling."""

import itertools
import time
import tracemalloc

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import genocop
from genocop import Choice, Linear, Real
from genocop._base.status import Stop
from genocop._models.surrogates import Surrogates
from genocop._space.integer import nearest_integer_point
from genocop._space.moves import Moves
from genocop._space.solvers import time_limit


def strings(count):
    return {"variables": {"c": Choice([f"o{index}" for index in range(count)]), "r": Real(0, 1)}}


def uneven(count):
    sizes = np.cumsum(np.random.default_rng(0).uniform(0.5, 1.5, count)).tolist()
    variables = {"c": Choice(sizes), "r": Real(0, 1)}
    return {"variables": variables, "constraints": Linear({"c": 1, "r": 1}, ub=0.6 * count)}


def assignment(count):
    rows = np.vstack([np.kron(np.eye(count), np.ones(count)), np.kron(np.ones(count), np.eye(count))])
    return {"constraints": LinearConstraint(rows, 1, 1), "bounds": [(0, 1)] * count**2, "integrality": True}


def moves_of(problem):
    return Moves(genocop.Problem(sum, **problem)._form.linear_system())


@pytest.fixture
def listings(monkeypatch):
    """How often moves have been listed, which is most of a discrete search's own work."""
    counts, steps = [], Moves.steps

    def counted(moves, choice, rng):
        counts.append(1)
        return steps(moves, choice, rng)

    monkeypatch.setattr(Moves, "steps", counted)
    return counts


@pytest.mark.slow
@pytest.mark.parametrize("problem", [strings(1000), uneven(500)], ids=["strings", "uneven"])
def test_a_long_choice_is_searched_until_the_time_is_up(problem, listings, monkeypatch):
    """The clock follows the work: 150 listings take a second."""
    monkeypatch.setattr(time, "monotonic", lambda: len(listings) / 150)
    tried = set()
    res = genocop.minimize(lambda v: tried.add(v["c"]) or (v["r"] - 0.3) ** 2, maxtime=2, rng=0, **problem)
    assert res.status == genocop.Status.MAXTIME
    assert len(listings) <= 2.1 * 150
    assert len(tried) >= 10


@pytest.mark.slow
def test_a_large_assignment_is_searched(listings):
    costs = np.random.default_rng(0).random(2500)
    res = genocop.minimize(lambda x: costs @ x, maxfev=30, rng=0, **assignment(50))
    assert res.nfev == 30
    assert len(listings) < 10 * res.nfev
    assert res.fun < res.evaluations.fun[0]
    assert (res.x.reshape(50, 50) @ res.x.reshape(50, 50).T == np.eye(50)).all()


def test_the_moves_of_an_assignment_exchange_two_rows():
    here = np.eye(4)
    steps = moves_of(assignment(4)).steps(here.ravel(), np.random.default_rng(0))
    exchanges = [here[list(p)] for p in itertools.permutations(range(4)) if (np.arange(4) != p).sum() == 2]
    assert {tuple(here.ravel() + step) for step in steps} == {tuple(other.ravel()) for other in exchanges}


@pytest.mark.parametrize("level", [0, 17, 59])
def test_one_move_reaches_any_other_size_of_a_long_catalogue(level):
    here = 1.0 * (np.arange(59) < level)
    reached = here + moves_of(uneven(60)).steps(here, np.random.default_rng(0))
    assert (np.diff(reached) <= 0).all()
    assert sorted(reached.sum(axis=1)) == [other for other in range(60) if other != level]


def test_the_nearest_point_of_a_large_program_keeps_what_it_can():
    system = genocop.Problem(sum, **strings(600))._form.linear_system()
    wanted = np.append(np.isin(np.arange(600), [7, 400]), 0.25)
    found = nearest_integer_point(system, wanted)
    assert found[:600].sum() == 1
    assert np.abs(found - wanted).sum() <= 2  # The least is 1, and the solver may stop at twice that.


def test_random_walks_look_at_the_clock():
    rng, moves = np.random.default_rng(0), moves_of(assignment(3))
    corner = genocop.Polytope(np.zeros(9), np.ones(9), np.ones((1, 9)), np.ones(1), np.full(9, 0.1))
    for walk in (lambda: corner.sample(5, rng), lambda: moves.steps(np.eye(3).ravel(), rng)):
        with time_limit(-1), pytest.raises(Stop):
            walk()


@pytest.mark.parametrize(("make", "count"), [(uneven, 15_000), (strings, 30_000)])
def test_too_long_a_choice_is_refused_by_name_before_it_is_encoded(make, count):
    problem = make(count)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=f"^variables .* {count:,} options of 'c'"):
            genocop.Problem(sum, **problem)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


def test_too_many_named_variables_are_refused_by_name():
    with pytest.raises(ValueError, match=r"^variables need 20,001 columns"):
        genocop.Problem(sum, variables=dict.fromkeys(map(str, range(20_001)), Real(0, 1)))


@pytest.mark.parametrize("method", ["auto", "de"])
def test_a_batch_is_no_larger_than_the_budget(method):
    huge, whole = (
        genocop.minimize(sum, bounds=[(0, 1)] * 3, method=method, batch_size=size, maxfev=50, rng=0)
        for size in (10**8, 50)
    )
    assert huge.nfev == 50
    assert np.array_equal(huge.evaluations.x, whole.evaluations.x)


@pytest.mark.parametrize("name", ["batch_size", "population_size"])
def test_too_many_points_at_once_are_refused_by_name(name):
    with pytest.raises(ValueError, match=f"^{name} must be at most 33,333,333"):
        genocop.minimize(sum, bounds=[(0, 1)] * 3, **{name: 10**8})


def test_models_that_lead_only_to_known_points_do_not_stop_the_calls(monkeypatch):
    """Many points are repaired to the minimum, which lies on the linear row."""
    fits, fit = [0], Surrogates.__init__

    def counted(*args):
        fits[-1] += 1
        fit(*args)

    monkeypatch.setattr(Surrogates, "__init__", counted)
    res = genocop.minimize(
        lambda v: fits.append(0) or (v["x"] - 2.5) ** 2 + (v["k"] - 1) ** 2,
        [{"type": "eq", "fun": lambda v: v["x"] ** 2 + v["k"] - 7.25}, Linear({"x": 1, "k": 3}, ub=5.5)],
        variables={"x": Real(0, 7), "k": genocop.Integer(0, 1)},
        maxfev=40,
        rng=1,
    )
    assert res.nfev == 40
    assert 0 < max(fits) <= 10


def test_a_search_that_has_run_out_of_points_does_not_wait_for_maxtime(monkeypatch):
    """With no upper bounds the six points are not listed. Each reading of the clock takes a second."""
    monkeypatch.setattr(time, "monotonic", itertools.count().__next__)
    res = genocop.minimize(
        lambda x: -x @ [1, 2],
        LinearConstraint([1, 1], ub=2),
        bounds=[(0, None)] * 2,
        integrality=True,
        method="de",
        population_size=200,
        maxtime=50_000,
        rng=0,
    )
    assert res.status == genocop.Status.STALLED
    assert res.fun == -4
