"""Fitness scaling, against values worked out from the 1991 paper's section 4."""

import numpy as np
import pytest

from genocop import problems
from genocop.engines import PowerScaling
from genocop.operators.scaling import rank_fitness, raw_fitness, sigma_fitness, span_of


def test_the_span_is_the_deviation_over_the_mean():
    assert span_of(np.array([1.0, 2, 3])) == pytest.approx(0.5)
    assert span_of(np.array([0.0, 0, 0, 7])) == pytest.approx(4**0.5)  # The paper's maximum, √n.
    assert span_of(np.zeros(3)) == span_of(np.empty(0)) == 0


@pytest.mark.parametrize(("variant", "printed"), [("A", 0.1), ("B", 1.0), ("C", 0.001)])
def test_the_sines_have_the_printed_spans_to_one_figure(variant, printed):
    points = np.random.default_rng(0).uniform(0, np.pi, (10, 5000))
    assert span_of(raw_fitness(problems.sine(variant).fun(points))) == pytest.approx(printed, rel=0.5)


@pytest.mark.parametrize(
    ("span", "progress", "k"),
    [
        (0.1, 0.0, 0.0),
        (0.1, 0.5, 1.0),
        (0.0, 0.5, 1.0),
        (0.1, 2 / 3, 3**0.05),
        (1.0, 2 / 3, 0.891251 * 3 ** (0.05 * 1.258925)),
        (0.001, 1 / 3, 1.258925 / 3 ** (0.05 * 0.630957)),
    ],
)
def test_the_exponent(span, progress, k):
    assert PowerScaling().exponent(span, progress) == pytest.approx(k, rel=1e-6)


def test_scores_become_fitness():
    assert raw_fitness(np.array([-4.0, -1])) == pytest.approx([1, 0.25])
    assert raw_fitness(np.array([-1e308, 0, 1e308])) == pytest.approx([1, 0.5, 0])
    assert sigma_fitness(np.array([1.0, 3])) == pytest.approx([2 / 3, 0])
    assert rank_fitness(np.array([5.0, 1, 5, 9])).tolist() == [3, 4, 3, 1]
