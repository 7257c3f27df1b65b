"""Reading numbers and limits from whatever holds them."""

import reprlib
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from .._base.types import FloatArray


class BadOutput(TypeError, ValueError):
    """A mistake in the user's program rather than a failed run, so `on_error` does not skip it."""


def float_array(
    name: str, value: object, missing: float | None = None, error: type[TypeError] = TypeError
) -> FloatArray:
    """Copy `value` into a float array. None stands for `missing`, where that is given."""
    try:
        # A masked value is no number, whatever lies under the mask.
        if isinstance(value, np.ma.MaskedArray):
            value = np.where(value.mask, np.nan, value.data)
        array = np.asarray(value)
        if array.dtype == object and not any(isinstance(item, str | bytes) for item in array.flat):
            items = [missing if item is None and missing is not None else item for item in array.flat]
            return np.array([float(np.asarray(item).item()) for item in items]).reshape(array.shape)
        if array.dtype.kind in "biuf":
            return array.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        pass
    else:
        if array.dtype.kind == "c":
            return _real_part(name, array, error)
    advice = ""
    if name == "the value of fun" and isinstance(value, Mapping):
        advice = ". For named outputs, pass objective= and limits="
    elif name == "the value of fun" and isinstance(value, tuple) and len(value) == 2:
        advice = ". For (value, gradient), pass jac=True"
    raise error(f"{name} must be real numbers in a regular array, got {reprlib.repr(value)}{advice}")


def _real_part(name: str, array: NDArray[np.complex128], error: type[TypeError]) -> FloatArray:
    """A product such as `np.vdot(z, z)` is real up to rounding."""
    if (np.abs(array.imag) > 64 * np.finfo(array.real.dtype).eps * np.abs(array.real)).any():
        raise error(
            f"{name} must be real, got the complex {reprlib.repr(array.tolist())}: take its .real or abs()"
        )
    return array.real.astype(np.float64)


def has_flags(value: object) -> bool:
    """Whether a function has returned the outcome of a comparison."""
    if isinstance(value, list | tuple):
        return any(map(has_flags, value))
    return isinstance(value, bool) or getattr(value, "dtype", None) == np.bool_


def vector(name: str, value: object, missing: float | None = None) -> FloatArray:
    """Read a scalar, a flat array, a row or a column as a flat array."""
    array = float_array(name, value, missing)
    if sum(length != 1 for length in array.shape) > 1:
        raise ValueError(f"{name} must be one-dimensional, got shape {array.shape}")
    return array.reshape(-1)


def limits(name: str, low: object, high: object) -> tuple[FloatArray, FloatArray]:
    """Read lower and upper limits of equal length."""
    lower, upper = vector(f"{name}.lb", low, -np.inf), vector(f"{name}.ub", high, np.inf)
    if len(lower) != len(upper):
        if 1 not in (len(lower), len(upper)):
            raise ValueError(f"{name} has {len(lower)} lower limits but {len(upper)} upper limits")
        lower, upper = (array.copy() for array in np.broadcast_arrays(lower, upper))
    for wrong, expected in (
        (np.isnan(lower) | np.isnan(upper), "numbers, with -inf or inf for no limit"),
        (lower > upper, "lb <= ub"),
        ((lower == np.inf) | (upper == -np.inf), "lb < inf and ub > -inf"),
    ):
        if wrong.any():
            at = int(wrong.argmax())
            raise ValueError(f"{name} must have {expected}; got lb={lower[at]}, ub={upper[at]} at index {at}")
    return lower, upper


def stretch(name: str, array: FloatArray, count: int, counted: str) -> FloatArray:
    """Broadcast limits to `count` entries."""
    if len(array) == count:
        return array
    if len(array) != 1:
        raise ValueError(f"{name} has {len(array)} limits for {count} {counted}")
    return np.full(count, array[0])
