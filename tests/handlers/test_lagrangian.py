"""The augmented Lagrangian learns the multiplier, whatever the units."""

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint
from support import SQUARE, bowl, open_run, squared_radius

import genocop
from genocop.engines import CovarianceAdaptation
from genocop.handlers import AugmentedLagrangian


@pytest.mark.parametrize(("f_unit", "g_unit"), [(1, 1), (1e6, 1e-3), (1e-6, 1e3)])
def test_the_multiplier_is_that_of_the_kkt_conditions(f_unit, g_unit):
    disc = NonlinearConstraint(lambda x: g_unit * squared_radius(x), -np.inf, g_unit)
    run = open_run(genocop.Problem(lambda x: f_unit * bowl(x), disc, bounds=SQUARE))
    state = AugmentedLagrangian().start(run)
    engine = CovarianceAdaptation().start(run, state, None)
    population = engine.initialize()
    for _ in range(60):
        population = state.advance(engine.step(population))
    # At x = (2, 1) / √5, ∇f + λ·∇g = 0 gives λ = √5 − 1.
    assert state._multipliers * g_unit / f_unit == pytest.approx([5**0.5 - 1], rel=1e-2)


def test_nan_ranks_last():
    limit = NonlinearConstraint(lambda x: np.nan if x[0] > 1 else x[0], -np.inf, 0)
    run = open_run(genocop.Problem(lambda x: np.nan if x[1] > 1 else bowl(x), limit, bounds=SQUARE))
    state = AugmentedLagrangian().start(run)
    with np.errstate(all="ignore"):
        order = state.order(state.evaluate(np.array([[2, 0], [0, 2], [-1, 0], [0.5, 0], [0, 1]])))
    assert set(order[-2:]) == {0, 1}


@pytest.mark.parametrize(("setting", "value"), [("stiffness", 0), ("rate", 1.5)])
def test_a_bad_setting_is_named(setting, value):
    with pytest.raises(ValueError, match=setting):
        AugmentedLagrangian(**{setting: value})
