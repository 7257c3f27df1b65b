"""The survey's Table 3: the feasible share, the counts by kind, and the constraints active at the optimum.

python tests/benchmarks/difficulty.py
"""

from dataclasses import replace

import numpy as np
from harness import Store, print_table
from scipy.optimize import NonlinearConstraint

import genocop
from genocop import problems

# ρ in percent, and LI, NE, NI, a.
PRINTED = {
    "G1": (problems.g1(), 0.0111, (9, 0, 0, 6)),
    "G2": (problems.g2(50), 99.8474, (0, 0, 2, 1)),
    "G3": (problems.g3(50), 0.0, (0, 1, 0, 1)),
    "G4": (problems.g4(), 52.1230, (0, 0, 6, 2)),
    "G5": (problems.g5(), 0.0, (2, 3, 0, 3)),
    "G6": (problems.g6(), 0.0066, (0, 0, 2, 2)),
    "G7": (problems.g7(), 0.0003, (3, 0, 5, 6)),
    "G8": (problems.g8(), 0.8560, (0, 0, 2, 0)),
    "G9": (problems.g9(), 0.5121, (0, 0, 4, 2)),
    "G10": (problems.g10(), 0.0010, (3, 0, 3, 6)),
    "G11": (problems.g11(), 0.0, (0, 1, 0, 1)),
}


def measure(problem):
    optimizer = genocop.EvolutionaryOptimizer(maxfev=5000, rng=0)
    if problem.name == "G2":
        optimizer.set_params(engine=genocop.engines.BoundarySearch(product=0.75), maxfev=60_000)
    res = optimizer.minimize(problem)
    samples = 10**6 if len(res.x) == 50 else 10**7
    found = genocop.tools.difficulty(problem, res.x, samples=samples, active_tol=1e-4, rng=0)
    return {"fun": res.fun, **{name: value for name, value in vars(found).items() if name != "relaxed"}}


def g4_as_printed():
    problem = problems.g4()
    (limited,) = problem.constraints

    def misprinted(x):
        return limited.fun(x) + np.multiply.outer([0.00026 - 0.0006262, 0, 0], x[0] * x[3])

    return replace(problem, constraints=[NonlinearConstraint(misprinted, limited.lb, limited.ub)])


def main():
    store, rows = Store("difficulty"), []
    cases = {**PRINTED, "G4 as printed": (g4_as_printed(), *PRINTED["G4"][1:])}
    for name, (problem, rho, counts) in cases.items():
        found = store.get(name, lambda problem=problem: measure(problem))
        kinds = ("linear_inequalities", "nonlinear_equalities", "nonlinear_inequalities")
        ours = [*(found[kind] for kind in kinds), len(found["active"])]
        rows.append(
            [
                name,
                found["variables"],
                f"{rho:.4f}",
                f"{100 * found['rho']:.5f}",
                " to ".join(f"{100 * limit:.5f}" for limit in found["rho_interval"]),
                *(", ".join(map(str, numbers)) for numbers in (counts, ours)),
                f"{found['sigma']:.2g} ({found['sigma_step']:g})",
                f"{found['fun']:.6g}",
            ]
        )
    header = ["Problem", "n", "Printed ρ, %", "Our ρ, %", "95% interval", "Printed LI, NE, NI, a", "Ours"]
    print_table("Table 3", [*header, "σ (step)", "f where a is counted"], rows)


if __name__ == "__main__":
    main()
