"""What a problem of this suite holds, and how its readings are simulated."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint

COSTS = {"linear": lambda r: r @ r / 2, "l1": lambda r: np.abs(r).sum(), "max": lambda r: np.abs(r).max()}


@dataclass(frozen=True, eq=False)
class Problem:
    """`best` is the lowest cost known, and `truth` is the point at which readings were simulated, if any."""

    name: str
    residuals: Callable
    bounds: Bounds
    x0: np.ndarray
    constraints: Sequence = ()
    loss: str = "linear"
    has_valleys: bool = False
    truth: np.ndarray | None = None
    best: float = np.nan

    @property
    def n(self):
        return len(self.x0)

    def cost(self, residuals):
        return float(COSTS[self.loss](residuals))

    def violation(self, x):
        excesses = [self.bounds.lb - x, x - self.bounds.ub]
        for c in self.constraints:
            values = c.A @ x if isinstance(c, LinearConstraint) else np.atleast_1d(c.fun(x))
            excesses += [c.lb - values, values - c.ub]
        return max(0.0, np.concatenate(excesses).max())


def stated(name, residuals, parameters, **more):
    """Each parameter is (first guess, lower bound, upper bound)."""
    x0, lower, upper = np.array(parameters, dtype=float).T
    return Problem(
        name, lambda x: np.ravel(residuals(np.asarray(x, dtype=float))), Bounds(lower, upper), x0, **more
    )


def simulated(name, model, noise, parameters, outliers=0.0, **more):
    """Each parameter is (true value, first guess, lower bound, upper bound).

    The readings have Gaussian noise, which is 30 times as large for the share `outliers` of them.
    """
    table = np.array(parameters, dtype=float)
    truth, exact = table[:, 0], model(table[:, 0])
    # Unlike a Generator's, this stream is the same in every release of numpy.
    rng = np.random.RandomState(zlib.crc32(name.encode()))
    sizes = noise * np.where(rng.uniform(size=exact.shape) < outliers, 30, 1)
    readings = exact + sizes * rng.standard_normal(exact.shape)
    return stated(name, lambda x: model(x) - readings, table[:, 1:], truth=truth, **more)
