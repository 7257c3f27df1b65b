"""How a design varies once it is built and used: its tolerances and its scenarios."""

import reprlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from .._base.display import brief
from .._base.types import FloatArray, IntArray
from .checks import check_number
from .coding import Code, Coding
from .form import StandardForm


@brief
@dataclass(frozen=True)
class Tolerance:
    """How far a variable may lie from its nominal value x, on either side: by ``abs + rel * |x|``.

    Parameters
    ----------
    abs : float, default: 0.0
        The part in the variable's own units.
    rel : float, default: 0.0
        The part in proportion to its value, such as 0.05 for a resistor of 5%. It must be below 1.

    See Also
    --------
    genocop.minimize : Its argument ``tolerances``.
    genocop.tools.yield_check : The share of random copies of a design that work.

    Examples
    --------
    A bar must have an area of at least 4, though it is made only to within 0.1.

    >>> import genocop
    >>> res = genocop.minimize(
    ...     lambda v: {"area": v["side"] ** 2},
    ...     variables={"side": genocop.Real(1, 5)},
    ...     objective="area",
    ...     limits={"area": (4, None)},
    ...     tolerances={"side": genocop.Tolerance(abs=0.1)},
    ...     maxfev=80,
    ...     rng=0,
    ... )
    >>> print(res.success, round(res.variables["side"], 2))
    True 2.1
    """

    abs: float = 0.0
    rel: float = 0.0

    def __post_init__(self) -> None:
        check_number("the abs of a Tolerance", self.abs, 0.0, np.finfo(float).max)
        if check_number("the rel of a Tolerance", self.rel, 0.0) >= 1:
            raise ValueError(f"the rel of a Tolerance is a share, such as 0.05 for 5%, got {self.rel!r}")


Tolerances: TypeAlias = Mapping[str, Tolerance] | Mapping[int, Tolerance]
Scenarios: TypeAlias = Iterable[object] | Mapping[str, object]


@dataclass(frozen=True, eq=False)
class Variation:
    """`absolute` and `relative` have an entry for each variable, in the user's numbers.

    Attributes:
        scenarios: What `fun` gets, by the name or the index under which the user knows it.
    """

    absolute: FloatArray
    relative: FloatArray
    scenarios: dict[object, object]

    @cached_property
    def varied(self) -> IntArray:
        return np.flatnonzero(self.absolute + self.relative)

    @property
    def scenario_count(self) -> int:
        return max(len(self.scenarios), 1)

    def sizes(self, xs: FloatArray) -> FloatArray:
        return np.asarray(self.absolute + self.relative * np.abs(xs))

    def nominal_range(self, lower: FloatArray, upper: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The values that stay within these bounds whatever their deviation."""
        low, high = lower + self.absolute, upper - self.absolute
        return low / (1 - np.sign(low) * self.relative), high / (1 + np.sign(high) * self.relative)


def read_variation(form: StandardForm, tolerances: object, scenarios: object) -> Variation | None:
    """None if nothing varies."""
    if not isinstance(tolerances, Mapping | None):
        raise TypeError(
            f"tolerances must be a dict such as {{'r': Tolerance(rel=0.05)}}, got {reprlib.repr(tolerances)}"
        )
    coding = Coding(form.codes)
    sizes = np.zeros((2, len(form.codes)))
    for key, tolerance in (tolerances or {}).items():
        name = f"x[{key}]" if isinstance(key, int | np.integer) and form.coding is None else key
        coding.check_names("tolerances", {name: None})
        if not isinstance(tolerance, Tolerance):
            raise TypeError(
                f"tolerances[{key!r}] must be a Tolerance(abs=, rel=), got {reprlib.repr(tolerance)}"
            )
        sizes[:, list(coding.slices).index(name)] = tolerance.abs, tolerance.rel
    variation = Variation(sizes[0], sizes[1], _read_scenarios(scenarios))
    if not (len(variation.varied) or variation.scenarios):
        return None
    lowest, highest = variation.nominal_range(*value_range(form))
    for at in variation.varied:
        _check_varied(form, code := form.codes[at], coding.slices[code.name], lowest[at], highest[at])
    return variation


def value_range(form: StandardForm) -> tuple[FloatArray, FloatArray]:
    """What the functions may get. The options of a catalogue are no bounds on what is delivered."""
    system = form.linear_system()
    with np.errstate(invalid="ignore"):
        lower, upper = form.numbers(np.array([system.lower, system.upper]))
    is_listed = np.array([bool(code.options) for code in form.codes])
    return np.where(is_listed, -np.inf, lower), np.where(is_listed, np.inf, upper)


def linear_rows(form: StandardForm) -> Iterator[tuple[str, FloatArray, FloatArray, FloatArray]]:
    """Each of the user's linear constraints in the user's numbers: its name, its matrix and its limits."""
    coding = Coding(form.codes)
    origin = coding.numbers(np.zeros((1, len(form.lower))))[0]
    for block in form.linear:
        if block.matrix is not None and not block.encodes_choice:
            matrix = coding.coefficients(block.matrix)
            yield block.name, matrix, block.lower + matrix @ origin, block.upper + matrix @ origin


def _check_varied(form: StandardForm, code: Code, columns: slice, lowest: float, highest: float) -> None:
    reason = ""
    equalities = [
        block.name
        for block in form.linear
        if block.matrix is not None and block.matrix[block.lower == block.upper, columns].any()
    ]
    if code.grid is not None:
        ends = code.columns(np.array([lowest, highest]))[:, 0]
        lowest, highest = np.ceil(ends[0]), np.floor(ends[1])
    if code.kind == "flags":
        reason = "its options are not numbers. To cover several options, list them as scenarios"
    elif code.kind == "integer":
        reason = (
            "it is an integer. For a size that comes in steps, use Real(..., step=) or a Choice of numbers"
        )
    elif equalities:
        reason = f"it is in the linear equality {equalities[0]}, which any deviation would break"
    elif lowest > highest:
        reason = "the tolerance is wider than its range, so no value keeps within the bounds. Widen those"
    if reason:
        raise ValueError(f"tolerances cannot have {code.name!r}, since {reason}")


def _read_scenarios(given: object) -> dict[object, object]:
    if given is None:
        return {}
    if hasattr(given, "columns") and hasattr(given, "to_dict"):
        raise TypeError("scenarios must be a list or a dict. For a data frame's rows, use to_dict('records')")
    if isinstance(given, str | bytes | set | frozenset) or not isinstance(given, Iterable):
        raise TypeError(f"scenarios must be a list, or a dict by their names, got {reprlib.repr(given)}")
    scenarios: dict[object, object] = dict(given if isinstance(given, Mapping) else enumerate(given))
    if not scenarios:
        raise ValueError("scenarios must not be empty")
    return scenarios
