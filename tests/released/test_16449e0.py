"""What commit 16449e0 stored still opens: named simulations, noisy runs, fronts and studies."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import stored_runs
from stored_runs import CALLS, cost, margin

import genocop

FOLDER = Path(__file__).with_name("16449e0")
RUNS = ["simulation", "noisy", "front"]
# The digest of a function's code differs between versions of Python.
pytestmark = pytest.mark.filterwarnings("ignore:checkpoint .* was started with different")


@pytest.fixture
def stored():
    return pickle.loads((FOLDER / "objects.pickle").read_bytes())


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FOLDER, tmp_path / "copy")


def assert_begins_with(now, kept):
    count = len(kept)
    np.testing.assert_array_equal(now.x[:count], kept.x)
    np.testing.assert_array_equal(now.fun[:count], kept.fun)
    assert kept.errors.items() <= now.errors.items()
    assert {name: own[:count] for name, own in now.variables.items()} == kept.variables
    for name, values in kept.constraints.items():
        np.testing.assert_array_equal(now.constraints[name][:count], values)


@pytest.mark.parametrize("name", [*RUNS, "study"])
def test_a_checkpoint_reads_as_it_did(name, stored, folder):
    now = genocop.read_checkpoint(folder / f"{name}.db")
    assert len(now) == len(stored["tables"][name])
    assert_begins_with(now, stored["tables"][name])


@pytest.mark.parametrize("name", RUNS)
def test_a_checkpoint_goes_on_within_the_budget_and_loses_nothing(name, stored, folder):
    res = stored_runs.solve(name, stored_runs.problems()[name], folder, CALLS + 6)
    after = genocop.read_checkpoint(folder / f"{name}.db")
    assert res.success
    assert res.nfev == len(after) == CALLS + 6
    assert_begins_with(after, stored["tables"][name])


def test_a_study_still_waits_for_the_points_that_were_out(stored, folder):
    out = stored["out"]
    with stored_runs.open_study(folder) as study:
        assert all(point in study.ask() for point in out)
        study.tell(out, [cost(v) for v in out], [[-margin(v)] for v in out])
    after = genocop.read_checkpoint(folder / "study.db")
    assert len(after) == 6
    assert_begins_with(after, stored["tables"]["study"])


def test_results_open(stored):
    simulation, noisy, front = (stored["results"][name] for name in RUNS)
    assert simulation.fun == cost(simulation.variables)
    assert "ArithmeticError: the mesh is tangled" in set(simulation.evaluations.to_dataframe()["error"])
    assert noisy.fun_error > 0
    assert (
        front.knee().variables
        == stored["knee"].variables
        == front.best(0, {1: front.knee().fun[1]}).variables
    )
    assert len(front.subset(2).to_dataframe()) == 2
    assert all(map(repr, [simulation, noisy, front, stored["knee"], stored["optimizer"]]))


def test_a_result_starts_a_run(stored):
    earlier = stored["results"]["simulation"]
    res = stored["optimizer"].set_params(on_error="skip").minimize(stored["problems"]["simulation"])
    assert res.fun <= earlier.fun
    assert len(res.evaluations) == len(earlier.evaluations) + 5


@pytest.mark.parametrize("name", ["simulation", "jac", "joined jac"])
def test_problems_open_and_run(name, stored):
    least = 0.1**2 + 1 / 4
    optimizer = genocop.EvolutionaryOptimizer(maxfev=700, target=least + 1e-4, on_error="skip", rng=0)
    res = optimizer.minimize(stored["problems"][name])
    assert res.fun == pytest.approx(least, abs=1e-4)
    assert res.variables["metal"] == "steel"
