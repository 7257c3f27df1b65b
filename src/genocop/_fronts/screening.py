"""Surrogate-assisted evolution: offspring are pre-screened on models, and only the best are evaluated."""

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtr

from .._base.dominance import is_nondominated
from .._base.population import Population
from .._base.types import FloatArray, IntArray
from .._local.sampling import follows_closely
from .._models.coordinates import Coordinates, may_be_logarithmic
from .._models.regression import Memory
from .._models.surrogates import DECISIVE, Surrogates
from .._run.findings import findings
from .._run.run import Run
from .front import Front
from .measures import Gains, spread
from .variation import Variation

_LEAST_FITTED, _MOST_FITTED = 40, 120
_ELITE, _LEAST_PARENTS = 60, 10
_GENERATIONS, _BROOD, _PARENTS = 3, 80, 15
_FIRST_PICKS, _MOST_PICKS, _CALLS_A_PICK = 3, 12, 150
_FARTHEST = 0.5  # Predictions are clipped at this many ranges beyond the ideal point.
_NEAR_AN_EQUALITY = 0.1  # A fraction of the equality's size. Newton steps do the rest.
_RACE = 1.4  # The archive's growth between two choices of coordinates.
_LATEST = 1200  # Points to choose from, so that a fit takes no longer in a long run.
_LARGE_FRONT = 300


