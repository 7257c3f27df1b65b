"""Assembling the standard form from a problem's arguments."""

import reprlib
from dataclasses import replace

import numpy as np

from .._base.types import FloatArray
from .arrays import float_array, stretch, vector
from .checks import check_flag
from .constraints import Box, read_bounds, read_constraints, read_limits
from .form import LinearBlock, NonlinearBlock, StandardForm
from .goal import Goal
from .simulation import Simulation
from .size import check_length


def standard_form(
    fun: object,
    constraints: object,
    bounds: object,
    x0: object,
    args: object,
    vectorized: object,
    integrality: object,
    jac: object,
    objective: object,
    limits: object,
) -> StandardForm:
    if not callable(fun):
        raise TypeError(f"fun must be callable, got {reprlib.repr(fun)}")
    jac = None if isinstance(jac, str) and jac in ("2-point", "3-point", "cs") else jac
    if not (jac is None or callable(jac) or isinstance(jac, bool | np.bool_)):
        raise TypeError(f"jac must be callable, True or None, got {reprlib.repr(jac)}")
    starts = _several(x0)
    x0 = starts[0] if starts else x0
    check_length("x0", x0)
    check_length("integrality", integrality)
    items, goal = read_constraints(constraints), None
    if objective is not None or limits is not None:
        limited = read_limits({} if limits is None else limits)
        items, goal = [*items, *limited.values()], Goal.of(objective, limited)
        if not (goal.quantities or goal.limited):
            raise ValueError("limits must not be empty if there is no objective")
        if jac is not None and jac is not False and not (goal.loss and goal.loss.is_bare):
            raise ValueError("jac must be None with objective or limits, since fun then returns only outputs")
    if isinstance(fun, Simulation):
        own = fun.constraints
        items = [
            replace(item, fun=None) if isinstance(item, NonlinearBlock) and item.fun == own else item
            for item in items
        ]
        if any(isinstance(item, NonlinearBlock) and item.fun is None for item in items):
            args, fun = fun.args, fun.simulate
    box = None if bounds is None else read_bounds("bounds", bounds)
    start = None if x0 is None else vector("x0", x0)
    if start is not None and not np.isfinite([start, *starts]).all():
        raise ValueError(f"x0 must be finite, got {reprlib.repr(starts or x0)}")
    marks = np.zeros(1) if integrality is None else vector("integrality", integrality)
    count = _count_variables([*([] if box is None else [box]), *items], start, marks)
    if not np.isin(marks, (0, 1)).all():
        raise ValueError(f"integrality must hold only True or False, got {reprlib.repr(integrality)}")
    if box is None:
        box = Box("bounds", np.array([-np.inf]), np.array([np.inf]), sized=False)
    return StandardForm(
        fun,
        args if isinstance(args, tuple) else (args,),
        check_flag("vectorized", vectorized),
        *_stretched(box, count),
        start,
        tuple(
            LinearBlock(item.name, None, *_stretched(item, count)) if isinstance(item, Box) else item
            for item in items
        ),
        np.broadcast_to(marks == 1, count).copy(),
        goal,
        jac=jac if callable(jac) else True if jac else None,
        more_starts=tuple(starts[1:]),
    )


def _several(x0: object) -> list[FloatArray]:
    """The rows of a matrix. A single row or column is one point."""
    if not isinstance(x0, list | tuple | np.ndarray) or np.ndim(x0[:1] if np.iterable(x0) else 0) != 2:
        return []
    points = float_array("x0", x0)
    return list(points) if min(points.shape) > 1 else []


def _stretched(box: Box, count: int) -> tuple[FloatArray, FloatArray]:
    return stretch(box.name, box.lower, count, "variables"), stretch(box.name, box.upper, count, "variables")


def _count_variables(
    items: list[LinearBlock | NonlinearBlock | Box], x0: FloatArray | None, marks: FloatArray
) -> int:
    counts = {item.name: len(item.lower) for item in items if isinstance(item, Box) and item.sized}
    for item in items:
        if isinstance(item, LinearBlock) and item.matrix is not None:
            counts[f"{item.name}.A"] = item.matrix.shape[1]
    if x0 is not None:
        counts["x0"] = len(x0)
    if len(marks) != 1:
        counts["integrality"] = len(marks)
    if not counts:
        if any(isinstance(item, Box) for item in items):
            return 1
        raise ValueError("the number of variables is unknown: give bounds, x0 or a LinearConstraint")
    (source, count), *others = counts.items()
    for other, other_count in others:
        if other_count != count:
            raise ValueError(f"{source} has {count} variables, but {other} has {other_count}")
    if count == 0:
        raise ValueError(f"{source} must have at least one variable, got none")
    return count
