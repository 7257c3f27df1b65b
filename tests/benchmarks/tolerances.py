"""Worst-case designs against SLSQP on all corners or scenarios. It needs the `bench` extra and ngspice.

python tests/benchmarks/tolerances.py tolerances|scenarios [tuning|held-out] [SEEDS]
"""

import sys
import warnings
from functools import partial

import numpy as np
from harness import Store, print_table
from suites import tolerances

import genocop

LOSS = 0.05
KNOWN, RUNS = Store("tolerances-optima"), Store("tolerances")


def optima(design, kind):
    """The nominal optimum, the worst-case one, and how many cases bind at that."""
    return KNOWN.get(f"{kind} {design.name}", lambda: [design.nominal().optimum()[0], *design.optimum()])


def holds(design, res):
    return bool(res.success and all(design.at(res.x, case)[1:].max() <= 1e-8 for case in design.cases))


def under_tolerances(design, seed):
    nominal, worst, _ = optima(design, "tolerances")
    budget, allowed = 30 * (design.n + 1), LOSS * (worst - nominal)
    res = genocop.minimize(**design.statement(), maxfev=4 * budget, rng=seed)
    quick = [
        genocop.minimize(**own.statement(), maxfev=times * budget, target=best + allowed, rng=seed)
        for own, best, times in ((design.nominal(), nominal, 1), (design, worst, 4))
    ]
    return [
        holds(design, res),
        res.success,
        (res.fun - worst) / (worst - nominal),
        *(own.nfev for own in quick),
    ]


def under_scenarios(design, seed):
    first, worst, _ = optima(design, "scenarios")
    goal = {"target": worst + 0.01 * (worst - first), "rng": seed}
    calls, statement = 60 * (design.n + 1), design.statement()
    res = genocop.minimize(**statement, maxfev=calls * tolerances.SCENARIOS // 3, **goal)

    def in_all(x):
        table = np.array([design.outputs(x, own) for own in design.scenarios])
        return {"f": table[:, 0].max(), "g": table[:, 1:]}

    every = genocop.minimize(**statement | {"fun": in_all, "scenarios": None}, maxfev=calls, **goal)
    reached = [own.status is genocop.Status.TARGET_REACHED for own in (res, every)]
    return [holds(design, res), res.success, *reached, res.nfev, every.nfev * tolerances.SCENARIOS]


def main(kind, half="held-out", seeds=2):
    designs = getattr(tolerances, f"with_{kind}")(half)
    measure, table, every = {"tolerances": under_tolerances, "scenarios": under_scenarios}[kind], [], []
    for design in designs:
        if np.isnan(optima(design, kind)[1]):
            print(f"{design.name} is left out, since SLSQP finds no design that holds in all its cases.")
            continue
        keys = {seed: f"{kind} {design.name} {seed}" for seed in range(int(seeds))}
        runs = np.array([RUNS.get(key, partial(measure, design, seed)) for seed, key in keys.items()], float)
        every.append(runs)
        counts = [f"{own:.0f}" for own in np.median(runs[:, -2:], axis=0)]
        if kind == "tolerances":
            figures = [f"{runs[:, 2].max():.1%}"]
        else:
            figures = [optima(design, kind)[2], *(f"{own:.0f}" for own in runs[:, 2:4].sum(axis=0))]
        table.append([design.name, design.n, f"{runs[:, 0].sum():.0f}", *figures, *counts])
    middle = ["worst extra loss"] if kind == "tolerances" else ["bind", "reached", "reached with all"]
    last = ["nominal calls", "runs"] if kind == "tolerances" else ["runs", "runs with all"]
    print_table(f"{kind}, {half}, {seeds} seeds", ["problem", "n", "hold", *middle, *last], table)
    every = np.vstack(every)
    print(f"\nFalse successes: {(every[:, 1] > every[:, 0]).sum()} in {len(every)} runs.")
    ratio = np.exp(np.log(every[:, -1] / every[:, -2]).mean())
    print(f"The last column over the one before, geometric mean: {ratio:.2f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", RuntimeWarning)
    main(*sys.argv[1:])
