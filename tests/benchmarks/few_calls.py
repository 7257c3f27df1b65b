"""The share of targets reached in 20(n + 1) calls, by method="auto" and its peers. Needs the `bench` extra.

python tests/benchmarks/few_calls.py
python tests/benchmarks/few_calls.py --solvers auto --half tuning --seeds 3 --details
python tests/benchmarks/few_calls.py --solvers auto --kinds failing pass-fail --calls 30
"""

import argparse
import contextlib
import functools
import time
import warnings
from unittest.mock import patch

import numpy as np
from frugal_peers import FRUGAL_PEERS
from harness import Store, print_table
from race import auto
from scipy.optimize import NonlinearConstraint
from suites import Finished, failures
from suites.few_calls import GAPS, KINDS, Referee, Task, tasks
from suites.units import with_token_bounds

import genocop
from genocop._local import token_bounds


def auto_unchecked(referee, seed):
    """A range of four decades or more is searched by decades, whatever the functions show."""
    with patch.object(token_bounds, "_is_all_near_the_top", return_value=False):
        auto(referee, seed)


def as_simulation(referee, seed, maxfev=None):
    """With named outputs, and perhaps a budget far beyond the point at which the referee stops it."""
    limited = {f"c{i}": c for i, c in enumerate(referee.constraints) if isinstance(c, NonlinearConstraint)}
    genocop.minimize(
        lambda x: {"f": referee.fun(x), **{name: c.fun(x) for name, c in limited.items()}},
        [c for c in referee.constraints if not isinstance(c, NonlinearConstraint)],
        bounds=referee.case.bounds,
        objective="f",
        limits={name: (c.lb, c.ub) for name, c in limited.items()},
        maxfev=maxfev or referee.budget,
        rng=seed,
    )


SOLVERS = {
    "auto": auto,
    "auto-unchecked": auto_unchecked,
    "simulation": as_simulation,
    "simulation-5000": functools.partial(as_simulation, maxfev=5000),
    **FRUGAL_PEERS,
}


def suite_of(kind, half):
    return (failures.tasks if kind in failures.KINDS else tasks)(kind, half)


def shifted(task):
    return Task(with_token_bounds(task.case), lambda y: task.truth(y + task.case.bounds.lb))


def run(solve, task, seed, calls):
    referee, started = Referee(task, calls * (task.case.n + 1)), time.process_time()
    with warnings.catch_warnings(), contextlib.suppress(Finished):
        warnings.simplefilter("ignore")
        solve(referee, seed)
    return {
        "reached": referee.reached,
        "leader": sum(bool(referee.gap <= gap) for gap in GAPS),
        "evaluations": referee.evaluations,
        "failed": referee.failed_share,
        "seconds": time.process_time() - started,
    }


def shares(runs):
    """Of the targets reached at any point, and at the point that looks best in the end."""
    reached, leader = np.mean([(len(end["reached"]), end["leader"]) for end in runs], axis=0) / len(GAPS)
    return f"{reached:.2f} ({leader:.2f})"


def costs(runs):
    """The share of failed calls, and the milliseconds for a call."""
    seconds, calls = np.sum([(end["seconds"], end["evaluations"]) for end in runs], axis=0)
    return f"{np.mean([end['failed'] for end in runs]):.2f}, {1000 * seconds / calls:.1f} ms"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=["auto", *FRUGAL_PEERS])
    parser.add_argument("--kinds", nargs="+", choices=KINDS + failures.KINDS, default=list(KINDS))
    parser.add_argument("--half", choices=["tuning", "held-out"], default="held-out")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--calls", type=int, default=20, help="for each variable, and one more")
    parser.add_argument("--most-variables", type=int, default=20, help="NOMAD and egobox are slow beyond 8")
    parser.add_argument("--token-bounds", action="store_true", help="ranges start at 1e-9 of their width")
    parser.add_argument("--details", action="store_true", help="also print each problem")
    options = parser.parse_args()
    suites = {
        kind: [t for t in suite_of(kind, options.half) if t.case.n <= options.most_variables]
        for kind in options.kinds
    }
    if options.token_bounds:
        suites = {kind: list(map(shifted, suite)) for kind, suite in suites.items()}
    rows, spent, details = [], [], {task.case.name: [] for suite in suites.values() for task in suite}
    for solver in options.solvers:
        store, row = Store(f"few-calls-{solver}-{options.calls}{'-token' * options.token_bounds}"), [solver]
        spent.append([solver])
        for suite in suites.values():
            runs = []
            for task in suite:
                measure = functools.partial(run, SOLVERS[solver], task, calls=options.calls)
                name = task.case.name
                own = [store.get(f"{name} {s}", functools.partial(measure, s)) for s in range(options.seeds)]
                details[name].append(shares(own))
                runs += own
            row.append(shares(runs))
            spent[-1].append(costs(runs))
        rows.append(row)
    if options.details:
        print_table("By problem", ["", *options.solvers], [[name, *row] for name, row in details.items()])
    print_table(f"Targets reached in {options.calls}(n + 1) calls", ["solver", *suites], rows)
    print_table("Failed calls after the first 2(n + 1), and the time for a call", ["solver", *suites], spent)


if __name__ == "__main__":
    main()
