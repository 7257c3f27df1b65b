"""The promises hold for any set of features. `combined.py` has the problems, and the long run."""

import pytest
from combined import check
from support import slow


@pytest.mark.parametrize("seed", [seed if seed < 30 else slow(seed) for seed in range(120)])
def test_the_promises_hold(seed, tmp_path):
    check(seed, tmp_path)
