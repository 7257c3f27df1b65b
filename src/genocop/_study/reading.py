"""Reading the arguments of `tell`. Whatever is wrong is refused before anything is recorded."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .._base.types import FloatArray
from .._evaluation.requests import OBJECTIVE, Outcome
from .._evaluation.returns import is_nan, named_outputs
from .._evaluation.spreadsheets import cell_number, cleaned
from .._evaluation.tables import Row, is_table, with_arrays
from .._evaluation.warm_start import table_outputs
from .._input import StandardForm
from .._input.arrays import BadOutput, float_array, stretch
from .._input.coding import Coding, is_missing

_FAILED = np.full(1, np.nan)


def read_points(x: object, form: StandardForm) -> FloatArray:
    """A table may have other columns too."""
    return _split(x, form, "x")[0]


def read_fixed(fixed: object, form: StandardForm) -> dict[int, float]:
    """The values of the columns that it fixes."""
    if not isinstance(fixed, Mapping):
        raise TypeError(f"fixed must be a dict of values by the variables' names, got {fixed!r}")
    coding, columns = form.coding or Coding(form.codes), dict[int, float]()
    given = {f"x[{name}]" if isinstance(name, int) else name: value for name, value in fixed.items()}
    coding.check_names("fixed", given)
    for code in (code for code in coding.codes if code.name in given):
        part, number = coding.slices[code.name], Coding((code,)).read("fixed", {code.name: given[code.name]})
        values = code.columns(number)[0]
        if not np.array_equal(
            values,
            np.clip(values if code.is_continuous else np.rint(values), form.lower[part], form.upper[part]),
        ):
            raise ValueError(
                f"fixed[{code.name!r}] is no value that the variable can take: {given[code.name]!r}"
            )
        columns |= zip(range(part.start, part.stop), values.tolist(), strict=True)
    return columns


def read_results(
    x: object, fun: object, constraints: object, form: StandardForm, objectives: int
) -> tuple[FloatArray, list[Outcome]]:
    if hasattr(x, "columns") and hasattr(x, "index"):
        x, fun, constraints = _side_by_side(x, fun, constraints)
    points, rows = _split(x, form, "x" if fun is not None else "the table")
    if fun is None:
        if rows is None or constraints is not None:
            raise TypeError("fun must be given, unless x is a table that has the results too")
        if form.goal is not None and rows:
            _check_has_results(rows, form.goal.outputs)
        elif rows:
            fun, constraints = (
                _column(rows, "fun"),
                None if form.paired is None else _column(rows, "constraints[0]"),
            )
    elif form.goal is not None:
        rows = _rows_of_outputs(fun, form)
    if (constraints is None) != (form.paired is None) and len(points):
        raise ValueError("constraints must be told if AskTell was given limits as a tuple, and only then")
    if form.goal is not None or fun is None:
        outcomes = [_named_outcome(label, row, form) for label, row in rows or ()]
    else:
        outcomes = _plain_outcomes(fun, constraints, objectives)
    if len(points) != len(outcomes):
        expected = len(outcomes), len(form.codes)
        raise ValueError(
            f"x must have shape {expected}, a row for each value of fun, got {len(points), len(form.codes)}"
        )
    return points, outcomes


def check_lengths(outcomes: Sequence[Outcome], earlier: Sequence[Outcome], form: StandardForm) -> None:
    """A failure shows no length."""
    for number, block in enumerate(form.nonlinear):
        given = (_values(own, number, form) for own in (*earlier[-100:], *outcomes))
        lengths = [len(block.lower)] * (len(block.lower) > 1) + [
            len(v) for v in given if not np.isnan(v).all()
        ]
        if len(set(lengths)) > 1:
            wrong, count = next(own for own in lengths if own != lengths[0]), len(outcomes)
            raise ValueError(
                f"constraints must have shape ({count}, {lengths[0]}), got ({count}, {wrong})"
                if number == form.paired
                else f"{block.name} needs {lengths[0]} values, got {wrong}"
            )


def _side_by_side(table: Any, *results: Any) -> list[object]:
    """A frame of points and parts of a frame with their results, without the rows that are empty in all."""
    given = [own for own in (table, *results) if own is not None]
    parts = [own for own in given if hasattr(own, "isna") and set(own.index) == set(table.index)]
    if any(list(own.index) != list(table.index) for own in parts if len(own) == len(table)):
        raise ValueError(
            "x and the results have the same row labels in another order. To pair them by label, use "
            ".loc[x.index] on the results. To pair them by place, use .reset_index(drop=True) on both"
        )
    if len(parts) < len(given) or not len(table) or any(len(own) != len(table) for own in parts):
        return [table, *results]
    is_empty = np.column_stack([own.isna() for own in parts]).all(axis=1)
    return [None if own is None else own[~is_empty] for own in (table, *results)]


def _values(outcome: Outcome, number: int, form: StandardForm) -> FloatArray:
    name = form.nonlinear[number].output
    value = (
        outcome.values.get(number, _FAILED) if name is None else (outcome.outputs or {}).get(name, _FAILED)
    )
    return _FAILED if isinstance(value, str) else np.ravel(value).astype(np.float64)


def _split(x: object, form: StandardForm, source: str) -> tuple[FloatArray, list[tuple[object, Row]] | None]:
    """The points in columns and, if they come with names, the rest of each row."""
    coding = form.coding or Coding(form.codes)
    if hasattr(x, "items") and not hasattr(x, "columns") and _has_names(x, form):
        x = [dict(x.items())]
    if not is_table(x) or (form.coding is None and hasattr(x, "columns") and not _has_names(x, form)):
        if form.coding is not None:
            raise TypeError(
                f"x must be a dict of the variables by name, a list of those or a data frame, got {x!r}"
            )
        points, rows = np.atleast_2d(float_array("x", x)), None
        if not points.size:
            return np.empty((0, len(form.lower))), []
        if points.shape[1:] != form.lower.shape:
            raise ValueError(f"x must have shape (points, {len(form.lower)}), got {points.shape}")
    else:
        rows, numbers = cleaned(source, x, form), []
        for label, row in rows:
            keys = {name: key if (key := f"variables[{name!r}]") in row else name for name in coding.slices}
            values = {name: row.pop(key) for name, key in keys.items() if key in row}
            try:
                numbers.append(coding.read("x", values))
            except ValueError as error:
                others = f", whose other columns are {list(row)}" * (len(values) < len(keys))
                raise ValueError(f"{error}, in row {label!r}{others}") from None
            if not np.isfinite(numbers[-1]).all():
                raise ValueError(f"x must be finite, got {values} in row {label!r}")
        points = coding.columns(np.reshape(numbers, (-1, len(coding.codes))))
    if not np.isfinite(points).all():
        raise ValueError(f"x must be finite, got {points[np.isfinite(points).all(axis=1).argmin()].tolist()}")
    return points, rows


def _has_names(table: object, form: StandardForm) -> bool:
    """Whether a dict, a series or a frame can have the variables by name. Others go by place."""
    keys: Iterable[object] = getattr(table, "keys", list)()
    names = [key.strip().lower() for key in keys if isinstance(key, str)]
    is_known = form.coding is not None or any(name.startswith("x[") for name in names)
    return isinstance(table, Mapping) or (is_known and bool(names))


def _rows_of_outputs(fun: object, form: StandardForm) -> list[tuple[object, Row]]:
    """An empty row is a failure here, since each belongs to a point."""
    if hasattr(fun, "columns"):
        labels = list(getattr(fun, "index", ()))
        given = dict(cleaned("fun", fun.reset_index(drop=True) if hasattr(fun, "reset_index") else fun, form))
        return [(label, given.get(place, {})) for place, label in enumerate(labels)]
    is_listed = isinstance(fun, list | tuple | np.ndarray) and not hasattr(fun, "_asdict")
    listed = list(fun) if is_listed and isinstance(fun, list | tuple | np.ndarray) else [fun]
    rows = [{} if is_nan(own) or is_missing(own) else named_outputs(own, None)[0] for own in listed]
    given = dict(cleaned("fun", rows, form))
    return [(place, given.get(place, {})) for place in range(len(rows))]


def _named_outcome(label: object, row: Row, form: StandardForm) -> Outcome:
    goal = form.goal
    assert goal is not None
    if not (outputs := table_outputs(with_arrays("fun", row, goal.outputs), goal.outputs)):
        return Outcome({OBJECTIVE: _FAILED})
    try:
        for name, block in zip(goal.limited, form.nonlinear[len(form.called) :], strict=True):
            if not np.isnan(values := goal.values("limits", name, outputs)).all():
                stretch(block.name, block.lower, len(values), "values")
        return Outcome({OBJECTIVE: goal.objectives(outputs)}, outputs=outputs)
    except BadOutput as error:
        raise BadOutput(f"in row {label!r}, {error}") from None


def _check_has_results(rows: list[tuple[object, Row]], outputs: list[str]) -> None:
    """A plate that was never filled in must not pass for one of failures."""
    names = {name for _, row in rows for name in row}
    if not any(name.startswith((*(outputs or [""]), "outputs[", "has_fun")) for name in names):
        raise ValueError(f"the table has no column with the results {outputs}, only {sorted(names)}")


def _column(rows: list[tuple[object, Row]], name: str) -> list[object]:
    joined = [(label, with_arrays("the table", row)) for label, row in rows]
    for label, row in joined:
        if name not in row:
            raise ValueError(
                f"row {label!r} of the table has no column {name!r} with the results, only {list(row)}"
            )
    return [row[name] for _, row in joined]


def _plain_outcomes(fun: object, constraints: object, objectives: int) -> list[Outcome]:
    values = _numbers("fun", fun)
    if objectives > 1 and values.ndim == 0 and np.isnan(values):
        values = np.full(objectives, np.nan)
    if objectives > 1 and values.size and (values.ndim not in (1, 2) or values.shape[-1] != objectives):
        raise ValueError(
            f"fun must have a row of {objectives} objectives for each point, got shape {values.shape}"
        )
    outcomes = [Outcome({OBJECTIVE: row}) for row in values.reshape(-1, objectives)]
    if constraints is not None and (count := len(outcomes)):
        table = _numbers("constraints", constraints)
        table = np.full(count, np.nan) if table.size == 1 and np.isnan(table).all() else table
        table = table.reshape(count, -1) if table.ndim < 2 and count in (1, table.size) else table
        if table.ndim != 2 or len(table) != count:
            raise ValueError(f"constraints must have shape ({count}, m), got {table.shape}")
        for outcome, row in zip(outcomes, table, strict=True):
            outcome.values[0] = row
    return outcomes


def _numbers(name: str, given: object) -> FloatArray:
    """They may be text, and pandas' marks for a missing value stand for NaN."""
    cells = np.array(given, dtype=object)
    if any(isinstance(cell, Mapping) for cell in cells.flat):
        raise TypeError(f"{name} must be numbers. To tell outputs by name, give AskTell an objective")
    if np.ma.isMaskedArray(given) or not any(is_missing(own) or isinstance(own, str) for own in cells.flat):
        return float_array(name, given)
    numbers = [cell_number(f"{name}{list(at) or ''}", cell) for at, cell in np.ndenumerate(cells)]
    return float_array(name, numbers).reshape(cells.shape)
