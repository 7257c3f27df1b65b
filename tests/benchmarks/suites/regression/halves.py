"""24 problems in pairs of like kind. Of each pair, the name with the lower SHA-256 is the one to tune on."""

import hashlib
from dataclasses import replace

from . import approximations, curves, dynamics

_PAIRS = [
    (dynamics.alpha_pinene, dynamics.methanol),
    (dynamics.oral_dose, dynamics.fermentation),
    (curves.impedance, curves.diode),
    (dynamics.gas_oil, dynamics.epidemic),
    (curves.unmixing, curves.calibration_curve),
    (dynamics.lotka_volterra, dynamics.fitzhugh_nagumo),
    (curves.two_tones, curves.damped_chirp),
    (curves.gaussian_peaks, curves.lorentzian_peaks),
    (curves.thin_film, curves.resonances),
    (approximations.transformer, approximations.low_pass),
    (approximations.rational_exponential, approximations.exponential_sum),
    (approximations.el_attar, approximations.step_with_outliers),
]

# The lowest costs that scipy's least_squares and SLSQP found from x0, the truth and random points.
_BEST = {
    "alpha-pinene": 9.936083467,
    "methanol": 0.0004078453252,
    "oral-dose": 0.005302346578,
    "fermentation": 0.1676378178,
    "diode": 0.002413678196,
    "impedance": 0.001283353062,
    "epidemic": 4.653241049e-05,
    "gas-oil": 0.0004239020671,
    "unmixing": 0.001837615842,
    "calibration-curve": 0.004362546673,
    "lotka-volterra": 0.237949431,
    "fitzhugh-nagumo": 0.3830567406,
    "damped-chirp": 0.1129765131,
    "two-tones": 0.1321545758,
    "lorentzian-peaks": 0.105966704,
    "gaussian-peaks": 0.08401140865,
    "thin-film": 0.0005008654621,
    "resonances": 0.3067229233,
    "low-pass": 0.01823397841,
    "transformer": 0.1972906269,
    "rational-exponential": 0.0001223712511,
    "exponential-sum": 0.001810671585,
    "step-with-outliers": 3.921069097,
    "el-attar": 0.5598130654,
}


def problems(half):
    place = ["tuning", "held-out"].index(half)
    chosen = [sorted((make() for make in pair), key=_digest)[place] for pair in _PAIRS]
    return [replace(problem, best=_BEST[problem.name]) for problem in chosen]


def _digest(problem):
    return hashlib.sha256(problem.name.encode()).digest()
