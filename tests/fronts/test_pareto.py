"""`pareto` keeps the promises, read for a set, and finds fronts that are known in closed form."""

import itertools
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, linprog
from support import covering, in_most_runs, quick_methods, slow, squared_radius

import genocop
from genocop import Status, engines, handlers

BOX = [(-2.0, 2.0)] * 3
METHODS = ["auto", "de", "genocop2", "genocop3", "rgenocop3", "genocop5", "rgenocop5"]
OUTSIDE = NonlinearConstraint(squared_radius, 1, np.inf)
SQUARE = [(0.0, 1.5)] * 2


def bowls(x):
    """The front is √f₀ + √f₁ = 1, at x = (t, 0, 0). Its hypervolume below (1, 1) is 5/6."""
    rest = x[1] ** 2 + x[2] ** 2
    return np.array([x[0] ** 2 + rest, (x[0] - 1) ** 2 + rest])


def bowls_jacobian(x):
    return 2 * np.array([x, x - [1, 0, 0]])


def itself(x):
    """Under OUTSIDE, the front is a concave quarter circle. Its hypervolume below (1, 1) is 1 - π/4."""
    return x[:2]


def area(fun, corner=(1.0, 1.0)):
    fun = fun[(fun < corner).all(axis=1)]
    fun = fun[fun[:, 0].argsort()]
    return np.diff(fun[:, 0], append=corner[0]) @ (corner[1] - np.minimum.accumulate(fun[:, 1]))


def dominated(fun, others):
    return np.array([((others <= f).all(axis=1) & (others < f).any(axis=1)).any() for f in fun])


class Log:
    def __init__(self, fun):
        self.fun, self.xs = fun, []

    def __call__(self, x):
        self.xs.append(x.copy())
        return self.fun(x)


@quick_methods("auto", "de", "rgenocop5", among=METHODS)
def test_the_result_is_the_feasible_points_that_nothing_dominates(method):
    fun, wall = Log(itself), LinearConstraint([[1, -1]], -0.9, np.inf)
    res = genocop.pareto(fun, [OUTSIDE, wall], bounds=SQUARE, method=method, maxfev=700, rng=0)
    xs = np.array(fun.xs)
    assert (res.nfev, res.status, res.success) == (len(xs), Status.MAXFEV, True) == (700, 2, True)
    assert ((xs >= 0) & (xs <= 1.5)).all()
    assert (xs[:, 0] - xs[:, 1] >= -0.9 - 1e-12).all()
    feasible = xs[(xs**2).sum(axis=1) >= 1 - 1e-8]
    assert set(map(tuple, res.x)) == set(map(tuple, feasible[~dominated(feasible, feasible)]))
    assert np.array_equal(res.fun, res.x)
    assert (np.diff(res.fun[:, 0]) > 0).all()
    assert res.maxcv == pytest.approx(max(0, 1 - (res.x**2).sum(axis=1).min()), abs=1e-15)
    assert area(res.fun) > 0.9 * (1 - np.pi / 4)


@pytest.mark.parametrize(
    "name",
    [
        name if name in genocop.__all__ else slow(name)
        for name in handlers.__all__
        if name not in ("ConstraintHandler", "HandlerState")
    ],
)
def test_every_handler_spreads_along_the_front(name):
    limits = () if name == "ClosedOperators" else NonlinearConstraint(lambda x: x @ x, -np.inf, 6)
    handler = getattr(handlers, name)()
    res = genocop.pareto(
        bowls, limits, bounds=BOX, handler=handler, polish=False, population_size=20, maxfev=1000, rng=0
    )
    assert area(res.fun) > 0.7


def test_the_ends_are_the_objectives_own_minima():
    res = genocop.pareto(bowls, bounds=BOX, maxfev=1000, rng=0)
    assert res.fun.min(axis=0) == pytest.approx(0, abs=1e-5)
    assert area(res.fun) > 0.995 * 5 / 6


