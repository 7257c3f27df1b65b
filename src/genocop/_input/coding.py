"""How named variables map onto the columns that the search works on.

A user sees one number for each variable: its value or, for a choice that is not of numbers, the option's
place in the list. The columns count the steps of a variable that has a step, and for a choice are:

- "rank": one integer, the place among the sorted numbers.
- "ladder": the incremental encoding, for uneven numbers in a linear row: a binary for each step up.
- "flags": the one-hot encoding, for options with no order: a binary each, of which one is set.
"""

import contextlib
import difflib
import enum
import math
import reprlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from numbers import Real as Number
from typing import Any, Literal, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np

from .._base.types import BoolArray, FloatArray, IntArray

Kind: TypeAlias = Literal["real", "integer", "rank", "ladder", "flags"]
Label: TypeAlias = str | int | float | bool | None

_MISSING_WORDS = {"None", "NA", "<NA>", "N/A", "#N/A", "n/a", "NULL", "null", "NaN", "nan"}  # To pandas.
# Identities must not enter a pickle, as they would with a cached property.
_PLACES: "WeakKeyDictionary[Code, dict[object, float]]" = WeakKeyDictionary()


class _NoOption:
    def __repr__(self) -> str:
        return "<a former option>"


_NO_OPTION = _NoOption()


def is_missing(value: object) -> bool:
    """None, NaN, or pandas' own marks."""
    is_nan = isinstance(value, float | np.floating) and math.isnan(value)
    return is_nan or value is None or type(value).__name__ in ("NAType", "NaTType")


def is_number(option: object) -> bool:
    return isinstance(option, Number) and not isinstance(option, bool)


def label(option: object) -> Label:
    """What stands for an option in a checkpoint, which holds no pickles. It is the same in every process."""
    if isinstance(option, enum.Enum):
        return f"{type(option).__name__}.{option.name}"
    if option is None or isinstance(option, str | int | float):
        return option
    if isinstance(name := getattr(option, "__qualname__", None), str):
        return name
    if isinstance(option, set | frozenset):
        return repr(sorted(map(repr, option)))
    return type(option).__qualname__ if " at 0x" in (text := repr(option)) else text


def _as_cell(value: object) -> str | float:
    """What is left of it after a trip through CSV, whose reader takes "01" for 1 and "true" for True."""
    text = "" if is_missing(value) else str.__str__(value) if isinstance(value, str) else str(value)
    if text in _MISSING_WORDS:
        return ""
    for kind in int, float:
        with contextlib.suppress(ValueError):
            return kind(text)
    return text.title() if text.lower() in ("true", "false") else text


