"""The solvers of `fronts.py`. Each takes a case, a function of many points, a budget and a seed."""

from functools import partial
from unittest import mock

import numpy as np

import genocop
from genocop.engines.front_shares import FrontMember

_PARTITIONS = {2: 99, 3: 12, 5: 6}  # pymoo's examples use these, for 100, 91 and 210 directions.


def ours(case, evaluate, budget, seed, **options):
    """As a simulation, so that a call of the constraints alone counts too."""
    bounds, linear = np.column_stack([case.lower, case.upper]), case.linear or ()
    if case.evaluate(case.upper[None])[1].size:
        problem = genocop.Problem.from_simulation(
            lambda x: tuple(part[0] for part in evaluate(x[None])), constraints=linear, bounds=bounds
        )
    else:
        problem = genocop.Problem(lambda x: evaluate(x[None])[0][0], linear, bounds=bounds)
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


def optuna(case, evaluate, budget, seed):
    """The sampler that a study with several objectives gets by default, seeded and told the constraints."""
    import optuna

    optuna.logging.set_verbosity("ERROR")
    directions = ["minimize"] * case.evaluate(case.upper[None])[0].shape[1]
    default = type(optuna.create_study(directions=directions).sampler)

    def objective(trial):
        x = [
            trial.suggest_float(f"x{i}", *ends)
            for i, ends in enumerate(zip(case.lower, case.upper, strict=True))
        ]
        objectives, values = evaluate(np.array([x]))
        trial.set_user_attr("values", values[0].tolist())
        return objectives[0].tolist()

    sampler = default(seed=seed, constraints_func=lambda trial: trial.user_attrs["values"])
    optuna.create_study(directions=directions, sampler=sampler).optimize(objective, budget)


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
    "leaps": "Gaps.leap",
    "pulls": "Gaps.pull",
    "lines": "Filling.fill",
    "sweeps": "Scans.sweep",
    "crossings": "Scans.cross",
    "models": "Screening.propose",
    "evolution": "FrontState._breed",
}
SOLVERS = {
    "auto": ours,
    "de": partial(ours, method="de"),
    "rgenocop5": partial(ours, method="rgenocop5"),
    "optuna": optuna,
} | {name: partial(pymoo, name) for name in ("nsga2", "sms", "ctaea", "nsga3")}
SOLVERS |= {f"no-{name}": partial(without, search) for name, search in SEARCHES.items()}
