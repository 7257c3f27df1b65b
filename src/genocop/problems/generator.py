"""Problems of any size with a known optimum, in the four classes that the survey asks for."""

from dataclasses import dataclass

import numpy as np

from .._base.display import readable
from .._base.types import FloatArray
from .._input.checks import check_count, check_flag, check_number
from .published import SURVEY, PublishedProblem, at_most_zero

_BOUND = 5.0
_AXIS_LENGTH = 3.0
"""The solution is at least this far from every bound, so each piece along the axis is within them."""


@readable
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ScalableProblem(PublishedProblem):
    """A generated problem with a known solution, as `scalable` returns it.

    It is a `PublishedProblem`, with all of that class's attributes.

    Attributes
    ----------
    optimum : float
        The least feasible value, which is exact by construction.
    solution : ndarray of shape (n,)
        The only feasible point that has this value.

    See Also
    --------
    genocop.problems.scalable : Generates such problems.

    Examples
    --------
    >>> import genocop
    >>> problem = genocop.problems.scalable(30, convex_objective=False)
    >>> print(problem.name)
    class 3, n = 30, seed 0
    >>> print(abs(problem.fun(problem.solution) - problem.optimum) < 1e-12)
    True
    """

    optimum: float
    solution: FloatArray


@readable
def scalable(
    n: int = 10,
    *,
    convex_objective: bool = True,
    convex_constraints: bool = True,
    active: int = 2,
    inactive: int = 2,
    components: int = 1,
    slope: float = 1.0,
    seed: int = 0,
) -> ScalableProblem:
    """Generate a problem of any size with a known optimum, under nonlinear inequalities.

    The problem is rotated and shifted, and each variable lies in [−5, 5]. The two flags pick one of four
    classes: 1 is convex, 2 has non-convex constraints, 3 a non-convex objective, and 4 both.

    Parameters
    ----------
    n : int, default: 10
        The number of variables, at least 2.
    convex_objective : bool, default: True
        ``False`` adds ripples to the quadratic objective, with a local minimum about each unit step.
    convex_constraints : bool, default: True
        ``False`` makes each constraint's boundary wavy. There must then be a constraint.
    active : int, default: 2
        The constraints that the optimum lies on, from 0 to `n`. Each keeps it from a better point.
    inactive : int, default: 2
        The constraints that it does not lie on, 0 or more.
    components : int, default: 1
        Above 1, one more constraint cuts the feasible set into at least this many pieces. That needs
        ``convex_constraints=False``.
    slope : float, default: 1.0
        A factor on the constraints' values, above 0. It changes what a penalty sees, and not the feasible
        set.
    seed : int, default: 0
        Picks the instance. It is 0 or more.

    Returns
    -------
    ScalableProblem
        The problem, with its exact ``optimum`` and ``solution``.

    See Also
    --------
    genocop.tools.difficulty : Measures a problem's constraints.

    Notes
    -----
    Michalewicz and Schoenauer propose the four classes. The formulas are this library's.

    References
    ----------
    * Z. Michalewicz and M. Schoenauer, "Evolutionary Algorithms for Constrained Parameter Optimization
      Problems", Evolutionary Computation 4(1), 1996, section 4.

    Examples
    --------
    >>> import genocop
    >>> problem = genocop.problems.scalable(5, active=3)
    >>> res = genocop.EvolutionaryOptimizer(target=problem.optimum + 1e-6, rng=0).minimize(problem)
    >>> print(abs(res.x - problem.solution).max() < 0.01)
    True
    """
    n, seed = check_count("n", n, 2), check_count("seed", seed, 0)
    active, inactive = check_count("active", active, 0), check_count("inactive", inactive, 0)
    components, slope = (
        check_count("components", components),
        check_number("slope", slope, 0.0, exclusive=True),
    )
    ripple = 0.0 if check_flag("convex_objective", convex_objective) else 5.0
    wave = 0.0 if check_flag("convex_constraints", convex_constraints) else 1.0
    count = active + inactive + (components > 1)
    if active > n:
        raise ValueError(f"active must be at most n = {n}, got {active}")
    if convex_constraints and components > 1:
        raise ValueError(
            f"components={components} needs convex_constraints=False: a convex set has one piece"
        )
    if not convex_constraints and not count:
        raise ValueError("convex_constraints=False needs a constraint: raise active, inactive or components")

    # In z, the solution is 0. Active constraint j implies z_j >= 0, and there no term of the objective is
    # below its value at 0.
    rng = np.random.default_rng(seed)
    solution = rng.uniform(-1, 1, n) * (_BOUND - _AXIS_LENGTH)
    rotation = np.linalg.qr(rng.standard_normal((n, n)))[0]
    weights, pulls = rng.uniform(1, 4, n), (np.arange(n) < active).astype(np.float64)
    # No constraint but the cut tightens along the axis, so every piece holds a point of it.
    axis = _unit(pulls if active else np.ones(n))
    others = _unit(rng.standard_normal((inactive, n)))
    normals = np.vstack([np.eye(active, n), others * np.where(others @ axis < 0, -1.0, 1.0)[:, None]])
    room = np.concatenate([np.zeros(active), rng.uniform(1, 3, inactive)])
    across = rng.standard_normal(normals.shape)
    across = _unit(across - np.outer(across @ axis, axis))
    origin = solution.copy()

    def objective(x: FloatArray) -> FloatArray:
        z = (x.T - origin) @ rotation
        return np.asarray((z + pulls) ** 2 @ weights + ripple * (1 - np.cos(2 * np.pi * z)).sum(axis=-1))

    def constraints(x: FloatArray) -> FloatArray:
        z = (x.T - origin) @ rotation
        along = (z @ axis)[..., None]
        bend = 0.1 * ((z - along * axis) ** 2).mean(axis=-1, keepdims=True)
        values = bend + wave * np.sin(2 * z @ across.T) ** 2 - z @ normals.T - room
        if components > 1:
            turns = np.clip(along * components / _AXIS_LENGTH, 0, components - 1)
            values = np.concatenate([values, 0.5 - np.cos(2 * np.pi * turns)], axis=-1)
        return np.asarray(slope * values.T)

    kind = 1 + (not convex_constraints) + 2 * (not convex_objective)
    return ScalableProblem(
        objective,
        [at_most_zero(constraints)] if count else [],
        bounds=[(-_BOUND, _BOUND)] * n,
        name=f"class {kind}, n = {n}, seed {seed}",
        source=f"Our own construction, for the classes proposed in {SURVEY}",
        optimum=float(pulls @ weights),
        solution=solution,
    )


def _unit(vectors: FloatArray) -> FloatArray:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))
