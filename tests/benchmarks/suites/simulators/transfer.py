"""PYPOWER: the settings at which the IEEE 14-bus grid serves the most of a demand of 1,500 MW.

Beyond voltage collapse the power flow has no solution, so Newton's method does not converge.
"""

import numpy as np
from pypower.api import case14, ppoption, runpf
from pypower.idx_brch import TAP
from pypower.idx_bus import BS, PD, QD, VM
from pypower.idx_gen import PG, QG, VG

from genocop import Choice, Integer, Real

from .problem import Problem

OPTIONS = ppoption(VERBOSE=0, OUT_ALL=0, PF_MAX_IT=6, PF_TOL=1e-5)
BANKS = (9, 14)


def simulate(design):
    grid = case14()
    bus, gen = grid["bus"], grid["gen"]
    bus[:, [PD, QD]] *= design["load"] / bus[:, PD].sum()
    bus[np.subtract(BANKS, 1), BS] = banks = [design[f"bank {number}"] for number in BANKS]
    gen[1:3, PG] = design["power 2"], design["power 3"]
    gen[:, VG] = 1.05, design["voltage 2"], design["voltage 3"], design["voltage 6"], design["voltage 6"]
    grid["branch"][[7, 8], TAP] = 1 + 0.0125 * design["tap"]
    solved, has_converged = runpf(grid, OPTIONS)
    if not has_converged or solved["bus"][:, VM].min() < 0.5:
        raise RuntimeError("the power flow did not converge")
    return {
        "unserved": 1500 - design["load"],
        "banks": sum(banks),
        "local power": design["power 2"] + design["power 3"],
        "condensers": solved["gen"][3:, QG].sum(),
    }


VARIABLES = {
    "load": Real(700, 1500),  # MW
    **{f"power {number}": Real(0, 200) for number in (2, 3)},
    **{f"voltage {number}": Real(0.95, 1.06) for number in (2, 3, 6)},
    "tap": Integer(-8, 8),
    **{f"bank {number}": Choice([0, 10, 20, 30, 45, 60]) for number in BANKS},  # Mvar
}
LIMITS = {"banks": (None, 75), "local power": (None, 250), "condensers": (None, 550)}
PROBLEM = Problem(simulate, VARIABLES, LIMITS, "unserved", typical=656, best=329.328, failing=0.59)
