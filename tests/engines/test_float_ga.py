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


class Counted:
    """It takes a short step downhill in one half of the run, and otherwise goes far off."""

    parents = children = 1

    def __init__(self, stage, frequency=1.0):
        self.stage, self.frequency, self.offspring = stage, frequency, np.zeros(2)

    def __call__(self, parents, domain, rng, progress):
        stage = int(progress >= 0.5)
        self.offspring[stage] += parents.shape[1]
        if stage == self.stage:
            return parents[0] * rng.uniform(0.8, 0.9, (parents.shape[1], 1))
        return rng.uniform(0.9, 1, parents[0].shape)


def descend(chosen, **options):
    engine = FloatGA(operators=chosen, **options)
    return genocop.minimize(np.sum, bounds=[(0, 1)] * 2, engine=engine, maxiter=300, polish=False, rng=0)


def test_adaptive_frequencies_favour_the_operator_that_succeeds_at_each_stage():
    early, late, off = Counted(0), Counted(1), Counted(0, frequency=0)
    descend([early, late, off], adaptive=True)
    shares = early.offspring / (early.offspring + late.offspring)
    # An operator that always fails keeps half of its share.
    assert 0.65 < shares[0] < 0.77
    assert 0.23 < shares[1] < 0.42
    assert not off.offspring.any()


def test_frequencies_are_fixed_by_default():
    early, late = Counted(0), Counted(1)
    descend([early, late])
    assert (early.offspring == late.offspring).all()


def test_adaptive_frequencies_stay_as_given_where_nothing_succeeds():
    rare, common = Counted(None), Counted(None, frequency=3)
    descend([rare, common], adaptive=True)
    assert common.offspring.sum() / rare.offspring.sum() == pytest.approx(3, rel=0.35)


def test_adaptive_frequencies_pass_the_checks_of_an_engine():
    assert genocop.tools.check_engine(FloatGA(adaptive=True)) == {}


def test_adaptive_frequencies_credit_only_the_offspring_that_a_small_population_has_room_for():
    res = evolve(FloatGA(adaptive=True, turnover=0.99), population_size=3, maxiter=50)
    assert 3 < res.nfev <= 3 + 50 * 2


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
        ("adaptive", "yes", TypeError),
    ],
)
def test_a_bad_setting_is_named(name, value, error):
    with pytest.raises(error, match=f"^{name} must"):
        FloatGA(**{name: value})
