"""A landing gear's drop test, as a program of its own: python drop_test.py INPUT OUTPUT.

An aircraft sits on a gas spring with an oil damper, and those on a tyre. The equations of motion are
integrated by the adaptive method of Bogacki and Shampine, and the results are written to four digits.
"""

import json
import sys

BODY, WHEEL, TYRE, GRAVITY = 2000.0, 60.0, 8e5, 9.81  # kg, kg, N/m and m/s².
SINK, LIFT, DURATION = 3.0, 2 / 3, 0.35  # m/s, the share of the weight, and s.
MOST_DEFLECTION, TOLERANCE = 0.11, 1e-4


def strut_force(gear, stroke, rate):
    if stroke >= 0.97 * gear["length"]:
        sys.exit("the strut has bottomed out")
    gas = gear["preload"] * min(stroke / 2e-3, 1) / (1 - stroke / gear["length"]) ** 1.3
    return gas + gear["damping"] * (1 + gear["taper"] * max(stroke, 0) / gear["length"]) * rate * abs(rate)


def rates(gear, state):
    body, wheel, body_speed, wheel_speed = state
    if wheel > MOST_DEFLECTION:
        sys.exit("the tyre has burst")
    force = strut_force(gear, body - wheel, body_speed - wheel_speed)
    ground = TYRE * max(wheel, 0)
    return body_speed, wheel_speed, GRAVITY * (1 - LIFT) - force / BODY, GRAVITY + (force - ground) / WHEEL


def moved(state, step, *terms):
    return [y + step * sum(weight * slope[i] for weight, slope in terms) for i, y in enumerate(state)]


def drop(gear):
    """The peak load on the aircraft in g, and the longest stroke in metres."""
    time, step, state, load, stroke = 0.0, 1e-4, [0.0, 0.0, SINK, SINK], 0.0, 0.0
    first = rates(gear, state)
    while time < DURATION:
        second = rates(gear, moved(state, step, (1 / 2, first)))
        third = rates(gear, moved(state, step, (3 / 4, second)))
        new = moved(state, step, (2 / 9, first), (1 / 3, second), (4 / 9, third))
        last = rates(gear, new)
        errors = moved([0.0] * 4, step, (-5 / 72, first), (1 / 12, second), (1 / 9, third), (-1 / 8, last))
        error = max(map(abs, errors)) / TOLERANCE
        if error <= 1:
            time, state, first = time + step, new, last
            load, stroke = max(load, 1 - LIFT - last[2] / GRAVITY), max(stroke, state[0] - state[1])
        step *= min(max(0.9 / (error + 1e-9) ** (1 / 3), 0.2), 3)
    return {"load": load, "stroke": stroke}


if __name__ == "__main__":
    with open(sys.argv[1]) as given:
        results = drop(json.load(given))
    with open(sys.argv[2], "w") as output:
        json.dump({name: float(f"{value:.4g}") for name, value in results.items()}, output)
