"""The errors of a fit, against NIST's certified ones and the formulas of linear regression."""

import matplotlib as mpl
import numpy as np
import pytest
import scipy.optimize
import scipy.stats
from benchmarks.suites.regression import nist
from scipy.optimize import LinearConstraint, NonlinearConstraint

import genocop
from genocop import Real, least_squares

T = np.linspace(0, 10, 30)
Y = 2 * T + 1 + np.random.default_rng(0).normal(size=30)
LINE = scipy.stats.linregress(T, Y)


def line(x):
    return x[0] * T + x[1] - Y


def fit(fun, constraints=(), **options):
    return least_squares(fun, constraints, **{"maxfev": 100, "rng": 0, **options})


@pytest.mark.parametrize("name", ["Misra1a", "Hahn1", "Thurber", "Bennett5", "Nelson", "MGH10"])
def test_nists_certified_errors(name):
    case = nist()[name]
    with np.errstate(all="ignore"):
        res = fit(case.residuals, x0=case.starts[1], maxfev=300)
    assert res.stderr == pytest.approx(case.errors, rel=1e-2, abs=0)


@pytest.mark.parametrize("units", [(1, 1, 1), (1e-9, 1e7, 1e12)])
def test_a_line_in_any_units(units):
    scale, size = np.array(units[:2]), units[2]
    res = fit(lambda x: size * line(x / scale), x0=scale)
    assert res.stderr / scale == pytest.approx([LINE.stderr, LINE.intercept_stderr], rel=1e-5)
    assert res.correlation[0, 1] == pytest.approx(-T.mean() / np.sqrt(np.mean(T**2)), rel=1e-5)
    assert res.dof == 28


@pytest.mark.parametrize("x0", [[1, 1e5], [1e-11, 1], [1, 250]])
def test_a_start_on_a_plateau_is_not_taken_for_jitter(x0):
    y = 3 * np.exp(-0.7 * (T + 0.1)) + 0.01 * (Y - 2 * T - 1)
    exact, covariance = scipy.optimize.curve_fit(lambda t, a, b: a * np.exp(-b * t), T + 0.1, y)
    bounds = [(1e-12, 1e3), (1e-3, 1e6)]
    res = fit(lambda x: x[0] * np.exp(-x[1] * (T + 0.1)) - y, x0=x0, bounds=bounds, maxfev=800)
    assert res.x == pytest.approx(exact, rel=1e-5)
    assert res.stderr == pytest.approx(np.sqrt(covariance.diagonal()), rel=1e-3)


def test_known_uncertainties_are_not_rescaled():
    known = {"sigma": np.full(30, 0.1), "absolute_sigma": True}
    exact = scipy.optimize.curve_fit(lambda t, a, b: a * t + b, T, Y, **known)[1]
    res = fit(lambda x: line(x) / 0.1, x0=[1, 1], absolute_sigma=True)
    assert res.covariance == pytest.approx(exact, rel=1e-5)


def test_an_outlier_does_not_inflate_a_robust_fits_errors():
    res = fit(lambda x: line(x) + 1e3 * (np.arange(30) == 15), x0=[1, 1], loss="huber", f_scale=2)
    assert res.stderr == pytest.approx([LINE.stderr, LINE.intercept_stderr], rel=0.35)


def test_a_parameter_on_a_bound_is_named_and_held():
    res = fit(
        lambda p: line([p["slope"], p["offset"]]), variables={"slope": Real(0, 5), "offset": Real(3, 9)}
    )
    slope = T @ (Y - 3) / (T @ T)
    error = np.sqrt(np.sum(line([slope, 3]) ** 2) / 29 / (T @ T))
    assert res.stderr == pytest.approx([error, np.nan], rel=1e-5, nan_ok=True)
    assert res.active_mask.tolist() == [0, -1]
    assert "On a bound: offset." in res.message
    assert "3, on its lower bound" in str(res)


