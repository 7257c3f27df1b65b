"""G1 to G11, and the revised GENOCOP V paper's sixth problem."""

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint

from .._base.display import readable
from .._base.types import FloatArray
from .._input.checks import check_count
from .published import REVISED, SURVEY, PublishedProblem, at_most_zero, equal_to_zero


@readable
def g1() -> PublishedProblem:
    """G1: a concave quadratic in 13 variables under 9 linear inequalities.

    Six of the inequalities are active at the optimum, which is a vertex.

    Returns
    -------
    PublishedProblem
        The problem. Its optimum is −15.

    References
    ----------
    * Z. Michalewicz and M. Schoenauer, "Evolutionary Algorithms for Constrained Parameter Optimization
      Problems", Evolutionary Computation 4(1), 1996, section 3.1.1.
    * C. A. Floudas and P. M. Pardalos, "A Collection of Test Problems for Constrained Global Optimization
      Algorithms", Lecture Notes in Computer Science 455, Springer.

    Examples
    --------
    The value at the solution:

    >>> import numpy as np
    >>> import genocop
    >>> problem = genocop.problems.g1()
    >>> x = np.array([1, 1, 1, 1, 1, 1, 1, 1, 1, 3, 3, 3, 1])
    >>> print(round(float(problem.fun(x)), 1), round(problem.optimum, 1))
    -15.0 -15.0
    """

    def objective(x: FloatArray) -> FloatArray:
        return np.asarray(5 * (x[:4] - x[:4] ** 2).sum(axis=0) - x[4:].sum(axis=0))

    rows = [
        [2, 2, 0, 0, 0, 0, 0, 0, 0, 1, 1, 0, 0],
        [2, 0, 2, 0, 0, 0, 0, 0, 0, 1, 0, 1, 0],
        [0, 2, 2, 0, 0, 0, 0, 0, 0, 0, 1, 1, 0],
        [-8, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0],
        [0, -8, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0],
        [0, 0, -8, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0],
        [0, 0, 0, -2, -1, 0, 0, 0, 0, 1, 0, 0, 0],
        [0, 0, 0, 0, 0, -2, -1, 0, 0, 0, 1, 0, 0],
        [0, 0, 0, 0, 0, 0, 0, -2, -1, 0, 0, 1, 0],
    ]
    return PublishedProblem(
        objective,
        [LinearConstraint(rows, ub=[10] * 3 + [0] * 6)],
        bounds=[(0, 1)] * 9 + [(0, 100)] * 3 + [(0, 1)],
        name="G1",
        source=f"{SURVEY}, section 3.1.1",
        optimum=-15.0,
    )


@readable
def g2(n: int = 20) -> PublishedProblem:
    """G2: Keane's bump function, which has a great many local minima.

    The variables lie in [0, 10]. Their product is at least 0.75, and their sum at most 7.5n.

    Parameters
    ----------
    n : int, default: 20
        The number of variables, at least 2.

    Returns
    -------
    PublishedProblem
        The problem. Its optimum is −0.8036191041 for n = 20, and ``None`` at other sizes.

    Notes
    -----
    The survey maximizes the function, so it is negated here. The limit on the sum is declared as a linear
    constraint.

    References
    ----------
    * Z. Michalewicz and M. Schoenauer, "Evolutionary Algorithms for Constrained Parameter Optimization
      Problems", Evolutionary Computation 4(1), 1996, section 3.1.2.
    * A. Keane, Genetic Algorithms Digest 8(16), 1994.

    Examples
    --------
    >>> import genocop
    >>> genocop.problems.g2()
    <PublishedProblem 'G2': 20 variables, optimum -0.8036191041>
    >>> engine = genocop.engines.BoundarySearch(product=0.75)
    >>> optimizer = genocop.EvolutionaryOptimizer(engine=engine, maxiter=20, rng=0)
    >>> print(round(optimizer.minimize(genocop.problems.g2(n=2)).fun, 3))
    -0.365
    """
    n = check_count("n", n, 2)

    def objective(x: FloatArray) -> FloatArray:
        squares = np.cos(x) ** 2
        height = np.abs((squares**2).sum(axis=0) - 2 * squares.prod(axis=0))
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return np.asarray(-height / np.sqrt(np.arange(1, n + 1) @ x**2))

    def product(x: FloatArray) -> FloatArray:
        # In logarithms, since the partial products of many variables overflow.
        with np.errstate(divide="ignore"):
            return np.asarray(0.75 - np.exp(np.minimum(np.log(x).sum(axis=0), 700.0)))

    return PublishedProblem(
        objective,
        [LinearConstraint(np.ones(n), ub=7.5 * n), at_most_zero(product)],
        bounds=[(0, 10)] * n,
        name="G2",
        source=f"{SURVEY}, section 3.1.2",
        optimum=-0.8036191041 if n == 20 else None,
    )


