"""Reconstructing an interrupted local solve from the archive, so that it can resume with its Hessian."""

from dataclasses import dataclass

import numpy as np

from .._base.population import Population
from .._base.types import FloatArray
from .._run.run import Run
from .differences import outputs

_MOST_NUMBERS = 1 << 22
_STEP = 100.0  # A difference is at most this many times the longest that a solve takes, in sizes.
_LINE_SEARCH = 12  # The most points between two gradients of one solve, apart from n + 2 probes.


@dataclass(frozen=True)
class Iterates:
    """The point that a solve had reached, and the earlier ones with their Jacobians, oldest first."""

    end: Population
    steps: list[tuple[Population, FloatArray]]


def last_iterates(run: Run) -> Iterates | None:
    """The solve with which the earlier run's points end, if any. Its differences show as tight clusters."""
    count, inherited = run.polytope.dimension, run.archive.inherited
    most = min((4 * count + 20) * (count + 4), _MOST_NUMBERS // count)
    known = run.archive.members(max(inherited - most, 0), inherited)
    steps: list[tuple[Population, FloatArray]] = []
    end, later = None, len(known)
    for first, stop in reversed(_clusters(run, known)):
        if later - stop > _LINE_SEARCH + 2 * count * (end is None or not steps):
            break
        base, later = _base(run, known, first, stop), first
        if end is None:
            end = base
        elif (slopes := _slopes(run, base, known.take(slice(first, stop)))) is not None:
            steps.append((base, slopes))
    return None if end is None else Iterates(end, steps[::-1])


def _reach(run: Run, point: FloatArray) -> FloatArray:
    return np.asarray(_STEP * run.scales.precision**0.5 * run.scales.variables(point))


def _clusters(run: Run, known: Population) -> list[tuple[int, int]]:
    """The first and the stop row of each run of points that lie within a difference of each other."""
    if not len(known):
        return []
    is_near = (np.abs(np.diff(known.points, axis=0)) <= _reach(run, known.points[-1])).all(axis=1)
    edges = np.flatnonzero(np.diff(is_near, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), (edges[1::2] + 1).tolist(), strict=True))


def _base(run: Run, known: Population, first: int, stop: int) -> Population:
    """The point that the differences start from: a line search may have tried others after it."""
    if stop - first <= 2:
        return known.take(slice(first, first + 1))
    middle = np.median(known.points[first:stop], axis=0)
    candidates = known.take(slice(max(first - _LINE_SEARCH, 0), first + 1))
    distances = (np.abs(candidates.points - middle) / run.scales.variables(middle)).sum(axis=1)
    return candidates.take(distances.argsort(kind="stable")[:1])


def _slopes(run: Run, base: Population, cluster: Population) -> FloatArray | None:
    lengths, free = run.scales.variables(base.points[0]), run.polytope.continuous
    offsets = ((cluster.points - base.points) / lengths)[:, free]
    fitted, _, rank, _ = np.linalg.lstsq(offsets, outputs(cluster) - outputs(base), rcond=1e-6)
    if rank < offsets.shape[1]:
        return None
    slopes = np.zeros((fitted.shape[1], len(lengths)))
    slopes[:, free] = fitted.T / lengths[free]
    return slopes
