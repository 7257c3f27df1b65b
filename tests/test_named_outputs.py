"""Simulations that return their outputs by name: `objective`, `limits` and `Maximize`."""

import io
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import NonlinearConstraint
from support import AMPLE, both_calling_styles, slow

import genocop
from genocop import AskTell, EvolutionaryOptimizer, Maximize, Problem, Real, Status

# The can of volume 1 with the least metal is as high as it is wide.
CAN = {"radius": Real(0.1, 2), "height": Real(0.1, 4)}
BEST_RADIUS = (2 * np.pi) ** (-1 / 3)
LEAST_AREA = 6 * np.pi * BEST_RADIUS**2
SMALLEST = {"objective": "area", "limits": {"volume": (1, None)}}
LARGEST = {"objective": Maximize("volume"), "limits": {"area": (None, LEAST_AREA)}}
TRADE = {"objective": ["area", Maximize("volume")]}


def can(v):
    radius, height = v["radius"], v["height"]
    return {
        "area": 2 * np.pi * radius * (radius + height),
        "volume": np.pi * radius**2 * height,
        "sizes": np.array([2 * radius, height]),
        "folder": "run17",
    }


class Counted:
    def __init__(self, simulate=can):
        self.simulate, self.points = simulate, []

    def __call__(self, v):
        self.points.append(tuple(v.values()))
        return self.simulate(v)


def solve(simulate=can, constraints=(), **options):
    return genocop.minimize(simulate, constraints, **{"variables": CAN, "maxfev": AMPLE, "rng": 0, **options})


@both_calling_styles
def test_an_output_is_minimized_within_limits(vectorized):
    res = solve(**SMALLEST, vectorized=vectorized)
    assert res.success
    assert res.fun == res.outputs["area"] == pytest.approx(LEAST_AREA, rel=1e-6)
    assert res.outputs["sizes"] == pytest.approx([2 * BEST_RADIUS] * 2, rel=1e-2)
    assert res.outputs["folder"] == "run17"
    assert [own.tolist() for own in res.constr] == [[pytest.approx(0, abs=1e-8)]]


def test_every_call_is_one_run_and_keeps_all_its_outputs():
    res = solve(simulate := Counted(), **SMALLEST)
    seen = res.evaluations
    assert res.nfev == len(simulate.points) == len(set(simulate.points)) == len(seen)
    for name in "area", "volume":
        np.testing.assert_allclose(seen.outputs[name], can(dict(zip(CAN, seen.x.T, strict=True)))[name])
    assert seen.outputs["sizes"].shape == (len(seen), 2)
    columns = [
        "radius",
        "height",
        "area",
        "volume",
        "sizes[0]",
        "sizes[1]",
        "folder",
        "fun",
        "has_fun",
        "error",
    ]
    assert list(seen.to_dataframe()) == columns


def test_a_maximum_has_its_own_sign_everywhere(capsys):
    seen = []
    res = solve(**LARGEST, target=0.999, disp=True, callback=lambda so_far: seen.append(so_far.fun))
    assert res.status is Status.TARGET_REACHED
    assert 0.999 <= res.fun == res.outputs["volume"] == res.history.fun[-1] <= 1 + 1e-6
    assert min(seen) > 0
    np.testing.assert_array_equal(res.evaluations.fun, res.evaluations.outputs["volume"])
    assert f"best volume {res.fun:.8g}" in capsys.readouterr().err
    assert "'folder': 'run17'" in repr(pickle.loads(pickle.dumps(res)))


def test_an_objective_can_be_a_function_and_a_limit_holds_for_each_element():
    res = solve(objective=Maximize(lambda out: out["volume"] / out["area"]), limits={"sizes": (None, 1)})
    assert res.outputs["sizes"] == pytest.approx([1, 1])
    assert res.fun == pytest.approx(1 / 6)


def test_limits_alone_end_at_the_first_point_within_them():
    res = solve(limits={"volume": (1, 1.2), "area": (None, 6.5)})
    assert (res.success, res.status) == (True, Status.TARGET_REACHED)
    assert 1 - 1e-8 <= res.outputs["volume"] <= 1.2 + 1e-8


def test_the_limits_at_fault_are_named():
    res = solve(objective="area", limits={"volume": (100, None), "sizes": ([0, 5], None)}, maxfev=20)
    assert not res.success
    assert "the limit on volume by" in res.message
    assert "the limit on sizes[1] by" in res.message