@readable
def g3(n: int = 20) -> PublishedProblem:
    """G3: the product of the variables, on the unit sphere.

    The sphere is one nonlinear equality. At the optimum every variable is ``1/√n``.

    Parameters
    ----------
    n : int, default: 20
        The number of variables, at least 2.

    Returns
    -------
    PublishedProblem
        The problem. Its optimum is −1.

    Notes
    -----
    The survey maximizes the function, so it is negated here.

    References
    ----------
    * Z. Michalewicz and M. Schoenauer, "Evolutionary Algorithms for Constrained Parameter Optimization
      Problems", Evolutionary Computation 4(1), 1996, section 3.1.2.
    * Z. Michalewicz, G. Nazhiyath and M. Michalewicz, "A note on usefulness of geometrical crossover for
      numerical optimization problems", Proceedings of the 5th Annual Conference on Evolutionary Programming,
      1996.

    Examples
    --------
    >>> import genocop
    >>> problem = genocop.problems.g3(n=5)
    >>> res = genocop.EvolutionaryOptimizer(target=problem.optimum + 1e-5, rng=0).minimize(problem)
    >>> print(res.success, round(res.fun, 3))
    True -1.0
    """
    n = check_count("n", n, 2)

    def objective(x: FloatArray) -> FloatArray:
        with np.errstate(over="ignore", invalid="ignore"):
            return np.asarray(-(n**0.5 * x).prod(axis=0))

    return PublishedProblem(
        objective,
        [equal_to_zero(lambda x: (x**2).sum(axis=0) - 1)],
        bounds=[(0, 1)] * n,
        name="G3",
        source=f"{SURVEY}, section 3.1.2",
        optimum=-1.0,
    )


@readable
def g4() -> PublishedProblem:
    """G4: Himmelblau's quadratic in 5 variables under 3 two-sided quadratic inequalities.

    About 27% of the box is feasible, and two of the limits are active at the optimum.

    Returns
    -------
    PublishedProblem
        The problem. Its optimum is −30665.5386718.

    Notes
    -----
    The first constraint has ``0.0006262·x₁x₄`` in place of the survey's ``0.00026·x₁x₄``, which does not give
    the published optimum.

    References
    ----------
    * Z. Michalewicz and M. Schoenauer, "Evolutionary Algorithms for Constrained Parameter Optimization
      Problems", Evolutionary Computation 4(1), 1996, section 3.2.1.
    * D. Himmelblau, "Applied Nonlinear Programming", McGraw-Hill.

    Examples
    --------
    >>> import genocop
    >>> problem = genocop.problems.g4()
    >>> res = genocop.EvolutionaryOptimizer(target=problem.optimum + 1e-3, rng=0).minimize(problem)
    >>> print(res.success, round(res.fun, 1))
    True -30665.5
    """

    def objective(x: FloatArray) -> FloatArray:
        return np.asarray(5.3578547 * x[2] ** 2 + 0.8356891 * x[0] * x[4] + 37.293239 * x[0] - 40792.141)

    def limited(x: FloatArray) -> FloatArray:
        x1, x2, x3, x4, x5 = x
        return np.array(
            [
                85.334407 + 0.0056858 * x2 * x5 + 0.0006262 * x1 * x4 - 0.0022053 * x3 * x5,
                80.51249 + 0.0071317 * x2 * x5 + 0.0029955 * x1 * x2 + 0.0021813 * x3**2,
                9.300961 + 0.0047026 * x3 * x5 + 0.0012547 * x1 * x3 + 0.0019085 * x3 * x4,
            ]
        )

    return PublishedProblem(
        objective,
        [NonlinearConstraint(limited, [0, 90, 20], [92, 110, 25])],
        bounds=[(78, 102), (33, 45)] + [(27, 45)] * 3,
        name="G4",
        source=f"{SURVEY}, section 3.2.1, with 0.0006262·x₁x₄ for the printed 0.00026·x₁x₄",
        optimum=-30665.5386718,
    )