def test_with_no_budget_it_stops_once_the_front_has_stopped_growing():
    res = genocop.pareto(bowls, bounds=BOX, rng=0)
    assert res.status is Status.CONVERGED
    assert res.nfev < 10_000
    assert area(res.fun) > 0.999 * 5 / 6


@pytest.mark.slow
def test_objectives_that_do_not_conflict_give_their_common_minimum():
    res = genocop.pareto(lambda x: [x @ x, 3 * x @ x + 1], bounds=BOX, rng=0)
    assert res.status is Status.CONVERGED
    assert res.nfev < 10_000
    assert np.abs(res.x).max() < 1e-3


def test_the_objectives_units_change_nothing():
    plain, scaled = (
        genocop.pareto(lambda x, units=units: bowls(x) * units, bounds=BOX, maxfev=700, rng=0)
        for units in ([1, 1], [2.0**-40, 2.0**30])
    )
    assert area(scaled.fun / [2.0**-40, 2.0**30]) == pytest.approx(area(plain.fun), rel=2e-3)


@pytest.mark.parametrize(
    "where", [{"bounds": [(-1e6, 1e6)] * 3}, slow({"x0": [3.0, 3.0, 3.0]})], ids=["wide", "open"]
)
def test_wide_or_missing_bounds(where):
    assert area(genocop.pareto(bowls, maxfev=1000, rng=0, **where).fun) > 0.98 * 5 / 6


def test_a_constraint_in_tiny_units_is_enforced():
    tiny = NonlinearConstraint(lambda x: 1e-12 * (x @ x), 1e-12, np.inf)
    res = genocop.pareto(itself, tiny, bounds=SQUARE, maxfev=700, rng=0)
    assert (res.x**2).sum(axis=1).min() > 0.999
    assert area(res.fun) > 0.95 * (1 - np.pi / 4)


def test_a_nonlinear_equality():
    res = genocop.pareto(itself, NonlinearConstraint(lambda x: x @ x, 1, 1), bounds=SQUARE, maxfev=700, rng=0)
    assert (res.x**2).sum(axis=1) == pytest.approx(1, abs=1e-8)
    assert area(res.fun) > 0.95 * (1 - np.pi / 4)


def test_a_linear_front_touches_the_minimum_of_each_weighted_sum():
    rng = np.random.default_rng(0)
    costs, rows = (
        rng.random((2, 12)),
        np.vstack([np.kron(np.eye(3), np.ones(4)), np.kron(np.ones(3), np.eye(4))]),
    )
    sums, fun = [4, 4, 4, 3, 3, 3, 3], Log(lambda x: costs @ x)
    res = genocop.pareto(fun, LinearConstraint(rows, sums, sums), bounds=[(0, 4)] * 12, maxfev=1000, rng=0)
    assert np.abs(np.array(fun.xs) @ rows.T - sums).max() < 1e-9
    for share in np.linspace(0, 1, 7):
        least = linprog([share, 1 - share] @ costs, A_eq=rows, b_eq=sums, bounds=(0, 4)).fun
        assert (res.fun @ [share, 1 - share]).min() == pytest.approx(least, rel=2e-3)


@pytest.mark.parametrize("count", [3, slow(10)])
def test_many_objectives(count):
    ball = NonlinearConstraint(lambda x: x @ x, -np.inf, 1)
    res = genocop.pareto(
        lambda x: x, ball, bounds=[(-1, 1)] * count, maxfev=700 if count == 3 else 2000, rng=0
    )
    assert not dominated(res.fun, res.fun).any()
    assert res.fun.min(axis=0).max() < -0.9
    assert np.median(np.linalg.norm(res.fun, axis=1)) > 0.9


def test_keep_feasible_guards_the_objectives():
    fun, guard = Log(itself), NonlinearConstraint(OUTSIDE.fun, 1, np.inf, keep_feasible=True)
    res = genocop.pareto(fun, guard, bounds=[(0, 1)] * 2, maxfev=700, rng=0)
    assert (np.array(fun.xs) ** 2).sum(axis=1).min() >= 1
    assert area(res.fun) > 0.95 * (1 - np.pi / 4)


