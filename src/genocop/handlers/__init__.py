"""Ways of handling nonlinear constraints. Linear ones hold under all of them."""

from .annealing import AnnealingPenalty
from .closed import ClosedOperators
from .decoder import HomomorphousDecoder
from .protocol import ConstraintHandler, HandlerState
from .repair import Repair

__all__ = [
    "AnnealingPenalty",
    "ClosedOperators",
    "ConstraintHandler",
    "HandlerState",
    "HomomorphousDecoder",
    "Repair",
]
