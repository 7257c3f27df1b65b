"""Results can be corrected and taken back, and the file forgets nothing."""

import contextlib
import sqlite3

import numpy as np
import pytest

from genocop import AskTell, EvolutionaryOptimizer, Maximize, Real, Status, read_checkpoint


@pytest.fixture
def path(tmp_path):
    return tmp_path / "lab.db"


def opened(path, **options):
    optimizer = EvolutionaryOptimizer(**{"maxfev": 12, "rng": 0, "checkpoint": path} | options)
    return AskTell(optimizer, bounds=[(0, 1)] * 2)


def earlier_values(path):
    with contextlib.closing(sqlite3.connect(path)) as file:
        return [np.frombuffer(blob).item() for (blob,) in file.execute("SELECT value FROM corrected_calls")]


@pytest.mark.parametrize("noisy", [False, True])
def test_a_typing_mistake_is_undone(noisy, path):
    with opened(path, noisy=noisy) as study:
        points = study.ask(4)
        study.tell(points, [5.0, -999.0, 7.0, 8.0])
        study.amend(points[1], 6.0)
        assert sorted(read_checkpoint(path).fun) == [5, 6, 7, 8]
        assert study.best.fun > 4
    with opened(path, noisy=noisy) as study:
        assert study.best.nfev == 4
        assert study.best.fun > 4
    assert earlier_values(path) == [-999]


def test_a_second_value_at_a_point_leads_to_amend(path):
    with opened(path) as study:
        study.tell(point := study.ask(1), [-999.0])
        study.tell(point, [-999.0])
        assert study.best.nfev == 1
        with pytest.warns(UserWarning, match="To correct one, use amend"):
            study.tell(point, [1.0])


def test_a_mistake_that_reached_the_target_does_not_end_the_study(path):
    with opened(path, target=0.0) as study:
        study.tell(points := study.ask(2), [-999.0, 3.0])
        assert study.done
        study.amend(points[0], 2.0)
        assert not study.done
        assert (len(study.ask(2)), study.best.fun, study.best.status) == (2, 2.0, Status.RUNNING)


def test_named_outputs_are_amended(path):
    optimizer = EvolutionaryOptimizer(maxfev=12, rng=0, checkpoint=path)
    options = {"variables": {"a": Real(0, 1)}, "objective": Maximize("yield"), "limits": {"waste": (None, 1)}}
    with AskTell(optimizer, **options) as study:
        plate = study.ask(2)
        study.tell(plate, [{"yield": 5, "waste": 0.5}, {"yield": 9, "waste": 0.2}])
        study.amend(plate[1], {"yield": 9, "waste": 2.0})
    with AskTell(optimizer, **options) as study:
        assert (study.best.variables, dict(study.best.outputs)) == (plate[0], {"yield": 5, "waste": 0.5})


def test_what_is_withdrawn_gives_its_place_in_the_budget_back(path):
    with opened(path) as study:
        points = study.ask(12)
        study.tell(points[:2].round(3), [1.0, 2.0])
        assert not len(study.ask(1))
        study.withdraw([points[0].round(3), points[5].round(3)])
    with opened(path) as study:
        assert (study.best.fun, len(study.pending), len(new := study.ask(5))) == (2.0, 9, 2)
        assert points[5].tolist() not in new.tolist()
    assert earlier_values(path) == [1]


def test_a_correction_is_made_whole_or_not_at_all(path):
    with opened(path) as study:
        points = study.ask(3)
        study.tell(points[:2], [1.0, 2.0])
        with pytest.raises(ValueError, match="nothing to amend at x = "):
            study.amend(points[[0, 2]], [9.0, 9.0])
        with pytest.raises(ValueError, match="nothing to withdraw at x = "):
            study.withdraw([points[0], points[2], [0.123456, 0.654321]])
        assert (study.best.fun, study.best.nfev, len(study.pending)) == (1.0, 2, 1)
    with pytest.raises(RuntimeError, match="the study is closed"):
        study.amend(points[0], 3.0)
