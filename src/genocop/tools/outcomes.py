"""The ways in which one of many runs can end without an answer."""

import dis
import traceback

from .._api.optimizer import EvolutionaryOptimizer
from .._base.refusal import Refusal
from .._base.status import Status
from .._input.problem import Problem
from .._results.result import OptimizeResult


def run_to_the_end(optimizer: EvolutionaryOptimizer, problem: Problem) -> OptimizeResult:
    """A run turns Ctrl-C into a result, which would let the next run begin."""
    result = optimizer.minimize(problem)
    if result.status is Status.INTERRUPTED:
        raise KeyboardInterrupt
    return result


def is_refusal(error: Exception) -> bool:
    """Whether a part has declined the run. A plain `ValueError` counts too, if the part's own `raise`
    statement threw it during `start`. One from NumPy or from a user's function is a fault.
    """
    if isinstance(error, Refusal):
        return True
    trace, frames = error.__traceback__, [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    starts = [frame for frame in frames if frame.f_code.co_name == "start"]
    if not isinstance(error, ValueError) or trace is None or not starts:
        return False
    while trace.tb_next is not None:
        trace = trace.tb_next
    is_raised = dis.opname[trace.tb_frame.f_code.co_code[trace.tb_lasti]] == "RAISE_VARARGS"
    packages = {
        frame.f_globals.get("__name__", "").partition(".")[0] for frame in frames[frames.index(starts[-1]) :]
    }
    return is_raised and len(packages) == 1