@readable
def g5() -> PublishedProblem:
    """G5: a cubic in 4 variables under 3 trigonometric equalities and 2 linear inequalities.

    The feasible set has no volume, so random points never meet it.

    Returns
    -------
    PublishedProblem
        The problem. Its optimum is 5126.4981096, with the equalities met exactly.

    References
    ----------
    * Z. Michalewicz and M. Schoenauer, "Evolutionary Algorithms for Constrained Parameter Optimization
      Problems", Evolutionary Computation 4(1), 1996, section 3.2.2.
    * W. Hock and K. Schittkowski, "Test Examples for Nonlinear Programming Codes", Lecture Notes in Economics
      and Mathematical Systems 187, Springer, 1981.

    Examples
    --------
    >>> import genocop
    >>> problem = genocop.problems.g5()
    >>> res = genocop.EvolutionaryOptimizer(target=problem.optimum + 1e-3, rng=0).minimize(problem)
    >>> print(res.success, round(res.fun, 1))
    True 5126.5
    """

    def objective(x: FloatArray) -> FloatArray:
        return np.asarray(3 * x[0] + 1e-6 * x[0] ** 3 + 2 * x[1] + 2e-6 / 3 * x[1] ** 3)

    def balances(x: FloatArray) -> FloatArray:
        x1, x2, x3, x4 = x
        return np.array(
            [
                1000 * (np.sin(-x3 - 0.25) + np.sin(-x4 - 0.25)) + 894.8 - x1,
                1000 * (np.sin(x3 - 0.25) + np.sin(x3 - x4 - 0.25)) + 894.8 - x2,
                1000 * (np.sin(x4 - 0.25) + np.sin(x4 - x3 - 0.25)) + 1294.8,
            ]
        )

    return PublishedProblem(
        objective,
        [LinearConstraint([[0, 0, 1, -1], [0, 0, -1, 1]], ub=0.55), equal_to_zero(balances)],
        bounds=[(0, 1200)] * 2 + [(-0.55, 0.55)] * 2,
        name="G5",
        source=f"{SURVEY}, section 3.2.2",
        optimum=5126.4981096,
    )


@readable
def g6() -> PublishedProblem:
    """G6: a cubic in 2 variables, on a thin crescent between two circles.

    The optimum is at a tip of the crescent, near (14.095, 0.843).

    Returns
    -------
    PublishedProblem
        The problem. Its optimum is −6961.8138756.

    References
    ----------
    * Z. Michalewicz and M. Schoenauer, "Evolutionary Algorithms for Constrained Parameter Optimization
      Problems", Evolutionary Computation 4(1), 1996, section 3.2.3.
    * C. A. Floudas and P. M. Pardalos, "A Collection of Test Problems for Constrained Global Optimization
      Algorithms", Lecture Notes in Computer Science 455, Springer.

    Examples
    --------
    >>> import genocop
    >>> problem = genocop.problems.g6()
    >>> res = genocop.EvolutionaryOptimizer(target=problem.optimum + 1e-3, rng=0).minimize(problem)
    >>> print(res.success, round(res.fun, 1))
    True -6961.8
    """

    def objective(x: FloatArray) -> FloatArray:
        return np.asarray((x[0] - 10) ** 3 + (x[1] - 20) ** 3)

    def circles(x: FloatArray) -> FloatArray:
        x1, x2 = x
        return np.array([100 - (x1 - 5) ** 2 - (x2 - 5) ** 2, (x1 - 6) ** 2 + (x2 - 5) ** 2 - 82.81])

    return PublishedProblem(
        objective,
        [at_most_zero(circles)],
        bounds=[(13, 100), (0, 100)],
        name="G6",
        source=f"{SURVEY}, section 3.2.3",
        optimum=-6961.8138756,
    )


def _g7_rows() -> LinearConstraint:
    rows = [
        [4, 5, 0, 0, 0, 0, -3, 9, 0, 0],
        [10, -8, 0, 0, 0, 0, -17, 2, 0, 0],
        [-8, 2, 0, 0, 0, 0, 0, 0, 5, -2],
    ]
    return LinearConstraint(rows, ub=[105, 0, 12])


