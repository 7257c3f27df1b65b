"""tmm: five layers on glass that reflect the least visible light, of two materials that alternate."""

import numpy as np
import tmm

from genocop import Choice, Real

from .problem import Problem

WAVELENGTHS = np.linspace(420, 680, 9)  # nm
LOW = {"MgF2": 1.38, "SiO2": 1.46}
HIGH = {"Al2O3": 1.63, "HfO2": 1.95, "Ta2O5": 2.12, "TiO2": 2.35 + 0.0005j}


def simulate(design):
    low, high = LOW[design["low"]], HIGH[design["high"]]
    indices, layers = [1, low, high, low, high, low, 1.52], [design[f"layer {i}"] for i in range(5)]
    reflected = [100 * tmm.coh_tmm("s", indices, [np.inf, *layers, np.inf], 0, w)["R"] for w in WAVELENGTHS]
    return {"mean": np.mean(reflected), "peak": max(reflected), "thickness": sum(layers)}


VARIABLES = {"low": Choice(LOW), "high": Choice(HIGH), **{f"layer {i}": Real(8, 160) for i in range(5)}}
LIMITS = {"peak": (None, 8), "thickness": (None, 450)}  # %, nm
PROBLEM = Problem(simulate, VARIABLES, LIMITS, "mean", typical=3.06, best=0.0819744)
