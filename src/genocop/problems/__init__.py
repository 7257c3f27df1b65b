"""The papers' test problems, corrected, and a generator of more. All are minimized."""

from .generator import ScalableProblem, scalable
from .genocop_paper import chemical_equilibrium, discontinuous, genocop2_case, genocop2_example
from .numerical import control, sine, transportation
from .published import PublishedProblem
from .survey import g1, g2, g3, g4, g5, g6, g7, g8, g9, g10, g11, revised6

__all__ = [
    "PublishedProblem",
    "ScalableProblem",
    "chemical_equilibrium",
    "control",
    "discontinuous",
    "g1",
    "g2",
    "g3",
    "g4",
    "g5",
    "g6",
    "g7",
    "g8",
    "g9",
    "g10",
    "g11",
    "genocop2_case",
    "genocop2_example",
    "revised6",
    "scalable",
    "sine",
    "transportation",
]
