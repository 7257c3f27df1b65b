"""Hock and Schittkowski's problems as simulations, with multipliers from scipy and two idle variables."""

import csv
import zlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, minimize

from .cutest import _folder, cutest
from .few_calls import scatter

IDLE = 2
_SLOW = {"HS88", "HS89", "HS90", "HS91", "HS92"}  # One problem in five sizes, at 50 ms a call.
# The scatter of each output, as a share of its change over a tenth of the ranges.
CONDITIONS = {"clean": 0.0, "jitter": 1e-4, "noise": 1e-2}


def names(half):
    """Those with up to 8 variables and 10 constraints, some nonlinear and none an equality."""
    with (_folder() / "probinfo_python.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["problem_name"].removeprefix("HS").isdigit()]
    return [
        row["problem_name"]
        for row in rows
        if row["ptype"] == "n"
        and int(row["dim"]) <= 8
        and int(row["mcon"]) <= 10
        and int(row["m_eq"]) == 0
        and row["problem_name"] not in _SLOW
        and (zlib.crc32(row["problem_name"].encode()) % 2 == 0) == (half == "held-out")
    ]


def _jacobian(function, x, lengths):
    steps = 1e-6 * np.diag(lengths)
    return np.array([function(x + step) - function(x - step) for step in steps]).T / (2e-6 * lengths)


@dataclass(frozen=True)
class Design:
    """The outputs are `f` and `c0`, `c1` and so on. A missing bound is set around the solution."""

    name: str

    @cached_property
    def case(self):
        return cutest(self.name)

    @cached_property
    def linear(self):
        return next((c for c in self.case.constraints if isinstance(c, LinearConstraint)), None)

    @cached_property
    def curved(self):
        return self.case.constraints[-1]

    @cached_property
    def box(self):
        case, rng = self.case, np.random.default_rng(0)
        start = np.clip(case.x0, case.bounds.lb, case.bounds.ub)
        x = minimize(case.fun, start, method="SLSQP", bounds=case.bounds, constraints=case.constraints).x
        reach = np.maximum(np.abs(x), 1.0) * rng.uniform(1, 3, (2, case.n))
        lower = np.where(np.isfinite(case.bounds.lb), case.bounds.lb, x - reach[0])
        return lower, np.where(np.isfinite(case.bounds.ub), case.bounds.ub, x + reach[1]), x

    def outputs(self, x):
        return np.append(self.case.fun(x), self.curved.fun(x))

    def statement(self, condition, seed):
        lower, upper, solution = self.box
        rng, n = np.random.default_rng(seed), self.case.n
        slopes = _jacobian(self.outputs, solution, upper - lower) * (upper - lower)
        sizes = CONDITIONS[condition] * 0.1 * np.nan_to_num(np.linalg.norm(slopes, axis=1))
        keys = ["f", *(f"c{at}" for at in range(len(sizes) - 1))]

        def simulate(x):
            draws = rng.standard_normal(len(sizes)) if condition == "noise" else scatter(x, len(sizes))
            return dict(zip(keys, self.outputs(x[:n]) + sizes * draws, strict=True))

        rows = self.linear
        return {
            "fun": simulate,
            "constraints": [LinearConstraint(np.pad(rows.A, [(0, 0), (0, IDLE)]), rows.lb, rows.ub)]
            if rows
            else [],
            "bounds": Bounds(np.append(lower, [0] * IDLE), np.append(upper, [1] * IDLE)),
            "objective": "f",
            "limits": dict(zip(keys[1:], zip(self.curved.lb, self.curved.ub, strict=True), strict=True)),
            "noisy": condition == "noise",
        }

    def truth(self, start):
        """At the local optimum that SLSQP reaches from `start`: the marginals of the active limits by name,
        and which variables the objective depends on. The marginals are None if they are not unique.
        """
        (lower, upper, _), n, rows = self.box, self.case.n, self.linear
        widths, count = upper - lower, len(self.curved.lb)
        matrix = np.vstack([rows.A, np.eye(n)]) if rows else np.eye(n)
        low, high = (
            np.concatenate([getattr(self.curved, side), getattr(rows, side, []), end])
            for side, end in (("lb", lower), ("ub", upper))
        )

        def every(x):
            return np.append(self.outputs(x), matrix @ x)

        x = start[:n]
        for _ in range(3):
            sizes = np.linalg.norm(_jacobian(every, x, widths) * widths, axis=1) + 1e-12
            is_finite = np.isfinite(np.append(low, high))

            def rooms(u, sizes=sizes, is_finite=is_finite):
                values = every(u * widths)[1:]
                return (np.append(values - low, high - values) / np.tile(sizes[1:], 2))[is_finite]

            found = minimize(
                lambda u, sizes=sizes: self.case.fun(u * widths) / sizes[0],
                x / widths,
                method="SLSQP",
                jac="3-point",
                bounds=Bounds(lower / widths, upper / widths),
                constraints={"type": "ineq", "fun": rooms},
                options={"ftol": 1e-15, "maxiter": 300},
            )
            x = found.x * widths
        values, slopes = every(x)[1:], _jacobian(every, x, widths) * widths
        norms = np.linalg.norm(slopes, axis=1)
        active = np.flatnonzero(np.minimum(values - low, high - values) < 1e-7 * norms[1:])
        normals = slopes[1 + active] / norms[1 + active, None]
        moves = np.clip(x + 0.1 * np.vstack([np.diag(widths), -np.diag(widths)]), lower, upper)
        matters = (
            np.array([self.case.fun(own) != self.case.fun(x) for own in moves]).reshape(2, n).any(axis=0)
        )
        if not np.isfinite(slopes).all() or not len(active):
            return None, matters
        weights, _, rank, _ = np.linalg.lstsq(normals.T, slopes[0], rcond=1e-4)
        if rank < len(active) or np.linalg.norm(weights @ normals - slopes[0]) > 1e-3 * norms[0]:
            return None, matters
        keys = [f"c{at}" for at in range(count)]
        keys += [f"constraints[0]{f'[{at}]' * (len(rows.A) > 1)}" for at in range(len(rows.A) if rows else 0)]
        keys += [f"x[{at}]" for at in range(n)]
        # A limit that is touched but does not bind has no relative error.
        binding = zip(active, weights / norms[1 + active], np.abs(weights) > 1e-5 * norms[0], strict=True)
        return {keys[at]: marginal for at, marginal, binds in binding if binds}, matters
