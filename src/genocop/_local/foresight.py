"""A dry run that finds the points which a procedure will ask for, without evaluating them."""

from collections.abc import Callable

import numpy as np

from .._base.population import Population
from .._base.types import FloatArray
from .._run.run import Run
from .differences import Evaluate


def rehearse(run: Run, point: FloatArray, procedure: Callable[[Evaluate, Population], object]) -> FloatArray:
    """What `procedure(evaluate, base)` asks for around `point`, if every output is 0."""
    asked = []

    def pretend(points: FloatArray) -> Population:
        asked.append(points)
        none = np.zeros((len(points), len(run.equalities)))
        return Population(points, run.place(points), np.zeros(len(points)), none, none)

    procedure(pretend, pretend(point[None]))
    return np.vstack(asked)[1:]
