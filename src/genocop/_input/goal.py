"""What is wanted of a simulation's named outputs. It is applied to them after the call."""

import difflib
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._base.display import brief
from .._base.types import FloatArray
from .arrays import BadOutput, float_array
from .losses import Loss

Output: TypeAlias = float | FloatArray | str
Outputs: TypeAlias = dict[str, Output]
Quantity: TypeAlias = str | Callable[..., object]


@brief
@dataclass(frozen=True)
class Maximize:
    """An ``objective`` whose greatest value is wanted.

    The result's ``fun`` and ``history``, and the ``target``, have the output's own sign.

    Parameters
    ----------
    output : str or callable
        The name of one of the simulation's outputs, or a cheap function of the dict of outputs.

    See Also
    --------
    genocop.minimize : Its arguments ``objective`` and ``limits``.

    Examples
    --------
    Enclose the largest area with at most 20 m of fencing.

    >>> import genocop
    >>> def simulate(x):
    ...     return {"area": x[0] * x[1], "fence": 2 * (x[0] + x[1])}
    >>> res = genocop.minimize(
    ...     simulate,
    ...     bounds=[(0, 10), (0, 10)],
    ...     objective=genocop.Maximize("area"),
    ...     limits={"fence": (None, 20)},
    ...     target=24.999,
    ...     rng=0,
    ... )
    >>> print(round(res.fun, 1), round(res.outputs["fence"], 1))
    25.0 20.0
    """

    output: Quantity

    def __post_init__(self) -> None:
        if not (isinstance(self.output, str) or callable(self.output)):
            raise TypeError(f"Maximize takes an output's name or a function, got {reprlib.repr(self.output)}")


# A list that mixes these has no narrower inferred type than `list[object]`; `Goal.of` checks its items.
OneObjective: TypeAlias = Quantity | Maximize | object
Limits: TypeAlias = Mapping[str, tuple[ArrayLike | None, ArrayLike | None]]


class MissingOutput(BadOutput):
    """The simulation did not give an output that the goal needs."""


@dataclass(frozen=True, eq=False)
class Goal:
    """The searches minimize each quantity times its sign. With none, any point within the limits will do."""

    quantities: tuple[Quantity, ...]
    signs: tuple[float, ...]
    limited: tuple[str, ...]

    @classmethod
    def of(cls, objective: object, limited: Iterable[str]) -> "Goal":
        is_several = isinstance(objective, Sequence) and not isinstance(objective, str)
        items = objective if is_several and isinstance(objective, Sequence) else [objective]
        quantities, signs = list[Quantity](), []
        for item in () if objective is None else items:
            quantity = item.output if isinstance(item, Maximize) else item
            if not (isinstance(quantity, str) or callable(quantity)):
                raise TypeError(
                    "objective must be an output's name, a Maximize or a function of the outputs, or for "
                    f"pareto a list of those, got {reprlib.repr(objective)}"
                )
            quantities.append(quantity)
            signs.append(-1.0 if isinstance(item, Maximize) else 1.0)
        if is_several and not quantities:
            raise ValueError("objective must not be empty")
        return cls(tuple(quantities), tuple(signs) or (1.0,), tuple(limited))

    @property
    def names(self) -> list[str]:
        """For each objective, its output's name or its function's. It is empty for a lambda."""
        names = [own if isinstance(own, str) else getattr(own, "__name__", "") for own in self.quantities]
        return [name.replace("<lambda>", "") for name in names] or [""]

    @property
    def loss(self) -> Loss | None:
        """That of a fit."""
        return next((own for own in self.quantities if isinstance(own, Loss)), None)

    @property
    def is_composite(self) -> bool:
        """Whether there is one objective, which is a function of the outputs."""
        return len(self.quantities) == 1 and callable(self.quantities[0])

    @property
    def outputs(self) -> list[str]:
        """Those that it names."""
        return [own for own in (*self.quantities, *self.limited) if isinstance(own, str)]

    def has_failed(self, outputs: Outputs) -> bool:
        """A run that gives NaN for an output that matters need not give the others."""
        needed = map(outputs.get, self.outputs)
        return any(isinstance(value, float) and np.isnan(value) for value in needed)

    def objectives(self, outputs: Outputs) -> FloatArray:
        """As the searches minimize them."""
        values = [self._objective(own, outputs) for own in self.quantities]
        return np.asarray(np.multiply(values or [0.0], self.signs))

    def values(self, source: str, name: str, outputs: Outputs) -> FloatArray:
        """One output as a flat array. `source` is the argument that names it."""
        if name not in outputs:
            return self._missing(source, name, outputs)
        if isinstance(value := outputs[name], str):
            raise BadOutput(f"{source} needs numbers for {name!r}, but it came as {reprlib.repr(value)}")
        return np.ravel(value)

    def _objective(self, quantity: Quantity, outputs: Outputs) -> float:
        if isinstance(quantity, str):
            values = self.values("objective", quantity, outputs)
        else:
            try:
                value = quantity(dict(outputs))
            except KeyError as error:
                if not (error.args and isinstance(name := error.args[0], str)) or name in outputs:
                    raise
                value = self._missing("objective", name, outputs)
            values = float_array("the value of objective", value, error=BadOutput)
        if values.size != 1:
            raise BadOutput(
                f"objective must be one number, but {getattr(quantity, '__name__', quantity)!r} gave "
                f"{values.size}. A function of the outputs can reduce an array, as `max` does"
            )
        return float(values.item())

    def _missing(self, source: str, name: str, outputs: Outputs) -> FloatArray:
        if self.has_failed(outputs):
            return np.full(1, np.nan)
        near = difflib.get_close_matches(name, outputs, 1)
        listed = reprlib.Repr()
        listed.maxlist = listed.maxstring = 60
        raise MissingOutput(
            f"{source} names the output {name!r}, but the outputs that came back are "
            f"{listed.repr(list(outputs))}" + (f". Did you mean {near[0]!r}?" if near else "")
        ) from None
