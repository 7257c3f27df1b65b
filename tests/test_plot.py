"""The pictures hold the run's own numbers."""

import sys

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.optimize import LinearConstraint, NonlinearConstraint
from support import DISC, SQUARE, Recorder, bowl, squared_radius

import genocop
from genocop import plot


def solved(constraints):
    problem = genocop.Problem(bowl, constraints, bounds=SQUARE, vectorized=True)
    return problem, genocop.EvolutionaryOptimizer(method="de", maxiter=10, rng=0).minimize(problem)


def test_convergence_draws_each_history_under_its_label():
    _, res = solved(DISC)
    ax = plot.convergence({"one": res, "two": res}, optimum=1.0, ax=Figure().subplots())
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["one", "two"]
    assert np.array_equal(ax.lines[0].get_xdata(), res.history.nfev)
    assert ax.lines[0].get_ydata()[-1] == pytest.approx(res.fun - 1)


def test_the_shaded_region_is_the_feasible_set_and_no_call_leaves_the_linear_constraints():
    radius = Recorder(squared_radius)
    problem, res = solved([NonlinearConstraint(radius, -np.inf, 1), LinearConstraint([1, 0], lb=0)])
    ax = plot.feasible_region(problem, res, ax=Figure().subplots())
    x, y = ax.collections[0].get_paths()[0].vertices.T
    assert abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2 == pytest.approx(np.pi / 2, rel=0.02)
    assert radius.points[:, 0].min() >= 0
    assert np.array_equal(ax.lines[-1].get_xydata()[0], res.x)


def test_an_equality_is_a_curve():
    problem, res = solved(NonlinearConstraint(squared_radius, 1, 1))
    curve = plot.feasible_region(problem, res, ax=Figure().subplots()).collections[-1].get_paths()[0]
    assert np.hypot(*curve.vertices.T) == pytest.approx(1, abs=1e-3)


def test_bad_input_is_named(monkeypatch):
    problem, res = solved(DISC)
    with pytest.raises(TypeError, match="results must be a result of genocop"):
        plot.convergence([1.0])
    with pytest.raises(ValueError, match="variables must be two different indices below 2"):
        plot.feasible_region(problem, res, variables=(0, 2))
    with pytest.raises(ValueError, match="result has 2 variables, but problem has 7"):
        plot.feasible_region(genocop.problems.g9(), res)
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r'pip install "\.\[plot\]"'):
        plot.convergence(res)
