"""The runs that `released/16449e0` holds. That release stored them by `python stored_runs.py FOLDER`."""

import pickle
import sys
from pathlib import Path

import numpy as np

import genocop
from genocop import Choice, Integer, Linear, Problem, Real

VARIABLES = {
    "metal": Choice(["steel", "tin"]),
    "size": Choice([1, 2.5, 7]),
    "count": Integer(1, 4),
    "radius": Real(0, 1),
}
RULE = Linear({"size": 1, "count": 1}, ub=9)
CALLS = 30


def cost(v):
    return (v["radius"] - 0.3) ** 2 + v["size"] / v["count"] + (v["metal"] == "tin")


def slopes(v):
    return {"radius": 2 * (v["radius"] - 0.3)}


def cost_and_slopes(v):
    return cost(v), slopes(v)


def margin(v):
    return v["radius"] - 0.4


def simulate(v):
    if v["radius"] > 0.7:
        raise ArithmeticError("the mesh is tangled")
    return cost(v), [0.4 - v["radius"], v["radius"] - v["size"]]


def cost_and_count(v):
    return cost(v), v["count"] - v["radius"]


def noisy_bowl(x):
    return x @ x + 0.1 * np.random.default_rng().normal()


def problems():
    rules = [RULE, {"type": "ineq", "fun": margin}]
    return {
        "simulation": Problem.from_simulation(simulate, variables=VARIABLES, constraints=[RULE]),
        "noisy": Problem(noisy_bowl, bounds=[(-2, 2)] * 2),
        "front": Problem(cost_and_count, variables=VARIABLES),
        "jac": Problem(cost, rules, variables=VARIABLES, jac=slopes),
        "joined jac": Problem(cost_and_slopes, rules, variables=VARIABLES, jac=True),
    }


def solve(name, problem, folder, maxfev):
    settings = {"maxfev": maxfev, "rng": 0, "checkpoint": folder / f"{name}.db", "on_error": "skip"}
    optimizer = genocop.EvolutionaryOptimizer(noisy=name == "noisy", **settings)
    return optimizer.pareto(problem) if name == "front" else optimizer.minimize(problem)


def open_study(folder):
    optimizer = genocop.EvolutionaryOptimizer(maxfev=12, rng=0, checkpoint=folder / "study.db")
    return genocop.AskTell(optimizer, variables=VARIABLES, limits=(-np.inf, 0))


def store(folder):
    stated = problems()
    results = {name: solve(name, stated[name], folder, CALLS) for name in ("simulation", "noisy", "front")}
    with open_study(folder) as study:
        points = study.ask(6)
        study.tell(points[:4], [cost(v) for v in points[:4]], [[-margin(v)] for v in points[:4]])
    tables = {name: genocop.read_checkpoint(folder / f"{name}.db") for name in [*results, "study"]}
    stored = {"problems": stated, "results": results, "tables": tables, "out": points[4:]}
    stored["knee"] = results["front"].knee()
    stored["optimizer"] = genocop.EvolutionaryOptimizer(maxfev=5, rng=0, warm_start=results["simulation"])
    (folder / "objects.pickle").write_bytes(pickle.dumps(stored))


if __name__ == "__main__":
    import stored_runs  # So that the pickles name this module, and not `__main__`.

    stored_runs.store(Path(sys.argv[1]))
