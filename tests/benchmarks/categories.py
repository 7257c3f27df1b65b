"""What the models' descents in other categories are worth, on mixed designs with 120 calls.

python tests/benchmarks/categories.py [--instances 30]
"""

import argparse
import contextlib
import functools

import numpy as np
from ablation import ratio
from harness import Store, print_table
from mechanisms import MECHANISMS
from suites.categories import CALLS, FAMILIES

SIDES = {"with": contextlib.nullcontext, "without": MECHANISMS["descents from other points"]}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--instances", type=int, default=30, help="each has one seed")
    numbers, store, rows = range(parser.parse_args().instances), Store("categories"), []
    for name, make in FAMILIES.items():
        calls = {}
        for side, switch in SIDES.items():
            with switch():
                calls[side] = np.array(
                    [store.get(f"{side} {name} {i}", functools.partial(make(i).calls, i)) for i in numbers]
                )
        solved = [np.sum(own <= CALLS) for own in calls.values()]
        means = [f"{np.exp(np.log(own).mean()):.0f}" for own in calls.values()]
        rows.append([name, *solved, *means, ratio(np.log(calls["without"] / calls["with"]))])
    header = ["family", "solved with", "solved without", "calls with", "calls without", "ratio"]
    print_table(f"{len(numbers)} designs of each family", header, rows)


if __name__ == "__main__":
    main()
