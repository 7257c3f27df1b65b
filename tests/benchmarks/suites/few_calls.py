"""Problems for a budget of 20(n + 1) calls: smooth, with several valleys, and rough."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import NonlinearConstraint

from . import published as p
from .case import Case, Counter, Finished
from .rugged import Plant, kinked_sum, nan_cliff, nan_patches
from .smooth import cec

GAPS = (1e-1, 1e-2, 1e-3, 1e-4)


@dataclass(frozen=True, eq=False)
class Task:
    """A solver sees `case`, and is judged by `truth`, the objective without its jitter, digits or ripples."""

    case: Case
    truth: Callable

    @cached_property
    def unit(self):
        """A gap of 1: that of the best tenth of random points, or the optimum's size if that is smaller."""
        case = self.case
        gaps = np.abs(_at_random_points(case, self.truth) - case.optimum)
        return min(np.nanquantile(gaps, 0.1), abs(case.optimum) or np.inf)


class Referee(Counter):
    """Notes the calls after which a feasible point first had each of the `GAPS`, and the leader's gap."""

    def __init__(self, task, budget, stops=True):
        super().__init__(task.case, budget, -np.inf)
        self._task, self._stops, self.reached, self.gap = task, stops, [], np.inf

    @property
    def failed_share(self):
        """Of the calls after the first design."""
        later = list(self._known.values())[2 * (self.case.n + 1) :]
        return float(np.mean([np.isnan(values[0]) for values in later] or 0))

    def _note(self, x, values):
        task, f = self._task, values[0]
        if f < np.inf and self._feasible(x, values):
            gap = (task.truth(x) - task.case.optimum) / task.unit
            self.reached += [self.evaluations] * sum(gap <= aim for aim in GAPS[len(self.reached) :])
            if f < self.best:
                self.best, self.gap = f, gap
            if self._stops and self.gap <= GAPS[-1]:
                raise Finished


def _at_random_points(case, fun):
    points = np.random.default_rng(0).uniform(case.bounds.lb, case.bounds.ub, (2000, case.n))
    return np.array([fun(x) for x in points])


def value_range(case, fun=None):
    """From the 10th to the 90th percentile at random points, so that a pole does not count."""
    return np.ptp(np.nanquantile(_at_random_points(case, fun or case.fun), [0.1, 0.9], axis=0), axis=0)


def scatter(x, count=1):
    """Numbers between -1 and 1 that depend on every digit of x."""
    digest = hashlib.shake_128(np.asarray(x, dtype=float).tobytes()).digest(4 * count)
    return np.frombuffer(digest, np.int32) / 2**31


def _changed(case, label, fun, **more):
    return Task(replace(case, name=f"{case.name}-{label}", fun=fun, **more), case.fun)


def jittery(case, share, walls=0.0):
    """`walls` is the constraints' share. It only tightens them, so no feasible point beats the optimum."""

    def tightened(c):
        sizes = walls * value_range(case, c.fun)
        return NonlinearConstraint(lambda x: c.fun(x) + sizes * scatter(-x, len(sizes)) ** 2, c.lb, c.ub)

    size, constraints = share * value_range(case), [tightened(c) if walls else c for c in case.constraints]
    return _changed(
        case, f"jitter-{share:g}", lambda x: case.fun(x) + size * scatter(x)[0], constraints=constraints
    )


def rounded(case, digits):
    return _changed(case, f"{digits}-digits", lambda x: float(f"{case.fun(x):.{digits}g}"))


def rippled(case, share, waves):
    size = share * value_range(case)
    rates = np.random.default_rng(case.n).normal(size=(3, case.n)) / (case.bounds.ub - case.bounds.lb)
    return _changed(
        case, "ripples", lambda x: case.fun(x) + size * np.sin(2 * np.pi * waves * rates @ x).mean()
    )


def failing(case, share):
    return _changed(case, "fails", lambda x: np.nan if abs(scatter(x)[0]) < share else case.fun(x))


def bowl(n, m):
    """A rotated quartic bowl on m active constraints."""
    plant = Plant(f"bowl-{n}", n, m)
    a = plant.stretch(100)
    return plant.case(lambda d: np.sum((a @ d) ** 2) + 0.02 * np.sum((a @ d) ** 4) + plant.slope(d))


def _worst_case(n, m):
    plant = Plant(f"worst-case-{n}", n, m)
    a = plant.stretch(10)[m + 1 :]
    return plant.case(lambda d: 3 * np.abs(a @ d).max() + 0.3 * d @ d + plant.slope(d))


def _planted(build, n, m):
    return build(Plant(f"{build.__name__.replace('_', '-')}-{n}", n, m))


_HALVES = {
    ("smooth", "tuning"): lambda: [
        *map(cec, (4, 5, 6, 7, 9, 10, 14, 15, 16, 19)),
        p.spring(),
        p.cantilever(),
        p.rosenbrock(4),
        p.zakharov(6),
        bowl(14, 3),
    ],
    ("smooth", "held-out"): lambda: [
        cec(18),
        p.hs78(),
        p.transformer(),
        p.reactor(),
        p.vessel(),
        p.welded_beam(),
        p.three_bar_truss(),
        p.hs71(),
        p.powell(8),
        p.trid(12),
        bowl(20, 4),
    ],
    ("valleys", "tuning"): lambda: [
        *map(cec, (8, 24)),
        p.branin_islands(),
        p.camel(),
        p.goldstein_price(),
        p.gramacy(),
        p.bird(),
        p.hartmann(6),
        p.shekel(5),
        p.styblinski_tang(4),
        p.ackley(5),
    ],
    ("valleys", "held-out"): lambda: [
        *map(cec, (1, 12)),
        p.tilted_branin(),
        p.gomez(),
        p.mystery(),
        p.michalewicz(),
        p.hartmann(3),
        p.shekel(7),
        p.levy(6),
        p.griewank(10),
    ],
    ("rough", "tuning"): lambda: [
        jittery(cec(7), 1e-5),
        jittery(cec(4), 1e-3, 1e-5),
        jittery(p.rosenbrock(2), 1e-6),
        jittery(bowl(6, 2), 1e-4),
        jittery(p.hartmann(3), 1e-2),
        rounded(cec(9), 4),
        rounded(p.spring(), 3),
        rippled(bowl(4, 1), 1e-3, 30),
        failing(p.cantilever(), 0.2),
        _planted(kinked_sum, 5, 2),
        _planted(nan_cliff, 6, 2),
    ],
    ("rough", "held-out"): lambda: [
        jittery(p.welded_beam(), 1e-4, 1e-6),
        jittery(p.trid(8), 1e-5),
        jittery(cec(6), 1e-2),
        jittery(bowl(12, 3), 1e-6),
        jittery(p.tilted_branin(), 1e-3),
        rounded(cec(10), 4),
        rounded(p.powell(4), 3),
        rippled(p.three_bar_truss(), 3e-3, 20),
        failing(cec(7), 0.15),
        _worst_case(6, 1),
        _planted(nan_patches, 8, 2),
    ],
}
KINDS = ("smooth", "valleys", "rough")


def tasks(kind, half):
    return [each if isinstance(each, Task) else Task(each, each.fun) for each in _HALVES[kind, half]()]
