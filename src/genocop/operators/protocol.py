"""What the float GA asks of an operator."""

from dataclasses import dataclass
from typing import ClassVar, Protocol, runtime_checkable

import numpy as np

from .._base.display import readable
from .._base.types import FloatArray
from .._input.checks import check_number
from .._space.polytope import Polytope


@readable
@runtime_checkable
class Operator(Protocol):
    """What `FloatGA` asks of a mutation or crossover.

    An operator breeds many matings in one call, ``operator(parents, domain, rng, progress)``, and returns the
    offspring, one a row. They must lie inside `domain`. It need not inherit from this class.

    See Also
    --------
    genocop.FloatGA : The engine that applies operators.
    genocop.Polytope : The type of `domain`, whose methods keep a step inside.

    Notes
    -----
    In the call, `parents` has the shape ``(parents, matings, variables)``, with the parents of each mating in
    order from best to worst. `rng` is the run's generator, and `progress` is the share of the search that has
    passed, from 0 to 1.

    Examples
    --------
    A mutation with heavy tails, whose steps shrink over the run:

    >>> import genocop
    >>> class CauchyMutation:
    ...     frequency, parents, children = 1.0, 1, 1
    ...
    ...     def __call__(self, parents, domain, rng, progress):
    ...         steps = 0.05 * (1 - progress) * domain.span * rng.standard_cauchy(parents[0].shape)
    ...         return domain.move(parents[0], steps)
    >>> engine = genocop.FloatGA(operators=[CauchyMutation(), genocop.operators.ArithmeticalCrossover()])
    >>> res = genocop.minimize(
    ...     lambda x: abs(x - 0.3).sum(), bounds=[(0, 1)] * 2, engine=engine, maxiter=40, polish=False, rng=0
    ... )
    >>> print(res.x.round(1).tolist())
    [0.3, 0.3]
    """

    @property
    def frequency(self) -> float:
        """Its share of the offspring, relative to the other operators."""

    @property
    def parents(self) -> int:
        """The parents of one mating."""

    @property
    def children(self) -> int:
        """The most offspring that one mating gives."""

    def __call__(
        self, parents: FloatArray, domain: Polytope, rng: np.random.Generator, progress: float, /
    ) -> FloatArray:
        """Return the offspring of all matings, one a row."""


@dataclass(frozen=True, kw_only=True)
class OperatorSettings:
    frequency: float = 1.0
    children: ClassVar[int] = 1

    def __post_init__(self) -> None:
        check_number("frequency", self.frequency, 0.0, 1e300)


@dataclass(frozen=True, kw_only=True)
class Mutation(OperatorSettings):
    parents: ClassVar[int] = 1


@dataclass(frozen=True, kw_only=True)
class Crossover(OperatorSettings):
    parents: ClassVar[int] = 2
    children: ClassVar[int] = 2
