"""With one worker, the user's code runs on the thread that called, whatever threads the search has."""

import contextlib
import sqlite3

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint
from support import AMPLE, BOWL_ON_DISC, SQUARE, bowl, squared_radius

import genocop


@pytest.fixture
def bound():
    """Wraps a function so that it fails on any other thread, and counts its calls."""
    with contextlib.closing(sqlite3.connect(":memory:")) as connection:

        def wrap(fun):
            def wrapped(x):
                wrapped.calls += connection.execute("SELECT 1").fetchone()[0]
                return fun(x)

            wrapped.calls = 0
            return wrapped

        yield wrap


def test_every_function_of_a_run_in_batches(bound):
    jac, slopes, callback = bound(lambda x: 2 * (x - [2, 1])), bound(lambda x: 2 * x), bound(lambda res: None)
    disc = NonlinearConstraint(bound(squared_radius), -np.inf, 1, jac=slopes)
    options = {"jac": jac, "callback": callback, "batch_size": 4, "maxfev": 100, "rng": 0}
    res = genocop.minimize(bound(bowl), disc, bounds=SQUARE, **options)
    assert res.fun == pytest.approx(BOWL_ON_DISC, abs=1e-4)
    assert min(jac.calls, slopes.calls, callback.calls) > 0


@pytest.mark.parametrize("batch_size", [None, 4])
def test_the_constraints_and_the_callback_of_a_study(bound, batch_size):
    slopes, callback = bound(lambda x: 2 * x), bound(lambda res: None)
    disc = NonlinearConstraint(bound(squared_radius), -np.inf, 1, jac=slopes)
    settings = {"maxfev": AMPLE, "target": BOWL_ON_DISC + 1e-4, "batch_size": batch_size}
    optimizer = genocop.EvolutionaryOptimizer(callback=callback, rng=0, **settings)
    with genocop.AskTell(optimizer, disc, bounds=SQUARE) as study:
        while not study.done:
            study.tell(points := study.ask(), [bowl(x) for x in points])
    assert study.result.status is genocop.Status.TARGET_REACHED
    assert min(slopes.calls, callback.calls) > 0


def test_workers_that_will_be_idle_are_warned_of_before_the_first_call():
    def fun(x):
        raise ZeroDivisionError

    with pytest.warns(UserWarning, match="4 workers will be idle"), pytest.raises(ZeroDivisionError):
        genocop.minimize(fun, bounds=[(0, 1)] * 16, workers=4, maxfev=300, rng=0)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("options", [{"batch_size": 2}, {"method": "de"}])
def test_busy_workers_get_no_warning(options):
    assert genocop.minimize(bowl, bounds=SQUARE, workers=2, maxfev=12, rng=0, **options).nfev == 12
