"""The homomorphous mapping, on sets that are not convex."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint
from support import SQUARE, bowl, for_seeds, open_run, squared_radius

import genocop
from genocop import HomomorphousDecoder, Polytope
from genocop.handlers.mapping import Mapping


def ring(x):
    return np.array([1 - squared_radius(x), squared_radius(x) - 3])


def two_discs(x):
    return np.array([(np.abs(x[0]) - 1.2) ** 2 + x[1] ** 2 - 0.36])


both_shapes = pytest.mark.parametrize("shape", [ring, two_discs])


def mapping_on(shape, basepoint, **options):
    basepoint, box = np.array(basepoint), Polytope.box(np.full(2, -2.0), np.full(2, 2.0))
    return Mapping(box, lambda points: shape(points.T).T, basepoint, shape(basepoint), 20, **options)


@both_shapes
@for_seeds(10)
def test_decoded_points_are_feasible_and_reach_the_far_side(shape, seed):
    constraints = [NonlinearConstraint(shape, -np.inf, 0), LinearConstraint([[1, 1]], ub=1.9)]
    run = open_run(genocop.Problem(bowl, constraints, bounds=SQUARE, vectorized=True), rng=seed)
    with np.errstate(all="ignore"):
        state = HomomorphousDecoder(first_point="sample").start(run)
        genes = state.domain.sample(600, run.rng)
        genes[:100] /= np.abs(genes[:100]).max(axis=1, keepdims=True)
        points = run.expand(state.evaluate(genes).points)
    assert (shape(points.T) <= 0).all()
    assert (points.sum(axis=1) <= 1.9).all()
    assert points[:, 0].min() < -1 < 1 < points[:, 0].max()


def test_a_ray_is_shared_among_its_feasible_parts():
    # From 1.2 leftwards, 0.6 of the near disc comes before the 1.2 of the far one.
    genes = np.array([[0, 0], [-1 / 6, 0], [-0.5, 0], [-1, 0], [0.5, 0]])
    points = mapping_on(two_discs, [1.2, 0.0]).decode(genes)
    assert points[:, 0] == pytest.approx([1.2, 0.9, -0.9, -1.8, 1.5], abs=1e-4)


def test_the_exponent_and_the_direction():
    genes = np.array([[0.5, 0], [-0.5, 0], [0, 0.5]])

    def radii(**options):
        disc = mapping_on(lambda x: np.array([squared_radius(x) - 1]), [0.0, 0.0], **options)
        return np.linalg.norm(disc.decode(genes), axis=1)

    assert radii(exponent=3) == pytest.approx([0.125] * 3, abs=1e-4)
    assert radii(exponent=3, heading=np.array([1.0, 0])) == pytest.approx([0.5, 0.125, 0.125], abs=1e-4)


@both_shapes
@pytest.mark.parametrize(
    "options", [{}, {"exponent": 3}, {"exponent": 2, "heading": np.array([0.6, 0.8])}], ids=str
)
@for_seeds(10)
def test_encode_inverts_decode(shape, options, seed):
    rng = np.random.default_rng(seed)
    mapping = mapping_on(shape, rng.uniform([1.1, -0.3], [1.5, 0.3]), **options)
    genes = rng.uniform(-1, 1, (100, 2))
    assert mapping.encode(mapping.decode(genes)) == pytest.approx(genes, abs=1e-4)


@pytest.mark.parametrize("method", ["genocop5", "rgenocop5"])
def test_the_search_crosses_to_the_better_disc(method):
    constraint = NonlinearConstraint(two_discs, -np.inf, 0)
    res = genocop.minimize(
        lambda x: x[0],
        constraint,
        bounds=SQUARE,
        x0=[1.2, 0],
        vectorized=True,
        method=method,
        polish=False,
        maxiter=40,
        rng=0,
    )
    assert res.fun == pytest.approx(-1.8, abs=0.02)
