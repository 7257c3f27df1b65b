"""No operator leaves a polytope."""

import numpy as np
import pytest
from scipy.optimize import linprog
from support import assert_inside, for_seeds, random_polytope

from genocop import operators

CLASSES = [getattr(operators, name) for name in operators.__all__ if name.endswith(("Mutation", "Crossover"))]
OPERATORS = [
    *(kind() for kind in CLASSES),
    operators.NonUniformMutation(formula="1991"),
    operators.WholeNonUniformMutation(formula="1991"),
    operators.ArithmeticalCrossover(a=0.25),
]


def vertices(polytope, count, rng):
    bounds = np.column_stack([polytope.lower, polytope.upper])
    costs = rng.normal(size=(count, polytope.dimension)) / polytope.width
    found = [linprog(cost, polytope.normals, polytope.limits, bounds=bounds).x for cost in costs]
    return polytope.pull_inside(np.array(found))


def offspring(operator, points, polytope, rng):
    parents = points[rng.integers(len(points), size=(operator.parents, 16))]
    before = parents.copy()
    children = operator(parents, polytope, rng, rng.choice([0.0, rng.random(), 1.0]))
    assert np.array_equal(parents, before)
    assert len(children) <= 16 * operator.children
    assert_inside(polytope, children)
    return children


@for_seeds(60)
def test_offspring_of_samples_and_vertices_are_inside(seed):
    rng = np.random.default_rng(seed)
    polytope = random_polytope(rng)
    points = np.vstack([polytope.sample(4, rng), vertices(polytope, 4, rng)])
    for operator in OPERATORS:
        offspring(operator, points, polytope, rng)


@pytest.mark.parametrize("seed", range(8))
def test_rounding_does_not_add_up_over_generations(seed):
    rng = np.random.default_rng(seed)
    polytope = random_polytope(rng)
    points = vertices(polytope, 4, rng)
    for choice in rng.integers(len(OPERATORS), size=600):
        points = np.vstack([offspring(OPERATORS[choice], points, polytope, rng), points])[:16]
