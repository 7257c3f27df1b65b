"""Hooke and Jeeves's search, alone and around other engines."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint
from support import BOWL_ON_DISC, Recorder, every_method, solve_bowl

import genocop
from genocop import engines
from genocop.engines import HookeJeeves


class Still:
    """An engine that keeps its one starting point."""

    def start(self, run, handler, population_size):
        class State(genocop.EngineState):
            def step(self, population):
                return population

        return State(run, handler, 1)


def test_exploration_pattern_moves_and_halving():
    fun = Recorder(lambda x: (x[0] - 5) ** 2 + (x[1] - 5) ** 2)
    engine = HookeJeeves(engine=Still(), period=1, sweeps=5)
    genocop.minimize(fun, bounds=[(0, 10)] * 2, x0=[2, 8], engine=engine, maxiter=1, polish=False, rng=0)
    expected = [
        [(2, 8), (3, 8), (3, 9), (3, 7)],
        [(4, 6), (5, 6), (5, 7), (5, 5)],  # A pattern move, and a sweep that gains.
        [(7, 3), (8, 3), (6, 3), (6, 4)],  # One that overshoots.
        [(6, 5), (4, 5), (5, 6), (5, 4)],  # Back at the base.
        [(5.5, 5), (4.5, 5), (5, 5.5), (5, 4.5)],
    ]
    assert fun.points == pytest.approx(np.concatenate(expected))


@every_method
def test_it_works_with_the_handler_of_every_method(method):
    res = solve_bowl(method, engine=HookeJeeves(period=5, sweeps=3), maxfev=700, polish=False)
    assert res.success
    assert res.nfev <= 700
    assert res.fun < BOWL_ON_DISC + 0.1


@pytest.mark.parametrize(
    "inner",
    [
        engines.FloatGA(),
        engines.DifferentialEvolution(),
        engines.CovarianceAdaptation(),
        engines.BinaryGA(),
        engines.EvolutionStrategy(),
        engines.ScatterSearch(),
        engines.SimulatedAnnealing(),
        engines.Portfolio([engines.Member(engines.FloatGA()), engines.Member(engines.EdgeSearch())]),
    ],
    ids=lambda engine: type(engine).__name__,
)
def test_it_finishes_what_an_engine_begins(inner):
    res = genocop.minimize(
        lambda x: np.nan if x[0] > 0.9 else np.sum((x - [0.2, 0.3, 0.5]) ** 2),
        LinearConstraint(np.ones(3), 1, 1),
        bounds=[(0, 1)] * 3,
        engine=HookeJeeves(engine=inner, period=4, sweeps=70),
        maxiter=4,
        polish=False,
        rng=0,
    )
    assert res.fun < 1e-12


@pytest.mark.parametrize("integrality", [None, [1]])
def test_one_variable_with_no_bounds_and_no_budget(integrality):
    res = genocop.minimize(
        lambda x: (x[0] - 40) ** 2, x0=[0], integrality=integrality, engine=HookeJeeves(), polish=False, rng=0
    )
    assert res.x == pytest.approx([40])


@pytest.mark.parametrize(
    "setting", [{"engine": genocop.Repair()}, {"period": 0}, {"step": 2}, {"tolerance": 0.5}]
)
def test_a_bad_setting_is_named(setting):
    with pytest.raises((ValueError, TypeError), match=next(iter(setting))):
        HookeJeeves(**setting)
