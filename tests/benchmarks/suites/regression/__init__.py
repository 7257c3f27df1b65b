"""Problems that return residuals. They need numpy and scipy alone."""

from .certified import nist

__all__ = ["nist"]
