"""rgenocop5 against scipy's differential_evolution, both with their defaults, on scalar functions.

python tests/benchmarks/defaults.py
"""

import time
import warnings

from harness import Store, print_table
from papers import SEEDS, SIX
from scipy.optimize import differential_evolution

import genocop


def ours(problem, seed):
    return genocop.minimize(
        problem.fun, problem.constraints, bounds=problem.bounds, method="rgenocop5", rng=seed
    )


def scipy_de(problem, seed):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return differential_evolution(problem.fun, problem.bounds, constraints=problem.constraints, seed=seed)


def measure(solve, problem, seed):
    started = time.process_time()
    result = solve(problem, seed)
    seconds = time.process_time() - started
    solved = result.maxcv <= 1e-8 and abs(result.fun - problem.optimum) <= 1e-6 * abs(problem.optimum)
    return {"solved": bool(solved), "seconds": seconds, "calls": result.get("ncev", 0) / result.nfev}


def main():
    store, rows, totals = Store("defaults"), [], [0.0, 0.0]
    for problem in SIX:
        pairs = [
            store.get(f"{problem.name} {seed}", lambda: [measure(s, problem, seed) for s in (ours, scipy_de)])  # noqa: B023
            for seed in SEEDS
        ]
        solved, seconds, calls = (
            [sum(pair[side][key] for pair in pairs) for side in (0, 1)]
            for key in ("solved", "seconds", "calls")
        )
        totals = [total + own for total, own in zip(totals, seconds, strict=True)]
        rows.append([problem.name, *solved, f"{seconds[0] / seconds[1]:.2f}", f"{calls[0] / len(pairs):.1f}"])
    rows.append(["All six", "", "", f"{totals[0] / totals[1]:.2f}", ""])
    print_table("Defaults", ["Problem", "rgenocop5 solved", "scipy solved", "Time ratio", "ncev/nfev"], rows)


if __name__ == "__main__":
    main()
