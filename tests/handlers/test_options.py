"""Each handler's options, and a user's own handler."""

import functools

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint
from support import (
    BOWL_ON_DISC,
    DISC,
    NONLINEAR_METHODS,
    SQUARE,
    Recorder,
    bowl,
    in_most_runs,
    open_run,
    squared_radius,
)

import genocop
from genocop import AnnealingPenalty, ClosedOperators, HomomorphousDecoder, Repair

OPTIONS = [
    (AnnealingPenalty, {"temperature": 5}),
    (AnnealingPenalty, {"cooling": 0.03}),
    (AnnealingPenalty, {"cooling": lambda tau, stage: tau / 10**stage}),
    (AnnealingPenalty, {"freezing": 1e-3}),
    (Repair, {"first_point": "sample"}),
    (Repair, {"search": "random"}),
    (Repair, {"search": "random", "tries": 1}),
    (Repair, {"replacement": 0}),
    (Repair, {"replacement": 1}),
    (Repair, {"reference_period": 1}),
    (Repair, {"reference_size": 1}),
    (HomomorphousDecoder, {"first_point": "sample"}),
    (HomomorphousDecoder, {"basepoint": "fixed"}),
    (HomomorphousDecoder, {"basepoint": "feedback", "period": 2}),
    (HomomorphousDecoder, {"period": 1}),
    (HomomorphousDecoder, {"follow": "best"}),
    (HomomorphousDecoder, {"follow": "best", "retreat": 0}),
    (HomomorphousDecoder, {"centred": False}),
    (HomomorphousDecoder, {"reencode": True}),
    (HomomorphousDecoder, {"exponent": 3}),
    (HomomorphousDecoder, {"exponent": 3, "directed": True}),
    (HomomorphousDecoder, {"subintervals": 2}),
]
# The penalty shares its generations among seven stages.
GENERATIONS = {AnnealingPenalty: 140, Repair: 42, HomomorphousDecoder: 42}


def solve(handler, fun=bowl, constraint=DISC, maxiter=42, rng=0):
    options = {"bounds": SQUARE, "vectorized": True, "polish": False, "maxiter": maxiter, "rng": rng}
    return genocop.minimize(fun, constraint, handler=handler, **options)


@functools.cache
def with_defaults(kind):
    return solve(kind(), maxiter=GENERATIONS[kind])


@pytest.mark.parametrize(
    ("kind", "options"), OPTIONS, ids=[f"{k.__name__}-{'-'.join(o)}" for k, o in OPTIONS]
)
def test_each_option_changes_the_run_and_still_solves(kind, options):
    run = functools.cache(lambda rng: solve(kind(**options), maxiter=GENERATIONS[kind], rng=rng))
    assert run(0).success
    assert not np.array_equal(run(0).population, with_defaults(kind).population)
    assert in_most_runs(lambda rng: run(rng).fun == pytest.approx(BOWL_ON_DISC, abs=0.02))


@pytest.mark.parametrize("kind", [Repair, HomomorphousDecoder])
def test_the_objective_sees_only_the_band_of_an_equality(kind):
    fun = Recorder(bowl)
    res = solve(kind(band=0.01), fun, NonlinearConstraint(squared_radius, 1, 1), maxiter=15)
    assert 1e-3 < np.abs(squared_radius(fun.points.T) - 1).max() <= 0.01
    assert res.success


@pytest.mark.parametrize("kind", [Repair, HomomorphousDecoder])
def test_problem_3_stands_in_when_sampling_fails(kind):
    speck = NonlinearConstraint(lambda x: squared_radius(x - 1), -np.inf, 1e-6)
    assert solve(kind(first_point="sample", samples=10), constraint=speck, maxiter=2).success


@pytest.mark.parametrize(("active_set", "x0", "penalty"), [(True, 0, 0), (True, 2, 9), (False, 0, 9)])
def test_the_annealing_penalty_counts_active_constraints(active_set, x0, penalty):
    run = open_run(genocop.Problem(bowl, DISC, bounds=SQUARE, x0=[x0, 0]))
    state = AnnealingPenalty(temperature=0.5, active_set=active_set).start(run)
    state.rank(state.evaluate(state.initial_genes(3)))
    # At (2, 0), f = 1 and the violation is 3: f + 3² / (2τ).
    assert state.rank(state.evaluate(np.array([[2.0, 0.0]]))) == pytest.approx([1 + penalty])


def test_a_cooling_that_never_freezes_is_refused():
    with pytest.raises(ValueError, match="cooling must fall below"):
        solve(AnnealingPenalty(cooling=lambda tau, stage: tau))


def test_a_single_start_is_paid_for_once():
    res = solve(ClosedOperators(single_start=True), constraint=(), maxiter=0)
    assert (res.nfev, len(res.population)) == (1, 70)


def test_closed_operators_name_the_methods_for_nonlinear_constraints():
    with pytest.raises(ValueError, match="genocop1") as caught:
        solve(ClosedOperators())
    assert all(repr(method) in str(caught.value) for method in NONLINEAR_METHODS)


def test_a_careless_handler_cannot_break_the_promises():
    class Careless(genocop.HandlerState):
        def evaluate(self, genes):
            points = genes * 10
            points[0] = np.nan
            return self.run.evaluate(points).with_genes(genes)

    fun = Recorder(bowl)
    guarded = NonlinearConstraint(lambda x: x[0] * x[1], -np.inf, 1, keep_feasible=True)
    res = solve(type("Handler", (), {"start": lambda self, run: Careless(run)})(), fun, guarded, maxiter=5)
    assert np.abs(fun.points).max() <= 2
    assert fun.points.prod(axis=1).max() <= 1
    assert res.fun == fun.values.min()


@pytest.mark.parametrize(
    ("kind", "name", "value"),
    [
        (AnnealingPenalty, "temperature", 0),
        (AnnealingPenalty, "cooling", 1),
        (AnnealingPenalty, "threshold", -1),
        (Repair, "first_point", "guess"),
        (Repair, "search", "bisect"),
        (Repair, "replacement", 1.5),
        (Repair, "reference_size", 0),
        (HomomorphousDecoder, "basepoint", "moving"),
        (HomomorphousDecoder, "exponent", 0),
        (HomomorphousDecoder, "band", 0),
    ],
)
def test_a_bad_setting_is_named(kind, name, value):
    with pytest.raises(ValueError, match=f"^{name} must"):
        kind(**{name: value})
