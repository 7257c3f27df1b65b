"""Small problems whose worst-case optima are known in closed form."""

import itertools

import numpy as np

import genocop
from genocop import Real, Tolerance

PLATE = {"width": Real(1, 10), "depth": Real(1, 10)}
FIVE_PERCENT = dict.fromkeys(PLATE, Tolerance(rel=0.05))
# The least 4 width + depth with width * depth >= a is 4 sqrt(a).
NOMINAL_COST, ROBUST_COST = 4 * 3, 4 * 3 / 0.95
LOADS = {f"case {at}": load for at, load in enumerate(np.linspace(2, 9, 12)[np.arange(12) * 5 % 12])}


def plate(v, load=9.0):
    return {"cost": 4 * v["width"] + v["depth"], "stress": load / (v["width"] * v["depth"]), "load": load}


def solve(fun=plate, *constraints, **options):
    defaults = {
        "variables": PLATE,
        "objective": "cost",
        "limits": {"stress": (None, 1)},
        "maxfev": 150,
        "rng": 0,
    }
    return genocop.minimize(fun, list(constraints), **defaults | options)


def corners(x, sizes):
    return x + sizes * np.array(list(itertools.product((-1, 1), repeat=len(x))))


class Recorder:
    """It raises `ending` in place of the call after `most`."""

    def __init__(self, fun=plate, most=np.inf, ending=KeyboardInterrupt):
        self.calls = []

        def recorded(v, *args):
            if len(self.calls) >= most:
                raise ending
            self.calls.append((*(v.values() if isinstance(v, dict) else v), *args))
            return fun(v, *args)

        self.fun = recorded
