"""Designs and fits that minimize the largest absolute residual, or the sum of them."""

import numpy as np

from .problem import simulated, stated


def transformer():
    """The reflection of three lines that match 10 ohms to 1, over a band of 100% (Bandler and Macdonald)."""
    frequencies = np.array([0.5, 0.6, 0.7, 0.77, 0.9, 1, 1.1, 1.23, 1.3, 1.4, 1.5])

    def residuals(x):
        z = 10
        for length, line in x.reshape(3, 2)[::-1]:
            cosine, sine = np.cos(np.pi / 2 * length * frequencies), np.sin(np.pi / 2 * length * frequencies)
            z = line * (z * cosine + 1j * line * sine) / (line * cosine + 1j * z * sine)
        return np.abs((z - 1) / (z + 1))

    lengths, lines = (
        [(guess, 0.3, 1.7) for guess in (0.8, 1.2, 0.8)],
        [(guess, 1, 10) for guess in (1.5, 2, 8)],
    )
    parameters = [parameter for pair in zip(lengths, lines, strict=True) for parameter in pair]
    return stated("transformer", residuals, parameters, loss="max")


def low_pass():
    """The gain of two recursive sections, each with zeros on the unit circle, in a pass and a stop band."""
    angles = np.pi * np.r_[np.linspace(0, 0.3, 25), np.linspace(0.42, 1, 35)]
    z, wanted = np.exp(1j * angles), angles < 0.35 * np.pi

    def residuals(x):
        gain = x[0]
        for zero, radius, pole in x[1:].reshape(2, 3):
            gain = (
                gain
                * 2
                * (np.cos(angles) - np.cos(zero))
                / np.abs(z**2 - 2 * radius * np.cos(pole) * z + radius**2)
            )
        return np.abs(gain) - wanted

    first = [(1.8, 1.2, 3.1), (0.7, 0.1, 0.98), (0.8, 0.1, 1.3)]
    second = [(2.6, 1.2, 3.1), (0.4, 0.1, 0.98), (0.4, 0.1, 1.3)]
    return stated("low-pass", residuals, [(0.03, 0.005, 0.5), *first, *second], loss="max")


def rational_exponential():
    """Madsen's approximation of the exponential on [-1, 1], of degree 1 over degree 3."""
    t = np.linspace(-1, 1, 21)

    def residuals(x):
        return (x[0] + x[1] * t) / (1 + t * (x[2] + t * (x[3] + t * x[4]))) - np.exp(t)

    return stated("rational-exponential", residuals, [(0.5, -2, 2), *[(0, -1, 1)] * 4], loss="max")


def exponential_sum():
    """The approximation of 1/t on [1, 20] by three exponentials."""
    t = np.geomspace(1, 20, 60)

    def residuals(x):
        return np.exp(-np.outer(t, x[3:])) @ x[:3] - 1 / t

    parameters = [(0.3, 1e-3, 10)] * 3 + [(guess, 1e-3, 10) for guess in (0.02, 0.2, 1)]
    return stated("exponential-sum", residuals, parameters, loss="max")


def el_attar():
    """A model of third order for an impulse response of seventh (El-Attar, Vidyasagar and Dutta, 1979)."""
    t = np.linspace(0, 5, 51)
    decays = np.exp(-t) / 2 - np.exp(-2 * t) + np.exp(-3 * t) / 2
    response = decays + 1.5 * np.exp(-1.5 * t) * np.sin(7 * t) + np.exp(-2.5 * t) * np.sin(5 * t)

    def residuals(x):
        return x[0] * np.exp(-x[1] * t) * np.cos(x[2] * t + x[3]) + x[4] * np.exp(-x[5] * t) - response

    parameters = [(2, 0, 5), (2, 0, 5), (7, 0, 12), (0, -4, 4), (-2, -5, 5), (1, 0, 5)]
    return stated("el-attar", residuals, parameters, loss="l1")


def step_with_outliers():
    """The response of a drifting sensor of second order to a step. One reading in ten is wild."""
    t = np.linspace(0, 8, 60)

    def model(x):
        return x[0] * (1 - np.exp(-x[1] * t) * np.cos(x[2] * t + x[3])) + x[4] + x[5] * t

    parameters = [
        (2, 1, 0.1, 5),
        (0.6, 1.5, 0.05, 5),
        (2.4, 1.5, 0.2, 6),
        (-0.25, 0, -1.5, 1.5),
        (0.3, 0, -2, 2),
        (0.05, 0, -0.5, 0.5),
    ]
    return simulated("step-with-outliers", model, 0.02, parameters, outliers=0.1, loss="l1")
