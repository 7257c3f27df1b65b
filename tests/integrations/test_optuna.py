"""`OptunaSampler` in real studies, whose optima follow by hand."""

import math
import pickle
import subprocess
import sys
import threading

import numpy as np
import pytest

import genocop
from genocop import Linear

optuna = pytest.importorskip("optuna")
Float, Int = optuna.distributions.FloatDistribution, optuna.distributions.IntDistribution
OptunaSampler = genocop.integrations.OptunaSampler
SHARES = dict.fromkeys("abc", Float(0, 1))


def study_of(objective, count, sampler=None, **options):
    study = optuna.create_study(sampler=sampler or OptunaSampler(seed=0), **options)
    study.optimize(objective, count, catch=ArithmeticError)
    return study


def bowl(trial):
    return (trial.suggest_float("x", -5, 5) - 1) ** 2 + (trial.suggest_float("y", -5, 5) + 2) ** 2


def params(study):
    return [tuple(trial.params.values()) for trial in study.trials]


@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
def test_both_directions_under_a_constraint(direction, sign):
    def objective(trial):
        value = bowl(trial)
        trial.set_constraint("right", 2 - trial.params["x"])
        return sign * value

    assert study_of(objective, 20, direction=direction).best_value == pytest.approx(sign, abs=0.01)


def test_every_kind_of_parameter():
    options = [None, "a", 1.5, math.nan, True]

    def objective(trial):
        return (
            (math.log10(trial.suggest_float("fun", 1e-6, 1, log=True)) + 4) ** 2
            + (trial.suggest_float(" x[0]", 0.1, 1, step=0.3) - 0.7) ** 2
            + (trial.suggest_int("Count", 1, 19, step=3) / 7 - 1) ** 2
            + math.log(trial.suggest_int("count", 1, 1000, log=True) / 30) ** 2
            + (trial.suggest_categorical("odd", options) is not None)
            + trial.suggest_categorical("size", [8, 0, 2.5]) / 8
            + trial.suggest_float("single", 0, 0)
        )

    study = study_of(objective, 16)
    assert {trial.state.name for trial in study.trials} == {"COMPLETE"}
    space = study.sampler.infer_relative_search_space(study, study.trials[-1])
    assert space == study.trials[0].distributions
    study.enqueue_trial({"fun": 1e-4, "Count": 7, "count": 30, "odd": None, "size": 0})
    study.optimize(objective, 1)
    assert study.best_value < 0.37


def test_several_objectives_in_opposite_directions():
    def objective(trial):
        x = trial.suggest_float("x", -10, 10)
        trial.set_constraint("left", x - 1.5)
        return x**2, -((x - 2) ** 2)

    front = [t.params["x"] for t in study_of(objective, 18, directions=["minimize", "maximize"]).best_trials]
    assert len(front) >= 8
    assert -0.3 < min(front) < 0.4
    assert 1.2 < max(front) <= 1.5


def blend(trial):
    return sum(
        (trial.suggest_float(name, 0, 1) - aim) ** 2 for name, aim in zip("abc", (0.9, 0.5, 0.2), strict=True)
    )


def test_linear_constraints_hold_from_the_first_trial_and_beside_enqueued_values():
    rules = [Linear(dict.fromkeys("abc", 1), 1, 1), Linear({"a": 1}, ub=0.6)]
    study = study_of(blend, 16, OptunaSampler(0, constraints=rules, search_space=SHARES))
    study.enqueue_trial({"c": 0.95})
    study.optimize(blend, 1)
    points = np.array(params(study))
    assert points.sum(axis=1) == pytest.approx(1, abs=1e-12)
    assert points[:, 0].max() <= 0.6 + 1e-12
    assert points[-1, 2] == 0.95
    assert study.best_value == pytest.approx(0.135, abs=0.002)


@pytest.mark.filterwarnings("ignore:Fixed parameter")
def test_an_enqueued_value_may_be_out_of_range():
    study = study_of(bowl, 2)
    study.enqueue_trial({"y": 7.0})
    study.optimize(bowl, 2)
    assert [trial.params["y"] > 5 for trial in study.trials] == [False, False, True, False]


