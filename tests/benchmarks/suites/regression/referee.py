"""How the calls of a fit are counted."""

import numpy as np

from ..case import FEASIBLE, Finished
from ..few_calls import scatter


class Referee:
    """Give a solver `residuals`. It raises `Finished` at the last target, or when the calls run out.

    The targets are costs, in falling order. `reached` has the call at which each was met, by the residuals
    without their jitter, at a feasible point.
    """

    def __init__(self, problem, targets, budget, jitter=0.0):
        self.problem, self.targets, self.budget, self.jitter = problem, targets, budget, jitter
        self.calls, self.reached, self.timed_out = 0, [], False

    def residuals(self, x):
        self.calls += 1
        values = self.problem.residuals(x)
        with np.errstate(all="ignore"):
            cost = self.problem.cost(values)
        met = sum(cost <= target for target in self.targets[len(self.reached) :])
        if met and self.problem.violation(x) <= FEASIBLE:
            self.reached += [self.calls] * met
        if len(self.reached) == len(self.targets) or self.calls == self.budget:
            raise Finished
        return values * (1 + self.jitter * scatter(x, len(values))) if self.jitter else values