def test_keep_feasible_in_a_tiny_part_of_an_open_range():
    guard = NonlinearConstraint(lambda x: (x[0] / 1e-8 - 3) ** 2, -np.inf, 1, keep_feasible=True)
    res = genocop.pareto(lambda x: [x[0], -x[0]], guard, bounds=[(None, None)], maxfev=20, maxiter=20, rng=0)
    assert res.nfev == 20
    assert np.abs(res.x / 1e-8 - 3).max() <= 1


def raises(x):
    raise RuntimeError("no mesh")


@pytest.mark.parametrize(
    "failure", [raises, lambda x: np.nan, slow(lambda x: [-5.0, np.nan]), lambda x: [-5.0, np.inf]]
)
def test_failed_points_never_join_the_front(failure):
    def fun(x):
        return failure(x) if x[0] < 0.5 else bowls(x)

    res = genocop.pareto(fun, bounds=BOX, x0=[0, 0, 0], on_error="skip", maxfev=700, rng=0)
    assert res.x[:, 0].min() >= 0.5
    assert area(res.fun) > 0.97 * area(bowls(np.outer([1, 0, 0], np.linspace(0.5, 1, 999))).T)


def test_a_run_in_which_every_call_fails_says_so():
    res = genocop.pareto(raises, bounds=BOX, on_error="skip", maxfev=100, rng=0)
    assert (len(res), res.success, res.status) == (0, False, Status.NOT_FINITE)
    assert "no mesh" in res.message


@pytest.mark.parametrize(
    "constraint",
    [NonlinearConstraint(lambda x: x @ x, -np.inf, -1), LinearConstraint([[1, 1, 1]], 7, np.inf)],
)
def test_with_no_feasible_point_the_result_says_what_fails(constraint):
    res = genocop.pareto(bowls, constraint, bounds=BOX, maxfev=700, rng=0)
    assert (res.x.shape, res.success, res.status) == ((0, 3), False, Status.INFEASIBLE)
    assert "constraints[0]" in res.message
    assert res.maxcv == pytest.approx(1, rel=1e-2)
    with pytest.raises(ValueError, match=r"no points.*constraints\[0\]"):
        res.knee()


@pytest.mark.parametrize("sign", [1, slow(-1)])
def test_an_objective_that_falls_without_limit(sign):
    res = genocop.pareto(lambda x: [x[0], 1 / (1 + x[1] ** 2)][::sign], bounds=[(None, None), (0, 1)], rng=0)
    assert (res.success, res.status) == (False, Status.UNBOUNDED)


@pytest.mark.parametrize("noisy", [False, True])
def test_fixed_variables_give_one_point(noisy):
    res = genocop.pareto(bowls, bounds=[(2, 2), (0, 0), (0, 0)], noisy=noisy)
    assert res.fun.tolist() == [[4, 1]]


@pytest.mark.parametrize("maxfev", [1, 2, 7, 30])
def test_a_tiny_budget(maxfev):
    res = genocop.pareto(bowls, bounds=BOX, maxfev=maxfev, rng=0)
    assert (res.nfev, res.success) == (maxfev, True)


def test_a_target_for_each_objective():
    res = genocop.pareto(bowls, bounds=BOX, target=[0.26, 0.26], rng=0)
    assert res.status is Status.TARGET_REACHED
    assert (res.fun <= 0.26).all(axis=1).any()


def test_the_callback_sees_the_front_so_far_and_can_stop_the_run(capsys):
    seen = []
    res = genocop.pareto(
        bowls, bounds=BOX, rng=0, disp=True, callback=lambda so_far: seen.append(so_far) or len(so_far) > 30
    )
    assert res.status is Status.CALLBACK
    assert {each.status for each in seen} == {Status.RUNNING}
    assert (np.diff([area(each.fun) for each in seen]) >= -1e-15).all()
    assert f"{len(res)} points on the front" in capsys.readouterr().err


