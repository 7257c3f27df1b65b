"""`least_squares` finds the best fit, with all that `minimize` offers."""

import pickle

import numpy as np
import pytest
import scipy.optimize
from benchmarks.suites.few_calls import scatter
from benchmarks.suites.regression import nist
from scipy.optimize import LinearConstraint, NonlinearConstraint, linprog
from support import Recorder, slow

import genocop
from genocop import Choice, Integer, Real, Status, least_squares

NIST = nist()
TIMES = np.linspace(0, 4, 25)
READINGS = 3 * np.exp(-0.7 * TIMES) + 0.5 + 0.02 * np.random.default_rng(0).normal(size=25)
BOX, START = [(0, 10), (0, 5), (-2, 2)], [1.0, 2.0, 0.1]


def decay(x):
    return x[0] * np.exp(-x[1] * TIMES) + x[2] - READINGS


def slopes(x):
    return np.column_stack([np.exp(-x[1] * TIMES), -x[0] * TIMES * np.exp(-x[1] * TIMES), np.ones(25)])


BEST = scipy.optimize.least_squares(decay, START, slopes, xtol=1e-15, ftol=1e-15, gtol=1e-15)


def assert_best(res, rel=1e-6):
    assert res.success
    assert res.x == pytest.approx(BEST.x, rel=rel)


def test_the_result_has_scipys_fields():
    res = least_squares(decay, x0=START, rng=0)
    assert_best(res)
    assert res.cost == pytest.approx(BEST.cost, rel=1e-10)
    assert res.fun == pytest.approx(BEST.fun, abs=1e-6)
    assert res.jac == pytest.approx(BEST.jac, abs=1e-5)
    assert (res.status, res.active_mask.tolist()) == (Status.CONVERGED, [0, 0, 0])
    assert res.nfev < 1000


@pytest.mark.parametrize("name", NIST)
def test_nists_problems_from_the_near_start(name):
    case = NIST[name]
    target = max(case.cost * (1 + 1e-6), 1e-18)
    with np.errstate(all="ignore"):
        res = least_squares(case.residuals, x0=case.starts[1], target=target, maxfev=1000, rng=0)
    assert res.status is Status.TARGET_REACHED


def test_it_needs_about_one_call_a_step():
    res = least_squares(decay, x0=START, target=BEST.cost * (1 + 1e-6), rng=0)
    assert res.nfev < 45


def test_bounds_over_many_decades_and_no_start():
    def residuals(x):
        return (x[0] * np.exp(-x[1] * 1e-6 * TIMES) - 4e-9 * np.exp(-0.7 * TIMES)) / 4e-9

    res = least_squares(residuals, bounds=[(1e-14, 1), (1, 1e10)], maxfev=600, target=1e-15, rng=0)
    assert res.x == pytest.approx([4e-9, 7e5], rel=1e-6, abs=0)


@pytest.mark.parametrize("rng", [0, slow(1), slow(2)])
def test_it_leaves_the_valley_of_a_wrong_frequency(rng):
    def residuals(x):
        return x[0] * np.sin(x[1] * TIMES + x[2]) - 2 * np.sin(7.3 * TIMES + 1)

    bounds = [(0, 5), (0.5, 15), (0, 2 * np.pi)]
    res = least_squares(residuals, bounds=bounds, x0=[1, 2, 3], maxfev=3000, target=1e-14, rng=rng)
    assert res.x == pytest.approx([2, 7.3, 1], rel=1e-6)


