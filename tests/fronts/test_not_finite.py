"""moocore can crash on an infinity, so only finite values may reach it."""

import moocore
import numpy as np
import pytest

import genocop
from genocop._base.dominance import is_nondominated, pareto_ranks


@pytest.fixture(autouse=True)
def checked_moocore(monkeypatch):
    def checked(function):
        def call(points, *args):
            assert np.isfinite(points).all()
            return function(points, *args)

        return call

    for name in ("pareto_rank", "is_nondominated", "filter_dominated", "hypervolume"):
        monkeypatch.setattr(moocore, name, checked(getattr(moocore, name)))


@pytest.mark.parametrize("objectives", [2, 3, 4])
def test_dominance_follows_its_definition_with_nan_as_the_worst(objectives):
    levels = np.array([-np.inf, -np.finfo(float).max, 0.0, 1.0, np.finfo(float).max, np.inf, np.nan])
    places = np.unique(np.random.default_rng(0).integers(len(levels), size=(40, objectives)), axis=0)
    dominates = (places[:, None] <= places).all(axis=2) & (places[:, None] < places).any(axis=2)
    ranks = pareto_ranks(levels[places])
    assert (is_nondominated(levels[places]) == ~dominates.any(axis=0)).all()
    assert ranks.tolist() == [ranks[above].max(initial=-1) + 1 for above in dominates.T]


@pytest.mark.parametrize("column", [0, 2])
@pytest.mark.parametrize("bad", [-np.inf, np.inf, np.nan])
def test_a_warm_start_with_an_objective_that_is_not_finite(bad, column):
    def fun(x):
        return ((x - np.eye(3)) ** 2).sum(axis=1)

    x = np.random.default_rng(0).random((12, 3))
    values = np.array([fun(point) for point in x])
    values[3, column] = bad
    limit = {"type": "ineq", "fun": lambda x: 4 - x @ x}
    known = genocop.Evaluations(x, values)
    res = genocop.pareto(fun, limit, bounds=[(0, 1)] * 3, warm_start=known, maxfev=10, rng=0)
    assert (res.status == genocop.Status.UNBOUNDED) == (bad < 0)
    np.testing.assert_allclose(res.fun, [fun(point) for point in res.x])


def test_the_hypervolume_of_a_box_too_long_for_a_float():
    res = genocop.pareto(lambda x: [-1e308, 0.0], bounds=[(0, 0)], maxfev=1, rng=0)
    assert res.hypervolume([1e308, 0.25]) == pytest.approx(0.5e308)
