"""Time and memory at 10, 100 and 1,000 variables, with n/10 dense equalities and as many inequalities.

python tests/benchmarks/scale.py [--method auto] [--sizes 10 100 1000] [--budgets 10000 50000]

Set-up is the time until the first call of the objective. Each run has a process of its own, for its peak
memory. Needs the `resource` module, which Windows lacks.
"""

import argparse
import multiprocessing
import resource
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from harness import print_table
from scipy.optimize import LinearConstraint, linprog

import genocop


def polytope(n):
    """Rows and limits, of the equalities and of the inequalities, that a point of the unit box meets."""
    rng, m = np.random.default_rng(n), max(n // 10, 1)
    inside, (a, g) = rng.uniform(0.1, 0.9, n), rng.normal(size=(2, m, n))
    return a, a @ inside, g, g @ inside + rng.uniform(0, 1, m)


def lp_seconds(n):
    """The median of three solves with random costs."""
    (a, b, g, h), seconds = polytope(n), []
    for cost in np.random.default_rng(0).normal(size=(3, n)):
        started = time.process_time()
        linprog(cost, g, h, a, b, bounds=(0, 1))
        seconds.append(time.process_time() - started)
    return statistics.median(seconds)


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def measure(n, budget, method):
    (a, b, g, h), aim, first = polytope(n), np.random.default_rng(1).random(n), []

    def fun(x):
        if not first:
            first.append(time.process_time())
        return np.abs(x - aim).sum()

    constraints = [LinearConstraint(a, b, b), LinearConstraint(g, ub=h)]
    before, started = peak_megabytes(), time.process_time()
    result = genocop.minimize(fun, constraints, bounds=[(0, 1)] * n, method=method, maxfev=budget, rng=0)
    return result.nfev, first[0] - started, time.process_time() - started, before, peak_megabytes()


def isolated(fun, *args):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(fun, *args).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--sizes", nargs="+", type=int, default=[10, 100, 1000])
    parser.add_argument("--budgets", nargs="+", type=int, default=[10_000, 50_000])
    options, rows = parser.parse_args(), []
    for n in options.sizes:
        # Isolated too, since a child process inherits its parent's peak.
        lp = isolated(lp_seconds, n)
        for budget in options.budgets:
            nfev, setup, total, before, peak = isolated(measure, n, budget, options.method)
            times = [f"{lp:.3f}", f"{setup:.3f}", f"{setup / lp:.1f}", f"{total:.1f}"]
            rows.append([f"{n:,}", f"{nfev:,}", *times, f"{before:.0f}", f"{peak:.0f}"])
    header = ["variables", "evaluations", "one LP, s", "set-up, s", "set-up ÷ LP", "run, s"]
    print_table(f"Scale: {options.method}", [*header, "before the run, MB", "peak, MB"], rows)


if __name__ == "__main__":
    main()
