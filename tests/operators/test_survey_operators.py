"""The operators of the survey's sections 2 and 3.1.2 against its formulas."""

import numpy as np
import pytest
from scipy import stats
from support import for_seeds

from genocop import Polytope, operators
from genocop.operators.surfaces import ProductSurface, Sphere

COUNT = 2000
BOX = Polytope.box(np.zeros(4), np.full(4, 10.0))
TRIANGLE = Polytope(np.zeros(2), np.ones(2), np.ones((1, 2)), np.ones(1), np.full(2, 0.3))


def mate(operator, domain, *parents, progress=0.0):
    repeated = np.repeat(np.array(parents, dtype=float)[:, None], COUNT, axis=1)
    return operator(repeated, domain, np.random.default_rng(0), progress)


def kinds(children):
    return set(map(tuple, children.round(12).tolist()))


def assert_follows(values, distribution):
    assert stats.kstest(values, distribution.cdf).pvalue > 1e-4


@pytest.mark.parametrize(("b", "sigma"), [(0, 0.5), (2, 0.125)])
def test_gaussian_mutation(b, sigma):
    children = mate(operators.GaussianMutation(sigma=0.05, b=b), BOX, [5] * 4, progress=0.5)
    assert_follows(children.ravel(), stats.norm(5, sigma))


@pytest.mark.parametrize(
    ("operator", "expected"),
    [
        (operators.OnePointCrossover(), {(0, 1, 1, 1), (0, 0, 1, 1), (0, 0, 0, 1)}),
        (operators.TwoPointCrossover(), {(0, 1, 0, 0), (0, 1, 1, 0), (0, 0, 1, 0)}),
        (operators.UniformCrossover(), set(np.ndindex(2, 2, 2, 2))),
    ],
)
def test_swaps_are_equally_likely_and_the_second_offspring_takes_the_rest(operator, expected):
    first, second = np.split(mate(operator, BOX, [0] * 4, [1] * 4), 2)
    assert kinds(first) == expected
    assert (first + second == 1).all()
    assert stats.chisquare(np.unique(first, axis=0, return_counts=True)[1]).pvalue > 1e-4


def test_a_swap_stops_at_the_wall():
    children = mate(operators.TwoPointCrossover(), TRIANGLE, [0.8, 0.0], [0.0, 0.8])
    assert kinds(children) == {(0.8, 0.2), (0.0, 0.6)}


def test_gene_pool_crossover():
    children = mate(operators.GenePoolCrossover(parents=3), BOX, [0] * 4, [1] * 4, [2] * 4)
    assert kinds(children) == set(np.ndindex(3, 3, 3, 3))
    walled = mate(operators.GenePoolCrossover(parents=2), TRIANGLE, [0.8, 0.0], [0.0, 0.8])
    assert kinds(walled) == {(0.8, 0.0), (0.0, 0.8), (0.0, 0.0), (0.5, 0.5)}


def test_multi_parent_weights_are_uniform_on_the_simplex():
    weights = mate(operators.MultiParentCrossover(parents=4), BOX, *np.eye(4))
    assert weights.sum(axis=1) == pytest.approx(1)
    assert_follows(weights[:, 0], stats.beta(1, 3))


def test_simplex_crossover_reflects_the_worst_parent():
    simplex = operators.SimplexCrossover()
    assert kinds(mate(simplex, TRIANGLE, [0.4, 0.2], [0.2, 0.4], [0.2, 0.1])) == {(0.4, 0.5)}
    assert kinds(mate(simplex, TRIANGLE, [0.4, 0.2], [0.2, 0.4], [0.0, 0.0])) == {(0.5, 0.5)}


def test_geometrical_crossover():
    geometrical = operators.GeometricalCrossover
    assert kinds(mate(geometrical(), BOX, [1, 2, 0, 9], [4, 8, 5, 1])) == {(2, 4, 0, 3)}
    assert kinds(mate(geometrical(parents=3), BOX, [1] * 4, [2] * 4, [4] * 4)) == {(2, 2, 2, 2)}
    assert kinds(mate(geometrical(), Polytope.box(np.array([-3.0]), np.array([3.0])), [-2], [1])) == {(-1,)}
    children = mate(geometrical(weights="random"), BOX, [1] * 4, [np.e] * 4)
    assert_follows(np.log(children[:, 0]), stats.uniform())


