"""Every engine with every handler keeps the promises and gains, or is refused before the run."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint
from support import Recorder, slow

import genocop
from genocop import engines, handlers

# What a part cannot do without.
SETTINGS = {
    "BoundarySearch": {"radius": 0.3**0.5},
    "Portfolio": {
        "members": [engines.Member(engines.DifferentialEvolution()), engines.Member(engines.LocalSearch())]
    },
}


def exported(module, protocol):
    classes = {name: getattr(module, name) for name in module.__all__}
    return {
        name: part(**SETTINGS.get(name, {}))
        for name, part in classes.items()
        if part is not protocol and hasattr(part, "start")
    }


HANDLERS = exported(handlers, genocop.ConstraintHandler)
ENGINES = exported(engines, genocop.Engine)
del ENGINES["FrontPortfolio"], ENGINES["NondominatedSorting"]  # They are paired in tests/fronts.
ON_INTEGERS = ENGINES.pop("LatticeSearch")
PAIRINGS = {f"{e}-{h}": (ENGINES[e], HANDLERS[h]) for e in ENGINES for h in HANDLERS}
# A local solve does not use the ranking, so its other origins meet only the handlers of the presets.
PAIRINGS |= {
    f"{origin}-{name}": (engines.LocalSearch(origin=origin), HANDLERS[name])
    for origin in ("best", "hop", "model")
    for name in HANDLERS
    if name in (*genocop.__all__, "EpsilonLevel", "AugmentedLagrangian")
}
# Of the table, every eighth diagonal is quick. Those have each engine and each handler.
SLOW = {
    f"{e}-{h}" for row, e in enumerate(ENGINES) for column, h in enumerate(HANDLERS) if (row + column) % 8
}
NEEDS_POINTS = (
    engines.LocalSearch
    | engines.ModelSearch
    | engines.Portfolio
    | engines.AutoPortfolio
    | engines.BoundarySearch
)
START = [0.9, 0.05, 0.03, 0.02]


def valleys(x):
    """Each variable has several, so that a hop has somewhere to go."""
    offsets = x.T - [0.1, 0.2, 0.3, 0.4]
    return np.sum(offsets**2 + 0.02 * (1 - np.cos(20 * offsets)), axis=-1)


class Stepping:
    """Counts the points that an engine's own steps have had evaluated."""

    def __init__(self, engine):
        self.engine, self.new_points = engine, 0

    def start(self, run, handler, population_size):
        state = self.engine.start(run, handler, population_size)
        step = state.step

        def counted(population):
            first = run.archive.total
            try:
                return step(population)
            finally:
                known = {point.tobytes() for point in run.archive.members(0, first).points}
                self.new_points += len(
                    {point.tobytes() for point in run.archive.members(first).points} - known
                )

        state.step = counted
        return state


class Idle:
    def start(self, run, handler, population_size):
        return type("State", (genocop.EngineState,), {"step": lambda self, population: population})(
            run, handler, 70
        )


@pytest.mark.parametrize("name", HANDLERS)
def test_the_next_test_fails_for_an_engine_that_never_steps(name):
    with pytest.raises(AssertionError):
        test_a_pairing_works_or_is_refused_by_name(Idle(), HANDLERS[name])


