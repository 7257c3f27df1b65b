"""Reading scipy's forms of bounds and constraints."""

import itertools
import math
import reprlib
from collections.abc import Iterable, Mapping, Sized
from dataclasses import dataclass
from typing import cast

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from .._base.types import FloatArray
from .arrays import float_array, limits, stretch, vector
from .checks import check_choice
from .form import LinearBlock, NonlinearBlock
from .size import MAX_VARIABLES, check_length, check_matrix, check_variables
from .variables import Linear


@dataclass(frozen=True, eq=False)
class Box:
    """Bounds as given. A `Bounds` of scalars does not tell the number of variables."""

    name: str
    lower: FloatArray
    upper: FloatArray
    sized: bool


def read_bounds(name: str, bounds: object) -> Box:
    if isinstance(bounds, Bounds):
        check_length(name, bounds.lb)
        check_length(name, bounds.ub)
        lower, upper = limits(name, bounds.lb, bounds.ub)
        return Box(name, lower, upper, sized=len(lower) != 1)
    pairs = _pairs(name, bounds)
    if pairs.ndim == 3 and pairs.shape[2] == 1:
        pairs = pairs[:, :, 0]
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise ValueError(
            f"{name} must be a Bounds or one (min, max) pair for each variable, got {reprlib.repr(bounds)}"
            + (". Variables with names go in variables=" if isinstance(bounds, Mapping) else "")
            + (". For an array of each, use Bounds(lb, ub)" if pairs.ndim == 2 == len(pairs) else "")
        )
    return Box(name, *limits(name, pairs[:, 0], pairs[:, 1]), sized=len(pairs) != 1)


def _pairs(name: str, bounds: object) -> NDArray[np.object_]:
    """scipy takes any iterable of pairs. A mapping or a set is left out, as its order means nothing."""
    if not isinstance(bounds, Iterable) or isinstance(bounds, Mapping | set | frozenset | str):
        return np.empty(0, dtype=object)
    try:
        if isinstance(bounds, Sized):
            check_variables(name, len(bounds))
        # Iterating over a table would give the names of its columns.
        is_table = getattr(bounds, "ndim", 1) != 1
        rows = bounds if is_table else list(itertools.islice(bounds, MAX_VARIABLES + 1))
    except TypeError:  # An array of no dimensions.
        return np.empty(0, dtype=object)
    try:
        pairs = np.array(rows, dtype=object, ndmin=1)
    except ValueError:  # Arrays of unlike shapes.
        return np.empty(0, dtype=object)
    check_variables(name, len(pairs))
    return pairs


def read_constraints(constraints: object) -> list[LinearBlock | NonlinearBlock | Box]:
    if constraints is None:
        return []
    single = isinstance(constraints, Mapping | str) or not isinstance(constraints, Iterable)
    items = list(constraints) if isinstance(constraints, Iterable) and not single else [constraints]
    named = {f"constraints[{index}]": item for index, item in enumerate(items)}
    rows = 0
    for name, item in named.items():
        if isinstance(item, LinearConstraint):
            shape = np.shape(cast(FloatArray, item.A))  # A sparse matrix gives its shape too.
            check_matrix(f"{name}.A", shape, rows)
            rows += math.prod(shape[:-1])
    return [_read_one(name, item) for name, item in named.items()]


def read_limits(given: object) -> dict[str, NonlinearBlock]:
    """The limits on a simulation's outputs, by name."""
    if not (isinstance(given, Mapping) and all(isinstance(name, str) for name in given)):
        raise TypeError(f"limits must be a dict such as {{'gain': (65, None)}}, got {reprlib.repr(given)}")
    blocks = {}
    for output, ends in given.items():
        name = f"limits[{output!r}]"
        if not isinstance(ends, tuple | list | np.ndarray) or len(ends) != 2:
            raise TypeError(f"{name} must be a pair (lb, ub), with None for an open side, got {ends!r}")
        sides = (
            np.ravel(float_array(name, end, missing))
            for end, missing in zip(ends, (-np.inf, np.inf), strict=True)
        )
        blocks[output] = NonlinearBlock(
            name, None, (), *limits(name, *sides), np.zeros(1, bool), None, output
        )
    return blocks


def _read_one(name: str, item: object) -> LinearBlock | NonlinearBlock | Box:
    if isinstance(item, Bounds):
        return read_bounds(name, item)
    if isinstance(item, LinearConstraint):
        return _read_linear(name, item)
    if isinstance(item, NonlinearConstraint):
        lower, upper = limits(name, item.lb, item.ub)
        return _nonlinear(name, item.fun, (), lower, upper, item.keep_feasible, item.jac)
    if isinstance(item, Linear):
        raise TypeError(f"{name} is a Linear, which needs variables=. With bounds, use a LinearConstraint")
    if isinstance(item, Mapping):
        return _read_dict(name, item)
    raise TypeError(
        f"{name} must be a LinearConstraint, NonlinearConstraint, Bounds or dict, got {reprlib.repr(item)}"
        + (" (bounds go in bounds=)" if isinstance(item, tuple | list | np.ndarray) else "")
    )


def _read_linear(name: str, item: LinearConstraint) -> LinearBlock:
    given = item.A
    dense = given.toarray() if scipy.sparse.issparse(given) else given
    matrix = np.atleast_2d(float_array(f"{name}.A", dense))
    if matrix.ndim != 2 or not np.isfinite(matrix).all():
        raise ValueError(f"{name}.A must be a matrix of finite numbers, got {reprlib.repr(given)}")
    lower, upper = (stretch(name, side, len(matrix), "rows") for side in limits(name, item.lb, item.ub))
    kept = vector(f"{name}.keep_feasible", item.keep_feasible, missing=0.0)
    return LinearBlock(
        name, matrix, lower, upper, stretch(f"{name}.keep_feasible", kept, len(matrix), "rows") != 0
    )


def _read_dict(name: str, item: Mapping[object, object]) -> NonlinearBlock:
    for key in item:
        check_choice(f"each key of {name}", key, ("type", "fun", "jac", "args"))
    for key in ("type", "fun"):
        if key not in item:
            raise ValueError(f"{name} needs the key {key!r}, got only {list(item)}")
    kind = item["type"].lower() if isinstance(item["type"], str) else item["type"]
    check_choice(f"{name}['type']", kind, ("eq", "ineq"))
    args = item.get("args", ())
    # scipy unpacks a dict's args whatever their type, unlike the objective's.
    unpacked = tuple(args) if isinstance(args, Iterable) else (args,)
    upper = np.array([0.0 if kind == "eq" else np.inf])
    return _nonlinear(name, item["fun"], unpacked, np.zeros(1), upper, False, item.get("jac"))


def _nonlinear(
    name: str,
    fun: object,
    args: tuple[object, ...],
    lower: FloatArray,
    upper: FloatArray,
    keep: object,
    jac: object,
) -> NonlinearBlock:
    if not callable(fun):
        raise TypeError(f"the fun of {name} must be callable, got {reprlib.repr(fun)}")
    kept = vector(f"{name}.keep_feasible", keep, missing=0.0) != 0
    if len(kept) != len(lower) and 1 not in (len(kept), len(lower)):
        raise ValueError(f"{name}.keep_feasible must have 1 or {len(lower)} entries, got {len(kept)}")
    return NonlinearBlock(name, fun, args, lower, upper, kept, jac if callable(jac) else None)