@pytest.mark.parametrize("joined", [False, slow(True)])
def test_a_jacobian_takes_the_place_of_differences(joined):
    count = 30
    centres = np.array([np.zeros(count), np.linspace(0, 1, count) / np.linalg.norm(np.linspace(0, 1, count))])

    def values(x):
        return ((x - centres) ** 2).sum(axis=1)

    def slopes(x):
        return 2 * (x - centres)

    fun, jac = (lambda x: (values(x), slopes(x)), True) if joined else (values, slopes)
    res = genocop.pareto(fun, jac=jac, bounds=[(-2, 2)] * count, maxfev=150, rng=0)
    assert res.njev > 0
    assert area(res.fun) > 0.95 * 5 / 6


def test_a_simulation_runs_once_a_point():
    simulate = Log(lambda x: (x, [1 - x @ x]))
    problem = genocop.Problem.from_simulation(simulate, bounds=SQUARE)
    res = genocop.EvolutionaryOptimizer(maxfev=50, rng=0).pareto(problem)
    assert len(simulate.xs) == len(np.unique(simulate.xs, axis=0)) == res.nfev == 50
    assert area(res.fun) > 0.9 * (1 - np.pi / 4)


@pytest.mark.slow
def test_outputs_that_jitter():
    def rough(x):
        return bowls(x) + 1e-3 * np.sin(1e6 * x.sum() * np.array([1.0, 1.7]))

    def true_area(rng):
        return area(bowls(genocop.pareto(rough, bounds=BOX, maxfev=200, rng=rng).x.T).T)

    assert in_most_runs(lambda rng: true_area(rng) > 0.97 * 5 / 6)


@pytest.mark.parametrize("method", [slow("auto"), "de"])
def test_noisy_values_are_honest_estimates(method):
    noise = np.random.default_rng(1)
    limit = NonlinearConstraint(lambda x: x[0] + 0.02 * noise.standard_normal(), -np.inf, 0.8)
    options = {"bounds": [(-1, 1)] * 3, "method": method, "noisy": True, "maxfev": 500, "rng": 0}
    res = genocop.pareto(lambda x: bowls(x) + 0.05 * noise.standard_normal(2), limit, **options)
    true = bowls(res.x.T).T
    assert res.nfev == 500
    assert res.x[:, 0].max() < 0.81
    assert 0.4 < np.sqrt(np.mean(((res.fun - true) / res.fun_error) ** 2)) < 1.6
    assert area(true) > 0.8 * 5 / 6


@pytest.mark.slow
def test_a_knapsack_has_the_front_that_enumeration_gives():
    rng = np.random.default_rng(0)
    profits, weights = rng.integers(1, 50, (2, 12)), rng.integers(1, 30, 12)
    every = np.array(list(itertools.product([0, 1], repeat=12)))
    values = -every[every @ weights <= 90] @ profits.T
    rows = LinearConstraint(weights, -np.inf, 90)
    res = genocop.pareto(lambda x: -profits @ x, rows, bounds=[(0, 1)] * 12, integrality=True, rng=0)
    assert set(map(tuple, res.fun)) == set(map(tuple, values[~dominated(values, values)]))


def test_a_small_lattice_is_seen_whole():
    res = genocop.pareto(bowls, bounds=[(-1, 2), (-1, 1), (-1, 1)], integrality=True, rng=0)
    assert (res.x.tolist(), res.status, res.nfev) == ([[0, 0, 0], [1, 0, 0]], Status.CONVERGED, 36)