@pytest.mark.parametrize(
    "constraint",
    [
        LinearConstraint([1, 0, 1], ub=3.2),
        LinearConstraint([1, 0, 1], 3.2, 3.2),
        NonlinearConstraint(lambda x: x[0] * x[1], -np.inf, 1.5),
        NonlinearConstraint(lambda x: x[0] * x[1], 1.5, 1.5),
        NonlinearConstraint(lambda x: x[0] * x[1], -np.inf, 1.5, keep_feasible=True),
    ],
    ids=["row", "equal row", "curve", "equal curve", "kept curve"],
)
def test_constraints(constraint):
    is_linear, fun = isinstance(constraint, LinearConstraint), Recorder(decay)
    plain = constraint if is_linear else NonlinearConstraint(constraint.fun, constraint.lb, constraint.ub)
    exact = scipy.optimize.minimize(
        lambda x: decay(x) @ decay(x) / 2, BEST.x, method="SLSQP", constraints=plain, options={"ftol": 1e-14}
    )
    res = least_squares(fun, constraint, bounds=BOX, x0=[1, 1, 0.1], rng=0)
    assert res.success
    assert res.cost == pytest.approx(exact.fun, rel=1e-6)
    if is_linear:
        assert (fun.points @ [1, 0, 1] <= 3.2 + 1e-12).all()
    elif constraint.keep_feasible:
        assert (fun.points[:, 0] * fun.points[:, 1] <= 1.5).all()


@pytest.mark.parametrize("loss", ["soft_l1", "huber", "cauchy", "arctan", "own"])
def test_robust_losses_are_scipys(loss):
    def spoiled(x):
        return decay(x) + 2.0 * (np.arange(25) == 7)

    loss = (lambda z: np.array([np.log1p(z), 1 / (1 + z), -((1 + z) ** -2)])) if loss == "own" else loss
    exact = scipy.optimize.least_squares(spoiled, BEST.x, loss=loss, f_scale=0.05, ftol=1e-14, xtol=1e-14)
    res = least_squares(spoiled, bounds=BOX, x0=START, loss=loss, f_scale=0.05, maxfev=200, rng=0)
    assert res.cost == pytest.approx(exact.cost, rel=1e-7)


POWERS, CURVE = np.vander(TIMES, 4), np.sin(TIMES)


def by_linear_program(loss):
    caps = -np.eye(25) if loss == "l1" else -np.ones((25, 1))
    rows = np.block([[POWERS, caps], [-POWERS, caps]])
    return linprog([0] * 4 + [1] * caps.shape[1], rows, np.append(CURVE, -CURVE), bounds=(None, None)).fun


@pytest.mark.parametrize("loss", ["l1", "max"])
def test_absolute_values_and_maxima(loss):
    res = least_squares(
        lambda x: POWERS @ np.sinh(x) - CURVE, bounds=[(-2, 2)] * 4, loss=loss, maxfev=60, rng=0
    )
    assert res.cost == pytest.approx(by_linear_program(loss), rel=1e-6)
    assert np.isnan(res.stderr).all()
    assert "no standard errors" in res.message


GOALS = {
    "max": (np.max, by_linear_program("max")),
    "sum": (np.sum, by_linear_program("l1")),
    "norm": (np.linalg.norm, np.linalg.lstsq(POWERS, CURVE, rcond=None)[1][0] ** 0.5),
}


@pytest.mark.parametrize(("reduce", "least"), GOALS.values(), ids=GOALS)
def test_minimize_uses_the_structure_of_a_function_of_the_outputs(reduce, least):
    res = genocop.minimize(
        lambda x: {"error": POWERS @ np.sinh(x) - CURVE, "note": "ok", "unused": np.nan},
        bounds=[(-2, 2)] * 4,
        objective=lambda outputs: reduce(np.abs(outputs["error"])),
        maxfev=60,
        rng=0,
    )
    assert res.fun == pytest.approx(least, rel=1e-3)


@pytest.mark.parametrize(
    "rough",
    [lambda x: decay(x) + 1e-4 * scatter(x, 25), lambda x: decay(x).round(4)],
    ids=["jitter", "digits"],
)
def test_rough_residuals(rough):
    res = least_squares(rough, bounds=BOX, x0=START, maxfev=100, rng=0)
    exact = np.sqrt(np.linalg.inv(BEST.jac.T @ BEST.jac).diagonal() * 2 * BEST.cost / 22)
    assert (np.abs(res.x - BEST.x) < 0.25 * exact).all()
    assert res.stderr == pytest.approx(exact, rel=0.2)


