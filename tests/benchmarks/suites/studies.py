"""Campaigns of 48 to 96 experiments: published functions, some of them on categories or on a simplex."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import moocore
import numpy as np
from scipy.optimize import minimize

from genocop import Choice, Linear, Real

from . import fronts
from . import published as p
from .case import FEASIBLE

DECADES = 4


@dataclass(frozen=True)
class Campaign:
    truth: Callable
    """From a point by name to its objectives and its values of g in g <= 0."""
    variables: dict
    budget: int
    best: Callable
    """It gives the least objective, or the front."""
    objectives: int = 1
    is_mixture: bool = False
    noise: float = 0.0
    """As a share of `typical_gap`."""

    @property
    def constraints(self):
        return [Linear(dict.fromkeys(self.variables, 1), lb=1, ub=1)] if self.is_mixture else []

    def sample(self, rng):
        if self.is_mixture:
            return dict(zip(self.variables, rng.dirichlet(np.ones(len(self.variables))), strict=True))
        return {name: _draw(variable, rng) for name, variable in self.variables.items()}

    @cached_property
    def reference(self):
        return self.best()

    @cached_property
    def typical_gap(self):
        """That of the median random point."""
        rng = np.random.default_rng(0)
        return abs(np.median([self.truth(self.sample(rng))[0] for _ in range(500)]) - self.reference)

    def measure(self, point, rng):
        values, walls = self.truth(point)
        return values + (self.noise and self.noise * self.typical_gap * rng.standard_normal()), walls

    def score(self, points):
        """The share of four decades by which the points close the gap, without noise. A front has two."""
        values = [f for f, walls in map(self.truth, points) if (walls <= FEASIBLE).all()]
        if not values:
            return 0.0
        if self.objectives == 1:
            gap, decades = (np.min(values) - self.reference) / self.typical_gap, DECADES
        else:
            corner = self.reference.max(axis=0) + 0.1 * np.ptp(self.reference, axis=0)
            reached, whole = (moocore.hypervolume(own, ref=corner) for own in (values, self.reference))
            gap, decades = 1 - reached / whole, 2
        return float(np.clip(-np.log10(max(gap, 1e-99)) / decades, 0, 1))


def _draw(variable, rng):
    if isinstance(variable, Choice):
        return variable.options[rng.integers(len(variable.options))]
    return rng.uniform(variable.lb, variable.ub)


def _reals(lower, upper):
    return {f"x{i}": Real(float(a), float(b)) for i, (a, b) in enumerate(zip(lower, upper, strict=True))}


def _row(point):
    return np.array([point[f"x{i}"] for i in range(len(point))], dtype=float)


def continuous(case, budget, noise=0.0):
    def truth(point):
        x = _row(point)
        return np.array([case.fun(x)]), np.concatenate([[], *(c.fun(x) for c in case.constraints)])

    variables = _reals(case.bounds.lb, case.bounds.ub)
    return Campaign(truth, variables, budget, lambda: case.optimum, noise=noise)


def _least(fun, starts, **options):
    return min(minimize(fun, start, method="SLSQP", tol=1e-12, **options).fun for start in starts)


def categorical(case, budget, columns, levels):
    """Those variables become categories, whose names say nothing of the levels that they stand for."""
    rng, whole = np.random.default_rng(0), continuous(case, budget)
    lower, upper, names = case.bounds.lb, case.bounds.ub, [f"option {i}" for i in range(levels)]
    grids = {i: np.linspace(lower[i], upper[i], 2 * levels + 1)[1::2] for i in columns}
    tables = {f"x{i}": dict(zip(names, rng.permutation(grid), strict=True)) for i, grid in grids.items()}

    def best():
        every = itertools.product(*grids.values())
        if len(columns) == case.n:
            return min(case.fun(np.array(x)) for x in every)
        boxes = [np.column_stack([lower, upper]) for _ in range(levels ** len(columns))]
        for box, x in zip(boxes, every, strict=True):
            box[columns] = np.array(x)[:, None]
        return min(
            _least(case.fun, rng.uniform(*np.transpose(box), (8, case.n)), bounds=box) for box in boxes
        )

    def truth(point):
        return whole.truth(point | {name: table[point[name]] for name, table in tables.items()})

    return replace(
        whole, truth=truth, variables=whole.variables | dict.fromkeys(tables, Choice(names)), best=best
    )


def mixture(fun, count, budget, noise=0.0):
    def best():
        starts = np.random.default_rng(0).dirichlet(np.ones(count), 40)
        total = {"type": "eq", "fun": lambda x: x.sum() - 1}
        return _least(fun, starts, bounds=[(0, 1)] * count, constraints=total)

    def truth(point):
        x = _row(point)
        return np.array([fun(x / x.sum())]), np.empty(0)

    return Campaign(truth, _reals([0] * count, [1] * count), budget, best, is_mixture=True, noise=noise)


def _yarn(x):
    """Cornell's fitted elongation of a yarn of three fibres, which is to be greatest."""
    return -(x @ [11.7, 9.4, 16.4] + 19.0 * x[0] * x[1] + 11.4 * x[0] * x[2] - 9.6 * x[1] * x[2])


