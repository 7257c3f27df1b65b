"""Variables with names, as the user declares them."""

import math
import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real as Number
from typing import TypeAlias

import numpy as np

from .._base.display import brief
from .checks import check_count, check_flag, check_number


class Variable:
    """What a dict of mixed kinds has for its type of value."""


@brief
@dataclass(frozen=True)
class Real(Variable):
    """A continuous variable, for the ``variables`` of `minimize`.

    Parameters
    ----------
    lb, ub : float
        The least and the greatest value. Either may be infinite.
    log : bool, default: False
        Whether to search on a logarithmic scale, so that each order of magnitude gets its share. Both
        limits must then be positive and finite. Without the flag, a range of four decades or more is searched
        that way unless a few calls show that only its top decades matter. The flag has no effect on a
        variable in a linear equality, and the functions always get the value itself.
    step : float, optional
        The resolution to which it can be set. Its values are then `lb`, ``lb + step`` and so on, or with no
        lower limit the multiples of `step`. It counts as an integer variable.

    See Also
    --------
    genocop.Integer : A whole number.
    genocop.Choice : One of a list of options.

    Examples
    --------
    >>> import math
    >>> import genocop
    >>> variables = {"rate": genocop.Real(0.001, 1, log=True)}
    >>> res = genocop.minimize(
    ...     lambda v: (math.exp(-50 * v["rate"]) - 0.5) ** 2, variables=variables, target=1e-10, rng=0
    ... )
    >>> print(round(res.variables["rate"], 4))
    0.0139
    """

    lb: float
    ub: float
    log: bool = False
    step: float | None = None

    def __post_init__(self) -> None:
        _check_range("Real", self.lb, self.ub)
        _check_scale(self)


@brief
@dataclass(frozen=True)
class Integer(Variable):
    """An integer variable, for the ``variables`` of `minimize`. The functions get an ``int``.

    Parameters
    ----------
    lb, ub : float
        The limits, both included. Either may be infinite, and there must be a whole number between them.
    log : bool, default: False
        Whether to search on a logarithmic scale, as for `Real`.
    step : int, default: 1
        The distance between its values, from the least on.

    See Also
    --------
    genocop.Real : A continuous variable.
    genocop.Choice : One of a list of options.

    Examples
    --------
    Find the gear whose ratio to one with 17 teeth is within 0.02 of 2.6.

    >>> import genocop
    >>> variables = {"teeth": genocop.Integer(12, 60)}
    >>> res = genocop.minimize(lambda v: abs(v["teeth"] / 17 - 2.6), variables=variables, target=0.02, rng=0)
    >>> print(res.variables)
    {'teeth': 44}
    """

    lb: float
    ub: float
    log: bool = False
    step: int = 1

    def __post_init__(self) -> None:
        _check_range("Integer", self.lb, self.ub)
        check_count("step", self.step)
        _check_scale(self)
        if np.ceil(self.lb) > np.floor(self.ub):
            raise ValueError(f"Integer has no whole number from {self.lb!r} to {self.ub!r}")


