"""Matching earlier evaluations, or a table of them, to the problem as it is stated now."""

import ast
import re
import reprlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .._base.types import EPS, BoolArray, FloatArray
from .._input import StandardForm
from .._input.arrays import BadOutput, float_array
from .._input.coding import is_missing
from .._input.goal import MissingOutput, Outputs
from .evaluations import Evaluations, details_of, take_rows, with_details
from .returns import output
from .store import leading
from .tables import Row, as_records, by_name, with_arrays

_STARTS = 3


@dataclass(frozen=True, eq=False)
class WarmStart:
    """What a run can use of earlier ones.

    Attributes:
        evaluations: In the form that `Store.evaluations` has.
        starts: The best of the points whose objective has to be called anew; NaN for an unknown variable.
        notes: For the result's message.
    """

    evaluations: Evaluations
    starts: FloatArray
    notes: str


def from_table(rows: list[Row], form: StandardForm) -> WarmStart:
    """Any column that is no variable, nor one of `to_dataframe`'s own, is an output."""
    variables: dict[str, Sequence[object]] = {}
    for code in form.codes:
        key = next(
            (own for own in (f"variables[{code.name!r}]", code.name) if any(own in r for r in rows)), ""
        )
        if key:
            variables[code.name] = [row.pop(key, None) for row in rows]
    if rows and not variables:
        raise ValueError(
            f"warm_start has none of the variables {reprlib.repr([code.name for code in form.codes])}. "
            f"Its columns are {reprlib.repr(list(rows[0]))}"
        )
    if form.coding is None and any(f"x[{len(form.lower)}]" in row for row in rows):
        raise ValueError(f"warm_start has more variables than the problem's {len(form.lower)}")
    named = set() if form.goal is None else set(form.goal.outputs)
    rows = [with_arrays("warm_start", row, named) for row in rows]
    own = [_take_own_columns(row, named) for row in rows]
    tables = by_name([{k: output(v) for k, v in cells.items() if k != "error"} for cells in own])
    fun = float_array("the column fun of warm_start", tables.pop("fun", np.full(len(rows), np.nan)))
    has_fun = tables.pop("has_fun", np.full(len(rows), np.nan)) != 0
    errors = {row: text for row, cells in enumerate(own) if isinstance(text := cells.get("error"), str)}
    # A front whose every run failed has no column of objectives, since their number never showed.
    is_own = form.is_multiobjective and any("has_fun" in cells for cells in own)
    if form.goal is None and rows and not (is_own or any("fun" in cells for cells in own)):
        raise ValueError(
            "warm_start needs a column 'fun' with the objective's values. To use a column of another name, "
            "let fun return a dict of outputs, and name one as objective"
        )
    runs = zip(rows, has_fun, np.isfinite(leading(fun)), strict=True)
    records = [_outputs(row, has_worked) if is_run else None for row, is_run, has_worked in runs]
    given = Evaluations(np.empty((len(rows), 0)), fun, has_fun, tables, errors)
    return _fitted(with_details(given, records=as_records(records)), variables, form)


def from_evaluations(given: Evaluations, form: StandardForm) -> WarmStart:
    details, codes = details_of(given), form.codes
    names, headers = [code.name for code in codes], list(details.headers or ())
    if not (is_finite := np.isfinite(given.x).all(axis=1)).all():
        raise ValueError(f"warm_start must have finite points, got {given.x[is_finite.argmin()].tolist()}")
    if details.coding is not None and form.coding is not None:
        if details.coding.slices.keys() - names:
            raise ValueError(
                f"warm_start has the variables {list(details.coding.slices)}, but the problem has {names}. "
                "To hold one fixed, give it equal bounds or a single option"
            )
        now, earlier = {code.name: code for code in codes}, zip(details.coding.codes, given.x.T, strict=True)
        return _fitted(given, {old.name: now[old.name].successors(old, own) for old, own in earlier}, form)
    is_in_place = all(
        header == name or header not in names for header, name in zip(headers, names, strict=False)
    )
    if not (is_in_place and given.x.shape[1] == len(codes)) and set(headers) & set(names):
        columns = {name: given.x[:, headers.index(name)] for name in names if name in headers}
    elif given.x.shape[1] == len(codes):
        columns = dict(zip(names, given.x.T, strict=True))
    else:
        raise ValueError(f"warm_start has {given.x.shape[1]} variables, but the problem has {len(codes)}")
    return _fitted(given, {c.name: c.by_index(columns[c.name]) for c in codes if c.name in columns}, form)


def with_goal(given: Evaluations, form: StandardForm) -> Evaluations:
    """The objectives and the limited values anew from the outputs. What those lack is unknown."""
    goal, records = form.goal, details_of(given).records
    if goal is None:
        return given
    # With no outputs, all that a call can have shown is that it failed.
    has_fun = given.has_fun & np.isnan(leading(given.fun))
    fun = np.full((len(given), len(goal.signs)), np.nan)
    limited: list[Outputs] = [{} for _ in range(len(given))]
    blocks = form.nonlinear[len(form.called) :]
    for row, outputs in enumerate(() if records is None else records):
        if not outputs:
            continue
        for block, name in zip(blocks, goal.limited, strict=True):
            if name in outputs and not is_missing(outputs[name]):
                limited[row][block.name] = goal.values("warm_start", name, outputs)
        try:
            fun[row], has_fun[row] = goal.objectives(outputs), True
        except MissingOutput:
            has_fun[row] = row in given.errors
        except Exception as error:
            if isinstance(error, BadOutput) or not form.forgives:
                raise
    evaluations = Evaluations(given.x, fun, has_fun, given.constraints | by_name(limited), given.errors)
    return with_details(evaluations, records=records)


