"""python-control: a PID controller and a notch for a flexible drive, stiffest against a step in the load.

It must serve a light and a heavy load. An unstable loop has no response to measure.
"""

import control
import numpy as np

from genocop import Real

from .problem import PASS, Front, Problem

FREQUENCIES, TIMES = np.geomspace(1, 2000, 150), np.linspace(0, 1.5, 151)


def drive(load, motor=0.01, stiffness=150, damping=0.03):
    """From the torque that is asked for to the load's angle, with the current loop and a delay."""
    shaft = [damping, stiffness]
    inertia = np.polyadd([motor * load, 0, 0], (motor + load) * np.array(shaft))
    return control.tf(shaft, np.polymul(inertia, [1, 0.5, 0])) * control.tf([-0.001, 1], [2e-6, 0.003, 1])


DRIVES = [drive(0.01), drive(0.02)]


def simulate(design):
    gain, reset, rate, lag = (design[name] for name in ("gain", "reset", "rate", "filter"))
    centre, width = design["notch"], 2 * design["width"] * design["notch"]
    controller = control.tf(
        np.polymul([gain * reset * rate, gain * reset, gain], [1, design["depth"] * width, centre**2]),
        np.polymul([reset * lag, reset, 0], [1, width, centre**2]),
    )
    loops = [control.feedback(plant, controller) for plant in DRIVES]
    poles = np.concatenate([loop.poles() for loop in loops])
    if poles.real.max() >= 0:
        raise RuntimeError("the loop is unstable")
    # A grid alone would miss the sharp peak of a pole with little damping.
    s = 1j * np.append(FREQUENCIES, poles.imag[poles.imag > 0])
    response, error = controller(s), np.abs(control.step_response(loops[1], TIMES).outputs)
    return {
        "error": 1000 * float(error.mean()),  # mrad for 1 N m
        "sensitivity": max(np.abs(1 / (1 + response * plant(s))).max() for plant in DRIVES),
        "noise": float(np.abs(response).max()),
        "settles": float(error[100:].max() <= 0.2 * error.max()),
    }


VARIABLES = {
    "gain": Real(1, 30, log=True),
    "reset": Real(0.1, 2, log=True),
    "rate": Real(0.03, 0.5, log=True),
    "filter": Real(0.001, 0.03, log=True),
    "notch": Real(80, 300, log=True),
    "width": Real(0.1, 1.5),
    "depth": Real(0.01, 0.5, log=True),
}
LIMITS = {"sensitivity": (None, 2), "noise": (None, 150), "settles": PASS}
PROBLEM = Problem(simulate, VARIABLES, LIMITS, "error", typical=173, best=4.93236, failing=0.55)
FRONT = Front(
    simulate,
    VARIABLES,
    LIMITS | {"error": (None, 200)},
    ("error", "noise"),
    ideal=(4.93, 7.42),
    reference=(219.5, 164.3),
)
