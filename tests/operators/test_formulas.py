"""The operators and the selection against the papers' formulas."""

import numpy as np
import pytest
from scipy import stats

from genocop import Polytope, operators
from genocop.operators.selection import draw_losers, draw_ranks

COUNT = 4000
SQUARE = Polytope.box(np.zeros(2), np.ones(2))
TRIANGLE = Polytope(np.zeros(2), np.ones(2), np.ones((1, 2)), np.ones(1), np.full(2, 0.3))


def mate(operator, domain, *parents, progress=0.0):
    repeated = np.repeat(np.array(parents, dtype=float)[:, None], COUNT, axis=1)
    return operator(repeated, domain, np.random.default_rng(0), progress)


def assert_uniform(values, low=0.0, high=1.0):
    assert stats.kstest(values, stats.uniform(low, high - low).cdf).pvalue > 1e-4


def test_uniform_mutation():
    children = mate(operators.UniformMutation(), TRIANGLE, [0.2, 0.3])
    changed = children != [0.2, 0.3]
    assert (changed.sum(axis=1) == 1).all()
    assert_uniform(children[changed[:, 0], 0], 0, 0.7)
    assert_uniform(children[changed[:, 1], 1], 0, 0.8)


def test_boundary_mutation():
    children = mate(operators.BoundaryMutation(), TRIANGLE, [0.2, 0.3]).round(12)
    ends, counts = np.unique(children, axis=0, return_counts=True)
    assert ends.tolist() == [[0, 0.3], [0.2, 0], [0.2, 0.8], [0.7, 0.3]]
    assert stats.chisquare(counts).pvalue > 1e-4


@pytest.mark.parametrize("kind", [operators.NonUniformMutation, operators.WholeNonUniformMutation])
@pytest.mark.parametrize("formula", ["genocop", "1991"])
def test_non_uniform_mutation(kind, formula):
    operator, decay = kind(b=3, formula=formula), (1 - 0.4) ** 3
    steps = mate(operator, SQUARE, [0.2, 0.2], progress=0.4) - 0.2
    assert ((steps != 0).sum(axis=1) == (1 if kind is operators.NonUniformMutation else 2)).all()
    steps = steps[steps != 0]
    shares = np.where(steps > 0, steps / 0.8, -steps / 0.2)
    assert_uniform(shares / decay if formula == "genocop" else (1 - shares) ** (1 / decay))
    assert np.mean(steps > 0) == pytest.approx(0.5, abs=0.04)
    assert (mate(operator, TRIANGLE, [0.2, 0.2], progress=1.0) == 0.2).all()


def test_arithmetical_crossover():
    fixed = mate(operators.ArithmeticalCrossover(a=0.25), SQUARE, [0, 1], [1, 0])
    assert np.unique(fixed, axis=0).tolist() == [[0.25, 0.75], [0.75, 0.25]]
    children = mate(operators.ArithmeticalCrossover(), SQUARE, [0, 1], [1, 0])
    assert children.sum(axis=1) == pytest.approx(1)
    assert_uniform(children[:COUNT, 0])


def test_single_arithmetical_crossover():
    children = mate(operators.SingleArithmeticalCrossover(), TRIANGLE, [0.1, 0.6], [0.5, 0.2])
    first, second = children[:COUNT], children[COUNT:]
    assert np.allclose(first + second, [0.6, 0.8])
    assert ((first != [0.1, 0.6]).sum(axis=1) == 1).all()
    assert_uniform(first[first[:, 0] != 0.1, 0], 0, 0.4)


def test_simple_crossover():
    children = mate(operators.SimpleCrossover(), Polytope.box(np.zeros(3), np.ones(3)), [0, 0, 0], [1, 1, 1])
    assert np.unique(children, axis=0).tolist() == [[0, 0, 1], [0, 1, 1], [1, 0, 0], [1, 1, 0]]
    # A full swap would give (0.6, 0.7); half of it reaches the wall.
    children = mate(operators.SimpleCrossover(), TRIANGLE, [0.6, 0.1], [0.1, 0.7])
    assert np.unique(children.round(12), axis=0).tolist() == [[0.1, 0.4], [0.6, 0.4]]


def test_heuristic_crossover():
    # Only r <= 0.25 fits, so three attempts all miss with a chance of 0.75³.
    children = mate(operators.HeuristicCrossover(attempts=3), SQUARE, [0.9, 0.5], [0.5, 0.5])
    assert len(children) / COUNT == pytest.approx(1 - 0.75**3, abs=0.03)
    assert (children[:, 1] == 0.5).all()
    assert_uniform(children[:, 0], 0.9, 1)


def test_parents_are_drawn_by_geometric_rank():
    chances = 0.1 * 0.9 ** np.arange(20)
    counts = np.bincount(draw_ranks(20, 50_000, 0.1, np.random.default_rng(0)))
    assert stats.chisquare(counts, 50_000 * chances / chances.sum()).pvalue > 1e-4


def test_losers_are_drawn_from_the_other_end_and_spare_the_best():
    rng, chances = np.random.default_rng(0), 0.9 ** np.arange(9)[::-1]
    counts = np.bincount([draw_losers(10, 1, 0.1, rng)[0] for _ in range(COUNT)])
    assert counts[0] == 0
    assert stats.chisquare(counts[1:], COUNT * chances / chances.sum()).pvalue > 1e-4
    assert sorted(draw_losers(10, 9, 0.1, rng)) == list(range(1, 10))


@pytest.mark.parametrize(
    ("kind", "name", "value"),
    [
        (operators.UniformMutation, "frequency", -1),
        (operators.UniformMutation, "frequency", np.inf),
        (operators.NonUniformMutation, "b", -1),
        (operators.NonUniformMutation, "formula", "1992"),
        (operators.ArithmeticalCrossover, "a", 2),
        (operators.HeuristicCrossover, "attempts", 0),
    ],
)
def test_a_bad_setting_is_named(kind, name, value):
    with pytest.raises(ValueError, match=f"^{name} must"):
        kind(**{name: value})
