"""What jitter and noise cost method="auto", and the models' own time. Needs the `bench` extra.

python tests/benchmarks/roughness.py
python tests/benchmarks/roughness.py --parts noise --half tuning --seeds 1
"""

import argparse
import contextlib
import functools
import time
import warnings
from statistics import geometric_mean

import numpy as np
from harness import Store, print_table
from race import auto
from scipy.optimize import NonlinearConstraint
from standings import cost, solved
from suites import Counter, Finished, smooth
from suites.few_calls import bowl, jittery, tasks, value_range

import genocop
from genocop.engines import ModelSearch

JITTER, BUDGET = 1e-4, 10_000
NOISE, WALL_NOISE, MOST_NOISY_VARIABLES = 0.04, 1e-3, 10


class TrueCounter(Counter):
    """Judges each point by the value that it has without jitter."""

    def __init__(self, task, close):
        super().__init__(task.case, BUDGET, close)
        self._truth = task.truth

    def _note(self, x, values):
        super()._note(x, (self._truth(x), *values[1:]))


def to_ten_jitters(case, share, seed):
    counter = TrueCounter(jittery(case, share), 10 * JITTER * value_range(case))
    with contextlib.suppress(Finished):
        auto(counter, seed)
    return {"evaluations": counter.evaluations, "solved": counter.solved}


def jitter(store, options):
    rows, costs, counts = [], [], []
    for case in smooth():
        runs = [
            [
                store.get(
                    f"jitter {case.name} {share} {seed}", functools.partial(to_ten_jitters, case, share, seed)
                )
                for seed in range(options.seeds)
            ]
            for share in (0.0, JITTER)
        ]
        costs.append([cost(own, BUDGET) for own in runs])
        counts.append([solved(own) for own in runs])
        rows.append([case.name, *(f"{c:,.0f} ({k})" for c, k in zip(costs[-1], counts[-1], strict=True))])
    means = [geometric_mean(column) for column in np.transpose(costs)]
    rows.append(["all", *(f"{c:,.0f} ({k})" for c, k in zip(means, np.sum(counts, axis=0), strict=True))])
    print_table(
        f"Cost (runs solved), a ratio of {means[1] / means[0]:.2f}", ["", "clean", "with jitter"], rows
    )


def under_noise(task, wall_noise, seed):
    case, rng, deviation = task.case, np.random.default_rng([seed, 1]), NOISE * task.unit

    def shaken(c):
        sizes = wall_noise * value_range(case, c.fun)
        return NonlinearConstraint(lambda x: c.fun(x) + sizes * rng.normal(size=len(sizes)), c.lb, c.ub)

    res = genocop.minimize(
        lambda x: case.fun(x) + deviation * rng.normal(),
        [shaken(c) if wall_noise else c for c in case.constraints],
        bounds=case.bounds,
        noisy=True,
        maxfev=100 * (case.n + 1),
        rng=seed,
    )
    return {
        "regret": abs(case.fun(res.x) - case.optimum) / deviation,
        "covered": bool(abs(res.fun - case.fun(res.x)) <= 2 * res.fun_error),
        "success": bool(res.success),
        "feasible": bool(case.violation(res.x) <= 1e-6),
    }


def noise(store, options):
    suite = [task for task in tasks("smooth", options.half) if task.case.n <= MOST_NOISY_VARIABLES]
    walled = [
        t for t in suite if t.case.constraints and all(np.all(c.lb == -np.inf) for c in t.case.constraints)
    ]
    rows = []
    for name, own, wall_noise in ("the objective", suite, 0.0), ("the constraints too", walled, WALL_NOISE):
        runs = [
            store.get(
                f"noise {t.case.name} {wall_noise} {seed}",
                functools.partial(under_noise, t, wall_noise, seed),
            )
            for t in own
            for seed in range(options.seeds)
        ]
        regret = geometric_mean(max(run["regret"], 1e-3) for run in runs)
        counts = [sum(run[key] for run in runs) for key in ("covered", "success", "feasible")]
        rows.append([name, len(runs), f"{regret:.2f}", *counts])
    header = ["noise on", "runs", "regret ÷ deviation", "within 2 `fun_error`", "`success`", "truly feasible"]
    print_table("Normal noise, 100(n + 1) calls", header, rows)


def milliseconds(n, inherited, calls):
    """For each of the run's last half of the calls."""
    case, times = jittery(bowl(n, 3), JITTER).case, []
    xs = np.random.default_rng(0).uniform(case.bounds.lb, case.bounds.ub, (inherited, n))
    walls = {"constraints[0]": [case.constraints[0].fun(x) for x in xs]}
    known = genocop.Evaluations(xs, [case.fun(x) for x in xs], constraints=walls) if inherited else None

    def fun(x):
        times.append(time.process_time())
        return case.fun(x)

    genocop.minimize(
        fun, case.constraints, bounds=case.bounds, engine=ModelSearch(), maxfev=calls, warm_start=known, rng=0
    )
    return 1e3 * np.diff(times[len(times) // 2 :]).mean()


def own_time(store, options):
    plan = [(10, 0, 220), (10, 0, 1000), (10, 100_000, 220), (50, 0, 500)]
    rows = [
        [*sizes, f"{store.get(f'time {sizes}', functools.partial(milliseconds, *sizes)):.0f}"]
        for sizes in plan
    ]
    print_table("The models' own time", ["variables", "inherited points", "calls", "ms a point"], rows)


def main():
    parts = {"jitter": jitter, "noise": noise, "time": own_time}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--half", choices=["tuning", "held-out"], default="held-out", help="for the noise")
    parser.add_argument("--seeds", type=int, default=3)
    options, store = parser.parse_args(), Store("roughness")
    warnings.simplefilter("ignore")
    for name in options.parts:
        parts[name](store, options)


if __name__ == "__main__":
    main()