@readable
def g7() -> PublishedProblem:
    """G7: a convex quadratic in 10 variables under 3 linear and 5 quadratic inequalities.

    Six of the inequalities are active at the optimum. About one random point in a million is feasible.

    Returns
    -------
    PublishedProblem
        The problem. Its optimum is 24.3062091.

    References
    ----------
    * Z. Michalewicz and M. Schoenauer, "Evolutionary Algorithms for Constrained Parameter Optimization
      Problems", Evolutionary Computation 4(1), 1996, section 3.2.5.
    * W. Hock and K. Schittkowski, "Test Examples for Nonlinear Programming Codes", Lecture Notes in Economics
      and Mathematical Systems 187, Springer, 1981.

    Examples
    --------
    >>> import genocop
    >>> problem = genocop.problems.g7()
    >>> res = genocop.EvolutionaryOptimizer(target=problem.optimum + 1e-4, rng=0).minimize(problem)
    >>> print(res.success, round(res.fun, 2))
    True 24.31
    """

    def objective(x: FloatArray) -> FloatArray:
        x1, x2, x3, x4, x5, x6, x7, x8, x9, x10 = x
        head = (
            x1**2 + x2**2 + x1 * x2 - 14 * x1 - 16 * x2 + (x3 - 10) ** 2 + 4 * (x4 - 5) ** 2 + (x5 - 3) ** 2
        )
        tail = 2 * (x6 - 1) ** 2 + 5 * x7**2 + 7 * (x8 - 11) ** 2 + 2 * (x9 - 10) ** 2 + (x10 - 7) ** 2
        return np.asarray(head + tail + 45)

    def quadratics(x: FloatArray) -> FloatArray:
        x1, x2, x3, x4, x5, x6, _, _, x9, x10 = x
        return np.array(
            [
                3 * (x1 - 2) ** 2 + 4 * (x2 - 3) ** 2 + 2 * x3**2 - 7 * x4 - 120,
                5 * x1**2 + 8 * x2 + (x3 - 6) ** 2 - 2 * x4 - 40,
                x1**2 + 2 * (x2 - 2) ** 2 - 2 * x1 * x2 + 14 * x5 - 6 * x6,
                0.5 * (x1 - 8) ** 2 + 2 * (x2 - 4) ** 2 + 3 * x5**2 - x6 - 30,
                -3 * x1 + 6 * x2 + 12 * (x9 - 8) ** 2 - 7 * x10,
            ]
        )

    return PublishedProblem(
        objective,
        [_g7_rows(), at_most_zero(quadratics)],
        bounds=[(-10, 10)] * 10,
        name="G7",
        source=f"{SURVEY}, section 3.2.5",
        optimum=24.3062091,
    )


@readable
def g8() -> PublishedProblem:
    """G8: a ratio of sines in 2 variables under 2 quadratic inequalities.

    It has many local minima, and the optimum lies inside the feasible region. The objective is NaN on the
    bound x₁ = 0.

    Returns
    -------
    PublishedProblem
        The problem. Its optimum is −0.0958250414.

    Notes
    -----
    The survey maximizes the function, so it is negated here. The denominator is ``x₁³·(x₁ + x₂)``, whose
    first subscript the survey omits.

    References
    ----------
    * Z. Michalewicz and M. Schoenauer, "Evolutionary Algorithms for Constrained Parameter Optimization
      Problems", Evolutionary Computation 4(1), 1996, section 3.3.1.
    * M. Schoenauer and S. Xanthakis, "Constrained GA optimization", Proceedings of the 5th International
      Conference on Genetic Algorithms, 1993.

    Examples
    --------
    The value at the solution:

    >>> import numpy as np
    >>> import genocop
    >>> problem = genocop.problems.g8()
    >>> x = np.array([1.2279713, 4.2453733])
    >>> print(round(float(problem.fun(x)), 6), round(problem.optimum, 6))
    -0.095825 -0.095825
    """

    def objective(x: FloatArray) -> FloatArray:
        x1, x2 = x
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(-(np.sin(2 * np.pi * x1) ** 3) * np.sin(2 * np.pi * x2) / (x1**3 * (x1 + x2)))

    return PublishedProblem(
        objective,
        [at_most_zero(lambda x: np.array([x[0] ** 2 - x[1] + 1, 1 - x[0] + (x[1] - 4) ** 2]))],
        bounds=[(0, 10)] * 2,
        name="G8",
        source=f"{SURVEY}, section 3.3.1, with x₁³ in the denominator",
        optimum=-0.0958250414,
    )