def front(build, budget):
    case = build()

    def truth(point):
        return tuple(part[0] for part in case.evaluate(_row(point)[None]))

    return Campaign(truth, _reals(case.lower, case.upper), budget, case.front, objectives=2)


def _on_a_simplex(case, stretch):
    width = case.bounds.ub - case.bounds.lb
    return lambda x: case.fun(case.bounds.lb + width * stretch * x)


def campaigns(half):
    if half == "tuning":
        return {
            "camel": continuous(p.camel(), 48),
            "hartmann 6": continuous(p.hartmann(6), 96),
            "rosenbrock 4": continuous(p.rosenbrock(4), 64),
            "gramacy": continuous(p.gramacy(), 48),
            "cantilever": continuous(p.cantilever(), 64),
            "ackley 5": continuous(p.ackley(5), 96),
            "mixed styblinski": categorical(p.styblinski_tang(4), 64, [0, 1], 4),
            "mixed hartmann 6": categorical(p.hartmann(6), 96, [1, 4], 4),
            "categorical ackley": categorical(p.ackley(5), 64, list(range(5)), 5),
            "categorical rosenbrock": categorical(p.rosenbrock(4), 64, list(range(4)), 6),
            "mixture hartmann 6": mixture(p.hartmann(6).fun, 6, 64),
            "noisy camel": continuous(p.camel(), 64, 0.02),
            "noisy hartmann 6": continuous(p.hartmann(6), 96, 0.03),
            "bnh": front(fronts.TUNING["designs"]["bnh"], 48),
            "osy": front(fronts.TUNING["designs"]["osy"], 96),
        }
    return {
        "tilted branin": continuous(p.tilted_branin(), 48),
        "levy 6": continuous(p.levy(6), 96),
        "mystery": continuous(p.mystery(), 48),
        "welded beam": continuous(p.welded_beam(), 72),
        "mixed hartmann 3": categorical(p.hartmann(3), 48, [1], 5),
        "mixed levy": categorical(p.levy(5), 72, [0, 3], 4),
        "categorical trid": categorical(p.trid(5), 72, list(range(5)), 5),
        "categorical hartmann": categorical(p.hartmann(6), 72, list(range(6)), 4),
        "yarn": mixture(_yarn, 3, 48, 0.05),
        "mixture powell": mixture(_on_a_simplex(p.powell(4), 1.5), 4, 48),
        "noisy hartmann 3": continuous(p.hartmann(3), 72, 0.03),
        "noisy branin": continuous(p.tilted_branin(), 48, 0.02),
        "srn": front(fronts.HELD_OUT["designs"]["srn"], 48),
        "beam front": front(fronts.HELD_OUT["designs"]["welded_beam"], 72),
    }
