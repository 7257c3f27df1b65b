"""Edge moves stay in the polytope, and go to a wall when told to."""

import numpy as np
from support import assert_inside, for_seeds, random_polytope

import genocop
from genocop.operators.edges import Edges


@for_seeds(30)
def test_a_walk_never_leaves_the_polytope(seed):
    rng = np.random.default_rng(seed)
    polytope, edges = random_polytope(rng), Edges(rng)
    points = start = polytope.sample(8, rng)
    for _ in range(10):
        with np.errstate(all="ignore"):
            points = edges.moves(points, polytope, points[0], rng.random(8) < 0.7)
        assert_inside(polytope, points)
    assert (points != start).any()


@for_seeds(30)
def test_a_move_to_the_wall_ends_on_one(seed):
    rng = np.random.default_rng(seed)
    polytope = random_polytope(rng)
    points = np.tile(polytope.centre, (8, 1))
    moved = Edges(rng).moves(points, polytope, polytope.centre, np.ones(8, dtype=bool))
    beyond = moved + 1e-6 * (moved - points)
    off_range = ((beyond < polytope.lower) | (beyond > polytope.upper)).any(axis=1)
    assert (off_range | (beyond @ polytope.normals.T > polytope.limits).any(axis=1)).all()


def test_in_a_box_one_variable_goes_exactly_to_a_bound():
    rng, box = np.random.default_rng(0), genocop.Polytope.box(np.full(4, 0.1), np.full(4, 0.7))
    points = box.sample(50, rng)
    moved = Edges(rng).moves(points, box, points[0], np.ones(50, dtype=bool))
    assert ((moved != points).sum(axis=1) == 1).all()
    assert set(moved[moved != points]) == {0.1, 0.7}
