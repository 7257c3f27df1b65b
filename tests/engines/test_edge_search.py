"""The search along edges finds sparse optima, and remembers only so many points."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from support import for_seeds

import genocop
from genocop.engines import EdgeSearch


@for_seeds(3)
def test_it_finds_the_cheapest_supply_with_fixed_costs(seed):
    rng, n = np.random.default_rng(seed), 8
    unit, fixed, capacity = rng.uniform(1, 3, n), rng.uniform(5, 20, n), rng.uniform(5, 15, n)
    demand = 0.4 * capacity.sum()
    exact = milp(
        np.concatenate([unit, fixed]),
        constraints=[
            LinearConstraint(np.repeat([1, 0], n), demand, demand),
            LinearConstraint(np.hstack([np.eye(n), -np.diag(capacity)]), ub=0),
        ],
        integrality=np.repeat([0, 1], n),
        bounds=Bounds(0, np.concatenate([capacity, np.ones(n)])),
        options={"mip_rel_gap": 0},
    )
    res = genocop.minimize(
        lambda x: unit @ x + fixed @ (x > 1e-9),
        LinearConstraint(np.ones(n), demand, demand),
        bounds=Bounds(0, capacity),
        engine=EdgeSearch(),
        polish=False,
        maxfev=3000,
        target=exact.fun + 1e-5,
        rng=rng,
    )
    assert res.fun == pytest.approx(exact.fun, abs=1e-5)


def test_a_bad_patience_is_named():
    with pytest.raises(ValueError, match="patience"):
        EdgeSearch(patience=0)
