"""Store what users store, with the release c265d39 installed: python make_c265d39.py FOLDER"""

import pickle
import sys
from pathlib import Path

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen

import genocop
from genocop import engines, handlers


def main(folder):
    p = genocop.problems.g10()
    result = genocop.minimize(
        p.fun, p.constraints, bounds=p.bounds, maxfev=60, rng=0, checkpoint=folder / "g10.db"
    )
    optimizer = genocop.EvolutionaryOptimizer(maxfev=40, rng=0, checkpoint=folder / "study.db")
    with genocop.AskTell(optimizer, bounds=[(-2, 2)] * 3) as study:
        for _ in range(10):
            study.tell(study.ask()[0], rosen(study.ask()[0]))
        out = study.ask()
    portfolio = engines.Portfolio(
        [
            engines.Member(engines.CovarianceAdaptation(), handlers.AugmentedLagrangian()),
            engines.Member(engines.LocalSearch(origin="hop"), share=0.5),
        ]
    )
    constraints = [LinearConstraint([[1, 1]], ub=3), NonlinearConstraint(np.linalg.norm, 0, 2)]
    polytope, points = genocop.Polytope.box(np.zeros(2), np.ones(2)), np.eye(2)
    assert polytope.ellipsoid
    stored = {
        "result": result,
        "evaluations": genocop.read_checkpoint(folder / "g10.db"),
        "out": out,
        "optimizers": [
            genocop.EvolutionaryOptimizer(maxfev=300, rng=0),
            genocop.EvolutionaryOptimizer(
                handler=genocop.Repair(), engine=genocop.FloatGA(), maxfev=900, rng=0
            ),
            genocop.EvolutionaryOptimizer(engine=portfolio, maxfev=900, rng=0),
        ],
        "problem": genocop.Problem(rosen, constraints, bounds=[(-2, 2)] * 2),
        "simulation": genocop.Problem.from_simulation(tuple, bounds=[(-2, 2)] * 2),
        "method": genocop.scipy_method("de"),
        "polytope": polytope,
        "population": genocop.Population(points, points, np.ones(2), points, points),
    }
    (folder / "objects.pickle").write_bytes(pickle.dumps(stored))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
