"""Choosing points one after another by an acquisition function, each as if those before it had been run."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from .._base.types import FloatArray
from .._run.run import Run
from .._space.sliding import slide
from .acquisition import Acquisition
from .posterior import Posterior

_PARENTS = 15
_MOST_BREEDINGS, _KEPT_EACH = 8, 125
_CORRECTED, _MOST_TRIED = 3, 300  # Of the best candidates, for one point.
_LAST_RESORT = 1e20  # Subtracted from the score of a candidate that is too near a known point.


class Claims:
    """The points that may be chosen: those of the run that are not `taken`. A study has further rules."""

    anywhere, brood = 20, 150
    """How many candidates are random, and in a generation. A constrained lattice is slow to place them."""

    def __init__(self, run: Run, taken: FloatArray) -> None:
        self._run = run
        self.taken = taken

    def sample(self, count: int) -> FloatArray:
        return self.place(self._run.polytope.sample(count, self._run.rng))

    def place(self, points: FloatArray) -> FloatArray:
        return self._run.place(points)

    def every(self) -> FloatArray | None:
        """All of them, if they are to be searched whole."""
        return None

    def claim(self, point: FloatArray, corrects: bool) -> FloatArray | None:
        """The point, if it may be chosen. If it `corrects`, it may be moved to where it can be."""
        if (self.taken == point).all(axis=1).any():
            return None
        self.taken = np.vstack([self.taken, point])
        return point


class Infill:
    """Candidates are bred on the models, and the best that can be handed out is taken."""

    def __init__(
        self,
        run: Run,
        places: Claims,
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

    def choose(self, out: FloatArray, count: int, generations: tuple[int, int] = (4, 2)) -> FloatArray:
        """Claim up to `count` points, beside those that are out.

        The `generations` are bred for the first point, and for each of the others.
        """
        places, acquisition, every = self._places, self._acquisition, self._places.every()
        for means in acquisition.models.predict(out)[0] if len(out) else ():
            acquisition.believe(means)
        points = self._offspring(self._parents) if every is None else every
        if every is None and self._apart:
            points = np.vstack([points, self._redrawn(places.sample(places.anywhere))])
        first, breedings = len(out), min(count, _MOST_BREEDINGS) if generations[1] and count else 1
        for number, part in enumerate(np.array_split(range(count), breedings)):
            if every is None:
                # Those that are poor now will not be the best for the next point.
                kept = (
                    _KEPT_EACH * breedings + count if generations[1] else min(_KEPT_EACH, 10 * count) + count
                )
                points = np.unique(self._bred(points, out, generations[number > 0])[:kept], axis=0)
            out = np.vstack([out, *self._claim(points, out, len(part))])
        return out[first:]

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
        """With the offspring of the best, and the best first."""
        scores = self._scores(points, out)
        for _ in range(generations):
            best = points[np.argsort(-scores, kind="stable")[:_PARENTS]]
            new = self._offspring(np.vstack([best, best, self._parents[:_PARENTS]]))
            points, scores = np.vstack([points, new]), np.append(scores, self._scores(new, out))
        return np.asarray(points[np.argsort(-scores, kind="stable")])

    def _scores(self, points: FloatArray, out: FloatArray) -> FloatArray:
        is_crowded = cdist(self._coordinates.of(points), self._known).min(axis=1) <= self._apart
        if len(out):
            posterior = Posterior(self._acquisition.models, points, out)
            means, errors = posterior.means, posterior.errors
        else:
            means, errors = self._acquisition.models.predict(points)
        return np.asarray(self._acquisition.scores(means, errors) - _LAST_RESORT * is_crowded)

    def _redrawn(self, anywhere: FloatArray) -> FloatArray:
        """These points, and the first parent with a few variables taken from each of them."""
        rng, (count, dimension), first = self._run.rng, anywhere.shape, self._parents[:1]
        is_redrawn = rng.random(anywhere.shape) < 0.5 / dimension
        is_redrawn[np.arange(count), rng.integers(dimension, size=count)] = True
        wanted = np.where(is_redrawn & self._run.polytope.continuous, anywhere, first)
        domain = self._acquisition.models.faces.domain(first[0])
        return np.vstack([anywhere, self._places.place(slide(domain, wanted, first.repeat(count, axis=0)))])

    def _offspring(self, parents: FloatArray) -> FloatArray:
        """Steps of all lengths in some variables, mixtures of two parents, and moves of the integers."""
        run, rng, here = self._run, self._run.rng, self._coordinates
        brood = self._places.brood
        origins, mates = parents[rng.integers(len(parents), size=(2, brood))]
        count, (least, most) = origins.shape[1], self._spreads
        is_moved = rng.random(origins.shape) < rng.uniform(0.0, 1.0, (brood, 1))
        is_moved[np.arange(brood), rng.integers(count, size=brood)] = True
        steps = (
            least * (most / least) ** rng.random((brood, 1)) * rng.standard_normal(origins.shape) * is_moved
        )
        shares = rng.uniform(-0.25, 0.75, (brood, 1)) * (rng.random((brood, 1)) < 0.3)
        wanted = here.points(here.of(origins) + steps + shares * (here.of(mates) - here.of(origins)))
        is_coarse = ~run.polytope.continuous & (run.polytope.width * least < 1) & (run.polytope.width < 8)
        wanted = np.where(is_coarse, origins, wanted)
        if (choices := run.choices) is not None:
            for base in np.unique(origins[:6], axis=0):
                choice = choices.of(base[None])[0]
                near = choice + choices.steps(choice, rng)
                rows = rng.choice(brood, brood // 10, replace=False)
                if len(near := near[choices.hold(near)]):
                    moved = choices.points(near[rng.integers(len(near), size=len(rows))], base)
                    stays = rng.random((len(rows), 1)) < 0.5
                    wanted[rows] = np.where(run.polytope.continuous & ~stays, wanted[rows], moved)
        domain = self._acquisition.models.faces.domain(self._parents[0])
        return self._places.place(slide(domain, wanted, origins))
