"""Linear models of the outputs, minimized over the integer lattice by mixed-integer programming."""

import numpy as np

from .._base.types import FloatArray
from .._local.differences import outputs
from .._run.run import Run
from .._space.choices import Choices

MOST_FITTED = 2000
"""Free variables. A fit needs as many calls, and its time grows with their cube."""
_EXACT = 1e-7  # The residual up to which a fit is exact, as a fraction of the output's spread.
_NODES, _ROUGH_NODES = 3000, 20
_OVERSAMPLING = 6
_GROWTH = 1.2  # The factor by which the archive must grow between fits.
_RECENT = 1000


class Planes:
    """Global linear models.

    Many black-box discrete objectives are in fact linear, and then about n calls and a mixed-integer program
    find the optimum. Otherwise the models' minimum is a good start.
    """

    def __init__(self, run: Run, choices: Choices) -> None:
        self._run = run
        self._choices = choices
        self._rank = -1
        self._is_exact = run.polytope.dimension <= MOST_FITTED
        self._total = 0

    def minimum(self) -> FloatArray | None:
        """The models' minimum; None if another fit would give nothing new."""
        run, polytope = self._run, self._run.polytope
        if (
            not self._is_exact
            or self._rank == polytope.dimension
            or run.archive.total < _GROWTH * self._total
        ):
            return None
        self._total = run.archive.total
        count, total = _OVERSAMPLING * (polytope.dimension + 2), run.archive.total
        known = run.archive.members(0, count).join(run.archive.members(max(total - count, count)))
        if len(known) < 3:
            return None
        origin, values = known.points.mean(axis=0), outputs(known)
        terms, means = (known.points - origin) / polytope.span, values.mean(axis=0)
        if not np.isfinite(values - means).all():
            return None
        slopes, _, rank, _ = np.linalg.lstsq(terms, values - means, rcond=1e-9)
        misses = np.abs(terms @ slopes - (values - means)).max(axis=0)
        self._is_exact = bool(misses[0] <= _EXACT * np.ptp(values[:, 0]))
        if rank <= self._rank:
            return None
        self._rank = int(rank)
        slopes = slopes.T / polytope.span
        limits = slopes[1:] @ origin - means[1:]
        floors = np.where(run.equalities, limits - misses[1:], -np.inf)
        nodes = _NODES if (misses <= _EXACT * np.ptp(values, axis=0)).all() else _ROUGH_NODES
        return self._choices.lowest(
            slopes[0], slopes[1:], floors, limits + run.equalities * misses[1:], nodes
        )


def step_by_planes(run: Run, choices: Choices, point: FloatArray, radius: float) -> FloatArray | None:
    """The minimum, within `radius` spans, of the outputs' linearizations at an evaluated point.

    It moves the integer and the continuous variables together, as no single move does.
    """
    polytope, known = run.polytope, run.archive.members(max(run.archive.total - _RECENT, 0))
    offsets = (known.points - point) / polytope.span
    lengths = np.linalg.norm(offsets, axis=1)
    if len(known) <= polytope.dimension or lengths.min() > 1e-12:
        return None
    values, rows = outputs(known), np.flatnonzero(lengths > 1e-10)
    here = values[lengths.argmin()]
    # A secant's error grows with its length, so near points weigh more, down to the length of a difference.
    weights = 1 / (lengths[rows] * (lengths[rows] + 1e-3))[:, None]
    if not np.isfinite(rises := (values[rows] - here) * weights).all():
        return None
    slopes = np.linalg.lstsq(offsets[rows] * weights, rises, rcond=1e-9)[0].T / polytope.span
    limits = slopes[1:] @ point - here[1:]
    reach = np.maximum(radius * polytope.span, ~polytope.continuous)
    normals = np.vstack([slopes[1:], np.eye(len(point))])
    lower = np.append(np.where(run.equalities, limits, -np.inf), point - reach)
    return choices.lowest(slopes[0], normals, lower, np.append(limits, point + reach), _ROUGH_NODES)
