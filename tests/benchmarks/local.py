"""Hard local solves against SLSQP, and what an exact gradient saves.

python tests/benchmarks/local.py
python tests/benchmarks/local.py --parts gradients
"""

import argparse
import contextlib
import functools
import itertools
import warnings

import numpy as np
from harness import Store, print_table
from scipy.optimize import minimize
from scipy.special import expit
from suites import Counter, Finished
from suites.large import chain, ill_conditioned, power_flow

import genocop

BUDGET = 20_000
ACCURACY = 1e-6
SEEDS = range(3)


def start_of(case):
    return (case.bounds.lb + case.bounds.ub) / 2 if case.x0 is None else case.x0


def slsqp(counter):
    """Restarted from its own end for as long as that moves it."""
    case, x, last = counter.case, start_of(counter.case), None
    options = {"maxiter": 10**4, "ftol": 1e-12}
    while not np.array_equal(x, last):
        given = {"bounds": case.bounds, "constraints": counter.constraints, "options": options}
        last, x = x, minimize(counter.fun, x, method="SLSQP", **given).x


def auto(counter):
    case = counter.case
    genocop.minimize(
        counter.fun, counter.constraints, bounds=case.bounds, x0=start_of(case), maxfev=BUDGET, rng=0
    )


def gains(solve, case):
    counter = Counter(case, BUDGET, close=ACCURACY)
    with contextlib.suppress(Finished):
        solve(counter)
    return counter.gains


def compare_with_slsqp(store):
    cases = [functools.partial(power_flow, 58)]
    cases += [functools.partial(ill_conditioned, n, curved) for n in (10, 30) for curved in (False, True)]
    rows = []
    for make in cases:
        cells = [[], []]
        for seed in SEEDS:
            case = make(seed=seed)
            runs = [
                store.get(f"{solve.__name__} {case.name} {seed}", functools.partial(gains, solve, case))
                for solve in (auto, slsqp)
            ]
            target = case.optimum + ACCURACY
            if target == -np.inf:
                target = min(run[-1][1] for run in runs if run) * (1 + ACCURACY)
            for cell, run in zip(cells, runs, strict=True):
                cell.append(next((f"{calls:,}" for calls, value in run if value <= target), "–"))
        rows.append([case.name, *("; ".join(cell) for cell in cells)])
    print_table("Evaluations to 1e-6, on three instances", ["problem", "auto", "SLSQP"], rows)


def calls(case, gradient):
    res = genocop.minimize(
        case.fun, case.constraints, bounds=case.bounds, jac=gradient, target=ACCURACY, maxfev=100_000, rng=0
    )
    return {"nfev": res.nfev, "njev": res.njev, "solved": res.success and res.fun <= ACCURACY}


def compare_gradients(store):
    rows = []
    for n, kind in ((n, kind) for n in (200, 5000) for kind in ("box", "plane", "ball")):
        case, gradient = chain(n, kind)
        given = store.get(f"jac {case.name}", functools.partial(calls, case, gradient))
        rows.append([case.name, "yes" if given["solved"] else "no", given["nfev"], given["njev"], "–", "–"])
        if n == 200:
            plain = store.get(f"plain {case.name}", functools.partial(calls, case, None))
            rows[-1][-2:] = f"{plain['nfev']:,}", f"{plain['nfev'] / (given['nfev'] + given['njev']):.0f}"
    header = ["problem", "solved", "calls of fun", "calls of jac", "calls without jac", "ratio"]
    print_table("With an exact gradient, to 1e-6", header, rows)


def logistic_fit(n, rng):
    data = rng.normal(size=(2 * n, n))
    labels = np.sign(data @ rng.normal(size=n) + 3 * rng.normal(size=2 * n))

    def fun(x):
        margins = labels * (data @ x)
        return np.logaddexp(0, -margins).sum() + 5 * x @ x, 10 * x - (labels * expit(-margins)) @ data

    return fun


def robust_fit(n, rng):
    data = rng.normal(size=(2 * n, n)) + 0.1 * rng.normal(size=(2 * n, 1))
    wanted = data @ rng.normal(size=n) + rng.standard_t(2, 2 * n)

    def fun(x):
        losses = np.hypot(1, misses := data @ x - wanted)
        return losses.sum(), (misses / losses) @ data

    return fun


STARTS = {
    "0.01 × normal": lambda draws: 0.01 * draws,
    "1e-6 × normal": lambda draws: 1e-6 * draws,
    "zeros": np.zeros_like,
    "normal, one entry 1e-9": lambda draws: np.append(1e-9, draws[1:]),
    "0.1, one entry 1e-9": lambda draws: np.append(1e-9, np.full(len(draws) - 1, 0.1)),
}


def calls_from(fit, n, start):
    """Ours and L-BFGS-B's, to within 1e-6 of the least value."""
    rng, values = np.random.default_rng(n), []
    fun, x0 = fit(n, rng), STARTS[start](rng.normal(size=n))

    def recorded(x):
        value, gradient = fun(x)
        values.append(value)
        return value, gradient

    target = minimize(recorded, x0, jac=True, method="L-BFGS-B", tol=1e-14).fun * (1 + ACCURACY)
    res = genocop.minimize(fun, x0=x0, jac=True, maxfev=500, target=target, rng=0)
    return res.nfev if res.fun <= target else np.inf, int(np.argmax(np.array(values) <= target)) + 1


def compare_starts(store):
    rows = []
    for fit, n in itertools.product((logistic_fit, robust_fit), (300, 450, 650)):
        name = f"{fit.__name__} {n}"
        runs = [
            store.get(f"{name} {start}", functools.partial(calls_from, fit, n, start)) for start in STARTS
        ]
        rows.append([name, *(f"{ours} ÷ {theirs} = {ours / theirs:.1f}" for ours, theirs in runs)])
    print_table("Convex fits with a gradient: our calls ÷ L-BFGS-B's, to 1e-6", ["fit", *STARTS], rows)


def main():
    parts = {"slsqp": compare_with_slsqp, "gradients": compare_gradients, "starts": compare_starts}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    warnings.simplefilter("ignore")
    for name in parser.parse_args().parts:
        parts[name](Store("local"))


if __name__ == "__main__":
    main()
