"""The 1991 paper's Table 4: ten control cases with and without non-uniform mutation, and no polish.

python tests/benchmarks/optimal_control.py [generations [case or "all" [version ...]]]

The paper reports the best of three runs of 40,000 generations. This makes one, with seed 0.
"""

import sys

from harness import Store, print_table

import genocop
from genocop import operators, problems

PRINTED_WITH = [0.000, 0.000, 0.004, 0.001, 0.000, 0.002, 0.048, 0.000, 0.000, 0.000]
PRINTED_WITHOUT = [0.334, 4.257, 1.188, 0.054, 3.702, 0.358, 6.786, 0.000, 0.141, 4.380]

PLAIN = [
    operators.UniformMutation(frequency=0.2),
    operators.ArithmeticalCrossover(),
    operators.SimpleCrossover(),
]
NON_UNIFORM = operators.NonUniformMutation(formula="1991", b=6, frequency=3)
HEURISTIC = operators.HeuristicCrossover(frequency=4)
# As in the paper, the other operators make up for a missing one, so the rate of breeding is the same.
VERSIONS = {
    "With": [*PLAIN, NON_UNIFORM],
    "Without": PLAIN,
    "With, heuristic": [*PLAIN, NON_UNIFORM, HEURISTIC],
    "Without, heuristic": [*PLAIN, HEURISTIC],
}


def error_in_percent(case, version, generations):
    problem = problems.control(case)
    result = genocop.EvolutionaryOptimizer(
        method="genocop1",
        engine=genocop.FloatGA(operators=VERSIONS[version], pressure=0.02, turnover=0.9),
        population_size=100,
        maxiter=generations,
        polish=False,
        rng=0,
    ).minimize(problem)
    return 100 * (result.fun / problem.optimum - 1)


def main(generations="40000", only_case="all", *versions):
    store, versions = Store("control"), versions or ["With", "Without"]

    def cell(case, version):
        key = f"{case} {version} {generations}"
        return f"{store.get(key, lambda: error_in_percent(case, version, int(generations))):z.3f}"

    rows = [
        [case, f"{PRINTED_WITH[case - 1]:.3f}", f"{PRINTED_WITHOUT[case - 1]:.3f}"]
        + [cell(case, version) for version in versions]
        for case in (range(1, 11) if only_case == "all" else [int(only_case)])
    ]
    header = ["Case", "Paper, with", "Paper, without", *versions]
    print_table(f"Error in % after {generations} generations", header, rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
