"""Earlier evaluations cost nothing, compete for the result and start the search."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint
from support import (
    BOWL_ON_DISC,
    DISC,
    METHODS,
    SQUARE,
    Recorder,
    ample,
    bowl,
    covering,
    every_method,
    in_most_runs,
    solve_bowl,
    squared_radius,
)

import genocop
from genocop import Evaluations, Status

GRID = np.stack(np.meshgrid(*[np.linspace(-3, 3, 13)] * 2), axis=-1).reshape(-1, 2)


@covering(method=METHODS, source=["result", "evaluations", "path", "text"])
def test_the_earlier_best_competes_and_costs_nothing(method, source, tmp_path):
    path = tmp_path / "run.db"
    first = solve_bowl(method, maxfev=ample(method, 300), checkpoint=path)
    given = {"result": first, "evaluations": first.evaluations, "path": path, "text": str(path)}[source]
    fun = Recorder(bowl)
    second = solve_bowl(method, fun, maxfev=5, warm_start=given)
    assert second.nfev == len(fun) <= 5
    assert second.fun <= first.fun
    assert not set(map(bytes, fun.points)) & set(map(bytes, first.evaluations.x[first.evaluations.has_fun]))
    assert second.evaluations.has_fun.sum() > 250
    met = solve_bowl(method, lambda x: 1 / 0, target=1.6, warm_start=given)
    assert (met.status, met.nfev, met.ncev) == (Status.TARGET_REACHED, 0, 0)


@every_method
def test_it_starts_every_method_from_the_good_points(method):
    def fun(x):
        return np.sum((x - 0.2) ** 2) - 5 * np.exp(-400 * np.sum((x + 0.5) ** 2))

    points = -0.5 + 0.02 * np.random.default_rng(0).normal(size=(30, 4))
    earlier = Evaluations(points, [fun(x) for x in points])
    ball = () if method == "genocop1" else NonlinearConstraint(lambda x: x @ x, 0, 4)
    given = {"bounds": [(-2, 2)] * 4, "method": method, "polish": False, "rng": 0}
    assert genocop.minimize(fun, ball, maxfev=ample(method, 600), **given).fun > -1
    warm = genocop.minimize(fun, ball, warm_start=earlier, maxiter=1, **given)
    assert np.mean(np.abs(warm.population + 0.5).max(axis=1) < 0.1) > 0.25


@pytest.mark.parametrize(
    "problem", [genocop.problems.g7(), genocop.problems.g9(), genocop.problems.g10()], ids=lambda p: p.name
)
def test_half_a_run_saves_a_third(problem):
    def run(**options):
        given = {"maxfev": 3000, "target": problem.optimum + 1e-3, **options}
        return genocop.EvolutionaryOptimizer(**given).minimize(problem)

    def saves_a_third(seed):
        cold = run(rng=2 * seed)
        known, first = cold.evaluations, slice(len(cold.evaluations) // 2)
        constraints = {name: table[first] for name, table in known.constraints.items()}
        half = Evaluations(known.x[first], known.fun[first], None, constraints)
        return run(rng=2 * seed + 1, warm_start=half).nfev <= 2 / 3 * cold.nfev

    assert in_most_runs(saves_a_third)


@every_method
def test_own_data_with_no_constraint_values_and_points_outside(method):
    fun = Recorder(bowl)
    result = solve_bowl(method, fun, maxfev=1, warm_start=Evaluations(GRID, bowl(GRID.T)))
    assert result.success
    assert BOWL_ON_DISC <= result.fun == bowl(result.x) <= 2
    assert np.abs(fun.points).max() <= 2
    assert set(map(bytes, GRID)) <= set(map(bytes, result.evaluations.x))


def test_no_function_is_called_at_a_given_point_that_breaks_a_promise():
    fun, disc = Recorder(bowl), Recorder(squared_radius)
    constraints = [NonlinearConstraint(disc, -np.inf, 2), LinearConstraint([[1, 1]], 1, 1)]
    earlier = Evaluations(GRID, bowl(GRID.T))
    result = genocop.minimize(
        fun, constraints, bounds=SQUARE, integrality=[1, 0], warm_start=earlier, maxfev=20, rng=0
    )
    assert (result.x.tolist(), result.fun) == ([1, 0], 2)
    for x in disc.points:
        assert (x.sum(), x[0] % 1, np.abs(x).max() <= 2) == (1, 0, True)


def test_a_best_point_beyond_todays_bounds_leads_to_their_edge():
    def needle(x):
        return -np.exp(-1e3 * np.sum((x - [1.02, 0.3, 0.7]) ** 2))

    earlier = Evaluations([[1.02, 0.3, 0.7]], [-1.0])
    result = genocop.minimize(needle, bounds=[(-1, 1)] * 3, warm_start=earlier, maxfev=30, rng=0)
    assert result.fun == pytest.approx(-np.exp(-0.4))


def test_a_point_far_beyond_an_open_box_is_found():
    earlier = Evaluations([[5e4, 1e3]], [1.0])

    def least(rng):
        options = {"x0": [0, 0], "warm_start": earlier, "maxfev": 60, "rng": rng}
        return genocop.minimize(lambda x: np.sum((x - [5e4, 1001]) ** 2), **options).fun

    assert in_most_runs(lambda rng: least(rng) < 1e-4)


def test_a_simulation_pays_for_few_missing_constraint_values():
    simulate = Recorder(lambda x: np.array([bowl(x), squared_radius(x)]))
    problem = genocop.Problem.from_simulation(lambda x: tuple(simulate(x)), ub=1.0, bounds=SQUARE)
    earlier = Evaluations(GRID, bowl(GRID.T))
    result = genocop.EvolutionaryOptimizer(maxfev=50, warm_start=earlier, rng=0).minimize(problem)
    assert result.nfev == len(simulate) == 50
    assert result.fun == pytest.approx(BOWL_ON_DISC)


def test_a_constraint_that_fails_at_once_is_skipped():
    first = solve_bowl("auto", maxfev=20)
    broken = NonlinearConstraint(lambda x: 1 / 0, -np.inf, 1)
    second = genocop.minimize(
        bowl, broken, bounds=SQUARE, warm_start=first, on_error="skip", maxfev=20, rng=0
    )
    assert second.fun == first.fun


def test_it_combines_with_a_checkpoint_and_leaves_its_data_alone(tmp_path):
    earlier = Evaluations(
        GRID.copy(), bowl(GRID.T), constraints={"constraints[0]": np.full(len(GRID), np.nan)}
    )
    fun = Recorder(bowl)
    results = [
        solve_bowl("auto", fun, maxfev=40, warm_start=earlier, checkpoint=tmp_path / "run.db") for _ in "12"
    ]
    assert len(fun) <= 40
    assert (results[0].fun, results[0].message) == (results[1].fun, results[1].message)
    assert np.isnan(earlier.constraints["constraints[0]"]).all()


def test_no_points_change_nothing():
    empty = Evaluations(np.empty((0, 2)), [])
    assert solve_bowl("auto", maxfev=20, warm_start=empty).fun == solve_bowl("auto", maxfev=20).fun


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        (([1, 2], [3]), ValueError, r"x must have shape \(points, variables\)"),
        (([[1, 2]], [3, 4]), ValueError, "fun must have one entry for each of the 1 rows"),
        (([["a", 2]], [3]), TypeError, "x must be real numbers"),
        (([[1, 2]], [3], None, [[1]]), TypeError, "constraints must be a dict"),
        (([[1, 2]], [3], None, {"constraints[0]": [1, 2]}), ValueError, "must have one row for each"),
        (([[1, 2, 3]], [3]), ValueError, "warm_start has 3 variables, but the problem has 2"),
        (([[1, np.nan]], [3]), ValueError, "warm_start must have finite points"),
        (
            ([[1, 2]], [3], None, {"disc": [1]}),
            ValueError,
            r"values of 'disc', but .* are 'constraints\[0\]'",
        ),
        (
            ([[1, 2]], [3], None, {"constraints[0]": [[1, 2]]}),
            ValueError,
            "2 values, as in the earlier evaluations",
        ),
    ],
)
def test_bad_data_is_named(arguments, error, words):
    with pytest.raises(error, match=words):
        genocop.minimize(bowl, DISC, bounds=SQUARE, warm_start=Evaluations(*arguments))


def test_a_wrong_kind_or_a_missing_file_is_named():
    with pytest.raises(TypeError, match="warm_start must be an Evaluations"):
        solve_bowl("auto", warm_start=GRID)
    with pytest.raises(FileNotFoundError, match=r"absent\.db"):
        solve_bowl("auto", warm_start="absent.db")


@pytest.mark.slow
def test_a_solve_between_walls_goes_on_where_it_stood():
    rng = np.random.default_rng(0)
    inside, rows, model = rng.random(30) * (rng.random(30) < 0.6), *np.split(rng.normal(size=(75, 30)), [15])
    data = model @ inside + 0.5 * rng.normal(size=60)
    given = {"bounds": [(0, 1)] * 30, "constraints": LinearConstraint(rows, rows @ inside, rows @ inside)}

    def run(maxfev, **options):
        return genocop.minimize(lambda x: np.abs(model @ x - data).sum(), maxfev=maxfev, **given, **options)

    whole = run(2000, rng=0).evaluations
    first = Evaluations(whole.x[:250], whole.fun[:250])
    rest = run(2000, rng=1, warm_start=first).evaluations
    np.testing.assert_allclose(rest.fun[250:330].min(), whole.fun[250:330].min(), rtol=1e-4)


def test_cma_es_takes_its_shape_from_the_earlier_points():
    mixing = np.linalg.qr(np.random.default_rng(0).normal(size=(6, 6)))[0] * np.geomspace(1, 1e4, 6)

    def run(**options):
        given = {"bounds": [(-3, 3)] * 6, "engine": genocop.engines.CovarianceAdaptation(), "polish": False}
        return genocop.minimize(lambda x: np.sum(((x - 1) @ mixing) ** 2), maxfev=10**4, **given, **options)

    cold, rough = run(target=1e-8, rng=0), run(target=1e-2, rng=0)
    assert run(target=1e-8, rng=1, warm_start=rough).nfev < 0.5 * cold.nfev


def test_a_point_beyond_the_first_artificial_bounds_is_not_called_again():
    class Visitor:
        def start(self, run, handler, size):
            run.evaluate(np.array([[2.0]]))
            run.grow(far := np.array([1e6]))
            assert run.evaluate(far[None]).objective == [1e6]
            return genocop.engines.LocalSearch().start(run, handler, size)

    given, fun = genocop.Evaluations([[1.0], [1e6]], [1.0, 1e6]), Recorder(lambda x: x[0])
    genocop.minimize(fun, bounds=[(0, None)], engine=Visitor(), warm_start=given, maxfev=2, rng=0)
    assert 1e6 not in fun.points
