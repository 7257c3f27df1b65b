"""What each mechanism of method="auto" is worth: the evaluations needed without it. Needs the `bench` extra.

python tests/benchmarks/ablation.py
python tests/benchmarks/ablation.py --without "cutting planes" --groups linear --effort 4
"""

import argparse
import contextlib
import functools
import itertools

import numpy as np
from harness import Store, print_table
from mechanisms import MECHANISMS
from race import auto, run
from suites import linear, rugged, smooth
from suites.kinds import KINDS, kind

BUDGET, FIRST_SEED, SEEDS = 20_000, 100, 3
SUITES = {
    "smooth": smooth,
    "rugged": functools.partial(rugged, "tuning"),
    "linear": functools.partial(linear, "tuning"),
}


def trials(group, effort):
    """Each problem of a suite has several seeds, and each instance of a kind has one."""
    if group in SUITES:
        seeds = range(FIRST_SEED, FIRST_SEED + round(effort * SEEDS))
        return list(itertools.product(SUITES[group](), seeds))
    return [(case, seed) for seed, case in enumerate(kind(group, effort), FIRST_SEED)]


def log_costs(store, mechanism, runs):
    """A run that fails counts as twice its budget."""
    costs = []
    with MECHANISMS.get(mechanism, contextlib.nullcontext)():
        for case, seed in runs:
            end = store.get(
                f"{mechanism} {case.name} {seed}", functools.partial(run, auto, case, seed, BUDGET)
            )
            costs.append(end["evaluations"] if end["solved"] else 2 * BUDGET)
    return np.log(costs)


def ratio(differences):
    """In bold if it is over two standard errors from 1."""
    mean, error = differences.mean(), differences.std(ddof=1) / len(differences) ** 0.5
    return f"**{np.exp(mean):.2f}**" if abs(mean) > 2 * error else f"{np.exp(mean):.2f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--without", nargs="+", choices=MECHANISMS, default=list(MECHANISMS))
    parser.add_argument("--groups", nargs="+", choices=[*SUITES, *KINDS], default=[*SUITES, *KINDS])
    parser.add_argument("--effort", type=float, default=1, help="a factor on the seeds and instances")
    options, store = parser.parse_args(), Store("ablation")
    groups = {name: trials(name, options.effort) for name in options.groups}
    full = {name: log_costs(store, "nothing", runs) for name, runs in groups.items()}
    rows = [["*runs*", *map(len, full.values())]]
    rows.append(["*evaluations with all*", *(f"{np.exp(costs.mean()):,.0f}" for costs in full.values())])
    for mechanism in options.without:
        changes = (log_costs(store, mechanism, runs) - full[name] for name, runs in groups.items())
        rows.append([mechanism, *map(ratio, changes)])
    print_table("Evaluations without a mechanism ÷ with all", ["without", *groups], rows)


if __name__ == "__main__":
    main()