@readable
def g9() -> PublishedProblem:
    """G9: a polynomial in 7 variables under 4 polynomial inequalities.

    About 0.5% of the box is feasible, and two of the inequalities are active at the optimum.

    Returns
    -------
    PublishedProblem
        The problem. Its optimum is 680.6300574.

    References
    ----------
    * Z. Michalewicz and M. Schoenauer, "Evolutionary Algorithms for Constrained Parameter Optimization
      Problems", Evolutionary Computation 4(1), 1996, section 3.3.2.
    * W. Hock and K. Schittkowski, "Test Examples for Nonlinear Programming Codes", Lecture Notes in Economics
      and Mathematical Systems 187, Springer, 1981.

    Examples
    --------
    >>> import genocop
    >>> problem = genocop.problems.g9()
    >>> res = genocop.EvolutionaryOptimizer(target=problem.optimum + 1e-4, rng=0).minimize(problem)
    >>> print(res.success, round(res.fun, 2))
    True 680.63
    """

    def objective(x: FloatArray) -> FloatArray:
        x1, x2, x3, x4, x5, x6, x7 = x
        head = (x1 - 10) ** 2 + 5 * (x2 - 12) ** 2 + x3**4 + 3 * (x4 - 11) ** 2 + 10 * x5**6
        return np.asarray(head + 7 * x6**2 + x7**4 - 4 * x6 * x7 - 10 * x6 - 8 * x7)

    def polynomials(x: FloatArray) -> FloatArray:
        x1, x2, x3, x4, x5, x6, x7 = x
        return np.array(
            [
                2 * x1**2 + 3 * x2**4 + x3 + 4 * x4**2 + 5 * x5 - 127,
                7 * x1 + 3 * x2 + 10 * x3**2 + x4 - x5 - 282,
                23 * x1 + x2**2 + 6 * x6**2 - 8 * x7 - 196,
                4 * x1**2 + x2**2 - 3 * x1 * x2 + 2 * x3**2 + 5 * x6 - 11 * x7,
            ]
        )

    return PublishedProblem(
        objective,
        [at_most_zero(polynomials)],
        bounds=[(-10, 10)] * 7,
        name="G9",
        source=f"{SURVEY}, section 3.3.2",
        optimum=680.6300574,
    )


@readable
def g10() -> PublishedProblem:
    """G10: a heat exchanger, with a linear cost in 8 variables under 3 linear and 3 bilinear inequalities.

    All six inequalities are active at the optimum, and their scales differ by orders of magnitude.

    Returns
    -------
    PublishedProblem
        The problem. Its optimum is 7049.2480205.

    Notes
    -----
    The survey's best value, 7049.33, is not quite the optimum.

    References
    ----------
    * Z. Michalewicz and M. Schoenauer, "Evolutionary Algorithms for Constrained Parameter Optimization
      Problems", Evolutionary Computation 4(1), 1996, section 3.3.3.
    * W. Hock and K. Schittkowski, "Test Examples for Nonlinear Programming Codes", Lecture Notes in Economics
      and Mathematical Systems 187, Springer, 1981.

    Examples
    --------
    >>> import genocop
    >>> problem = genocop.problems.g10()
    >>> res = genocop.EvolutionaryOptimizer(target=problem.optimum + 1e-4, rng=0).minimize(problem)
    >>> print(res.success, round(res.fun, 2))
    True 7049.25
    """

    def bilinear(x: FloatArray) -> FloatArray:
        x1, x2, x3, x4, x5, x6, x7, x8 = x
        return np.array(
            [
                -x1 * x6 + 833.33252 * x4 + 100 * x1 - 83333.333,
                -x2 * x7 + 1250 * x5 + x2 * x4 - 1250 * x4,
                -x3 * x8 + 1250000 + x3 * x5 - 2500 * x5,
            ]
        )

    rows = [
        [0, 0, 0, 0.0025, 0, 0.0025, 0, 0],
        [0, 0, 0, -0.0025, 0.0025, 0, 0.0025, 0],
        [0, 0, 0, 0, -0.01, 0, 0, 0.01],
    ]
    return PublishedProblem(
        lambda x: x[0] + x[1] + x[2],
        [LinearConstraint(rows, ub=1), at_most_zero(bilinear)],
        bounds=[(100, 10000)] + [(1000, 10000)] * 2 + [(10, 1000)] * 5,
        name="G10",
        source=f"{SURVEY}, section 3.3.3, whose 7049.33 is not quite the optimum",
        optimum=7049.2480205,
    )


