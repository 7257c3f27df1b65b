"""Tools around the optimizer: measuring a problem, checking a design or a part, and comparing methods."""

from .checks import check_engine, check_handler
from .comparison import Comparison, ComparisonRow, compare
from .measures import Difficulty, difficulty
from .yields import Yield, yield_check

__all__ = [
    "Comparison",
    "ComparisonRow",
    "Difficulty",
    "Yield",
    "check_engine",
    "check_handler",
    "compare",
    "difficulty",
    "yield_check",
]
