"""method="auto" and its peers on third-party simulators. Needs the `bench` extra, PyTorch and ngspice.

python tests/benchmarks/simulators.py
python tests/benchmarks/simulators.py --half tuning --solvers auto auto-5000 --calls 20 --seeds 3 --details

A run scores the share that it reaches of seven targets: a feasible design, and six gaps to the best known.
`auto` runs once for each budget. The others run once, and are scored on their first calls.
"""

import argparse
import contextlib
import functools
import importlib
import time
import warnings

import numpy as np
from frugal_peers import MIXED_PEERS
from harness import RESULTS, Store, print_table
from scipy.optimize import Bounds, NonlinearConstraint
from suites import Case, Finished
from suites.simulators import HALVES, problems

import genocop

GAPS = (0.3, 0.1, 0.03, 0.01, 0.003, 0.001)  # Shares of the way from the best known value to a typical one.
LEVEL = 0.05


class Referee:
    """Counts and records the calls of one run, and raises `Finished` at the end of its calls or its time.

    genocop calls `simulate`. The peers call `values`, or `fun` and `constraints` as on a `Counter`, and a
    design that they repeat costs them nothing.
    """

    def __init__(self, problem, budget, seconds=np.inf):
        self.problem, self.budget, self._seconds = problem, budget, seconds
        self.evaluations, self.gains, self.failed, self.own_times = 0, [], [], []
        self._known, self._started = {}, time.process_time()
        lower, upper, self.integrality = problem.box()
        self._walls = sum(limit is not None for sides in problem.limits.values() for limit in sides)
        self.constraints = [NonlinearConstraint(lambda x: self.values(problem.design(x))[1:], -np.inf, 0)]
        self.case = Case("", self.fun, Bounds(lower, upper), self.constraints, problem.best)

    @property
    def own_time(self):
        return time.process_time() - self._started

    def simulate(self, design):
        self._check()
        if self.evaluations % (self.problem.n + 1) == 0:
            self.own_times.append(round(self.own_time, 3))
        self.evaluations += 1
        self.failed.append(self.evaluations)
        before = time.process_time()
        try:
            outputs = self.problem.simulate(design)
        finally:
            self._started += time.process_time() - before
        value = float(outputs[self.problem.objective])
        if np.isfinite([value, *self.problem.excess(outputs)]).all():
            self.failed.pop()
            if self.problem.is_feasible(outputs) and (not self.gains or value < self.gains[-1][1]):
                self.gains.append((self.evaluations, value))
        return outputs

    def values(self, design):
        """The objective, then each limit's relative excess. All are NaN if the run fails."""
        self._check()
        if (key := tuple(design.values())) not in self._known:
            self._known[key] = np.full(1 + self._walls, np.nan)
            with contextlib.suppress(Exception):
                outputs = self.simulate(design)
                if self.evaluations not in self.failed[-1:]:
                    self._known[key][:] = outputs[self.problem.objective], *self.problem.excess(outputs)
        return self._known[key].copy()

    def fun(self, x):
        return self.values(self.problem.design(x))[0]

    def _check(self):
        if self.evaluations >= self.budget or self.own_time > self._seconds:
            raise Finished


def auto(referee, seed, maxfev=None):
    problem = referee.problem
    genocop.minimize(
        referee.simulate,
        variables=problem.variables,
        objective=problem.objective,
        limits=problem.limits,
        maxfev=maxfev or referee.budget,
        on_error="skip",
        rng=seed,
    )


SOLVERS = {"auto": auto, "auto-5000": functools.partial(auto, maxfev=5000), **MIXED_PEERS}
# These are loaded before the clock starts.
IMPORTS = {"pycma": ["cma"], "optuna-gp": ["optuna", "torch"]}


def run(solver, problem, seed, calls, seconds):
    """The trace of one run.

    `covers` is the largest budget that it can be scored on. `gains` has the call and the value of each new
    best design, and `times` the solver's own seconds so far, after each n + 1 calls.
    """
    for module in IMPORTS.get(solver, ()):
        importlib.import_module(module)
    referee = Referee(problem, calls * (problem.n + 1), seconds if solver in MIXED_PEERS else np.inf)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            SOLVERS[solver](referee, seed)
            covers = calls
        except Finished:
            covers = referee.evaluations // (problem.n + 1)
    return {
        "covers": covers,
        "evaluations": referee.evaluations,
        "gains": referee.gains,
        "failed": referee.failed,
        "times": [*referee.own_times[1:], round(referee.own_time, 3)],
    }


def saved_run(store, solver, name, problem, seed, calls, options):
    """A longer run serves a shorter budget, except for `auto`, which plans for its budget."""
    if solver != "auto":
        longer = [
            int(planned)
            for *own, planned in map(str.split, store.known)
            if own == [name, str(seed)] and int(planned) >= max(options.calls)
        ]
        calls = max([*longer, *options.calls])
    measure = functools.partial(run, solver, problem, seed, calls, options.seconds)
    return store.get(f"{name} {seed} {calls}", measure)


