"""Response-surface search: choose a sample, fit quadratic models to it, and solve from their minimum."""

import numpy as np

from .._base.population import Population
from .._run.run import Run
from .._space.sliding import slide
from .differences import outputs
from .model import model_minimum, term_count
from .ranking import rank_key
from .sampling import distinct_members
from .solve import solve, solve_roughly

_MOST_VARIABLES = 200
_LARGEST_SAMPLE = 1500
_SURVEYS = 4
_MOST_POINTS, _MOST_NUMBERS = 6000, 1 << 20
_CLOUD_SCALES = (0.03, 0.003, 0.2)


class Surrogate:
    """Takes four kinds of sample in turn, since the scale at which a function looks quadratic is unknown."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._terms = term_count(run.polytope.dimension)
        self._fits = self._seen = 0
        self._surveys: list[tuple[int, int]] = []
        """The archive's index ranges of the global samples that it has drawn."""

    def attempt(self, best: Population) -> Population:
        """Solve from the minimum of the next model. Returns `best` if there is nothing new to fit."""
        run, dimension = self._run, self._run.polytope.dimension
        if dimension > _MOST_VARIABLES:
            return best
        self._fits += 1
        sample = self._next_sample(best)
        if sample is None or len(sample) < 3 * dimension:
            return best
        start = run.evaluate(model_minimum(sample, run.polytope, best.points[0], run.equalities)[None])
        end = solve_roughly(run, start)
        return solve(run, end, radius=0.003, patience=2) if rank_key(run, end) < rank_key(run, best) else end

    def _next_sample(self, best: Population) -> Population | None:
        run, kind, enough = self._run, self._fits % 4, round(1.3 * self._terms) + 10
        archive = run.archive
        if kind == 3:
            return self._cloud(best, enough)
        if kind == 0:
            # A global sample averages out oscillations best. Its size doubles each time.
            count = max(enough, min(sum(stop - start for start, stop in self._surveys), _LARGEST_SAMPLE))
            start = archive.total
            run.evaluate(run.polytope.sample(count, run.rng))
            self._surveys = [*self._surveys[-_SURVEYS:], (start, archive.total)]
            return Population.join(*(archive.members(*numbers) for numbers in self._surveys))
        if archive.total < max(
            self._seen + max(self._terms / 3, 0.05 * self._seen), 6 * run.polytope.dimension
        ):
            return None
        self._seen = archive.total
        known = distinct_members(run, min(_MOST_POINTS, _MOST_NUMBERS // best.points.size))
        if kind == 1 or len(known) <= enough:
            return known
        distances = np.linalg.norm((known.points - best.points) / run.polytope.span, axis=1)
        count = round(enough * (len(known) / enough) ** run.rng.random())
        return known.take(np.argsort(distances, kind="stable")[:count])

    def _cloud(self, best: Population, count: int) -> Population:
        """New points around the best, in the shape of the polytope."""
        run, polytope = self._run, self._run.polytope
        scale = _CLOUD_SCALES[self._fits // 4 % len(_CLOUD_SCALES)]
        steps = scale * ((polytope.window or polytope).sample(count, run.rng) - polytope.centre)
        origins = np.broadcast_to(best.points + scale**2 * (polytope.centre - best.points), steps.shape)
        cloud = run.evaluate(slide(polytope, origins + steps, origins))
        return cloud.take(np.isfinite(outputs(cloud).sum(axis=1)))
