"""Constrained CUTEst problems, in the S2MPJ translation (Gratton and Toint) that `optiprofiler` ships."""

import csv
import importlib
import sys
import zlib
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from .case import Case

MOST_VARIABLES, MOST_CONSTRAINTS = 150, 300


def _folder():
    return Path(find_spec("optiprofiler").origin).parent / "problem_libs" / "s2mpj"


def cutest_names(half, most_variables=MOST_VARIABLES):
    """Those with an objective and constraints, less Hock and Schittkowski's. A quarter is held out."""
    with (_folder() / "probinfo_python.csv").open() as file:
        return [
            row["problem_name"]
            for row in csv.DictReader(file)
            if row["ptype"] in ("l", "n")
            and row["isfeasibility"] == "0"
            and not row["problem_name"].startswith("HS")
            and int(row["dim"]) <= most_variables
            and int(row["mcon"]) <= MOST_CONSTRAINTS
            and (zlib.crc32(row["problem_name"].encode()) % 4 == 0) == (half == "held-out")
        ]


def cutest(name):
    """The problem with its own start, its linear constraints declared, and no optimum known."""
    if (source := str(_folder() / "src")) not in sys.path:
        sys.path.append(source)
    native = getattr(importlib.import_module(f"python_problems.{name}"), name)()
    x0, outputs = native.x0.ravel().astype(float), _Outputs(native)
    values, slopes = native.cJx(x0)
    np.testing.assert_allclose(outputs(x0), np.append(native.fx(x0), values), rtol=1e-7, atol=1e-7)
    lower, upper = _limits(native.clower, native.cupper)
    linear = np.isin(np.arange(native.m), getattr(native, "lincons", []))
    constraints = []
    if linear.any():
        matrix, constants = slopes.toarray()[linear], outputs(np.zeros(native.n))[1:][linear]
        constraints.append(LinearConstraint(matrix, lower[linear] - constants, upper[linear] - constants))
    for rows in (~linear & (lower == upper), ~linear & (lower < upper)):
        if rows.any():
            constraints.append(
                NonlinearConstraint(lambda x, rows=rows: outputs(x)[1:][rows], lower[rows], upper[rows])
            )
    bounds = Bounds(*_limits(native.xlower, native.xupper))
    return Case(name, lambda x: outputs(x)[0], bounds, constraints, -np.inf, x0=x0)


def _limits(lower, upper):
    lower, upper = np.ravel(lower).astype(float), np.ravel(upper).astype(float)
    return np.where(lower <= -1e20, -np.inf, lower), np.where(upper >= 1e20, np.inf, upper)


class _Outputs:
    """The objective and the constraints, from the problem's groups and elements.

    S2MPJ's own sums take up to 0.4 s a point. These compute only the elements whose variables have changed.
    """

    def __init__(self, native):
        native.getglobs()
        self._native, n = native, native.n
        self._objective = np.array(getattr(native, "objgrps", []), dtype=int)
        self._constraints = np.array(native.congrps, dtype=int)
        groups = range(1 + np.concatenate([self._objective, self._constraints]).max())

        def field(name, group, default):
            entries = getattr(native, name, [])
            return default if group >= len(entries) or entries[group] is None else entries[group]

        self._constants = np.array([np.ravel(field("gconst", g, 0.0))[0] for g in groups], dtype=float)
        self._scales = np.array([np.ravel(field("gscale", g, 1.0))[0] for g in groups], dtype=float)
        self._scales[np.abs(self._scales) <= 1e-15] = 1.0
        self._linear = np.zeros((len(groups), n))
        if hasattr(native, "A"):
            self._linear[: native.A.shape[0], : native.A.shape[1]] = native.A.toarray()[: len(groups)]
        self._square = native.H.toarray() if hasattr(native, "H") else np.zeros((n, n))
        kinds = {g: field("grftype", g, "TRIVIAL") for g in groups}
        self._outer = {g: getattr(native, kind) for g, kind in kinds.items() if kind != "TRIVIAL"}
        terms = [
            (g, element, field("grelw", g, np.ones(at + 1))[at])
            for g in groups
            for at, element in enumerate(field("grelt", g, []))
        ]
        table = np.array(terms, dtype=float).reshape(-1, 3)
        self._owners, self._weights = table[:, 0].astype(int), table[:, 2]
        self._elements, self._slots = np.unique(table[:, 1].astype(int), return_inverse=True)
        self._variables = [np.array(list(native.elvar[e]), dtype=int) for e in self._elements]
        self._uses = np.zeros((len(self._elements), n), dtype=bool)
        for row, variables in zip(self._uses, self._variables, strict=True):
            row[variables] = True
        self._x, self._values = np.full(n, np.nan), np.zeros(len(self._elements))

    def __call__(self, x):
        if (changed := x != self._x).any():
            with np.errstate(all="ignore"):
                self._update(np.array(x, dtype=float), changed)
        return self._outputs

    def _update(self, x, changed):
        native = self._native
        for slot in np.flatnonzero(self._uses[:, changed].any(axis=1)):
            element = self._elements[slot]
            function = getattr(native, native.elftype[element])
            self._values[slot] = _number(function, native, x[self._variables[slot], None], element)
        sums = self._linear @ x - self._constants
        sums += np.bincount(self._owners, self._weights * self._values[self._slots], len(sums))
        for group, function in self._outer.items():
            sums[group] = _number(function, native, sums[group], group)
        sums /= self._scales
        objective = sums[self._objective].sum() + x @ self._square @ x / 2
        self._x, self._outputs = x, np.append(objective, sums[self._constraints])


def _number(function, native, argument, index):
    try:
        value = function(native, 1, argument, index)
        return value if isinstance(value, float) else float(np.ravel(value)[0])
    except (ArithmeticError, TypeError, ValueError):
        return np.nan
