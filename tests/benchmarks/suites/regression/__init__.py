"""Problems that return residuals. They need numpy and scipy alone."""

from .certified import nist
from .halves import problems

__all__ = ["nist", "problems"]
