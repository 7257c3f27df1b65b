"""GENOCOP's mutations, each within the range that the other variables leave, and Gaussian mutation."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from .._base.display import brief
from .._base.types import BoolArray, FloatArray, IntArray
from .._input.checks import check_choice, check_count, check_number
from .._space.polytope import Polytope
from .protocol import Mutation


def is_stuck(variables: IntArray, low: FloatArray, high: FloatArray, domain: Polytope) -> BoolArray:
    """Which of these ranges are a single value, up to rounding."""
    return np.asarray(high - low <= 1e-12 * domain.width[variables])


def movable_variable(
    points: FloatArray, domain: Polytope, rng: np.random.Generator, attempts: int
) -> tuple[IntArray, FloatArray, FloatArray]:
    """A random variable of each point, with its range: the first of `attempts` draws that can move."""
    variables = (rng.random(len(points)) * domain.dimension).astype(np.intp)
    low, high = domain.ranges(points, variables)
    for _ in range(int(attempts) - 1 if len(domain.limits) else 0):
        stuck = np.flatnonzero(is_stuck(variables, low, high, domain))
        if not len(stuck):
            break
        variables[stuck] = rng.integers(domain.dimension, size=len(stuck))
        low[stuck], high[stuck] = domain.ranges(points[stuck], variables[stuck])
    return variables, low, high


def with_values(points: FloatArray, variables: IntArray, values: FloatArray, domain: Polytope) -> FloatArray:
    children = points.copy()
    children[np.arange(len(points)), variables] = values
    return domain.clip(children)


@brief
@dataclass(frozen=True, kw_only=True)
class UniformMutation(Mutation):
    """Set one random variable to a uniform value in its range.

    A variable's range is what the bounds and linear constraints leave it while the other variables stay.

    Parameters
    ----------
    frequency : float, default: 1.0
        Its share of the offspring, relative to the other operators. At least 0.
    attempts : int, default: 4
        The most variables drawn to find one that the linear constraints leave room to move. With 1, any
        variable is taken, as in GENOCOP. A large number gives the 1991 paper's choice among the movable ones.

    See Also
    --------
    genocop.operators.BoundaryMutation : Takes only the ends of the range.

    References
    ----------
    * Z. Michalewicz and C. Z. Janikow, "Genetic algorithms for numerical optimization", Statistics and
      Computing 1, 1991.
    * Z. Michalewicz, "Evolutionary computation techniques for nonlinear programming problems".

    Examples
    --------
    >>> import genocop
    >>> from genocop import operators
    >>> chosen = [operators.UniformMutation(frequency=2), operators.ArithmeticalCrossover()]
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

    attempts: int = 4

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("attempts", self.attempts)

    def __call__(
        self, parents: FloatArray, domain: Polytope, rng: np.random.Generator, progress: float, /
    ) -> FloatArray:
        variables, low, high = movable_variable(parents[0], domain, rng, self.attempts)
        return with_values(parents[0], variables, low + (high - low) * rng.random(len(low)), domain)


