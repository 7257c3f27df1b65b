"""ngspice: a two-transistor preamplifier from stock parts, with the least drain on its 9 V battery."""

from genocop import Choice

from .problem import PASS, Problem
from .spice import printed

NETLIST = """preamplifier
.model small npn is=7e-15 bf=300 vaf=70 ikf=0.08 ise=5e-14 ne=1.6 rb=30 cjc=5p cje=11p tf=0.5n
vcc supply 0 9
vin source 0 dc 0 ac 1
rs source in 2k
cin in base 1u
r1 supply base {upper}
r2 base 0 {lower}
q1 collector base emitter small
rc supply collector {collector}
re emitter tap {emitter}
rb tap 0 {bypassed}
cb tap 0 {bypass}
q2 supply collector follow small
rf follow 0 {follower}
cout follow out {coupling}
rl out 0 4.7k
cl out 0 1n
.control
set numdgt=3
op
let drain = -1000 * i(vcc)
let headroom = v(collector) - v(base)
let drop = 9 - v(collector)
let swing = v(follow) * 4.7k / (4.7k + {follower})
print drain headroom drop swing
ac dec 1 30 30k
let gain = db(v(out))[2]
let bass = gain - db(v(out))[0]
let treble = gain - db(v(out))[3]
let impedance = mag(v(in) / i(vin))[2]
print gain bass treble impedance
.endc
.end
"""


def stock(least, most, series=(10, 12, 15, 18, 22, 27, 33, 39, 47, 56, 68, 82)):
    values = (float(f"{digits}e{power}") for power in range(-8, 6) for digits in series)
    return Choice([value for value in values if least <= value <= most])


def simulate(design):
    outputs = printed(NETLIST.format(**design))
    room = min(outputs.pop(name) for name in ("headroom", "drop", "swing"))
    return outputs | {"unclipped": float(room >= 1)}


VARIABLES = {
    "upper": stock(100e3, 2.2e6),
    "lower": stock(22e3, 470e3),
    "collector": stock(2.2e3, 100e3),
    "emitter": stock(47, 2.2e3),
    "bypassed": stock(470, 22e3),
    "follower": stock(1e3, 47e3),
    "bypass": stock(4.7e-6, 220e-6, (10, 22, 47)),
    "coupling": stock(1e-6, 22e-6, (10, 22, 47)),
}
LIMITS = {
    "gain": (26, None),  # dB
    "bass": (None, 1.5),
    "treble": (None, 0.1),
    "impedance": (30e3, None),
    "unclipped": PASS,
}
PROBLEM = Problem(simulate, VARIABLES, LIMITS, "drain", typical=2.33, best=0.2771)
