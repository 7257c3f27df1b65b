"""Operators that are closed on a polytope: the offspring of points inside are inside."""

from .breeding import GENOCOP_OPERATORS
from .crossover import ArithmeticalCrossover, HeuristicCrossover, SimpleCrossover, SingleArithmeticalCrossover
from .mutation import BoundaryMutation, NonUniformMutation, UniformMutation, WholeNonUniformMutation
from .protocol import Operator

__all__ = [
    "GENOCOP_OPERATORS",
    "ArithmeticalCrossover",
    "BoundaryMutation",
    "HeuristicCrossover",
    "NonUniformMutation",
    "Operator",
    "SimpleCrossover",
    "SingleArithmeticalCrossover",
    "UniformMutation",
    "WholeNonUniformMutation",
]
