"""Assembling the standard form of a problem with `variables`."""

import dataclasses
import math
import reprlib
from collections import Counter
from collections.abc import Iterable, Mapping
from decimal import Decimal

import numpy as np
from scipy.optimize import Bounds, LinearConstraint

from .coding import Code, Coding, Kind, is_number, label
from .form import LinearBlock, StandardForm
from .size import MAX_ENTRIES, MAX_VARIABLES
from .standardize import standard_form
from .variables import Choice, Integer, Linear, Real, Variable, Variables


def named_form(
    fun: object,
    constraints: object,
    variables: Variables,
    x0: object,
    args: object,
    vectorized: object,
    jac: object,
    objective: object,
    limits: object,
) -> StandardForm:
    _check(variables)
    is_single = isinstance(constraints, Mapping | str) or not isinstance(constraints, Iterable)
    items = list(constraints) if isinstance(constraints, Iterable) and not is_single else [constraints]
    items = [] if constraints is None else items
    in_rows = {name for item in items if isinstance(item, Linear) for name in item.coefficients}
    coding = Coding(tuple(_code(name, variable, name in in_rows) for name, variable in variables.items()))
    _check_size(coding, sum(isinstance(item, Linear) for item in items))
    listed = (
        list(x0) if isinstance(x0, list | tuple) and all(isinstance(own, Mapping) for own in x0) else [x0]
    )
    numbers = [
        coding.read("x0" + f"[{at}]" * (own is not x0), own)
        for at, own in enumerate(listed)
        if x0 is not None
    ]
    starts = coding.columns(np.reshape(numbers, (-1, len(coding.codes))))
    ends = [_range(variables[code.name], code) for code in coding.owners]
    form = standard_form(
        fun,
        [_by_columns(f"constraints[{index}]", item, coding) for index, item in enumerate(items)],
        ends,
        starts[0] if len(starts) else None,
        args,
        vectorized,
        [not code.is_continuous for code in coding.owners],
        jac,
        objective,
        limits,
    )
    return dataclasses.replace(
        form,
        blocks=(*form.blocks, *(_own_rows(code, coding) for code in coding.codes if code.width > 1)),
        coding=coding,
        more_starts=tuple(starts[1:]),
        logs=np.array([getattr(variables[code.name], "log", False) for code in coding.owners]),
    )


def _check(variables: object) -> None:
    if not (isinstance(variables, Mapping) and variables):
        raise TypeError(
            f"variables must be a dict of Real, Integer and Choice, got {reprlib.repr(variables)}"
        )
    for name, variable in variables.items():
        if not isinstance(name, str):
            raise TypeError(f"the names in variables must be strings, got {name!r}")
        if not isinstance(variable, Real | Integer | Choice):
            raise TypeError(
                f"variables[{name!r}] must be a Real, Integer or Choice, got {reprlib.repr(variable)}"
            )


def _check_size(coding: Coding, rows: int) -> None:
    count = sum(code.width for code in coding.codes)
    rows += sum(code.width - 1 if code.kind == "ladder" else code.width > 1 for code in coding.codes)
    if count > MAX_VARIABLES or rows * count > MAX_ENTRIES:
        widest = max(coding.codes, key=lambda code: code.width)
        cause = f", of which the {len(widest.options):,} options of {widest.name!r} take {widest.width:,}"
        raise ValueError(
            f"variables need {count:,} columns{cause * (widest.width > 1)}, and {rows:,} linear rows. The "
            f"limits are {MAX_VARIABLES:,} columns and {MAX_ENTRIES:,} rows times columns. A Choice of "
            "numbers takes one column, unless they are unevenly spaced and in a Linear"
        )


