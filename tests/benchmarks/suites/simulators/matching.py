"""scikit-rf: three lines and a stub that match a transistor's input to 50 Ω from 1.8 to 2.7 GHz."""

import numpy as np
import skrf
from skrf.media import DefinedGammaZ0

from genocop import Choice, Real

from .problem import Problem

BAND = skrf.Frequency(1.8, 2.7, 13, "GHz")
OMEGA = 2 * np.pi * BAND.f
GAMMA = 0.3 + 1j * OMEGA * np.sqrt(2.8) / 3e8  # For each metre of microstrip.
BOARD = DefinedGammaZ0(BAND, z0=50, gamma=GAMMA)
GATE = 12 + 1j * OMEGA * 0.4e-9 + 1 / (1j * OMEGA * 2.5e-12)
LOAD = BOARD.load((GATE - 50) / (GATE + 50))


def simulate(design):
    def line(i):
        strip = DefinedGammaZ0(BAND, z0_port=50, z0=design[f"impedance {i}"], gamma=GAMMA)
        return strip.line(design[f"length {i}"], "mm")

    end = BOARD.open() if design["end"] == "open" else BOARD.short()
    stub = BOARD.shunt(BOARD.line(design["stub"], "mm") ** end)
    reflected = np.abs((line(0) ** line(1) ** stub ** line(2) ** LOAD).s[:, 0, 0]) ** 2
    return {
        "mean": 100 * reflected.mean(),  # % of the power
        "peak": 100 * reflected.max(),
        "length": sum(design[f"length {i}"] for i in range(3)),
    }


VARIABLES = {
    "end": Choice(["open", "short"]),
    "stub": Real(2, 40),  # mm
    **{f"length {i}": Real(2, 40) for i in range(3)},
    **{f"impedance {i}": Real(15, 110, log=True) for i in range(3)},
}
LIMITS = {"peak": (None, 70), "length": (None, 70)}
PROBLEM = Problem(simulate, VARIABLES, LIMITS, "mean", typical=37.8, best=0.797867)
