"""The optimizer's own time for each point on G7, against scipy's differential_evolution in the same run.

python tests/benchmarks/overhead.py [--method de]

Both have 150 points and no polish. Time inside the user's functions is subtracted, and the rest is divided by
the points proposed, 150 a generation. Each figure is the least of several alternating runs.
"""

import argparse
import time
import warnings

from harness import print_table
from scipy.optimize import NonlinearConstraint, differential_evolution

import genocop

POINTS = 150


class Stopwatch:
    """Adds up the processor time inside the functions that it wraps."""

    def __init__(self):
        self.seconds = 0.0

    def wrap(self, fun):
        def timed(x):
            started = time.process_time()
            value = fun(x)
            self.seconds += time.process_time() - started
            return value

        return timed


def ours(fun, constraints, bounds, vectorized, options):
    return genocop.minimize(
        fun,
        constraints,
        bounds=bounds,
        vectorized=vectorized,
        method=options.method,
        population_size=POINTS,
        polish=False,
        maxiter=options.generations,
        rng=0,
    )


def scipy_de(fun, constraints, bounds, vectorized, options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return differential_evolution(
            fun,
            bounds,
            constraints=constraints,
            vectorized=vectorized,
            updating="deferred" if vectorized else "immediate",
            popsize=POINTS // len(bounds),
            polish=False,
            maxiter=options.generations,
            tol=0,
            seed=0,
        )


def microseconds(solve, vectorized, options):
    problem, watch = genocop.problems.g7(), Stopwatch()
    constraints = [
        NonlinearConstraint(watch.wrap(c.fun), c.lb, c.ub) if isinstance(c, NonlinearConstraint) else c
        for c in problem.constraints
    ]
    started = time.process_time()
    result = solve(watch.wrap(problem.fun), constraints, problem.bounds, vectorized, options)
    return 1e6 * (time.process_time() - started - watch.seconds) / (POINTS * (result.nit + 1))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--method", default="de")
    parser.add_argument("--generations", type=int, default=200)
    parser.add_argument("--repeats", type=int, default=3)
    options, rows = parser.parse_args(), []
    for name, vectorized in (("scalar", False), ("vectorized", True)):
        pairs = [
            [microseconds(s, vectorized, options) for s in (ours, scipy_de)] for _ in range(options.repeats)
        ]
        own, theirs = map(min, zip(*pairs, strict=True))
        rows.append([name, f"{own:.1f}", f"{theirs:.1f}", f"{own / theirs:.2f}"])
    header = ["functions", f"{options.method}, µs", "scipy DE, µs", "ratio"]
    print_table(
        f"Own time for each point: G7, {POINTS} points, {options.generations} generations", header, rows
    )


if __name__ == "__main__":
    main()
