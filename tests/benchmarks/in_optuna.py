"""`OptunaSampler` against Optuna's own samplers, on published problems. Needs the `bench` extra and PyTorch.

python tests/benchmarks/in_optuna.py --seeds 3
python tests/benchmarks/in_optuna.py --long 2000
"""

import argparse
import functools
import time
import warnings

import numpy as np
import optuna
from harness import Store, print_table
from suites import designs
from suites import published as p

import genocop

TRIALS = 100
LEVEL = 1e-6  # Gaps that differ by less, as a share of the optimum, are a tie.
# Each problem, with the places of its integers.
PROBLEMS = {
    "tilted Branin": (p.tilted_branin(), ()),
    "Michalewicz": (p.michalewicz(), ()),
    "Hartmann 3": (p.hartmann(3), ()),
    "Shekel 7": (p.shekel(7), ()),
    "Levy 6": (p.levy(6), ()),
    "Powell 8": (p.powell(8), ()),
    "Gomez": (p.gomez(), ()),
    "Sasena's mystery": (p.mystery(), ()),
    "three-bar truss": (p.three_bar_truss(), ()),
    "welded beam": (p.welded_beam(), ()),
    "transformer": (p.transformer(), ()),
    "pressure vessel": (designs.vessel(), (0, 1)),
}
SAMPLERS = {
    "genocop": lambda seed: genocop.integrations.OptunaSampler(seed=seed),
    "TPE": lambda seed: optuna.samplers.TPESampler(seed=seed, multivariate=True),
    "GPSampler": lambda seed: optuna.samplers.GPSampler(seed=seed, deterministic_objective=True),
}


def objective(case, integers, trial):
    x = np.array(
        [
            trial.suggest_int(f"x{i}", round(low), round(high))
            if i in integers
            else trial.suggest_float(f"x{i}", low, high)
            for i, (low, high) in enumerate(zip(case.bounds.lb, case.bounds.ub, strict=True))
        ],
        dtype=float,
    )
    for index, value in enumerate(value for own in case.constraints for value in own.fun(x)):
        trial.set_constraint(str(index), value)
    return case.fun(x)


def run(sampler, name, seed):
    """The gap is that of the best trial which Optuna takes to be feasible."""
    case, integers = PROBLEMS[name]
    study = optuna.create_study(sampler=SAMPLERS[sampler](seed))
    started = time.process_time()
    study.optimize(functools.partial(objective, case, integers), TRIALS)
    seconds = time.process_time() - started
    best = min((trial.value for trial in study.best_trials), default=np.inf)
    return {"gap": (best - case.optimum) / (abs(case.optimum) or 1), "seconds": seconds}


def long_study(count):
    case, integers = PROBLEMS["welded beam"]
    study, rows = optuna.create_study(sampler=SAMPLERS["genocop"](0)), []
    for end in 100, *range(500, count + 1, 500):
        started, first = time.process_time(), len(study.trials)
        study.optimize(functools.partial(objective, case, integers), end - first)
        each = (time.process_time() - started) / (end - first)
        rows.append([f"{first} to {end}", f"{1000 * each:.0f}", f"{study.best_value / case.optimum - 1:.1e}"])
    print_table("A long study of the welded beam", ["trials", "ms a trial", "gap"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--samplers", nargs="+", choices=SAMPLERS, default=list(SAMPLERS))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--long", type=int, help="time one study of so many trials instead")
    options, store = parser.parse_args(), Store("in_optuna")
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
    if options.long:
        return long_study(options.long)
    gaps, seconds = np.zeros((2, options.seeds, len(PROBLEMS), len(options.samplers)))
    for at in np.ndindex(gaps.shape):
        key = options.samplers[at[2]], list(PROBLEMS)[at[1]], at[0]
        measured = store.get(" ".join(map(str, key)), functools.partial(run, *key))
        gaps[at], seconds[at] = measured["gap"], measured["seconds"]
    medians = np.median(gaps, axis=0)
    rows = [[name, *(f"{own:.1e}" for own in row)] for name, row in zip(PROBLEMS, medians, strict=True)]
    counts = [
        (sum(own > LEVEL), sum(abs(own) <= LEVEL), sum(own < -LEVEL)) for own in medians.T - medians[:, 0]
    ]
    rows.append(["the first is ahead, level, behind", *("{}, {}, {}".format(*own) for own in counts)])
    rows.append(["mean seconds a study", *(f"{own:.1f}" for own in seconds.mean(axis=(0, 1)))])
    print_table(f"Median gaps after {TRIALS} trials", ["", *options.samplers], rows)
    return None


if __name__ == "__main__":
    main()
