"""The test cases of the GENOCOP II paper. Each has the paper's starting point, where it gives one."""

import numpy as np
from scipy.optimize import LinearConstraint

from .._base.display import readable
from .._base.types import FloatArray
from .._input.checks import check_count
from .published import GENOCOP_II, PublishedProblem, at_most_zero
from .survey import g6

_ROOT3 = 3**0.5


@readable
def chemical_equilibrium() -> PublishedProblem:
    """The free energy of a mixture of 10 compounds, under 3 linear mass balances.

    It is the first test case for GENOCOP in the paper that introduces GENOCOP II. The variables are at least
    1e-6, and have no upper bounds.

    Returns
    -------
    PublishedProblem
        The problem. Its optimum, −47.7610909, is below both values that the paper prints.

    References
    ----------
    * W. Hock and K. Schittkowski, "Test Examples for Nonlinear Programming Codes", Lecture Notes in Economics
      and Mathematical Systems 187, Springer, 1981.

    Examples
    --------
    >>> import genocop
    >>> problem = genocop.problems.chemical_equilibrium()
    >>> res = genocop.EvolutionaryOptimizer(target=problem.optimum + 1e-4, rng=0).minimize(problem)
    >>> print(res.success, round(res.fun, 2))
    True -47.76
    """
    energies = -np.array([6.089, 17.164, 34.054, 5.914, 24.721, 14.986, 24.100, 10.708, 26.662, 22.179])

    def objective(x: FloatArray) -> FloatArray:
        return np.asarray(energies @ x + (x * np.log(x / x.sum(axis=0))).sum(axis=0))

    rows = [[1, 2, 2, 0, 0, 1, 0, 0, 0, 1], [0, 0, 0, 1, 2, 1, 1, 0, 0, 0], [0, 0, 1, 0, 0, 0, 1, 1, 2, 1]]
    return PublishedProblem(
        objective,
        [LinearConstraint(rows, [2, 1, 1], [2, 1, 1])],
        bounds=[(1e-6, None)] * 10,
        name="Chemical equilibrium",
        source=f"{GENOCOP_II}, GENOCOP's test case 1; the optimum is below both printed values",
        optimum=-47.7610909,
    )


@readable
def discontinuous(experiment: int | None = None) -> PublishedProblem:
    """A discontinuous function of 2 variables, in three pieces on a triangle.

    Each piece has the minimum −1: at (0, 0), (3, √3) and (4, 0). It is the third test case for GENOCOP in the
    paper that introduces GENOCOP II, which joins three of Hock and Schittkowski's problems.

    Parameters
    ----------
    experiment : {1, 2, 3}, optional
        Raise the other two pieces by 0.5, so that this piece holds the only optimum.

    Returns
    -------
    PublishedProblem
        The problem. Its optimum is −1.

    References
    ----------
    * W. Hock and K. Schittkowski, "Test Examples for Nonlinear Programming Codes", Lecture Notes in Economics
      and Mathematical Systems 187, Springer, 1981.

    Examples
    --------
    >>> import genocop
    >>> problem = genocop.problems.discontinuous(experiment=2)
    >>> res = genocop.EvolutionaryOptimizer(target=-0.99999, maxfev=5000, rng=0).minimize(problem)
    >>> print(res.x.round(2).tolist())
    [3.0, 1.73]
    """
    if experiment is not None and check_count("experiment", experiment) > 3:
        raise ValueError(f"experiment must be 1, 2, 3 or None, got {experiment!r}")
    raised = [0.0 if experiment in (None, piece) else 0.5 for piece in (1, 2, 3)]

    def objective(x: FloatArray) -> FloatArray:
        x1, x2 = x
        first = x2 + 1e-5 * (x2 - x1) ** 2 - 1 + raised[0]
        second = ((x1 - 3) ** 2 - 9) * x2**3 / (27 * _ROOT3) + raised[1]
        third = (x1 - 2) ** 3 / 3 + x2 - 11 / 3 + raised[2]
        return np.asarray(np.where(x1 < 2, first, np.where(x1 < 4, second, third)))

    return PublishedProblem(
        objective,
        [LinearConstraint([[-1 / _ROOT3, 1], [1, _ROOT3]], ub=[0, 6])],
        bounds=[(0, 6), (0, None)],
        name="Discontinuous" + (f" {experiment}" if experiment else ""),
        source=f"{GENOCOP_II}, GENOCOP's test case 3",
        optimum=-1.0,
    )