def test_a_space_that_is_used_up_still_gives_trials_within_the_rules():
    space = dict.fromkeys("ab", Int(0, 2))
    sampler = OptunaSampler(0, constraints=Linear({"a": 1, "b": 1}, ub=2), search_space=space)
    points = params(study_of(lambda t: t.suggest_int("a", 0, 2) - t.suggest_int("b", 0, 2), 10, sampler))
    assert set(points) == set(points[:6]) == {(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (2, 0)}


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"seed": -1}, ValueError, "seed must be"),
        ({"noisy": "yes"}, TypeError, "noisy"),
        ({"constraints": Linear({"a": 1}, ub=1)}, ValueError, r"distributions of \['a'\]"),
        ({"constraints": lambda trial: [0]}, TypeError, "set_constraint"),
        ({"search_space": {"a": (0, 1)}}, TypeError, "distributions of Optuna"),
        ({"constraints": Linear({"a": 1, "b": 1}, lb=3), "search_space": SHARES}, ValueError, "constraints"),
    ],
)
def test_bad_arguments_are_refused_at_once(arguments, error, words):
    with pytest.raises(error, match=words):
        OptunaSampler(**arguments)


def test_a_range_that_contradicts_the_search_space_is_refused():
    sampler = OptunaSampler(0, constraints=Linear({"a": 1, "b": 1}, ub=1), search_space=SHARES)
    with pytest.raises(ValueError, match=r"search_space has .* for 'a'"):
        study_of(lambda trial: trial.suggest_float("a", 2, 3), 1, sampler)


@pytest.mark.parametrize("failure", ["error", "pruned", "nan", "inf", "constraint"])
def test_an_optimum_on_the_edge_of_a_region_that_fails(failure):
    def objective(trial):
        x = trial.suggest_float("x", -10, 4)
        if x > -1:
            return (x + 3) ** 2
        if failure == "constraint":
            trial.set_constraint("only here", math.inf)
            return -1.0
        if failure in ("nan", "inf"):
            return float(failure)
        raise optuna.TrialPruned if failure == "pruned" else ArithmeticError

    assert -1 < study_of(objective, 24).best_params["x"] < -0.8


@pytest.mark.slow
def test_parameters_that_only_some_trials_have():
    def objective(trial):
        if trial.suggest_categorical("kind", ["tree", "net"]) == "tree":
            return 0.5 + trial.suggest_int("depth", 1, 9) / 9
        return (trial.suggest_float("rate", -5, 5) - 1) ** 2

    assert study_of(objective, 40).best_value < 1e-3


def test_a_parameter_that_a_trial_does_not_use_is_no_reason_to_repeat_it():
    def objective(trial):
        if trial.suggest_int("layers", 0, 3) == 0:
            return 0.0
        return trial.params["layers"] + trial.suggest_float("rate", 0, 1)

    # A random trial takes its place, which repeats it by chance one time in four.
    assert params(study_of(objective, 30))[10:].count((0,)) <= 10


def test_a_range_that_depends_on_another_parameter():
    def objective(trial):
        x = trial.suggest_float("x", 0, 5)
        return (x - 1) ** 2 + (trial.suggest_float("y", 0, x) - 3) ** 2

    assert study_of(objective, 25).best_value == pytest.approx(2, abs=0.01)


def test_earlier_trials_teach_the_search_after_a_range_is_narrowed():
    study = study_of(bowl, 12)
    study.optimize(
        lambda t: (t.suggest_float("x", 2, 5) - 1) ** 2 + (t.suggest_float("y", -5, 5) + 2) ** 2, 8
    )
    assert min(trial.value for trial in study.trials[12:]) == pytest.approx(1, abs=0.01)


def test_it_learns_from_added_trials_and_from_constraints_in_the_older_format():
    study = optuna.create_study(sampler=OptunaSampler(0))
    for x in [*np.linspace(-5, 5, 8).tolist(), 5.0]:
        stated = {"params": {"x": x}, "distributions": {"x": Float(-5, 5)}, "value": -x}
        study.add_trial(optuna.create_trial(**stated, system_attrs={"constraints": [x - 1]}))
    chosen = [study.ask({"x": Float(-5, 5)}).params["x"] for _ in range(2)]
    assert min(abs(x - 1) for x in chosen) < 0.05


