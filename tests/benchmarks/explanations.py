"""How true an explanation is, after 30(n + 1) calls. It needs the `bench` extra.

python tests/benchmarks/explanations.py marginals [tuning|held-out] [SEEDS]
python tests/benchmarks/explanations.py valleys [SEEDS]
python tests/benchmarks/explanations.py time
"""

import pickle
import sys
import time

import numpy as np
from harness import RESULTS, print_table
from scipy.optimize import minimize
from suites import multipliers, published

import genocop


def solved(key, statement, seed):
    """Results are kept, since the runs take far longer than their explanations."""
    path = RESULTS / "explanations" / f"{key}-{seed}.pickle"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        calls = 30 * (len(statement["bounds"].lb) + 1)
        path.write_bytes(pickle.dumps(genocop.minimize(**statement, maxfev=calls, rng=seed)))
    return pickle.loads(path.read_bytes())


def judged(design, condition, seed):
    """For each active limit, (truth, marginal, error); and whether the idle variables rank last."""
    res = solved(f"{design.name}-{condition}", design.statement(condition, seed), seed)
    if not res.success:
        return [], None
    why, (truth, matters) = res.explain(), design.truth(res.x)
    found = why.constraints | why.bounds
    ranks = np.array([list(why.importance["f"]).index(f"x[{at}]") for at in range(len(res.x))])
    is_known = not np.isnan(list(why.importance["f"].values())).all()
    matters = np.append(matters, [False] * multipliers.IDLE)
    rows = [(own, found[name].marginal, found[name].marginal_error) for name, own in (truth or {}).items()]
    return rows, is_known and bool(ranks[matters].max() < ranks[~matters].min())


def marginals(half="held-out", seeds=2):
    designs, table = list(map(multipliers.Design, multipliers.names(half))), []
    for condition in multipliers.CONDITIONS:
        runs = [judged(design, condition, seed) for seed in range(int(seeds)) for design in designs]
        truth, marginal, error = np.array([row for rows, _ in runs for row in rows]).T
        misses, given = np.abs(marginal - truth), np.isfinite(marginal)
        ranked = [is_last for _, is_last in runs if is_last is not None]
        shares = given, misses <= 0.1 * np.abs(truth), (misses <= 2 * error)[given], ranked
        table.append([condition, len(ranked), len(truth), *(f"{np.mean(own):.0%}" for own in shares)])
    header = [
        "outputs",
        "feasible runs",
        "active limits",
        "given",
        "within 10%",
        "within two errors",
        "idle last",
    ]
    print_table(f"Marginals and importance: {len(designs)} problems, {half}", header, table)


def bottom(case, x):
    """Where the steepest descent leads. It takes short steps, so that it does not jump to another valley."""
    lower, widths = case.bounds.lb, case.bounds.ub - case.bounds.lb
    u, size = (x - lower) / widths, abs(case.fun(x)) + 1
    for _ in range(200):
        box = np.clip([u - 0.01, u + 0.01], 0, 1).T
        walls = [
            {"type": "ineq", "fun": lambda u, c=c: c.ub - c.fun(lower + u * widths)} for c in case.constraints
        ]
        step = minimize(
            lambda u: case.fun(lower + u * widths) / size,
            u,
            method="SLSQP",
            bounds=box,
            constraints=walls,
            tol=1e-12,
        )
        u, moved = step.x, np.abs(step.x - u).max()
        if moved < 1e-4:
            break
    return u


VALLEYS = [
    published.tilted_branin(),
    published.branin_islands(),
    published.camel(),
    published.gomez(),
    published.goldstein_price(),
    published.gramacy(),
    published.mystery(),
    published.bird(),
    published.hartmann(3),
    published.hartmann(6),
    published.shekel(5),
    published.styblinski_tang(3),
    published.rosenbrock(2),
    published.rosenbrock(3),
]


def valleys(seeds=3):
    table = []
    for case in VALLEYS:
        listed = apart = 0
        for seed in range(int(seeds)):
            statement = {"fun": case.fun, "constraints": case.constraints, "bounds": case.bounds}
            res = solved(case.name, statement, seed)
            ends = [bottom(case, x) for x in (res.x, *(own.x for own in res.explain().alternatives))]
            listed += len(ends) - 1
            apart += sum(np.abs(ends[:at] - ends[at]).max(axis=1).min() > 0.01 for at in range(1, len(ends)))
        table.append([case.name, listed, apart])
    table.append(["all", *np.sum([row[1:] for row in table], axis=0)])
    print_table(f"Alternatives, {seeds} seeds", ["problem", "listed", "in a valley of their own"], table)


def own_time():
    table = []
    for name, method in ("g6", "auto"), ("g9", "auto"), ("g7", "auto"), ("g7", "de"):
        problem, start = getattr(genocop.problems, name)(), time.process_time()
        res = genocop.EvolutionaryOptimizer(method=method, maxfev=200_000, rng=0).minimize(problem)
        run, start = time.process_time() - start, time.process_time()
        res.explain()
        explaining, start = time.process_time() - start, time.process_time()
        for x in res.evaluations.x[:2000]:
            problem.fun(x), [c.fun(x) for c in problem.constraints if hasattr(c, "fun")]
        run -= (time.process_time() - start) * res.nfev / 2000 * (not problem.vectorized)
        table.append([name, method, f"{run:.1f}", f"{explaining:.2f}", f"{explaining / run:.3f}"])
    print_table("After 200,000 calls", ["problem", "method", "the run's own s", "explain, s", "ratio"], table)


if __name__ == "__main__":
    {"marginals": marginals, "valleys": valleys, "time": own_time}[sys.argv[1]](*sys.argv[2:])
