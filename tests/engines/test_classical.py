"""The binary GA, the evolution strategy, scatter search and simulated annealing."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint
from support import BOWL_ON_DISC, DISC, SQUARE, Recorder, bowl, in_most_runs, open_run

import genocop
from genocop import handlers
from genocop.engines import (
    AntColony,
    BinaryGA,
    CulturalAlgorithm,
    EvolutionStrategy,
    PowerScaling,
    ScatterSearch,
    SimulatedAnnealing,
)
from genocop.engines.binary_ga import draw_in_proportion, mutation_rate_at
from genocop.engines.bitstrings import Code, cross, invert
from genocop.engines.evolution_strategy import one_fifth_factor, recombine
from genocop.engines.scatter_search import combine
from genocop.engines.simulated_annealing import acceptance

every_engine = pytest.mark.parametrize(
    "engine",
    [
        BinaryGA(),
        EvolutionStrategy(),
        ScatterSearch(),
        SimulatedAnnealing(),
        AntColony(),
        CulturalAlgorithm(),
    ],
    ids=lambda engine: type(engine).__name__,
)


def sphere(x):
    return ((x - 0.3) ** 2).sum(axis=0)


def solve(engine, fun=sphere, constraints=(), variables=3, **options):
    defaults = {"bounds": [(-1, 1)] * variables, "method": "genocop1", "vectorized": True, "polish": False}
    return genocop.minimize(fun, constraints, engine=engine, **{"rng": 0, **defaults, **options})


def opened(engine, size, fun=sphere):
    """The engine's state on a box, and its first generation."""
    run = open_run(genocop.Problem(fun, bounds=[(-1, 1)] * 3, vectorized=True))
    state = engine.start(run, genocop.HandlerState(run), size)
    return state, state.initialize()


def box(lower, upper):
    return genocop.Polytope.box(np.array(lower, dtype=float), np.array(upper, dtype=float))


def strings(*texts):
    return np.array([[digit == "1" for digit in text] for text in texts])


@pytest.mark.parametrize(
    ("text", "lower", "upper", "value"),
    [("010001001011010000", -3.0, 12.1, 1.052426), ("111110010100010", 4.1, 5.8, 5.755330)],
)
def test_the_1991_papers_example_decodes(text, lower, upper, value):
    decoded = Code(len(text), gray=False).decode(strings(text), box([lower], [upper]))
    assert decoded[0, 0] == pytest.approx(value, abs=1e-6)


def test_gray_code():
    encoded = Code(3, gray=True).encode(np.arange(8.0)[:, None], box([0], [7]))
    assert (encoded == strings("000", "001", "011", "010", "110", "111", "101", "100")).all()


@pytest.mark.parametrize("gray", [False, True])
@pytest.mark.parametrize("bits", [1, 25, 48])
def test_genes_give_their_strings_back(bits, gray):
    code, domain = Code(bits, gray), box([-3, 0], [12.1, 1e-4])
    drawn = np.random.default_rng(0).random((200, 2 * bits)) < 0.5
    assert (code.encode(code.decode(drawn, domain), domain) == drawn).all()


def test_crossover_cuts_the_inverted_order():
    parents, positions = strings("11111", "00000", "10101"), np.tile(np.arange(5), (3, 1))
    assert (cross(parents, positions, np.array([2])) == strings("11000", "00111", "10101")).all()
    inverted = invert(positions, np.array([[3, 1]] * 3))
    assert inverted[0].tolist() == [0, 3, 2, 1, 4]
    assert (cross(parents, inverted, np.array([2])) == strings("10010", "01101", "10101")).all()


def test_inversion_alone_changes_no_point():
    engine = BinaryGA(crossover_rate=0, mutation_rate=0, final_mutation_rate=None, inversion_rate=1)
    assert solve(engine, maxiter=5).nfev == 70


def test_the_mutation_rate_decays():
    rates = [mutation_rate_at(BinaryGA(), progress) for progress in (0, 0.5, 1)]
    assert rates == pytest.approx([0.005, 0.004690625, 0.00005])
    assert mutation_rate_at(BinaryGA(final_mutation_rate=None), 1) == 0.005


def test_selection_is_proportional():
    drawn = draw_in_proportion(np.array([0.0, 6, 2, 0]), np.random.default_rng(0))
    assert sorted(drawn) == [1, 1, 1, 2]


