"""`Problem.from_simulation`."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint
from support import (
    AMPLE,
    BOWL_ON_DISC,
    NONLINEAR_METHODS,
    SQUARE,
    STYLES,
    both_calling_styles,
    bowl,
    covering,
    squared_radius,
)

from genocop import EvolutionaryOptimizer, Problem


class Model:
    def __init__(self, fails=lambda x: False):
        self.runs, self._fails = [], fails

    def __call__(self, x):
        self.runs += map(tuple, np.array(x.T, ndmin=2))
        if np.any(self._fails(x)):
            raise RuntimeError("diverged")
        return bowl(x), [squared_radius(x) - 1]


def solve(problem, **options):
    return EvolutionaryOptimizer(**{"maxfev": AMPLE, "rng": 0, **options}).minimize(problem)


@covering(method=NONLINEAR_METHODS, maxfev=[AMPLE, 7], vectorized=STYLES)
def test_it_runs_once_for_each_point_within_maxfev(method, vectorized, maxfev):
    model = Model()
    res = solve(
        Problem.from_simulation(model, bounds=SQUARE, vectorized=vectorized), method=method, maxfev=maxfev
    )
    assert len(set(model.runs)) == len(model.runs) == res.nfev <= maxfev
    assert res.fun == bowl(res.x)
    assert maxfev == 7 or res.fun == pytest.approx(BOWL_ON_DISC, abs=1e-5)


@both_calling_styles
def test_limits_args_integers_and_other_constraints(vectorized):
    problem = Problem.from_simulation(
        lambda x, shift: (bowl(x) + shift, squared_radius(x)),
        lb=2,
        ub=3,
        constraints=LinearConstraint([1, 0], ub=1.5),
        bounds=SQUARE,
        args=(10,),
        integrality=[True, False],
        vectorized=vectorized,
    )
    res = solve(problem, target=11 + 1e-7)
    assert res.fun == pytest.approx(11)
    assert len(res.constr) == 2


@both_calling_styles
def test_a_problem_can_be_solved_twice(vectorized):
    model = Model()
    problem = Problem.from_simulation(model, bounds=SQUARE, vectorized=vectorized)
    assert solve(problem, maxfev=20).fun == solve(problem, maxfev=20).fun
    assert model.runs[:20] == model.runs[20:]


@both_calling_styles
@pytest.mark.parametrize("edge", [-1.0, 0.3])
def test_failed_runs_are_skipped(vectorized, edge):
    model = Model(lambda x: x[0] < edge)
    res = solve(Problem.from_simulation(model, bounds=SQUARE, vectorized=vectorized), on_error="skip")
    assert res.fun == pytest.approx(BOWL_ON_DISC, abs=1e-5)
    assert len(set(model.runs)) == res.nfev <= AMPLE
    # The points of a batch that failed are run again, one by one.
    assert vectorized or len(model.runs) == res.nfev


@both_calling_styles
def test_maxfev_holds_when_every_run_fails(vectorized):
    model = Model(lambda x: True)
    res = solve(
        Problem.from_simulation(model, bounds=SQUARE, vectorized=vectorized), on_error="skip", maxfev=20
    )
    assert not res.success
    assert len(model.runs) == res.nfev <= 20


@pytest.mark.parametrize("on_error", ["raise", "skip"])
@pytest.mark.parametrize(
    ("output", "words"),
    [
        (1.0, r"must return a pair \(objective, constraint values\), got 1.0"),
        (([1.0, 2.0], 0.0), r"got shape \(2,\).*genocop.pareto"),
        (("low", 0.0), "the objective of simulate"),
        ((0.0, "fine"), "the constraint values of simulate"),
    ],
)
def test_bad_output_is_never_skipped(output, words, on_error):
    with pytest.raises(TypeError, match=words):
        solve(Problem.from_simulation(lambda x: output, bounds=SQUARE), on_error=on_error)


def test_bad_input():
    with pytest.raises(TypeError, match="simulate must be callable, got 3"):
        Problem.from_simulation(3, bounds=SQUARE)
    with pytest.raises(ValueError, match="from_simulation"):
        Problem.from_simulation(Model(), lb=1, ub=0, bounds=SQUARE)


@both_calling_styles
def test_a_failed_run_counts_once(vectorized):
    model = Model(fails=lambda x: x[0] < 0)
    problem = Problem.from_simulation(model, bounds=SQUARE, vectorized=vectorized)
    res = solve(problem, method="de", maxfev=60, on_error="skip")
    failed = [tuple(x) for x in res.evaluations.x if x[0] < 0]
    assert set(failed) == {x for x in model.runs if x[0] < 0}
    assert f" {len(failed)} calls raised" in res.message