@brief
@dataclass(frozen=True, kw_only=True)
class BoundaryMutation(Mutation):
    """Set one random variable to either end of its range.

    A variable's range is what the bounds and linear constraints leave it while the other variables stay.
    The operator suits problems whose optimum lies on the boundary of that region.

    Parameters
    ----------
    frequency : float, default: 1.0
        Its share of the offspring, relative to the other operators. At least 0.
    attempts : int, default: 4
        The most variables drawn to find one that the linear constraints leave room to move. With 1, any
        variable is taken, as in GENOCOP. A large number gives the 1991 paper's choice among the movable ones.

    See Also
    --------
    genocop.operators.UniformMutation : Takes any value in the range.

    References
    ----------
    * Z. Michalewicz and C. Z. Janikow, "Genetic algorithms for numerical optimization", Statistics and
      Computing 1, 1991.
    * Z. Michalewicz, "Evolutionary computation techniques for nonlinear programming problems".

    Examples
    --------
    >>> import genocop
    >>> from genocop import operators
    >>> chosen = [operators.BoundaryMutation(), operators.ArithmeticalCrossover()]
    >>> res = genocop.minimize(
    ...     lambda x: -((x - [0.2, 0.4, 0.7]) ** 2).sum(),
    ...     bounds=[(0, 1)] * 3,
    ...     engine=genocop.FloatGA(operators=chosen),
    ...     maxiter=40,
    ...     polish=False,
    ...     rng=0,
    ... )
    >>> print(res.x.round(1).tolist())
    [1.0, 1.0, 0.0]
    """

    attempts: int = 4

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("attempts", self.attempts)

    def __call__(
        self, parents: FloatArray, domain: Polytope, rng: np.random.Generator, progress: float, /
    ) -> FloatArray:
        variables, low, high = movable_variable(parents[0], domain, rng, self.attempts)
        return with_values(parents[0], variables, np.where(rng.random(len(low)) < 0.5, low, high), domain)


@brief
@dataclass(frozen=True, kw_only=True)
class NonUniformMutation(Mutation):
    """Move one random variable towards either end of its range, by a step that shrinks over the run.

    A variable's range is what the bounds and linear constraints leave it while the other variables stay.
    The operator explores early in a run, and refines late in it.

    Parameters
    ----------
    frequency : float, default: 1.0
        Its share of the offspring, relative to the other operators. At least 0.
    b : float, default: 2.0
        How fast the steps shrink, at least 0. With 0 they keep their size.
    formula : {'genocop', '1991'}, default: 'genocop'
        The step, where ``y`` is the room left, ``r`` is uniform in [0, 1] and ``t / T`` is the share of the
        search that has passed. ``'genocop'`` is ``y * r * (1 - t / T)**b``, and ``'1991'`` is
        ``y * (1 - r**((1 - t / T)**b))``.
    attempts : int, default: 4
        The most variables drawn to find one that the linear constraints leave room to move. With 1, any
        variable is taken, as in GENOCOP. A large number gives the 1991 paper's choice among the movable ones.

    See Also
    --------
    genocop.operators.WholeNonUniformMutation : Moves every variable.

    References
    ----------
    * Z. Michalewicz and C. Z. Janikow, "Genetic algorithms for numerical optimization", Statistics and
      Computing 1, 1991.
    * Z. Michalewicz, "Evolutionary computation techniques for nonlinear programming problems".

    Examples
    --------
    >>> import genocop
    >>> from genocop import operators
    >>> chosen = [operators.NonUniformMutation(b=3, formula="1991"), operators.ArithmeticalCrossover()]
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

    b: float = 2.0
    formula: Literal["genocop", "1991"] = "genocop"
    attempts: int = 4

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("b", self.b, 0.0)
        check_choice("formula", self.formula, ("genocop", "1991"))
        check_count("attempts", self.attempts)

    def __call__(
        self, parents: FloatArray, domain: Polytope, rng: np.random.Generator, progress: float, /
    ) -> FloatArray:
        points = parents[0]
        variables, low, high = movable_variable(points, domain, rng, self.attempts)
        values = points[np.arange(len(points)), variables]
        sides, draws = rng.random((2, len(points)))
        steps = self._share(draws, progress) * (np.where(sides < 0.5, high, low) - values)
        return with_values(points, variables, values + steps, domain)

    def _share(self, draws: FloatArray, progress: float) -> FloatArray:
        decay = float((1 - progress) ** self.b)
        return draws * decay if self.formula == "genocop" else 1 - draws**decay


@brief
@dataclass(frozen=True, kw_only=True)
class WholeNonUniformMutation(NonUniformMutation):
    """Apply non-uniform mutation to every variable.

    The variables move in random order, and the range of each is computed after the earlier steps.

    Parameters
    ----------
    frequency : float, default: 1.0
        Its share of the offspring, relative to the other operators. At least 0.
    b : float, default: 2.0
        How fast the steps shrink, at least 0. With 0 they keep their size.
    formula : {'genocop', '1991'}, default: 'genocop'
        The step, where ``y`` is the room left, ``r`` is uniform in [0, 1] and ``t / T`` is the share of the
        search that has passed. ``'genocop'`` is ``y * r * (1 - t / T)**b``, and ``'1991'`` is
        ``y * (1 - r**((1 - t / T)**b))``.

    See Also
    --------
    genocop.operators.NonUniformMutation : Moves one variable.

    References
    ----------
    * Z. Michalewicz and M. Schoenauer, "Evolutionary algorithms for constrained parameter optimization
      problems", Evolutionary Computation 4(1), 1996.
    * K. Kato, M. Sakawa and H. Katagiri, "Revision of a floating-point genetic algorithm GENOCOP V for
      nonlinear programming problems".

    Examples
    --------
    >>> import genocop
    >>> from genocop import operators
    >>> chosen = [operators.WholeNonUniformMutation(b=3), operators.ArithmeticalCrossover()]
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

    attempts: int = field(default=1, init=False, repr=False)  # It draws no variable, so it takes none.

    def __call__(
        self, parents: FloatArray, domain: Polytope, rng: np.random.Generator, progress: float, /
    ) -> FloatArray:
        points = parents[0]
        sides, draws = rng.random((2, *points.shape))
        shares = self._share(draws, progress)
        room = np.where(sides < 0.5, domain.upper, domain.lower) - points
        if not len(domain.limits):
            return domain.clip(points + shares * room)
        # Each step is share / max(1, usage) of the room in the box; only the slack carries over.
        order = rng.random(points.shape).argsort(axis=1).T
        rows = np.arange(len(points))
        ordered_room, taken = room[rows, order], shares[rows, order]
        slack = np.maximum(domain.slack(points), 0.0) + 1e-200
        for turn, variables in enumerate(order):
            demand = domain.normals.T[variables] * ordered_room[turn, :, None]
            taken[turn] /= (demand / slack).max(axis=1, initial=1.0)
            slack = np.maximum(slack - taken[turn, :, None] * demand, 1e-200)
        shares[rows, order] = taken
        return domain.clip(points + shares * room)