def test_named_variables():
    prices = {"steel": (1.0, 3.0), "lead": (4.0, 4.0), "titanium": (3.0, 1.0)}
    variables = {
        "share": genocop.Real(0, 1),
        "ribs": genocop.Integer(0, 5),
        "metal": genocop.Choice(list(prices)),
    }

    def fun(v):
        return np.add(prices[v["metal"]], [v["share"], 1 - v["share"]]) + (v["ribs"] - 2) ** 2

    res = genocop.pareto(fun, variables=variables, maxfev=50, rng=0)
    assert (set(res.variables["metal"]), set(res.variables["ribs"])) == ({"steel", "titanium"}, {2})
    point = res.best(1)
    assert point.variables["metal"] == "titanium"
    assert np.array_equal(fun(point.variables), point.fun)
    assert list(res.subset(3).to_dataframe()) == [*variables, "fun[0]", "fun[1]"]
    again = genocop.pareto(fun, variables=variables, maxfev=5, warm_start=res, rng=0)
    assert not dominated(again.fun, res.fun).any()


def same(one, other):
    return np.array_equal(one.x, other.x) and np.array_equal(one.fun, other.fun) and one.nfev == other.nfev


@pytest.mark.parametrize("batch_size", [slow(None), 16])
def test_the_result_depends_neither_on_workers_nor_on_vectorizing(batch_size):
    options = {"bounds": SQUARE, "maxfev": 48, "rng": 0, "batch_size": batch_size}
    alone = genocop.pareto(itself, OUTSIDE, **options)
    with ThreadPoolExecutor(3) as pool:
        assert same(alone, genocop.pareto(itself, OUTSIDE, workers=pool, **options))
    assert same(alone, genocop.pareto(itself, OUTSIDE, vectorized=True, **options))
    assert same(alone, pickle.loads(pickle.dumps(alone)))


def test_rounds_are_full():
    sizes = []

    def counting_map(work, tasks):
        sizes.append(len(tasks := list(tasks)))
        return map(work, tasks)

    res = genocop.pareto(bowls, bounds=BOX, maxfev=960, batch_size=32, workers=counting_map, rng=0)
    assert max(sizes) == 32
    assert len(sizes) <= 38
    assert area(res.fun) > 0.99 * 5 / 6


def test_following_the_workers():
    with ThreadPoolExecutor(4) as pool:
        res = genocop.pareto(bowls, bounds=BOX, maxfev=700, batch_size="workers", workers=pool, rng=0)
    assert res.nfev == 700
    assert area(res.fun) > 0.95 * 5 / 6


class Killed(Log):
    at = None

    def __call__(self, x):
        if len(self.xs) == self.at:
            raise KeyboardInterrupt
        return super().__call__(x)


@pytest.mark.filterwarnings("ignore:checkpoint")
@covering(seed={"replayed": 0, "diverged": 1}, joined=[False, True], rest_is_slow=True)
def test_a_checkpoint_pays_for_no_point_twice(tmp_path, seed, joined):
    fun = Killed((lambda x: (bowls(x), bowls_jacobian(x))) if joined else bowls)
    options = {"bounds": BOX, "maxfev": 40, "checkpoint": tmp_path / "run.db", "jac": joined}
    fun.at = 25
    first = genocop.pareto(fun, rng=0, **options)
    assert (first.status, first.success) == (Status.INTERRUPTED, True)
    recorded = genocop.read_checkpoint(options["checkpoint"])
    assert np.array_equal(recorded.fun, bowls(recorded.x.T).T)
    fun.at = None
    res = genocop.pareto(fun, rng=seed, **options)
    assert len(fun.xs) <= res.nfev == 40
    assert joined or len(np.unique(fun.xs, axis=0)) == 40
    assert not dominated(res.fun, first.fun).any()
    assert seed or same(res, genocop.pareto(fun, rng=0, **options | {"checkpoint": None}))
    with pytest.raises(ValueError, match="another problem, with different objectives"):
        genocop.minimize(fun, **options)


