"""Reading scipy's forms of bounds and constraints."""

import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import scipy.sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from .._checks import check_choice
from .._types import FloatArray
from .arrays import float_array, limits, stretch
from .form import LinearBlock, NonlinearBlock


@dataclass(frozen=True, eq=False)
class Box:
    """Bounds as given. A `Bounds` of scalars does not tell the number of variables."""

    name: str
    lower: FloatArray
    upper: FloatArray
    sized: bool


def read_bounds(name: str, bounds: object) -> Box:
    if isinstance(bounds, Bounds):
        lower, upper = limits(name, bounds.lb, bounds.ub)
        return Box(name, lower, upper, sized=len(lower) != 1)
    pairs = np.array(list(bounds) if isinstance(bounds, zip) else bounds, dtype=object)
    if pairs.ndim == 3 and pairs.shape[2] == 1:
        pairs = pairs[:, :, 0]
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise ValueError(
            f"{name} must be a Bounds or one (min, max) pair for each variable, got {reprlib.repr(bounds)}"
        )
    return Box(name, *limits(name, pairs[:, 0], pairs[:, 1]), sized=len(pairs) != 1)


def read_constraints(constraints: object) -> list[LinearBlock | NonlinearBlock | Box]:
    if constraints is None:
        return []
    single = isinstance(constraints, Mapping | str) or not isinstance(constraints, Iterable)
    items = list(constraints) if isinstance(constraints, Iterable) and not single else [constraints]
    return [_read_one(f"constraints[{index}]", item) for index, item in enumerate(items)]


def _read_one(name: str, item: object) -> LinearBlock | NonlinearBlock | Box:
    if isinstance(item, Bounds):
        return read_bounds(name, item)
    if isinstance(item, LinearConstraint):
        return _read_linear(name, item)
    if isinstance(item, NonlinearConstraint):
        lower, upper = limits(name, item.lb, item.ub)
        return _nonlinear(name, item.fun, (), lower, upper, item.keep_feasible, item.jac)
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
    return LinearBlock(name, matrix, lower, upper)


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
    return NonlinearBlock(
        name, fun, args, lower, upper, np.array(keep, dtype=bool).reshape(-1), jac if callable(jac) else None
    )