class Screening:
    """With `is_frugal`, evaluations are taken to be expensive, and each fit selects only a few points."""

    def __init__(self, run: Run, front: Front) -> None:
        self._run = run
        self._front = front
        self._variation = Variation(run)
        self.is_frugal = False
        self._memory = Memory()
        self._next_race = 0.0
        count = run.polytope.dimension
        # Half as many again as a quadratic has terms.
        size = np.clip((count + 1) * (count + 2) * 3 // 4 + 20, _LEAST_FITTED, max(_MOST_FITTED, 2 * count))
        self._size = int(size) * (1 + run.noisy)

    def propose(self) -> FloatArray:
        """Fit the models around one member of the front, and evaluate the best that they breed there."""
        run, front = self._run, self._front
        elite = front.elite[spread(front.scaled(front.values[front.elite]), _ELITE)]
        start = max(run.archive.total - _LATEST, 0)
        is_kept = ~follows_closely(run, known := run.archive.members(start))
        known, values = known.take(is_kept), run.archive.objectives(start)[is_kept]
        if not run.noisy:
            known, values = known.join(front.members.take(elite)), np.vstack([values, front.values[elite]])
        coordinates = Coordinates(run, front.members.points[run.rng.choice(elite)])
        distances = np.linalg.norm(coordinates.of(known.points), axis=1)
        keys = distances + 1j * (known.points @ np.sqrt(np.arange(2.0, run.polytope.dimension + 2)))
        if len(rows := np.unique(keys, return_index=True)[1][: self._size]) < 3:
            return known.points[:0]
        near = elite[
            np.linalg.norm(coordinates.of(front.members.points[elite]), axis=1) <= distances[rows[-1]]
        ]
        extra = rows[: max(_LEAST_PARENTS - len(near), 0)]
        parents = np.vstack([front.members.points[near], known.points[extra]])
        places = front.scaled(np.vstack([front.values[near], values[extra]]))
        models, seen = (
            self._fit(known.take(rows), values[rows], run.archive.failures(start)),
            {point.tobytes() for point in known.points + 0.0},
        )
        points, predictions, chances, expected_gains = self._breed(models, parents, places, seen)
        new = run.evaluate(points[self._pick(predictions, chances, expected_gains)])
        return (new.join(front.corrector.correct(new)) if run.equalities.any() else new).points

    def _fit(self, members: Population, values: FloatArray, failed: FloatArray) -> Surrogates:
        def nearest(places: FloatArray) -> IntArray:
            return np.argsort(np.linalg.norm(places, axis=1), kind="stable")[: self._size]

        run = self._run
        models = Surrogates(run, members, failed, nearest, self._memory, values)
        if run.archive.total >= self._next_race and may_be_logarithmic(run).any():
            self._next_race = _RACE * run.archive.total
            if models.evidence(memory := Memory(), contrary=True) > DECISIVE:
                findings(run).uses_logarithms ^= True
                self._memory = memory
                return Surrogates(run, members, failed, nearest, memory, values)
        return models

    def _breed(
        self, models: Surrogates, points: FloatArray, predictions: FloatArray, seen: set[bytes]
    ) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        """Points, their scaled objectives, their chance to be feasible and new, and their expected gain."""
        run, front, first = self._run, self._front, np.arange(len(points))
        gains = Gains(front.scaled(front.values)) if front.is_feasible else None
        chances, expected_gains, best = np.zeros(len(points)), np.zeros(len(points)), first[:0]
        for _ in range(_GENERATIONS):
            pool = np.append(best, first)
            parents = run.rng.integers(len(best) or len(first), size=_BROOD)
            children = self._variation.offspring(points[pool], predictions[pool], parents, run.polytope)
            children = np.where(run.polytope.continuous, children, np.rint(children)) + 0.0
            predicted, chance = self._judge(models, children)
            chance *= [child.tobytes() not in seen for child in children]
            seen.update(child.tobytes() for child in children)
            points, predictions, chances = (
                np.vstack([points, children]),
                np.vstack([predictions, predicted]),
                np.append(chances, chance),
            )
            expected_gains = np.append(
                expected_gains, chance * (1.0 if gains is None else gains.of(predicted))
            )
            best = np.argsort(-expected_gains, kind="stable")[:_PARENTS]
        return points, predictions, chances, expected_gains

    def _judge(self, models: Surrogates, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        run, count = self._run, len(self._front.ranges)
        at_centre = np.hstack([np.zeros((1, count)), models.centre.residuals])
        outputs, uncertainties, _ = models.estimates(points, at_centre)
        residuals = outputs[:, count:]
        chances = np.where(
            run.equalities,
            np.exp(-np.abs(residuals) / (_NEAR_AN_EQUALITY * run.scales.constraints + 1e-300)),
            ndtr((run.tolerance - residuals) / np.maximum(uncertainties[:, count:], 1e-300)),
        )
        predicted = self._front.scaled(outputs[:, :count])
        chance = np.nan_to_num(chances.prod(axis=1) * models.success_chances(points))
        return np.clip(np.nan_to_num(predicted, nan=1e3), -_FARTHEST, 1e3), chance

    def _pick(self, predictions: FloatArray, chances: FloatArray, expected_gains: FloatArray) -> IntArray:
        """Each pick counts as a member for the next, so that they do not fill the same gap."""
        run, front = self._run, self._front
        count = (
            min(_FIRST_PICKS + run.points_used // _CALLS_A_PICK, _MOST_PICKS)
            if self.is_frugal
            else _MOST_PICKS
        )
        count = max(count, run.batch_size // 2)
        rows = np.argsort(-expected_gains, kind="stable")[: 8 * count + 40]
        chosen: list[int] = []
        scaled, expected_gains = front.scaled(front.values), expected_gains[rows]
        if len(scaled) > _LARGE_FRONT:
            scaled = scaled[np.unique(KDTree(scaled).query(predictions[rows], 4 * scaled.shape[1])[1])]
        while len(chosen) < count and expected_gains[best := expected_gains.argmax()] > 0:
            chosen.append(rows[best])
            expected_gains[best] = 0.0
            if front.is_feasible:
                scaled = np.vstack([scaled, predictions[rows[best]]])
                scaled = scaled[is_nondominated(scaled)]
                expected_gains = np.minimum(
                    expected_gains, Gains(scaled).of(predictions[rows]) * chances[rows]
                )
        return np.array(chosen, dtype=np.intp)
