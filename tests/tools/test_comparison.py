"""`compare` reports the runs that a user would get one by one."""

import math

import pytest
from scipy.optimize import NonlinearConstraint
from support import DISC, SQUARE, bowl, squared_radius

import genocop
from genocop import EvolutionaryOptimizer, problems
from genocop.tools import compare

QUICK = {"maxfev": 100, "polish": False}
ON_DISC = genocop.Problem(bowl, DISC, bounds=SQUARE)


def test_a_row_holds_the_best_median_and_worst_of_the_seeds():
    optimizer, seeds = EvolutionaryOptimizer(method="de", rng=99, **QUICK), [4, 5, 6]
    table = compare({"mine": optimizer}, {"disc": ON_DISC}, seeds)
    row = table["disc", "mine"]
    alone = [EvolutionaryOptimizer(method="de", rng=seed, **QUICK).minimize(ON_DISC).fun for seed in seeds]
    assert [result.fun for result in row.results] == alone
    assert [row.best, row.median, row.worst] == sorted(alone)
    assert (row.successes, optimizer.rng) == (3, 99)
    assert f"| {row.median:.3f} " in f"{table:.3f}"


def test_an_infeasible_result_never_counts_as_a_value():
    problem = genocop.Problem(bowl, NonlinearConstraint(squared_radius, 100, 200), bounds=SQUARE)
    table = compare(EvolutionaryOptimizer(method="de", **QUICK), problem, 2)
    assert table.rows[0].best == math.inf
    assert "| failed | failed | failed | 0/2 " in str(table)


def test_a_refusal_is_a_row_and_like_names_are_numbered():
    parts = [{"method": "genocop1"}, {"handler": genocop.Repair()}, {"handler": genocop.Repair(tries=5)}]
    table = compare([EvolutionaryOptimizer(**part, **QUICK) for part in parts], [problems.g8()], 1)
    assert [row.optimizer for row in table.rows] == ["genocop1", "Repair #2", "Repair #3"]
    assert [row.successes for row in table.rows] == [0, 1, 1]
    assert "genocop1 refused G8: constraints include a nonlinear one" in str(table)


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("error", [ValueError, KeyboardInterrupt])
def test_the_users_exception_is_no_refusal_and_ctrl_c_ends_all_runs(error, vectorized):
    def broken(x):
        raise error

    problem = genocop.Problem(broken, DISC, bounds=SQUARE, vectorized=vectorized)
    with pytest.raises(error):
        compare(EvolutionaryOptimizer(method="rgenocop3", **QUICK), problem)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((["de"], ON_DISC), "optimizers must be a genocop.EvolutionaryOptimizer"),
        ((EvolutionaryOptimizer(), [problems.g6]), "problems must be a genocop.Problem"),
        ((EvolutionaryOptimizer(), []), "problems must not be empty"),
        ((EvolutionaryOptimizer(), ON_DISC, 0), "seeds must"),
        ((EvolutionaryOptimizer(checkpoint="run.db"), ON_DISC), "no checkpoint"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        compare(*arguments)
