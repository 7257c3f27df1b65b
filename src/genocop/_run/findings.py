"""What the built-in searches of a run find out once, for all of them."""

from dataclasses import dataclass, field

from .._base.population import Population
from .._base.types import BoolArray, FloatArray
from .._evaluation.terms import Terms
from .run import Run


@dataclass
class Opening:
    """The first point, or where it is planned to be, and whether the variables' sizes have been measured."""

    first_point: Population | None = None
    planned: FloatArray | None = None
    has_sizes: bool = False


@dataclass
class Findings:
    """Nothing else passes between them, but for the archive and the scales.

    Attributes:
        dropped_decades: The variables that a test has put on a linear scale; None before that test.
        at_x0: What that test found at `x0`.
        uses_logarithms: Whether the models have positive variables on a log scale, which suits power laws.
        flat_share: The recent share of fine gradients that came out as zero.
        anchor: A point well inside the `keep_feasible` constraints, if one has been sought and found.
        terms: What the objective is made of, if it is a function of the outputs.
    """

    opening: Opening = field(default_factory=Opening)
    dropped_decades: BoolArray | None = None
    at_x0: Population | None = None
    uses_logarithms: bool = False
    flat_share: float = 0.0
    has_checked_gradient: bool = False
    has_sought_anchor: bool = False
    anchor: FloatArray | None = None
    terms: Terms | None = None


def findings(run: Run) -> Findings:
    return run.shared(_new_findings)


def _new_findings(run: Run) -> Findings:
    return Findings()
