"""Race method="auto" against SLSQP and COBYQA on CUTEst, from each problem's own start. Needs `bench`.

python tests/benchmarks/cutest.py
python tests/benchmarks/cutest.py --half tuning --peers slsqp
"""

import argparse
import contextlib
import dataclasses
import functools
import sys
import warnings
from statistics import geometric_mean

import cobyqa
import numpy as np
from harness import Store, print_table
from scipy.optimize import LinearConstraint, minimize
from suites import Counter, Finished
from suites.case import CLOSE, FEASIBLE
from suites.cutest import MOST_VARIABLES, cutest, cutest_names

import genocop


def slsqp(fun, x0, calls, **problem):
    return minimize(fun, x0, method="SLSQP", options={"maxiter": 10**6, "ftol": 1e-10}, **problem)


def run_cobyqa(fun, x0, calls, **problem):
    """From its own package, which is newer than scipy's copy. It can iterate for ever with no new point, so
    it gets two iterations for each call, as by its defaults.
    """
    return cobyqa.minimize(fun, x0, options={"maxfev": 10**6, "maxiter": 2 * calls}, **problem)


PEERS = {"slsqp": slsqp, "cobyqa": run_cobyqa}


def budget(case):
    return 100 * (case.n + 1)


def run_peer(method, name):
    """Its gains, and the value that it ends on or, if that is infeasible, the best that it saw."""
    case = cutest(name)
    counter, constraints, value = Counter(case, budget(case)), [], None
    for c in counter.constraints:
        # scipy wants equalities apart from inequalities.
        kinds = (c.lb == c.ub, c.lb < c.ub) if isinstance(c, LinearConstraint) else ()
        constraints += [LinearConstraint(c.A[k], c.lb[k], c.ub[k]) for k in kinds if k.any()] or [c]
    with contextlib.suppress(Finished, np.linalg.LinAlgError, ValueError):
        x = PEERS[method](counter.fun, case.x0, counter.budget, bounds=case.bounds, constraints=constraints).x
        value = float(case.fun(x)) if case.violation(x) <= FEASIBLE else None
    if value is None and counter.gains:
        value = counter.best
    return {"gains": counter.gains, "value": value if value is not None and np.isfinite(value) else None}


def run_auto(name, target, seed):
    case = dataclasses.replace(cutest(name), optimum=target - CLOSE)
    counter = Counter(case, budget(case))
    with contextlib.suppress(Finished):
        genocop.minimize(
            counter.fun, counter.constraints, bounds=case.bounds, x0=case.x0, maxfev=counter.budget, rng=seed
        )
    return {"gains": counter.gains[-1:]}


def calls_to(target, run):
    return next((calls for calls, value in run["gains"] if value <= target), None)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--half", choices=["tuning", "held-out"], default="held-out")
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=list(PEERS))
    parser.add_argument("--seeds", type=int, default=3, help="for auto; 0 runs the peers alone")
    parser.add_argument("--most-variables", type=int, default=MOST_VARIABLES, help="COBYQA is slow with many")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    stores = {name: Store(f"cutest-{name}") for name in ("auto", *PEERS)}
    names = cutest_names(options.half, options.most_variables)
    calls = {}
    for name in names:
        peers = {p: stores[p].get(name, functools.partial(run_peer, p, name)) for p in options.peers}
        if values := [run["value"] for run in peers.values() if run["value"] is not None]:
            target = min(values) + CLOSE * max(1.0, abs(min(values)))
            runs = peers | {
                f"auto, seed {seed}": stores["auto"].get(
                    f"{name} {seed} {target}", functools.partial(run_auto, name, target, seed)
                )
                for seed in range(options.seeds)
            }
            calls[name] = {solver: calls_to(target, run) for solver, run in runs.items()}
            print(name, calls[name], file=sys.stderr, flush=True)
    rows = []
    for solver in next(iter(calls.values())):
        missed = [name for name, run in calls.items() if not run[solver]]
        ratios = [run[solver] / run["slsqp"] for run in calls.values() if run[solver] and run.get("slsqp")]
        mean = f"{geometric_mean(ratios):.2f}" if ratios else "–"
        named = ", ".join(missed) if solver not in PEERS else ""
        rows.append([solver, len(calls) - len(missed), mean, sum(ratio > 3 for ratio in ratios), named])
    header = ["solver", "solved", "calls ÷ SLSQP's", "over 3 times SLSQP's", "not solved"]
    print_table(f"{len(calls)} of {len(names)} problems have a target", header, rows)


if __name__ == "__main__":
    main()