def test_a_warm_start_from_arrays_competes_and_leads():
    xs = np.outer(np.linspace(-0.5, 1.5, 21), [1, 0, 0])
    limit = NonlinearConstraint(lambda x: x[0] ** 2, -np.inf, 0.7)
    given = genocop.Evaluations(xs, bowls(xs.T).T)
    res = genocop.pareto(bowls, limit, bounds=[(0.25, 2), *BOX[1:]], warm_start=given, maxfev=3, rng=0)
    assert set(np.round(res.x[:, 0], 9)) >= {0.3, 0.4, 0.5, 0.6, 0.7, 0.8}
    assert 0.25 <= res.x[:, 0].min() < res.x[:, 0].max() < 0.84
    assert list(res.evaluations.to_dataframe())[3:5] == ["fun[0]", "fun[1]"]


def test_the_front_outlasts_the_memory_cap(monkeypatch):
    monkeypatch.setattr("genocop._evaluation.store.MEMORY_CAP", 100_000)
    fun = Log(bowls)
    res = genocop.pareto(fun, bounds=BOX, maxfev=1200, rng=0)
    every = np.array([bowls(x) for x in fun.xs])
    assert "reached its cap" in res.message
    assert set(map(tuple, res.fun)) == set(map(tuple, every[~dominated(every, every)]))


def test_ask_and_tell_is_the_same_run():
    optimizer = genocop.EvolutionaryOptimizer(maxfev=30, rng=0)
    with genocop.AskTell(optimizer, bounds=BOX, objectives=2) as study:
        while not study.done:
            xs = study.ask()
            study.tell(xs, [bowls(x) for x in xs])
    assert same(study.front, genocop.pareto(bowls, bounds=BOX, maxfev=30, rng=0))
    with pytest.raises(RuntimeError, match=r"use \.front"):
        _ = study.result


def test_asking_for_plates_of_points_with_constraint_values():
    optimizer = genocop.EvolutionaryOptimizer(maxfev=96, rng=0)
    with genocop.AskTell(optimizer, bounds=SQUARE, limits=(1, np.inf), objectives=2) as study:
        study.tell([0.6, 0.8], [0.6, 0.8], [1.0])
        with pytest.raises(ValueError, match="a row of 2 objectives"):
            study.tell([0.5, 0.5], [1, 2, 3], [0.5])
        while not study.done:
            xs = study.ask(24)
            study.tell(xs, xs, (xs**2).sum(axis=1))
    assert [0.6, 0.8] in study.front.x.tolist()
    assert area(study.front.fun) > 0.85 * (1 - np.pi / 4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fun": lambda x: x[0]}, "2 to 10 objectives for pareto, got 1. For one, use genocop.minimize"),
        ({"fun": lambda x: np.zeros(11), "on_error": "skip"}, "2 to 10 objectives for pareto, got 11"),
        ({"fun": lambda x: x[: 2 + (x[0] > 0)]}, "must always return [23] objectives"),
        ({"fun": lambda x: bowls(x).T, "vectorized": True}, r"shape \(objectives, \d+\)"),
        ({"engine": engines.FloatGA()}, "needs an engine that finds fronts"),
        ({"target": 0.5}, "a value for each objective"),
        ({"target": [1, 2, 3]}, "each of the 2 objectives"),
        ({"target": [1, 2], "noisy": True}, "target must be None"),
        ({"warm_start": genocop.Evaluations([[0, 0, 0]], [[1, 2, 3]])}, "always return 3 objectives"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        genocop.pareto(**{"fun": bowls, "bounds": BOX, "maxfev": 100, "rng": 0} | options)


@pytest.mark.parametrize("options", [{}, {"vectorized": True}, {"workers": map}, {"jac": True}], ids=str)
def test_minimize_points_to_pareto(options):
    fun = (lambda x: (bowls(x), bowls_jacobian(x))) if "jac" in options else bowls
    with pytest.raises(ValueError, match=r"use genocop\.pareto"):
        genocop.minimize(fun, bounds=BOX, **options)