@dataclass(frozen=True, eq=False)
class Code:
    """One variable. Its `options` are in the user's order, and `order` lists them as the columns do."""

    name: str
    kind: Kind
    options: tuple[object, ...] = ()
    labels: tuple[Label, ...] = ()
    grid: tuple[float, float] | None = None
    """For a variable with a step, its value is the first of these plus its column times the second."""

    @property
    def is_continuous(self) -> bool:
        return self.kind == "real" and self.grid is None

    @property
    def unit(self) -> float:
        return 1.0 if self.grid is None else self.grid[1]

    @cached_property
    def order(self) -> list[int]:
        keys = list(map(repr, self.labels)) if self.kind == "flags" else self._shown.tolist()
        return sorted(range(len(keys)), key=keys.__getitem__)

    @cached_property
    def levels(self) -> FloatArray:
        """The user's number for each option, in the order of the columns."""
        return self._shown[self.order]

    @property
    def width(self) -> int:
        return {"ladder": len(self.options) - 1, "flags": len(self.options)}.get(self.kind, 1)

    def numbers(self, columns: FloatArray) -> FloatArray:
        if self.grid is not None:
            # Whole multiples of a power of ten give 0.3 where the plain product gives 0.30000000000000004.
            origin, step = self.grid
            scale = 10.0 ** max(
                -int(Decimal(repr(own)).normalize().as_tuple().exponent) for own in (*self.grid, 1.0)
            )
            if scale > 1e15:
                return np.asarray(origin + columns[:, 0] * step)
            return np.asarray((round(origin * scale) + columns[:, 0] * round(step * scale)) / scale)
        return self.levels[self._ranks(columns)] if self.options else columns[:, 0]

    def columns(self, numbers: FloatArray) -> FloatArray:
        """NaN where a number is none of the options."""
        if self.grid is not None:
            counts = (numbers[:, None] - self.grid[0]) / self.grid[1]
            whole = np.rint(counts) + 0.0
            return np.where(np.isclose(counts, whole, rtol=1e-13, atol=1e-6), whole, counts)
        if not self.options:
            return numbers[:, None]
        ranks = np.minimum(self._sorted.searchsorted(numbers), len(self.options) - 1)
        is_option = (self._sorted[ranks] == numbers)[:, None]
        ranks = (np.argsort(self.order)[ranks] if self.kind == "flags" else ranks)[:, None]
        steps = np.arange(self.width)
        columns = (
            ranks > steps if self.kind == "ladder" else ranks == steps if self.kind == "flags" else ranks
        )
        return np.where(is_option, columns, np.nan)

    def values(self, numbers: FloatArray) -> Sequence[object]:
        """What functions get."""
        if not self.options:
            # A told point may lie between two integers.
            is_whole = (np.abs(numbers - np.rint(numbers)) < 1e-6) & (self.kind == "integer")
            return [round(n) if whole else n for n, whole in zip(numbers.tolist(), is_whole, strict=True)]
        return [self._by_number[number] for number in numbers.tolist()]

    def read(self, values: Sequence[object]) -> FloatArray:
        """The reverse, also after a trip through text. NaN where a value is none of this variable's."""
        if self.kind == "flags":
            return np.array(list(map(self._place, values)), dtype=np.float64)
        numbers = np.array([own if isinstance(own, Number) else np.nan for own in values], dtype=np.float64)
        if self.options:
            for row in np.flatnonzero(~np.isin(numbers, self._sorted)):
                numbers[row] = self._unrounded(numbers[row])
        return numbers

    def by_index(self, numbers: FloatArray) -> Sequence[object]:
        """The values for a column of the user's `x`, which has an option's place unless that is a number."""
        listed = numbers.tolist()
        return [self._by_number.get(own, _NO_OPTION) for own in listed] if self.kind == "flags" else listed

    def successors(self, earlier: "Code", numbers: FloatArray) -> Sequence[object]:
        """The values for a column of `x` from a run in which the variable was `earlier`."""
        if self.kind != "flags" or earlier.kind != "flags":
            return earlier.values(numbers) if earlier.kind == "flags" else numbers.tolist()
        # Objects that print alike have their places in their labels.
        alike = {own for own, option in zip(self.labels, self.options, strict=True) if own != label(option)}
        stems = {str(own).rpartition(" ")[0] for own in alike}
        were_alike = {own for own in earlier.labels if str(own).rpartition(" ")[0] in stems}
        is_live = any(own in alike and id(option) in map(id, earlier.options) for own, option in self._pairs)
        if were_alike and were_alike != alike and not is_live:
            raise ValueError(
                f"the options of {self.name!r} have changed since warm_start, and print alike, so they "
                "cannot be matched. Give them a __repr__, or use their names as the options"
            )
        by_label = {repr(own): option for own, option in self._pairs if not (is_live and own in alike)}
        options = [
            option if id(option) in self._places else by_label.get(repr(own), _NO_OPTION)
            for own, option in zip(earlier.labels, earlier.options, strict=True)
        ]
        return [options[int(number)] for number in numbers]

    def _place(self, value: object) -> float:
        value = value.item() if isinstance(value, np.generic) else value
        keys = id(value), ("label", repr(label(value))), ("cell", _as_cell(value))
        return next((self._places[key] for key in keys if key in self._places), np.nan)

    def _unrounded(self, number: float) -> float:
        """The one option that gives this number when printed to six digits or more."""
        near = self._sorted[np.isclose(self._sorted, number, rtol=1e-5, atol=1e-6)].tolist()
        forms = [f".{digits}{kind}" for digits in range(6, 17) for kind in "gf"]
        found = [own for own in near if number and any(float(format(own, form)) == number for form in forms)]
        found = found or [own for own in near if math.isclose(own, number, rel_tol=1e-12)]
        return found[0] if len(found) == 1 else np.nan

    @property
    def _pairs(self) -> list[tuple[Label, object]]:
        return list(zip(self.labels, self.options, strict=True))

    @cached_property
    def _sorted(self) -> FloatArray:
        return np.sort(self._shown)

    @property
    def _places(self) -> dict[object, float]:
        """By each option's identity, its label, and its cell unless another has the same."""
        if _PLACES.get(self) is None:
            cells = Counter(map(_as_cell, self.options))
            _PLACES[self] = {
                key: float(place)
                for place, (own, option) in enumerate(self._pairs)
                for key in (id(option), ("label", repr(own)), ("cell", _as_cell(option)))
                if key != ("cell", _as_cell(option)) or cells[_as_cell(option)] == 1
            }
        return _PLACES[self]

    @cached_property
    def _shown(self) -> FloatArray:
        return np.array(range(len(self.options)) if self.kind == "flags" else self.options, dtype=np.float64)

    @cached_property
    def _by_number(self) -> dict[float, object]:
        return dict(zip(self._shown.tolist(), self.options, strict=True))

    def _ranks(self, columns: FloatArray) -> IntArray:
        ranks = columns.argmax(axis=1) if self.kind == "flags" else np.rint(columns.sum(axis=1))
        return np.asarray(np.clip(ranks, 0, len(self.options) - 1), dtype=np.intp)


