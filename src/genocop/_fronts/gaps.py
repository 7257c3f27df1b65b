"""Choosing the scalarizations for local solves between the front's extremes.

Lengths are in scaled objectives.
"""

import numpy as np
from scipy.spatial import KDTree

from .._base.types import FloatArray
from .._run.run import Run
from .descents import Descents
from .front import Front
from .measures import REFERENCE, Gains, is_proper
from .scalarizations import BoxVolume

_STEPS = 8
_GAP_GAIN, _PULL_GAIN = 1e-2, 3e-3  # The least gains that are worth another gradient.
_PULL_STRIDE = 0.1  # The first step, in strides.
_LEAST_PULL = 0.05  # A box's side.
_LARGE_GAIN = 0.05  # A point that would add more hypervolume is probably just far from feasible.
_PAIRS = 200
_EMPTY = 0.4  # Of a pair's distance. With no member so near its middle, the pair spans a gap.
_NARROWEST = 0.1  # A box's side, against its longest.
_LATEST = 1500  # Calls among which infeasible points are looked for.
_KEPT_PULLS = 300


class Gaps:
    def __init__(self, run: Run, front: Front, descents: Descents) -> None:
        self._run = run
        self._descents = descents
        self._front = front
        self._pulled = descents.sites

    def solve(self) -> FloatArray:
        """Solve where the front, or the line across one of its gaps, is farthest from all earlier solves."""
        run, front, descents = self._run, self._front, self._descents
        scaled = front.scaled(front.values[front.elite])
        centre, radius = self._least_known(scaled)
        offsets = np.abs(scaled - centre)
        lengths = np.linalg.norm(offsets, axis=1)
        is_near = lengths <= max(radius, 1.01 * np.sort(lengths)[:2][-1])
        # With the front's own shape for the box, the solve stays where it is aimed.
        sides = np.maximum(offsets[is_near].max(axis=0), _NARROWEST * radius)
        descents.note_site(site := front.ideal + centre * front.ranges)
        start = descents.best_for(scalarization := BoxVolume(site, sides * front.ranges, float(sides.min())))
        moves = (front.members.points[front.elite[is_near]] - start.points) / run.scales.strides(
            start.points[0]
        )
        stride = float(np.clip(np.linalg.norm(moves, axis=1).max(), 0.03, 1.0))
        enough = _GAP_GAIN * min(radius, 0.1) * sides.min() / radius
        return descents.solve(scalarization, start, stride / 2, enough, _STEPS)

    def pull(self) -> FloatArray:
        """Solve from an infeasible point that would add to the front, as a feasible component may be near."""
        run, front = self._run, self._front
        first = max(run.archive.total - _LATEST, 0)
        known = run.archive.members(first)
        if not len(rows := np.flatnonzero((known.violations > run.tolerance).any(axis=1))):
            return known.points[:0]
        values, ranges = run.archive.objectives(first)[rows], front.likely_ranges
        elite, scaled, pulled = (
            front.scaled(own, ranges) for own in (front.values[front.elite], values, self._pulled)
        )
        gains = Gains(elite).of(scaled) * is_proper(scaled)
        distances = np.asarray(KDTree(np.vstack([elite, pulled])).query(scaled)[0])
        scores = (
            np.minimum(distances, 1.0)
            * np.sqrt(np.minimum(gains, _LARGE_GAIN))
            * run.rng.uniform(0.5, 1.0, len(rows))
        )
        if not scores[row := scores.argmax()] > 0:
            return known.points[:0]
        self._pulled = np.vstack([self._pulled[-_KEPT_PULLS:], values[row]])
        side = max(distances[row], _LEAST_PULL)
        scalarization = BoxVolume(values[row], side * ranges, side)
        return self._descents.solve(
            scalarization, known.take(rows[[row]]), _PULL_STRIDE, _PULL_GAIN * side, _STEPS
        )

    def _least_known(self, scaled: FloatArray) -> tuple[FloatArray, float]:
        """The place on the front that is farthest from all earlier solves, and that distance."""
        rng, sites = self._run.rng, self._front.scaled(self._descents.sites)
        pairs = scaled[rng.integers(len(scaled), size=(2, _PAIRS))]
        middles = pairs.mean(axis=0)
        is_gap = KDTree(scaled).query(middles)[0] > _EMPTY * np.linalg.norm(pairs[0] - pairs[1], axis=1)
        places = np.vstack([scaled, middles[is_gap]])
        places = places[is_inside] if (is_inside := (places <= REFERENCE).all(axis=1)).any() else places
        distances = np.minimum(KDTree(sites).query(places)[0], 1.0) if len(sites) else np.ones(len(places))
        row = (distances * rng.uniform(0.8, 1.0, len(places))).argmax()
        return places[row], max(float(distances[row]), 1e-3)
