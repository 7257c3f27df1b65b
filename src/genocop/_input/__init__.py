"""Turns every accepted form of input into one standard form. Internal."""

from .form import LinearBlock, LinearSystem, NonlinearBlock, StandardForm
from .problem import standard_form

__all__ = ["LinearBlock", "LinearSystem", "NonlinearBlock", "StandardForm", "standard_form"]
