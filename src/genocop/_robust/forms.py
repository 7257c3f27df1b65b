"""The two problems that stand for one with tolerances or scenarios: that of a run, and that of a design."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from .._base.types import FloatArray
from .._evaluation.journal.identity import fingerprint
from .._evaluation.returns import pair
from .._input import LinearBlock, NonlinearBlock, StandardForm
from .._input.coding import Code, Coding, label
from .._input.goal import Goal
from .._input.variation import Variation, value_range

_MOST_SIGNS = 8  # Variables in a row that may have either sign. Each doubles the rows that stand for it.


def run_form(form: StandardForm, variation: Variation) -> StandardForm:
    """Its variables are what the functions get: the values as built, and then the scenario."""
    codes = [
        Code(code.name, "real") if at in variation.varied and not code.is_continuous else code
        for at, code in enumerate(form.codes)
    ]
    if not variation.scenarios and codes == list(form.codes):
        return form
    parts = Coding(form.codes).slices
    ends = [
        np.array([form.lower, form.upper, form.integers])[:, parts[old.name]]
        if new is old
        else np.array([[-np.inf], [np.inf], [0.0]])
        for old, new in zip(form.codes, codes, strict=True)
    ]
    fun = partial(_without_jacobian, form.fun) if form.jac is True else form.fun
    blocks = list(form.nonlinear)
    if variation.scenarios:
        codes.append(code := _scenario_code(form, variation))
        own = [[-np.inf], [np.inf], [1]] if code.kind == "integer" else [[0], [1], [1]]
        ends.append(np.array(own).repeat(code.width, axis=1))
        as_given = partial(_as_given, code.name, form.coding is not None)
        fun = partial(_in_scenario, fun, as_given, code.name, variation.scenarios)
        blocks = [replace(b, fun=b.fun and partial(_in_any_scenario, b.fun, as_given)) for b in blocks]
    lower, upper, integers = np.hstack(ends)
    return replace(
        form,
        fun=fun,
        lower=lower,
        upper=upper,
        integers=integers > 0,
        blocks=tuple(blocks),
        coding=Coding(tuple(codes)),
        x0=None,
        more_starts=(),
        logs=None,
        jac=None,
        scenarios={str(label(key)): fingerprint(own) for key, own in variation.scenarios.items()},
    )


def _scenario_code(form: StandardForm, variation: Variation) -> Code:
    name, keys = "scenario", tuple(variation.scenarios)
    while any(code.name == name for code in form.codes):
        name += "_"
    if keys == tuple(range(len(keys))):
        return Code(name, "integer")
    return Code(name, "flags", keys, tuple(map(label, keys)))


def _without_jacobian(fun: Callable[..., object], *args: object) -> object:
    return pair(fun(*args), "fun must return (value, gradient) when jac=True")[0]


def _as_given(name: str, is_named: bool, values: Mapping[str, object]) -> object:
    design = {own: value for own, value in values.items() if own != name}
    return design if is_named else np.array(list(design.values()), dtype=np.float64)


def _in_scenario(
    fun: Callable[..., object],
    as_given: Callable[[Mapping[str, object]], object],
    name: str,
    scenarios: Mapping[object, object],
    values: Mapping[str, object],
    *args: object,
) -> object:
    key = values[name]
    # The points of a vectorized call share their scenario.
    return fun(as_given(values), *args, scenarios[key[0] if isinstance(key, np.ndarray) else key])


def _in_any_scenario(
    fun: Callable[..., object],
    as_given: Callable[[Mapping[str, object]], object],
    values: Mapping[str, object],
    *args: object,
) -> object:
    return fun(as_given(values), *args)


def design_form(form: StandardForm, variation: Variation) -> StandardForm:
    """Its bounds and linear constraints leave room for the tolerances. It has no derivatives."""
    coding = Coding(form.codes)
    lower, upper = form.lower.copy(), form.upper.copy()
    nominal = np.array(variation.nominal_range(*value_range(form)))
    for at in variation.varied:
        if not (code := form.codes[at]).options:
            ends = code.columns(nominal[:, at])[:, 0]
            column = coding.slices[code.name].start
            lower[column], upper[column] = (
                ends if code.is_continuous else (np.ceil(ends[0]), np.floor(ends[1]))
            )
    form = replace(form, lower=lower, upper=upper, jac=None)
    blocks = [
        part
        for block in form.blocks
        for part in (
            _tightened(form, variation, block)
            if isinstance(block, LinearBlock)
            else [replace(block, jac=None)]
        )
    ]
    # The worst of a function of the outputs is no such function.
    goal = form.goal and Goal(
        tuple(form.goal.names[: len(form.goal.quantities)]), form.goal.signs, form.goal.limited
    )
    return replace(form, blocks=tuple(blocks), goal=goal)


def _tightened(form: StandardForm, variation: Variation, block: LinearBlock) -> Iterator[LinearBlock]:
    """A copy for each side, with each variable's deviation at its worst for that side."""
    coding = Coding(form.codes)
    if block.matrix is None or block.encodes_choice:
        yield block
        return
    origin, rises = coding.as_affine()
    weights = np.abs(coding.coefficients(block.matrix))
    if not (is_varied := weights[:, variation.varied].any(axis=1)).any():
        yield block
        return
    least, most = form.numbers(np.array([form.lower, form.upper]))
    shares = weights * variation.relative
    either = np.flatnonzero((least < 0) & (most > 0) & shares.any(axis=0))
    if len(either) > _MOST_SIGNS:
        raise ValueError(
            f"{block.name} has more than {_MOST_SIGNS} variables that have a relative tolerance and may be "
            "either positive or negative. Give some an absolute tolerance, or bounds of one sign"
        )
    signs, unlimited = np.where(most > 0, 1.0, -1.0), np.full(len(weights), np.inf)
    is_first = True
    for side, limits in (1.0, block.upper), (-1.0, block.lower):
        for chosen in itertools.product((1.0, -1.0), repeat=len(either)):
            signs[either] = chosen
            reach = weights @ variation.absolute + (shares * signs) @ origin
            own = np.where(is_varied, limits - side * reach, side * unlimited)
            lower, upper = (-unlimited, own) if side > 0 else (own, unlimited)
            if is_first:  # The rows that no tolerance touches stay as they are, once.
                lower, upper = np.where(is_varied, [lower, upper], [block.lower, block.upper])
            if np.isfinite([lower, upper]).any():
                matrix = block.matrix + side * (shares * signs) @ rises
                yield replace(block, matrix=matrix, lower=lower, upper=upper)
            is_first = False


def in_cases(form: StandardForm, count: int, margins: Mapping[int, FloatArray]) -> StandardForm:
    """Each nonlinear constraint with a set of values for each case.

    `margins` tighten the lower and the upper limits, by the constraint's number.
    """

    def tiled(block: NonlinearBlock) -> NonlinearBlock:
        margin = margins.get(form.nonlinear.index(block), np.zeros((2, 1)))
        middle = (block.upper - block.lower) / 2
        ends = block.lower + np.fmin(margin[0], middle), block.upper - np.fmin(margin[1], middle)
        lower, upper, kept = (
            np.tile(own, count if len(own) > 1 else 1)
            for own in np.broadcast_arrays(*ends, block.keep_feasible)
        )
        return replace(block, lower=lower, upper=upper, keep_feasible=kept)

    return replace(form, blocks=tuple(tiled(b) if isinstance(b, NonlinearBlock) else b for b in form.blocks))