def _fitted(given: Evaluations, variables: Mapping[str, Sequence[object]], form: StandardForm) -> WarmStart:
    names = [block.name for block in form.nonlinear]
    # The values of `from_simulation` mean nothing to a goal of named outputs.
    if (unknown := [name for name in given.constraints if name not in names]) and form.goal is None:
        raise ValueError(
            f"warm_start has values of {unknown[0]!r}, but the problem's constraint functions are "
            f"{', '.join(map(repr, names)) or 'none'}"
        )
    xs, is_kept, notes = _points(variables, len(given), form)
    details, ranks = details_of(given), leading(given.fun * (details_of(given).signs or 1.0))
    is_same = (
        details.coding is None or form.coding is None or details.coding.to_json() == form.coding.to_json()
    )
    tables = {name: table for name, table in given.constraints.items() if name not in unknown}
    fun, has_fun = given.fun, given.has_fun
    if form.goal is None and ((fun.ndim == 2) != form.is_multiobjective or -1 in (details.signs or ())):
        # Nothing says which of several objectives a single one is, nor which sign `fun` gives a maximum.
        fun, has_fun = np.full(len(given), np.nan), has_fun & np.isnan(ranks)
    matched = with_details(
        Evaluations(xs, fun, has_fun, tables, given.errors),
        records=details.records,
        jacobians=details.jacobians if is_same and details.headers is None else None,
    )
    matched = with_goal(matched, form)
    is_known = np.isfinite(leading(matched.fun))
    ranks = leading(matched.fun) if is_known.any() else ranks
    is_open = is_kept & given.has_fun & ~matched.has_fun
    if len(given) and (freed := [code.name for code in form.codes if code.name not in variables]):
        notes += (
            f" warm_start has no values of {reprlib.repr(freed)}, so its best rows served only as places to "
            "start. To use them all, give it as a table with a column for each variable."
        )
        is_open, is_kept = is_kept & np.isfinite(ranks), np.zeros(len(given), dtype=bool)
    elif is_open.any():
        notes += f" {is_open.sum()} rows of warm_start lack the objective, so could only be places to start."
    starts = np.flatnonzero(is_open)[ranks[is_open].argsort(kind="stable")[:_STARTS]]
    return WarmStart(take_rows(matched, np.flatnonzero(is_kept)), xs[starts], notes)


def _points(
    variables: Mapping[str, Sequence[object]], count: int, form: StandardForm
) -> tuple[FloatArray, BoolArray, str]:
    """The points in columns, which of them the problem has, and why it does not have the others."""
    parts, is_kept, notes = [], np.ones(count, dtype=bool), ""
    for code in form.codes:
        if code.name not in variables:
            parts.append(np.full((count, code.width), np.nan))
            continue
        cells = variables[code.name]
        numbers = code.read(cells)
        if (is_lost := is_kept & ~np.isfinite(numbers)).any():
            wanted = "none of its options" if code.options else "no number"
            notes += (
                f" {is_lost.sum()} of the {count} rows of warm_start were left out, since {code.name!r} is "
                f"{wanted} there, as with {reprlib.repr(cells[int(is_lost.argmax())])}."
            )
        is_kept &= ~is_lost
        parts.append(code.columns(numbers))
    xs = np.hstack(parts)
    # A trip through text can put a point that was on a bound just beyond it.
    inside = np.clip(xs, form.lower, form.upper)
    return np.where(np.abs(xs - inside) <= 1e4 * EPS * np.abs(inside), inside, xs), is_kept, notes


def table_outputs(row: Row, named: Collection[str]) -> Outputs:
    """Those of one row, once its variables have been taken out."""
    _take_own_columns(row, named)
    return _outputs(row, has_worked=False)


def _take_own_columns(row: Row, named: Collection[str]) -> Row:
    """Those of `to_dataframe`, unless the goal names them and nothing else in the row has that name."""
    own = [name for name in row if re.fullmatch(r"fun|has_fun|error|constraints\[\d+\]", name)]
    return {name: row.pop(name) for name in own if name not in named or f"outputs[{name!r}]" in row}


def _outputs(row: Row, has_worked: bool) -> Outputs:
    """An empty cell is a failure's NaN, unless the run is known to have worked, or gave nothing at all."""
    outputs = {}
    for name, cell in row.items():
        quoted = re.fullmatch(r"""outputs\[('.*'|".*")\]""", name)
        outputs[ast.literal_eval(quoted[1]) if quoted else name] = output(cell)
    given = {name: own for name, own in outputs.items() if isinstance(own, str) or not np.isnan(own).all()}
    return given if has_worked or not given else outputs