def test_random_residuals():
    draws = np.random.default_rng(0)
    res = least_squares(
        lambda x: decay(x) + 1e-3 * draws.normal(size=25), bounds=BOX, x0=START, noisy=True, maxfev=150, rng=0
    )
    assert_best(res, 0.03)
    assert res.cost == pytest.approx(BEST.cost, rel=0.3)


@pytest.mark.parametrize("is_paired", [False, True])
def test_a_given_jacobian_replaces_the_differences(is_paired):
    fun, jac = ((lambda x: (decay(x), slopes(x))), True) if is_paired else (decay, slopes)
    res = least_squares(fun, x0=START, jac=jac, target=BEST.cost * (1 + 1e-9), rng=0)
    assert_best(res, 1e-4)
    assert res.nfev - res.njev < 8


def test_a_wrong_jacobian_is_set_aside():
    with pytest.warns(RuntimeWarning, match="jac disagrees"):
        assert_best(least_squares(decay, x0=START, jac=lambda x: slopes(x) * [1, -1, 1], maxfev=100, rng=0))


def test_names_integers_and_categories():
    shapes = {"decay": np.exp, "pole": lambda u: 1 / (1 - u)}

    def residuals(p):
        return p["count"] * shapes[p["shape"]](-p["rate"] * TIMES) + p["level"] - READINGS

    variables = {
        "shape": Choice(list(shapes)),
        "count": Integer(1, 9),
        "rate": Real(0, 5),
        "level": Real(-2, 2),
    }
    res = least_squares(residuals, variables=variables, maxfev=1500, rng=0)
    exact = scipy.optimize.curve_fit(lambda t, rate, level: 3 * np.exp(-rate * t) + level, TIMES, READINGS)
    assert (res.variables["shape"], res.variables["count"]) == ("decay", 3)
    assert res.x[2:] == pytest.approx(exact[0], rel=1e-5)
    assert res.stderr == pytest.approx([np.nan, np.nan, *np.sqrt(exact[1].diagonal())], rel=1e-3, nan_ok=True)


def test_residuals_among_a_simulations_outputs():
    def simulate(x):
        return {"model": decay(x) + READINGS, "first": x[0] + x[2], "log": "run"}

    goal = {"objective": lambda outputs: outputs["model"] - READINGS, "limits": {"first": (None, 3.2)}}
    res = least_squares(simulate, bounds=BOX, **goal, maxfev=150, rng=0)
    same = scipy.optimize.least_squares(lambda x: decay([x[0], x[1], 3.2 - x[0]]), [3, 1])
    assert res.cost == pytest.approx(same.cost, rel=1e-5)
    assert res.outputs["log"] == "run"


@pytest.mark.parametrize("failure", ["raises", "nan", "some nan"])
def test_calls_that_fail(failure):
    def residuals(x):
        if x[1] < 1.5:
            return decay(x)
        return (
            1 / 0 if failure == "raises" else np.nan if failure == "nan" else decay(x) * [np.nan, *[1] * 24]
        )

    assert_best(least_squares(residuals, bounds=BOX, x0=START, on_error="skip", maxfev=300, rng=0))


def test_a_model_that_always_fails():
    res = least_squares(lambda x: np.nan, bounds=BOX, maxfev=30, rng=0)
    assert (res.success, res.status, res.fun.shape, res.jac.shape) == (False, Status.NOT_FINITE, (0,), (0, 3))
    assert "False" in str(res)


def test_constraints_that_conflict():
    rows = [LinearConstraint([1, 0, 1], ub=1), LinearConstraint([1, 0, 1], lb=2)]
    res = least_squares(decay, rows, bounds=BOX)
    assert (res.success, res.status, res.nfev) == (False, Status.INFEASIBLE, 0)


