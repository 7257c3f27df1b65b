"""Crossovers of two parents."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._base.display import brief
from .._base.types import BoolArray, FloatArray
from .._input.checks import check_count, check_number
from .._space.polytope import Polytope
from .mutation import is_stuck, with_values
from .protocol import Crossover


@brief
@dataclass(frozen=True, kw_only=True)
class ArithmeticalCrossover(Crossover):
    """Make two weighted means of two parents.

    The offspring of ``x`` and ``y`` are ``a * x + (1 - a) * y`` and ``a * y + (1 - a) * x``. They meet every
    linear constraint that both parents meet. The papers also call this whole arithmetical crossover.

    Parameters
    ----------
    frequency : float, default: 1.0
        Its share of the offspring, relative to the other operators. At least 0.
    a : float, optional
        A fixed weight from 0 to 1, as in the 1991 paper. By default it is uniform in [0, 1] for each mating.

    See Also
    --------
    genocop.operators.SingleArithmeticalCrossover : Mixes one variable only.
    genocop.operators.MultiParentCrossover : Mixes more parents.

    References
    ----------
    * Z. Michalewicz and C. Z. Janikow, "Genetic algorithms for numerical optimization", Statistics and
      Computing 1, 1991.
    * Z. Michalewicz, "Evolutionary computation techniques for nonlinear programming problems".

    Examples
    --------
    >>> import genocop
    >>> from genocop import operators
    >>> chosen = [operators.ArithmeticalCrossover(a=0.25), operators.NonUniformMutation()]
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

    a: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.a is not None:
            check_number("a", self.a, 0.0, 1.0)

    def __call__(
        self, parents: FloatArray, domain: Polytope, rng: np.random.Generator, progress: float, /
    ) -> FloatArray:
        first, second = parents
        shift = (rng.random((len(first), 1)) if self.a is None else self.a) * (first - second)
        return domain.clip(np.concatenate([second + shift, first - shift]))


@brief
@dataclass(frozen=True, kw_only=True)
class SingleArithmeticalCrossover(Crossover):
    """Mix two parents in one random variable.

    One offspring gains in that variable what the other loses. The weight is uniform among all those that keep
    both within the bounds and linear constraints, so it can lie outside [0, 1].

    Parameters
    ----------
    frequency : float, default: 1.0
        Its share of the offspring, relative to the other operators. At least 0.
    attempts : int, default: 1
        The most variables drawn to find one that has room to move in both parents. A large number gives the
        choice that the paper advises.

    See Also
    --------
    genocop.operators.ArithmeticalCrossover : Mixes all variables.

    References
    ----------
    * Z. Michalewicz and C. Z. Janikow, "Genetic algorithms for numerical optimization", Statistics and
      Computing 1, 1991.

    Examples
    --------
    >>> import genocop
    >>> from genocop import operators
    >>> chosen = [operators.SingleArithmeticalCrossover(), operators.NonUniformMutation()]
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

    attempts: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("attempts", self.attempts)

    def __call__(
        self, parents: FloatArray, domain: Polytope, rng: np.random.Generator, progress: float, /
    ) -> FloatArray:
        count = parents.shape[1]
        both = parents.reshape(2 * count, -1)
        variables = np.tile(rng.integers(domain.dimension, size=count), 2)
        low, high = domain.ranges(both, variables)
        for _ in range(int(self.attempts) - 1):
            if not (stuck := is_stuck(variables, low, high, domain).reshape(2, count).any(axis=0)).any():
                break
            variables = np.tile(
                np.where(stuck, rng.integers(domain.dimension, size=count), variables[:count]), 2
            )
            low, high = domain.ranges(both, variables)
        values = both[np.arange(2 * count), variables]
        down, up = low - values, high - values
        # One offspring gains what the other loses: the 1991 paper's range for a, times w_k − v_k.
        least, most = np.maximum(down[:count], -up[count:]), np.minimum(up[:count], -down[count:])
        shift = (least + (most - least) * rng.random(count)) * (values[:count] != values[count:])
        return with_values(both, variables, values + np.concatenate([shift, -shift]), domain)


def _swap(parents: FloatArray, chosen: BoolArray, domain: Polytope) -> FloatArray:
    """Swap the chosen variables of each pair, by the largest share that keeps both offspring inside."""
    first, second = parents
    count = len(first)
    if not len(domain.limits):
        return np.concatenate([np.where(chosen, second, first), np.where(chosen, first, second)])
    steps = (second - first) * chosen
    reach = domain.reach(parents.reshape(2 * count, -1), np.concatenate([steps, -steps]))
    steps *= reach.reshape(2, count).min(axis=0, initial=1.0)[:, None]
    return domain.clip(np.concatenate([first + steps, second - steps]))


@brief
@dataclass(frozen=True, kw_only=True)
class SimpleCrossover(Crossover):
    """Swap the variables of two parents after a random cut.

    If a full swap would break a linear constraint, the offspring exchange the largest share of the difference
    that keeps both inside. The papers search for that share in steps; here it is computed exactly.
    `OnePointCrossover` is another name for this class.

    Parameters
    ----------
    frequency : float, default: 1.0
        Its share of the offspring, relative to the other operators. At least 0.

    See Also
    --------
    genocop.operators.TwoPointCrossover : Swaps the variables between two cuts.

    References
    ----------
    * Z. Michalewicz and C. Z. Janikow, "Genetic algorithms for numerical optimization", Statistics and
      Computing 1, 1991.
    * Z. Michalewicz, "Evolutionary computation techniques for nonlinear programming problems".

    Examples
    --------
    >>> import genocop
    >>> from genocop import operators
    >>> chosen = [operators.SimpleCrossover(frequency=2), operators.NonUniformMutation()]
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
        cuts = np.floor(rng.random((parents.shape[1], 1)) * (domain.dimension - 1))
        return _swap(parents, np.arange(domain.dimension) > cuts, domain)


