"""Cantera: a hydrogen combustor with the least NOx. Lean, small zones make less of it, until they blow out.

A stirred pilot zone feeds a stirred main zone. The rest of the air then joins for a plug-flow burnout zone.
"""

import functools

import cantera as ct

from genocop import Real

from .problem import Problem

PRESSURE, INLET = 1.5e5, 380  # Pa, K
AIR, OVERALL, STOICHIOMETRIC = 0.1, 0.3, 0.0293  # kg/s, equivalence ratio, fuel for each kg of air


@functools.cache
def mechanism():
    """The part of GRI-Mech 3.0 without carbon."""
    full = ct.Solution("gri30.yaml", transport_model=None)
    species = [s for s in full.species() if set(s.composition) <= {"H", "O", "N"}]
    names = {s.name for s in species}
    reactions = [
        r
        for r in full.reactions()
        if {*r.reactants, *r.products} <= names and r.third_body_name in {None, "M", *names}
    ]
    return ct.Solution(thermo="ideal-gas", kinetics="gas", species=species, reactions=reactions)


def feed(gas, flow, air, fuel, steam=0.0):
    """Mix fresh streams into the `flow` of `gas`, and return the new flow."""
    enthalpy, masses = flow * gas.enthalpy_mass, flow * gas.Y
    gas.TPY = INLET, PRESSURE, {"O2": 0.233 * air, "N2": 0.767 * air, "H2": fuel, "H2O": steam}
    fresh = air + fuel + steam
    gas.HPY = (enthalpy + fresh * gas.enthalpy_mass) / (flow + fresh), PRESSURE, masses + fresh * gas.Y
    return flow + fresh


def advance(reactor, seconds):
    network = ct.ReactorNet([reactor])
    network.rtol, network.atol = 1e-4, 1e-11
    network.advance(seconds)
    return reactor.phase.TPY


def stir(gas, flow, litres):
    inlet, unburnt = ct.Reservoir(gas, clone=False), gas.T
    gas.equilibrate("HP")
    burnt, residence = gas.T, gas.density * litres / 1000 / flow
    zone = ct.IdealGasConstPressureReactor(gas, volume=litres / 1000, clone=False)
    ct.MassFlowController(inlet, zone, mdot=flow)
    ct.MassFlowController(zone, inlet, mdot=flow)
    gas.TPY = advance(zone, 30 * residence)
    if unburnt + 0.3 * (burnt - unburnt) > gas.T:
        raise RuntimeError("the flame blew out")
    return gas.T


def simulate(design):
    gas, fuel = mechanism(), AIR * OVERALL * STOICHIOMETRIC
    gas.TPY = INLET, PRESSURE, "N2:1"
    pilot_air = AIR * design["pilot air"]
    pilot_fuel = pilot_air * design["pilot ratio"] * STOICHIOMETRIC
    main_air = (AIR - pilot_air) * design["main air"]
    flow = feed(gas, 0, pilot_air, pilot_fuel, design["steam"] * pilot_air)
    pilot = stir(gas, flow, design["pilot volume"])
    flow = feed(gas, flow, main_air, fuel - pilot_fuel)
    main = stir(gas, flow, design["main volume"])
    flow = feed(gas, flow, AIR - pilot_air - main_air, 0)
    residence = gas.density * design["burnout volume"] / 1000 / flow
    gas.TPY = advance(ct.IdealGasConstPressureReactor(gas, clone=False), residence)
    return {
        "NOx": 1e6 * gas["NO", "NO2"].X.sum(),  # ppm
        "slip": flow * gas["H2"].Y[0] / fuel,
        "volume": sum(design[f"{zone} volume"] for zone in ("pilot", "main", "burnout")),
        "liner": max(pilot, main),
        "water": 3600 * design["steam"] * pilot_air,  # kg/h
    }


VARIABLES = {
    "pilot air": Real(0.05, 0.3),
    "pilot ratio": Real(0.2, 0.8),
    "steam": Real(0, 0.2),
    "main air": Real(0.4, 0.99),
    "pilot volume": Real(0.002, 0.1, log=True),  # litres
    "main volume": Real(0.005, 0.2, log=True),
    "burnout volume": Real(0.02, 0.4, log=True),
}
LIMITS = {"slip": (None, 0.005), "volume": (None, 0.3), "liner": (None, 1900), "water": (None, 6)}
PROBLEM = Problem(simulate, VARIABLES, LIMITS, "NOx", typical=3.33, best=0.0898076, failing=0.54)
