"""Shared by the tests: recorded problems, random polytopes, and a run held open."""

import contextlib
import itertools
from typing import get_args

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings, strategies
from scipy.optimize import LinearConstraint, NonlinearConstraint

import genocop

METHODS = get_args(genocop.Method)
NONLINEAR_METHODS = tuple(method for method in METHODS if method != "genocop1")

STYLES = {"scalar": False, "vectorized": True}
POLISH = {"polished": True, "plain": False}

# With 640 calls or fewer, the default method fits Gaussian processes, which take some milliseconds a call.
# A test that is not about them is several times quicker with this larger budget, or with a target.
AMPLE = 700

every_method = pytest.mark.parametrize("method", METHODS)
every_nonlinear_method = pytest.mark.parametrize("method", NONLINEAR_METHODS)
both_calling_styles = pytest.mark.parametrize("vectorized", STYLES.values(), ids=STYLES)


def ample(method, maxfev):
    """`maxfev`, or for the default method a budget with which it fits no Gaussian processes."""
    return AMPLE if method == "auto" else maxfev


def slow(*values, **options):
    """A case of `parametrize` that runs only with `-m slow`."""
    return pytest.param(*values, marks=pytest.mark.slow, **options)


def quick_methods(*quick, among=METHODS):
    """Parametrize over `method`, for a test of long runs. The methods not named are marked slow."""
    return pytest.mark.parametrize("method", [name if name in quick else slow(name) for name in among])


def covering(*, rest_is_slow=False, **axes):
    """Parametrize over a selection from the product of `axes`, each a sequence of values or a dict by name.

    It has each value of the first axis, and each combination of the others, at least once. The first values
    of all axes make one case. The rest of the product is left out, or else marked slow.
    """
    first, *others = (
        list(axis.items()) if isinstance(axis, dict) else [(str(value), value) for value in axis]
        for axis in axes.values()
    )
    rest = list(itertools.product(*others))
    selected = {(count % len(first), count % len(rest)) for count in range(max(len(first), len(rest)))}
    cases = []
    for row, column in itertools.product(range(len(first)), range(len(rest))):
        names, values = zip(first[row], *rest[column], strict=True)
        if (row, column) in selected:
            cases.append(pytest.param(*values, id="-".join(names)))
        elif rest_is_slow:
            cases.append(slow(*values, id="-".join(names)))
    return pytest.mark.parametrize(tuple(axes), cases)


def for_seeds(count):
    """Run a test on `count` values of `seed`, the same ones each time."""
    fixed = settings(
        max_examples=count,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    return lambda test: fixed(given(seed=strategies.integers(0, 2**32 - 1))(test))


def in_most_runs(holds):
    """Whether `holds(seed)` is true for two seeds of three. It judges a search that may rarely miss."""
    first, second = bool(holds(0)), bool(holds(1))
    return first if first == second else bool(holds(2))


class Recorder:
    """Wraps a function of one point or of columns, and keeps what went in and came out."""

    def __init__(self, fun):
        self.fun, self.shapes, self._points, self._values = fun, [], [], []

    def __call__(self, x, *args):
        self.shapes.append(x.shape)
        self._points.append(np.array(x.T, ndmin=2))
        value = self.fun(x, *args)
        self._values.append(np.array(value))
        return value

    def __len__(self):
        return sum(map(len, self._points))

    @property
    def points(self):
        return np.concatenate(self._points)

    @property
    def values(self):
        """For a function with one value a point."""
        return np.concatenate([value.reshape(-1) for value in self._values])


# A scalar's `** 2` may round otherwise than an array's, and the two calling styles would then part ways.
def bowl(x):
    return (x[0] - 2) * (x[0] - 2) + (x[1] - 1) * (x[1] - 1)


def squared_radius(x):
    return x[0] * x[0] + x[1] * x[1]


SQUARE = [(-2, 2), (-2, 2)]
DISC = NonlinearConstraint(squared_radius, -np.inf, 1)
BOWL_ON_DISC = (5**0.5 - 1) ** 2


def fence(method):
    """The unit disc, or for a linear method its tangent at the bowl's minimum. Both give BOWL_ON_DISC."""
    return DISC if method in NONLINEAR_METHODS else LinearConstraint([[2, 1]], ub=5**0.5)


def solve_bowl(method, fun=bowl, **options):
    return genocop.minimize(fun, fence(method), **{"bounds": SQUARE, "method": method, "rng": 0, **options})


def violation(problem, x):
    """The largest violation at `x`, from the problem as it was stated."""
    lower, upper = bound_arrays(problem)
    worst = [0.0, *(lower - x), *(x - upper)]
    for constraint in problem.constraints:
        values = constraint.A @ x if isinstance(constraint, LinearConstraint) else constraint.fun(x)
        worst += [np.max(constraint.lb - values), np.max(values - constraint.ub)]
    return np.max(worst)


def bound_arrays(problem):
    if problem.bounds is None:
        return np.full(len(problem.x0), -np.inf), np.full(len(problem.x0), np.inf)
    pairs = np.array(problem.bounds, dtype=float)
    return np.fmax(pairs[:, 0], -np.inf), np.fmin(pairs[:, 1], np.inf)


def random_polytope(rng):
    """Up to 7 variables of unlike scales, cut by up to 9 walls, some of them sparse."""
    n, m = rng.integers(1, 8), rng.integers(0, 10)
    scale = 10.0 ** rng.uniform(-3, 3, n)
    centre = rng.normal(size=n) * scale
    normals = rng.normal(size=(m, n)) * (rng.random((m, n)) < 0.7) / scale
    limits = normals @ centre + 10.0 ** rng.uniform(-3, 0, m)
    lower, upper = centre - scale * rng.uniform(0.1, 2, n), centre + scale * rng.uniform(0.1, 2, n)
    return genocop.Polytope(lower, upper, normals, limits, centre)


def assert_inside(polytope, points):
    assert ((points >= polytope.lower) & (points <= polytope.upper)).all()
    size = np.abs(polytope.normals) @ np.maximum(-polytope.lower, polytope.upper) + np.abs(polytope.limits)
    assert (points @ polytope.normals.T - polytope.limits <= 1e-12 * size).all()


class _Opened(Exception):
    pass


def open_run(problem, **options):
    """The `Run` that a handler would be given, before anything is evaluated."""
    runs = []

    class Opener:
        def start(self, run):
            runs.append(run)
            raise _Opened

    with contextlib.suppress(_Opened):
        genocop.EvolutionaryOptimizer(handler=Opener(), **{"rng": 0, **options}).minimize(problem)
    return runs[0]
