"""Fits of formulas to simulated readings."""

import numpy as np
from scipy.optimize import LinearConstraint
from scipy.special import wrightomega

from .problem import simulated


def impedance():
    """A cell with two depressed arcs and diffusion. The logarithm gives modulus and phase like weights."""
    s = 2j * np.pi * np.geomspace(1e-2, 1e6, 49)

    def model(x):
        series, film, q1, power1, transfer, q2, power2, warburg = x
        z = (
            series
            + 1 / (1 / film + q1 * s**power1)
            + 1 / (1 / (transfer + warburg / s**0.5) + q2 * s**power2)
        )
        return np.array([np.log(np.abs(z)), np.angle(z)])

    parameters = [
        (12, 100, 0.1, 1e4),
        (150, 1e3, 1, 1e6),
        (2e-7, 1e-8, 1e-11, 1e-4),
        (0.92, 0.8, 0.5, 1),
        (900, 1e4, 1, 1e7),
        (6e-5, 1e-5, 1e-8, 1e-1),
        (0.85, 0.8, 0.5, 1),
        (220, 10, 0.1, 1e5),
    ]
    return simulated("impedance", model, 0.005, parameters)


def diode():
    """The logarithm of the current through two diodes, each with its own resistance, and a shunt."""
    volts = np.linspace(0.02, 1, 60)

    def branch(saturation, ideality, resistance):
        thermal, drop = 0.02585 * ideality, saturation * resistance
        return (
            thermal / resistance * wrightomega(np.log(drop / thermal) + (volts + drop) / thermal) - saturation
        )

    def model(x):
        return np.log(branch(*x[:3]) + branch(*x[3:6]) + volts / x[6])

    parameters = [
        (3e-13, 1e-11, 1e-17, 1e-8),
        (1.05, 1.3, 0.8, 1.6),
        (0.8, 10, 1e-2, 1e3),
        (4e-8, 1e-9, 1e-12, 1e-4),
        (2.1, 1.8, 1.6, 3),
        (150, 10, 0.1, 1e5),
        (4e5, 1e4, 1e2, 1e9),
    ]
    return simulated("diode", model, 0.01, parameters)


def two_tones():
    t = np.linspace(0, 6, 120)

    def model(x):
        return x[0] + x[1] * np.sin(x[2] * t + x[3]) + x[4] * np.sin(x[5] * t + x[6])

    first = [(1.3, 1, 0, 3), (3.1, 2, 0.5, 10), (0.7, 0, -4, 4)]
    second = [(0.8, 1, 0, 3), (7.4, 5, 0.5, 10), (-1.9, 0, -4, 4)]
    return simulated("two-tones", model, 0.05, [(0.4, 0, -2, 2), *first, *second], has_valleys=True)


def damped_chirp():
    t = np.linspace(0, 6, 120)

    def model(x):
        return x[0] + x[1] * np.exp(-x[2] * t) * np.cos(x[3] * t + x[4] * t**2 + x[5])

    parameters = [
        (-0.3, 0, -2, 2),
        (2, 1, 0.2, 5),
        (0.2, 0.1, 0, 1),
        (8.2, 3, 0.5, 15),
        (0.35, 0, -1, 1),
        (1.1, 0, -4, 4),
    ]
    return simulated("damped-chirp", model, 0.05, parameters, has_valleys=True)


def _peaks(name, shape, peaks, guesses):
    """Each peak is (height, center, width). They stand on a level background."""
    t = np.linspace(0, 100, 200)[:, None]
    parameters = [(0.3, 0, -1, 2)]
    for (height, center, width), guess in zip(peaks, guesses, strict=True):
        parameters += [(height, 2, 0, 10), (center, guess, 0, 100), (width, 4, 0.5, 15)]
    return simulated(
        name, lambda x: x[0] + shape((t - x[2::3]) / x[3::3]) @ x[1::3], 0.03, parameters, has_valleys=True
    )


def gaussian_peaks():
    peaks = [(4, 22, 3), (2.5, 30, 4), (1.5, 83, 2)]
    return _peaks("gaussian-peaks", lambda u: np.exp(-(u**2) / 2), peaks, [25, 50, 65])


def lorentzian_peaks():
    peaks = [(1.8, 12, 1.5), (5, 66, 2.5), (3, 73, 3)]
    return _peaks("lorentzian-peaks", lambda u: 1 / (1 + u**2), peaks, [35, 50, 75])


def thin_film():
    """The reflectance of an absorbing film with Cauchy's dispersion, on a substrate of high index."""
    microns = np.linspace(0.45, 0.9, 100)

    def model(x):
        thickness, index, dispersion, extinction, gain = x
        n = index + dispersion / microns**2 + 1j * extinction
        top, bottom = (1 - n) / (1 + n), (n - 3.9) / (n + 3.9) * np.exp(4j * np.pi * n * thickness / microns)
        return gain * np.abs((top + bottom) / (1 + top * bottom)) ** 2

    parameters = [
        (1.37, 0.6, 0.1, 3),
        (1.62, 1.5, 1.3, 2.2),
        (0.008, 0.003, 0, 0.03),
        (0.004, 0.001, 0, 0.03),
    ]
    return simulated("thin-film", model, 0.003, [*parameters, (0.96, 1, 0.8, 1.2)], has_valleys=True)


def resonances():
    """The complex response of a structure with two modes."""
    hertz = np.linspace(5, 200, 120)[:, None]

    def model(x):
        ratio = hertz / x[1::3]
        response = (1 / (1 - ratio**2 + 2j * x[2::3] * ratio)) @ x[::3]
        return np.array([response.real, response.imag])

    first = [(1, 0.5, -2, 2), (43, 70, 10, 200), (0.04, 0.02, 0.005, 0.2)]
    second = [(-0.6, 0.5, -2, 2), (157, 110, 10, 200), (0.025, 0.02, 0.005, 0.2)]
    return simulated("resonances", model, 0.05, first + second, has_valleys=True)


def unmixing():
    """Eight known bands that may have shifted. The shares have a limit on their sum, as have the shifts."""
    t, centers = np.linspace(0, 100, 150)[:, None], np.linspace(15, 85, 8)
    shares = [0.22, 0.08, 0.15, 0.05, 0.19, 0.12, 0.07, 0.16]
    shifts = [1.2, -0.8, 2, 0.5, -1.5, 1.7, 0.9, -0.4]

    def model(x):
        return np.exp(-(((t - centers - x[8:]) / 6) ** 2)) @ x[:8]

    parameters = [(share, 0.05, 0, 1) for share in shares] + [(shift, 0, -3, 3) for shift in shifts]
    limits = LinearConstraint(np.kron(np.eye(2), np.ones(8)), -np.inf, [1, 2])
    return simulated("unmixing", model, 0.002, parameters, constraints=[limits])


def calibration_curve():
    """A saturating detector behind a response that is linear between 18 knots, and must not fall."""
    t, knots = np.linspace(0, 1, 150), np.linspace(0, 1, 18)
    levels = 2 * knots + 0.3 * np.sin(9 * knots) + 0.1

    def model(x):
        return np.tanh(np.interp(t, knots, x) / 1.5)

    parameters = [(level, 0.3 + 0.5 * knot, 0, 3) for level, knot in zip(levels, knots, strict=True)]
    rising = LinearConstraint(np.diff(np.eye(18), axis=0), 0, np.inf)
    return simulated("calibration-curve", model, 0.003, parameters, constraints=[rising])
