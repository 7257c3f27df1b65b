"""The feasible region as the repair and the decoder search it, with equalities widened to bands."""

import math
from typing import Literal

import numpy as np

from .._base.population import Population
from .._base.refusal import Refusal
from .._base.status import Status, Stop
from .._base.types import BoolArray, FloatArray
from .._input.checks import check_choice, check_count, check_flag, check_number
from .._local.feasible_start import approach_feasible, sample_feasible
from .._local.restore import restore
from .._local.sizes import estimate_sizes
from .._run.run import Run

_WIDEST, _NARROWEST = 1e-1, 1e-5  # Shares of an equality's typical violation.
_BAND_STAGES = 16
THIN = 1e-3


def typical_residuals(sample: Population) -> FloatArray:
    sizes = np.abs(sample.residuals)
    return np.asarray(np.median(np.where(np.isfinite(sizes), sizes, 0.0), axis=0))


def check_region_settings(first_point: object, samples: object, band: object, enhanced: object) -> None:
    check_choice("first_point", first_point, ("solve", "sample"))
    check_count("samples", samples)
    if band is not None:
        check_number("band", band, 0.0, exclusive=True)
    check_flag("enhanced", enhanced)


class Region:
    """The points whose violations are within `tolerance`: 0 for an inequality, γ for an equality.

    A two-sided constraint whose limits nearly meet counts as an equality.
    """

    def __init__(self, run: Run, band: float | None, enhanced: bool) -> None:
        if run.has_integers:
            raise Refusal(
                "integrality is not supported by Repair and HomomorphousDecoder (methods 'genocop3', "
                "'rgenocop3', 'genocop5', 'rgenocop5'). They look for feasible points along segments, and "
                "a segment between two integer points has next to no others. "
                "Use 'auto', 'de', 'genocop1' or 'genocop2'"
            )
        self._run = run
        self._stage = 0
        self._enhanced = enhanced
        estimate_sizes(run, objective=False)
        self._two_sided = np.flatnonzero(run.equalities)
        self._typical = np.zeros(len(run.widths))
        if band is None and np.isfinite(run.widths).any():
            typical = typical_residuals(run.probe(run.polytope.sample(32, run.rng)))
            self._typical = np.where(run.widths <= THIN * typical, typical, 0.0)
        self._floor = run.equalities * (run.tolerance if band is None else band)
        self.tolerance: FloatArray = np.maximum(self._floor, _WIDEST * self._typical)
        self.has_bands = bool(self.tolerance.any())

    def first_point(
        self, how: Literal["solve", "sample"], samples: int, falls_back: bool = True
    ) -> FloatArray:
        """A feasible point. If sampling finds none, problem (3) is solved provided that it `falls_back`."""
        run = self._run
        best = run.best if run.archive.inherited else None
        if best is not None and self.holds(best).all() and (point := self.settle(best.points[0])) is not None:
            return point
        point = None
        if how == "sample" and len(found := sample_feasible(run, 1, samples, self.tolerance, run.x0)):
            point = self.settle(found[0])
        if point is None and (how == "solve" or falls_back):
            point = self._solve()
        if point is None:
            raise Stop(Status.INFEASIBLE)
        return point

    def _solve(self) -> FloatArray | None:
        run = self._run
        if not len(self.tolerance):
            return run.polytope.centre
        member = approach_feasible(run, self.tolerance, self._enhanced)
        if not self.holds(member)[0]:
            # Between opposing inequalities, a point may be feasible only up to rounding.
            self._floor = np.maximum(self._floor, run.tolerance)
            self.tolerance = np.maximum(self.tolerance, self._floor)
            self.has_bands = True
        return member.points[0] if self.holds(member)[0] else None

    def settle(self, point: FloatArray) -> FloatArray | None:
        """The point if it is feasible, moved to the middle of the bands if there are any.

        Unless `enhanced`, a point that is within the bands stays where it is.
        """
        probed = self._run.probe(point[None])
        if self.has_bands and (self._enhanced or not self.holds(probed)[0]):
            probed = restore(self._run, probed)
        return probed.points[0] if self.holds(probed)[0] else None

    def tighten(self) -> bool:
        """Set the bands for the run's progress, and say whether they changed."""
        stage = min(math.floor(self._run.progress * _BAND_STAGES), _BAND_STAGES - 1)
        if stage == self._stage or not self._typical.any():
            return False
        self._stage = stage
        share = _WIDEST * (_NARROWEST / _WIDEST) ** (stage / (_BAND_STAGES - 1))
        self.tolerance = np.maximum(self._floor, share * self._typical)
        return True

    def excess(self, points: FloatArray) -> FloatArray:
        """Smooth functions of each point, all <= 0 exactly where it is feasible."""
        return self.excess_of(self._run.probe(points))

    def excess_of(self, population: Population) -> FloatArray:
        residuals = population.residuals
        if not self.has_bands:
            return residuals
        below = -residuals[:, self._two_sided] - self.tolerance[self._two_sided]
        return np.hstack([residuals - self.tolerance, below])

    def evaluate(self, points: FloatArray) -> Population:
        """Evaluate the points, with the objective called at the feasible ones only."""
        return self._run.evaluate(points, self.tolerance if len(self.tolerance) else None)

    def holds(self, population: Population) -> BoolArray:
        return np.asarray((population.violations <= self.tolerance).all(axis=1))
