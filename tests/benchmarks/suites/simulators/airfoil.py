"""NeuralFoil: the wing section of a small aircraft with the least drag in cruise, and room for two spars."""

import neuralfoil
import numpy as np
from scipy.stats import binom

from genocop import Real

from .problem import Front, Problem, without

# Kulfan's shape functions, at the main spar, the rear spar and near the trailing edge.
STATIONS = np.array([[0.3], [0.7], [0.9]])
SHAPES = np.sqrt(STATIONS) * (1 - STATIONS) * binom.pmf(np.arange(8), 7, STATIONS)


def simulate(design):
    # The last two of a side's eight weights are equal.
    upper, lower = (
        np.array([design[f"{side} {min(i, 6)}"] for i in range(8)]) for side in ("upper", "lower")
    )
    shape = {"upper_weights": upper, "lower_weights": lower, "leading_edge_weight": 0, "TE_thickness": 0}
    flow = neuralfoil.get_aero_from_kulfan_parameters(shape, design["angle"], 1e6, model_size="medium")
    main, rear, edge = SHAPES @ (upper - lower)
    return {
        "drag": 1e4 * flow["CD"].item(),  # counts
        "lift": flow["CL"].item(),
        "moment": -flow["CM"].item(),
        "confidence": flow["analysis_confidence"].item(),
        "main spar": main,
        "rear spar": rear,
        "edge": edge,
    }


VARIABLES = {
    "angle": Real(0, 7),
    **{f"upper {i}": Real(0.08, 0.4) for i in range(7)},
    **{f"lower {i}": Real(-0.25, -0.05 if i == 0 else 0.12) for i in range(7)},
}
LIMITS = {
    "lift": (0.8, None),
    "moment": (None, 0.09),
    "confidence": (0.9, None),
    "main spar": (0.13, None),
    "rear spar": (0.07, None),
    "edge": (0.02, None),
}
PROBLEM = Problem(simulate, VARIABLES, LIMITS, "drag", typical=102.9, best=53.3771)
FRONT = Front(
    simulate,
    VARIABLES,
    without(LIMITS, "moment"),
    ("drag", "moment"),
    ideal=(51.34, -0.1053),
    reference=(105, 0.145),
)
