"""A design problem as its user states it, with the figures that score a run."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from genocop import Choice, Integer

from ..case import FEASIBLE

PASS = (1, None)


@dataclass(frozen=True, eq=False)
class Simulation:
    """`simulate` takes a design as a dict, and returns named outputs. A failed run raises, or returns NaN."""

    simulate: Callable
    variables: dict
    limits: dict

    @property
    def n(self):
        return len(self.variables)

    def excess(self, outputs):
        """How far each side of each limit is exceeded, as a share of that limit."""
        return np.array(
            [
                sign * (outputs[name] - limit) / (abs(limit) or 1)
                for name, sides in self.limits.items()
                for sign, limit in zip((-1, 1), sides, strict=True)
                if limit is not None
            ]
        )

    def is_feasible(self, outputs):
        return bool((self.excess(outputs) <= FEASIBLE).all())

    def box(self):
        """The bounds of the coordinates that `design` takes, and which of those are integers."""
        sides = [
            (0, len(own.options) - 1)
            if isinstance(own, Choice)
            else (np.log if own.log else np.array)([own.lb, own.ub])
            for own in self.variables.values()
        ]
        is_integer = [isinstance(own, Choice | Integer) for own in self.variables.values()]
        return *np.array(sides, dtype=float).T, np.array(is_integer)

    def design(self, x):
        """A coordinate is a value, its logarithm if the variable has `log`, or the index of an option."""
        return {name: _value(own, float(t)) for (name, own), t in zip(self.variables.items(), x, strict=True)}


def _value(variable, t):
    if isinstance(variable, Choice):
        return variable.options[min(max(round(t), 0), len(variable.options) - 1)]
    value = min(max(np.exp(t) if variable.log else t, variable.lb), variable.ub)
    return round(value) if isinstance(variable, Integer) else float(value)


@dataclass(frozen=True, eq=False)
class Problem(Simulation):
    """Minimize the output `objective`.

    Attributes:
        typical: The median objective of the feasible designs in a uniform sample.
        best: The least feasible value known, from long runs of several solvers.
        failing: The share of that sample whose runs fail.
    """

    objective: str
    typical: float
    best: float
    failing: float = 0.0


@dataclass(frozen=True, eq=False)
class Front(Simulation):
    """Minimize both `objectives`.

    Attributes:
        ideal: The least known value of each.
        reference: The corner for the hypervolume, a tenth of the best known front's extent beyond its ends.
    """

    objectives: tuple
    ideal: tuple
    reference: tuple


def without(limits, name):
    return {key: sides for key, sides in limits.items() if key != name}