def _code(name: str, variable: Variable, is_in_row: bool) -> Code:
    if not isinstance(variable, Choice):
        assert isinstance(variable, Real | Integer)
        return Code(name, "real" if isinstance(variable, Real) else "integer", grid=_grid(variable))
    options, labels = variable.options, [label(option) for option in variable.options]
    kind: Kind = "flags"
    if all(map(is_number, options)):
        numbers = np.array(options, dtype=np.float64)
        rises = np.diff(np.sort(numbers))
        is_even = np.allclose(rises, rises[:1], rtol=1e-13, atol=0.0)
        kind, is_repeated = "ladder" if is_in_row and not is_even else "rank", (rises == 0).any()
        labels = [
            own if isinstance(own, int | float) else float(n) for own, n in zip(labels, numbers, strict=True)
        ]
    else:
        plain = [repr(own) for own, option in zip(labels, options, strict=True) if own is option]
        is_repeated = len(set(plain)) < len(plain) or len(set(map(id, options))) < len(options)
        # Objects that print alike, such as lambdas, are told apart by their places.
        counts = Counter(map(repr, labels))
        labels = [own if counts[repr(own)] == 1 else f"{own} {place}" for place, own in enumerate(labels)]
    if is_repeated:
        raise ValueError(f"variables[{name!r}] lists an option twice: {reprlib.repr(list(options))}")
    return Code(name, kind, options, tuple(labels))


def _grid(variable: Real | Integer) -> tuple[float, float] | None:
    """The value at column 0, and the step. The column is about proportional to the value, for a log scale."""
    if variable.step is None or (isinstance(variable, Integer) and variable.step == 1):
        return None
    lb = float(np.ceil(variable.lb) if isinstance(variable, Integer) else variable.lb)
    first, step = Decimal(repr(lb if math.isfinite(lb) else 0.0)), Decimal(repr(float(variable.step)))
    count = max(round(first / step), 1) if variable.log else round(first / step)
    return float(first - count * step), float(step)


def _range(variable: Variable, code: Code) -> tuple[float, float]:
    if isinstance(variable, Real | Integer):
        lower, upper = code.columns(np.array([variable.lb, variable.ub], dtype=np.float64))[:, 0].tolist()
        return (lower, upper) if code.grid is None else (np.ceil(lower), np.floor(upper))
    if code.kind == "rank":
        return 0, len(code.options) - 1
    return int(len(code.options) == 1), 1


def _by_columns(source: str, item: object, coding: Coding) -> object:
    if isinstance(item, LinearConstraint | Bounds):
        raise TypeError(
            f"{source} is a {type(item).__name__}, which knows no names. With variables, use "
            "genocop.Linear({name: coefficient}, lb, ub)"
        )
    if not isinstance(item, Linear):
        return item
    coding.check_names(source, item.coefficients)
    row, constant = np.zeros(len(coding.owners)), 0.0
    for code in coding.codes:
        if (coefficient := item.coefficients.get(code.name)) is None:
            continue
        if code.kind == "flags":
            raise ValueError(f"{source} has {code.name!r} in a Linear, but its options are not all numbers")
        rises = np.diff(code.levels) if code.options else np.full(1, code.unit)
        row[coding.slices[code.name]] = coefficient * (
            rises if code.kind == "ladder" else rises.sum() / max(len(rises), 1)
        )
        constant += coefficient * code.levels[0] if code.options else coefficient * (code.grid or (0.0,))[0]
    return LinearConstraint(row[None], item.lb - constant, item.ub - constant)


def _own_rows(code: Code, coding: Coding) -> LinearBlock:
    """One binary of a one-hot encoding is set, and an incremental one only if the one before it is."""
    if code.kind == "flags":
        matrix = np.array([[owner is code for owner in coding.owners]], dtype=np.float64)
    else:
        own = np.eye(code.width, len(coding.owners), coding.slices[code.name].start)
        matrix = own[:-1] - own[1:]
    lower = np.full(len(matrix), float(code.kind == "flags"))
    upper = np.full(len(matrix), 1.0 if code.kind == "flags" else np.inf)
    return LinearBlock(f"the options of {code.name!r}", matrix, lower, upper, encodes_choice=True)
