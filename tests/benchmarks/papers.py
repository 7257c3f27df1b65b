"""The papers' experiments on the GENOCOP family, without the polish, seeds 0 to 9.

python tests/benchmarks/papers.py [rgenocop5 | genocop5 | rgenocop3 | genocop1 | genocop2 | genocop3 ...]
"""

import sys

import numpy as np
from harness import Store, print_table

import genocop
from genocop import problems

SEEDS = range(10)
SIX = [problems.g1(), problems.g10(), problems.g9(), problems.g7(), problems.g6(), problems.revised6()]
GENERATIONS = [1, 50, 100, 500, 1000, 1500, 2000, 3000, 4000, 5000]


def runs(label, problem, **settings):
    def measure(seed):
        result = genocop.EvolutionaryOptimizer(polish=False, rng=seed, **settings).minimize(problem)
        history = dict(zip(result.history.nit.tolist(), result.history.fun.tolist(), strict=True))
        return {
            "fun": result.fun if result.success else np.inf,
            "x": result.x.tolist(),
            "nfev": result.nfev,
            "ncev": result.ncev,
            "history": [history.get(generation) for generation in GENERATIONS],
        }

    store = Store(f"papers-{label}")
    return [store.get(f"{problem.name} {seed}", lambda seed=seed: measure(seed)) for seed in SEEDS]


def summarize(label, cases):
    """One row for each (problem, settings)."""
    rows = []
    for problem, settings in cases:
        found = runs(label, problem, **settings)
        values = [run["fun"] for run in found]
        figures = (problem.optimum, min(values), np.mean(values), np.median(values), max(values))
        nfev, ncev = (np.mean([run[count] for run in found]) for count in ("nfev", "ncev"))
        rows.append(
            [problem.name, *(f"{value:.6f}" for value in figures), f"{nfev:.0f}", f"{ncev / nfev:.1f}"]
        )
    print_table(label, ["Problem", "Optimum", "Best", "Mean", "Median", "Worst", "nfev", "ncev/nfev"], rows)


def revised_paper(label, **settings):
    """Its Tables 2, 3 and 6."""
    summarize(label, [(problem, {"maxiter": 5000, **settings}) for problem in SIX])
    medians = np.median([run["history"] for run in runs(label, SIX[-1])], axis=0)
    print_table(f"{label}: median on #6 by generation", GENERATIONS, [[f"{value:.2f}" for value in medians]])


def genocop1():
    pieces = [problems.discontinuous(experiment) for experiment in (1, 2, 3)]
    cases = [(problem, {"maxiter": 500}) for problem in (problems.chemical_equilibrium(), *pieces)]
    cases += [(problems.g1(), {"maxiter": 1000})]
    cases += [(problems.transportation(), {"maxiter": 8000, "population_size": 40})]
    summarize("genocop1", [(problem, {"method": "genocop1", **settings}) for problem, settings in cases])
    for problem, corner in zip(pieces, [(0, 0), (3, 3**0.5), (4, 0)], strict=True):
        worst = max(np.abs(np.subtract(run["x"], corner)).max() for run in runs("genocop1", problem))
        print(f"{problem.name}: every run within {worst:.1e} of {corner}")
    fixed = {"handler": genocop.ClosedOperators(redraw_period=None)}
    summarize("one-elimination", [(problem, fixed | settings) for problem, settings in (cases[0], cases[-1])])


def genocop2():
    # 1,000 generations for each of the 7 temperatures, as in the paper.
    settings = {"method": "genocop2", "maxiter": 7000}
    summarize("genocop2", [(problems.genocop2_case(number), settings) for number in range(1, 6)])


def genocop3():
    summarize("genocop3", [(problem, {"method": "genocop3", "maxiter": 5000}) for problem in SIX[1:4]])


EXPERIMENTS = {
    "rgenocop5": lambda: revised_paper("rgenocop5", method="rgenocop5"),
    "genocop5": lambda: revised_paper("genocop5", method="genocop5"),
    "rgenocop3": lambda: revised_paper("rgenocop3", method="rgenocop3"),
    "genocop1": genocop1,
    "genocop2": genocop2,
    "genocop3": genocop3,
}

if __name__ == "__main__":
    for name in sys.argv[1:] or EXPERIMENTS:
        EXPERIMENTS[name]()
