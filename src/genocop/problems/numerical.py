"""The test cases of the 1991 paper."""

from typing import Literal

import numpy as np
from scipy.optimize import LinearConstraint

from .._base.display import readable
from .._base.types import FloatArray
from .._input.checks import check_choice, check_count
from .published import NUMERICAL, PublishedProblem

_COSTS = [
    [0, 21, 50, 62, 93, 77, 1000],
    [21, 0, 17, 54, 67, 1000, 48],
    [50, 17, 0, 60, 98, 67, 25],
    [62, 54, 60, 0, 27, 1000, 38],
    [93, 67, 98, 27, 0, 47, 42],
    [77, 1000, 67, 1000, 47, 0, 35],
    [1000, 48, 25, 38, 42, 35, 0],
]
# Table 2: s, r, q, a, b.
_CONTROL_CASES = [
    (1, 1, 1, 1, 1),
    (10, 1, 1, 1, 1),
    (1000, 1, 1, 1, 1),
    (1, 10, 1, 1, 1),
    (1, 1000, 1, 1, 1),
    (1, 1, 0, 1, 1),
    (1, 1, 1000, 1, 1),
    (1, 1, 1, 0.01, 1),
    (1, 1, 1, 1, 0.01),
    (1, 1, 1, 1, 100),
]
# a, q, and the maximum above a.
_SINES = {"A": (5.0, 1, 9.704127), "B": (0.1, 250, 9.654273), "C": (1000.0, 1, 9.704127)}


@readable
def transportation() -> PublishedProblem:
    """A transportation problem with 7 sources, 7 destinations and stepped costs.

    A route's cost rises by a step for every 2 units beyond the first 2, up to five steps. The 49 variables
    are the shipments, source by source. The 14 linear equalities have rank 13.

    Returns
    -------
    PublishedProblem
        The problem. Its optimum, 0, comes from a mixed-integer program.

    Notes
    -----
    The paper's solution scores 42 on the step function, and not the printed 24.15.

    References
    ----------
    * Z. Michalewicz and C. Z. Janikow, "Genetic algorithms for numerical optimization", Statistics and
      Computing 1, 1991, section 6.2.

    Examples
    --------
    The route from the first source to the second destination costs 21 a step.

    >>> import numpy as np
    >>> import genocop
    >>> problem = genocop.problems.transportation()
    >>> shipments = np.zeros((7, 7))
    >>> shipments[0, 1] = 5
    >>> print(float(problem.fun(shipments.ravel())))
    42.0
    """
    supply, demand = np.array([27, 28, 25, 20, 20, 20, 20]), np.array([20, 20, 20, 23, 26, 25, 26])
    costs, totals = np.ravel(_COSTS), np.concatenate([supply, demand])
    rows = np.vstack([np.kron(np.eye(7), np.ones(7)), np.kron(np.ones(7), np.eye(7))])
    return PublishedProblem(
        lambda x: costs @ np.clip(np.ceil(x / 2) - 1, 0, 5),
        [LinearConstraint(rows, totals, totals)],
        bounds=[(0, most) for most in np.minimum.outer(supply, demand).ravel().tolist()],
        name="Transportation",
        source=f"{NUMERICAL}, section 6.2; its printed point scores 42, and the optimum is from a MILP",
        optimum=0.0,
    )


@readable
def control(case: int = 1) -> PublishedProblem:
    """A linear-quadratic control problem over 45 steps, with bounds alone.

    The state starts at 100 and follows ``x[k + 1] = a·x[k] + b·u[k]``. The variables are the controls u, in
    [−200, 200], and the cost is ``q·x[45]² + Σ (s·x[k]² + r·u[k]²)``.

    Parameters
    ----------
    case : int, default: 1
        The row of the paper's Table 2, from 1 to 10, which sets s, r, q, a and b.

    Returns
    -------
    PublishedProblem
        The problem. Its optimum comes from the Riccati recursion, and is 16180.33989 in case 1.

    References
    ----------
    * Z. Michalewicz and C. Z. Janikow, "Genetic algorithms for numerical optimization", Statistics and
      Computing 1, 1991, section 5.2.

    Examples
    --------
    >>> import genocop
    >>> problem = genocop.problems.control(case=1)
    >>> res = genocop.EvolutionaryOptimizer(target=problem.optimum + 1e-3, rng=0).minimize(problem)
    >>> print(res.success, round(res.fun, 1))
    True 16180.3
    """
    if check_count("case", case) > len(_CONTROL_CASES):
        raise ValueError(f"case must be from 1 to 10, got {case!r}")
    s, r, q, a, b = map(float, _CONTROL_CASES[int(case) - 1])
    steps, start = 45, 100.0
    lags = np.subtract.outer(np.arange(steps + 1), np.arange(steps)) - 1
    response = np.where(lags >= 0, b * a ** np.maximum(lags, 0), 0.0)
    drift, weights = start * a ** np.arange(steps + 1), np.append(np.full(steps, s), q)

    def objective(u: FloatArray) -> FloatArray:
        return np.asarray((drift + (response @ u).T) ** 2 @ weights + r * (u**2).sum(axis=0))

    riccati = q
    for _ in range(steps):
        riccati = s + r * a**2 * riccati / (r + b**2 * riccati)
    return PublishedProblem(
        objective,
        bounds=[(-200, 200)] * steps,
        name=f"Control {case}",
        source=f"{NUMERICAL}, section 5.2",
        optimum=riccati * start**2,
    )


@readable
def sine(variant: Literal["A", "B", "C"] = "A") -> PublishedProblem:
    """A sum of modulated sines in 10 variables, with bounds alone and many local minima.

    The function is ``−a − Σ sin(x[i])·sin(i·x[i]²/π)^(2q)`` for i from 1 to 10, on [0, π]. The paper
    maximizes it with the opposite sign.

    Parameters
    ----------
    variant : {'A', 'B', 'C'}, default: 'A'
        A has a = 5 and q = 1. B has a = 0.1 and q = 250, which makes the peaks sharp. C is A with a = 1000.

    Returns
    -------
    PublishedProblem
        The problem. Its optimum is −14.704127 for A, −9.754273 for B and −1009.704127 for C.

    Notes
    -----
    B's peak is 9.654273 beyond its offset a, where the paper prints 9.65332.

    References
    ----------
    * Z. Michalewicz and C. Z. Janikow, "Genetic algorithms for numerical optimization", Statistics and
      Computing 1, 1991, section 4.2.

    Examples
    --------
    >>> import numpy as np
    >>> import genocop
    >>> problem = genocop.problems.sine("B")
    >>> problem
    <PublishedProblem 'Sine B': 10 variables, optimum -9.754273>
    >>> print(round(float(problem.fun(np.full(10, np.pi / 2))), 3))
    -3.1
    """
    check_choice("variant", variant, _SINES)
    a, q, peak = _SINES[variant]

    def objective(x: FloatArray) -> FloatArray:
        with np.errstate(under="ignore"):
            return np.asarray(
                -a - (np.sin(x.T) * np.sin(np.arange(1, 11) * x.T**2 / np.pi) ** (2 * q)).sum(axis=-1)
            )

    return PublishedProblem(
        objective,
        bounds=[(0, np.pi)] * 10,
        name=f"Sine {variant}",
        source=f"{NUMERICAL}, section 4.2"
        + ("; the maximum is above the printed one" if variant == "B" else ""),
        optimum=-a - peak,
    )
