"""Many small instances of each hard kind of problem, which show a mechanism's worth with little noise."""

import numpy as np
from scipy.optimize import Bounds, NonlinearConstraint

from .case import Case
from .linear import cvar_portfolio, fixed_cost_plants, linear_case, planted_rastrigin, stepped_routes
from .rugged import (
    Plant,
    axis_steps,
    disconnected_cells,
    kinked_sum,
    root_cusps,
    rotated_rastrigin,
    rounded_ellipsoid,
)


def _planted(build, n, m):
    return lambda number: build(Plant(f"{build.__name__}-{n}-{number}", n, m))


def _linear(build, n):
    return lambda number: linear_case(build, n, f"{build.__name__}-{n}-{number}")


def _like_units(number):
    """Run a third of n units, which are dear at part load. As x ≥ x², the cheapest at full load are best."""
    rng, n = np.random.default_rng(number), 12 + 3 * (number % 3)
    prices, sizes = rng.uniform(1, 2, n), rng.uniform(5, 20, n)
    solution = sizes * (prices <= np.sort(prices)[n // 3 - 1])

    def cost(x):
        loads = x / sizes
        return prices @ loads + 4 * loads @ (1 - loads)

    demand = NonlinearConstraint(lambda x: np.sum((x / sizes) ** 2), n // 3, np.inf)
    return Case(f"like-units-{number}", cost, Bounds(np.zeros(n), sizes), [demand], cost(solution), solution)


def _jump(number):
    """A rotated bowl whose lowest point lies at a jump in one variable, beyond which it costs 5 more."""
    rng, n = np.random.default_rng(number), 6
    mixing, aim = rng.normal(size=(2 * n, n)), rng.uniform(-1, 1, n)
    shift = np.append(-0.5, np.linalg.lstsq(mixing[:, 1:], 0.5 * mixing[:, 0], rcond=None)[0])

    def cost(x):
        return np.sum((mixing @ (x - aim)) ** 2) / (2 * n) + 5 * (x[0] > aim[0] + shift[0])

    return Case(
        f"jump-{number}", cost, Bounds(np.full(n, -3.0), np.full(n, 3.0)), [], cost(aim + shift), aim + shift
    )


# The instances, which are the fewer the longer a run takes, and the makers that take turns.
KINDS = {
    "cusps": (10, [_planted(root_cusps, 6, 1), _planted(root_cusps, 7, 2)]),
    "kinks": (12, [_planted(kinked_sum, 6, 1), _planted(kinked_sum, 10, 2), _linear(cvar_portfolio, 16)]),
    "rounded": (40, [_planted(rounded_ellipsoid, 8, 2), _planted(axis_steps, 8, 2)]),
    "valleys": (
        36,
        [
            _planted(rotated_rastrigin, 4, 1),
            _planted(disconnected_cells, 6, 3),
            _linear(planted_rastrigin, 6),
        ],
    ),
    "like units": (24, [_like_units]),
    "jumps": (24, [_jump]),
    "fixed costs": (60, [_linear(fixed_cost_plants, 10), _linear(fixed_cost_plants, 12)]),
    "steps": (80, [_linear(stepped_routes, 12), _linear(stepped_routes, 16)]),
}


def kind(name, effort=1):
    count, makers = KINDS[name]
    return [makers[number % len(makers)](number) for number in range(round(effort * count))]
