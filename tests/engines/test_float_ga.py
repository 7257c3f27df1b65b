"""The float GA's generations."""

import numpy as np
import pytest
from support import SQUARE, bowl

import genocop
from genocop import FloatGA, operators


def evolve(engine, **options):
    return genocop.minimize(
        bowl, bounds=SQUARE, vectorized=True, engine=engine, polish=False, rng=0, **options
    )


def test_28_of_70_points_change_and_the_best_survives():
    seen = []
    res = evolve(FloatGA(operators=[operators.UniformMutation()]), maxiter=30, callback=seen.append)
    assert res.nfev == 70 + 30 * 28
    assert all(so_far.population_energies.min() == so_far.fun for so_far in seen)


def test_a_users_operators_get_their_frequencies_and_the_better_parent_first():
    class Jump:
        parents, children = 2, 1

        def __init__(self, frequency):
            self.frequency, self.matings = frequency, 0

        def __call__(self, parents, domain, rng, progress):
            assert (bowl(parents[0].T) <= bowl(parents[1].T)).all()
            self.matings += parents.shape[1]
            return domain.sample(parents.shape[1], rng)

    jumps = [Jump(0), Jump(1), Jump(9)]
    evolve(FloatGA(operators=jumps), maxiter=100)
    assert [jump.matings for jump in jumps] == pytest.approx([0, 280, 2520], rel=0.05)


def test_a_run_ends_when_no_new_point_can_be_bred():
    res = evolve(FloatGA(operators=[operators.BoundaryMutation()]), population_size=2, maxfev=300)
    assert res.success
    assert res.nfev <= 300


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("operators", [], ValueError),
        ("operators", [operators.UniformMutation], TypeError),
        ("operators", operators.UniformMutation(), TypeError),
        ("pressure", 1, ValueError),
        ("turnover", np.nan, ValueError),
    ],
)
def test_a_bad_setting_is_named(name, value, error):
    with pytest.raises(error, match=f"^{name} must"):
        FloatGA(**{name: value})
