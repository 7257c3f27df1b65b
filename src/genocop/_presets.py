"""The named methods, each an engine with a handler."""

from typing import Literal, TypeAlias

from .engines import Engine, FloatGA
from .handlers import AnnealingPenalty, ClosedOperators, ConstraintHandler, HomomorphousDecoder, Repair

Method: TypeAlias = Literal["auto", "genocop1", "genocop2", "genocop3", "rgenocop3", "genocop5", "rgenocop5"]

_HANDLERS: dict[Method, ConstraintHandler] = {
    "genocop1": ClosedOperators(),
    "genocop2": AnnealingPenalty(),
    "genocop3": Repair(first_point="sample", search="random"),
    "rgenocop3": Repair(),
    "genocop5": HomomorphousDecoder(first_point="sample", basepoint="fixed"),
    "rgenocop5": HomomorphousDecoder(),
}


def preset(method: Method, has_nonlinear_constraints: bool) -> tuple[Engine, ConstraintHandler]:
    if method == "auto":
        method = "rgenocop5" if has_nonlinear_constraints else "genocop1"
    return FloatGA(), _HANDLERS[method]
