"""The 27 nonlinear regression problems of NIST's Statistical Reference Datasets.

The numbers in nist.json are NIST's: https://www.itl.nist.gov/div898/strd/nls/nls_main.shtml names the
study behind each data set.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.polynomial.polynomial import polyval


@dataclass(frozen=True, eq=False)
class Certified:
    """`starts` has the far start first, and `cost` is half the certified sum of squares."""

    name: str
    model: Callable
    predictors: np.ndarray
    readings: np.ndarray
    starts: np.ndarray
    certified: np.ndarray
    errors: np.ndarray
    cost: float

    def residuals(self, x):
        with np.errstate(all="ignore"):
            return self.model(self.predictors, np.asarray(x, dtype=float)) - self.readings


def nist():
    problems = {}
    for name, record in json.loads(Path(__file__).with_name("nist.json").read_text()).items():
        x, y, starts, certified, errors = (
            np.array(record[key], dtype=float) for key in ("x", "y", "starts", "certified", "errors")
        )
        readings = np.log(y) if name == "Nelson" else y
        cost = record["squares"] / 2
        problems[name] = Certified(name, _MODELS[name], x, readings, starts, certified, errors, cost)
    return problems


def _saturation(x, b):
    return b[0] * (1 - np.exp(-b[1] * x))


def _ultrasound(x, b):
    return np.exp(-b[0] * x) / (b[1] + b[2] * x)


def _cycles(x, b):
    def wave(period, cosine, sine):
        return cosine * np.cos(2 * np.pi * x / period) + sine * np.sin(2 * np.pi * x / period)

    return b[0] + wave(12, *b[1:3]) + wave(*b[3:6]) + wave(*b[6:9])


def _two_peaks(x, b):
    def peak(height, center, width):
        return height * np.exp(-(((x - center) / width) ** 2))

    return b[0] * np.exp(-b[1] * x) + peak(*b[2:5]) + peak(*b[5:8])


def _rational(x, b):
    terms = len(b) // 2 + 1
    return polyval(x, b[:terms]) / polyval(x, [1, *b[terms:]])


def _three_decays(x, b):
    return b[::2] @ np.exp(-np.outer(b[1::2], x))


_MODELS = {
    "Bennett5": lambda x, b: b[0] * (b[1] + x) ** (-1 / b[2]),
    "BoxBOD": _saturation,
    "Chwirut1": _ultrasound,
    "Chwirut2": _ultrasound,
    "DanWood": lambda x, b: b[0] * x ** b[1],
    "ENSO": _cycles,
    "Eckerle4": lambda x, b: b[0] / b[1] * np.exp(-(((x - b[2]) / b[1]) ** 2) / 2),
    "Gauss1": _two_peaks,
    "Gauss2": _two_peaks,
    "Gauss3": _two_peaks,
    "Hahn1": _rational,
    "Kirby2": _rational,
    "Lanczos1": _three_decays,
    "Lanczos2": _three_decays,
    "Lanczos3": _three_decays,
    "MGH09": lambda x, b: b[0] * x * (x + b[1]) / (x**2 + b[2] * x + b[3]),
    "MGH10": lambda x, b: b[0] * np.exp(b[1] / (x + b[2])),
    "MGH17": lambda x, b: b[0] + b[1] * np.exp(-b[3] * x) + b[2] * np.exp(-b[4] * x),
    "Misra1a": _saturation,
    "Misra1b": lambda x, b: b[0] * (1 - (1 + b[1] * x / 2) ** -2),
    "Misra1c": lambda x, b: b[0] * (1 - (1 + 2 * b[1] * x) ** -0.5),
    "Misra1d": lambda x, b: b[0] * b[1] * x / (1 + b[1] * x),
    "Nelson": lambda x, b: b[0] - b[1] * x[0] * np.exp(-b[2] * x[1]),
    "Rat42": lambda x, b: b[0] / (1 + np.exp(b[1] - b[2] * x)),
    "Rat43": lambda x, b: b[0] / (1 + np.exp(b[1] - b[2] * x)) ** (1 / b[3]),
    "Roszman1": lambda x, b: b[0] - b[1] * x - np.arctan(b[2] / (x - b[3])) / np.pi,
    "Thurber": _rational,
}
