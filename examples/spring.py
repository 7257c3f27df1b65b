"""Design the lightest coil spring that meets four limits.

The model is the tension/compression spring of J. S. Arora, "Introduction to Optimum Design", 1989, in inches
and pounds. The least volume known is 0.012665.
"""

import numpy as np
from scipy.optimize import NonlinearConstraint

import genocop

PARTS = {
    "wire diameter": genocop.Real(0.05, 2.0),
    "coil diameter": genocop.Real(0.25, 1.3),
    "active coils": genocop.Real(2, 15),
}


def volume(spring):
    wire, coil, turns = spring.values()
    return (turns + 2) * coil * wire**2


def margins(spring):
    """Deflection, shear stress and surge frequency, each as a share of its limit."""
    wire, coil, turns = spring.values()
    deflection = coil**3 * turns / (71785 * wire**4)
    stress = (4 * coil**2 - wire * coil) / (12566 * (coil - wire) * wire**3) + 1 / (5108 * wire**2)
    return deflection, stress, 140.45 * wire / (coil**2 * turns)


def main():
    limits = NonlinearConstraint(margins, [1, -np.inf, 1], [np.inf, 1, np.inf])
    fits = genocop.Linear({"wire diameter": 1, "coil diameter": 1}, ub=1.5)
    is_a_coil = genocop.Linear({"wire diameter": -2, "coil diameter": 1}, lb=0)
    res = genocop.minimize(volume, [limits, fits, is_a_coil], variables=PARTS, rng=0)
    print(res.message)
    print(f"{'volume':>13}: {res.fun:.4g}")
    for name, value in res.variables.items():
        print(f"{name:>13}: {value:.3g}")
    return res


if __name__ == "__main__":
    raise SystemExit(not main().success)
