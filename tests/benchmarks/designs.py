"""method="auto" on kinds of design that are hard as stated.

python tests/benchmarks/designs.py
python tests/benchmarks/designs.py --half tuning --kinds networks rounding --seeds 5
"""

import argparse
import functools
from statistics import median

from harness import Store, print_table
from race import run
from suites.designs import designs

import genocop

KINDS = ["redundant", "networks", "rounding", "angles", "shares"]


def measure(task, seed, budget):
    case, integers = getattr(task, "case", task), getattr(task, "integers", None)

    def auto(counter, seed):
        options = {"bounds": case.bounds, "x0": case.x0, "integrality": integers, "maxfev": budget}
        genocop.minimize(counter.fun, counter.constraints, rng=seed, **options)

    return run(auto, case, seed, budget)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--half", choices=["tuning", "held-out"], default="held-out")
    parser.add_argument("--seeds", type=int, default=4)
    options, store, rows = parser.parse_args(), Store("designs"), []
    for kind in options.kinds:
        tasks, budget = designs(kind, options.half)
        for task in tasks:
            name = getattr(task, "case", task).name
            runs = [
                store.get(f"{options.half} {name} {seed}", functools.partial(measure, task, seed, budget))
                for seed in range(options.seeds)
            ]
            solved, calls = (sum(end[key] for end in runs) for key in ("solved", "evaluations"))
            gap = median(float("inf") if end["gap"] is None else end["gap"] for end in runs)
            rows.append(
                [name, f"{solved} of {len(runs)}", f"{calls / solved:,.0f}" if solved else "–", f"{gap:.2g}"]
            )
    title = "Designs. An inverter's optimum is not known, so its gap is its distortion in percent"
    print_table(title, ["problem", "runs solved", "cost", "median gap"], rows)


if __name__ == "__main__":
    main()