def best_known(suite):
    """The stored best value of each problem, or any better one in a saved run."""
    best = {name: problem.best for name, problem in suite.items()}
    for path in RESULTS.glob("simulators-*.jsonl"):
        for key, end in Store(path.stem).known.items():
            if (name := key.split()[0]) in best and end["gains"]:
                best[name] = min(best[name], end["gains"][-1][1])
    return best


def score(end, problem, best, calls):
    value = min((value for call, value in end["gains"] if call <= calls * (problem.n + 1)), default=np.inf)
    return np.mean([value - best <= gap * (problem.typical - best) for gap in GAPS] + [value < np.inf])


def failed_share(end, problem, best, calls):
    first, last = 2 * (problem.n + 1), min(calls * (problem.n + 1), end["evaluations"])
    return sum(first < call <= last for call in end["failed"]) / max(last - first, 1)


def own_milliseconds(end, problem, best, calls):
    return 1000 * end["times"][:calls][-1] / min(calls * (problem.n + 1), end["evaluations"])


def means(measure, runs, suite, best):
    """By solver, problem and budget, over the seeds that reached that budget. NaN if none did."""
    return {
        (solver, name, calls): np.mean(
            [measure(end, suite[name], best[name], calls) for end in ends if end["covers"] >= calls] or np.nan
        )
        for (solver, name, calls), ends in runs.items()
    }


def cell(values, digits=2):
    ran = [value for value in values if not np.isnan(value)]
    if not ran:
        return "not run"
    return f"{np.mean(ran):.{digits}f}" + (f" (on {len(ran)})" if len(ran) < len(values) else "")


def report(runs, suite, options):
    best, solvers, budgets = best_known(suite), options.solvers, options.calls
    header, scores = ["solver", *(f"{calls}(n + 1)" for calls in budgets)], means(score, runs, suite, best)

    def by_solver(title, table, names, digits=2):
        rows = [[s, *(cell([table[s, name, c] for name in names], digits) for c in budgets)] for s in solvers]
        print_table(title, header, rows)

    failures = means(failed_share, runs, suite, best)
    failing = [name for name, problem in suite.items() if problem.failing >= 0.5]
    if options.details:
        for calls in budgets:
            rows = [[name, *(cell([scores[s, name, calls]]) for s in solvers)] for name in suite]
            rows += [
                [f"{name}, failed", *(cell([failures[s, name, calls]]) for s in solvers)] for name in failing
            ]
            print_table(f"By problem, {calls}(n + 1) calls", ["", *solvers], rows)
    by_solver("Share of targets reached", scores, suite)
    peers = [solver for solver in solvers if solver in MIXED_PEERS]
    if peers and (ours := [solver for solver in solvers if solver not in peers]):

        def leads(solver, name, calls):
            # A peer that ran out of time still counts with what it had reached by then.
            reached = [
                [score(end, suite[name], best[name], calls) for end in runs[p, name, calls]] for p in peers
            ]
            return scores[solver, name, calls] >= max(map(np.mean, reached)) - LEVEL

        rows = [[s, *(sum(leads(s, name, calls) for name in suite) for calls in budgets)] for s in ours]
        print_table(f"First or level, of {len(suite)} problems", header, rows)
    if failing:
        by_solver("Failed calls after the first 2(n + 1), where half of the space fails", failures, failing)
    by_solver("Own milliseconds for a call", means(own_milliseconds, runs, suite, best), suite, 1)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    parser.add_argument("--half", choices=HALVES, default="held-out")
    parser.add_argument("--problems", nargs="+", help="of that half")
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--peer-seeds", type=int, help="if not as many as --seeds")
    parser.add_argument("--calls", type=int, nargs="+", default=[10, 30, 100], help="multiples of n + 1")
    parser.add_argument("--seconds", type=float, default=40, help="a peer's own processor time for a run")
    parser.add_argument("--details", action="store_true", help="also print each problem")
    options = parser.parse_args()
    if unknown := set(options.problems or ()) - set(HALVES[options.half]):
        parser.error(f"the {options.half} half has {HALVES[options.half]}, but not {sorted(unknown)}")
    suite, runs = problems(options.half, options.problems), {}
    for solver in options.solvers:
        store = Store(f"simulators-{solver}")
        seeds = range((solver in MIXED_PEERS and options.peer_seeds) or options.seeds)
        for name, problem in suite.items():
            for calls in options.calls:
                runs[solver, name, calls] = [
                    saved_run(store, solver, name, problem, seed, calls, options) for seed in seeds
                ]
    report(runs, suite, options)


if __name__ == "__main__":
    main()
