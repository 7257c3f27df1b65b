"""genocop.least_squares against scipy and DFO-LS, and against minimize. Needs the `bench` extra.

python tests/benchmarks/least_squares.py
python tests/benchmarks/least_squares.py --parts budgets losses --solvers genocop --half tuning --details

nist      NIST's 27 regressions from both starts, without bounds, and their standard errors
budgets   sums of squares solved within 5, 20 and 100 times n + 1 calls, clean and with jitter
losses    the calls for minimax and L1 problems, against minimize on the cost alone
time      a solver's own time for a call, with 10,000 residuals and 20 parameters
coverage  how often the truth lies within two standard errors

Every call of the residuals counts, those for differences too. Calls of the constraints are free.
"""

import argparse
import contextlib
import functools
import itertools
import signal
import time
import warnings

import numpy as np
from harness import Store, print_table
from scipy import optimize
from scipy.stats import gmean
from suites import Finished
from suites.regression import nist, problems
from suites.regression.problem import Problem, simulated
from suites.regression.referee import Referee

import genocop

BUDGETS = (5, 20, 100)
TAUS = (1e-3, 1e-5)
JITTER = 1e-3
# The steps of scipy's differences, as shares of the ranges. The second did best on the tuning half.
STEPS = {0.0: 1e-6, JITTER: 3e-3}
TIGHT = {"ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15}


class Cube:
    """The problem as a careful user gives it to a peer: in logarithms where a range spans two decades.

    Every range becomes [1, 2], so that scipy's relative steps are shares of it.
    """

    def __init__(self, referee):
        self.referee, self.problem = referee, referee.problem
        lower, upper = self.problem.bounds.lb, self.problem.bounds.ub
        self.logged = (lower > 0) & (upper >= 100 * lower)
        self.origin = self._warped(lower)
        self.widths = self._warped(upper) - self.origin
        self.bounds = np.full(self.problem.n, 1.0), np.full(self.problem.n, 2.0)

    def _warped(self, x):
        return np.log(x, out=x.copy(), where=self.logged)

    def point(self, u):
        x = self.origin + (u - 1) * self.widths
        return np.clip(np.exp(x, out=x, where=self.logged), self.problem.bounds.lb, self.problem.bounds.ub)

    def residuals(self, u):
        return np.nan_to_num(self.referee.residuals(self.point(u)), nan=1e10, posinf=1e10, neginf=-1e10)

    def starts(self, seed):
        """x0, and then random points until the referee ends the run."""
        yield 1 + (self._warped(self.problem.x0) - self.origin) / self.widths
        rng = np.random.default_rng(seed)
        while True:
            yield rng.uniform(*self.bounds)

    def constraint(self, c):
        values = c.A.dot if isinstance(c, optimize.LinearConstraint) else c.fun
        return optimize.NonlinearConstraint(lambda u: values(self.point(u)), c.lb, c.ub)

    def projections(self, c):
        """One for each row of a linear constraint, whose variables must not be logarithms."""
        assert not c.A[:, self.logged].any()

        def project(row, offset, lower, upper, u):
            value = row @ u + offset
            return u + (min(max(value, lower), upper) - value) / (row @ row) * row

        rows = zip(c.A * self.widths, c.A @ (self.origin - self.widths), c.lb, c.ub, strict=True)
        return [functools.partial(project, *row) for row in rows]


def by_genocop(referee, seed):
    p = referee.problem
    genocop.least_squares(
        referee.residuals,
        p.constraints,
        bounds=p.bounds,
        x0=p.x0,
        loss=p.loss,
        maxfev=referee.budget,
        rng=seed,
    )


def by_minimize(referee, seed):
    p = referee.problem
    genocop.minimize(
        lambda x: p.cost(referee.residuals(x)),
        p.constraints,
        bounds=p.bounds,
        x0=p.x0,
        maxfev=referee.budget,
        rng=seed,
    )


def by_scipy(referee, seed):
    """least_squares takes no constraints, so SLSQP gets those problems, with the cost at x0 as its unit."""
    cube, p, step = Cube(referee), referee.problem, STEPS[referee.jitter]
    unit = p.cost(p.residuals(p.x0)) if p.constraints else 1.0
    for start in cube.starts(seed):
        if p.constraints:
            optimize.minimize(
                lambda u: p.cost(cube.residuals(u)) / unit,
                start,
                method="SLSQP",
                bounds=optimize.Bounds(*cube.bounds),
                constraints=[cube.constraint(c) for c in p.constraints],
                options={"eps": step, "ftol": 1e-9, "maxiter": referee.budget},
            )
        else:
            optimize.least_squares(cube.residuals, start, bounds=cube.bounds, diff_step=step)


def by_dfols(referee, seed):
    """It takes linear constraints as projections, and no others. The cube does its scaling within bounds."""
    import dfols

    cube, constraints = Cube(referee), referee.problem.constraints
    projections = [project for c in constraints for project in cube.projections(c)]
    np.random.seed(seed)  # noqa: NPY002 DFO-LS draws from the global generator.
    for start in cube.starts(seed):
        dfols.solve(
            cube.residuals,
            start,
            bounds=cube.bounds,
            projections=projections,
            rhobeg=0.1,
            maxfun=referee.budget,
            objfun_has_noise=bool(referee.jitter),
            do_logging=False,
        )


def unbounded_by_genocop(referee, seed):
    genocop.least_squares(referee.residuals, x0=referee.problem.x0, maxfev=referee.budget, rng=seed)


def unbounded_by_scipy(referee, _, method):
    optimize.least_squares(
        referee.residuals, referee.problem.x0, method=method, max_nfev=referee.budget, **TIGHT
    )


SOLVERS = {"genocop": by_genocop, "dfols": by_dfols, "scipy": by_scipy}
UNBOUNDED = {
    "genocop": unbounded_by_genocop,
    "scipy-trf": functools.partial(unbounded_by_scipy, method="trf"),
    "scipy-lm": functools.partial(unbounded_by_scipy, method="lm"),
}


def within(seconds, solve, referee, seed):
    """A timer ends the run, since with projections DFO-LS may spend minutes between two calls."""

    def stop(*_):
        referee.timed_out = True
        raise Finished

    signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        solve(referee, seed)
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def run(solve, seed, *terms):
    referee = Referee(*terms)
    with contextlib.suppress(Finished):
        solve(referee, seed)
    return {"reached": referee.reached, "calls": referee.calls, "timed_out": referee.timed_out}


def stored(solver, key, seeds, measure):
    """One result for each seed. A solver has a file of its own, so that its results can be deleted."""
    store = Store(f"least-squares-{solver}")
    return [store.get(f"{key} {seed}", functools.partial(measure, seed)) for seed in range(seeds)]


def race(solver, solve, key, seeds, *terms):
    """The runs, each with the terms of its `Referee`."""
    return stored(solver, key, seeds, lambda seed: run(solve, seed, *terms))


def calls_to(runs, target=0):
    return np.array(
        [end["reached"][target] if target < len(end["reached"]) else np.inf for end in runs], float
    )


def targets(problem, taus):
    """Moré and Wild's test: all but the share tau of the possible gain from x0."""
    gain = problem.cost(problem.residuals(problem.x0)) - problem.best
    return [problem.best + tau * gain for tau in taus]


def whole_fit(case, start, seed):
    res = genocop.least_squares(case.residuals, x0=start, rng=seed)
    # Terms of a model may trade places, so each certified value is paired with the nearest in size.
    errors = np.asarray(res.stderr)[np.argsort(np.abs(res.x))]
    certified = case.errors[np.argsort(np.abs(case.certified))]
    return {"error": float(np.max(np.abs(errors / certified - 1))), "calls": int(res.nfev)}


def nist_errors(options):
    rows = []
    for place, label in enumerate(("far", "near")):
        fits, missed = [], []
        for name, case in nist().items():
            measure = functools.partial(whole_fit, case, case.starts[place])
            own = stored("genocop", f"errors {name} {label}", options.seeds, measure)
            fits += own
            missed += [f"{name} ({fit['error']:.2g})" for fit in own if not fit["error"] <= 0.01]
        good = (len(fits) - len(missed)) / options.seeds
        rows.append([label, f"{good:g}", np.median([fit["calls"] for fit in fits]), ", ".join(missed)])
    print_table(
        "NIST: standard errors, with no budget", ["start", "within 1%", "median calls", "missed"], rows
    )


def nist_part(options):
    solvers = [solver for solver in UNBOUNDED if solver.split("-")[0] in options.solvers]
    rows, details, header = [], {name: [] for name in nist()}, [""]
    for solver, (place, label) in itertools.product(solvers, enumerate(("far", "near"))):
        calls = []
        for name, case in nist().items():
            problem = Problem(name, case.residuals, optimize.Bounds(), case.starts[place])
            # Lanczos1's certified cost is at the level of rounding.
            target = max(case.cost * (1 + 1e-6), 1e-18)
            key = f"nist {name} {label}"
            calls.append(
                calls_to(race(solver, UNBOUNDED[solver], key, options.seeds, problem, [target], 2000))
            )
            details[name].append(f"{np.median(calls[-1]):g}")
        header.append(f"{solver}, {label}")
        rows.append([solver, label, f"{np.isfinite(calls).sum() / options.seeds:g}", np.median(calls)])
    if options.details:
        print_table("NIST: calls by problem", header, [[name, *row] for name, row in details.items()])
    print_table("NIST: solved of 27 within 2,000 calls", ["solver", "start", "solved", "median calls"], rows)
    if "genocop" in options.solvers:
        nist_errors(options)


def kind_of(problem):
    if not problem.constraints:
        return "several valleys" if problem.has_valleys else "plain"
    is_linear = all(isinstance(c, optimize.LinearConstraint) for c in problem.constraints)
    return "linear constraints" if is_linear else "nonlinear constraints"


def budget_runs(solver, problem, jitter, multiple, options):
    """The peers make no use of their budget, so their longest run stands for the shorter ones."""
    budget = (multiple if solver == "genocop" else BUDGETS[-1]) * (problem.n + 1)
    solve = functools.partial(within, options.seconds, by_dfols) if solver == "dfols" else SOLVERS[solver]
    terms = problem, targets(problem, TAUS), budget, jitter
    return race(solver, solve, f"budgets {problem.name} {jitter:g} {budget}", options.seeds, *terms)


def budgets_part(options):
    suite = [problem for problem in problems(options.half) if problem.loss == "linear"]
    header = [f"{multiple}(n + 1)" for multiple in BUDGETS]
    for jitter in (0.0, JITTER):
        solved, details, notes = {}, [], []
        for problem, solver in itertools.product(suite, options.solvers):
            if solver == "dfols" and kind_of(problem) == "nonlinear constraints":
                continue
            runs = [budget_runs(solver, problem, jitter, multiple, options) for multiple in BUDGETS]
            calls = np.array([[calls_to(own, target) for target in range(len(TAUS))] for own in runs])
            calls[calls > np.reshape(BUDGETS, (-1, 1, 1)) * (problem.n + 1)] = np.inf
            solved.setdefault((kind_of(problem), solver), []).append(np.isfinite(calls).mean(axis=2))
            details.append([f"{problem.name} ({problem.n})", solver, *map(joined, np.median(calls, axis=2))])
            if stops := [end["calls"] for end in runs[-1] if end["timed_out"]]:
                notes.append(f"{solver} ran out of time on {problem.name}, after {joined(stops)} calls.")
        title = f"tau = {joined(TAUS)}, with jitter {jitter:g}"
        if options.details:
            print_table(f"Calls to {title}", ["problem", "solver", *header], details)
        rows = [[*key, len(own), *map(joined, np.sum(own, axis=0))] for key, own in solved.items()]
        print_table(f"Solved to {title}", ["kind", "solver", "of", *header], rows)
        print("", *notes, sep="\n")


def joined(numbers):
    return " / ".join(f"{number:.4g}" for number in numbers)


def losses_part(options):
    solvers = {"minimize": by_minimize} | ({"genocop": by_genocop} if "genocop" in options.solvers else {})
    rows, means, budget = [], [], 5000
    for problem in problems(options.half):
        if problem.loss != "linear":
            terms = f"losses {problem.name}", options.seeds, problem, targets(problem, [1e-4]), budget
            calls = [calls_to(race(solver, solve, *terms)) for solver, solve in solvers.items()]
            rows.append([f"{problem.name} ({problem.loss})", *map(joined, calls)])
            means.append(gmean(np.minimum(calls, budget), axis=1))
    overall = gmean(means, axis=0)
    rows.append([f"geometric mean, with a miss as {budget}", *(f"{mean:.0f}" for mean in overall)])
    rows.append(["ratio to minimize", *(f"{mean / overall[0]:.3f}" for mean in overall)])
    print_table("Minimax and L1: calls to tau = 1e-4", ["problem", *solvers], rows)


def time_part(options):
    t = np.linspace(0, 100, 10_000)[:, None]
    parameters = [(1 + peak / 5, 1, 0, 5) for peak in range(10)]
    parameters += [
        (center + 2 * np.sin(center), center, center - 5, center + 5) for center in range(5, 100, 10)
    ]
    fit = simulated("ten-peaks", lambda x: (1 / (1 + ((t - x[10:]) / 3) ** 2)) @ x[:10], 0.05, parameters)
    inside = []

    def timed(x):
        started = time.process_time()
        values = fit.residuals(x)
        inside.append(time.process_time() - started)
        return values

    problem, rows = Problem(fit.name, timed, fit.bounds, fit.x0), []
    for solver, multiple in itertools.product(options.solvers, BUDGETS[:2]):
        # A run that is not timed pays for the imports.
        run(SOLVERS[solver], 0, problem, [-np.inf], 25)
        inside.clear()
        started = time.process_time()
        run(SOLVERS[solver], 0, problem, [-np.inf], multiple * (problem.n + 1))
        own = time.process_time() - started - sum(inside)
        rows.append([solver, len(inside), f"{1000 * own / len(inside):.2f}"])
    print_table(
        "Own time with 10,000 residuals and 20 parameters", ["solver", "calls", "ms for a call"], rows
    )


# Each has a model, and for each parameter its true value, first guess and bounds.
SMALL_MODELS = {
    "decay": (
        lambda t, x: x[0] * np.exp(-x[1] * t) + x[2],
        [(3, 1, 0, 10), (0.6, 2, 0.01, 10), (0.5, 0, -5, 5)],
    ),
    "saturation": (lambda t, x: x[0] * t / (x[1] + t), [(4, 1, 1e-3, 1e3), (1.5, 10, 1e-3, 1e3)]),
    "logistic": (
        lambda t, x: x[0] / (1 + np.exp(x[1] * (x[2] - t))),
        [(3, 1, 0, 10), (1.2, 0.5, 0.1, 5), (4, 6, 0, 10)],
    ),
    "peak": (
        lambda t, x: x[0] / (1 + ((t - x[1]) / x[2]) ** 2) + x[3],
        [(3, 1, 0, 10), (6, 5, 0, 10), (1, 2, 0.1, 5), (0.5, 0, -5, 5)],
    ),
}


def covered(name, seed):
    model, parameters = SMALL_MODELS[name]
    noise = 10 ** np.random.default_rng(seed).uniform(-4, -1)
    fit = simulated(f"{name} {seed}", functools.partial(model, np.linspace(0, 10, 50)), noise, parameters)
    res = genocop.least_squares(fit.residuals, bounds=fit.bounds, x0=fit.x0, rng=seed)
    # An infinite error covers everything and says nothing, so it counts as a miss.
    return (np.isfinite(res.stderr) & (np.abs(res.x - fit.truth) <= 2 * res.stderr)).tolist()


def coverage_part(options):
    if "genocop" in options.solvers:
        hits = {
            name: np.ravel(stored("genocop", f"coverage {name}", 50, functools.partial(covered, name)))
            for name in SMALL_MODELS
        }
        hits["all"] = np.concatenate(list(hits.values()))
        rows = [[name, len(own), f"{own.mean():.1%}"] for name, own in hits.items()]
        print_table(
            "The truth within two standard errors, in 200 fits", ["model", "parameters", "share"], rows
        )


PARTS = {
    "nist": nist_part,
    "budgets": budgets_part,
    "losses": losses_part,
    "time": time_part,
    "coverage": coverage_part,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    parser.add_argument("--half", choices=["tuning", "held-out"], default="held-out")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=40, help="of processor time for a run of DFO-LS")
    parser.add_argument("--details", action="store_true", help="also print each problem")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for part in options.parts:
        PARTS[part](options)


if __name__ == "__main__":
    main()
