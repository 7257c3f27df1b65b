"""Crossovers that make one offspring from any number of parents: the survey's section 2.2."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from .._base.display import brief
from .._base.types import FloatArray
from .._input.checks import check_choice, check_count
from .._space.polytope import Polytope
from .protocol import OperatorSettings


@dataclass(frozen=True, kw_only=True)
class _GroupCrossover(OperatorSettings):
    parents: int = 3
    _fewest_parents: ClassVar[int] = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "parents", check_count("parents", self.parents, self._fewest_parents))


def _random_weights(parents: FloatArray, rng: np.random.Generator) -> FloatArray:
    """For each mating, uniform among the weights that are positive and sum to 1."""
    return rng.dirichlet(np.ones(len(parents)), parents.shape[1]).T[:, :, None]


def _back_off(offspring: FloatArray, means: FloatArray, domain: Polytope) -> FloatArray:
    """Draw the offspring that are outside towards a mean of their parents, which is inside."""
    offspring = domain.clip(offspring)
    inside = domain.contains(offspring)[:, None]
    return np.where(inside, offspring, domain.move(means, offspring - means))


@brief
@dataclass(frozen=True, kw_only=True)
class GenePoolCrossover(_GroupCrossover):
    """Take each variable of one offspring from a random one of several parents.

    An offspring that breaks a linear constraint moves towards the centroid of its parents until it is inside.

    Parameters
    ----------
    frequency : float, default: 1.0
        Its share of the offspring, relative to the other operators. At least 0.
    parents : int, default: 4
        The size of the pool, at least 2.

    See Also
    --------
    genocop.operators.UniformCrossover : Does the same with two parents and two offspring.

    References
    ----------
    * Z. Michalewicz and M. Schoenauer, "Evolutionary algorithms for constrained parameter optimization
      problems", Evolutionary Computation 4(1), 1996.

    Examples
    --------
    >>> import genocop
    >>> from genocop import operators
    >>> chosen = [operators.GenePoolCrossover(parents=6), operators.NonUniformMutation()]
    >>> res = genocop.minimize(
    ...     lambda x: ((x - [0.2, 0.5, 0.7]) ** 2).sum(),
    ...     bounds=[(0, 1)] * 3,
    ...     engine=genocop.FloatGA(operators=chosen),
    ...     maxiter=40,
    ...     polish=False,
    ...     rng=0,
    ... )
    >>> print(res.x.round(1).tolist())
    [0.2, 0.5, 0.7]
    """

    parents: int = 4

    def __call__(
        self, parents: FloatArray, domain: Polytope, rng: np.random.Generator, progress: float, /
    ) -> FloatArray:
        donors = rng.integers(len(parents), size=(1, *parents.shape[1:]))
        return _back_off(np.take_along_axis(parents, donors, axis=0)[0], parents.mean(axis=0), domain)


@brief
@dataclass(frozen=True, kw_only=True)
class MultiParentCrossover(_GroupCrossover):
    """Make one weighted mean of several parents.

    The weights are uniform among those that are positive and sum to 1, so the offspring meets every linear
    constraint that its parents meet.

    Parameters
    ----------
    frequency : float, default: 1.0
        Its share of the offspring, relative to the other operators. At least 0.
    parents : int, default: 3
        The parents of one mating, at least 2.

    See Also
    --------
    genocop.operators.ArithmeticalCrossover : Mixes two parents.

    References
    ----------
    * Z. Michalewicz and M. Schoenauer, "Evolutionary algorithms for constrained parameter optimization
      problems", Evolutionary Computation 4(1), 1996.

    Examples
    --------
    >>> import genocop
    >>> from genocop import operators
    >>> chosen = [operators.MultiParentCrossover(parents=4), operators.NonUniformMutation()]
    >>> res = genocop.minimize(
    ...     lambda x: ((x - [0.2, 0.5, 0.7]) ** 2).sum(),
    ...     bounds=[(0, 1)] * 3,
    ...     engine=genocop.FloatGA(operators=chosen),
    ...     maxiter=40,
    ...     polish=False,
    ...     rng=0,
    ... )
    >>> print(res.x.round(1).tolist())
    [0.2, 0.5, 0.7]
    """

    def __call__(
        self, parents: FloatArray, domain: Polytope, rng: np.random.Generator, progress: float, /
    ) -> FloatArray:
        return domain.clip((_random_weights(parents, rng) * parents).sum(axis=0))


@brief
@dataclass(frozen=True, kw_only=True)
class SimplexCrossover(_GroupCrossover):
    """Reflect the worst of several parents in the centroid of the others.

    The offspring is ``c + (c - w)``, for the centroid ``c`` and the worst parent ``w``. The step stops at the
    first bound or linear constraint that it meets.

    Parameters
    ----------
    frequency : float, default: 1.0
        Its share of the offspring, relative to the other operators. At least 0.
    parents : int, default: 3
        The parents of one mating, at least 3.

    See Also
    --------
    genocop.operators.HeuristicCrossover : Steps away from the worse of two parents.

    References
    ----------
    * J.-M. Renders and H. Bersini, "Hybridizing genetic algorithms with hill-climbing methods for global
      optimization: Two possible ways", Proceedings of the 1st IEEE International Conference on Evolutionary
      Computation, 1994.
    * Z. Michalewicz and M. Schoenauer, "Evolutionary algorithms for constrained parameter optimization
      problems", Evolutionary Computation 4(1), 1996.

    Examples
    --------
    >>> import genocop
    >>> from genocop import operators
    >>> chosen = [operators.SimplexCrossover(parents=4), operators.NonUniformMutation()]
    >>> res = genocop.minimize(
    ...     lambda x: ((x - [0.2, 0.5, 0.7]) ** 2).sum(),
    ...     bounds=[(0, 1)] * 3,
    ...     engine=genocop.FloatGA(operators=chosen),
    ...     maxiter=40,
    ...     polish=False,
    ...     rng=0,
    ... )
    >>> print(res.x.round(1).tolist())
    [0.2, 0.5, 0.7]
    """

    _fewest_parents: ClassVar[int] = 3

    def __call__(
        self, parents: FloatArray, domain: Polytope, rng: np.random.Generator, progress: float, /
    ) -> FloatArray:
        centroids = parents[:-1].mean(axis=0)
        return domain.move(centroids, centroids - parents[-1])


@brief
@dataclass(frozen=True, kw_only=True)
class GeometricalCrossover(_GroupCrossover):
    """Make one weighted geometric mean of the parents, variable by variable.

    By default the offspring is ``sqrt(x * y)``. A variable that can be negative is measured from its lower
    bound. An offspring that breaks a linear constraint moves towards the arithmetic mean with the same
    weights until it is inside.

    Parameters
    ----------
    frequency : float, default: 1.0
        Its share of the offspring, relative to the other operators. At least 0.
    parents : int, default: 2
        The parents of one mating, at least 2.
    weights : {'equal', 'random'}, default: 'equal'
        Whether the exponents are equal, or drawn for each mating. Either way they sum to 1.

    See Also
    --------
    genocop.engines.BoundarySearch : Uses this crossover to keep a product constant.

    References
    ----------
    * Z. Michalewicz and M. Schoenauer, "Evolutionary algorithms for constrained parameter optimization
      problems", Evolutionary Computation 4(1), 1996.

    Examples
    --------
    >>> import genocop
    >>> from genocop import operators
    >>> chosen = [operators.GeometricalCrossover(weights="random"), operators.NonUniformMutation()]
    >>> res = genocop.minimize(
    ...     lambda x: ((x - [0.2, 0.5, 0.7]) ** 2).sum(),
    ...     bounds=[(0, 1)] * 3,
    ...     engine=genocop.FloatGA(operators=chosen),
    ...     maxiter=40,
    ...     polish=False,
    ...     rng=0,
    ... )
    >>> print(res.x.round(1).tolist())
    [0.2, 0.5, 0.7]
    """

    parents: int = 2
    weights: Literal["equal", "random"] = "equal"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("weights", self.weights, ("equal", "random"))

    def __call__(
        self, parents: FloatArray, domain: Polytope, rng: np.random.Generator, progress: float, /
    ) -> FloatArray:
        weights = 1 / len(parents) if self.weights == "equal" else _random_weights(parents, rng)
        origin = np.minimum(domain.lower, 0.0)
        offspring = origin + (np.maximum(parents - origin, 0.0) ** weights).prod(axis=0)
        return _back_off(offspring, (weights * parents).sum(axis=0), domain)
