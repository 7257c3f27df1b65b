"""A result's evaluations and limits, in the user's own numbers."""

from functools import cached_property

import numpy as np

from .._base.types import BoolArray, FloatArray, IntArray
from .._base.violations import excess, shortfalls
from .._evaluation.evaluations import Evaluations, details_of
from .._evaluation.statement import Limited, Statement
from .._evaluation.tables import flattened
from .._input.coding import Code, Coding, plain_codes
from .chart import Chart

_ROUNDING = 1e-9  # Of a linear constraint's terms.
_LEAST_REPEATS = 4
_FIRST = 10  # Points for each variable. They show its size where neither its range nor its value does.
_NO_STATEMENT = (
    "this result was saved by a release that did not keep its limits. To explain it, make the same call "
    "again with warm_start=result and maxfev=1"
)


class Evidence:
    """Its quantities are numbered in one list: the objectives, the values of the nonlinear constraints, those
    of the linear ones, and the variables. The first two kinds are `measured`, and the others exact.

    Attributes:
        table: The measured quantities at each evaluated point, with the objectives minimized.
        aim: The objective that is explained. Any others have their values at the design as upper limits.
        signs: For each quantity, -1 if the user knows it by its negative.
        limits: The quantities under each name that has a limit. With cases, each has one for each case.
        elements: The names of an array's elements, whose limit has the array's own name too.
        chart: The models' coordinates. They begin as `declared_chart`, whose log scales are the user's.
        at_design: The rows of the calls at the design.
    """

    def __init__(self, evaluations: Evaluations, design: FloatArray | None, aim: int = 0) -> None:
        evaluations = evaluations if (own := details_of(evaluations).designs) is None else own
        details = details_of(evaluations)
        if (statement := details.statement) is None:
            raise ValueError(_NO_STATEMENT)
        self.evaluations = evaluations
        self.statement = statement
        self.is_named = details.coding is not None
        self.coding = details.coding or Coding(plain_codes(statement.integers))
        self.design = self.coding.numbers(statement.x[None])[0] if design is None else design
        self.x = evaluations.x
        objectives = evaluations.fun.reshape(len(self.x), evaluations.fun[:1].size or 1)
        self.objectives = count = max(objectives.shape[1], len(details.signs or ()))
        objectives = objectives if objectives.shape[1] == count else np.full((len(self.x), count), np.nan)
        self.aim = aim
        self.table = np.hstack([objectives * (details.signs or 1.0), *(c.table for c in statement.nonlinear)])
        self.measured = self.table.shape[1]
        names = details.objectives or [""] * count
        self.names = [name or ("fun" if count == 1 else f"fun[{at}]") for at, name in enumerate(names)]
        self._traded = [name for at, name in enumerate(self.names) if at != aim and design is not None]
        self.limits: dict[str, list[int]] = {name: [self.names.index(name)] for name in self._traded}
        self.elements: set[str] = set()
        self._ends = [np.array([[-np.inf], [np.inf]]).repeat(count, axis=1)]
        for limited in statement.nonlinear:
            self._add(limited, limited.table.shape[1])
        self.matrix = np.vstack([np.empty((0, len(self.design))), *map(self._add_linear, statement.linear)])
        self.first_bound = len(self.names)
        ends = np.array([_range(code, statement, self.coding) for code in self.coding.codes]).T
        self.names += [code.name for code in self.coding.codes]
        self.lower, self.upper = np.hstack([*self._ends, ends])
        self.signs = np.ones(len(self.names))
        self.signs[:count] = details.signs or 1.0
        first = [part.start for part in self.coding.slices.values()]
        extents = np.abs(self.x[: _FIRST * (len(self.design) + 1)] - self.design)
        extents = np.median(extents, axis=0) if len(extents) else np.zeros(len(self.design))
        given = self.coding.codes, ends, self.design, np.nan_to_num(extents), statement.logs[first]
        self.chart = self.declared_chart = Chart(*given, prefers_logs=False)
        self.logarithmic_chart = Chart(*given, prefers_logs=True)
        self.at_design = self._calls_at(self.design)
        self.values, self.errors = self._estimates()
        others = np.flatnonzero((np.arange(count) != aim) & np.isfinite(self.values[:count]))
        self.upper[others] = self.values[others] if design is not None else np.inf
        terms = np.abs(self.matrix) @ np.abs(self.design)
        self.tolerances = np.concatenate(
            [np.zeros(count), statement.tolerances, _ROUNDING * terms, np.zeros(len(self.design))]
        )

    def _add(self, limited: Limited, count: int, shift: FloatArray | float = 0.0) -> None:
        whole = f"limits[{limited.name!r}]" if limited.name in self._traded else limited.name
        names = [whole] if count == 1 else [f"{whole}[{at}]" for at in range(count)]
        if is_array := limited.is_output and count > 1:
            shape = next((np.shape(own[whole]) for own in self._records if whole in own), ())
            names = list(flattened(whole, np.empty((0, *shape)))) if np.prod(shape) == count else names
            self.elements.update(names)
        ends = np.array([np.resize(end, count) + shift for end in (limited.lower, limited.upper)])
        for at in np.flatnonzero(np.isfinite(ends).any(axis=0)).tolist():
            for name in [whole] * is_array + [names[at]]:
                self.limits.setdefault(name, []).append(len(self.names) + at)
        self.names += names
        self._ends.append(ends)

    def _add_linear(self, limited: Limited) -> FloatArray:
        matrix = self.coding.coefficients(limited.table)
        self._add(limited, len(matrix), matrix @ self.coding.numbers(0 * limited.table[:1])[0])
        return matrix

    @property
    def _records(self) -> "filter[dict[str, FloatArray]]":
        records = details_of(self.evaluations).records
        return filter(None, () if records is None else records)

    def _calls_at(self, x: FloatArray) -> IntArray:
        """Those that gave most. Where the outputs should not differ but do, the best of them."""
        rows = np.flatnonzero(self.x[:, 0] == x[0])
        rows = rows[(self.x[rows] == x).all(axis=1)]
        known = np.isfinite(self.table[rows]).sum(axis=1)
        rows = rows[known == known.max(initial=0)]
        if self.statement.is_noisy:
            return np.asarray(rows)
        missed = excess(self.table[rows], self.lower[: self.measured], self.upper[: self.measured])
        return np.asarray(rows[np.lexsort((self.table[rows, self.aim], missed.max(axis=1)))[:1]])

    def _estimates(self) -> tuple[FloatArray, FloatArray]:
        """Every quantity at the design, and its standard error. That is NaN after too few noisy calls."""
        draws, errors = self.table[self.at_design], np.zeros(len(self.names))
        means = draws.mean(axis=0) if len(draws) else np.full(self.measured, np.nan)
        if self.statement.is_noisy:
            is_repeated = len(draws) >= _LEAST_REPEATS
            errors[: self.measured] = draws.std(axis=0, ddof=1) / len(draws) ** 0.5 if is_repeated else np.nan
        return np.append(means, self.exact(self.design[None])[0]), errors

    def exact(self, xs: FloatArray) -> FloatArray:
        return np.hstack([xs @ self.matrix.T, xs])

    def use(self, chart: Chart) -> None:
        self.chart = chart
        vars(self).pop("places", None)

    @cached_property
    def places(self) -> FloatArray:
        return self.chart.of(self.x)

    @cached_property
    def is_allowed(self) -> BoolArray:
        """Which points meet the bounds and the linear constraints, as those of a warm start may not."""
        exact, rows = slice(self.measured, None), slice(self.statement.inherited)
        xs, is_allowed = self.x[rows], np.ones(len(self.x), dtype=bool)
        terms = np.hstack([np.abs(xs) @ np.abs(self.matrix).T, np.abs(xs)])
        missed = excess(self.exact(xs), self.lower[exact], self.upper[exact])
        is_allowed[rows] = (missed <= _ROUNDING * terms).all(axis=1)
        return is_allowed

    @cached_property
    def has_failed(self) -> BoolArray:
        return np.asarray(self.evaluations.has_fun & ~np.isfinite(self.table).all(axis=1))

    def misses(self, table: FloatArray) -> FloatArray:
        """The violations of measured quantities that count; inf for a constraint with no value."""
        own = slice(self.measured)
        missed = np.fmin(excess(table, self.lower[own], self.upper[own]), np.inf)
        missed[..., np.isinf(self.upper[own]) & (np.arange(self.measured) < self.objectives)] = 0.0
        return np.where(missed > self.tolerances[own], missed, 0.0)

    @cached_property
    def all_misses(self) -> FloatArray:
        return self.misses(self.table)

    @cached_property
    def shortfalls(self) -> FloatArray:
        """For each point; 0 if it is feasible."""
        typical = np.append(np.ones(self.objectives), self.statement.typical)
        return np.where(self.is_allowed, shortfalls(self.all_misses, typical), np.inf)

    @cached_property
    def is_test(self) -> BoolArray:
        """The measured quantities that take only two values, and so have no slope."""
        table = np.where(np.isfinite(self.table), self.table, np.nan)
        least, most = np.fmin.reduce(table, initial=np.inf), np.fmax.reduce(table, initial=-np.inf)
        is_two_valued = ~((table > least) & (table < most)).any(axis=0) & (least < most)
        is_shown = np.isfinite(table).sum(axis=0) >= _LEAST_REPEATS
        return np.asarray(is_two_valued & is_shown & (np.arange(self.measured) >= self.objectives))

    @cached_property
    def fails(self) -> BoolArray:
        """The points at which the run, or a test, has failed."""
        return np.asarray(self.has_failed | (self.all_misses[:, self.is_test] > 0).any(axis=1))

    def by_name(self, x: FloatArray) -> dict[str, object]:
        return {name: own[0] for name, own in self.coding.table(x[None]).items()}


def _range(code: Code, statement: Statement, coding: Coding) -> FloatArray:
    if code.options:
        return np.array([code.levels.min(), code.levels.max()])
    part = coding.slices[code.name]
    ends = np.array([statement.lower[part], statement.upper[part]])
    return code.numbers(np.array([np.ceil(ends[0]), np.floor(ends[1])]) if not code.is_continuous else ends)