def test_power_scaling_measures_its_span_on_200_points():
    assert solve(BinaryGA(scaling=PowerScaling()), maxiter=0).nfev == 200


@pytest.mark.parametrize(
    ("engine", "keeps"),
    [
        (BinaryGA(mutation_rate=0.3, elitist=True), True),
        (BinaryGA(mutation_rate=0.3), False),
        (EvolutionStrategy(selection="plus", learning_rate=0), True),
        (EvolutionStrategy(selection="comma", learning_rate=0), False),
        (ScatterSearch(), True),
        (SimulatedAnnealing(temperature=1e-300), True),
        (SimulatedAnnealing(temperature=1e12), False),
    ],
)
def test_whether_the_best_member_survives(engine, keeps):
    bests = []
    solve(engine, maxiter=15, callback=lambda res: bests.append(res.population_energies.min()))
    assert (np.diff(bests) <= 0).all() == keeps


@pytest.mark.parametrize(
    ("settings", "values", "mixes"),
    [
        ({"recombination": "none"}, {0}, False),
        ({"recombination": "intermediate"}, {1, 4}, False),
        ({"recombination": "discrete"}, {0, 2, 8}, True),
        ({"recombination": "intermediate", "global_recombination": True}, {1, 4, 5}, True),
    ],
)
def test_recombination(settings, values, mixes):
    genes, first = np.repeat([[0.0], [2], [8]], 6, axis=1), np.zeros(40, dtype=int)
    x, steps = recombine(genes, 10 * genes, first, EvolutionStrategy(**settings), np.random.default_rng(0))
    assert set(x.flat) == values
    assert np.ptp(x, axis=1).any() == mixes
    assert (steps == 10 * x).all()


def test_the_one_fifth_rule():
    factors = [one_fifth_factor(successes, 10, 0.82) for successes in (1, 2, 3)]
    assert factors == pytest.approx([0.82, 1, 1.22], abs=5e-4)


def test_self_adaptation_is_log_normal():
    state, population = opened(EvolutionStrategy(step=1e-3, learning_rate=0.4), 500, lambda x: 0 * x[0])
    state.step(population)
    logs = np.log(state._steps / 1e-3)
    assert (logs.mean(), logs.std()) == pytest.approx((0, 0.4), abs=0.03)


def test_steps_follow_members_that_the_handler_reorders():
    state, population = opened(EvolutionStrategy(), 5)
    population, rows = state.step(population), np.array([3, 3, 0, 1, 4])
    assert (state._steps_of(population.take(rows)) == state._steps[rows]).all()


@pytest.mark.parametrize(
    ("engine", "generations", "reached"),
    [
        (BinaryGA(), 60, 1e-4),
        (BinaryGA(scaling="rank", inversion_rate=0.2), 60, 1e-4),
        (BinaryGA(scaling=PowerScaling(), coding="plain", elitist=True), 60, 1e-2),
        (EvolutionStrategy(), 60, 1e-10),
        (EvolutionStrategy(selection="plus", recombination="discrete"), 60, 1e-8),
        (EvolutionStrategy(adaptation="one-fifth"), 80, 1e-8),
        (EvolutionStrategy(parents=1, offspring=1, selection="plus", adaptation="one-fifth"), 800, 1e-8),
        (ScatterSearch(), 80, 1e-8),
        (SimulatedAnnealing(chains=1), 40, 1e-6),
    ],
)
def test_a_variant_converges(engine, generations, reached):
    assert solve(engine, maxiter=generations).fun < reached


def test_combinations_are_affine():
    rng = np.random.default_rng(0)
    weights, centroids = combine(np.eye(5), 50, 3, 1.0, rng)
    assert weights.sum(axis=1) == pytest.approx(1)
    assert (np.count_nonzero(weights, axis=1) == 3).all()
    assert weights.min() < 0
    assert set(centroids.flat) == set(combine(np.eye(5), 50, 3, 0.0, rng)[0].flat) == {0, 1 / 3}


def test_a_generator_is_tabu_for_its_tenure():
    state, population = opened(ScatterSearch(historical=0.2, current=0.1, tenure=2), 20)
    ranked = population.take(population.objective.argsort())
    chosen = [state._choose_generators(ranked).tolist() for _ in range(4)]
    assert chosen == [[0, 1, 10], [2, 3, 10], [4, 5, 10], [0, 1, 10]]


