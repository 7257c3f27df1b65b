"""Differential evolution and CMA-ES, with no polish, on problems whose optima are known in closed form."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, linprog
from support import BOWL_ON_DISC, DISC, SQUARE, bowl, open_run, squared_radius

import genocop
from genocop.engines import CovarianceAdaptation, DifferentialEvolution
from genocop.engines.gaussian import Gaussian
from genocop.engines.restarts import grown
from genocop.handlers import AugmentedLagrangian, EpsilonLevel

PARTS = {
    "de": {"method": "de"},
    "cma": {"engine": CovarianceAdaptation(), "handler": AugmentedLagrangian()},
}
both_engines = pytest.mark.parametrize("name", PARTS)


def assert_solves(name, least, fun, constraints=(), **options):
    options = {"polish": False, "maxfev": 20_000, "target": least + 1e-6, "rng": 0, **PARTS[name], **options}
    res = genocop.minimize(fun, constraints, **options)
    assert res.success
    assert res.fun == pytest.approx(least, abs=1.001e-6)


@both_engines
def test_a_rotated_ill_conditioned_bowl(name):
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0]
    weights = np.logspace(0, 6, 4)
    assert_solves(name, 0, lambda x: weights @ (rotation @ (x - 1)) ** 2, bounds=[(-5, 5)] * 4)


@both_engines
def test_an_optimum_on_a_wall(name):
    wall = LinearConstraint([1, 2, 2], ub=2)
    # The squared distance from (1, 1, 1) to the wall is (5 − 2)² / 9.
    assert_solves(name, 1, lambda x: np.sum((x - 1) ** 2), wall, bounds=[(-2, 2)] * 3)


@both_engines
def test_an_optimum_at_a_vertex(name):
    rng = np.random.default_rng(0)
    rows, costs = rng.uniform(0.1, 1, (4, 4)), -rng.uniform(0.5, 1, 4)
    least = linprog(costs, rows, np.ones(4), bounds=(0, 2)).fun
    assert_solves(name, least, lambda x: costs @ x, LinearConstraint(rows, ub=1), bounds=[(0, 2)] * 4)


@both_engines
def test_a_face_of_the_simplex(name):
    # The nearest point of the simplex is (0.6, 0.4, 0, 0).
    aim, simplex = np.array([0.8, 0.6, -0.1, 0]), LinearConstraint(np.ones(4), 1, 1)
    assert_solves(name, 0.09, lambda x: np.sum((x - aim) ** 2), simplex, bounds=[(0, 1)] * 4)


@both_engines
def test_an_active_nonlinear_inequality(name):
    assert_solves(name, BOWL_ON_DISC, bowl, DISC, bounds=SQUARE)


@both_engines
@pytest.mark.parametrize("width", [0, 1e-5], ids=["equality", "thin band"])
def test_a_circle(name, width):
    circle = NonlinearConstraint(squared_radius, 1 - width, 1)
    assert_solves(name, BOWL_ON_DISC, bowl, circle, bounds=SQUARE)


@both_engines
def test_an_optimum_far_from_the_start_with_no_bounds(name):
    assert_solves(name, 0, lambda x: np.sum((x - [300, -4000]) ** 2), x0=[0, 0])


def sizes_seen(name, **options):
    sizes = []
    genocop.minimize(
        lambda x: np.floor(x[0] ** 2),
        bounds=[(-2, 2)],
        polish=False,
        maxfev=2500,
        rng=0,
        callback=lambda res: sizes.append(len(res.population)),
        **PARTS[name],
        **options,
    )
    return sizes


@both_engines
def test_each_restart_doubles_the_population(name):
    sizes = sizes_seen(name)
    distinct = sorted(set(sizes))
    assert sizes == sorted(sizes)
    assert len(distinct) >= 2
    assert distinct[1:] == [2 * size for size in distinct[:-1]]


@both_engines
def test_a_population_size_that_is_given_stays(name):
    assert set(sizes_seen(name, population_size=25)) == {25}


def test_growth_has_a_limit_and_never_shrinks_a_population():
    assert grown(1500, 2) == grown(2000, 100) == 2000
    assert grown(5000, 2) == 5000


@both_engines
def test_too_small_a_population_is_refused(name):
    with pytest.raises(ValueError, match="population_size must be at least 4"):
        genocop.minimize(bowl, bounds=SQUARE, population_size=3, **PARTS[name])


def test_the_archive_of_replaced_parents_is_no_larger_than_the_population():
    run = open_run(genocop.Problem(bowl, bounds=SQUARE))
    state = DifferentialEvolution().start(run, EpsilonLevel().start(run), 10)
    population, lengths = state.initialize(), []
    for _ in range(30):
        population = state.step(population)
        lengths.append(len(state._archive))
    assert max(lengths) == 10


def test_the_covariance_learns_the_inverse_hessian():
    rng = np.random.default_rng(0)
    root = np.diag([1.0, 30.0, 1000.0]) @ np.linalg.qr(rng.normal(size=(3, 3)))[0]
    gaussian = Gaussian(3, 12, 1.0)
    for _ in range(120):
        gaussian.update(np.argsort(((gaussian.sample(rng) @ root.T) ** 2).sum(axis=1)))
    steps = np.vstack([gaussian.sample(rng) - gaussian.mean for _ in range(50)])
    assert np.linalg.cond(steps @ root.T) < 5


@pytest.mark.parametrize(
    ("engine", "setting", "value", "error"),
    [
        (DifferentialEvolution, "greed", 1.5, ValueError),
        (DifferentialEvolution, "memory", 0, ValueError),
        (DifferentialEvolution, "growth", 0.5, ValueError),
        (DifferentialEvolution, "edge_moves", "yes", TypeError),
        (CovarianceAdaptation, "step", 0, ValueError),
        (CovarianceAdaptation, "growth", None, TypeError),
    ],
)
def test_a_bad_setting_is_named(engine, setting, value, error):
    with pytest.raises(error, match=setting):
        engine(**{setting: value})
