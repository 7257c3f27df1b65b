"""Design the lightest coil spring that meets four limits.

The model is the tension/compression spring of J. S. Arora, "Introduction to Optimum Design", 1989, in inches
and pounds. The least volume known is 0.012665.
"""

import genocop

PARTS = {
    "wire diameter": genocop.Real(0.05, 2.0),
    "coil diameter": genocop.Real(0.25, 1.3),
    "active coils": genocop.Real(2, 15),
}
LIMITS = {"deflection": (1, None), "stress": (None, 1), "surge": (1, None)}


def simulate(spring):
    """The volume, and the deflection, shear stress and surge frequency as shares of their limits."""
    wire, coil, turns = spring.values()
    return {
        "volume": (turns + 2) * coil * wire**2,
        "deflection": coil**3 * turns / (71785 * wire**4),
        "stress": (4 * coil**2 - wire * coil) / (12566 * (coil - wire) * wire**3) + 1 / (5108 * wire**2),
        "surge": 140.45 * wire / (coil**2 * turns),
    }


def main():
    fits = genocop.Linear({"wire diameter": 1, "coil diameter": 1}, ub=1.5)
    is_a_coil = genocop.Linear({"wire diameter": -2, "coil diameter": 1}, lb=0)
    rules = [fits, is_a_coil]
    res = genocop.minimize(simulate, rules, variables=PARTS, objective="volume", limits=LIMITS, rng=0)
    print(res.message)
    for name, value in res.variables.items():
        print(f"{name:>13}: {value:.3g}")
    for name, value in res.outputs.items():
        print(f"{name:>13}: {value:.4g}")
    return res


if __name__ == "__main__":
    raise SystemExit(not main().success)