@brief
@dataclass(frozen=True, kw_only=True)
class GaussianMutation(Mutation):
    """Add normally distributed noise to every variable.

    The step is clipped to the bounds, and stops at the first linear constraint that it meets.

    Parameters
    ----------
    frequency : float, default: 1.0
        Its share of the offspring, relative to the other operators. At least 0.
    sigma : float, default: 0.1
        The standard deviation as a share of the width of each variable's bounds, above 0.
    b : float, default: 0.0
        The deviation shrinks as ``(1 - t / T)**b``, where ``t / T`` is the share of the search that has
        passed. At least 0. The default keeps it constant.

    See Also
    --------
    genocop.engines.EvolutionStrategy : Adapts the deviations as it goes.

    References
    ----------
    * Z. Michalewicz and M. Schoenauer, "Evolutionary algorithms for constrained parameter optimization
      problems", Evolutionary Computation 4(1), 1996.

    Examples
    --------
    >>> import genocop
    >>> from genocop import operators
    >>> chosen = [operators.GaussianMutation(sigma=0.2, b=1), operators.ArithmeticalCrossover()]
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

    sigma: float = 0.1
    b: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("sigma", self.sigma, 0.0, exclusive=True)
        check_number("b", self.b, 0.0)

    def __call__(
        self, parents: FloatArray, domain: Polytope, rng: np.random.Generator, progress: float, /
    ) -> FloatArray:
        points = parents[0]
        sigmas = self.sigma * (1 - progress) ** self.b * domain.width
        targets = domain.clip(points + sigmas * rng.standard_normal(points.shape))
        return domain.move(points, targets - points)
