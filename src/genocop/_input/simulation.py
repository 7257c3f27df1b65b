"""The function of `Problem.from_simulation`, which gives both the objective and the constraint values."""

from collections.abc import Callable
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .._base.types import FloatArray
from .former import ByName


class Simulation:
    """It is a problem's `fun`, and its `constraints` are the first constraint's. A run calls neither, but
    calls `simulate` once for both.
    """

    def __init__(
        self, simulate: Callable[..., tuple[ArrayLike, ArrayLike]], args: tuple[object, ...]
    ) -> None:
        self.simulate = simulate
        self.args = args

    def __setstate__(self, state: dict[str, object]) -> None:
        simulate = state["simulate"]
        vars(self).update(
            simulate=simulate.fun if isinstance(simulate, ByName) else simulate, args=state["args"]
        )

    def __repr__(self) -> str:
        return f"<simulation {getattr(self.simulate, '__name__', '')}>"

    def __call__(self, x: object) -> ArrayLike:
        return self.simulate(x, *self.args)[0]

    def constraints(self, x: object) -> FloatArray:
        return np.asarray(self.simulate(x, *self.args)[1], dtype=np.float64)

    @property
    def objective(self) -> "Simulation":
        """The name by which the pickles of earlier releases ask for `fun`."""
        return self


def told(x: object) -> NoReturn:
    """Stands for the `fun` of a study."""
    raise RuntimeError("the values of a study come from tell")