@pytest.mark.parametrize("options", [{"workers": map}, {"workers": map, "batch_size": 4}, {"method": "de"}])
def test_workers_and_other_methods(options):
    res = least_squares(decay, bounds=BOX, x0=START, maxfev=500, rng=0, **options)
    assert_best(res, 1e-5)
    assert np.isfinite(res.stderr).all()


def test_vectorized():
    def residuals(x):
        return np.column_stack([decay(column) for column in x.T])

    assert_best(least_squares(residuals, bounds=BOX, vectorized=True, maxfev=100, rng=0))


@pytest.mark.parametrize("jac", [None, slopes, True], ids=["differences", "jac", "paired"])
def test_a_checkpoint_resumes_with_no_call_paid_twice(jac, tmp_path):
    calls = Recorder(decay)
    fun = (lambda x: (calls(x), slopes(x))) if jac is True else calls
    options = {"bounds": BOX, "x0": START, "jac": jac, "maxfev": 80, "rng": 0, "checkpoint": tmp_path / "fit"}
    least_squares(fun, callback=lambda res: res.nfev > 8, **options)
    res = least_squares(fun, **options)
    assert_best(res)
    assert len(calls.points) == len(np.unique(calls.points, axis=0)) <= 80
    assert np.isfinite(res.stderr).all()


def test_earlier_residuals_serve_another_loss_also_after_a_pickle():
    first = pickle.loads(pickle.dumps(least_squares(decay, bounds=BOX, x0=START, maxfev=50, rng=0)))
    assert_best(first)
    res = least_squares(decay, bounds=BOX, loss="huber", f_scale=0.02, warm_start=first, maxfev=25, rng=0)
    exact = scipy.optimize.least_squares(decay, BEST.x, loss="huber", f_scale=0.02, ftol=1e-14, xtol=1e-14)
    assert res.cost == pytest.approx(exact.cost, rel=1e-5)


def test_the_callback_gets_a_fit():
    seen = []
    least_squares(decay, x0=START, maxfev=30, callback=seen.append, rng=0)
    assert all(res.cost == pytest.approx(res.fun @ res.fun / 2) for res in seen)
    assert seen[-1].cost < seen[0].cost


@pytest.mark.parametrize(
    ("fun", "options", "error", "words"),
    [
        (decay, {"loss": "l2"}, ValueError, "loss"),
        (decay, {"loss": lambda z: z}, ValueError, r"loss must return shape \(3, 25\)"),
        (decay, {"constraints": START}, TypeError, "as x0="),
        (decay, {"f_scale": 0}, ValueError, "f_scale"),
        (decay, {"absolute_sigma": "yes"}, TypeError, "absolute_sigma"),
        (decay, {"objective": genocop.Maximize("a")}, TypeError, "name of the residuals"),
        (decay, {"jac": lambda x: slopes(x).T}, ValueError, r"jac must .*\(25, 3\)"),
        (lambda x: {"r": decay(x)}, {}, ValueError, "objective="),
        (lambda x: {"errors": decay(x)}, {"objective": "error"}, ValueError, "Did you mean 'errors'"),
        (lambda x: [], {}, ValueError, "at least one residual"),
        (lambda x: decay(x)[: 20 + (x[0] > 1.5)], {}, ValueError, "always return 20 residuals"),
        (lambda x: decay(x) * 1j, {}, ValueError, "fun"),
    ],
)
def test_bad_input_is_named(fun, options, error, words):
    with pytest.raises(error, match=words):
        least_squares(fun, x0=START, maxfev=50, rng=0, **options)


def test_minimize_points_to_least_squares():
    with pytest.raises(ValueError, match=r"genocop\.least_squares.*genocop\.pareto"):
        genocop.minimize(decay, x0=START)
