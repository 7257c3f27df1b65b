"""The keywords of `minimize`, and problems of awkward shapes."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint
from support import (
    BOWL_ON_DISC,
    DISC,
    METHODS,
    NONLINEAR_METHODS,
    SQUARE,
    Recorder,
    both_calling_styles,
    bowl,
    covering,
    every_method,
    every_nonlinear_method,
    fence,
    quick_methods,
    solve_bowl,
    squared_radius,
)

import genocop
from genocop import Status


@every_method
def test_target_stops_at_a_feasible_point(method):
    res = solve_bowl(method, vectorized=True, target=BOWL_ON_DISC + 0.05, maxfev=2000)
    assert (res.status, res.success) == (Status.TARGET_REACHED, True)
    assert res.fun <= BOWL_ON_DISC + 0.05
    assert res.nfev < 2000


@every_method
def test_an_infeasible_point_does_not_reach_the_target(method):
    assert solve_bowl(method, vectorized=True, target=1.0, maxiter=7).status is Status.MAXITER


@every_method
def test_the_callback_and_the_history_see_each_generation(method):
    seen = []
    res = solve_bowl(method, vectorized=True, maxiter=8, callback=seen.append)
    generations = [so_far.nit for so_far in seen]
    if method == "auto":
        # It also reports each new best point within a generation.
        assert generations == sorted(generations)
        assert set(generations) - {0} == set(range(1, 9))
    else:
        assert generations == list(range(1, 9))
    assert all(so_far.status is Status.RUNNING for so_far in seen)
    history = res.history
    assert history.nit[: len(seen) + 1].tolist() == [0, *generations]
    assert history.fun[1 : len(seen) + 1].tolist() == [so_far.fun for so_far in seen]
    assert (history.fun[-1], history.nfev[-1], history.maxcv[-1]) == (res.fun, res.nfev, res.maxcv)
    assert (np.diff(history.nfev) >= 0).all()
    assert (np.diff(history.fun[history.maxcv == 0]) <= 0).all()


def raise_at_three(so_far):
    if so_far.nit == 3:
        raise StopIteration


@every_method
@pytest.mark.parametrize("callback", [lambda so_far: so_far.nit == 3, raise_at_three], ids=["true", "raise"])
def test_the_callback_stops_the_run(method, callback):
    res = solve_bowl(method, x0=[0, 0], vectorized=True, callback=callback)
    assert (res.nit, res.status, res.success) == (3, Status.CALLBACK, True)


def test_the_callback_cannot_corrupt_the_run():
    def overwrite(so_far):
        for array in (
            so_far.x,
            so_far.population,
            so_far.population_energies,
            so_far.history.fun,
            *so_far.constr,
        ):
            array[:] = -9

    plain, res = (solve_bowl("auto", vectorized=True, maxiter=5, callback=c) for c in (None, overwrite))
    assert np.array_equal(res.x, plain.x)
    assert np.array_equal(res.history.fun, plain.history.fun)


@every_method
def test_a_feasible_x0_is_evaluated(method):
    x0 = np.array([0.3, -0.4])
    res = solve_bowl(method, lambda x: -float(np.array_equal(x, x0)), x0=x0, maxiter=1, polish=False)
    assert res.fun == -1


@every_method
def test_x0_may_lie_outside(method):
    fun = Recorder(bowl)
    res = solve_bowl(method, fun, x0=[50, 50], vectorized=True, maxiter=7)
    assert np.abs(fun.points).max() <= 2
    assert res.fun == pytest.approx(BOWL_ON_DISC, abs=1e-6)


@both_calling_styles
def test_args_go_to_the_objective_alone(vectorized):
    limit = {"type": "ineq", "fun": lambda x, most: most - x[0], "args": (0.5,)}
    res = genocop.minimize(
        lambda x, a, b: (x[0] - a) ** 2 + (x[1] - b) ** 2,
        [limit, DISC],
        bounds=SQUARE,
        args=(1, -0.25),
        vectorized=vectorized,
        maxiter=3,
        rng=0,
    )
    assert res.x == pytest.approx([0.5, -0.25], abs=1e-5)


@every_method
@pytest.mark.parametrize("size", [5, 23])
def test_population_size_counts_points(method, size):
    res = solve_bowl(method, vectorized=True, population_size=size, maxiter=7)
    assert res.population.shape == (size, 2)
    called = np.isfinite(res.population_energies)
    assert res.population_energies[called] == pytest.approx(bowl(res.population[called].T))


@covering(method=METHODS, units={"tiny": (1e-9, 0), "huge": (1e9, 0), "offset": (1, 1e5)})
def test_the_units_of_the_objective_do_not_matter(method, units):
    scale, offset = units
    res = solve_bowl(method, lambda x: scale * bowl(x) + offset, vectorized=True)
    assert (res.success, res.status) == (True, Status.CONVERGED)
    assert bowl(res.x) == pytest.approx(BOWL_ON_DISC, abs=1e-6)


@every_method
def test_no_bounds_and_a_far_optimum(method):
    res = genocop.minimize(
        lambda x: (x[0] - 3000) ** 2 + (x[1] + 500) ** 2,
        x0=[0, 0],
        vectorized=True,
        method=method,
        target=1e-5,
        rng=0,
    )
    assert res.success
    assert res.x == pytest.approx([3000, -500], abs=1e-2)


@every_nonlinear_method
def test_no_bounds_and_a_far_feasible_region(method):
    far = NonlinearConstraint(lambda x: (x[0] - 300) ** 2 + x[1] ** 2, -np.inf, 4)
    res = genocop.minimize(lambda x: x[0], far, x0=[0, 0], vectorized=True, method=method, maxiter=21, rng=0)
    assert res.success
    assert res.fun == pytest.approx(298, abs=1e-4)


@quick_methods("auto", "genocop1", "genocop5")
def test_an_unbounded_problem_ends_and_says_so(method):
    res = genocop.minimize(
        lambda x: -x[0] - x[1],
        LinearConstraint([[1, -1]], ub=1),
        bounds=[(0, None)] * 2,
        vectorized=True,
        method=method,
        rng=0,
    )
    assert (res.success, res.status) == (False, Status.UNBOUNDED)


@quick_methods("auto", "de", "genocop1")
def test_a_constant_objective_ends(method):
    assert solve_bowl(method, lambda x: 0 * x[0], vectorized=True).status is Status.CONVERGED


@every_method
def test_one_variable(method):
    res = genocop.minimize(lambda x: (x[0] - 0.3) ** 2, bounds=[(0, 1)], method=method, maxiter=5, rng=0)
    assert res.x == pytest.approx([0.3], abs=1e-6)


@every_method
@pytest.mark.parametrize("budget", [{}, {"maxfev": 50}], ids=str)
def test_a_single_feasible_point(method, budget):
    point = LinearConstraint([[1, 1], [1, -1]], [0.75, 0.25], [0.75, 0.25])
    res = genocop.minimize(bowl, [point, fence(method)], method=method, rng=0, **budget)
    assert (res.success, res.x.tolist()) == (True, [0.5, 0.25])


def test_a_single_point_that_fails_a_nonlinear_constraint():
    res = genocop.minimize(bowl, DISC, bounds=[(1, 1), (1, 1)])
    assert (res.status, res.maxcv) == (Status.INFEASIBLE, 1)


@quick_methods("auto", "de", "genocop2", "rgenocop5", among=NONLINEAR_METHODS)
def test_an_equality_written_as_two_inequalities(method):
    pair = [DISC, NonlinearConstraint(squared_radius, 1, np.inf)]
    res = genocop.minimize(bowl, pair, bounds=SQUARE, vectorized=True, method=method, maxiter=14, rng=0)
    assert res.success
    assert res.fun == pytest.approx(BOWL_ON_DISC, abs=1e-6)


@pytest.mark.parametrize("method", ["rgenocop3", "rgenocop5"])
def test_two_inequalities_that_meet_only_up_to_rounding(method):
    pair = [DISC, NonlinearConstraint(squared_radius, 1 + 1e-15, np.inf)]
    res = genocop.minimize(bowl, pair, bounds=SQUARE, vectorized=True, method=method, maxiter=14, rng=0)
    assert (res.success, res.status) == (True, Status.MAXITER)
    assert res.fun == pytest.approx(BOWL_ON_DISC, abs=1e-6)