@readable
def genocop2_example() -> PublishedProblem:
    """The example on which GENOCOP II's stages are shown.

    It minimizes ``x₁·x₂²`` subject to ``x₁² + x₂² <= 2``, and comes from the paper that introduces GENOCOP
    II.

    Returns
    -------
    PublishedProblem
        The problem, with the paper's start as ``x0``. Its optimum is −1.0886621.

    References
    ----------
    * Z. Michalewicz and N. Attia, "Evolutionary optimization of constrained problems", Proceedings of the 3rd
      Annual Conference on Evolutionary Programming, 1994, for the method.

    Examples
    --------
    >>> import genocop
    >>> problem = genocop.problems.genocop2_example()
    >>> res = genocop.EvolutionaryOptimizer(method="genocop2", maxfev=500, rng=0).minimize(problem)
    >>> print(res.success, round(res.fun, 3))
    True -1.089
    """
    return PublishedProblem(
        lambda x: x[0] * x[1] ** 2,
        [at_most_zero(lambda x: x[0] ** 2 + x[1] ** 2 - 2)],
        bounds=[(-1.5, 1.5)] * 2,
        x0=(-0.99, -0.99),
        name="GENOCOP II example",
        source=GENOCOP_II,
        optimum=-1.0886621,
    )


@readable
def genocop2_case(number: int) -> PublishedProblem:
    """One of the five test cases of GENOCOP II, each in 2 variables.

    They come from the paper that introduces GENOCOP II.

    1. Rosenbrock's function under two quadratic inequalities, with the optimum 0.25.
    2. A linear cost in an almost disconnected region, with the optimum −5.5080133.
    3. G6, with the optimum −6961.8138756.
    4. A quadratic outside a hyperbola and a circle, with the optimum 5.
    5. A quadratic between a line and a parabola, with no bounds and the optimum 1.

    Parameters
    ----------
    number : int
        The case, from 1 to 5.

    Returns
    -------
    PublishedProblem
        The problem, with the paper's start as ``x0``.

    References
    ----------
    * Z. Michalewicz and N. Attia, "Evolutionary optimization of constrained problems", Proceedings of the 3rd
      Annual Conference on Evolutionary Programming, 1994, for the method.
    * W. Hock and K. Schittkowski, "Test Examples for Nonlinear Programming Codes", Lecture Notes in Economics
      and Mathematical Systems 187, Springer, 1981, for cases 1 and 5.
    * C. A. Floudas and P. M. Pardalos, "A Collection of Test Problems for Constrained Global Optimization
      Algorithms", Lecture Notes in Computer Science 455, Springer, for cases 2 and 3.
    * J. T. Betts, "An accelerated multiplier method for nonlinear programming", Journal of Optimization
      Theory and Applications 21, 1977, for case 4.

    Examples
    --------
    >>> import genocop
    >>> problem = genocop.problems.genocop2_case(4)
    >>> res = genocop.EvolutionaryOptimizer(method="genocop2", maxfev=500, rng=0).minimize(problem)
    >>> print(res.success, round(res.fun, 3))
    True 5.0
    """
    if check_count("number", number) > 5:
        raise ValueError(f"number must be from 1 to 5, got {number!r}")

    def quartics(x: FloatArray) -> FloatArray:
        return np.array(
            [x[1] - np.polyval([2, -8, 8, 0, 2], x[0]), x[1] - np.polyval([4, -32, 88, -96, 36], x[0])]
        )

    name, source = f"GENOCOP II #{number}", f"{GENOCOP_II}, GENOCOP II's test case {number}"
    if number == 1:
        return PublishedProblem(
            lambda x: 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2,
            [at_most_zero(lambda x: -np.array([x[0] + x[1] ** 2, x[0] ** 2 + x[1]]))],
            bounds=[(-0.5, 0.5), (None, 1)],
            x0=(0, 0),
            name=name,
            source=source,
            optimum=0.25,
        )
    if number == 2:
        return PublishedProblem(
            lambda x: -x[0] - x[1],
            [at_most_zero(quartics)],
            bounds=[(0, 3), (0, 4)],
            x0=(0, 0),
            name=name,
            source=source,
            optimum=-5.5080133,
        )
    if number == 3:
        same = g6()
        return PublishedProblem(
            same.fun,
            same.constraints,
            bounds=same.bounds,
            x0=(20.1, 5.84),
            name=name,
            source=source,
            optimum=same.optimum,
        )
    if number == 4:
        return PublishedProblem(
            lambda x: 0.01 * x[0] ** 2 + x[1] ** 2,
            [at_most_zero(lambda x: 25 - np.array([x[0] * x[1], x[0] ** 2 + x[1] ** 2]))],
            bounds=[(2, 50), (0, 50)],
            x0=(2, 2),
            name=name,
            source=source,
            optimum=5.0,
        )
    return PublishedProblem(
        lambda x: (x[0] - 2) ** 2 + (x[1] - 1) ** 2,
        [LinearConstraint([[1, 1]], ub=2), at_most_zero(lambda x: x[0] ** 2 - x[1])],
        x0=(0, 0),
        name=name,
        source=source,
        optimum=1.0,
    )
