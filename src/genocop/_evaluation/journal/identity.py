"""Telling whether a journal belongs to a problem, without storing any of its code."""

import contextlib
import dataclasses
import hashlib
import io
import json
import logging
import threading
import types
from collections import deque
from collections.abc import Mapping
from functools import partial
from inspect import ismemberdescriptor
from pathlib import PurePath

import numpy as np

from ..._input import StandardForm
from ..._input.simulation import told
from ..borrowed import Borrowed
from .format import encode

_MOST_OBJECTS = 20_000
_LEAVES = (
    type(None),
    str,
    bytes,
    int,
    float,
    complex,
    np.generic,
    np.ndarray,
    set,
    frozenset,
    types.CodeType,
    PurePath,
)
_SURROUNDINGS = (types.ModuleType, type, logging.Logger, io.IOBase, threading.Thread)


def structure(form: StandardForm) -> dict[str, str]:
    """What must not change, by the name under which a difference is reported."""
    system = form.linear_system()
    coding = form.coding
    codes = (
        []
        if coding is None
        else [[c.name, c.kind, [c.labels[at] for at in c.order], *(c.grid or ())] for c in coding.codes]
    )
    # Named outputs serve any goal, so neither their limits nor their objectives count.
    limits = [[block.lower, block.upper] for block in form.nonlinear if block.output is None]
    optional = {
        "variables": codes and _digest(codes),
        "objectives": form.is_multiobjective and form.goal is None and "several",
        "outputs": form.goal is not None and "named",
        "scenarios": form.scenarios and json.dumps(form.scenarios),
    }
    return {name: value for name, value in optional.items() if value} | {
        "number of variables": str(len(form.lower)),
        "bounds": _digest([form.lower, form.upper]),
        "integrality": _digest(form.integers),
        "linear constraints": _digest([system.matrix, system.row_lower, system.row_upper]),
        "nonlinear constraints": _digest(limits),
    }


def behaviour(form: StandardForm) -> dict[str, str]:
    """What probably changes the values. It cannot see globals, closures or files that a function reads."""
    functions = _functions(form)
    return {
        "constraint code" if form.fun is told else "function code": _digest([fun for fun, _ in functions]),
        "args": _digest([args for _, args in functions]),
    }


def attributes(form: StandardForm) -> str:
    """What `behaviour` passes over: keyword defaults, and the attributes of callable objects and of the
    owners of methods. A run may change these itself, as a counter of calls does.
    """
    found, waiting = hashlib.sha256(), deque[object](_functions(form))
    seen: dict[int, object] = {}
    # Breadth first and bounded, since a model can lead to any object in the process.
    while waiting and len(seen) < _MOST_OBJECTS:
        value = waiting.popleft()
        with contextlib.suppress(Exception):  # As in `_describe`.
            if isinstance(value, _LEAVES):
                found.update(_describe(value, 0) + b",")
            elif id(value) not in seen and not isinstance(value, _SURROUNDINGS):
                seen[id(value)] = value
                found.update(type(value).__qualname__.encode())
                waiting.extend(_state(value))
    return found.hexdigest()


def fingerprint(value: object) -> str:
    """Of plain data. Any other object counts only by its type, since a run may change its attributes."""

    def plain(own: object, depth: int = 0) -> object:
        if dataclasses.is_dataclass(own) and not isinstance(own, type):
            own = [getattr(own, field.name, None) for field in dataclasses.fields(own)]
        if isinstance(own, list | tuple | Mapping) and depth < 4:
            return [plain(part, depth + 1) for part in _parts(own)]
        return own if isinstance(own, _LEAVES) or hasattr(own, "__array__") else type(own).__qualname__

    return _digest(plain(value))[:16]


def _functions(form: StandardForm) -> list[tuple[object, object]]:
    functions: list[tuple[object, object]] = [] if form.fun is told else [(form.fun, form.args)]
    for block in (form.nonlinear[number] for number in form.called):
        loan = block.fun.loan() if isinstance(block.fun, Borrowed) else None
        functions.append((block.fun, block.args) if loan is None else (loan.fun, loan.args))
    return functions


def _state(value: object) -> list[object]:
    if isinstance(value, types.FunctionType):
        return [value.__code__, value.__defaults__, value.__kwdefaults__, getattr(value, "__wrapped__", None)]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, list | tuple | Mapping | partial) or hasattr(type(value), "__array__"):
        return _parts(value)
    slots = [slot for kind in type(value).__mro__ for slot in vars(kind).values() if ismemberdescriptor(slot)]
    own = {slot.__name__: getattr(value, slot.__name__, None) for slot in slots} | getattr(
        value, "__dict__", {}
    )
    return [vars(type(value)).get("__call__"), *sorted(own.items(), key=lambda item: item[0])]


def _digest(value: object) -> str:
    return hashlib.sha256(_describe(value, 0)).hexdigest()


def _describe(value: object, depth: int) -> bytes:
    """Bytes that are the same in every process, so no addresses and no order of a set."""
    try:
        if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
            return repr(value.shape).encode() + encode(value + 0.0)
        if value is None or isinstance(value, str | bytes | int | float | complex | np.generic):
            return repr(value.item() if isinstance(value, np.generic) else value).encode()
        parts = [] if depth > 8 else [_describe(part, depth + 1) for part in _parts(value)]
        return b"[" + b",".join(sorted(parts) if isinstance(value, set | frozenset) else parts) + b"]"
    except Exception:  # Any object may refuse to be read, as an array on a GPU does.
        return b"[]"


def _parts(value: object) -> list[object]:
    if isinstance(value, list | tuple | set | frozenset):
        return list(value)
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_names, value.co_consts]
    if isinstance(value, types.FunctionType):
        return [value.__code__, value.__defaults__, getattr(value, "__wrapped__", None)]
    if isinstance(value, types.MethodType):
        return [value.__func__]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if callable(value):
        return [getattr(value, "__name__", None), vars(type(value)).get("__call__")]
    if hasattr(value, "__array__"):
        array = np.asarray(value)
        return [array if array.dtype.kind in "biuf" else array.tolist()]
    return [
        type(value).__qualname__,
        getattr(value, "__dict__", None) or (str(value) if hasattr(value, "__fspath__") else None),
    ]