def test_metropolis_acceptance():
    assert acceptance(np.array([-1, 0, 2, np.inf]), 4.0) == pytest.approx([1, 1, 0.60653066, 0])
    assert acceptance(np.array([-1.0, 0, 2]), 0.0).tolist() == [1, 1, 0]


def test_annealing_flips_one_bit():
    fun = Recorder(sphere)
    solve(SimulatedAnnealing(moves=1), fun, population_size=30, maxiter=1)
    before, after = np.split(Code(16, gray=True).encode(fun.points, box([-1] * 3, [1] * 3)), 2)
    assert ((before != after).sum(axis=1) == 1).all()


@every_engine
def test_the_handler_may_redraw_the_coordinates(engine):
    res = solve(engine, constraints=LinearConstraint(np.ones(4), 1.2, 1.2), variables=4, maxiter=30)
    assert res.fun < 1e-2


@every_engine
@pytest.mark.parametrize("method", ["genocop2", "rgenocop3", "rgenocop5"])
def test_the_handler_may_replace_the_members(engine, method):
    # Each of GENOCOP II's seven stages starts from copies, which rare bit flips are slow to spread.
    generations = 140 if isinstance(engine, BinaryGA) and method == "genocop2" else 14

    def comes_near(rng):
        res = solve(engine, bowl, DISC, bounds=SQUARE, method=method, maxiter=generations, rng=rng)
        assert res.success
        return res.fun == pytest.approx(BOWL_ON_DISC, rel=0.1)

    assert in_most_runs(comes_near)


@every_engine
def test_nan_over_most_of_one_variable(engine):
    res = solve(engine, lambda x: np.where(x[0] > 0.2, sphere(x), np.nan), variables=1, maxiter=10)
    assert res.fun < 1e-3
    assert not solve(engine, lambda x: x[0] * np.nan, maxiter=3).success


@every_engine
def test_integers(engine):
    options = {"bounds": [(-9, 9)] * 3, "integrality": [1, 1, 0]}
    res = solve(
        engine, lambda x: sphere(x - 4), maxiter=150 if isinstance(engine, BinaryGA) else 30, **options
    )
    assert res.x == pytest.approx([4, 4, 4.3], abs=0.05)


@every_engine
def test_the_objective_is_called_only_where_it_may_be(engine):
    fun, disc = Recorder(bowl), NonlinearConstraint(DISC.fun, -np.inf, 1, keep_feasible=True)
    constraints = [disc, LinearConstraint([1, 1], ub=1)]
    assert solve(engine, fun, constraints, bounds=SQUARE, method="de", maxiter=5).success
    assert DISC.fun(fun.points.T).max() <= 1
    assert fun.points.sum(axis=1).max() <= 1 + 1e-9


@every_engine
@pytest.mark.parametrize("maxfev", [1, 30])
def test_the_least_population_and_budget(engine, maxfev):
    size = 4 if isinstance(engine, ScatterSearch) else 2
    options = {"handler": handlers.ClosedOperators(single_start=True), "population_size": size}
    first, second = (solve(engine, maxfev=maxfev, **options) for _ in range(2))
    assert first.nfev <= maxfev
    assert first.fun == second.fun


@pytest.mark.parametrize(
    ("part", "name", "value"),
    [
        (BinaryGA, "bits", 49),
        (BinaryGA, "coding", "grey"),
        (BinaryGA, "scaling", PowerScaling),
        (BinaryGA, "final_mutation_rate", 2),
        (PowerScaling, "ideal_span", 0),
        (EvolutionStrategy, "selection", "+"),
        (EvolutionStrategy, "offspring", 0),
        (ScatterSearch, "parents", 1),
        (SimulatedAnnealing, "temperature", 0),
    ],
)
def test_a_bad_setting_is_named(part, name, value):
    with pytest.raises((ValueError, TypeError), match=f"^{name} must"):
        part(**{name: value})


@pytest.mark.parametrize("engine", [EvolutionStrategy(offspring=3), ScatterSearch()])
def test_an_unsuitable_population_size_is_refused(engine):
    with pytest.raises(ValueError, match=type(engine).__name__):
        solve(engine, population_size=3)
