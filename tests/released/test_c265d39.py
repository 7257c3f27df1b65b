"""What commit c265d39 stored still opens, and parts that were written for it still run."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import rosen
from support import AMPLE, BOWL_ON_DISC, DISC, SQUARE, Recorder, bowl

import genocop

FOLDER = Path(__file__).with_name("c265d39")
# The digest of a function's code differs between versions of Python and scipy.
pytestmark = pytest.mark.filterwarnings("ignore:checkpoint .* was started with different function code")


@pytest.fixture(scope="module")
def stored():
    return pickle.loads((FOLDER / "objects.pickle").read_bytes())


def test_a_result_opens_and_can_start_a_run(stored):
    result, p = stored["result"], genocop.problems.g10()
    assert isinstance(result, genocop.OptimizeResult)
    assert (result.status, result.nfev) == (genocop.Status(result.status), 60)
    assert result.fun == p.fun(result.x) == result.history.fun[-1]
    assert "history" in repr(result)
    options = {"warm_start": result, "maxfev": 400, "target": p.optimum + 1e-2, "rng": 0}
    again = genocop.minimize(p.fun, p.constraints, bounds=p.bounds, **options)
    assert again.fun == pytest.approx(p.optimum, abs=1e-2)


def test_optimizers_and_problems_open_and_run(stored):
    for optimizer in stored["optimizers"]:
        assert optimizer.get_params()["warm_start"] is None
        assert optimizer.minimize(stored["problem"]).x == pytest.approx([1, 1], abs=1e-2)
    assert stored["optimizers"][0].minimize(stored["simulation"]).fun == -2


def test_the_other_classes_open(stored):
    found = scipy.optimize.minimize(bowl, [0, 0], method=stored["method"], bounds=SQUARE, options={"rng": 0})
    assert found.x == pytest.approx([2, 1], abs=1e-5)
    assert stored["polytope"].contains(stored["population"].points).all()
    assert len(stored["evaluations"].to_dataframe()) == len(stored["evaluations"])


def test_a_checkpoint_goes_on_within_the_budget_and_loses_nothing(stored, tmp_path):
    path, p, before = shutil.copy(FOLDER / "g10.db", tmp_path), genocop.problems.g10(), stored["evaluations"]
    calls = []

    def fun(x):
        calls.append(x)
        return p.fun(x)

    result = genocop.minimize(fun, p.constraints, bounds=p.bounds, maxfev=AMPLE, rng=0, checkpoint=path)
    assert len(calls) <= AMPLE - before.has_fun.sum()
    assert result.fun == pytest.approx(p.optimum, abs=1e-2)
    after = genocop.read_checkpoint(path)
    np.testing.assert_array_equal(after.x[: len(before)], before.x)
    np.testing.assert_array_equal(after.fun[: len(before)][before.has_fun], before.fun[before.has_fun])


@pytest.mark.parametrize("rng", [0, 1])
def test_a_study_takes_the_point_that_was_out(rng, stored, tmp_path):
    path, fun = shutil.copy(FOLDER / "study.db", tmp_path), Recorder(rosen)
    optimizer = genocop.EvolutionaryOptimizer(maxfev=40, rng=rng, checkpoint=path)
    with genocop.AskTell(optimizer, bounds=[(-2, 2)] * 3) as study:
        with pytest.raises(ValueError, match="x must be finite"):
            study.tell([9, 9, np.nan], 0.0)
        study.tell(stored["out"], [fun(x) for x in stored["out"]])
        while not study.done:
            study.tell(study.ask(), [fun(x) for x in study.ask()])
    assert len(fun) == 30
    assert study.result.fun == genocop.read_checkpoint(path).fun.min()
    assert stored["out"][0].tolist() in study.result.evaluations.x.tolist()


class OldPenalty(genocop.HandlerState):
    """It has no `on_restart`, and sets itself up in `initial_genes`."""

    def initial_genes(self, count):
        self.weight = 10.0
        return super().initial_genes(count)

    def rank(self, population):
        return population.objective + self.weight * population.violations.sum(axis=1)


class OldEngine(genocop.EngineState):
    """It restarts by itself through `initialize`, and has a setting under a name that is now a method's."""

    restart = 30

    def step(self, population):
        if self.run.generation % self.restart == self.restart - 1:
            return self.initialize()
        genes = self.handler.domain.move(
            population.genes, 0.1 * self.run.rng.normal(size=population.genes.shape)
        )
        everyone = population.join(self.handler.evaluate(genes))
        return everyone.take(self.handler.order(everyone)[: self.size])


class OldHandlerSettings:
    def start(self, run):
        return OldPenalty(run)


class OldEngineSettings:
    def start(self, run, handler, population_size):
        return OldEngine(run, handler, 10)


@pytest.mark.parametrize(
    "parts",
    [{"handler": OldHandlerSettings(), "engine": genocop.engines.DifferentialEvolution()}]
    + [
        {"method": method, "engine": OldEngineSettings()}
        for method in ("de", "genocop2", "genocop3", "rgenocop5")
    ],
)
def test_parts_without_the_hooks_run(parts):
    result = genocop.minimize(bowl, DISC, bounds=SQUARE, maxfev=1500, polish=False, rng=0, **parts)
    assert result.fun == pytest.approx(BOWL_ON_DISC, abs=0.02)
