"""A chart is the same polytope in other coordinates."""

import numpy as np
from support import assert_inside, for_seeds, random_polytope

import genocop
from genocop._space.chart import Chart, Quantities


@for_seeds(40)
def test_points_round_trip_and_genes_decode_inside(seed):
    rng = np.random.default_rng(seed)
    polytope = random_polytope(rng)
    while not polytope.normals.any():
        polytope = random_polytope(rng)
    points = polytope.sample(10, rng)
    chart = Chart.at(polytope, Quantities.of_facets(polytope), points[0], rng)
    assert (np.abs(chart.decode(chart.encode(points)) - points) <= 1e-9 * polytope.width).all()
    assert_inside(polytope, chart.decode(chart.polytope.sample(10, rng)))


def test_opposite_walls_are_one_quantity():
    normals, limits = np.array([[1.0, 1.0], [-1.0, -1.0]]), np.array([1.5, -0.5])
    walls = Quantities.of_facets(genocop.Polytope(np.zeros(2), np.ones(2), normals, limits, np.full(2, 0.5)))
    assert (walls.rows.tolist(), walls.lower.tolist(), walls.upper.tolist()) == ([[1, 1]], [0.5], [1.5])
