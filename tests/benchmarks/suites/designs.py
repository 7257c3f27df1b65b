"""Designs that are hard as stated: networks, hidden rounding, switching angles and shares."""

import dataclasses
import itertools

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, minimize

from .case import Case
from .discrete import AREAS, Discrete, truss


def _admittance(buses, chords, rng, frequency=1.0):
    """A random tree of short branches, with some chords."""
    ends = np.append(np.arange(1, buses), rng.integers(buses // 2, buses, chords))
    parents = np.where(rng.random(buses - 1) < 0.8, ends[: buses - 1] - 1, rng.integers(ends[: buses - 1]))
    incidence = np.eye(buses)[np.append(parents, rng.integers(buses // 2, size=chords))] - np.eye(buses)[ends]
    resistances = 10 ** rng.uniform(-3.2, -2, len(ends))
    reactances = resistances * rng.uniform(0.4, 1.5, len(ends))
    return lambda frequency=1.0: (
        incidence.T @ (incidence / (resistances + 1j * frequency * reactances)[:, None])
    )


def _solved_from(start, case):
    """The case with the optimum that SLSQP finds from a flat start, which the solvers are not given."""
    given = {
        "bounds": case.bounds,
        "constraints": case.constraints,
        "options": {"ftol": 1e-10, "maxiter": 300},
    }
    end = minimize(case.fun, start, method="SLSQP", **given)
    assert case.violation(end.x) < 1e-6, case.name
    return dataclasses.replace(case, optimum=end.fun, solution=end.x)


def feeder(buses, seed, chords=0):
    """The sizes of three generators that leave the least loss, in the current-injection form of a power flow.

    The variables are the voltages' real and imaginary parts, the active and reactive injections, and the
    sizes. Loads depend on the voltage. The box is centred on 0, where the currents are singular.
    """
    rng, n = np.random.default_rng(seed), buses - 1
    admittance, sites = _admittance(buses, chords, rng)(), np.eye(n)[:, rng.choice(n, 3, replace=False)]
    active, reactive = rng.uniform(0.04, 0.2, n), rng.uniform(0.01, 0.1, n)
    exponents = rng.choice([0.0, 0.9, 1.5], n)

    def flows(x):
        voltages = np.append(1.0, x[:n] + 1j * x[n : 2 * n])
        return voltages[1:], admittance @ voltages, x[2 * n : 3 * n] + 1j * x[3 * n : 4 * n]

    def loss(x):
        _, currents, powers = flows(x)
        return currents[0].real + powers.real.sum()

    def balances(x):
        voltages, currents, powers = flows(x)
        with np.errstate(all="ignore"):
            miss = currents[1:] - (powers / voltages).conj()
        drawn = (active + 1j * reactive) * np.abs(voltages) ** exponents
        left = powers + drawn - sites @ x[4 * n :]
        return np.concatenate([miss.real, miss.imag, left.real, left.imag])

    bounds = Bounds(np.repeat([-1.0, 0.0], [4 * n, 3]), np.repeat([1.1, 1.0], [n, 3 * n + 3]))
    case = Case(f"feeder-{buses}", loss, bounds, [NonlinearConstraint(balances, 0, 0)], -np.inf)
    return _solved_from(np.repeat([1.0, 0.0], [n, 3 * n + 3]), case)


def island(buses, seed, chords=0):
    """The droops of four generators that leave the least loss in a grid whose frequency is free.

    The variables are the voltages' real and imaginary parts, the frequency, and the droops.
    """
    rng = np.random.default_rng(seed)
    admittance, sites = _admittance(buses, chords, rng), np.eye(buses)[:, rng.choice(buses, 4, replace=False)]
    loads = rng.uniform(0.04, 0.2, buses) + 1j * rng.uniform(0.01, 0.1, buses)

    def flows(x):
        voltages, frequency, gains = x[:buses] + 1j * x[buses : 2 * buses], x[-5], sites @ x[-4:]
        return voltages, gains * (1 - frequency + 1j * (1 - np.abs(voltages))) - loads

    def balances(x):
        voltages, powers = flows(x)
        with np.errstate(all="ignore"):
            miss = admittance(x[-5]) @ voltages - (powers / voltages).conj()
        return np.append(miss.real, miss.imag)

    counts = [1, buses - 1, 1, buses - 1, 1, 4]
    bounds = Bounds(np.repeat([0.0, -1, 0, -1, 0, 0], counts), np.repeat([2.0, 1, 0, 1, 2, 500], counts))
    constraints = [NonlinearConstraint(balances, 0, 0)]
    case = Case(f"island-{buses}", lambda x: flows(x)[1].real.sum(), bounds, constraints, -np.inf)
    return _solved_from(np.repeat([0.99, 0.99, 0, 0, 0.99, 100], counts), case)


def _rounding(name, fun, limits, ranges, rounded, optimum):
    """The functions round these variables for themselves, and the solver is told of no integers."""
    lower, upper = np.array(ranges, dtype=float).T
    is_rounded = np.isin(np.arange(len(lower)), rounded)

    def whole(x):
        return np.where(is_rounded, np.rint(x), x)

    bounds = Bounds(lower - 0.49 * is_rounded, upper + 0.49 * is_rounded)
    constraints = [NonlinearConstraint(lambda x: np.array(limits(whole(x))), -np.inf, 0)]
    return Case(name, lambda x: float(fun(whole(x))), bounds, constraints, optimum)


def vessel():
    """Sandgren's pressure vessel, whose plates come in sixteenths of an inch. The cost is in thousands."""

    def cost(x):
        (shell, head), (radius, length) = x[:2] / 16, x[2:]
        plates = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
        return (plates + 3.1661 * shell**2 * length + 19.84 * shell**2 * radius) / 1000

    def limits(x):
        volume = np.pi * x[2] ** 2 * (x[3] + 4 / 3 * x[2])
        return 0.0193 * x[2] - x[0] / 16, 0.00954 * x[2] - x[1] / 16, 1 - volume / 1_296_000

    return _rounding("vessel", cost, limits, [(1, 99)] * 2 + [(10, 200)] * 2, [0, 1], 6.059714335)


def synthesis():
    """The process synthesis of Yuan and others, with three flows and four switches."""

    def cost(x):
        return np.sum((x[:6] - [1, 2, 3, 1, 2, 1]) ** 2) - np.log(x[6] + 1)

    def limits(x):
        flows, on = x[:3], x[3:]
        sums = [x[:6].sum() - 5, on[2] ** 2 + flows @ flows - 5.5, on[3] + flows[0] - 1.2]
        return (
            *sums,
            *(on[:3] + flows - [1.2, 1.8, 2.5]),
            *(on[[1, 2, 1]] ** 2 + flows[[1, 2, 2]] ** 2 - [1.64, 4.25, 4.64]),
        )

    return _rounding("synthesis", cost, limits, [(0, 100)] * 3 + [(0, 1)] * 4, range(3, 7), 4.579582)


def hidden_truss(n, seed):
    """Bars from a catalogue, with no continuous variable."""
    case = truss(n, seed).case
    limits, ranges = case.constraints[0].fun, [(0, len(AREAS) - 1)] * n
    return _rounding(case.name, case.fun, lambda x: limits(x) - 1, ranges, range(n), case.optimum)


def stages(n, seed):
    """Stages of 1 to 5 parallel units of any size, which must keep up with a demand within a total time."""
    rng = np.random.default_rng(seed)
    prices, needs, times = rng.uniform(1, 3, n), rng.uniform(2, 9, n), rng.uniform(1, 6, n)
    counts = np.array(list(itertools.product(range(1, 6), repeat=n)))
    counts = counts[((1 / counts) @ times <= 0.4 * times.sum()) & (needs / counts**0.8 <= 4).all(axis=1)]
    optimum = ((counts * (needs / counts**0.8) ** 0.6) @ prices).min() / n

    def limits(x):
        return *(needs - x[:n] ** 0.8 * x[n:]), times @ (1 / x[:n]) - 0.4 * times.sum()

    ranges = [(1, 5)] * n + [(0.1, 4)] * n
    return _rounding(
        f"stages-{n}", lambda x: prices @ (x[:n] * x[n:] ** 0.6) / n, limits, ranges, range(n), optimum
    )


def beam(n, seed):
    """A cantilever of n segments with catalogue widths and free heights, under limits on stress and shape."""
    rng = np.random.default_rng(seed)
    widths, moments = np.cumsum(rng.uniform(0.1, 0.4, 12)) + 0.5, rng.uniform(100, 3000, n)
    heights = np.sqrt(moments[:, None] / widths)
    optimum = np.where(heights <= 20 * widths, heights * widths, np.inf).min(axis=1).sum() / 100

    def limits(x):
        own = widths[x[:n].astype(int)]
        return *(moments / (own * x[n:] ** 2) - 1), *(x[n:] / own - 20)

    ranges = [(0, 11)] * n + [(5, 65)] * n
    return _rounding(
        f"beam-{n}", lambda x: widths[x[:n].astype(int)] @ x[n:] / 100, limits, ranges, range(n), optimum
    )


def inverter(n, levels, fundamental, seed, optimum=0.0):
    """The n switching angles of an inverter, in degrees and in order, that distort a given fundamental least.

    The distortion is in percent. The steps up and down are a random walk through the levels.
    """
    rng, level, signs = np.random.default_rng(seed), 0, np.empty(n)
    for step in range(n):
        top = 1 + step * levels // n
        signs[step] = (
            1 if level < top - 1 or level == 0 else -1 if level == top else rng.choice([1, 1, 1, -1])
        )
        level += signs[step]
    orders = np.array([k for k in range(5, 98, 2) if k % 3])
    weights = orders**-4.0 / np.sum(orders**-4.0)

    def distortion(x):
        return 100 * np.sqrt(weights @ (np.cos(orders[:, None] * np.radians(x)) @ signs) ** 2) / levels

    constraints = [
        NonlinearConstraint(lambda x: np.diff(x), 1e-6, np.inf),
        NonlinearConstraint(lambda x: signs @ np.cos(np.radians(x)) / levels, fundamental, fundamental),
    ]
    return Case(
        f"inverter-{n}x{levels}", distortion, Bounds(np.zeros(n), np.full(n, 90.0)), constraints, optimum
    )


def blend(n, k, seed):
    """Exactly k of n ingredients, and their shares, that come closest to a recipe: shares, then binaries."""
    rng = np.random.default_rng(seed)
    properties, prices = rng.normal(size=(6, n)), rng.uniform(0, 0.3, n)
    wanted = properties @ rng.dirichlet(np.ones(n))

    def misfit(shares):
        return float(np.sum((properties @ shares - wanted) ** 2) + prices @ shares)

    gram, pulls, optimum = 2 * properties.T @ properties, 2 * wanted @ properties - prices, np.inf
    # The optimum is a stationary point inside one face of the simplex.
    for face in (list(c) for size in range(1, k + 1) for c in itertools.combinations(range(n), size)):
        system = np.pad(gram[np.ix_(face, face)], (0, 1), constant_values=1.0)
        system[-1, -1] = 0.0
        shares = np.linalg.solve(system, np.append(pulls[face], 1.0))[:-1]
        if (shares >= 0).all():
            optimum = min(optimum, misfit(np.eye(n)[:, face] @ shares))
    rows = [
        LinearConstraint(np.kron(np.eye(2), np.ones(n)), [1, k], [1, k]),
        LinearConstraint(np.hstack([np.eye(n), -np.eye(n)]), -np.inf, 0),
    ]
    case = Case(
        f"blend-{k}-of-{n}", lambda x: misfit(x[:n]), Bounds(np.zeros(2 * n), np.ones(2 * n)), rows, optimum
    )
    return Discrete(case, np.repeat([False, True], n))


def redundant(n, seed):
    """A circle stated three times, in forms whose gradients are dependent only where they hold."""
    rng = np.random.default_rng(seed)
    axes, centre = np.linalg.qr(rng.normal(size=(n, n)))[0], rng.normal(size=n)

    def fun(x):
        own = axes @ (x - centre)
        return own[0] + own[2:] @ own[2:]

    def circles(x):
        own = axes[:2] @ (x - centre)
        return (own @ own - 1) * np.array([1, 2 + np.sin(x[0]), 1 + x[1] ** 2])

    bounds, x0 = Bounds(np.full(n, -np.inf), np.full(n, np.inf)), centre + 2 * rng.normal(size=n)
    return Case(f"redundant-{n}", fun, bounds, [NonlinearConstraint(circles, 0, 0)], -1.0, x0=x0)


def designs(kind, half):
    """The problems of one kind, and the budget of a run."""
    is_tuning = half == "tuning"
    if kind == "redundant":
        return [redundant(n, n + 50 * (not is_tuning)) for n in (8, 10, 14)], 1000
    if kind == "networks":
        if is_tuning:
            return [feeder(14, 1), island(16, 1), island(15, 2, 4), island(12, 3), island(14, 4, 2)], 8000
        return [feeder(30, 11), feeder(22, 12, 4), island(22, 11), island(17, 12, 3)], 15_000
    if kind == "rounding":
        if is_tuning:
            return [
                vessel(),
                synthesis(),
                hidden_truss(10, 1),
                stages(5, 1),
                stages(4, 2),
                beam(5, 1),
            ], 10_000
        return [hidden_truss(8, 11), stages(6, 11), stages(3, 12), stages(7, 13), beam(8, 11)], 10_000
    if kind == "angles":
        if is_tuning:
            return [inverter(15, 1, 0.5, 1), inverter(15, 2, 0.6, 2), inverter(16, 3, 0.4, 3)], 10_000
        return [inverter(25, 1, 0.35, 11), inverter(25, 3, 0.55, 12), inverter(30, 5, 0.65, 13)], 20_000
    return [blend(10, 3, 1), blend(20, 4, 2)] if is_tuning else [blend(12, 3, 11), blend(16, 5, 12)], 5000