OnePointCrossover = SimpleCrossover
"""The survey's name for GENOCOP's simple crossover."""


@brief
@dataclass(frozen=True, kw_only=True)
class TwoPointCrossover(Crossover):
    """Swap the variables of two parents between two distinct random cuts.

    If a full swap would break a linear constraint, the offspring exchange the largest share of the difference
    that keeps both inside. Two variables leave room for one cut only.

    Parameters
    ----------
    frequency : float, default: 1.0
        Its share of the offspring, relative to the other operators. At least 0.

    See Also
    --------
    genocop.operators.SimpleCrossover : Makes one cut.

    References
    ----------
    * Z. Michalewicz and M. Schoenauer, "Evolutionary algorithms for constrained parameter optimization
      problems", Evolutionary Computation 4(1), 1996.

    Examples
    --------
    >>> import genocop
    >>> from genocop import operators
    >>> chosen = [operators.TwoPointCrossover(), operators.NonUniformMutation()]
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
        gaps = max(domain.dimension - 1, 2)
        one = rng.integers(gaps, size=(parents.shape[1], 1))
        other = (one + rng.integers(1, gaps, size=one.shape)) % gaps
        variables = np.arange(domain.dimension)
        return _swap(parents, (variables > one) != (variables > other), domain)


@brief
@dataclass(frozen=True, kw_only=True)
class UniformCrossover(Crossover):
    """Swap each variable of two parents with a chance of one half.

    If a full swap would break a linear constraint, the offspring exchange the largest share of the difference
    that keeps both inside.

    Parameters
    ----------
    frequency : float, default: 1.0
        Its share of the offspring, relative to the other operators. At least 0.

    See Also
    --------
    genocop.operators.GenePoolCrossover : Draws each variable from more parents.

    References
    ----------
    * Z. Michalewicz and M. Schoenauer, "Evolutionary algorithms for constrained parameter optimization
      problems", Evolutionary Computation 4(1), 1996.

    Examples
    --------
    >>> import genocop
    >>> from genocop import operators
    >>> chosen = [operators.UniformCrossover(), operators.NonUniformMutation()]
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
        return _swap(parents, rng.random(parents.shape[1:]) < 0.5, domain)


@brief
@dataclass(frozen=True, kw_only=True)
class HeuristicCrossover(Crossover):
    """Step from the better of two parents, away from the worse.

    The one offspring is ``x + r * (x - y)``, where ``x`` is the better parent and ``r`` is uniform in [0, 1].
    If that breaks a bound or linear constraint, ``r`` is drawn again.

    Parameters
    ----------
    frequency : float, default: 1.0
        Its share of the offspring, relative to the other operators. At least 0.
    attempts : int, default: 10
        The draws of ``r`` after which a mating gives no offspring. It is the paper's ``w``.

    See Also
    --------
    genocop.operators.SimplexCrossover : Steps away from the worst of several parents.

    References
    ----------
    * Z. Michalewicz, "Evolutionary computation techniques for nonlinear programming problems".
    * Z. Michalewicz and M. Schoenauer, "Evolutionary algorithms for constrained parameter optimization
      problems", Evolutionary Computation 4(1), 1996.

    Examples
    --------
    >>> import genocop
    >>> from genocop import operators
    >>> chosen = [operators.HeuristicCrossover(frequency=2), operators.NonUniformMutation()]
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

    attempts: int = 10
    children: ClassVar[int] = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("attempts", self.attempts)

    def __call__(
        self, parents: FloatArray, domain: Polytope, rng: np.random.Generator, progress: float, /
    ) -> FloatArray:
        better, worse = parents
        directions = better - worse
        fits = np.minimum(domain.reach(better, directions), 1.0)
        # The first r that fits is uniform among those that do, and all attempts miss with this chance.
        luck, draws = rng.random((2, len(better)))
        born = luck >= (1 - fits) ** self.attempts
        return domain.clip((better + (fits * draws)[:, None] * directions)[born])
