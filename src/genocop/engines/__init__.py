"""Engines breed new genes. They see only a convex set and a ranking, so each works with each handler."""

from .float_ga import FloatGA
from .protocol import Engine, EngineState

__all__ = ["Engine", "EngineState", "FloatGA"]
