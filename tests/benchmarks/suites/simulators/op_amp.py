"""ngspice: a two-stage CMOS operational amplifier for a load of 10 pF, with the least power."""

import math

from genocop import Integer, Real

from .problem import PASS, Front, Problem, without
from .spice import printed

# The inductor closes the loop for the operating point, and leaves it open for signals.
NETLIST = """operational amplifier
.model n nmos level=1 vto=0.6 kp=120u gamma=0.4 lambda={early} tox=10n cgso=0.3n cgdo=0.3n
.model p pmos level=1 vto=-0.7 kp=45u gamma=0.5 lambda={early} tox=10n cgso=0.3n cgdo=0.3n
vdd supply 0 3.3
vin plus 0 dc 1.5 ac 1
ib supply bias {bias}u
m8 bias bias 0 0 n w=5u l={length}u
m5 tail bias 0 0 n w=5u l={length}u m={tail}
m1 left minus tail 0 n w={pair}u l={length}u
m2 right plus tail 0 n w={pair}u l={length}u
m3 left left supply supply p w={mirror}u l={length}u
m4 right left supply supply p w={mirror}u l={length}u
m6 out right supply supply p w={driver}u l={length}u
m7 out bias 0 0 n w=5u l={length}u m={sink}
rz right zero {resistor}
cc zero out {miller}p
cl out 0 10p
lf out minus 1g
cf minus 0 1
.control
set numdgt=3
op
let power = -3300 * i(vdd)
let offset = 1000 * abs(v(out) - 1.5)
let tail = v(tail) - @m5[vdsat]
let pair = v(right) - v(tail) - @m2[vdsat]
let swing = 3.3 - abs(@m6[vdsat]) - @m7[vdsat]
print power offset tail pair swing
ac dec 8 100 1g
let level = db(v(out))
let phase = 180 + 180 / pi * cph(v(out))
let gain = level[0]
print gain
meas ac unity when level=0 fall=last
meas ac margin find phase when level=0 fall=last
.endc
.end
"""


def simulate(design):
    read = printed(NETLIST.format(early=0.06 / design["length"], **design))
    width = (
        2 * design["pair"] + 2 * design["mirror"] + design["driver"] + 5 * (design["tail"] + design["sink"])
    )
    return {
        **{name: read[name] for name in ("power", "offset", "gain", "swing")},  # mW, mV, dB, V
        "bandwidth": round(read.get("unity", math.nan) / 1e6, 2),
        "phase margin": round(read.get("margin", math.nan), 1),
        "slew rate": design["bias"] * min(design["tail"] / design["miller"], design["sink"] / 10),  # V/µs
        "area": width * (design["length"] + 3) + 500 * design["miller"],  # µm²
        "saturated": float(min(read["tail"], read["pair"]) >= 0.1),
    }


VARIABLES = {
    "bias": Real(2, 40, log=True),  # µA
    "tail": Integer(1, 8),
    "sink": Integer(2, 30),
    "pair": Real(5, 150, log=True),  # µm
    "mirror": Real(3, 100, log=True),
    "driver": Real(20, 500, log=True),
    "length": Real(0.5, 2.5),
    "miller": Real(0.5, 8, log=True),  # pF
    "resistor": Real(100, 10e3, log=True),
}
LIMITS = {
    "gain": (72, None),
    "bandwidth": (10, None),
    "phase margin": (60, None),
    "slew rate": (8, None),
    "offset": (None, 3),
    "swing": (2.5, None),
    "area": (None, 4500),
    "saturated": PASS,
}
PROBLEM = Problem(simulate, VARIABLES, LIMITS, "power", typical=0.981, best=0.3029)
# This front is short, so its reference is a typical power and the limit on the area.
FRONT = Front(
    simulate, VARIABLES, without(LIMITS, "area"), ("power", "area"), ideal=(0.3029, 551), reference=(1, 4500)
)
