"""Moves in variables that the functions round for themselves, where differences see no slope."""

import bisect
import functools
from collections.abc import Iterator

import numpy as np

from .._base.population import Population
from .._base.types import BoolArray, FloatArray
from .._run.run import Run
from .differences import outputs, rooms
from .frame import Frame
from .hessians import new_hessian
from .subproblem import Subproblem

# Of the room to a bound. As each is twice the last, the first that leaves a tread ends on the next one.
_SHARES = 2.0 ** np.arange(-14, 1)
_COMBINATIONS, _TRIES = 150, 5


def other_treads(run: Run, base: Population, slopes: FloatArray, level: BoolArray) -> Iterator[FloatArray]:
    """The most promising points up to three stairs away, judged as if the other variables had followed."""
    point, axes = base.points[0], np.arange(len(level))
    down, up = rooms(run.polytope, point)
    ways = [room * (axes == axis) for axis in axes[level] for room in (-down, up)]
    if not (stairs := [found for way in ways if (found := _next_tread(run, base, way))]):
        return
    treads = base.join(*stairs)
    moves, changes = treads.points - point, outputs(treads) - outputs(base)
    # Tread 0 is the base, and fills up the combinations of fewer than three.
    draws = run.rng.integers(-len(treads) // 2, len(treads), size=(20 * _COMBINATIONS, 3))
    picks = np.unique(np.sort(np.maximum(draws, 0)), axis=0)
    picks = picks[(moves[picks] != 0).sum(axis=1).max(axis=1) == 1]
    picks = run.rng.permutation(picks)[:_COMBINATIONS]
    frame = Frame(run, point, None, np.zeros(len(point), dtype=bool))
    problem = Subproblem(frame.slopes(point, slopes), run.equalities, frame.region(point))
    hessian = new_hessian(
        float(np.linalg.norm(problem.gradient)) or 1.0, np.empty((0, len(problem.gradient)))
    )
    promises = np.full(len(picks), np.inf)
    for row, change in enumerate(changes[picks].sum(axis=1)):
        plan = problem.solve(hessian, base.residuals[0] + change[1:])
        if plan is not None and (plan.violations <= run.scales.gross).all():
            promises[row] = change[0] + problem.gradient @ plan.step
    best = np.argsort(promises, kind="stable")[: min(np.count_nonzero(promises < np.inf), _TRIES)]
    yield from point + moves[picks[best]].sum(axis=1)


def _next_tread(run: Run, base: Population, way: FloatArray) -> Population | None:
    at = functools.cache(lambda share: run.evaluate(base.points + share * way))

    def differs(share: float) -> bool:
        return not np.array_equal(outputs(at(share)), outputs(base))

    if not (way.any() and differs(1.0)):
        return None
    tread: Population = at(_SHARES[bisect.bisect(_SHARES, False, key=differs)])
    return tread if np.isfinite(outputs(tread)).all() else None
