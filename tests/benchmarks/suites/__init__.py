"""The three suites of the race, and the one way in which evaluations are counted."""

from .case import Case, Counter, Finished
from .linear import linear
from .rugged import rugged
from .smooth import cec, smooth

__all__ = ["Case", "Counter", "Finished", "cec", "linear", "rugged", "smooth"]
