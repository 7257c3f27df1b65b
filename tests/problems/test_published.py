"""The published problems against the papers' printed points and scipy's solvers."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, milp, minimize
from support import bound_arrays, violation

from genocop import problems

CHEMICAL = [0.04034785, 0.15386976, 0.77497089, 0.00167479, 0.48468539]
CHEMICAL += [0.00068965, 0.02826479, 0.01849179, 0.03849563, 0.10128126]
G7 = [2.171996, 2.363683, 8.773926, 5.095984, 0.9906548, 1.430574, 1.321644, 9.828726, 8.280092, 8.375927]
PRINTED = [
    (problems.g1(), [1] * 9 + [3, 3, 3, 1], -15),
    (problems.g3(), [20**-0.5] * 20, -1),
    (problems.g4(), [78, 33, 29.995, 45, 36.776], -30665.5),
    (problems.g5(), [679.9453, 1026.067, 0.1188764, -0.3962336], 5126.4981),
    (problems.g6(), [14.095, 0.84296], -6961.81381),
    (problems.g7(), G7, 24.3062091),
    (problems.g9(), [2.330499, 1.951372, -0.4775414, 4.365726, -0.624487, 1.038131, 1.594227], 680.6300573),
    (
        problems.g10(),
        [579.3167, 1359.943, 5110.071, 182.0174, 295.5985, 217.9799, 286.4162, 395.5979],
        7049.330923,
    ),
    (problems.g11(), [0.70711, 0.5], 0.75000455),
    (problems.chemical_equilibrium(), CHEMICAL, -47.760765),
    (problems.genocop2_case(1), [0.5, 0.25], 0.25),
    (problems.genocop2_case(2), [2.3295, 3.1783], -5.5079),
    (problems.genocop2_case(3), [14.095, 0.84296], -6961.81381),
    (problems.genocop2_case(4), [250**0.5, 2.5**0.5], 5),
    (problems.genocop2_case(5), [1, 1], 1),
]
UNPRINTED = [problems.g8(), problems.revised6(), problems.genocop2_example()]
OTHERS = [problems.g2(), problems.g2(3), problems.g3(2), problems.discontinuous(2), problems.transportation()]
OTHERS += [problems.control(), problems.sine("B")]


def name_of(value):
    return getattr(value, "name", "")


def local_minimum(problem, start):
    """SLSQP from `start`, in scaled coordinates; inf if it ends infeasible."""
    scale, (lower, upper) = np.maximum(np.abs(start), 0.1), bound_arrays(problem)
    size = max(abs(problem.fun(start)), 1)

    def scaled(constraint):
        fun = constraint.A.__matmul__ if isinstance(constraint, LinearConstraint) else constraint.fun
        return NonlinearConstraint(lambda u: fun(u * scale), constraint.lb, constraint.ub)

    x = (
        scale
        * minimize(
            lambda u: problem.fun(u * scale) / size,
            start / scale,
            method="SLSQP",
            bounds=Bounds(lower / scale, upper / scale),
            constraints=[scaled(constraint) for constraint in problem.constraints],
            options={"ftol": 1e-13, "maxiter": 200},
        ).x
    )
    return problem.fun(x) if violation(problem, x) < 1e-5 else np.inf


@pytest.mark.parametrize(("problem", "point", "value"), PRINTED, ids=name_of)
def test_the_printed_point_has_the_printed_value_and_leads_to_the_optimum(problem, point, value):
    point = np.array(point, dtype=float)
    assert problem.fun(point) == pytest.approx(value, rel=2e-5)
    assert violation(problem, point) < 1e-3
    assert local_minimum(problem, point) == pytest.approx(problem.optimum, rel=1e-7)


@pytest.mark.parametrize("problem", UNPRINTED, ids=name_of)
def test_local_solves_find_the_optimum(problem):
    starts = np.random.default_rng(0).uniform(*bound_arrays(problem), (20, len(problem.bounds)))
    if problem.name == "G8":  # Its feasible region is a hundredth of the box.
        starts = [1, 3.5] + starts / 10
    assert min(local_minimum(problem, x) for x in starts) == pytest.approx(problem.optimum, rel=1e-6)


@pytest.mark.parametrize("problem", [row[0] for row in PRINTED] + UNPRINTED + OTHERS, ids=name_of)
def test_one_point_and_columns_agree(problem):
    lower, upper = np.clip(bound_arrays(problem), -1e4, 1e4)
    functions = [problem.fun, *(c.fun for c in problem.constraints if isinstance(c, NonlinearConstraint))]
    for count in (1, len(lower), len(lower) + 1):
        points = np.random.default_rng(0).uniform(lower, upper, (count, len(lower)))
        for fun in functions:
            assert pytest.approx(np.array([fun(x) for x in points]), rel=1e-10) == fun(points.T).T


@pytest.mark.parametrize("n", [2, 20, 50, 1000])
def test_g2_and_g3_at_any_size(n):
    g2, g3 = problems.g2(n), problems.g3(n)
    height = abs(n * np.cos(1) ** 4 - 2 * np.cos(1) ** (2 * n))
    assert g2.fun(np.ones(n)) == pytest.approx(-height / (n * (n + 1) / 2) ** 0.5)
    assert [violation(g2, np.full(n, value)) for value in (0, 1, 10)] == pytest.approx([0.75, 0, 2.5 * n])
    assert (g2.optimum is None) == (n != 20)
    assert g3.fun(np.full(n, n**-0.5)) == pytest.approx(g3.optimum)
    assert violation(g3, np.full(n, n**-0.5)) < 1e-12


def test_the_optimum_of_g2():
    start = np.r_[np.linspace(3.15, 2.9, 8), np.full(12, 0.46)]
    assert local_minimum(problems.g2(), start) == pytest.approx(problems.g2().optimum, rel=1e-7)


@pytest.mark.parametrize("experiment", [None, 1, 2, 3])
def test_the_corners_of_the_discontinuous_problem(experiment):
    problem, corners = problems.discontinuous(experiment), np.array([[0, 0], [3, 3**0.5], [4, 0]])
    assert problem.fun(corners.T) == pytest.approx(
        [-1 if experiment in (None, k) else -0.5 for k in (1, 2, 3)]
    )
    assert max(violation(problem, corner) for corner in corners) < 1e-12


def test_transportation():
    problem = problems.transportation()
    printed = [
        [20, 0, 0, 1.93, 1.63, 1.47, 1.97],
        [0, 20, 2.88, 1.76, 1.47, 1.89, 0],
        [0, 0, 17.12, 1.9, 1.99, 1.1, 2.89],
        [0, 0, 0, 16.26, 0.85, 1.38, 1.51],
        [0, 0, 0, 0, 19.65, 0, 0.35],
        [0, 0, 0, 0.43, 0.41, 19.16, 0],
        [0, 0, 0, 0.72, 0, 0, 19.28],
    ]
    assert violation(problem, np.ravel(printed)) < 1e-9
    assert problem.fun(np.ravel(printed)) == 42
    # Nothing is paid for up to 2 units, or on the diagonal.
    free = milp(np.zeros(49), constraints=problem.constraints, bounds=Bounds(0, 2 + 30 * np.eye(7).ravel()))
    assert problem.fun(free.x.round(9)) == problem.optimum == 0


TABLE_4 = [16180.3399, 109160.7978, 10009990.02, 37015.6212, 287569.3725]
TABLE_4 += [16180.3399, 16180.3399, 10000.5, 431004.0987, 10000.9999]


@pytest.mark.parametrize(("case", "exact"), list(enumerate(TABLE_4, 1)))
def test_control(case, exact):
    problem, steps = problems.control(case), np.eye(45)
    assert problem.optimum == pytest.approx(exact, abs=1e-4)
    # The objective is quadratic, so differences give its Newton step exactly.
    at_zero, up, down = problem.fun(np.zeros(45)), problem.fun(steps), problem.fun(-steps)
    hessian = np.array([problem.fun(steps + step[:, None]) for step in steps]) - up - up[:, None] + at_zero
    best = np.linalg.solve(hessian, (down - up) / 2)
    assert problem.fun(best) == pytest.approx(exact, abs=1e-3)
    assert violation(problem, best) == 0


@pytest.mark.parametrize("variant", ["A", "B", "C"])
def test_sines(variant):
    problem, grid, best = problems.sine(variant), np.linspace(0, np.pi, 4001), np.zeros(10)
    for index, axis in enumerate(np.eye(10)):  # The function is a sum over its variables.
        coarse = grid[problem.fun(np.outer(axis, grid)).argmin()]
        fine = coarse + np.linspace(-1e-3, 1e-3, 501)
        best[index] = fine[problem.fun(np.outer(axis, fine)).argmin()]
    assert problem.fun(best) == pytest.approx(problem.optimum, abs=2e-6)


@pytest.mark.parametrize(
    ("make", "value", "name"),
    [
        (problems.g2, 1, "n"),
        (problems.control, 11, "case"),
        (problems.genocop2_case, 0, "number"),
        (problems.discontinuous, 4, "experiment"),
        (problems.sine, "D", "variant"),
    ],
)
def test_a_bad_argument_is_named(make, value, name):
    with pytest.raises(ValueError, match=f"^{name} must"):
        make(value)
