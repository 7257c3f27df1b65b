"""A problem as the user states it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TypeAlias

from numpy.typing import ArrayLike
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from ._input import StandardForm, standard_form

Objective: TypeAlias = Callable[..., ArrayLike]
Constraint: TypeAlias = LinearConstraint | NonlinearConstraint | Bounds | Mapping[str, object]
# A list of mixed constraints has no narrower inferred type; its items are checked when it is read.
Constraints: TypeAlias = Constraint | Sequence[object] | None
BoundsLike: TypeAlias = Bounds | Sequence[Sequence[float | None]] | ArrayLike


@dataclass(frozen=True, eq=False)
class Problem:
    """An objective to minimize, with its constraints. `minimize` describes the arguments.

    Bad input raises `ValueError` or `TypeError` here, before any function is called.
    """

    fun: Objective
    constraints: Constraints = ()
    _: KW_ONLY
    bounds: BoundsLike | None = None
    x0: ArrayLike | None = None
    args: tuple[object, ...] = ()
    vectorized: bool = False
    _form: StandardForm = field(init=False, repr=False)

    def __post_init__(self) -> None:
        form = standard_form(self.fun, self.constraints, self.bounds, self.x0, self.args, self.vectorized)
        object.__setattr__(self, "_form", form)
