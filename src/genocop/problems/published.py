"""A test problem with its source and its optimum."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import NonlinearConstraint

from .._base.display import readable
from .._base.types import FloatArray
from .._input.problem import Problem

SURVEY = "Michalewicz and Schoenauer, Evolutionary Algorithms for Constrained Parameter Optimization Problems"
GENOCOP_II = "the GENOCOP II paper"
NUMERICAL = "Michalewicz and Janikow, Genetic algorithms for numerical optimization"
REVISED = "Kato, Sakawa and Katagiri, Revision of a Floating-Point Genetic Algorithm GENOCOP V"


@readable
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PublishedProblem(Problem):
    """A test problem with its name, its source and its optimum.

    The functions of `genocop.problems` return these. Each is a `Problem`, with all of that class's
    attributes. Its functions take one point or the columns of an array, and its linear constraints are
    declared as linear.

    Attributes
    ----------
    name : str
        A short name, which labels it in the tables of `genocop.tools.compare`.
    source : str
        Where it was published, and what was corrected.
    optimum : float or None
        The least value known, with exact equalities, or ``None`` if none is known. A paper's maximum is
        negated.
    vectorized : bool
        True, since the functions take many points at once.

    See Also
    --------
    genocop.Problem : The base class.

    Examples
    --------
    >>> import genocop
    >>> problem = genocop.problems.g9()
    >>> problem
    <PublishedProblem 'G9': 7 variables, optimum 680.6300574>
    >>> res = genocop.minimize(problem.fun, problem.constraints, bounds=problem.bounds, target=680.631, rng=0)
    >>> print(res.fun - problem.optimum < 0.001)
    True
    """

    name: str
    source: str
    optimum: float | None
    vectorized: bool = True

    def __repr__(self) -> str:
        count = len(self._form.lower if self.variables is None else self.variables)
        optimum = "unknown" if self.optimum is None else f"{self.optimum:.12g}"
        return (
            f"<{type(self).__name__} {self.name!r}: {count} variable{'s' * (count != 1)}, optimum {optimum}>"
        )


def at_most_zero(fun: Callable[[FloatArray], FloatArray]) -> NonlinearConstraint:
    return NonlinearConstraint(fun, -np.inf, 0.0)


def equal_to_zero(fun: Callable[[FloatArray], FloatArray]) -> NonlinearConstraint:
    return NonlinearConstraint(fun, 0.0, 0.0)