@pytest.mark.parametrize("on_error", ["raise", "skip"])
@pytest.mark.parametrize(
    "goal",
    [{"objective": "aera"}, {"objective": lambda out: out["aera"]}, {"limits": {"aera": (0, 1)}}],
    ids=["name", "function", "limit"],
)
def test_a_misspelt_output_is_an_error_at_the_first_call(goal, on_error):
    words = r"'aera', but .* \['area', 'volume', 'sizes', 'folder'\]. Did you mean 'area'"
    with pytest.raises(ValueError, match=words):
        solve(simulate := Counted(), **goal, on_error=on_error)
    assert len(simulate.points) == 1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"objective": "folder"}, "needs numbers for 'folder'"),
        ({"objective": "sizes"}, "one number, but 'sizes' gave 2"),
        ({"objective": 3}, "objective must be an output's name"),
        (TRADE, "use genocop.pareto"),
        ({"limits": {"area": 3}}, r"limits\['area'\] must be a pair"),
        ({"limits": {"area": (3, 2)}}, r"limits\['area'\] must have lb <= ub"),
        ({"limits": {"sizes": ([0, 0, 0], None)}}, r"limits\['sizes'\] has 3 limits for 2 values"),
        ({"limits": (0, 1)}, "limits must be a dict"),
        ({"objective": "area", "jac": True}, "jac must be None"),
        ({"objective": "area", "simulate": lambda v: 1.0}, "must return a dict of outputs"),
        ({}, "For named outputs, pass objective="),
    ],
)
def test_mistakes_are_named(options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        solve(**options)


@pytest.mark.parametrize("batch_size", [None, 4])
@pytest.mark.parametrize("failure", [np.nan, {"area": np.nan}, ZeroDivisionError])
def test_runs_may_fail_from_the_first_on(failure, batch_size):
    def simulate(v):
        if v["radius"] < 0.9:
            return can(v)
        if failure is ZeroDivisionError:
            raise failure
        return failure

    limits = SMALLEST["limits"] | {"sizes": (None, 3)}
    res = solve(
        counted := Counted(simulate), objective="area", limits=limits, on_error="skip", batch_size=batch_size
    )
    assert res.fun == pytest.approx(LEAST_AREA, rel=1e-4)
    assert res.nfev == len(counted.points) == len(res.evaluations)
    np.testing.assert_array_equal(np.isnan(res.evaluations.outputs["volume"]), res.evaluations.x[:, 0] >= 0.9)


@pytest.mark.parametrize("maxfev", [60, AMPLE])
def test_a_kept_rule_is_checked_before_the_simulation_runs(maxfev):
    slender = NonlinearConstraint(lambda v: v["height"] / v["radius"], 8, np.inf, keep_feasible=True)
    res = solve(simulate := Counted(), slender, **SMALLEST, maxfev=maxfev)
    assert all(height / radius >= 8 for radius, height in simulate.points)
    assert res.nfev == len(simulate.points)
    assert res.fun == pytest.approx(18 * np.pi * (8 * np.pi) ** (-2 / 3), rel=1e-3)


@pytest.mark.parametrize("workers", ["threads", slow(2)])
def test_workers_give_the_same_run(workers):
    goal = {"objective": lambda out: out["area"], "limits": SMALLEST["limits"], "batch_size": 2, "maxfev": 16}
    with ThreadPoolExecutor(2) as pool:
        res = solve(**goal, workers=pool if workers == "threads" else workers)
    pd.testing.assert_frame_equal(res.evaluations.to_dataframe(), solve(**goal).evaluations.to_dataframe())


def test_a_checkpoint_holds_the_outputs_and_serves_another_goal(tmp_path):
    path, simulate = tmp_path / "run.db", Counted()
    with pytest.raises(ValueError, match="aera"):
        solve(lambda v: simulate(v), objective="aera", checkpoint=path)
    with pytest.warns(UserWarning, match="different function code"):
        first = solve(lambda v: simulate(v) | {}, **LARGEST, maxfev=20, checkpoint=path)
    assert len(simulate.points) == first.nfev == 20
    pd.testing.assert_frame_equal(
        genocop.read_checkpoint(path).to_dataframe(), first.evaluations.to_dataframe()
    )
    second = solve(lambda v: simulate(v), **SMALLEST, checkpoint=path)
    assert second.fun == pytest.approx(LEAST_AREA, rel=1e-6)
    assert len(simulate.points) == len(set(simulate.points)) == second.nfev
    recorded = genocop.read_checkpoint(path)
    np.testing.assert_array_equal(recorded.fun, recorded.outputs["area"])


def test_noisy_outputs_are_estimates_that_agree_with_the_result():
    rng = np.random.default_rng(0)

    def simulate(v):
        return can(v) | {name: can(v)[name] + 0.01 * rng.normal() for name in ("area", "volume")}

    res = solve(simulate, **LARGEST, noisy=True, maxfev=60)
    assert res.success
    assert res.outputs["volume"] == res.fun == pytest.approx(can(res.variables)["volume"], abs=0.03)
    assert res.outputs["area"] <= LEAST_AREA
    assert res.outputs["sizes"] == pytest.approx(can(res.variables)["sizes"])


def test_a_front_has_names_and_signs():
    front = genocop.pareto(can, variables=CAN, **TRADE, limits={"area": (None, 10)}, maxfev=AMPLE, rng=0)
    area, volume = front.fun.T
    np.testing.assert_array_equal([area, volume], [front.outputs["area"], front.outputs["volume"]])
    assert (np.diff(front.fun, axis=0) > 0).all()
    assert np.median(area / volume ** (2 / 3)) == pytest.approx(LEAST_AREA, rel=1e-2)
    assert front.best("volume").outputs["area"] == area.max()
    for limit in 1, (1, None):
        assert front.best("area", {"volume": limit}).fun[0] == area[volume >= 1].min()
    # The area under the curve of volumes.
    assert front.hypervolume([10, 0]) == pytest.approx(0.4 * 10**2.5 / LEAST_AREA**1.5, rel=0.05)
    assert list(front.subset(3).to_dataframe()) == [*CAN, "area", "volume", "sizes[0]", "sizes[1]", "folder"]
    with pytest.raises(ValueError, match="did you mean 'area'"):
        front.best("aera")


def test_plots_show_the_names():
    figure = pytest.importorskip("matplotlib.figure")
    front = genocop.pareto(can, variables=CAN, **TRADE, maxfev=8, rng=0)
    ax = genocop.plot.front(front, ax=figure.Figure().add_subplot())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("area", "volume")
    ax = genocop.plot.convergence(solve(**LARGEST, maxfev=8), ax=figure.Figure().add_subplot())
    assert ax.get_ylabel() == "best volume"


@pytest.mark.parametrize("form", ["result", "frame", "dicts", "file"])
def test_one_set_of_runs_serves_other_goals_with_no_call_repeated(form):
    first = solve(simulate := Counted(), **SMALLEST, maxfev=30)
    frame = first.evaluations.to_dataframe()
    text = io.StringIO(frame[frame.columns[::-1]].to_csv())
    runs = {"result": first, "frame": frame, "dicts": frame.to_dict("records"), "file": pd.read_csv(text)}[
        form
    ]
    second = solve(simulate, **LARGEST, warm_start=runs, maxfev=1)
    is_within = (frame["area"] <= LEAST_AREA + 1e-8).to_numpy()
    assert second.fun >= frame["volume"][is_within].max() - 1e-7
    np.testing.assert_allclose(second.evaluations.outputs["sizes"][:30], first.evaluations.outputs["sizes"])
    assert len(set(simulate.points)) == 31
    del simulate.points[30:]
    front = genocop.pareto(simulate, variables=CAN, **TRADE, warm_start=runs, maxfev=10, rng=0)
    assert len(front.evaluations) == len(set(simulate.points)) == 40


def test_an_output_may_have_the_name_of_another_column():
    def simulate(v):
        return {"error": (v["radius"] - 1) ** 2, "radius": -v["radius"]}

    first = solve(simulate, objective="error", maxfev=8)
    frame = first.evaluations.to_dataframe()
    assert {"radius", "outputs['radius']", "outputs['error']", "error"} <= set(frame)
    second = solve(simulate, objective="error", warm_start=frame, maxfev=1)
    for name, values in first.evaluations.outputs.items():
        np.testing.assert_array_equal(second.evaluations.outputs[name][:8], values)


def test_outputs_that_change_their_length_are_kept():
    res = solve(lambda v: can(v) | {"trace": np.ones(int(v["height"]) + 1)}, **SMALLEST, maxfev=10)
    np.testing.assert_array_equal(
        np.nansum(res.evaluations.outputs["trace"], 1), res.evaluations.x[:, 1] // 1 + 1
    )


@pytest.mark.parametrize("count", [None, 4])
def test_a_study_is_told_outputs_by_name(count, tmp_path):
    optimizer = EvolutionaryOptimizer(maxfev=200, target=0.99, rng=0, checkpoint=tmp_path / "lab.db")
    with AskTell(
        optimizer, variables=CAN, objective=Maximize("volume"), limits=LARGEST["limits"] | {"sizes": (0, 3)}
    ) as study:
        points = study.ask(count)
        with pytest.raises(ValueError, match="names the output 'volume'"):
            study.tell(points[0], {"area": 1.0, "sizes": 1.0})
        study.tell(points, [np.nan] * len(points))
        while not study.done:
            points = study.ask(count)
            study.tell(points, pd.DataFrame(map(can, points)) if count else [can(v) for v in points])
    assert study.result.success
    assert study.result.fun == study.result.outputs["volume"] >= 0.99
    assert study.result.nfev == len(genocop.read_checkpoint(tmp_path / "lab.db"))


def test_a_problem_with_bounds_pickles():
    problem = pickle.loads(pickle.dumps(Problem(tuple, bounds=zip([0], [1], strict=True), objective="a")))
    assert (problem.objective, np.array(problem.bounds).tolist()) == ("a", [[0, 1]])


@pytest.mark.parametrize("kind", ["array", "numbers", "text"])
def test_the_memory_cap_counts_the_outputs(kind, monkeypatch):
    monkeypatch.setattr("genocop._evaluation.store.MEMORY_CAP", cap := 4_000_000)
    bulk = {"array": {"field": np.ones(10_000)}, "text": {"log": "x" * 80_000}}.get(kind)
    bulk = bulk or {f"node {at}": 1.0 for at in range(1000)}
    res = solve(lambda v: can(v) | bulk, **SMALLEST, method="de", maxfev=120, polish=False)
    assert 80_000 * len(res.evaluations) <= cap / 2
    assert "reached its cap" in res.message
    assert res.outputs["area"] == res.fun
