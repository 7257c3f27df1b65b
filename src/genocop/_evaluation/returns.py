"""Reading what the user's functions return. `count` is the columns of a vectorized call, or else None."""

import math
import operator
import os
import reprlib
from collections.abc import Iterable, Sized

import numpy as np

from .._base.types import FloatArray
from .._input.arrays import BadOutput, float_array, has_flags
from .._input.coding import Coding
from .._input.goal import Output, Outputs

_SEVERAL_VALUES = ". For residuals, use genocop.least_squares. For several objectives, use genocop.pareto"


def rows(name: str, returned: object, count: int | None, holds: str = "m") -> FloatArray:
    """A row of values for each point. True and False stay as they are, for the caller to warn of.

    It `holds` "one" value a point, or else so many as this word says in a message.
    """
    source = name if name.startswith("the ") else f"the value of {name}"
    array, is_single = float_array(source, returned, error=BadOutput), holds == "one"
    if not is_single and has_flags(returned) and np.isin(array, (0, 1)).all():
        array = array == 1
    points = count or 1
    if is_single:
        if array.size == points == max(array.shape, default=1):
            return array.reshape(points, 1)
        hint = _SEVERAL_VALUES * (array.size > points)
        if count is None:
            raise BadOutput(
                f"{name} must return one number, got shape {array.shape}: {reprlib.repr(returned)}{hint}"
            )
        raise BadOutput(
            f"{name} must return one value for each of the {count} columns of x when vectorized=True, "
            f"got shape {array.shape}{hint}"
        )
    if points == 1:
        return array.reshape(1, -1)
    if array.ndim not in (1, 2) or array.shape[-1] != count:
        raise BadOutput(
            f"{name} must return shape ({holds}, {count}) for x of {count} columns when vectorized=True, "
            f"got shape {array.shape}"
        )
    return array.reshape(-1, points).T


def pair(returned: object, expected: str) -> tuple[object, object]:
    """A lone NaN stands for both parts."""
    if is_nan(returned):
        return returned, returned
    if not isinstance(returned, tuple | list) or len(returned) != 2:
        raise BadOutput(f"{expected}, got {reprlib.repr(returned)}")
    return returned[0], returned[1]


def is_nan(returned: object) -> bool:
    return isinstance(returned, float | np.floating) and math.isnan(returned)


def derivatives(name: str, returned: object, shape: tuple[int, ...], coding: Coding | None) -> FloatArray:
    """An array of `shape`: (values, variables), and then the points of a vectorized call."""
    if coding is None:
        # A sparse matrix or a linear operator.
        if hasattr(returned, "toarray") or hasattr(returned, "matmat"):
            returned = operator.matmul(returned, np.eye(shape[1]))
        return _shaped(name, returned, shape)
    reals = [code.name for code in coding.codes if code.is_continuous]
    given = _as_dict(returned)
    if given is None or not all(own in given for own in reals):
        raise BadOutput(
            f"{name} must give a dict with a derivative for each of {reals}, got {reprlib.repr(returned)}"
        )
    # The search never differentiates by a discrete variable.
    jacobian = np.zeros(shape)
    for own in reals:
        column = jacobian[:, coding.slices[own].start]
        column[...] = _shaped(name, given[own], () if np.size(np.array(given[own])) == 1 else column.shape)
    return jacobian


def _shaped(name: str, returned: object, shape: tuple[int, ...]) -> FloatArray:
    array = float_array(f"the value of {name}", returned, error=BadOutput)
    if array.squeeze().shape != (squeezed := tuple(length for length in shape if length != 1)):
        wanted = f"give a gradient of shape {squeezed}" if name == "jac" else f"return shape {shape}"
        raise BadOutput(f"{name} must {wanted}, got shape {array.shape}")
    return array.reshape(shape)


def named_outputs(returned: object, count: int | None) -> list[Outputs]:
    """A simulation's outputs at each point."""
    given = _as_dict(returned)
    if given is None or not all(isinstance(name, str) for name in given):
        raise BadOutput(
            "with objective or limits, fun must return a dict of outputs by name, or NaN for a failed run, "
            f"got {reprlib.repr(returned)}"
        )
    if count is None:
        return [{str(name): output(value) for name, value in given.items()}]
    columns = {str(name): _by_point(str(name), value, count) for name, value in given.items()}
    return [{name: own[point] for name, own in columns.items()} for point in range(count)]


def output(value: object) -> Output:
    """A number or a read-only array. Anything else is kept as text."""
    if isinstance(value, float):
        return float(value)
    if isinstance(value, str | os.PathLike):
        return str(value)
    try:
        array = float_array("", value, missing=math.nan)
    except TypeError:
        return str(value)
    array.flags.writeable = False
    return array if array.ndim else float(array)


def _by_point(name: str, value: object, count: int) -> list[Output]:
    whole = output(value)
    if isinstance(whole, np.ndarray) and whole.shape[-1] == count:
        return [output(part) for part in np.moveaxis(whole, -1, 0)]
    if isinstance(whole, str):
        is_listed = isinstance(value, Sized) and not isinstance(value, str) and len(value) == count
        return list(map(output, value)) if is_listed and isinstance(value, Iterable) else [whole] * count
    if isinstance(whole, float) and count == 1:
        return [whole]
    raise BadOutput(
        f"the last axis of the output {name!r} must have an entry for each of the {count} points when "
        f"vectorized=True, got shape {np.shape(whole)}"
    )


def _as_dict(returned: object) -> dict[object, object] | None:
    """A mapping, a pandas series or a named tuple."""
    items = getattr(returned._asdict() if hasattr(returned, "_asdict") else returned, "items", None)
    return dict(items()) if callable(items) else None