@pytest.mark.parametrize(
    ("kind", "setting"),
    [
        (operators.GaussianMutation, {"sigma": 0}),
        (operators.SimplexCrossover, {"parents": 2}),
        (operators.GenePoolCrossover, {"parents": 1}),
        (operators.MultiParentCrossover, {"frequency": -1}),
        (operators.GeometricalCrossover, {"weights": "even"}),
    ],
)
def test_a_bad_setting_is_named(kind, setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        kind(**setting)


def test_crossover_on_the_surfaces():
    product = ProductSurface(16, np.zeros(2), np.full(2, 20.0))
    child = product.cross(np.array([[16.0, 1]]), np.array([[1.0, 16]]), np.array([[0.25]]))
    assert kinds(child) == {(2, 8)}
    sphere = Sphere(1, np.zeros(2), np.ones(2))
    assert kinds(sphere.cross(np.eye(2)[:1], np.eye(2)[1:], np.array([[0.36]]))) == {(0.6, 0.8)}


def test_product_initialization_pairs_a_uniform_value_with_its_inverse():
    points = ProductSurface(1, np.zeros(2), np.full(2, 10.0)).sample(COUNT, np.random.default_rng(0))
    assert points[:, 1] == pytest.approx(1 / points[:, 0])
    # The larger of x and 1/x is at most 4 for x in [1/4, 4], out of [1/10, 10].
    assert (points.max(axis=1) <= 4).mean() == pytest.approx(3.75 / 9.9, abs=0.04)


def test_product_mutation_draws_q_within_the_bounds():
    surface = ProductSurface(4, np.zeros(2), np.full(2, 10.0))
    children = surface.mutate(np.full((COUNT, 2), 2.0), np.random.default_rng(0), 1.0)
    assert children.prod(axis=1) == pytest.approx(4)
    assert_follows(children.max(axis=1) / 2, stats.loguniform(1, 5))


def test_sphere_initialization_divides_by_the_root():
    points = Sphere(1, np.zeros(3), np.ones(3)).sample(5, np.random.default_rng(0))
    drawn = np.random.default_rng(0).random((5, 3))
    assert points == pytest.approx(drawn / np.sqrt((drawn**2).sum(axis=1, keepdims=True)))


def test_sphere_mutation():
    parents = np.tile([0.6, 0.8], (COUNT, 1))
    factors = Sphere(1, np.zeros(2), np.ones(2)).mutate(parents, np.random.default_rng(0), 1.0) / parents
    p, q = factors[factors[:, 0] < 1].T
    assert_follows(p, stats.uniform())
    assert q == pytest.approx(np.sqrt((0.6 / 0.8) ** 2 * (1 - p**2) + 1))


@pytest.mark.parametrize("kind", [ProductSurface, Sphere])
@for_seeds(40)
def test_points_stay_on_the_surface_and_within_any_bounds(kind, seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(2, 8)
    scale = 10.0 ** rng.uniform(-2, 2, n)
    lower = scale * rng.uniform(-1 if kind is Sphere else 0, 1, n) * (rng.random(n) < 0.7)
    upper = lower + scale * rng.uniform(0.1, 2, n)
    measure = np.linalg.norm if kind is Sphere else np.prod
    level = measure(rng.uniform(lower, upper))
    surface = kind(level, lower, upper)
    assert not surface.is_empty
    sampled = surface.sample(12, rng)
    crossed = surface.cross(sampled, sampled[::-1], rng.random((12, 1)))
    for points in (sampled, crossed, surface.mutate(crossed, rng, 1.0)):
        assert ((points >= lower) & (points <= upper)).all()
        assert measure(points, axis=1) == pytest.approx(level, rel=1e-12, abs=0)
