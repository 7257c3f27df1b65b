"""The option `--seed-shift`, which runs every test on other random numbers."""

import functools
import signal

import hypothesis
import numpy as np
import pytest
from numpy.random import default_rng
from seed_shift import shifted_rng

# A shell starts a background job with Ctrl-C ignored, and the tests that press it would then never end.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_addoption(parser):
    parser.addoption(
        "--seed-shift", type=int, default=0, metavar="N", help="give every seed its N-th other stream"
    )


def pytest_configure(config):
    shift = config.getoption("seed_shift")
    if shift < 0:
        raise pytest.UsageError("--seed-shift must not be negative")
    if shift:
        patch = pytest.MonkeyPatch()
        patch.setattr(np.random, "default_rng", functools.partial(shifted_rng, shift))
        config.add_cleanup(patch.undo)


def pytest_collection_modifyitems(config, items):
    if shift := config.getoption("seed_shift"):
        for item in items:
            if hypothesis.is_hypothesis_test(item.function):
                hypothesis.seed(shift)(item.function)


@pytest.fixture(autouse=True)
def _own_seed(request):
    with pytest.MonkeyPatch.context() as patch:
        if request.node.get_closest_marker("own_seed"):
            patch.setattr(np.random, "default_rng", default_rng)
        yield
