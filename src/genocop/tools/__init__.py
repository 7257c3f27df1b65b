"""Tools around the optimizer: measuring a problem, checking a part, and comparing methods."""

from .checks import check_engine, check_handler
from .comparison import Comparison, ComparisonRow, compare
from .measures import Difficulty, difficulty

__all__ = [
    "Comparison",
    "ComparisonRow",
    "Difficulty",
    "check_engine",
    "check_handler",
    "compare",
    "difficulty",
]
