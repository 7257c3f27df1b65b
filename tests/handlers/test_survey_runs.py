"""The survey's handlers on awkward problems and with bad settings."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint
from support import BOWL_ON_DISC, DISC, SQUARE, bowl, in_most_runs, open_run, squared_radius

import genocop
from genocop import handlers

HANDLERS = [
    handlers.StaticPenalty(),
    handlers.DynamicPenalty(),
    handlers.DynamicPenalty(schedule="progress"),
    handlers.AdaptivePenalty(),
    handlers.NearFeasiblePenalty(),
    handlers.DeathPenalty(),
    handlers.DeathPenalty(feasible_start=False),
    handlers.SegregatedPenalty(),
    handlers.BehavioralMemory(),
    handlers.FeasibleFirst(),
    handlers.VectorEvaluated(),
    handlers.ParetoRanking(),
    handlers.CoevolvingConstraints(),
    handlers.TwoPhase(),
    handlers.StochasticRanking(),
]
every_handler = pytest.mark.parametrize("handler", HANDLERS, ids=lambda handler: type(handler).__name__)


def holed(fun, axis):
    return lambda x: np.nan if x[axis] < -0.5 else fun(x)


HOLED = genocop.Problem(
    holed(bowl, 0), NonlinearConstraint(holed(squared_radius, 1), -np.inf, 1), bounds=SQUARE
)
GUARDED = NonlinearConstraint(squared_radius, -np.inf, 1, keep_feasible=True)
CASES = {
    "nan": (HOLED, BOWL_ON_DISC),
    "guarded": (genocop.Problem(bowl, GUARDED, bounds=SQUARE), BOWL_ON_DISC),
    "linear equality": (genocop.Problem(bowl, LinearConstraint([1, 1], 1, 1), bounds=SQUARE), 2),
    "equality": (
        genocop.Problem(lambda x: x[0] ** 2, NonlinearConstraint(lambda x: x**3, 1, 1), bounds=[(-2, 2)]),
        1,
    ),
    "integer": (genocop.Problem(bowl, DISC, bounds=SQUARE, integrality=[False, True]), 2),
}


def solve(problem, handler, **options):
    settings = {"polish": False, "population_size": 20, "maxiter": 30, "rng": 0} | options
    return genocop.EvolutionaryOptimizer(handler=handler, **settings).minimize(problem)


@every_handler
@pytest.mark.parametrize("case", CASES)
def test_it_comes_near_the_optimum(handler, case):
    problem, optimum = CASES[case]

    def comes_near(rng):
        res = solve(problem, handler, rng=rng)
        assert not res.success or res.fun >= optimum - 1e-6
        return res.success and res.fun < optimum + 0.5

    assert in_most_runs(comes_near)


@every_handler
def test_tiny_budgets_and_infeasible_problems_end(handler):
    for maxfev in (1, 25):
        assert solve(HOLED, handler, maxfev=maxfev, maxiter=None).nfev <= maxfev
    nowhere = genocop.Problem(bowl, NonlinearConstraint(squared_radius, -np.inf, -1), bounds=SQUARE)
    assert not solve(nowhere, handler, maxiter=3).success


@every_handler
def test_ranking_changes_nothing_and_puts_failures_last(handler):
    run = open_run(HOLED)
    state = handler.start(run)
    population = state.evaluate(np.array([[-0.8, 0], [0, -0.8], [0, 0], [0.5, 0.5], [2, 1], [1, 1]]))
    drawn = run.rng.bit_generator.state
    with np.errstate(all="ignore"):
        scores = state.rank(population)
        state.rank(population.join(population))
        assert (state.rank(population) == scores).all()
    assert run.rng.bit_generator.state == drawn
    assert (scores[:2] == np.inf).all()
    assert np.isfinite(scores[2:4]).all()


@pytest.mark.parametrize(
    ("kind", "name", "value"),
    [
        (handlers.StaticPenalty, "levels", (1, 0.5, 2)),
        (handlers.StaticPenalty, "levels", [[1], [1, 2]]),
        (handlers.StaticPenalty, "weights", (1, 2)),
        (handlers.StaticPenalty, "weights", (1, 2, np.nan, 4)),
        (handlers.DynamicPenalty, "schedule", "time"),
        (handlers.DynamicPenalty, "scale", 0),
        (handlers.AdaptivePenalty, "decrease", 2.0),
        (handlers.NearFeasiblePenalty, "threshold", [1, 0]),
        (handlers.DeathPenalty, "feasible_start", "yes"),
        (handlers.SegregatedPenalty, "weak", 1e9),
        (handlers.BehavioralMemory, "order", [0, 0]),
        (handlers.BehavioralMemory, "flip_threshold", 0),
        (handlers.FeasibleFirst, "weight", -1),
        (handlers.VectorEvaluated, "band", 0),
        (handlers.ParetoRanking, "feasible_share", 1),
        (handlers.TwoPhase, "switch", 1),
        (handlers.StochasticRanking, "probability", 2),
    ],
)
def test_a_bad_setting_is_named(kind, name, value):
    with pytest.raises((TypeError, ValueError), match=name):
        kind(**{name: value})


@pytest.mark.parametrize(
    "handler",
    [
        handlers.StaticPenalty(levels=[[1, 2, 3]] * 2),
        handlers.NearFeasiblePenalty(threshold=[1, 2]),
        handlers.BehavioralMemory(order=[1, 0]),
    ],
)
def test_settings_by_constraint_count_the_values_even_those_found_linear(handler):
    with pytest.raises(ValueError, match="one entry for each of the 1 values"):
        solve(HOLED, handler)
    mixed = NonlinearConstraint(lambda x: [x[0] + x[1], squared_radius(x)], -np.inf, [3, 1])
    assert solve(genocop.Problem(bowl, mixed, bounds=SQUARE), handler, maxiter=3).success