@pytest.mark.parametrize(
    "constraint",
    [
        LinearConstraint([1, 1], 5, 5),
        LinearConstraint([1, 1], lb=5),
        NonlinearConstraint(lambda x: sum(x) ** 3, 125, 999),
    ],
    ids=["equality", "inequality", "nonlinear"],
)
def test_an_active_constraint_ties_the_errors(constraint):
    res = fit(line, constraint, bounds=[(0, 9)] * 2)
    slope = (T - 1) @ (Y - 5) / np.sum((T - 1) ** 2)
    error = np.sqrt(np.sum(line([slope, 5 - slope]) ** 2) / 29 / np.sum((T - 1) ** 2))
    assert res.stderr == pytest.approx([error, error], rel=1e-4)
    assert res.correlation[0, 1] == pytest.approx(-1)


@pytest.mark.parametrize("is_exact", [False, True])
def test_parameters_that_the_data_cannot_determine(is_exact):
    """Only the product of the first two counts, and the last has no effect."""
    y = 2 * T + 1 if is_exact else Y
    res = fit(lambda x: x[0] * x[1] * T + x[2] - y, x0=[1, 3, 2, 1])
    assert res.stderr == pytest.approx(
        [np.inf, np.inf, 0 if is_exact else LINE.intercept_stderr, np.inf], rel=1e-4, abs=1e-9
    )
    assert "Not determined by the data: x[0], x[1], x[3]." in res.message
    assert str(res).count("not determined") == 3
    assert not len(res.other_fits)


def test_an_error_beyond_the_range_is_no_number():
    res = fit(lambda x: line(x) + 1e-4 * x[2] * np.cos(T), bounds=[(0, 9), (0, 9), (-1, 1)])
    assert not np.isfinite(res.stderr[2])


def test_too_few_residuals():
    res = fit(lambda x: line(x)[:2], x0=[1, 1])
    assert np.isnan(res.stderr).all()
    assert "too few residuals" in res.message


def test_a_fixed_parameter():
    res = fit(line, bounds=[(0, 9), (1, 1)])
    assert np.isnan(res.stderr).tolist() == np.isnan(res.jac[0]).tolist() == [False, True]
    assert (res.dof, res.active_mask.tolist()) == (29, [0, 0])


def test_a_run_that_ends_far_from_its_last_jacobian_gives_no_errors():
    res = fit(lambda x: line(np.exp(x)), x0=[3, 3], maxfev=6)
    assert np.isnan(res.stderr).all()
    assert "ended before" in res.message


def test_another_fit_that_is_as_good_is_reported_and_a_worse_one_is_not():
    res = fit(lambda x: line([x[0] ** 2, x[1]]), bounds=[(-3, 3), (-5, 5)], maxfev=400)
    assert res.other_fits == pytest.approx(np.array([res.x * [-1, 1]]), rel=1e-4)
    assert res.other_costs == pytest.approx([res.cost])
    assert "1 other fit is about as good" in res.message
    res = fit(
        lambda x: np.append(line([x[0] ** 2, x[1]]), 3 * (x[0] - 1.4)), bounds=[(-3, 3), (-5, 5)], maxfev=400
    )
    assert res.other_fits.shape == (0, 2)


def test_the_report():
    res = fit(
        lambda p: line([p["slope"], p["offset"]]), variables={"slope": Real(0, 5), "offset": Real(-9, 9)}
    )
    lines = [" ".join(text.split()) for text in str(res).splitlines()]
    assert f"slope {LINE.slope:.3f} +/- {LINE.stderr:.3f} ({LINE.stderr / LINE.slope:.2%})" in lines
    assert f"slope, offset {-T.mean() / np.sqrt(np.mean(T**2)):+.3f}" in lines


def test_the_plots():
    mpl.use("Agg")
    res = fit(line, x0=[1, 1])
    points = genocop.plot.fit(res, T).lines[-1].get_xydata()
    assert points == pytest.approx(np.column_stack([T, line([LINE.slope, LINE.intercept])]), abs=1e-6)
    assert genocop.plot.convergence(res).get_ylabel() == "best cost"
    with pytest.raises(ValueError, match="30 residuals"):
        genocop.plot.fit(res, T[:5])
    with pytest.raises(TypeError, match="least_squares"):
        genocop.plot.fit(genocop.minimize(np.sum, bounds=[(0, 1)], maxfev=3))
    mpl.pyplot.close("all")
