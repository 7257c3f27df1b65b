"""The default method is one search for any budget, whose effort follows the cost of a call."""

from unittest.mock import patch

import numpy as np
import pytest
from scipy.optimize import rosen
from support import BOWL_ON_DISC, DISC, SQUARE, Recorder, bowl, squared_radius

import genocop
from genocop._models.kriging import Kriging


def designs(maxfev, calls, **options):
    """The first designs of a simulation."""
    simulate = Recorder(lambda x: {"cost": rosen(x) + np.sin(5 * x[0]), "radius": squared_radius(x)})
    genocop.minimize(
        simulate,
        bounds=SQUARE,
        objective="cost",
        limits={"radius": (None, 1)},
        maxfev=maxfev,
        callback=lambda res: res.nfev >= calls,
        rng=0,
        **options,
    )
    return simulate.points[:calls]


@pytest.mark.parametrize("batch_size", [None, 4])
def test_a_simulation_begins_alike_whatever_its_budget(batch_size):
    few, many, unlimited = (designs(maxfev, 32, batch_size=batch_size) for maxfev in (40, 50_000, None))
    np.testing.assert_array_equal(few, many)
    np.testing.assert_array_equal(few, unlimited)


def test_a_clean_function_with_a_large_budget_does_not_wait_for_models():
    with patch.object(Kriging, "__init__", side_effect=AssertionError):
        res = genocop.minimize(bowl, DISC, bounds=SQUARE, maxfev=2000, rng=0)
    assert res.fun == pytest.approx(BOWL_ON_DISC, abs=1e-7)


@pytest.mark.slow
def test_other_searches_finish_what_the_models_cannot():
    mixing, aim = np.array([[1, 2, 0], [-1, 1, 3], [2, 0, 1]]), np.array([0.7, -1.3, 0.4])

    def simulate(x):
        return {"error": np.abs(mixing @ (x - aim)).sum()}

    res = genocop.minimize(simulate, bounds=[(-3, 3)] * 3, objective="error", maxfev=5000, target=1e-6, rng=0)
    assert res.x == pytest.approx(aim, abs=1e-5)
