"""CoolProp: an organic Rankine cycle on geothermal brine at 150 °C, with the least price for each kW."""

import numpy as np
from CoolProp import PQ_INPUTS, PT_INPUTS, QT_INPUTS, HmassP_INPUTS, PSmass_INPUTS

from genocop import Choice, Real

from .cycles import ZERO, conductance, refrigerant, state
from .problem import PASS, Front, Problem

BRINE, BRINE_RATE, AIR = ZERO + 150, 20 * 4250, ZERO + 15  # K, W/K, K
# Each fluid's factor on the price of the plant.
PREMIUM = {"R245fa": 1.05, "R1233zd(E)": 1.08, "R236EA": 1.1, "IsoButane": 1.15, "Isopentane": 1.12}


def simulate(design):
    fluid, high, cold = refrigerant(design["fluid"]), 1e5 * design["pressure"], ZERO + design["condensation"]
    vapour, liquid, low = state(fluid, QT_INPUTS, 1, cold), state(fluid, QT_INPUTS, 0, cold), fluid.p()
    pumped = liquid + (high - low) / fluid.rhomass() / 0.7
    bubble, dew, hot = state(fluid, PQ_INPUTS, high, 0), state(fluid, PQ_INPUTS, high, 1), fluid.T()
    live, density = state(fluid, PT_INPUTS, high, hot + design["superheat"]), fluid.rhomass()
    spent = live - 0.82 * (live - state(fluid, PSmass_INPUTS, low, fluid.smass()))
    state(fluid, HmassP_INPUTS, spent, low)
    spent_t, expansion = fluid.T(), density / fluid.rhomass()
    recovered = design["recuperation"] * max(spent - vapour, 0)
    feed, feed_t = state(fluid, HmassP_INPUTS, pumped + recovered, high), fluid.T()
    exhaust, exhaust_t = state(fluid, HmassP_INPUTS, spent - recovered, low), fluid.T()
    flow = 1000 * design["heat"] / (live - feed)

    heat = flow * (np.array([feed, bubble, dew, live]) - feed)
    brine = BRINE - (heat[-1] - heat) / BRINE_RATE
    area = conductance(heat, brine - [feed_t, hot, hot, hot + design["superheat"]]) / 900
    area += conductance([0, flow * recovered], [exhaust_t - cold, spent_t - feed_t]) / 150
    heat = flow * (np.array([liquid, min(vapour, exhaust), exhaust]) - liquid)
    air = AIR + heat / (1005 * design["air"])
    area += conductance(heat, [cold, cold, exhaust_t] - air) / 700
    gross = flow * (live - spent) / 1000
    net = gross - flow * (pumped - liquid) / 1000 - 0.15 * design["air"]
    if net <= 0:
        raise RuntimeError("the plant takes more power than it gives")
    price = 800 + PREMIUM[design["fluid"]] * (2.5 * area**0.85 + 5 * gross**0.75)  # k€, with the wells
    return {
        "price of a kW": 1000 * price / net,
        "price": price,
        "heat rate": BRINE_RATE * (BRINE - AIR) / 1000 / net,
        "no scaling": float(brine[0] >= ZERO + 80),
        "no air leaks in": float(low >= 1.5e5),
        "one stage": float(expansion <= 4.5),
    }


VARIABLES = {
    "fluid": Choice(PREMIUM),
    "pressure": Real(5, 30, log=True),  # bar
    "superheat": Real(1, 30),
    "condensation": Real(25, 55),
    "recuperation": Real(0.05, 0.85),
    "heat": Real(3000, 8000),  # kW
    "air": Real(150, 900, log=True),  # kg/s
}
LIMITS = {"no scaling": PASS, "no air leaks in": PASS, "one stage": PASS}
PROBLEM = Problem(simulate, VARIABLES, LIMITS, "price of a kW", typical=6890, best=3975.23, failing=0.56)
FRONT = Front(
    simulate,
    VARIABLES,
    LIMITS | {"heat rate": (None, 60)},
    ("price", "heat rate"),
    ideal=(1347, 15.74),
    reference=(4847, 64.4),
)
