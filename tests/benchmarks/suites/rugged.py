"""The rugged suite: 16 problems whose optima are planted on nonlinear constraints.

Each is written in d, the scaled displacement from its solution. Most have the objective rough(d) + slope(d),
where rough ≥ rough(0) = 0, and constraints gᵢ(d) ≤ 0 that are convex with gᵢ(0) = 0 and gradient aᵢ there.
With slope(d) = −Σ λᵢ aᵢ·d and λ > 0, a feasible d has aᵢ·d ≤ gᵢ(d) ≤ 0, so no feasible value is below that at
d = 0. The slope leads out of the feasible set, so the constraints bind. Kinks and cusps lie across fewer
directions than there are variables, since they would otherwise hold the optimum without any constraint.
"""

import math
import zlib

import numpy as np
from scipy.optimize import Bounds, NonlinearConstraint

from .case import Case


def rugged(half):
    """The 8 problems of the "tuning" or the "held-out" half."""
    return [build(Plant(f"{build.__name__.replace('_', '-')}-{n}", n, m)) for build, n, m in HALVES[half]]


class Plant:
    """The seeded parts of a problem in `n` variables with `m` active constraints, in a box 10 wide in d."""

    def __init__(self, name, n, m):
        self.name, self.n, self.m = name, n, m
        self.rng = rng = np.random.default_rng(zlib.crc32(name.encode()))
        self.units = 10 ** rng.uniform(-1, 1, n)
        self.lower = self.units * rng.uniform(-8, 2, n)
        self.solution = self.lower + self.units * (5 + rng.choice([-1, 1], n) * rng.uniform(0.5, 3.5, n))
        self.offset = round(rng.uniform(10, 50), 2)
        self.rotation = np.linalg.qr(rng.normal(size=(n, n)))[0]
        normals = rng.normal(size=(m, n))
        self.normals = normals / np.linalg.norm(normals, axis=1, keepdims=True)
        self.multipliers = rng.uniform(1, 3, m)
        self.gradient = -self.multipliers @ self.normals
        self.squares, self.exponentials = rng.uniform(0, 0.4, (2, m, n)) / n**0.5
        self.sizes = 10 ** rng.uniform(0, 2, m)

    def slope(self, d):
        return self.gradient @ d

    def walls(self, d):
        """The convex constraints, each in units of its own."""
        bend = self.squares @ (d * d) + self.exponentials @ (np.expm1(d / 2) - d / 2)
        return self.sizes * (self.normals @ d + bend)

    def stretch(self, condition):
        """A rotation and a scaling, whose squared norm has this condition number."""
        return np.geomspace(condition**-0.25, condition**0.25, self.n)[:, None] * self.rotation

    def case(self, fun, walls=None, *, lb=-np.inf, output=float):
        walls, solution, units, offset = walls or self.walls, self.solution, self.units, self.offset
        return Case(
            self.name,
            lambda x: output(offset + fun((x - solution) / units)),
            Bounds(self.lower, self.lower + 10 * units),
            [NonlinearConstraint(lambda x: walls((x - solution) / units), lb, 0.0)],
            output(offset),
            solution,
        )


def _square(z):
    return z @ z


def _rosenbrock(z):
    z = z / 2 + 1
    return 100 * _square(z[1:] - z[:-1] ** 2) + _square(z[:-1] - 1)


def rounded_ellipsoid(p):
    """The objective printed to 5 digits. Rounding is monotonic, so the proof stands."""
    a = p.stretch(1e3)
    return p.case(lambda d: _square(a @ d) + p.slope(d), output=lambda f: float(f"{f:.5g}"))


def rounded_valley(p):
    """A curved valley to 4 decimals. The constraints are rounded up, which keeps the feasible set."""
    return p.case(
        lambda d: _rosenbrock(p.rotation @ d) + p.slope(d),
        lambda d: np.ceil(p.walls(d) * 1e4) / 1e4,
        output=lambda f: round(float(f), 4),
    )


def kinked_sum(p):
    a = p.stretch(100)[p.m :]
    return p.case(lambda d: np.abs(a @ d).sum() + 0.1 * _square(d) + p.slope(d))


def kinked_shell(p):
    """A worst case of linear terms, on a nonlinear equality given as a thin band."""
    a = p.stretch(30)[3:]
    return p.case(lambda d: 3 * np.abs(a @ d).max() + 0.1 * _square(d) + p.slope(d), lb=-2e-3)


