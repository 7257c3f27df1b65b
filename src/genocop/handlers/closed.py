"""GENOCOP: operators that never leave the linear constraints need no further handling."""

from dataclasses import dataclass

import numpy as np

from .._checks import check_flag
from .._population import Population
from .._run import Run
from .._types import FloatArray
from .protocol import HandlerState


@dataclass(frozen=True, kw_only=True)
class ClosedOperators:
    """GENOCOP, for bounds and linear constraints only.

    Attributes:
        single_start: Begin with copies of one point, as the paper does, rather than with spread points.
    """

    single_start: bool = False

    def __post_init__(self) -> None:
        check_flag("single_start", self.single_start)

    def start(self, run: Run, /) -> HandlerState:
        if run.has_nonlinear_constraints:
            raise ValueError(
                "constraints include a nonlinear one, but ClosedOperators (method 'genocop1') takes only "
                "LinearConstraint and Bounds. Methods that take nonlinear constraints: 'auto', 'genocop2', "
                "'genocop3', 'rgenocop3', 'genocop5', 'rgenocop5'"
            )
        return SingleStart(run) if self.single_start else HandlerState(run)


class SingleStart(HandlerState):
    """Starts from copies of one point, and pays for that point once."""

    def initial_genes(self, count: int) -> FloatArray:
        return np.repeat(super().initial_genes(1), count, axis=0)

    def evaluate(self, genes: FloatArray) -> Population:
        if len(genes) > 1 and (genes == genes[0]).all():
            return super().evaluate(genes[:1]).take(np.zeros(len(genes), dtype=np.intp))
        return super().evaluate(genes)
