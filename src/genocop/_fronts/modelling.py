"""Choosing points for a front on models of its outputs, for `pareto` and for studies."""

from functools import partial

import numpy as np

from .._base.population import Population
from .._base.types import BoolArray, FloatArray, IntArray
from .._local.sampling import follows_closely
from .._models.calling import call
from .._models.coordinates import Coordinates
from .._models.infill import Claims, Infill
from .._models.kriging import Kriging
from .._models.metric import learn_metric
from .._models.regression import Memory
from .._models.surrogates import Surrogates
from .._run.run import Run
from .expected_gain import HypervolumeGain
from .front import Front
from .measures import spread

_PARENTS = 40
_SPREADS, _APART = (0.005, 0.5), 0.002  # In strides, as `Infill` takes them.
_SHIFT = 0.1  # Of its range. It lets an objective that reaches 0 have a logarithm.
_RELEARNED = 1.4  # The archive's growth after which the scales are chosen anew.
_LATEST = 1200  # Points to choose from, so that a fit takes no longer in a long run.
_LEAST_FITTED, _MOST_FITTED = 40, 120
_MOST_PICKS, _CALLS_A_PICK = 12, 60
# The generations of candidates for a fit's first point and for each other: in the early calls of an expensive
# run, and otherwise.
_THOROUGH, _QUICK, _EARLY = (6, 3), (2, 0), 250


class FrontModels:
    """Models of at most `size` points. The coordinates in each of `groups` count alike in a distance."""

    def __init__(self, run: Run, front: Front, size: int, groups: list[BoolArray]) -> None:
        self._run = run
        self._front = front
        self._size = size
        self._groups = groups
        self._memory = Memory()
        self._logs = np.zeros(len(front.ranges), dtype=bool)
        """The objectives that are modelled by their sizes' logarithms, which suits products and poles."""
        self._next_lesson = 0.0

    def infill(
        self, known: Population, values: FloatArray, failed: FloatArray, claims: Claims, taken: FloatArray
    ) -> Infill:
        """Of too many points, those nearest to a random member of the front are fitted and bred from."""
        run, front = self._run, self._front
        elite = front.elite[spread(front.scaled(front.values[front.elite]), _PARENTS)]
        parents = front.members.points[run.rng.permutation(elite)]
        here = Coordinates(run, parents[0])
        rows, radius, apart = self._nearest(places := here.of(known.points)), 1.0, _APART
        if len(rows) < len(known):
            farthest = float(np.linalg.norm(places[rows[-1]]))
            parents = parents[np.linalg.norm(here.of(parents), axis=1) <= farthest]
            radius, apart = min(farthest, 1.0), 0.0
        known, values = known.take(rows), values[rows]
        shifts = _SHIFT * front.ranges * (front.values.min(axis=0) == 0)
        signs = np.sign(values[0] + shifts)
        sizes = signs * (values + shifts)
        if is_lesson := run.archive.total >= self._next_lesson:
            self._next_lesson = _RELEARNED * run.archive.total
            self._logs = np.array([_suits_logarithms(places[rows], own) for own in sizes.T])
        logs = self._logs & (sizes > 0).all(axis=0)
        fitted = np.where(logs, signs * np.log(sizes), values)
        fit = partial(Surrogates, run, known, failed, self._nearest, objectives=fitted)
        if is_lesson:
            self._memory = learn_metric(run, fit, self._groups)
        gain = HypervolumeGain(
            fit(self._memory), front, lambda own: np.where(logs, signs * np.exp(signs * own) - shifts, own)
        )
        return Infill(run, claims, gain, parents, (radius * _SPREADS[0], radius * _SPREADS[1]), taken, apart)

    def _nearest(self, places: FloatArray) -> IntArray:
        return np.argsort(np.linalg.norm(places, axis=1), kind="stable")[: self._size]


def _suits_logarithms(places: FloatArray, values: FloatArray) -> bool:
    if values.min() <= 0:
        return False
    plain, logs = (Kriging(places, own[:, None], [0], Memory()) for own in (values, np.log(values)))
    return bool(logs.likelihood - np.log(values[1:]).sum() > plain.likelihood)


class ModelSteps:
    """The search of `pareto` that evaluates what the models choose. Its effort suits the cost of a call."""

    def __init__(self, run: Run, front: Front) -> None:
        self._run = run
        self._front = front
        self._fitted_at = -1
        count = run.polytope.dimension
        least = _MOST_FITTED if run.is_expensive else _LEAST_FITTED
        # Half as many again as a quadratic has terms.
        size = np.clip((count + 1) * (count + 2) * 3 // 4 + 20, least, max(_MOST_FITTED, 2 * count))
        self._models = FrontModels(run, front, int(size) * (1 + run.noisy), [np.ones(count, dtype=bool)])

    def propose(self) -> FloatArray:
        run, archive = self._run, self._run.archive
        if archive.total == self._fitted_at:
            # The last fit led to no call, as on a lattice that is nearly used up, and nothing is new since.
            return run.polytope.centre[None][:0]
        self._fitted_at = archive.total
        start = max(archive.total - _LATEST, 0)
        known, values, failed = archive.members(start), archive.objectives(start), archive.failures(start)
        taken = np.vstack([archive.members(start, partial=True).points, failed])
        if (is_kept := ~follows_closely(run, known)).sum() < 3:
            return taken[:0]
        infill = self._models.infill(known.take(is_kept), values[is_kept], failed, Claims(run, taken), taken)
        count = min(1 + run.points_used // _CALLS_A_PICK, _MOST_PICKS) if run.is_expensive else _MOST_PICKS
        generations = _THOROUGH if run.is_expensive and run.points_used < _EARLY else _QUICK
        new = call(run, infill.choose(taken[:0], max(count, run.batch_size // 2), generations))
        return (new.join(self._front.corrector.correct(new)) if run.equalities.any() else new).points
