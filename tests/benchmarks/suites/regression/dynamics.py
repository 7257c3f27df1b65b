"""Calibrations of differential equations. The readings are simulated, except those of alpha-pinene."""

import warnings

import numpy as np
from scipy.integrate import ODEintWarning, odeint
from scipy.linalg import expm
from scipy.optimize import NonlinearConstraint

from .problem import simulated, stated


def _integrate(rates, start, times, parameters):
    """The states at all times but the first, or NaN if the integration fails."""
    arguments = tuple(map(float, parameters))
    with warnings.catch_warnings():
        warnings.simplefilter("error", ODEintWarning)
        try:
            return odeint(lambda y, _: rates(*y.tolist(), *arguments), start, times, rtol=1e-8, atol=1e-10)[
                1:
            ]
        except ODEintWarning:
            return np.full((len(times) - 1, len(start)), np.nan)


def _propagate(matrix, start, times):
    return expm(np.multiply.outer(times, matrix)) @ start


def alpha_pinene():
    """Fuguitt and Hawkins's readings (1947), with the model of Box, Hunter, MacGregor and Erjavec (1973)."""
    minutes = [1230, 3060, 4920, 7800, 10680, 15030, 22620, 36420]
    percents = np.transpose(
        [
            [88.35, 76.4, 65.1, 50.4, 37.5, 25.9, 14.0, 4.5],
            [7.3, 15.6, 23.1, 32.9, 42.7, 49.1, 57.4, 63.1],
            [2.3, 4.5, 5.3, 6.0, 6.0, 5.9, 5.1, 3.8],
            [0.4, 0.7, 1.1, 1.5, 1.9, 2.2, 2.6, 2.9],
            [1.75, 2.8, 5.8, 9.3, 12.0, 17.0, 21.0, 25.7],
        ]
    )

    def residuals(k):
        flows = np.zeros((5, 5))
        flows[[1, 2, 3, 4, 2], [0, 0, 2, 2, 4]] = k
        return _propagate(flows - np.diag(flows.sum(axis=0)), [100, 0, 0, 0, 0], minutes) - percents

    return stated("alpha-pinene", residuals, [(1e-5, 1e-8, 1e-2)] * 5)


def methanol():
    """Maria's model of methanol's conversion to hydrocarbons (1989)."""

    def rates(a, b, _, k1, k2, k3, k4, k5):
        shared = k1 * a / ((k2 + k5) * abs(a) + abs(b) + 1e-12)
        return (
            shared * b - (2 * k2 + k3 + k4) * a,
            shared * (k2 * a - b) + k3 * a,
            shared * (b + k5 * a) + k4 * a,
        )

    times = np.linspace(0, 1.1, 17)
    parameters = [(k, 1, 0.01, 10) for k in (1.8, 2.2, 1.9, 1.8, 0.3)]
    return simulated("methanol", lambda k: _integrate(rates, [1, 0, 0], times, k), 0.004, parameters)


def oral_dose():
    """The logarithm of a drug's concentration in plasma, with a gut and a peripheral compartment."""
    hours = [0.1, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 8, 12, 16, 24, 36, 48]

    def model(x):
        uptake, clearance, volume, exchange, tissue = x
        matrix = [
            [-uptake, 0, 0],
            [uptake, -(clearance + exchange) / volume, exchange / tissue],
            [0, exchange / volume, -exchange / tissue],
        ]
        return np.log(_propagate(matrix, [500, 0, 0], hours)[:, 1] / volume + 1e-3)

    parameters = [
        (1.8, 0.5, 0.05, 50),
        (6, 20, 0.1, 300),
        (25, 100, 1, 2e3),
        (9, 2, 0.1, 300),
        (80, 20, 1, 2e3),
    ]
    return simulated("oral-dose", model, 0.03, parameters)


def fermentation():
    """Monod growth in a batch, with death, and a product by Luedeking and Piret's law."""

    def rates(cells, sugar, _, fastest, half, harvest, death, linked, steady):
        growth = fastest * cells * sugar / (half + abs(sugar))
        return growth - death * cells, -growth / harvest, linked * growth + steady * cells

    hours = np.linspace(0, 24, 17)
    parameters = [
        (0.45, 0.2, 0.05, 2),
        (2.5, 0.5, 0.05, 100),
        (0.4, 0.7, 0.05, 1),
        (0.03, 0.005, 1e-4, 0.5),
        (0.8, 0.2, 0, 3),
        (0.04, 0.1, 1e-4, 1),
    ]
    return simulated("fermentation", lambda x: _integrate(rates, [0.2, 20, 0], hours, x), 0.1, parameters)


def gas_oil():
    """Catalytic cracking (Tjoa and Biegler, 1991), with limits on the selectivity and on a ratio of rates."""

    def rates(oil, gasoline, k1, k2, k3):
        return -(k1 + k3) * oil**2, k1 * oil**2 - k2 * gasoline

    times = np.linspace(0, 0.95, 21)
    limits = NonlinearConstraint(lambda k: [k[0] / (k[0] + k[2]), k[1] / k[0]], -np.inf, [0.88, 0.8])
    parameters = [(12, 2, 0.01, 100), (8, 1, 0.01, 100), (1, 2, 0.01, 100)]
    return simulated(
        "gas-oil", lambda k: _integrate(rates, [1, 0], times, k), 0.005, parameters, constraints=[limits]
    )


def epidemic():
    """An SEIR model, with limits on the reproduction number and on the generation time."""

    def rates(susceptible, exposed, ill, contact, onset, recovery):
        infections = contact * susceptible * ill
        return -infections, infections - onset * exposed, onset * exposed - recovery * ill

    def model(x):
        return _integrate(rates, [1 - x[3], x[3], 0], np.linspace(0, 90, 31), x[:3])[:, 2]

    limits = NonlinearConstraint(lambda x: [x[0] / x[2], 1 / x[1] + 1 / x[2]], [1, 4], [2.7, 12])
    parameters = [(0.6, 0.3, 0.05, 3), (0.3, 0.5, 0.05, 2), (0.2, 0.15, 0.02, 1), (1e-3, 1e-4, 1e-7, 0.1)]
    return simulated("epidemic", model, 0.002, parameters, constraints=[limits])


def lotka_volterra():
    def rates(prey, hunters, birth, predation, death, gain):
        return prey * (birth - predation * hunters), hunters * (gain * prey - death)

    times = np.linspace(0, 15, 31)
    parameters = [(1.5, 0.7, 0.2, 3), (1, 0.5, 0.2, 3), (2.2, 1, 0.2, 3), (0.9, 0.6, 0.2, 3)]
    return simulated(
        "lotka-volterra", lambda x: _integrate(rates, [1, 1], times, x), 0.1, parameters, has_valleys=True
    )


def fitzhugh_nagumo():
    """With the parameters of Ramsay, Hooker, Campbell and Cao (2007)."""

    def rates(voltage, recovery, a, b, c):
        return c * (voltage - voltage**3 / 3 + recovery), (a - voltage - b * recovery) / c

    times = np.linspace(0, 20, 41)
    parameters = [(0.2, 0.8, -1, 2), (0.2, 0.9, 0, 2), (3, 6, 0.5, 8)]
    return simulated(
        "fitzhugh-nagumo", lambda x: _integrate(rates, [-1, 1], times, x), 0.1, parameters, has_valleys=True
    )
