"""Engines breed new genes. They see only a convex set and a ranking, so each works with each handler."""

from .covariance import CovarianceAdaptation
from .differential import DifferentialEvolution
from .edge_search import EdgeSearch
from .float_ga import FloatGA
from .local_search import LocalSearch
from .portfolio import Member, Portfolio
from .protocol import Engine, EngineState

__all__ = [
    "CovarianceAdaptation",
    "DifferentialEvolution",
    "EdgeSearch",
    "Engine",
    "EngineState",
    "FloatGA",
    "LocalSearch",
    "Member",
    "Portfolio",
]