def root_cusps(p):
    a = p.rotation[p.n // 2 :]
    return p.case(lambda d: np.sqrt(np.abs(a @ d)).sum() + 0.5 * _square(d) + p.slope(d))


def power_cusps(p):
    a, powers = p.stretch(10)[p.m + 1 :], p.rng.uniform(0.6, 0.9, p.n - p.m - 1)
    return p.case(lambda d: (np.abs(a @ d) ** powers).sum() + 0.2 * _square(d) + p.slope(d))


def rippled_shell(p):
    """Ripples along the axes of a bowl, on a nonlinear equality given as a thin band."""
    waves = p.rng.uniform(8, 16, p.n)
    return p.case(lambda d: _square(d) + 0.1 * _square(np.sin(waves * d)) + p.slope(d), lb=-2e-3)


def rippled_bowl(p):
    """Fine, shallow ripples across a rotated bowl, like the error of a simulation's grid."""
    a, waves = p.stretch(10), 25 * p.rng.normal(size=(p.n, p.n)) / p.n**0.5
    return p.case(lambda d: _square(a @ d) + 0.02 * _square(np.sin(waves @ d)) + p.slope(d))


def axis_steps(p):
    """Terraces along the axes. The solution is off the centre of the lowest."""
    shift, weights = p.rng.uniform(-0.3, 0.3, p.n), p.rng.uniform(0.1, 1, p.n)
    return p.case(lambda d: weights @ np.rint(2 * d + shift) ** 2 + p.slope(d))


def rotated_steps(p):
    a, shift = 2 * p.stretch(30), p.rng.uniform(-0.3, 0.3, p.n)
    return p.case(lambda d: np.abs(np.rint(a @ d + shift)).sum() + 0.05 * _square(d) + p.slope(d))


def rotated_rastrigin(p):
    def fun(d):
        z = p.rotation @ d
        return _square(z) + 20 * _square(np.sin(np.pi * z)) + p.slope(d)

    return p.case(fun)


def rotated_griewank(p):
    a, roots = 20 * p.stretch(10), np.sqrt(np.arange(1, p.n + 1))

    def fun(d):
        z = a @ d
        return 10 * (_square(z) / 4000 + 1 - np.cos(z / roots).prod()) + p.slope(d)

    return p.case(fun)


def nan_cliff(p):
    """The objective fails in a layer just beyond the first constraint, and in slabs across the box."""
    a, across = p.stretch(100), p.rng.normal(size=p.n) / p.n**0.5

    def fun(d):
        if 0.01 < p.walls(d)[0] / p.sizes[0] < 3 or math.cos(3 * across @ d) < -0.6:
            return np.nan
        z = a @ d
        return _square(z) + 0.1 * _square(z * z) + p.slope(d)

    return p.case(fun)


def nan_patches(p):
    """The objective and the constraints both fail, in patches that cover about a third of the box."""
    a, across = p.stretch(100), 4 * p.rng.normal(size=(3, p.n)) / p.n**0.5

    def fails(d):
        return np.sin(across @ d + 0.1).sum() > 0.6

    return p.case(
        lambda d: np.nan if fails(d) else np.log1p((a @ d) ** 2).sum() + 0.1 * _square(d) + p.slope(d),
        lambda d: np.full(p.m, np.nan) if fails(d) else p.walls(d),
    )


def disconnected_cells(p):
    """Each of m rotated coordinates must lie in [2k − 0.6, 2k] for an integer k.

    The objective is separable in those coordinates, and 0 is the feasible value nearest to each one's aim.
    """
    aim = np.append(p.rng.uniform(0.3, 0.6, p.m), np.zeros(p.n - p.m))
    weights, edge = 10 ** p.rng.uniform(-0.5, 1, p.n), np.cos(0.3 * np.pi)
    return p.case(
        lambda d: weights @ ((p.rotation @ d - aim) ** 2 - aim**2),
        lambda d: p.sizes * (edge - np.cos(np.pi * (p.rotation[: p.m] @ d + 0.3))),
    )


def disconnected_islands(p):
    """The feasible set is 12 disjoint ellipsoids, and the best is the smallest.

    In z they are balls, and the objective is the squared distance from a point, less 1. The first ball is at
    a distance of 1 from that point, and each other ball is further.
    """
    a, aim = p.stretch(10), p.normals[0]
    centres, radii = [-0.8 * aim], [0.8]
    while len(radii) < 12:
        way, radius = p.rng.normal(size=p.n), p.rng.uniform(1, 2)
        centre = aim + way / np.linalg.norm(way) * (radius + p.rng.uniform(1.1, 3))
        if (np.linalg.norm(centres - centre, axis=1) > np.add(radii, radius)).all():
            centres.append(centre)
            radii.append(radius)
    centres, squares = np.array(centres), np.square(radii)
    return p.case(
        lambda d: _square(a @ d - aim) - 1,
        lambda d: (((a @ d - centres) ** 2).sum(axis=1) - squares).min(keepdims=True),
    )


# The builder, the variables and the active constraints. The halves were fixed before any solver was run.
HALVES = {
    "tuning": [
        (rounded_ellipsoid, 30, 4),
        (kinked_sum, 16, 3),
        (root_cusps, 8, 2),
        (rippled_shell, 6, 1),
        (axis_steps, 15, 3),
        (rotated_rastrigin, 5, 2),
        (nan_cliff, 12, 2),
        (disconnected_cells, 10, 5),
    ],
    "held-out": [
        (rounded_valley, 8, 2),
        (kinked_shell, 12, 1),
        (power_cusps, 10, 3),
        (rippled_bowl, 10, 2),
        (rotated_steps, 14, 3),
        (rotated_griewank, 7, 2),
        (nan_patches, 25, 4),
        (disconnected_islands, 6, 1),
    ],
}