@pytest.mark.parametrize("handler", HANDLERS.values(), ids=HANDLERS)
def test_the_lattice_search_works_or_is_refused(handler):
    constraints = [LinearConstraint(np.ones(4), 10, 10)]
    if not isinstance(handler, handlers.ClosedOperators):
        constraints.append(NonlinearConstraint(lambda x: x @ x, -np.inf, 85, keep_feasible=True))
    problem = genocop.Problem(lambda x: valleys(x / 10), constraints, bounds=[(0, 10)] * 4, integrality=True)
    optimizer = genocop.EvolutionaryOptimizer(
        engine=ON_INTEGERS, handler=handler, maxfev=200, target=1e-12, rng=0
    )
    if isinstance(handler, handlers.HomomorphousDecoder | handlers.Repair):
        with pytest.raises(genocop.Refusal, match="integrality is not supported"):
            optimizer.minimize(problem)
    else:
        assert optimizer.minimize(problem).x.tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("engine", "handler"),
    [(slow if name in SLOW else pytest.param)(*parts, id=name) for name, parts in PAIRINGS.items()],
)
def test_a_pairing_works_or_is_refused_by_name(engine, handler):
    fun, norm = Recorder(valleys), Recorder(lambda x: (x**2).sum(axis=0))
    # Boundary search takes no linear equality. Its sphere passes through the minimum.
    least_sum = 0 if isinstance(engine, engines.BoundarySearch) else 1
    constraints = [LinearConstraint(np.ones(4), least_sum, 1), LinearConstraint([0, 1, 1, 0], ub=0.7)]
    if not isinstance(handler, handlers.ClosedOperators):
        constraints.append(NonlinearConstraint(norm, -np.inf, 0.85, keep_feasible=True))
    problem = genocop.Problem(fun, constraints, bounds=[(0, 1)] * 4, x0=START, vectorized=True)
    stepping = Stepping(engine)
    optimizer = genocop.EvolutionaryOptimizer(
        engine=stepping, handler=handler, polish=False, maxfev=400, maxiter=25, rng=0
    )

    if isinstance(engine, NEEDS_POINTS) and isinstance(handler, handlers.HomomorphousDecoder):
        with pytest.raises(genocop.Refusal, match=f"engine {type(engine).__name__} .*decoder"):
            optimizer.minimize(problem)
        assert not len(fun)
        return

    res = optimizer.minimize(problem)
    points = np.vstack([fun.points, norm.points]) if len(norm) else fun.points
    assert ((points >= 0) & (points <= 1)).all()
    assert least_sum - 1e-9 <= points.sum(axis=1).min() <= points.sum(axis=1).max() <= 1 + 1e-9
    assert (points[:, 1] + points[:, 2] <= 0.7 + 1e-9).all()
    assert not len(norm) or ((fun.points**2).sum(axis=1) <= 0.85 + 1e-15).all()
    assert res.success
    assert res.nfev == len(fun) <= 400
    assert res.fun == valleys(res.x) == fun.values.min()
    assert res.fun < 0.5 * valleys(np.array(START))
    # A first generation, a handler's own search or the last refinement could have done all that.
    assert stepping.new_points > 0


@pytest.mark.parametrize("name", [name if name == "EpsilonLevel" else slow(name) for name in HANDLERS])
def test_each_handler_passes_the_public_check(name):
    refusals = genocop.tools.check_handler(HANDLERS[name])
    assert "linear constraints" not in refusals


@pytest.mark.parametrize("name", [name if name == "FloatGA" else slow(name) for name in ENGINES])
def test_each_engine_passes_the_public_check(name):
    refusals = genocop.tools.check_engine(ENGINES[name])
    assert all(name in reason for reason in refusals.values())


@pytest.mark.parametrize("name", ["DifferentialEvolution", "CovarianceAdaptation"])
def test_copies_of_one_point_are_enough_to_start_from(name):
    res = genocop.minimize(
        lambda x: np.sum((x - 0.3) ** 2),
        LinearConstraint(np.ones(3), ub=2.8),
        bounds=[(0, 1)] * 3,
        x0=[0.9] * 3,
        engine=ENGINES[name],
        handler=handlers.ClosedOperators(single_start=True),
        polish=False,
        maxiter=30,
        rng=0,
    )
    assert res.fun < 0.02


@pytest.mark.parametrize("name", ["DifferentialEvolution", "CovarianceAdaptation", "Portfolio"])
def test_an_engine_converges_although_its_handler_redraws_the_coordinates(name):
    wanted = np.arange(1, 7) / 21
    res = genocop.minimize(
        lambda x: np.sum((x - wanted) ** 2),
        LinearConstraint(np.ones(6), 1, 1),
        bounds=[(0, 1)] * 6,
        engine=ENGINES[name],
        handler=handlers.ClosedOperators(),
        polish=False,
        maxfev=4000,
        target=1e-8,
        rng=0,
    )
    assert res.fun <= 1e-8
