"""The searches that suit a multi-objective run, with their initial shares of its budget.

Shares and delays were tuned on the benchmarks. The unit of a delay is n + 2 calls, or about one gradient.
"""

from .._base.types import FloatArray
from .._fronts.descents import Descents
from .._fronts.ends import Ends
from .._fronts.filling import Filling
from .._fronts.front import Front
from .._fronts.gaps import Gaps
from .._fronts.scans import Scans
from .._local.sqp import MOST_VARIABLES
from .._run.run import Run
from ..operators.edges import Edges
from .front_lattice import LatticeDescents
from .front_shares import FrontMember

_HEAD_START = 15  # How long the models run before the local solves, if the outputs have jitter.


def filling_searches(run: Run, front: Front) -> list[FrontMember]:
    polytope = run.polytope
    if not polytope.continuous.any() and len(polytope.limits):
        # Under linear constraints, a rounded point is slow to repair and seldom good.
        return []
    delay = 2 * (polytope.dimension + 2)
    return [
        FrontMember(
            Filling(run, front).fill, 1.0, delay, is_ready=lambda: front.is_feasible and len(front) > 1
        )
    ]


def local_searches(run: Run, front: Front, jitter: FloatArray, explores: bool) -> list[FrontMember]:
    """Unless it `explores`, only those that refine the front where it is."""
    polytope, unit = run.polytope, run.polytope.dimension + 2
    searches = []
    if run.choices is not None:
        lattice = LatticeDescents(run, front, jitter)
        searches.append(
            FrontMember(lattice.descend, 1.0, fades=True, is_urgent=lambda: not front.is_feasible)
        )
    if not polytope.continuous.any() or (polytope.dimension > MOST_VARIABLES and not run.has_gradient):
        return searches
    later = _HEAD_START * unit * bool(jitter.any() or run.scales.jitter.any())
    descents = Descents(run, front, jitter)
    ends, gaps = Ends(run, front, descents), Gaps(run, front, descents)
    searches += [
        FrontMember(
            ends.solve, 0.5, 10 * unit, is_urgent=lambda: run.points_used > later and ends.are_stale()
        ),
        FrontMember(gaps.solve, 1.0, 2 * unit + later, is_ready=lambda: front.is_feasible),
    ]
    if not explores:
        return searches
    if run.has_nonlinear_constraints:
        searches.append(FrontMember(gaps.pull, 2.0, 5 * unit + later, is_ready=lambda: front.is_feasible))
    if Edges.suit(polytope) and not (run.has_integers and len(polytope.limits)):
        scans, delay = Scans(run, front, descents), 10 * unit + later
        searches += [
            FrontMember(
                scans.sweep, 0.5, delay, is_urgent=lambda: not (front.is_feasible or ends.are_stale())
            ),
            FrontMember(scans.cross, 0.6, 5 * unit, is_ready=scans.knows_a_way_across),
        ]
    return searches
