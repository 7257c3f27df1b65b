"""The limits hold in every scenario, the objective is the worst, and each run is paid for once."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plates import FIVE_PERCENT, LOADS, NOMINAL_COST, PLATE, ROBUST_COST, Recorder, plate, solve

import genocop
from genocop import Maximize, Problem, Status

HEAVIEST = max(LOADS, key=LOADS.get)


def test_the_result_has_been_run_in_every_scenario_and_few_are_searched():
    recorder = Recorder()
    res = solve(recorder.fun, scenarios=LOADS)
    assert (res.success, res.fun) == (True, pytest.approx(NOMINAL_COST, rel=1e-3))
    assert {call[2] for call in recorder.calls if call[:2] == tuple(res.x)} == set(LOADS.values())
    assert res.nfev == len(recorder.calls) == len(set(recorder.calls)) <= 150
    assert len({call[:2] for call in recorder.calls}) > 150 / 4
    assert "all 12 scenarios" in res.message
    table = res.evaluations.to_dataframe()
    assert list(table["scenario"].map(LOADS)) == list(table["load"])
    assert res.explain().constraints["stress"].scenario == HEAVIEST


@pytest.mark.parametrize("vectorized", [False, True])
def test_the_objective_is_the_worst_and_the_scenario_comes_last(vectorized):
    def distance(x, power, centre):
        return (x[0] - centre[0]) ** power + (x[1] - centre[1]) ** power

    centres = [(0.2, 0.1), (-1, 0), (0, 0.5), (1, 0)]
    options = {"bounds": [(-2, 2)] * 2, "args": (2,), "vectorized": vectorized, "maxfev": 300, "rng": 0}
    res = genocop.minimize(distance, scenarios=centres, **options)
    assert res.fun == pytest.approx(1, abs=0.02)
    assert res.fun == pytest.approx(max(distance(res.x, 2, own) for own in centres), rel=1e-12)
    assert set(res.evaluations.variables["scenario"]) == {0, 1, 2, 3}


def test_a_maximized_objective_is_the_least():
    def simulate(x, price):
        return {"profit": price * x[0] - x[0] ** 2}

    res = genocop.minimize(
        simulate, bounds=[(0, 5)], objective=Maximize("profit"), scenarios=(6, 4, 5), maxfev=60, rng=0
    )
    assert res.fun == res.outputs["profit"] == pytest.approx(4, abs=1e-3)
    assert "in its worst scenario, 1" in str(res.explain())


def test_scenarios_and_tolerances_together():
    res = solve(scenarios=LOADS, tolerances=FIVE_PERCENT, maxfev=300)
    assert (res.success, res.fun) == (True, pytest.approx(ROBUST_COST, rel=2e-3))
    assert 9 / (0.95**2 * res.x.prod()) <= 1 + 1e-8


@settings(max_examples=12, derandomize=True, deadline=None, database=None)
@given(maxfev=st.integers(1, 70), seed=st.integers(0, 9))
def test_success_is_never_reported_at_a_design_that_fails_in_a_scenario(maxfev, seed):
    res = solve(scenarios=LOADS, maxfev=maxfev, rng=seed)
    assert res.nfev <= maxfev
    assert not res.success or plate(res.variables)["stress"] <= 1 + 1e-8
    assert maxfev >= len(LOADS) or not res.success
    assert str(res.explain())


def test_a_budget_that_ends_before_the_check_says_so():
    res = solve(scenarios=LOADS, maxfev=11)
    assert (res.success, res.status) == (False, Status.MAXFEV)
    assert "No design has been checked" in res.message
    assert "not been checked" in str(res.explain())


def test_a_target_counts_only_once_it_is_checked():
    res = solve(scenarios=LOADS, target=12.5, maxfev=None)
    assert (res.status, NOMINAL_COST - 1e-6 <= res.fun <= 12.5) == (Status.TARGET_REACHED, True)
    res = solve(scenarios=LOADS, objective=None, maxfev=None)
    assert (res.success, plate(res.variables)["stress"] <= 1) == (True, True)


@pytest.mark.parametrize(
    ("limit", "status"), [({"maxstall": 20}, Status.STALLED), ({"maxiter": 60}, Status.MAXITER)]
)
def test_the_other_limits_end_it(limit, status):
    res = solve(scenarios=LOADS, maxfev=5000, **limit)
    assert (res.success, res.status, res.nfev < 500) == (True, status, True)


def test_a_callback_sees_results_and_can_stop_it(capsys):
    seen = []
    res = solve(scenarios=LOADS, callback=lambda so_far: seen.append(so_far) or so_far.success, disp=True)
    assert (res.status, res.success, seen[0].success) == (Status.CALLBACK, True, False)
    assert seen[0].variables.keys() == PLATE.keys()
    assert f"{res.nfev} evaluations" in capsys.readouterr().err


def test_the_cases_run_side_by_side_and_the_workers_change_nothing():
    sizes = []

    def mapper(function, tasks):
        sizes.append(len(tasks := list(tasks)))
        return map(function, tasks)

    alone, together = (solve(scenarios=LOADS, maxfev=80, workers=own) for own in (1, mapper))
    np.testing.assert_array_equal(alone.evaluations.x, together.evaluations.x)
    assert max(sizes) >= len(LOADS) - 2


@pytest.mark.slow
@pytest.mark.parametrize("batch_size", [None, 4, "workers"])
def test_worker_processes(batch_size):
    def local(v, load):
        return {"cost": 4 * v["width"] + v["depth"], "stress": load / (v["width"] * v["depth"])}

    res = solve(local, scenarios=LOADS, tolerances=FIVE_PERCENT, workers=2, batch_size=batch_size, maxfev=400)
    assert (res.success, res.fun) == (True, pytest.approx(ROBUST_COST, rel=0.01))


class TestResuming:
    OPTIONS = {"scenarios": LOADS, "tolerances": FIVE_PERCENT}  # noqa: RUF012

    @pytest.mark.parametrize(
        ("share", "ending"), [(0.1, KeyboardInterrupt), (0.5, SystemExit), (0.9, KeyboardInterrupt)]
    )
    def test_a_broken_run_ends_as_an_unbroken_one_and_pays_for_no_case_twice(self, tmp_path, share, ending):
        whole, second = Recorder(), Recorder()
        expected = solve(whole.fun, **self.OPTIONS)
        first = Recorder(most=share * expected.nfev, ending=ending)
        try:
            assert (
                solve(first.fun, checkpoint=tmp_path / "run.db", **self.OPTIONS).status is Status.INTERRUPTED
            )
        except SystemExit:
            assert ending is SystemExit
        res = solve(second.fun, checkpoint=tmp_path / "run.db", **self.OPTIONS)
        assert first.calls + second.calls == whole.calls
        assert (res.fun, res.nfev, res.outputs) == (expected.fun, expected.nfev, expected.outputs)
        recorded = genocop.read_checkpoint(tmp_path / "run.db")
        assert [LOADS[name] for name in recorded.variables["scenario"]] == [call[2] for call in whole.calls]

    def test_another_budget_or_seed_goes_on_from_all_that_is_known(self, tmp_path):
        recorder, results = Recorder(), []
        for maxfev, rng in (150, 0), (100, 0), (190, 1):
            results.append(
                solve(recorder.fun, checkpoint=tmp_path / "run.db", maxfev=maxfev, rng=rng, **self.OPTIONS)
            )
        assert all(res.success for res in results)
        assert results[2].fun <= results[1].fun == results[0].fun
        assert len(set(recorder.calls)) == len(recorder.calls) == results[2].nfev <= 190

    def test_a_nominal_runs_checkpoint_serves_one_with_tolerances(self, tmp_path):
        recorder = Recorder()
        solve(recorder.fun, checkpoint=tmp_path / "run.db", maxfev=40)
        res = solve(recorder.fun, checkpoint=tmp_path / "run.db", maxfev=130, tolerances=FIVE_PERCENT)
        assert (res.success, res.fun) == (True, pytest.approx(ROBUST_COST, rel=0.01))
        assert len(set(recorder.calls)) == len(recorder.calls) == res.nfev

    @pytest.mark.parametrize("as_table", [False, True])
    def test_a_warm_start_is_free(self, as_table):
        recorder = Recorder()
        first = solve(recorder.fun, **self.OPTIONS)
        earlier = first.evaluations.to_dataframe() if as_table else first
        res = solve(recorder.fun, warm_start=earlier, maxfev=5, **self.OPTIONS)
        assert (res.success, res.fun) == (True, first.fun)
        assert len(res.evaluations) == len(recorder.calls) == len(set(recorder.calls))

    def test_a_warm_start_with_no_scenarios_is_a_place_to_start(self):
        nominal = solve(maxfev=30)
        res = solve(scenarios=LOADS, warm_start=nominal, maxfev=60)
        assert res.evaluations.x[0, :2] == pytest.approx(nominal.x)
        assert "names no scenario" in res.message


@pytest.mark.parametrize(
    ("scenarios", "error"), [([], ValueError), ("hot", TypeError), (3, TypeError), ({1, 2}, TypeError)]
)
def test_bad_scenarios(scenarios, error):
    with pytest.raises(error, match="scenarios must"):
        Problem(plate, variables=PLATE, scenarios=scenarios)


@pytest.mark.parametrize("idle", [0, 4])
def test_a_scenario_with_more_slack_may_be_more_sensitive(idle):
    def simulate(x, scenario):
        offset, sensitivity = scenario
        return {"cost": (x[1:] - 1) @ (x[1:] - 1) - x[0], "g": x[0] + offset + sensitivity * (1 - x[1])}

    scenarios, tolerances = (
        {"hot": (0, 0), "cold": (-0.1, 5)},
        dict.fromkeys(range(2 + idle), genocop.Tolerance(0.05)),
    )
    goal = {"objective": "cost", "limits": {"g": (None, 2)}, "maxfev": 150 + 60 * idle, "rng": 0}
    res = genocop.minimize(
        simulate, bounds=[(0, 3)] * (2 + idle), scenarios=scenarios, tolerances=tolerances, **goal
    )
    assert res.success
    assert res.x[0] + 0.05 - 0.1 + 5 * (1.05 - res.x[1]) <= 2 + 1e-8


def test_stored_runs_do_not_stand_for_a_scenario_that_has_changed(tmp_path):
    path = tmp_path / "run.db"
    first = solve(scenarios=[2.0, 4.0], checkpoint=path, maxfev=60)
    for earlier in first, path:
        res = solve(scenarios=[2.0, 9.0], warm_start=earlier, maxfev=80)
        assert (res.success, plate(res.variables)["stress"] <= 1 + 1e-8) == (True, True)
        assert "scenario has changed" in res.message
    with pytest.raises(ValueError, match="scenarios"):
        solve(scenarios=[2.0, 9.0], checkpoint=path)


def test_a_scenario_that_always_fails_is_named():
    res = solve(
        lambda v, load: plate(v, 1 / load), scenarios={"fine": 1, "broken": 0}, on_error="skip", maxfev=40
    )
    assert not res.success
    assert "in the scenario 'broken'" in res.message


def test_a_gradient_is_harmless():
    res = genocop.minimize(
        lambda x, s: (x @ x + s, 2 * x), bounds=[(-3, 2)] * 2, jac=True, scenarios=[0, 1], maxfev=80, rng=0
    )
    assert res.fun == pytest.approx(1, abs=1e-3)
