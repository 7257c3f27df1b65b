"""Boundary search on users' own problems."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint
from support import Recorder

import genocop
from genocop.engines import BoundarySearch


def solve(fun, constraints, engine, **options):
    return genocop.minimize(
        fun, constraints, engine=engine, **{"maxiter": 150, "polish": False, "rng": 0} | options
    )


@pytest.mark.parametrize(("sign", "limits"), [(1, (8, np.inf)), (-1, (-np.inf, -8)), (1, (8, 8))])
def test_every_point_is_on_the_product_surface_and_feasible(sign, limits):
    fun = Recorder(lambda x: x @ [1, 2, 4])
    volume = NonlinearConstraint(lambda x: sign * x.prod(), *limits, keep_feasible=True)
    res = solve(fun, volume, BoundarySearch(product=8), bounds=[(0, 10)] * 3, maxiter=400)
    assert res.success
    assert res.x == pytest.approx([4, 2, 1], abs=0.01)
    assert fun.points.prod(axis=1) == pytest.approx(8, rel=1e-11)
    assert np.isfinite(res.population_energies).all()


def test_an_upper_limit_on_the_radius_is_met_without_tolerance():
    ball = NonlinearConstraint(lambda x: x @ x, -np.inf, 9)
    res = solve(lambda x: x @ [1, -2, 2], ball, BoundarySearch(radius=3), bounds=[(None, None)] * 3)
    assert res.x == pytest.approx([-1, 2, -2], abs=0.01)
    assert ((res.population**2).sum(axis=1) <= 9).all()


def test_other_variables_linear_constraints_and_nan():
    fun = Recorder(lambda x: np.nan if x[0] < 0.1 else (x[1] - 3) ** 2 + x[3] - x[0])
    constraints = [
        NonlinearConstraint(lambda x: x[0] ** 2 + x[2] ** 2, 1, 1),
        LinearConstraint([3, 0, -4, 0], ub=0),
    ]
    bounds = [(0, 1), (0, 5), (0, 1), (0, 3)]
    engine = BoundarySearch(radius=1, variables=[0, 2], mutation_rate=0.2)
    res = solve(fun, constraints, engine, bounds=bounds, integrality=[0, 0, 0, 1])
    assert res.x == pytest.approx([0.8, 3, 0.6, 0], abs=0.01)
    assert np.hypot(*fun.points[:, [0, 2]].T) == pytest.approx(1)


@pytest.mark.parametrize("options", [{"maxfev": 1}, {"maxfev": 40, "population_size": 2}, {"maxiter": None}])
def test_small_budgets_and_none(options):
    res = solve(np.sum, (), BoundarySearch(product=1), bounds=[(0, 4)] * 2, x0=[3, 3], **options)
    assert res.nfev <= options.get("maxfev", np.inf)
    assert res.x.prod() == pytest.approx(1)


@pytest.mark.parametrize(
    ("settings", "options", "reason"),
    [
        ({"product": 1}, {"bounds": [(-1, 2)] * 3}, "lower bounds"),
        ({"product": 9}, {}, "passes through"),
        ({"radius": 4}, {}, "passes through"),
        ({"radius": 1}, {"bounds": [(0, 2)]}, "two or more"),
        ({"radius": 1, "variables": [0, 3]}, {}, "variables below 3"),
        ({"radius": 1}, {"integrality": [1, 0, 0]}, "continuous"),
        ({"radius": 1}, {"constraints": LinearConstraint([1, 1, 1], 1, 1)}, "linear equalities"),
        ({"radius": 1}, {"method": "rgenocop5"}, "decoder"),
    ],
)
def test_what_cannot_work_is_refused(settings, options, reason):
    options = {"bounds": [(0, 2)] * 3, "constraints": NonlinearConstraint(lambda x: x @ x, 0, 5)} | options
    with pytest.raises(ValueError, match=f"engine BoundarySearch needs .*{reason}"):
        solve(np.sum, engine=BoundarySearch(**settings), **options)


@pytest.mark.parametrize(
    "settings", [{}, {"product": 1, "radius": 1}, {"product": 0}, {"radius": 1, "variables": [1, 1]}]
)
def test_a_bad_setting_is_named(settings):
    with pytest.raises(ValueError, match=[*settings, "radius"][len(settings) - 1]):
        BoundarySearch(**settings)
