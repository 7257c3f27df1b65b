"""What `--seed-shift` puts in the place of `numpy.random.default_rng`. Child processes import it by name."""

import numpy as np
from numpy.random import default_rng


def shifted_rng(shift, seed=None):
    # A sum would only give a test of the seeds 0 to 7 most of the same seeds again.
    return default_rng([seed, shift] if isinstance(seed, int | np.integer) else seed)
