"""With `maxstall`, a budget is only a ceiling."""

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint
from support import SQUARE

import genocop
from genocop import Status


def raised_bowl(x):
    return 10 + (x[0] - 1) ** 2 + (x[1] + 0.5) ** 2


@pytest.mark.parametrize("maxfev", [None, 500, 100_000])
def test_it_ends_that_many_calls_after_the_last_gain_that_matters(maxfev):
    res = genocop.minimize(raised_bowl, bounds=SQUARE, maxfev=maxfev, maxstall=25, rng=0)
    assert (res.status, res.success) == (Status.STALLED, True)
    assert "25 evaluations (maxstall)" in res.message
    assert res.fun == pytest.approx(10, abs=1e-3)
    assert res.evaluations.fun[:-25].min() <= res.fun + 1e-3
    # Only the points of one batch can come on top.
    assert res.nfev <= np.argmax(res.evaluations.fun <= res.fun + 1e-5) + 1 + 25 + 10


def test_a_run_that_keeps_gaining_goes_on():
    calls = iter(range(1000))
    res = genocop.minimize(lambda x: -next(calls), bounds=SQUARE, method="de", maxfev=300, maxstall=5, rng=0)
    assert res.status is Status.MAXFEV


def test_the_units_and_the_workers_make_no_difference():
    def solved(factor, **options):
        options |= {"bounds": SQUARE, "method": "de", "maxstall": 100, "rng": 0}
        return genocop.minimize(lambda x: factor * raised_bowl(x), **options).nfev

    assert solved(1) == solved(2.0**40) == solved(2.0**-40) == solved(1, workers=map)


def test_an_infeasible_run_says_both():
    far = NonlinearConstraint(lambda x: x @ x, 20, np.inf)
    res = genocop.minimize(raised_bowl, far, bounds=SQUARE, maxfev=600, maxstall=20, rng=0)
    assert (res.status, res.nfev < 100) == (Status.INFEASIBLE, True)
    assert "maxstall" in res.message


def test_calls_that_all_fail_are_no_gain():
    res = genocop.minimize(lambda x: np.nan, bounds=SQUARE, maxfev=600, maxstall=20, rng=0)
    assert (res.status, res.nfev < 60) == (Status.NOT_FINITE, True)


def test_a_warm_start_gets_all_the_patience():
    first = genocop.minimize(raised_bowl, bounds=SQUARE, maxfev=100, rng=0)
    assert (
        15
        <= genocop.minimize(raised_bowl, bounds=SQUARE, warm_start=first, maxfev=600, maxstall=15).nfev
        < 30
    )


def test_a_resume_with_more_patience_goes_on(tmp_path):
    options = {"bounds": SQUARE, "maxfev": 600, "checkpoint": tmp_path / "run.db", "rng": 0}
    counts = [genocop.minimize(raised_bowl, maxstall=count, **options).nfev for count in (15, 15, 30)]
    assert counts[0] == counts[1] < counts[2] == len(genocop.read_checkpoint(tmp_path / "run.db"))


def test_a_noisy_run_still_repeats_its_result():
    rng = np.random.default_rng(0)
    res = genocop.minimize(
        lambda x: raised_bowl(x) + 0.01 * rng.normal(),
        bounds=SQUARE,
        noisy=True,
        maxfev=5000,
        maxstall=30,
        rng=0,
    )
    assert (res.status, res.nfev < 400) == (Status.STALLED, True)
    assert (res.evaluations.x == res.x).all(axis=1).sum() >= 3
    assert abs(res.fun - raised_bowl(res.x)) < 0.05


def test_a_front_stalls_once_it_is_filled():
    res = genocop.pareto(
        lambda x: (x[0], 1 - x[0] + x[1] ** 2), bounds=[(0, 1)] * 2, maxfev=10**5, maxstall=100, rng=0
    )
    assert (res.status, res.nfev < 3000) == (Status.STALLED, True)
    assert np.diff(res.fun[:, 0]).max() < 0.2


def test_a_study_and_a_fit():
    optimizer = genocop.EvolutionaryOptimizer(maxfev=500, maxstall=12, rng=0)
    with genocop.AskTell(optimizer, bounds=SQUARE) as study:
        while len(points := study.ask(4)):
            study.tell(points, [raised_bowl(x) for x in points])
        assert (study.best.status, study.best.nfev < 100) == (Status.STALLED, True)
    fit = genocop.least_squares(
        lambda x: [x[0] - 1, x[0], x[1]], bounds=SQUARE, maxfev=5000, maxstall=20, rng=0
    )
    assert (fit.status, fit.nfev < 100, fit.cost) == (Status.STALLED, True, pytest.approx(0.25, rel=1e-3))


@pytest.mark.parametrize(
    ("value", "error"), [(0, ValueError), (2.5, (TypeError, ValueError)), ("9", TypeError)]
)
def test_a_bad_value(value, error):
    with pytest.raises(error, match="maxstall"):
        genocop.minimize(raised_bowl, bounds=SQUARE, maxstall=value)
