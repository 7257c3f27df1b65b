"""Choosing points one after another by an acquisition function, each as if those before it had been run."""

import numpy as np
from scipy.spatial.distance import cdist

from .._base.types import FloatArray
from .._models.posterior import Posterior
from .._run.run import Run
from .._space.sliding import slide
from .acquisition import Acquisition
from .places import Places

_ANYWHERE, _BROOD, _PARENTS, _GENERATIONS = 200, 150, 15, 4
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

    def choose(self, out: FloatArray, count: int) -> FloatArray:
        """Up to `count` points, beside those that are out."""
        points, chosen = np.vstack([out, self._candidates()]), []
        posterior, acquisition = Posterior(self._acquisition.models, points), self._acquisition
        places = self._coordinates.of(points)
        is_open, nearest = np.ones(len(points), dtype=bool), cdist(places, self._known).min(axis=1)

        def believe(row: int) -> None:
            is_open[row] = False
            posterior.believe(row)
            acquisition.believe(posterior.means[row])
            np.minimum(nearest, np.linalg.norm(places - places[row], axis=1), out=nearest)

        for row in range(len(out)):
            believe(row)
        for _ in range(count):
            scores = acquisition.scores(posterior.means, posterior.errors)
            order = np.lexsort((-scores, nearest <= self._apart))
            for tried, row in enumerate(order[is_open[order]][:_MOST_TRIED].tolist()):
                is_open[row] = False
                if (point := self._places.claim(points[row], tried < _CORRECTED)) is not None:
                    chosen.append(point)
                    believe(row)
                    break
        return np.reshape(chosen, (-1, points.shape[1]))

    def _candidates(self) -> FloatArray:
        if (every := self._places.every()) is not None:
            return every
        points = self._offspring(self._parents)
        points = np.vstack([points, self._places.sample(_ANYWHERE)]) if self._apart else points
        scores = self._scores(points)
        for _ in range(_GENERATIONS):
            best = points[np.argsort(-scores, kind="stable")[:_PARENTS]]
            new = self._offspring(np.vstack([best, best, self._parents[:_PARENTS]]))
            points, scores = np.vstack([points, new]), np.append(scores, self._scores(new))
        return np.asarray(np.unique(points, axis=0))

    def _scores(self, points: FloatArray) -> FloatArray:
        is_crowded = cdist(self._coordinates.of(points), self._known).min(axis=1) <= self._apart
        scores = self._acquisition.scores(*self._acquisition.models.predict(points))
        return np.asarray(scores - _LAST_RESORT * is_crowded)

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
