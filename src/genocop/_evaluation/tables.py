"""Named values between records, which have a dict for each point, and tables of columns."""

import math
import re
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._base.types import FloatArray, ObjectArray
from .._input.coding import is_missing
from .._input.goal import Outputs

if TYPE_CHECKING:
    from pandas import DataFrame

Row: TypeAlias = dict[str, object]
_ELEMENT = re.compile(r"(constraints\[\d+\]|.+?)((?:\[\d+\])*)", re.DOTALL)


class Frame(Protocol):
    """A data frame, described without importing pandas."""

    @property
    def columns(self) -> object: ...


Table: TypeAlias = Frame | Sequence[Mapping[str, object]]


def is_table(given: object) -> bool:
    is_listed = isinstance(given, list | tuple) and all(isinstance(row, Mapping) for row in given)
    return is_listed or hasattr(given, "columns")


def rows_of(source: str, table: Any) -> list[Row]:
    if not hasattr(table, "columns"):
        return [{str(name): cell for name, cell in row.items()} for row in table]
    names = list(map(str, table.columns))
    if len(set(names)) < len(names):
        raise ValueError(f"{source} has two columns named {max(names, key=names.count)!r}")
    # pandas writes its index to a file as a column with no name.
    kept = {name: list(table[own]) for name, own in zip(names, table.columns, strict=True)}
    kept = {name: column for name, column in kept.items() if not re.fullmatch(r"Unnamed: \d+", name)}
    return [dict(zip(kept, cells, strict=True)) for cells in zip(*kept.values(), strict=True)]


def with_arrays(source: str, row: Row, whole: Iterable[str] = ()) -> Row:
    """The row with the cells `a[0]`, `a[1]` and so on joined into `a`, but for those named in `whole`."""
    joined: Row = {}
    elements: dict[str, dict[tuple[int, ...], object]] = {}
    for name, cell in row.items():
        cell = math.nan if is_missing(cell) else cell
        if name in whole or not (match := _ELEMENT.fullmatch(name)) or not match[2]:
            joined[name] = cell
        else:
            elements.setdefault(match[1], {})[tuple(map(int, re.findall(r"\d+", match[2])))] = cell
    for name, cells in elements.items():
        try:
            array = np.full(np.max(list(cells), axis=0) + 1, np.nan)
            array[tuple(zip(*cells, strict=True))] = list(cells.values())
        except (TypeError, ValueError):
            shown = reprlib.repr(list(cells.values()))
            raise ValueError(f"{source} must have numbers in the columns of {name!r}, got {shown}") from None
        joined[name] = array
    return joined


def as_records(records: Sequence[Outputs | None]) -> ObjectArray:
    return np.fromiter(records, dtype=object, count=len(records))


def by_name(records: Iterable[Outputs | None]) -> dict[str, NDArray[Any]]:
    """Each output with a row for each record. NaN stands where a number is missing, and None for a text."""
    rows = [record or {} for record in records]
    columns: dict[str, NDArray[Any]] = {}
    for name in dict.fromkeys(name for row in rows for name in row):
        cells: list[Any] = [None if is_missing(cell := row.get(name)) else cell for row in rows]
        shapes = {np.shape(cell) for cell in cells if cell is not None} or {()}
        if any(isinstance(cell, str) for cell in cells) or len(set(map(len, shapes))) > 1:
            columns[name] = np.fromiter(cells, dtype=object, count=len(cells))
        else:
            columns[name] = column = np.full((len(cells), *map(max, zip(*shapes, strict=True))), np.nan)
            for place, cell in enumerate(cells):
                if cell is not None:
                    column[np.s_[place,] + tuple(map(slice, np.shape(cell)))] = cell
        columns[name].flags.writeable = False
    return columns


def matching_rows(table: FloatArray, xs: FloatArray) -> list[list[int]]:
    """For each point, the rows of the table that equal it."""
    found: dict[bytes, list[int]] = {(x + 0.0).tobytes(): [] for x in xs}
    may_match = np.all([np.isin(table[:, at], xs[:, at]) for at in range(min(xs.shape[1], 4))], axis=0)
    for row in np.flatnonzero(may_match).tolist():
        found.get((table[row] + 0.0).tobytes(), []).append(row)
    return [found[(x + 0.0).tobytes()] for x in xs]


def flattened(name: str, column: NDArray[Any]) -> dict[str, object]:
    """A column for each element."""
    return {
        name + "".join(f"[{at}]" for at in index): column[(slice(None), *index)]
        for index in np.ndindex(column.shape[1:])
    }


def data_frame(
    xs: FloatArray,
    variables: Mapping[str, Sequence[object]],
    outputs: Mapping[str, NDArray[Any]],
    columns: Mapping[str, object],
) -> "DataFrame":
    """The variables, by name if they have any, then the outputs, and then the other columns."""
    table = {f"variables[{name!r}]" if name in columns else name: own for name, own in variables.items()}
    taken = {*(variables or ["x"]), *columns, "fun", "has_fun", "error"}
    cells: dict[str, object] = {**(table or flattened("x", xs))}
    for name, column in outputs.items():
        own = flattened(name, column)
        is_taken = name in taken or any(key in cells or key in columns for key in own)
        cells |= flattened(f"outputs[{name!r}]", column) if is_taken else own
    return frame_of({**cells, **columns})


def frame_of(columns: Mapping[str, object]) -> "DataFrame":
    try:
        import pandas
    except ImportError as error:
        raise ImportError(
            'to_dataframe needs pandas. In a clone of genocop, run: pip install ".[pandas]"'
        ) from error
    return pandas.DataFrame(columns)
