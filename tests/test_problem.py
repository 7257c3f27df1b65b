"""The forms in which a problem can be stated, and the errors for the rest."""

import dataclasses

import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from support import DISC, SQUARE, bowl

import genocop


@pytest.mark.parametrize(
    "statement",
    [
        {"bounds": [(None, 1), (None, 0.5)]},
        {"bounds": np.array([[-np.inf, 1], [0, 0.5]])},
        {"bounds": Bounds(0, [1, 0.5])},
        {"bounds": Bounds(0, 1), "constraints": LinearConstraint([0, 2], ub=1)},
        {"bounds": [(0, 1)], "constraints": LinearConstraint([0, 2], ub=1)},
        {"constraints": Bounds([0, 0], [1, 0.5])},
        {"constraints": LinearConstraint(scipy.sparse.csr_array(np.eye(2)), ub=[1, 0.5])},
        {"constraints": NonlinearConstraint(lambda x: x, -np.inf, [1, 0.5]), "x0": [0, 0]},
        {"constraints": {"type": "ineq", "fun": lambda x: [1 - x[0], 0.5 - x[1]]}, "bounds": SQUARE},
        {"constraints": ({"type": "eq", "fun": lambda x: x[0] - 1}, Bounds(-2, [2, 0.5]))},
        {"constraints": None, "bounds": [(1, 1), (0, 0.5)]},
    ],
)
def test_each_form_states_the_same_problem(statement):
    res = genocop.minimize(bowl, **statement, maxiter=2, population_size=10, rng=0)
    assert res.success
    assert res.x == pytest.approx([1, 0.5], abs=1e-7)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"fun": 3}, TypeError, "fun must be callable"),
        ({"bounds": None}, ValueError, "number of variables is unknown"),
        ({"bounds": []}, ValueError, "bounds must"),
        ({"bounds": (0, 1)}, ValueError, r"bounds must be a Bounds or one \(min, max\) pair"),
        ({"bounds": [(0, 1), (0,)]}, ValueError, "bounds must"),
        ({"bounds": [(0, 1), (2, 1)]}, ValueError, "bounds must have lb <= ub.*index 1"),
        ({"bounds": [(0, np.nan)]}, ValueError, "bounds must have numbers"),
        ({"bounds": [(np.inf, None)]}, ValueError, "bounds must have lb < inf"),
        ({"bounds": [("0", "1")]}, TypeError, "bounds"),
        ({"x0": [0, 0, 0]}, ValueError, "bounds has 2 variables, but x0 has 3"),
        ({"x0": [0, np.nan]}, ValueError, "x0 must be finite"),
        ({"x0": np.ones((2, 2, 2))}, ValueError, "x0 must be one-dimensional"),
        ({"vectorized": "no"}, TypeError, "vectorized"),
        ({"constraints": bowl}, TypeError, r"constraints\[0\] must be a LinearConstraint"),
        ({"constraints": SQUARE}, TypeError, "bounds go in bounds="),
        ({"constraints": [DISC, LinearConstraint([[1, 1, 1]])]}, ValueError, r"constraints\[1\].A has 3"),
        ({"constraints": LinearConstraint([[1, np.nan]])}, ValueError, r"constraints\[0\].A must"),
        (
            {"constraints": NonlinearConstraint(bowl, 1, 0)},
            ValueError,
            r"constraints\[0\] must have lb <= ub",
        ),
        ({"constraints": {"fun": bowl}}, ValueError, "needs the key 'type'"),
        ({"constraints": {"type": "inq", "fun": bowl}}, ValueError, "did you mean 'ineq'"),
        ({"constraints": {"type": "eq", "func": bowl}}, ValueError, "did you mean 'fun'"),
        ({"constraints": {"type": "eq", "fun": 1}}, TypeError, r"fun of constraints\[0\]"),
    ],
)
def test_bad_input_is_named(change, error, message):
    with pytest.raises(error, match=message):
        genocop.Problem(**{"fun": bowl, "bounds": SQUARE, **change})


def test_a_problem_is_frozen_and_keeps_its_own_numbers():
    bounds = np.array([[0.0, 1.0], [0.0, 1.0]])
    problem = genocop.Problem(bowl, bounds=bounds)
    bounds[:] = 7
    assert genocop.EvolutionaryOptimizer(maxiter=1, rng=0).minimize(problem).fun == pytest.approx(1)
    with pytest.raises(dataclasses.FrozenInstanceError):
        problem.bounds = None
