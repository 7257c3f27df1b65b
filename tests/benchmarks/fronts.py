"""Several objectives: the hypervolume of the feasible points evaluated, as a share of the best known.

python tests/benchmarks/fronts.py BUDGET SOLVER,... [--seeds 3] [--half tuning|held-out|both] [--only NAMES]

With `--stop 60`, a run is scored by its first 60 evaluations.
"""

import argparse
import time
from functools import partial

import moocore
import numpy as np
from front_peers import SOLVERS
from harness import Store, print_table
from suites.fronts import HELD_OUT, TUNING

REFERENCE = 1.1
STOPS = 30, 60, 150, 500
_TRADE = (
    1e-4  # A point that gains less than this for a whole range of loss does not set the known front's extent.
)


def volume(scaled):
    scaled = scaled[(scaled < REFERENCE).all(axis=1)]
    if not len(scaled):
        return 0.0
    front = moocore.filter_dominated(scaled)
    return (moocore.hypervolume if front.shape[1] < 5 else moocore.hv_approx)(front, REFERENCE)


def known_front(case):
    front = case.front()
    for _ in range(3):
        scaled = front / np.ptp(front, axis=0)
        front = front[moocore.is_nondominated(scaled + _TRADE * scaled.sum(axis=1, keepdims=True))]
    ideal, ranges = front.min(axis=0), np.ptp(front, axis=0)
    return {"ideal": ideal.tolist(), "ranges": ranges.tolist(), "volume": volume((front - ideal) / ranges)}


def measure(solver, case, known, budget, seed):
    seen, inside = [], [0.0]

    def evaluate(xs):
        started = time.process_time()
        objectives, values = case.evaluate(xs)
        seen.append(np.where(case.is_feasible(xs, values)[:, None], objectives, np.inf))
        inside[0] += time.process_time() - started
        return objectives, values

    started = time.process_time()
    solver(case, evaluate, budget, seed)
    own, scaled = (
        time.process_time() - started - inside[0],
        (np.vstack(seen) - known["ideal"]) / known["ranges"],
    )
    early = {f"volume {stop}": volume(scaled[:stop]) for stop in STOPS if stop < budget}
    return {"volume": volume(scaled[:budget]), "ms": 1e3 * own / len(scaled)} | early


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("budget", type=int)
    parser.add_argument("solvers")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--half", choices=["tuning", "held-out", "both"], default="tuning")
    parser.add_argument("--only", default="", help="names of problems or of groups")
    parser.add_argument("--stop", type=int, choices=STOPS)
    given = parser.parse_args()
    score = f"volume {given.stop}" if given.stop else "volume"
    names, fronts = given.solvers.split(","), Store("known-fronts")
    stores = {name: Store(f"fronts-{name}") for name in SOLVERS}
    halves = {"tuning": [TUNING], "held-out": [HELD_OUT], "both": [TUNING, HELD_OUT]}[given.half]
    rows = []
    for group in TUNING:
        shares = []
        for name, make in (item for half in halves for item in half[group].items()):
            if given.only and not {name, group} & set(given.only.split(",")):
                continue
            known = fronts.get(name, partial(known_front, case := make()))
            runs = [
                [
                    stores[solver].get(
                        f"{name} {given.budget} {seed}",
                        partial(measure, SOLVERS[solver], case, known, given.budget, seed),
                    )
                    for seed in range(given.seeds)
                ]
                for solver in names
            ]
            # A long run can be denser than the computed front, and is then the best known.
            every = [
                run["volume"]
                for store in stores.values()
                for key, run in store.known.items()
                if key.split()[0] == name
            ]
            shares.append(
                [np.mean([run[score] for run in own]) / max(known["volume"], *every) for own in runs]
            )
            rows.append(
                [
                    name,
                    *(f"{share:.5f}" for share in shares[-1]),
                    f"{np.mean([run['ms'] for run in runs[0]]):.2f}",
                ]
            )
        if shares:
            rows.append([f"**{group}**", *(f"{mean:.4f}" for mean in np.mean(shares, axis=0)), ""])
    title = f"Hypervolume after {given.stop or given.budget} of {given.budget} evaluations"
    print_table(title, ["Problem", *names, f"ms a point, {names[0]}"], rows)


if __name__ == "__main__":
    main()
