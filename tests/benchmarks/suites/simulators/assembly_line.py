"""SimPy: the cheapest machines and buffers for a line of five stations that jam, the more so when fast."""

import numpy as np
import simpy

from genocop import Integer, Real

from .problem import Front, Problem, without

PARTS, WARM_UP = 120, 20
WORK, PRICES = (1.0, 1.3, 0.8, 1.2, 0.9), (40, 70, 30, 90, 50)  # minutes, k€
_rng = np.random.default_rng(0)
EFFORT = _rng.gamma(4, 1 / 4, (5, PARTS)).tolist()
LUCK, REPAIR = _rng.random((5, PARTS)).tolist(), _rng.exponential(3, (5, PARTS)).tolist()


def simulate(design):
    env, started, finished = simpy.Environment(), [], []
    buffers = [simpy.Store(env, design[f"buffer {i}"]) for i in range(4)]

    def station(i, speed):
        for part in range(PARTS):
            if i:
                yield buffers[i - 1].get()
            else:
                started.append(env.now)
            is_jammed = LUCK[i][part] < 0.02 * speed**2
            yield env.timeout(WORK[i] * EFFORT[i][part] / speed + is_jammed * REPAIR[i][part])
            if i < 4:
                yield buffers[i].put(part)
            else:
                finished.append(env.now)

    for i in range(5):
        env.process(station(i, design[f"speed {i}"]))
    env.run()
    machines = sum(price * design[f"speed {i}"] ** 1.5 for i, price in enumerate(PRICES))
    return {
        "cost": machines + 4 * sum(buffer.capacity for buffer in buffers),
        "cycle time": (finished[-1] - finished[WARM_UP - 1]) / (PARTS - WARM_UP),
        "lead time": float(np.mean(np.subtract(finished, started)[WARM_UP:])),
    }


VARIABLES = {
    **{f"speed {i}": Real(0.7, 1.9) for i in range(5)},
    **{f"buffer {i}": Integer(1, 12) for i in range(4)},
}
LIMITS = {"cycle time": (None, 1.45), "lead time": (None, 18)}
PROBLEM = Problem(simulate, VARIABLES, LIMITS, "cost", typical=650, best=373.793)
FRONT = Front(
    simulate,
    VARIABLES,
    without(LIMITS, "cycle time"),
    ("cost", "cycle time"),
    ideal=(179.9, 1.221),
    reference=(878, 2.416),
)
