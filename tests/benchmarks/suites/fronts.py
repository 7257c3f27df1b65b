"""Problems with several objectives, each with a front that is computed without genocop.

The designs, the MW suite (Ma and Wang 2019) and the problems with five objectives are pymoo's. The four with
linear equalities are our own, and have exact fronts from linear or quadratic programs.
"""

from functools import partial

import cvxpy as cp
import moocore
import numpy as np
from scipy.optimize import LinearConstraint, minimize

from . import front_designs, simulators
from .front_case import FEASIBLE, FrontCase


def _from_pymoo(name, front, **options):
    from pymoo.problems import get_problem

    problem = get_problem(name, **options)

    def evaluate(xs):
        out = {}
        with np.errstate(all="ignore"):
            problem._evaluate(xs, out)
        return tuple(
            np.column_stack(v) if isinstance(v, list) else v.reshape(len(xs), -1)
            for v in (out["F"], out["G"])
        )

    case = FrontCase(evaluate, problem.xl.astype(float), problem.xu.astype(float), None)
    case.front = partial(front, case, problem)
    return case


def _design_front(case, problem):
    """A long run of NSGA-II, refined by SLSQP under limits on the other objectives."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.optimize import minimize as run

    found = run(problem, NSGA2(pop_size=400), ("n_gen", 150), seed=0)
    width, ranges, rng = case.upper - case.lower, np.ptp(found.F, axis=0), np.random.default_rng(0)
    sizes = np.abs(case.evaluate(found.X)[1]).max(axis=0) + 1e-9

    def solve(start, weights, limits):
        def outputs(z):
            f, g = case.evaluate((case.lower + width * z)[None])
            return f[0] / ranges @ weights, np.append(
                -g[0] / sizes, np.minimum((limits - f[0]) / ranges, 1e3)
            )

        limit = {"type": "ineq", "fun": lambda z: outputs(z)[1]}
        box, options = [(0, 1)] * len(width), {"ftol": 1e-12, "maxiter": 200}
        end = minimize(
            lambda z: outputs(z)[0], start, method="SLSQP", bounds=box, constraints=limit, options=options
        )
        return case.lower + width * end.x

    starts, count = (found.X - case.lower) / width, len(ranges)
    xs = [solve(start, np.ones(count), f) for start, f in zip(starts[::2], found.F[::2], strict=True)]
    for own in np.eye(count):
        for start in [starts[(found.F @ own).argmin()], *rng.random((10, len(width)))]:
            xs.append(solve(start, own + 1e-3, np.full(count, np.inf)))
    xs = np.vstack([xs, found.X])
    objectives, values = case.evaluate(xs)
    return objectives[case.is_feasible(xs, values) & np.isfinite(objectives).all(axis=1)]


def _mw_front(case, problem):
    """A grid over the position variables and over the distance function, whose least value is 1."""
    top, parts = case.upper[0], []
    if problem.n_obj == 2:
        line = np.linspace(0, 1, 4001)
        positions, levels = (
            np.concatenate([top * line, top * line ** (1 / 15), [1.0]])[:, None],
            np.linspace(1, 2.2, 1201),
        )
    else:
        line = np.linspace(0, top, 161)
        positions, levels = np.stack(np.meshgrid(line, line), axis=-1).reshape(-1, 2), np.linspace(1, 1.5, 26)
    for level in levels:
        problem.g1 = problem.g2 = problem.g3 = lambda xs, level=level: np.full(len(xs), level)
        objectives, values = case.evaluate(positions)
        is_kept = (values <= FEASIBLE).all(axis=1) & np.isfinite(objectives).all(axis=1)
        parts += [moocore.filter_dominated(objectives[is_kept])] if is_kept.any() else []
    del problem.g1, problem.g2, problem.g3
    return np.vstack(parts)


def _many_front(case, problem):
    from pymoo.util.ref_dirs import get_reference_directions

    return problem.pareto_front(get_reference_directions("das-dennis", problem.n_obj, n_partitions=20))


def _convex(objectives, upper, linear):
    """`objectives(x, lib)` is written for both NumPy, with one point a column, and cvxpy."""

    def evaluate(xs):
        return np.column_stack(objectives(xs.T, np)), np.empty((len(xs), 0))

    def front():
        x = cp.Variable((len(upper), 1))
        terms, sums = [cp.sum(term) for term in objectives(x, cp)], linear.A @ x[:, 0]
        equal, limited = linear.lb == linear.ub, (linear.lb < linear.ub) & (linear.lb > -np.inf)
        rows = [x >= 0, x[:, 0] <= upper, sums[equal] == linear.ub[equal], sums[~equal] <= linear.ub[~equal]]
        rows += [sums[limited] >= linear.lb[limited]] if limited.any() else []
        weights, limits = cp.Parameter(len(terms), nonneg=True), cp.Parameter(len(terms))
        rows += [term <= limits[j] for j, term in enumerate(terms)]
        program = cp.Problem(cp.Minimize(sum(weights[j] * term for j, term in enumerate(terms))), rows)

        def solve(own, most):
            weights.value, limits.value = own, most
            program.solve(solver="CLARABEL")
            return [evaluate(x.value.T)[0][0]] if program.status == "optimal" else []

        count, free = len(terms), np.full(len(terms), 1e5)
        ranges = np.ptp([solve(own, free)[0] for own in np.eye(count)], axis=0)
        ends = np.array([solve((own + 1e-5) / ranges, free)[0] for own in np.eye(count)])
        axes = np.linspace(ends.min(axis=0), ends.max(axis=0), 1500 if count == 2 else 60).T[1:]
        grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, count - 1)
        own = (np.eye(count)[0] + 1e-5) / ranges
        return np.array([*ends, *(f for most in grid for f in solve(own, np.append(1e5, most)))])

    return FrontCase(evaluate, np.zeros(len(upper)), np.asarray(upper, float), front, linear)


def portfolio():
    """Variance against return, with 20 assets in 4 sectors."""
    rng = np.random.default_rng(1)
    root = np.vstack(
        [0.1 * rng.standard_normal((3, 20)) + [[0.12], [0], [0]], np.diag(rng.uniform(0.08, 0.3, 20))]
    )
    returns = 0.02 + 0.3 * np.linalg.norm(root, axis=0) * rng.uniform(0.5, 1.2, 20)
    rows = LinearConstraint(
        np.vstack([np.ones(20), np.kron(np.eye(4), np.ones(5))]), [1, 0, 0, 0, 0], [1] + [0.45] * 4
    )
    return _convex(lambda x, lib: [lib.sum((root @ x) ** 2, axis=0), -returns @ x], np.full(20, 0.3), rows)


def freight():
    """Cost against emissions, from 5 depots to 7 towns."""
    rng = np.random.default_rng(2)
    demand = rng.integers(20, 80, 7).astype(float)
    sums = np.append(demand.sum() * rng.dirichlet(np.full(5, 6.0)), demand)
    rows = LinearConstraint(
        np.vstack([np.kron(np.eye(5), np.ones(7)), np.kron(np.ones(5), np.eye(7))]), sums, sums
    )
    costs, emissions = rng.uniform(2, 20, 35), rng.uniform(0.01, 0.2, 35)
    return _convex(lambda x, lib: [costs @ x, emissions @ x], np.full(35, 80.0), rows)


def blend():
    """Cost, carbon and land, for a feed of 14 ingredients with two exact contents and three limited ones."""
    rng = np.random.default_rng(3)
    contents, prices = rng.uniform(0, 1, (5, 14)), rng.uniform(0.1, 1, (3, 14)) * [[300], [2], [0.05]]
    wanted = contents.mean(axis=1)
    lower, upper = np.append(1, wanted * [1, 1, 0.8, 0.8, 0.8]), np.append(1, wanted * [1, 1, 1.2, 1.2, 1.2])
    rows = LinearConstraint(np.vstack([np.ones(14), contents]), lower, upper)
    return _convex(lambda x, lib: [price @ x for price in prices], np.full(14, 0.4), rows)


def dispatch():
    """Fuel against emissions, both quadratic, for 6 generators with ramp limits over 4 periods."""
    rng = np.random.default_rng(4)
    loads, ramps = np.array([240.0, 330, 410, 300]), np.kron(np.diff(np.eye(4), axis=0), np.eye(6))
    matrix = np.vstack([np.kron(np.eye(4), np.ones(6)), ramps])
    rows = LinearConstraint(matrix, np.append(loads, np.full(18, -35.0)), np.append(loads, np.full(18, 35.0)))
    fuel, smoke = (np.tile(rng.uniform(0.3, 1, (2, 6)) * size, 4) for size in ([[20], [0.08]], [[1], [0.01]]))
    return _convex(lambda x, lib: [c[0] @ x + c[1] @ x**2 for c in (fuel, smoke)], np.full(24, 120.0), rows)


def _simulated(half, name):
    """Only the ends of its front are known, so the best saved run sets the best known hypervolume."""
    stated = simulators.fronts(half, [name])[name]
    width = 2 + sum(side is not None for sides in stated.limits.values() for side in sides)

    def outputs(x):
        try:
            found = stated.simulate(dict(zip(stated.variables, case.values(x), strict=True)))
        except Exception:
            return np.full(width, np.nan)
        return np.append([found[name] for name in stated.objectives], stated.excess(found))

    case = FrontCase.of(
        lambda xs: np.hsplit(np.array([outputs(x) for x in xs]), [2]), stated.variables.values()
    )
    case.front = lambda: stated.ideal + np.diag(np.subtract(stated.reference, stated.ideal) / 1.1)
    return case


def _simulators(half):
    return {name: partial(_simulated, half, name) for name in simulators.WITH_FRONTS[half]}


def _named(front, *names, **options):
    return {name: partial(_from_pymoo, name, front, **options) for name in names}


TUNING = {
    "designs": _named(_design_front, "bnh", "osy", "truss2d", "carside"),
    "mixed": front_designs.TUNING,
    "simulators": _simulators("tuning"),
    "hard": _named(_mw_front, "mw1", "mw3", "mw5", "mw8", "mw10", "mw11", "mw13"),
    "linear": {"portfolio": portfolio, "freight": freight},
    "five": _named(_many_front, "c2dtlz2", n_obj=5, n_var=14),
}
HELD_OUT = {
    "designs": _named(_design_front, "tnk", "srn", "welded_beam"),
    "mixed": front_designs.HELD_OUT,
    "simulators": _simulators("held-out"),
    "hard": _named(_mw_front, "mw2", "mw4", "mw6", "mw7", "mw9", "mw12", "mw14"),
    "linear": {"blend": blend, "dispatch": dispatch},
    "five": _named(_many_front, "c3dtlz4", n_obj=5, n_var=9),
}
