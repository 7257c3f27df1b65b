"""These mechanisms of method="auto" each do something that is lost when it is switched off."""

import contextlib
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np
import pytest
from benchmarks.mechanisms import MECHANISMS
from benchmarks.suites import Counter, Finished
from benchmarks.suites.kinds import KINDS
from benchmarks.suites.linear import cvar_portfolio, linear_case
from benchmarks.suites.rugged import Plant, rippled_bowl
from scipy.optimize import NonlinearConstraint
from support import slow

import genocop
from genocop.engines import (
    AutoPortfolio,
    CovarianceAdaptation,
    DifferentialEvolution,
    EdgeSearch,
    EngineState,
    LocalSearch,
    Member,
    ModelSearch,
    Portfolio,
)


@dataclass(frozen=True)
class Only:
    """The member of auto whose engine is of this class, with its handler."""

    engine: type

    def start(self, run, handler, size):
        members = [m for m in AutoPortfolio().members(run) if isinstance(m.engine, self.engine)]
        return Portfolio(members).start(run, handler, size)


@dataclass
class Walker:
    """Evaluates 16 copies of `place(turn)` a turn."""

    place: object
    turns: list = field(default_factory=list)

    def start(self, run, handler, size):
        walker = self

        class State(EngineState):
            def initialize(self):
                walker.turns.append(None)
                return run.evaluate(np.full((16, 2), walker.place(len(walker.turns)))).take(slice(1))

            def step(self, population):
                return self.initialize()

        return State(run, handler, 1)


def evaluations(cases, budget, engine=None):
    """The geometric mean of the evaluations to the optimum. A failure counts as twice the budget."""
    costs = []
    for seed, case in enumerate(cases):
        counter = Counter(case, budget)
        with contextlib.suppress(Finished):
            options = {"bounds": case.bounds, "engine": engine, "maxfev": 20_000, "rng": seed}
            genocop.minimize(counter.fun, counter.constraints, **options)
        costs.append(counter.evaluations if counter.solved else 2 * budget)
    return np.exp(np.log(costs).mean())


@cache
def on_kind(name, count, budget, engine=None):
    makers = KINDS[name][1]
    return lambda: evaluations([makers[i % len(makers)](i) for i in range(count)], budget, engine)


def alone(fun, engine, n=2, **options):
    return genocop.minimize(fun, bounds=[(0, 1)] * n, engine=engine, polish=False, rng=0, **options)


def calls_of_local_solves_on_a_plateau():
    rival = Walker(lambda turn: 0.5)
    res = alone(lambda x: 1.0, Portfolio([Member(LocalSearch()), Member(rival)]), maxfev=2000)
    return res.nfev - 16 * len(rival.turns)


def turns_of_a_loser():
    winner, loser = Walker(lambda turn: 0.9 - turn / 200), Walker(lambda turn: 1.0)
    alone(np.sum, Portfolio([Member(winner), Member(loser)]), maxfev=1600)
    return len(loser.turns)


def distance_from_a_corner():
    return alone(np.sum, EdgeSearch(), 40, maxfev=200).fun


def gap_of_differential_evolution_on_steps():
    case = KINDS["steps"][1][0](0)
    options = {"bounds": case.bounds, "engine": Only(DifferentialEvolution), "polish": False, "maxfev": 2000}
    ends = [genocop.minimize(case.fun, case.constraints, rng=seed, **options).fun for seed in range(4)]
    return np.mean(ends) - case.optimum


def calls_to_the_other_branch():
    hyperbola = NonlinearConstraint(lambda x: x[0] * x[1], 1, 1)
    options = {
        "bounds": [(-2, 2)] * 2,
        "x0": [1.5, 1.5],
        "engine": ModelSearch(),
        "maxfev": 100,
        "target": 1.63,
    }
    return genocop.minimize(lambda x: np.sum((x + 0.1) ** 2), hyperbola, rng=0, **options).nfev


TAIL_RISKS = [linear_case(cvar_portfolio, 20, f"risk-{number}") for number in range(3)]
RIPPLES = [rippled_bowl(Plant(f"ripples-{number}", 6, 1)) for number in range(6)]
COSTS = {
    "swaps": on_kind("like units", 4, 2000),
    "local confidence": calls_of_local_solves_on_a_plateau,
    "re-inflation": on_kind("cusps", 4, 12_000, Only(CovarianceAdaptation)),
    "credit for wins": turns_of_a_loser,
    "combined edge moves": distance_from_a_corner,
    "edge moves in DE": gap_of_differential_evolution_on_steps,
    "fences at jumps": on_kind("jumps", 10, 3000),
    "cutting planes": partial(evaluations, TAIL_RISKS, 3000),
    "descents from other points": calls_to_the_other_branch,
    "models": partial(evaluations, RIPPLES, 3000),
    "hops": on_kind("like units", 4, 2000),
    "refinement of the best": on_kind("jumps", 10, 3000),
    "edge search": on_kind("fixed costs", 6, 3000),
    "CMA-ES": on_kind("cusps", 3, 16_000),
}


# The others need long runs, most of them on several problems, with the mechanism and without.
QUICK = (
    "local confidence",
    "credit for wins",
    "combined edge moves",
)


@cache
def with_every_mechanism(measure):
    return measure()


@pytest.mark.parametrize("name", [name if name in QUICK else slow(name) for name in COSTS])
def test_a_mechanism_lowers_its_cost(name):
    cost = with_every_mechanism(COSTS[name])
    with MECHANISMS[name]():
        assert COSTS[name]() > 1.2 * cost


@pytest.mark.parametrize("name", KINDS)
def test_the_optimum_of_each_kind_is_feasible_and_beats_its_neighbours(name):
    rng = np.random.default_rng(0)
    for case in (make(0) for make in KINDS[name][1]):
        assert case.violation(case.solution) <= 1e-6
        steps = rng.normal(size=(200, case.n)) * np.geomspace(1e-4, 1, 200)[:, None]
        rivals = [x for x in case.solution + steps if case.violation(x) == 0]
        assert all(case.fun(x) >= case.optimum - 1e-9 for x in [case.solution, *rivals])
