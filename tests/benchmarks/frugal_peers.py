"""The peers made for few calls. Each works in the unit box, and restarts until the counter ends it.

Those in `MIXED_PEERS` take the referee of simulators.py, which rounds integers and knows the named variables.
"""

import itertools
import sys

import numpy as np
from formulation import WORST, Form
from scipy.optimize import Bounds, NonlinearConstraint
from suites import Finished
from suites.case import FEASIBLE

from genocop import Choice, Integer


def _outputs(form, y):
    """The objective, then the constraints. NaN marks a failure."""
    return np.append(form.fun(y, np.nan), form.inequalities(y, np.nan))


def cobyqa(counter, seed):
    """From random points, with a first radius of a quarter of the box and a last one of 1e-6."""
    from scipy.optimize import minimize

    form, rng = Form(counter), np.random.default_rng(seed)
    walls = (
        [NonlinearConstraint(lambda y: form.inequalities(y, np.nan), -np.inf, 0)] if form.nonlinear else []
    )
    while True:
        minimize(
            lambda y: form.fun(y, np.nan),
            form.sample(rng, 1)[0],
            method="COBYQA",
            bounds=Bounds(form.lower, form.upper),
            constraints=walls,
            options={"initial_tr_radius": 0.25, "final_tr_radius": 1e-6},
        )


def nomad(counter, seed, integrality=False):
    """The defaults, with quadratic models and Nelder-Mead, a progressive barrier and n + 1 first samples."""
    import PyNomad

    form, rng = Form(counter, "unscaled" if np.any(integrality) else "own"), np.random.default_rng(seed)
    integrality, ended = np.broadcast_to(integrality, form.n), []

    def black_box(point):
        try:
            outputs = _outputs(form, np.array([point.get_coord(i) for i in range(point.size())]))
        except Finished:
            ended.append(True)
            return 0
        point.setBBO(" ".join(map(str, outputs)).encode())
        return int(np.isfinite(outputs).all())

    def has_ended(block):
        return bool(ended)

    PyNomad.setCustomMegaIterEndCallback(has_ended)
    while True:
        start = form.sample(rng, 1)[0]
        start = np.where(integrality, start.round(), start)
        if np.isfinite(first := _outputs(form, start)).all():
            settings = [
                "BB_OUTPUT_TYPE OBJ" + " PB" * (len(first) - 1),
                f"BB_INPUT_TYPE ( {' '.join(np.where(integrality, 'I', 'R'))} )",
                f"MAX_BB_EVAL {counter.budget - counter.evaluations + 1}",
                f"LH_SEARCH {form.n + 1} 0",
                f"SEED {rng.integers(1, 2**15)}",
                "DISPLAY_DEGREE 0",
            ]
            PyNomad.optimize(black_box, start.tolist(), form.lower.tolist(), form.upper.tolist(), settings)


def egobox(counter, seed):
    """TREGO with the default Gaussian processes, 2n + 2 first points and SLSQP for the infill criterion.

    It rejects failed points, since its model of failures breaks down under TREGO.
    """
    import egobox as egx

    form, rng = Form(counter), np.random.default_rng(seed)
    count = len(form.inequalities(form.sample(rng, 1)[0]))

    def fun(points):
        try:
            return np.array([_outputs(form, y) for y in points])
        except Finished:
            raise RuntimeError("finished") from None

    while True:
        solver = egx.Egor(
            [[0.0, 1.0]] * form.n,
            cstr_specs=[egx.CstrSpec.leq(0.0, tol=FEASIBLE)] * count or None,
            n_doe=2 * form.n + 2,
            trego=True,
            infill_optimizer=egx.InfillOptimizer.SLSQP,
        )
        try:
            solver.minimize(fun, max_iters=counter.budget, seed=int(rng.integers(2**31)), stop_on_error=True)
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            # A panic in its Rust core is no `Exception`, and is one more reason to restart.
            print(f"egobox ends on {counter.case.name}: {error!r}", file=sys.stderr)
        form.fun(form.sample(rng, 1)[0])


def optuna(counter, seed):
    """The multivariate TPE sampler with constraints. Its Gaussian process needs PyTorch."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    form = Form(counter)
    sampler = optuna.samplers.TPESampler(
        seed=seed,
        multivariate=True,
        n_startup_trials=2 * form.n + 2,
        constraints_func=(lambda trial: trial.user_attrs["walls"]) if form.nonlinear else None,
    )

    def objective(trial):
        y = np.array([trial.suggest_float(f"y{i}", 0, 1) for i in range(form.n)])
        trial.set_user_attr("walls", form.inequalities(y).tolist())
        return form.fun(y)

    optuna.create_study(sampler=sampler).optimize(objective)


def mixed_nomad(referee, seed):
    """With its integer type for integers and options."""
    nomad(referee, seed, referee.integrality)


def mixed_pycma(referee, seed):
    """With its augmented Lagrangian and integer handling. It draws again for a failed point, as `fmin2` does.

    It starts at a point that does not fail, and first seeks a feasible one, which served it better on the
    tuning half. A restart doubles the population.
    """
    import cma

    form, rng = Form(referee, "unscaled"), np.random.default_rng(seed)
    margin = 0.499 * referee.integrality

    for restart in itertools.count():
        options = {
            "bounds": [(form.lower - margin).tolist(), (form.upper + margin).tolist()],
            "CMA_stds": form.upper - form.lower + 2 * margin,
            "integer_variables": np.flatnonzero(referee.integrality).tolist(),
            "seed": int(rng.integers(1, 2**31)),
            "popsize_factor": 2**restart,
            "verbose": -9,
        }
        while form.fun(start := form.sample(rng, 1)[0]) == WORST:
            pass
        search = cma.CMAEvolutionStrategy(start, 0.25, options)
        fitness = cma.ConstrainedFitnessAL(
            form.fun, form.inequalities, find_feasible_first=True, archives=False, logging=0
        )
        while not search.stop():
            search.tell(
                *search.ask_and_eval(lambda y, own=fitness: own(y) if form.fun(y) < WORST else np.nan)
            )
            fitness.update(search)


def optuna_gp(referee, seed):
    """`GPSampler` with constraints, and with categories, integers and logarithmic scales of its own.

    It ignores a failed trial, and would ask for the like again. So a failure has infinite values, which it
    replaces by the worst that it has seen.
    """
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    problem = referee.problem

    def suggest(trial, name, own):
        if not isinstance(own, Choice):
            ask = trial.suggest_int if isinstance(own, Integer) else trial.suggest_float
            return ask(name, own.lb, own.ub, log=own.log)
        if isinstance(own.options[0], str):
            return trial.suggest_categorical(name, own.options)
        return own.options[trial.suggest_int(name, 0, len(own.options) - 1)]

    def objective(trial):
        values = referee.values({name: suggest(trial, name, own) for name, own in problem.variables.items()})
        value, *walls = np.where(np.isnan(values), np.inf, values).tolist()
        for index, wall in enumerate(walls):
            trial.set_constraint(str(index), wall)
        return value

    sampler = optuna.samplers.GPSampler(seed=seed, deterministic_objective=True)
    optuna.create_study(sampler=sampler).optimize(objective)


MIXED_PEERS = {"nomad": mixed_nomad, "cobyqa": cobyqa, "pycma": mixed_pycma, "optuna-gp": optuna_gp}
FRUGAL_PEERS = {"cobyqa": cobyqa, "nomad": nomad, "egobox": egobox, "optuna": optuna}
