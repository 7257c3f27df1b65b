"""The smooth suite: CEC 2006 from pygmo, with every constraint a black box."""

import numpy as np
from scipy.optimize import Bounds, NonlinearConstraint

from .case import Case

BAND = 1e-4


def smooth():
    """All but g20, which has no known feasible point, and g22, which no entrant of the contest solved."""
    return [cec(number) for number in range(1, 25) if number not in (20, 22)]


def cec(number):
    """Problem g01 to g24, with its equalities as bands."""
    import pygmo

    source = pygmo.cec2006(prob_id=number)
    problem = pygmo.problem(source)
    split = 1 + problem.get_nec()
    last = [None, None]

    def fitness(x):
        # One call gives the objective, the equalities and the inequalities.
        x = np.asarray(x, dtype=float)
        if (key := x.tobytes()) != last[0]:
            last[:] = key, problem.fitness(x)
        return last[1]

    constraints = []
    if problem.get_nec():
        constraints.append(NonlinearConstraint(lambda x: fitness(x)[1:split], -BAND, BAND))
    if problem.get_nic():
        constraints.append(NonlinearConstraint(lambda x: fitness(x)[split:], -np.inf, 0.0))
    solution = np.array(source.best_known())
    bounds, optimum = Bounds(*problem.get_bounds()), float(fitness(solution)[0])
    return Case(f"g{number:02}", lambda x: float(fitness(x)[0]), bounds, constraints, optimum, solution)
