"""Small designs with a category or with binary variables, whose optima are known in closed form."""

from dataclasses import dataclass

import numpy as np

import genocop
from genocop import Choice, Integer, Real

CALLS, CLOSE = 120, 0.01
SIZES = ("x", "y", "z")


@dataclass(frozen=True)
class Design:
    problem: genocop.Problem
    optimum: float

    def calls(self, seed):
        """To within 1% of the optimum. A run that fails counts as twice its budget."""
        optimizer = genocop.EvolutionaryOptimizer(maxfev=CALLS, target=(1 + CLOSE) * self.optimum, rng=seed)
        res = optimizer.minimize(self.problem)
        return res.nfev if res.status is genocop.Status.TARGET_REACHED else 2 * CALLS


def _sizes(v):
    return np.array([v[name] for name in SIZES])


def _variables(count):
    return {"kind": Choice([f"kind {i}" for i in range(count)])} | dict.fromkeys(SIZES, Real(0.1, 5))


def materials(number):
    """Three sizes whose product is at least 1/strength cost least when they are equal."""
    rng = np.random.default_rng(number)
    count = 3 + number % 2
    best_sizes, least_costs = rng.uniform(0.3, 2, count), rng.permutation(1.25 ** np.arange(count))

    def simulate(v):
        kind, sizes = int(v["kind"][-1]), _sizes(v)
        ratios = sizes / best_sizes[kind]
        return {"cost": least_costs[kind] * ratios.mean(), "strength": ratios.prod()}

    options = {"objective": "cost", "limits": {"strength": (1, None)}}
    return Design(genocop.Problem(simulate, variables=_variables(count), **options), 1.0)


def bowls(number):
    """Each category has a bowl with a centre and a depth of its own."""
    rng = np.random.default_rng(number)
    count = 3 + number % 2
    centres, floors = rng.uniform(0.5, 4.5, (count, 3)), rng.permutation(1.25 ** np.arange(count))

    def cost(v):
        kind = int(v["kind"][-1])
        return floors[kind] + np.log1p(np.sum((_sizes(v) - centres[kind]) ** 2))

    return Design(genocop.Problem(cost, variables=_variables(count)), 1.0)


def options(number):
    """Three binary options each add a cost, and do not move the best sizes."""
    rng = np.random.default_rng(number)
    centre, prices, best = rng.uniform(0.5, 4.5, 3), rng.uniform(0.1, 0.5, 3), rng.integers(2, size=3)
    switches = {name: Integer(0, 1) for name in "abc"}

    def cost(v):
        extras = prices @ (best != [v[name] for name in switches])
        return 1 + extras + np.log1p(np.sum((_sizes(v) - centre) ** 2))

    return Design(genocop.Problem(cost, variables=switches | dict.fromkeys(SIZES, Real(0.1, 5))), 1.0)


FAMILIES = {"materials": materials, "bowls": bowls, "options": options}
