"""The solvers of `fronts.py`. Each takes a case, a function of many points, a budget and a seed."""

from functools import partial
from unittest import mock

import numpy as np
from suites.front_case import is_category

import genocop
from genocop.engines.front_shares import FrontMember

_PARTITIONS = {2: 99, 3: 12, 5: 6}  # pymoo's examples use these, for 100, 91 and 210 directions.


def ours(case, evaluate, budget, seed, **options):
    """As a simulation if it has constraints, so that a call of those alone counts too."""
    if case.variables:
        space = {"variables": {f"x{i}": own for i, own in enumerate(case.variables)}}
    else:
        space = {"bounds": np.column_stack([case.lower, case.upper])}

    def simulate(x):
        row = case.row(x.values()) if case.variables else x
        return tuple(part[0] for part in evaluate(row[None]))

    if case.evaluate(case.upper[None])[1].size:
        problem = genocop.Problem.from_simulation(simulate, constraints=case.linear or (), **space)
    else:
        problem = genocop.Problem(lambda x: simulate(x)[0], case.linear or (), **space)
    return genocop.EvolutionaryOptimizer(maxfev=budget, rng=seed, **options).pareto(problem)


def pymoo(name, case, evaluate, budget, seed):
    from pymoo.algorithms.moo.ctaea import CTAEA
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.algorithms.moo.nsga3 import NSGA3
    from pymoo.algorithms.moo.sms import SMSEMOA
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize
    from pymoo.util.ref_dirs import get_reference_directions

    rows = case.linear

    def outputs(xs, evaluate):
        objectives, values = evaluate(xs)
        if rows is None:
            return {"F": objectives, "G": values}
        sums, equal = xs @ rows.A.T, rows.lb == rows.ub
        limited = np.hstack([values, (sums - rows.ub)[:, ~equal], (rows.lb - sums)[:, ~equal]])
        return {"F": objectives, "H": (sums - rows.ub)[:, equal]} | ({"G": limited} if limited.size else {})

    class Stated(Problem):
        def _evaluate(self, xs, out):
            out.update(outputs(xs, evaluate))

    sizes = {key: value.shape[1] for key, value in outputs(case.upper[None], case.evaluate).items()}
    problem = Stated(
        len(case.lower), sizes["F"], sizes.get("G", 0), sizes.get("H", 0), case.lower, case.upper
    )
    directions = get_reference_directions("das-dennis", sizes["F"], n_partitions=_PARTITIONS[sizes["F"]])
    makers = {
        "nsga2": NSGA2,
        "sms": SMSEMOA,
        "ctaea": partial(CTAEA, directions),
        "nsga3": partial(NSGA3, directions),
    }
    minimize(problem, makers[name](), ("n_eval", budget), seed=seed)


def _suggested(trial, name, variable):
    if is_category(variable):
        return variable.options.index(trial.suggest_categorical(name, variable.options))
    if isinstance(variable, genocop.Choice):
        # By its place in the catalogue, so that the sampler knows the order.
        return sorted(variable.options)[trial.suggest_int(name, 0, len(variable.options) - 1)]
    if isinstance(variable, genocop.Integer):
        return trial.suggest_int(name, variable.lb, variable.ub, log=variable.log)
    return trial.suggest_float(name, variable.lb, variable.ub, log=variable.log)


def optuna(kind, case, evaluate, budget, seed):
    """`GPSampler`, or the default sampler for several objectives; seeded and told the constraints."""
    import optuna

    optuna.logging.set_verbosity("ERROR")
    count, limited = (part.shape[1] for part in case.evaluate(case.upper[None]))
    variables = case.variables or list(map(genocop.Real, case.lower, case.upper))

    def objective(trial):
        x = [_suggested(trial, f"x{i}", own) for i, own in enumerate(variables)]
        # It ignores a failed trial and asks for the like again, but takes inf for the worst that it has seen.
        objectives, values = (np.fmin(part[0], np.inf) for part in evaluate(np.array([x], dtype=float)))
        trial.set_user_attr("values", values.tolist())
        return objectives.tolist()

    if kind == "gp":
        make = partial(optuna.samplers.GPSampler, deterministic_objective=True)
    else:
        make = type(optuna.create_study(directions=["minimize"] * count).sampler)
    sampler = make(
        seed=seed, constraints_func=(lambda trial: trial.user_attrs["values"]) if limited else None
    )
    optuna.create_study(directions=["minimize"] * count, sampler=sampler).optimize(objective, budget)


def without(search, case, evaluate, budget, seed):
    """The default, less the search whose turn has this qualified name."""
    due = FrontMember._due_after

    def never_due(own, turns):
        return np.inf if own.turn.__qualname__ == search else due(own, turns)

    with mock.patch.object(FrontMember, "_due_after", never_due):
        ours(case, evaluate, budget, seed)


SEARCHES = {
    "ends": "Ends.solve",
    "gaps": "Gaps.solve",
    "pulls": "Gaps.pull",
    "lines": "Filling.fill",
    "sweeps": "Scans.sweep",
    "crossings": "Scans.cross",
    "models": "ModelSteps.propose",
    "evolution": "FrontState._breed",
}
SOLVERS = {
    "auto": ours,
    "de": partial(ours, method="de"),
    "rgenocop5": partial(ours, method="rgenocop5"),
    "optuna": partial(optuna, "default"),
    "optuna-gp": partial(optuna, "gp"),
} | {name: partial(pymoo, name) for name in ("nsga2", "sms", "ctaea", "nsga3")}
SOLVERS |= {f"no-{name}": partial(without, search) for name, search in SEARCHES.items()}
