"""Choosing points one after another by an acquisition function, each as if those before it had been run."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from .._base.types import FloatArray
from .._models.posterior import Posterior
from .._run.run import Run
from .._space.sliding import slide
from .acquisition import Acquisition
from .places import Places

_ANYWHERE, _BROOD, _PARENTS, _GENERATIONS = 200, 150, 15, 4
_LATER_GENERATIONS, _MOST_BREEDINGS, _MOST_KEPT = 2, 8, 1000
_CORRECTED, _MOST_TRIED = 3, 300  # Of the best candidates, for one point.
_LAST_RESORT = 1e20  # Subtracted from the score of a candidate that is too near a known point.


class Infill:
    """Candidates are bred on the models, and the best that can be handed out is taken."""

    def __init__(
        self,
        run: Run,
        places: Places,
        acquisition: Acquisition,
        parents: FloatArray,
        spreads: tuple[float, float],
        known: FloatArray,
        apart: float = 0.0,
    ) -> None:
        """Offspring lie within `spreads` strides of their parents, and `apart` from the known points. Only a
        search that keeps apart looks everywhere.
        """
        self._run = run
        self._places = places
        self._acquisition = acquisition
        self._coordinates = acquisition.models.coordinates
        self._spreads = spreads
        self._known = self._coordinates.of(known)
        self._apart = apart
        self._parents = parents

    def choose(self, out: FloatArray, count: int) -> None:
        """Claim up to `count` points, beside those that are out."""
        places, acquisition, every = self._places, self._acquisition, self._places.every()
        for means in acquisition.models.predict(out)[0] if len(out) else ():
            acquisition.believe(means)
        points = self._offspring(self._parents) if every is None else every
        if every is None and self._apart:
            points = np.vstack([points, places.sample(_ANYWHERE)])
        for number, part in enumerate(np.array_split(range(count), min(count, _MOST_BREEDINGS) or 1)):
            if every is None:
                points = self._bred(points, out, _LATER_GENERATIONS if number else _GENERATIONS)
            out = np.vstack([out, *self._claim(points, out, len(part))])

    def _claim(self, points: FloatArray, out: FloatArray, count: int) -> Iterator[FloatArray]:
        acquisition, posterior = self._acquisition, Posterior(self._acquisition.models, points, out)
        places, is_open = self._coordinates.of(points), np.ones(len(points), dtype=bool)
        nearest = cdist(places, self._known).min(axis=1)
        for _ in range(count):
            scores = acquisition.scores(posterior.means, posterior.errors)
            order = np.lexsort((-scores, nearest <= self._apart))
            for tried, row in enumerate(order[is_open[order]][:_MOST_TRIED].tolist()):
                is_open[row] = False
                if (point := self._places.claim(points[row], tried < _CORRECTED)) is not None:
                    posterior.believe(row)
                    acquisition.believe(posterior.means[row])
                    nearest = np.minimum(nearest, np.linalg.norm(places - places[row], axis=1))
                    self._known = np.vstack([self._known, places[row]])
                    yield point
                    break

    def _bred(self, points: FloatArray, out: FloatArray, generations: int) -> FloatArray:
        """With the offspring of the best."""
        scores = self._scores(points, out)
        for _ in range(generations):
            best = points[np.argsort(-scores, kind="stable")[:_PARENTS]]
            new = self._offspring(np.vstack([best, best, self._parents[:_PARENTS]]))
            points, scores = np.vstack([points, new]), np.append(scores, self._scores(new, out))
        # Those that are poor now will not be the best for the next point.
        order = np.argsort(-scores, kind="stable")
        return np.asarray(np.unique(points[order[:_MOST_KEPT]], axis=0))

    def _scores(self, points: FloatArray, out: FloatArray) -> FloatArray:
        is_crowded = cdist(self._coordinates.of(points), self._known).min(axis=1) <= self._apart
        posterior = Posterior(self._acquisition.models, points, out)
        return np.asarray(
            self._acquisition.scores(posterior.means, posterior.errors) - _LAST_RESORT * is_crowded
        )

    def _offspring(self, parents: FloatArray) -> FloatArray:
        """Steps of all lengths in some variables, mixtures of two parents, and moves of the integers."""
        run, rng, here = self._run, self._run.rng, self._coordinates
        origins, mates = parents[rng.integers(len(parents), size=(2, _BROOD))]
        count, (least, most) = origins.shape[1], self._spreads
        is_moved = rng.random(origins.shape) < rng.uniform(0.0, 1.0, (_BROOD, 1))
        is_moved[np.arange(_BROOD), rng.integers(count, size=_BROOD)] = True
        steps = (
            least * (most / least) ** rng.random((_BROOD, 1)) * rng.standard_normal(origins.shape) * is_moved
        )
        shares = rng.uniform(-0.25, 0.75, (_BROOD, 1)) * (rng.random((_BROOD, 1)) < 0.3)
        wanted = here.points(here.of(origins) + steps + shares * (here.of(mates) - here.of(origins)))
        is_coarse = ~run.polytope.continuous & (run.polytope.width * least < 1) & (run.polytope.width < 8)
        wanted = np.where(is_coarse, origins, wanted)
        if (choices := run.choices) is not None:
            for base in np.unique(origins[:6], axis=0):
                choice = choices.of(base[None])[0]
                near = choice + choices.steps(choice, rng)
                rows = rng.choice(_BROOD, _BROOD // 10, replace=False)
                if len(near := near[choices.hold(near)]):
                    moved = choices.points(near[rng.integers(len(near), size=len(rows))], base)
                    stays = rng.random((len(rows), 1)) < 0.5
                    wanted[rows] = np.where(run.polytope.continuous & ~stays, wanted[rows], moved)
        domain = self._acquisition.models.faces.domain(self._parents[0])
        return self._places.place(slide(domain, wanted, origins))
