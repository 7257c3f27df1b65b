"""CoolProp: a two-stage heat pump with a flash tank, which gives 500 kW of hot water at the least cost."""

import CoolProp
import numpy as np
from CoolProp import PQ_INPUTS, PT_INPUTS, QT_INPUTS, HmassP_INPUTS, PSmass_INPUTS

from genocop import Choice, Real

from .cycles import ZERO, conductance, refrigerant, state
from .problem import PASS, Front, Problem

DUTY = 500e3
SOURCE, SINK = (ZERO + 12, ZERO + 18), (ZERO + 40, ZERO + 70)  # The cold and the warm end of each.
# Each refrigerant's factor on the price of the plant, for safety and materials.
PREMIUM = {"R134a": 1.15, "R1234ze(E)": 1.1, "Propane": 1.2, "IsoButane": 1.15, "Ammonia": 1.4, "R32": 1.1}


def compress(fluid, pressure):
    """From the present state, with an efficiency that falls with the pressure ratio."""
    before, efficiency = fluid.hmass(), 0.84 - 0.025 * pressure / fluid.p()
    ideal = state(fluid, PSmass_INPUTS, pressure, fluid.smass())
    after = state(fluid, HmassP_INPUTS, before + (ideal - before) / efficiency, pressure)
    if fluid.phase() == CoolProp.iphase_twophase:
        raise RuntimeError("liquid in the compressor")
    return after


def simulate(design):
    fluid = refrigerant(design["refrigerant"])
    cold, hot = ZERO + design["evaporation"], ZERO + design["condensation"]
    suction_t, liquid_t = cold + design["superheat"], hot - design["subcooling"]
    vapour, low = state(fluid, QT_INPUTS, 1, cold), fluid.p()
    dew, bubble, high = state(fluid, QT_INPUTS, 1, hot), state(fluid, QT_INPUTS, 0, hot), fluid.p()
    middle = low * (high / low) ** design["first stage"]
    tank_liquid, tank_vapour = state(fluid, PQ_INPUTS, middle, 0), state(fluid, PQ_INPUTS, middle, 1)
    liquid = state(fluid, PT_INPUTS, high, liquid_t)
    flashed = (liquid - tank_liquid) / (tank_vapour - tank_liquid)
    if flashed < 0:
        raise RuntimeError("the flash tank floods")
    suction, density = state(fluid, PT_INPUTS, low, suction_t), fluid.rhomass()
    first = compress(fluid, middle)
    state(fluid, HmassP_INPUTS, first + design["injection"] * flashed * (tank_vapour - first), middle)
    # The vapour that is not injected is throttled to the suction side, and compressed twice.
    injected, discharge = design["injection"] * flashed, compress(fluid, high)
    discharge_t, flow = fluid.T(), DUTY / (discharge - liquid)
    heat = flow * (np.array([liquid, bubble, dew, discharge]) - liquid)
    water = SINK[0] + (SINK[1] - SINK[0]) * heat / DUTY
    area = conductance(heat, np.array([liquid_t, hot, hot, discharge_t]) - water) / 1200
    entry = (liquid - injected * tank_vapour) / (1 - injected)
    heat = flow * (1 - injected) * (np.array([entry, vapour, suction]) - entry)
    water = SOURCE[0] + (SOURCE[1] - SOURCE[0]) * heat / heat[-1]
    area += conductance(heat, water - np.array([cold, cold, suction_t])) / 900
    power, swept = (DUTY - heat[-1]) / 1000, 3600 * flow * (1 - injected) / density
    price = PREMIUM[design["refrigerant"]] * (1.5 * area**0.8 + 0.9 * swept**0.7 + 1.2 * power**0.8)  # k€
    return {
        "cost": 0.15 * price + 0.6 * power,  # k€ a year
        "price": price,
        "power": power,
        "oil is cool": float(discharge_t <= ZERO + 115),
        "within PN28": float(high <= 28e5),
        "suction is dry": float(design["superheat"] >= 3 + 0.4 * high / low),
    }


VARIABLES = {
    "refrigerant": Choice(PREMIUM),
    "evaporation": Real(-5, 14),  # °C
    "condensation": Real(55, 85),
    "superheat": Real(1, 15),
    "subcooling": Real(1, 35),
    "first stage": Real(0.2, 0.8),
    "injection": Real(0, 1),
}
LIMITS = {"oil is cool": PASS, "within PN28": PASS, "suction is dry": PASS}
PROBLEM = Problem(simulate, VARIABLES, LIMITS, "cost", typical=127.3, best=99.0581, failing=0.58)
FRONT = Front(simulate, VARIABLES, LIMITS, ("price", "power"), ideal=(186.2, 101.5), reference=(491, 148.3))