def test_a_study_that_is_resumed_or_pickled_goes_on_as_an_unbroken_one(tmp_path):
    path = str(tmp_path / "study.log")

    def storage():
        return optuna.storages.JournalStorage(optuna.storages.journal.JournalFileBackend(path))

    study_of(bowl, 8, storage=storage(), study_name="bowl")
    resumed = study_of(bowl, 3, storage=storage(), study_name="bowl", load_if_exists=True)
    copied = pickle.loads(pickle.dumps(study_of(bowl, 8)))
    copied.optimize(bowl, 3)
    assert params(resumed) == params(copied) == params(study_of(bowl, 11))
    assert params(study_of(bowl, 3, OptunaSampler(1))) != params(copied)[:3]


@pytest.mark.parametrize("at_once", [False, True])
def test_workers_with_one_seed_and_one_storage_keep_apart(at_once):
    shared = {"storage": optuna.storages.InMemoryStorage(), "study_name": "bowl", "load_if_exists": True}
    workers = [study_of(bowl, 2, **shared) for _ in range(4)]
    for _ in range(3):
        trials = [worker.ask() for worker in workers]
        if at_once:  # Each chooses before any has stored a parameter.
            assert len({tuple(trial.relative_params.values()) for trial in trials}) == 4
        for worker, trial, value in zip(workers, trials, list(map(bowl, trials)), strict=True):
            worker.tell(trial, value)
    assert len(set(params(workers[0]))) == 20
    assert workers[0].best_value < 0.01


@pytest.mark.slow
def test_processes_that_share_a_database(tmp_path):
    study = optuna.create_study(storage=(url := f"sqlite:///{tmp_path}/study.db"), study_name="bowl")
    program = f"""
import genocop, optuna
def objective(trial):
    x, y = trial.suggest_float("x", -5, 5), trial.suggest_float("y", -5, 5)
    trial.set_constraint("right", 2 - x)
    return (x - 1) ** 2 + (y + 2) ** 2
sampler = genocop.integrations.OptunaSampler(seed=0)
optuna.load_study(study_name="bowl", storage={url!r}, sampler=sampler).optimize(objective, 15)
"""
    workers = [subprocess.Popen([sys.executable, "-c", program]) for _ in range(2)]
    assert [worker.wait(200) for worker in workers] == [0, 0]
    assert len(study.trials) == 30
    assert study.best_value == pytest.approx(1, abs=0.05)


def test_threads():
    barrier = threading.Barrier(3, timeout=60)

    def objective(trial):
        value = bowl(trial)
        barrier.wait()
        return value

    study = optuna.create_study(sampler=OptunaSampler(0))
    study.optimize(objective, 24, n_jobs=3)
    assert len(set(params(study))) == 24
    assert study.best_value < 0.01


def test_pruned_trials_teach_by_their_reports_even_of_another_quantity():
    study, space = optuna.create_study(sampler=OptunaSampler(0), direction="maximize"), {"x": Float(-5, 5)}
    for x in -5, -4.5, -3, -2, 0, 2, 3, 4.5, 5:
        study.enqueue_trial({"x": x})
        trial = study.ask(space)
        trial.report(100 * (x - 1) ** 2, 0)
        is_complete = x in (-5, 0)  # Too few for a model by themselves.
        study.tell(trial, *([-((x - 1) ** 2)] if is_complete else [None, optuna.trial.TrialState.PRUNED]))
    assert min(abs(study.ask(space).params["x"] - 1) for _ in range(2)) < 0.1


def test_hyperband_shows_the_sampler_one_bracket_at_a_time():
    def objective(trial):
        value = bowl(trial)
        for step in range(1, 10):
            trial.report(value + 1 / step, step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return value

    study = study_of(objective, 40, pruner=optuna.pruners.HyperbandPruner(3, 9), study_name="bowl")
    assert study.best_value < 0.1


def test_noisy_values_may_repeat_a_point():
    rng = np.random.default_rng(0)
    study = study_of(
        lambda t: abs(t.suggest_int("n", 0, 4) - 3) + 0.1 * rng.normal(), 12, OptunaSampler(0, noisy=True)
    )
    assert study.best_params == {"n": 3}


def test_one_fit_serves_several_trials_of_a_long_study(monkeypatch):
    study = study_of(bowl, 300, optuna.samplers.RandomSampler(0))
    study.sampler, tells, tell = OptunaSampler(0), [], genocop.AskTell.tell
    monkeypatch.setattr(genocop.AskTell, "tell", lambda *given: tells.append(tell(*given)))
    study.optimize(bowl, 20)
    assert len(tells) == 2
    assert len(set(params(study))) == 320
    assert study.best_value < 1e-4
