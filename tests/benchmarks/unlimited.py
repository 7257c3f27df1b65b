"""auto with no limit on the smooth suite: whether it has the optimum when it stops by itself, and how soon.

python tests/benchmarks/unlimited.py
"""

import functools
import statistics
import time

from harness import Store, print_table
from suites import smooth
from suites.case import CLOSE

import genocop

SEEDS = range(3)


def measure(case, seed):
    started = time.process_time()
    result = genocop.minimize(case.fun, case.constraints, bounds=case.bounds, rng=seed)
    solved = result.success and result.fun <= case.optimum + CLOSE
    return {"solved": bool(solved), "nfev": result.nfev, "seconds": time.process_time() - started}


def main():
    store = Store("unlimited")
    runs = [
        store.get(f"{case.name} {seed}", functools.partial(measure, case, seed))
        for case in smooth()
        for seed in SEEDS
    ]
    seconds = [run["seconds"] for run in runs]
    row = [
        f"{sum(run['solved'] for run in runs)} of {len(runs)}",
        f"{statistics.median(run['nfev'] for run in runs):,.0f}",
        f"{statistics.median(seconds):.2f}",
        f"{max(seconds):.1f}",
    ]
    print_table("No limit", ["runs solved", "median evaluations", "median seconds", "most seconds"], [row])


if __name__ == "__main__":
    main()
