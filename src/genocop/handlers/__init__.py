"""Ways of handling nonlinear constraints. Linear ones hold under all of them."""

from .annealing import AnnealingPenalty
from .closed import ClosedOperators
from .decoder import HomomorphousDecoder
from .epsilon import EpsilonLevel
from .lagrangian import AugmentedLagrangian
from .protocol import ConstraintHandler, HandlerState
from .repair import Repair

__all__ = [
    "AnnealingPenalty",
    "AugmentedLagrangian",
    "ClosedOperators",
    "ConstraintHandler",
    "EpsilonLevel",
    "HandlerState",
    "HomomorphousDecoder",
    "Repair",
]
