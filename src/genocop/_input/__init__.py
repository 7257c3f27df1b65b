"""Turns every accepted form of input into one standard form. Internal."""

from .form import LinearBlock, LinearSystem, NonlinearBlock, StandardForm

__all__ = ["LinearBlock", "LinearSystem", "NonlinearBlock", "StandardForm"]