def plain_codes(integers: BoolArray) -> tuple[Code, ...]:
    """For variables that have no names."""
    return tuple(Code(f"x[{at}]", "integer" if is_whole else "real") for at, is_whole in enumerate(integers))


@dataclass(frozen=True, eq=False)
class Coding:
    """Converts between columns, the user's numbers and values by name. Arrays have one point a row."""

    codes: tuple[Code, ...]

    @cached_property
    def slices(self) -> dict[str, slice]:
        ends = np.cumsum([code.width for code in self.codes]).tolist()
        return {code.name: slice(end - code.width, end) for code, end in zip(self.codes, ends, strict=True)}

    @cached_property
    def owners(self) -> list[Code]:
        """For each column, its variable."""
        return [code for code in self.codes for _ in range(code.width)]

    def numbers(self, xs: FloatArray) -> FloatArray:
        return np.column_stack([code.numbers(xs[:, self.slices[code.name]]) for code in self.codes])

    def columns(self, numbers: FloatArray) -> FloatArray:
        return np.hstack([code.columns(column) for code, column in zip(self.codes, numbers.T, strict=True)])

    def as_affine(self) -> tuple[FloatArray, FloatArray]:
        """(origin, rises) with numbers = origin + rises @ columns, for the variables that a `Linear` has."""
        origin, rises = (
            self.numbers(np.zeros((1, len(self.owners))))[0],
            np.zeros((len(self.codes), len(self.owners))),
        )
        for row, code in zip(rises, self.codes, strict=True):
            steps = np.diff(code.levels) if code.options else np.full(1, code.unit)
            row[self.slices[code.name]] = steps if code.kind == "ladder" else steps.sum() / max(len(steps), 1)
        return origin, rises

    def coefficients(self, matrix: FloatArray) -> FloatArray:
        """Those of the user's numbers, in linear rows that are written for the columns."""
        first = [part.start for part in self.slices.values()]
        rises = np.array([np.diff(c.levels)[:1].sum() if c.options else c.unit for c in self.codes])
        return np.asarray(matrix[:, first] / np.where(rises == 0, np.inf, rises))

    def table(self, numbers: FloatArray) -> dict[str, Sequence[object]]:
        return {code.name: code.values(column) for code, column in zip(self.codes, numbers.T, strict=True)}

    def named(self, x: FloatArray) -> dict[str, object]:
        """The values at one point of the columns."""
        listed, values = x.tolist(), dict[str, object]()
        for code, part in zip(self.codes, self.slices.values(), strict=True):
            if code.grid is not None:
                values[code.name] = code.values(code.numbers(x[None, part]))[0]
            elif not code.options:
                values[code.name] = (
                    round(listed[part.start]) if code.kind == "integer" else listed[part.start]
                )
            else:
                own = listed[part]
                rank = own.index(max(own)) if code.kind == "flags" else round(sum(own))
                values[code.name] = code.options[code.order[min(max(rank, 0), len(code.order) - 1)]]
        return values

    def arrays(self, xs: FloatArray) -> dict[str, object]:
        """What a vectorized function gets: an array of values for each name."""
        table = self.table(self.numbers(xs))
        return {
            code.name: np.fromiter(own, object) if code.kind == "flags" else np.array(own)
            for code, own in zip(self.codes, table.values(), strict=True)
        }

    def read(self, source: str, values: object) -> FloatArray:
        """The user's numbers for one dict of values."""
        if not isinstance(values, Mapping):
            raise TypeError(f"{source} must be a dict of the variables by name, got {reprlib.repr(values)}")
        self.check_names(source, values)
        numbers = []
        for code in self.codes:
            if code.name not in values:
                raise ValueError(f"{source} has no value for {code.name!r}")
            value = values[code.name]
            if np.isnan(number := code.read([value])[0]):
                wanted = f"one of {reprlib.repr(list(code.options))}" if code.options else "a number"
                raise ValueError(f"{source}[{code.name!r}] must be {wanted}, got {value!r}")
            numbers.append(number)
        return np.array(numbers)

    def check_names(self, source: str, given: Mapping[str, object]) -> None:
        for name in given:
            if name not in self.slices:
                near = difflib.get_close_matches(str(name), self.slices, 1)
                hint = (
                    f"Did you mean {near[0]!r}?" if near else f"They are {reprlib.repr(list(self.slices))}."
                )
                raise ValueError(f"{source} names {name!r}, which is not among the variables. {hint}")

    def to_json(self) -> list[list[object]]:
        return [[code.name, code.kind, list(code.labels), *(code.grid or ())] for code in self.codes]

    @classmethod
    def from_json(cls, stored: Sequence[Sequence[Any]]) -> "Coding":
        """The labels stand in for the options."""
        return cls(
            tuple(
                Code(name, kind, tuple(labels), tuple(labels), tuple(grid) or None)
                for name, kind, labels, *grid in stored
            )
        )
