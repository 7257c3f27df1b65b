"""What the cycles on CoolProp share."""

import functools

import CoolProp
import numpy as np

ZERO = 273.15


@functools.cache
def refrigerant(name):
    return CoolProp.AbstractState("HEOS", name)


def state(fluid, inputs, first, second):
    fluid.update(inputs, first, second)
    return fluid.hmass()


def conductance(heat, differences):
    """UA of a counterflow exchanger, from the heat passed and the temperature gap at its zones' ends."""
    if min(differences) <= 0:
        raise RuntimeError("the temperatures cross")
    first, second = np.array(differences[:-1]), np.array(differences[1:])
    return float((np.diff(heat) * np.log(first / second) / (first - second)).sum())
