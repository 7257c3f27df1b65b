"""Where calls are expensive, the models choose them by their expected gain in hypervolume."""

from types import SimpleNamespace

import moocore
import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import qmc
from support import in_most_runs, slow

import genocop
from genocop._fronts.expected_gain import HypervolumeGain
from genocop._models.kriging import Kriging

OFFSETS = {"tin": (0.0, 0.6), "zinc": (0.6, 0.0), "lead": (0.7, 0.7)}
VARIABLES = {name: genocop.Real(0, 1) for name in "abcd"} | {"metal": genocop.Choice(list(OFFSETS))}


def simulate(v):
    """The front has a part for tin and one for zinc. Each objective's least value is 0."""
    rest, (first, second) = (v["b"] - 0.3) ** 2 + (v["c"] - 0.6) ** 2 + v["d"] / 4, OFFSETS[v["metal"]]
    return {"mass": first + v["a"] ** 2 + rest, "sag": second + (1 - v["a"]) ** 2 + rest, "heat": v["b"]}


def simulated(maxfev, rng, **options):
    goal = {"objective": ["mass", "sag"], "limits": {"heat": (None, 0.8)}}
    return genocop.pareto(simulate, variables=VARIABLES, maxfev=maxfev, rng=rng, **goal, **options)


@pytest.mark.slow
def test_both_ends_and_each_useful_category_are_found_whatever_the_budget():
    def finds_them(rng):
        res = simulated(5000, rng, callback=lambda so_far: so_far.nfev >= 60)
        return set(res.variables["metal"]) == {"tin", "zinc"} and res.fun.min(axis=0).max() < 0.03

    assert in_most_runs(finds_them)


@pytest.mark.parametrize("maxfev", [30, slow(150)])
def test_no_calls_go_to_finite_differences(maxfev):
    xs = simulated(maxfev, 0).evaluations.x
    is_near_an_earlier_one = np.tril(cdist(xs, xs, "chebyshev") < 1e-4, -1).any(axis=1)
    assert len(xs) == maxfev
    assert is_near_an_earlier_one.sum() <= maxfev // 20


@pytest.mark.slow
def test_few_calls_in_bounds_that_are_far_too_wide():
    def costs(x):
        return (x[0] - 1) ** 2 + x[1] ** 2, (x[0] - 2) ** 2 + x[1] ** 2

    def ends(rng):
        return genocop.pareto(costs, bounds=[(-1e6, 1e6)] * 2, maxfev=100, rng=rng).fun.min(axis=0)

    assert in_most_runs(lambda rng: ends(rng).max() < 0.01)


def test_the_models_are_not_fitted_again_until_something_is_new(monkeypatch):
    """On a lattice that is nearly used up, they find no point to call."""
    fits, fit = [0], Kriging.__init__

    def counted_fit(*args):
        fits[-1] += 1
        fit(*args)

    def costs(x):
        fits.append(0)
        return x @ x, (x - 2) @ (x - 2)

    monkeypatch.setattr(Kriging, "__init__", counted_fit)
    res = genocop.pareto(costs, bounds=[(0, 3)] * 2, integrality=True, maxfev=100, rng=0)
    assert res.nfev == 16
    assert 0 < max(fits) <= 10


@pytest.mark.parametrize("count", [2, 3, 4])
def test_the_expected_gain_is_that_of_sampling(count):
    rng = np.random.default_rng(count)
    values = rng.dirichlet(np.ones(count), 12)

    class Front:
        is_feasible, ideal, scaled = True, np.zeros(count), staticmethod(np.array)
        ranges = likely_ranges = np.ones(count)

        def __len__(self):
            return len(values)

    Front.values = values
    models = SimpleNamespace(
        noise=np.zeros(count), floors=np.empty(0), spreads=lambda: np.ones(count), objectives=np.array
    )
    models.chances_from = lambda means, errors: np.ones(len(means))
    means, errors = rng.uniform(0.1, 0.4, (3, count)), np.array([[1e-9], [0.1], [0.2]]) * np.ones(count)
    found = np.exp(HypervolumeGain(models, Front(), np.array).scores(means, errors))
    normals = qmc.MultivariateNormalQMC(np.zeros(count), seed=0).random(4096)
    draws = np.clip(means[:, None] + errors[:, None] * normals, 0, 1)
    volumes = [[moocore.hypervolume(np.vstack([values, draw]), 1.1) for draw in own] for own in draws]
    expected = np.mean(volumes, axis=1) - moocore.hypervolume(values, 1.1)
    assert found == pytest.approx(expected, rel=0.15, abs=1e-3)
    assert found[0] == pytest.approx(expected[0], abs=1e-7)
