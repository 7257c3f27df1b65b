"""`--seed-shift` reaches the runs, so a suite that passes under it has seen other seeds."""

import numpy as np
import pytest
from support import solve_bowl


def is_unshifted():
    seeded, given = (solve_bowl("de", maxfev=20, rng=rng) for rng in (0, np.random.PCG64(0)))
    return np.array_equal(seeded.evaluations.x, given.evaluations.x)


def test_the_option_changes_a_seeded_run(pytestconfig):
    assert is_unshifted() == (pytestconfig.getoption("seed_shift") == 0)


@pytest.mark.own_seed
def test_the_mark_exempts_a_test():
    assert is_unshifted()
