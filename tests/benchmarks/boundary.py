"""The survey's boundary search on G2 and G3, with its population and generations, and no polish.

python tests/benchmarks/boundary.py

Seeds count from 0. The long runs get fewer of them.
"""

import numpy as np
from harness import Store, print_table

import genocop
from genocop import problems
from genocop.engines import BoundarySearch

# The problem, its surface, generations, seeds, and the printed best and worst.
CASES = [
    (problems.g2(20), BoundarySearch(product=0.75), 4000, 20, "0.803553", "0.802964"),
    (problems.g3(20), BoundarySearch(radius=1), 10_000, 5, "0.999866", "0.99 or more"),
    (problems.g2(50), BoundarySearch(product=0.75), 30_000, 10, "0.8331937", "above 0.83"),
]


def maximum(problem, engine, generations, seed):
    optimizer = genocop.EvolutionaryOptimizer(engine=engine, maxiter=generations, polish=False, rng=seed)
    result = optimizer.minimize(problem)
    return -result.fun if result.success else -np.inf


def row(store, problem, engine, generations, seeds, *printed):
    name = f"{problem.name}, n = {len(problem.bounds)}"
    values = [
        store.get(f"{name} {seed}", lambda seed=seed: maximum(problem, engine, generations, seed))
        for seed in range(seeds)
    ]
    print(name, np.round(values, 6).tolist(), flush=True)
    figures = (max(values), np.median(values), min(values))
    return [name, generations, seeds, *(f"{value:.6f}" for value in figures), *printed]


if __name__ == "__main__":
    store = Store("boundary")
    header = ["Problem", "Generations", "Runs", "Best", "Median", "Worst", "Paper's best", "Paper's worst"]
    print_table("Boundary search", header, [row(store, *case) for case in CASES])