@brief
@dataclass(frozen=True, init=False)
class Choice(Variable):
    """A variable that takes one of a list of options, for the ``variables`` of `minimize`.

    Parameters
    ----------
    options : iterable
        One or more distinct objects, in any order. The functions get the option itself. If all are numbers,
        like the sizes in a catalogue, the search uses their order. Such a variable can appear in a
        `Linear`. Any others are categories with no order.

    See Also
    --------
    genocop.Integer : A whole number from a range.

    Examples
    --------
    Choose the cheapest bar that carries a load of 20,000.

    >>> import genocop
    >>> price, strength = {"steel": 1.0, "titanium": 9.0}, {"steel": 250, "titanium": 800}
    >>> res = genocop.minimize(
    ...     lambda v: price[v["metal"]] * v["area"],
    ...     {"type": "ineq", "fun": lambda v: strength[v["metal"]] * v["area"] - 20_000},
    ...     variables={"metal": genocop.Choice(price), "area": genocop.Choice([25, 50, 100, 200])},
    ...     rng=0,
    ... )
    >>> print(res.variables)
    {'metal': 'steel', 'area': 100}
    """

    options: tuple[object, ...]

    def __init__(self, options: Iterable[object]) -> None:
        if isinstance(options, str | bytes) or not isinstance(options, Iterable):
            raise TypeError(f"Choice takes a list of options, got {reprlib.repr(options)}")
        listed = tuple(option.item() if isinstance(option, np.generic) else option for option in options)
        if not listed:
            raise ValueError("Choice needs at least one option")
        if any(isinstance(option, float) and not math.isfinite(option) for option in listed):
            raise ValueError(f"the numbers of a Choice must be finite, got {reprlib.repr(listed)}")
        object.__setattr__(self, "options", listed)


@brief
@dataclass(frozen=True)
class Linear:
    """A linear constraint on variables with names: ``lb <= sum(coefficient * variable) <= ub``.

    It takes the place of `scipy.optimize.LinearConstraint` in a problem with ``variables``, and holds up to
    rounding at every point evaluated.

    Parameters
    ----------
    coefficients : dict of str to float
        A finite coefficient for each variable in the sum, which must be a `Real`, an `Integer` or a
        `Choice` of numbers.
    lb : float, default: -inf
        The least value of the sum.
    ub : float, default: inf
        The greatest value of the sum. Equal limits make an equality.

    Examples
    --------
    Enclose the largest area with 20 m of fencing on three sides.

    >>> import genocop
    >>> res = genocop.minimize(
    ...     lambda v: -v["width"] * v["depth"],
    ...     genocop.Linear({"width": 1, "depth": 2}, ub=20),
    ...     variables={"width": genocop.Real(0, 20), "depth": genocop.Real(0, 20)},
    ...     target=-49.9999,
    ...     rng=0,
    ... )
    >>> print(round(res.variables["width"], 1), round(res.variables["depth"], 1))
    10.0 5.0
    """

    coefficients: Mapping[str, float]
    lb: float = -math.inf
    ub: float = math.inf

    def __post_init__(self) -> None:
        if not isinstance(self.coefficients, Mapping):
            raise TypeError(
                f"Linear takes a dict of coefficients by name, got {reprlib.repr(self.coefficients)}"
            )
        for name, coefficient in self.coefficients.items():
            if not (isinstance(coefficient, Number) and math.isfinite(coefficient)):
                raise ValueError(f"the coefficient of {name!r} must be a finite number, got {coefficient!r}")
        _check_range("Linear", self.lb, self.ub)
        object.__setattr__(self, "coefficients", dict(self.coefficients))


Variables: TypeAlias = Mapping[str, Variable]


def _check_scale(variable: Real | Integer) -> None:
    lb, ub, step = variable.lb, variable.ub, variable.step
    if check_flag("log", variable.log) and not 0 < lb <= ub < math.inf:
        kind = type(variable).__name__
        raise ValueError(f"{kind} with log=True needs positive, finite limits, got {lb!r} and {ub!r}")
    if step is None or check_number("step", step, 0.0, exclusive=True) == 1:
        return
    if max(abs(own) for own in (lb, ub, 0.0) if math.isfinite(own)) > 1e12 * step:
        raise ValueError(f"step must be at least 1e-12 of the limits, got {step!r} for {lb!r} and {ub!r}")


def _check_range(kind: str, lb: float, ub: float) -> None:
    if not (isinstance(lb, Number) and isinstance(ub, Number)):
        raise TypeError(f"the limits of {kind} must be numbers, got {lb!r} and {ub!r}")
    if not (lb <= ub and lb < math.inf and ub > -math.inf):
        raise ValueError(f"{kind} needs lb <= ub with some number between them, got {lb!r} and {ub!r}")
