"""The promises hold for any set of features. `combined.py` has the problems, and the long run."""

import pytest
from combined import check
from support import slow


@pytest.mark.parametrize("seed", [seed if seed < 30 else slow(seed) for seed in range(120)])
def test_the_promises_hold(seed, tmp_path):
    check(seed, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1221, 1623])
def test_fronts_on_lattices_that_are_nearly_used_up(seed, tmp_path):
    check(seed, tmp_path)