@readable
def g11() -> PublishedProblem:
    """G11: a quadratic in 2 variables, on a parabola.

    The parabola is one nonlinear equality. There are two solutions, (±0.70711, 0.5).

    Returns
    -------
    PublishedProblem
        The problem. Its optimum is 0.75, with the equality met exactly.

    References
    ----------
    * Z. Michalewicz and M. Schoenauer, "Evolutionary Algorithms for Constrained Parameter Optimization
      Problems", Evolutionary Computation 4(1), 1996, section 3.4.
    * H. Myung, J.-H. Kim and D. Fogel, "Preliminary investigation into a two-stage method of evolutionary
      optimization on constrained problems", Proceedings of the 4th Annual Conference on Evolutionary
      Programming, 1995.

    Examples
    --------
    >>> import genocop
    >>> problem = genocop.problems.g11()
    >>> res = genocop.EvolutionaryOptimizer(target=problem.optimum + 1e-5, rng=0).minimize(problem)
    >>> print(res.success, round(res.fun, 3))
    True 0.75
    """
    return PublishedProblem(
        lambda x: x[0] ** 2 + (x[1] - 1) ** 2,
        [equal_to_zero(lambda x: x[1] - x[0] ** 2)],
        bounds=[(-1, 1)] * 2,
        name="G11",
        source=f"{SURVEY}, section 3.4",
        optimum=0.75,
    )


@readable
def revised6() -> PublishedProblem:
    """Problem #6 of the revised GENOCOP V paper: a non-convex cubic in 10 variables.

    It has 3 linear and 5 polynomial inequalities. That paper's problems #1 to #5 are G1, G10, G9, G7 and G6.

    Returns
    -------
    PublishedProblem
        The problem. Its optimum, 8.560979, is the best value of many local solves.

    Notes
    -----
    As printed, the problem's optimum lies above the paper's own results. Here the repeated term and the
    repeated constraint count once, and two terms read ``2(x₂ − 2)²`` and ``5x₉``, as in G7.

    References
    ----------
    * K. Kato, M. Sakawa and H. Katagiri, "Revision of a Floating-Point Genetic Algorithm GENOCOP V for
      Nonlinear Programming Problems".

    Examples
    --------
    >>> import genocop
    >>> problem = genocop.problems.revised6()
    >>> res = genocop.EvolutionaryOptimizer(target=problem.optimum + 1e-4, rng=0).minimize(problem)
    >>> print(res.success, round(res.fun, 2))
    True 8.56
    """

    def objective(x: FloatArray) -> FloatArray:
        x1, x2, x3, x4, x5, x6, x7, x8, x9, x10 = x
        head = x1**3 + (x2 - 5) ** 2 + 3 * (x3 - 9) ** 2 - 12 * x3 + 2 * x4**3 + 4 * x5**2 + (x6 - 5) ** 2
        tail = -6 * x7**2 + 3 * (x7 - 2) * x8**2 - x9 * x10 + 4 * x9**3 + 5 * x1 * x3 - 3 * x1 * x7
        return np.asarray(head + tail + 2 * x8 * x10)

    def polynomials(x: FloatArray) -> FloatArray:
        x1, x2, x3, x4, x5, x6, _, x8, x9, x10 = x
        return np.array(
            [
                3 * (x1 - 2) ** 2 + 4 * (x2 - 3) ** 2 + 2 * x3**2 - 7 * x4 + 2 * x5 * x6 * x8 - 120,
                5 * x1**2 + 8 * x2 + (x3 - 6) ** 2 - 2 * x4 - 40,
                x1**2 + 2 * (x2 - 2) ** 2 - 2 * x1 * x2 + 14 * x5 + 6 * x5 * x6,
                0.5 * (x1 - 8) ** 2 + 2 * (x2 - 4) ** 2 + 3 * x5**2 * x6 * x8 - 30,
                -3 * x1 + 6 * x2 + 12 * (x9 - 8) ** 2 - 7 * x10,
            ]
        )

    return PublishedProblem(
        objective,
        [_g7_rows(), at_most_zero(polynomials)],
        bounds=[(0, 10)] * 10,
        name="Revised #6",
        source=f"{REVISED}, problem #6, with each repeated term and constraint counted once, and with "
        "2(x₂−2)² and 5x₉ as in G7",
        optimum=8.560979,
    )
