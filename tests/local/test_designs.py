"""Kinds of design that are hard as stated: large or redundant equalities, hidden rounding, and order."""

import numpy as np
import pytest
from benchmarks.suites.designs import feeder, island, redundant, stages, vessel
from scipy.optimize import LinearConstraint, NonlinearConstraint
from support import for_seeds

import genocop
from genocop.engines import LocalSearch


def solves(case, maxfev, seed):
    given = {"bounds": case.bounds, "x0": case.x0, "target": case.optimum + 1e-4}
    res = genocop.minimize(case.fun, case.constraints, maxfev=maxfev, engine=LocalSearch(), rng=seed, **given)
    return res.success and res.fun == pytest.approx(case.optimum, abs=1e-4)


@for_seeds(2)
def test_an_equality_that_is_stated_in_three_forms(seed):
    assert solves(redundant(8, 8), 1000, seed)


@for_seeds(2)
def test_a_power_flow_in_a_box_around_its_singularity(seed):
    assert solves(feeder(8, 1), 4000, seed)


@for_seeds(2)
def test_a_pole_of_equalities_at_the_origin_is_no_narrow_feature(seed):
    case, floors = island(8, 1), []

    class Inspector:
        def start(self, run):
            floors.append(lambda: run.scales.floor / run.polytope.width)
            return genocop.HandlerState(run)

    options = {"engine": LocalSearch(), "handler": Inspector(), "polish": False, "maxiter": 0, "rng": seed}
    genocop.minimize(case.fun, case.constraints, bounds=case.bounds, **options)
    assert floors[-1]().min() > 0.01


@for_seeds(2)
@pytest.mark.parametrize("case", [vessel(), stages(5, 1)], ids=["vessel", "stages"])
def test_variables_that_the_functions_round(case, seed):
    assert solves(case, 3000, seed)


@for_seeds(2)
def test_a_long_flight_of_stairs_is_not_taken_one_by_one(seed):
    def fun(x):
        return (np.floor(x[0]) - 8765) ** 2 / 1e4 + (x[1] - 0.3) ** 2

    options = {"engine": LocalSearch(), "maxfev": 2000, "target": 1e-6, "rng": seed}
    assert genocop.minimize(fun, bounds=[(0, 10_000), (0, 1)], **options).fun <= 1e-6


@for_seeds(2)
def test_ordered_variables_hop_past_each_other(seed):
    """Each well wants one variable, and the start has two in one well and none in the first."""
    wells = np.linspace(0.1, 0.9, 6)

    def fun(x):
        return -np.exp(-(((x[:, None] - wells) / 0.025) ** 2)).max(axis=0).sum()

    order = LinearConstraint(np.diff(np.eye(6), axis=0), 0, np.inf)
    options = {"engine": LocalSearch(origin="hop"), "maxfev": 1500, "target": -5.99, "rng": seed}
    res = genocop.minimize(fun, order, bounds=[(0, 1)] * 6, x0=np.append(wells[1:], 0.9), **options)
    assert res.x == pytest.approx(wells, abs=0.01)


@for_seeds(2)
def test_a_run_converges_once_it_has_seen_all_that_a_rule_admits(seed):
    rule = NonlinearConstraint(lambda x: float(x.prod() != 48), -np.inf, 0, keep_feasible=True)
    options = {"bounds": [(1, 8)] * 3, "integrality": True, "maxfev": 100, "rng": seed}
    res = genocop.minimize(
        lambda x: np.sum((x - [2, 8, 3]) ** 2), rule, engine=genocop.engines.LatticeSearch(), **options
    )
    admitted = np.count_nonzero((np.indices((8, 8, 8)) + 1).prod(axis=0) == 48)
    assert (res.status, res.fun, res.nfev) == (genocop.Status.CONVERGED, 0, admitted)


@for_seeds(2)
def test_a_tiny_random_start_with_a_gradient(seed):
    rng = np.random.default_rng(seed)
    data, solution = rng.normal(size=(300, 100)), rng.normal(size=100)

    def fun(x):
        losses = np.hypot(1, misses := data @ (x - solution))
        return losses.sum() - 300, (misses / losses) @ data

    res = genocop.minimize(fun, x0=1e-6 * rng.normal(size=100), jac=True, maxfev=150, target=1e-6, rng=seed)
    assert res.x == pytest.approx(solution, abs=1e-3)
