"""What a study asks for next. It depends on the results and the points that are out, and on nothing else."""

import math
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from .._base.population import Population
from .._base.types import BoolArray, FloatArray
from .._driver.snapshot import Snapshot
from .._evaluation.archive import lie_in
from .._fronts.front import Front
from .._fronts.modelling import FrontModels
from .._local.ranking import rank_key, ranking
from .._models.acquisition import Improvement
from .._models.coordinates import Coordinates
from .._models.exploration import APART, WIDE_SPREADS, spread_rows
from .._models.infill import Infill
from .._models.metric import learn_metric
from .._models.pool import Pool
from .._models.regression import Memory
from .._models.trust_region import TrustRegion
from .places import Places

_LEAST_DESIGN = 8  # Results from which models are fitted, however many the variables.
_DESIGN_SHARE = 0.25  # The most of a budget that the design gets.
_DESIGN_CHOICES, _ROUNDS = 40, 6
_LOCAL_SHARE, _LATE_LOCAL_SHARE = 0.25, 0.8  # Of the points, at the start and at the end of a budget.
_BEYOND = 0.25  # Of a range. Results farther outside say little of the inside.
_MOST_FITTED = 200  # For a front.
_GOLDEN = (5**0.5 - 1) / 2


class Planner:
    """It fills `places.claimed`: by a design until models can be fitted, and then by the models."""

    def __init__(self, study: Snapshot, places: Places, pending: FloatArray, done: int) -> None:
        """`done` counts the study's own results."""
        assert study.evaluator is not None
        self._evaluator = study.evaluator
        self._run = study.search.run
        self._places = places
        self._pending = pending
        self._done = done
        self._stretches: FloatArray | float = 1.0
        self._pool = Pool(self._run)
        self._pool.refresh()

    def start_from(self, xs: FloatArray, count: int) -> None:
        """Take the user's own starting points, as near as they can be reached, unless they have been."""
        for point in self._run.place(self._evaluator.nearest_points(xs)) if len(xs) else ():
            near = cdist(Coordinates(self._run, point).of(self._known()), np.zeros((1, len(point))))
            if len(self._places.claimed) < count and near.min(initial=np.inf) > APART / 4:
                self._places.claim(point, corrects=True)

    def use_models(self, count: int) -> None:
        run, pool, places = self._run, self._pool, self._places
        outside, objectives = self._outside()
        # A point that only misses an equality, as weighed shares do, has its projection inside.
        has_centre = (pool.known.objective < np.inf).any() or (
            not run.is_multiobjective and run.polytope.contains(outside.points).any()
        )
        pool.known = pool.known.join(outside)
        valued = np.count_nonzero(pool.known.objective < np.inf)
        if not has_centre or valued < min(run.polytope.dimension + 2, _LEAST_DESIGN):
            return
        design = min(2 * (run.polytope.dimension + 1), _DESIGN_SHARE * (run.maxfev or math.inf))
        self.design(min(count, len(places.claimed) + int(design) - len(self._known())))
        if (count := count - len(places.claimed)) > 0:
            if run.is_multiobjective:
                self._fill_the_front(count, outside, objectives)
            else:
                self._improve(count)

    def design(self, count: int) -> None:
        """Points that keep away from all others: the best of a few, since the farthest lie in corners."""
        places, rng = self._places, self._run.rng
        for attempt in range(_ROUNDS):
            if (missing := count - len(places.claimed)) <= 0:
                return
            points = places.every(np.inf) if attempt == 2 else None
            if points is None:
                size = _DESIGN_CHOICES * missing * (1 + attempt) if missing < 50 else 4 * missing
                points = places.around_the_rules(size) if attempt == 3 else places.sample(size)
            if not len(points := rng.permutation(points)):
                continue
            here = Coordinates(self._run, points[0])
            at, is_open = here.of(points), np.ones(len(points), dtype=bool)
            distances = cdist(at, here.of(self._known()[-1000:])).min(axis=1, initial=1e6)
            while len(places.claimed) < count and is_open.any():
                rows = np.flatnonzero(is_open)[:6]
                is_open[row := rows[distances[rows].argmax()]] = False
                if places.claim(points[row], corrects=attempt in (1, 4) and is_open.mean() > 0.8) is not None:
                    is_open[rows] = attempt > 0 and is_open[rows]
                    distances = np.minimum(distances, np.linalg.norm(at - at[row], axis=1))

    def _improve(self, count: int) -> None:
        """Some points refine the best one, and the others look for a better basin."""
        run, pool, places = self._run, self._pool, self._places
        known = pool.known.take((pool.known.objective < np.inf) & run.polytope.contains(pool.known.points))
        good = known.take(ranking(run, known))
        fit = partial(pool.surrogates, good.take(slice(1)), lambda places: spread_rows(places, pool.size))
        wide = fit(memory := learn_metric(run, fit, self._groups()))
        self._stretches = memory.stretches
        if run.noisy:
            # The lowest reading may be a lucky one.
            means = wide.predict(good.points)[0]
            good = good.take(np.lexsort((means[:, 0], wide.violations(means).any(axis=1))))
        best, is_feasible = good.take(slice(1)), run.noisy or rank_key(run, good)[0] == 0
        used = self._done + len(self._pending)
        share = _LOCAL_SHARE + (_LATE_LOCAL_SHARE - _LOCAL_SHARE) * (used / (run.maxfev or math.inf)) ** 2
        # With few points at a time, an even sequence decides which are local.
        local = int(share * count + (used * _GOLDEN + 0.9) % 1) * (places.every() is None)
        goal = len(places.claimed) + count
        if local:
            self._refine(best, is_feasible, local)
        parents = good.points[: max(len(good) // 4, 3)]
        acquisition = Improvement(wide, best.points[0], is_feasible)
        infill = Infill(run, places, acquisition, parents, WIDE_SPREADS, self._known(), APART)
        infill.choose(self._out(), goal - len(places.claimed))

    def _refine(self, best: Population, is_feasible: bool, count: int) -> None:
        """Steps that fail land near the best point, so its neighbours show how far the models hold."""
        run, pool, places = self._run, self._pool, self._places
        here = Coordinates(run, best.points[0])
        distances = np.sort(np.abs(here.of(np.vstack([pool.known.points, pool.failed]))).max(axis=1))
        neighbour = (run.polytope.dimension + 1) * (3 if run.noisy else 1)
        radius = float(np.clip(distances[min(neighbour, len(distances) - 1)], 1e-7, 0.3))
        models, goal = (
            pool.surrogates(best, pool.nearest, Memory(self._stretches, is_thorough=True)),
            len(places.claimed) + count,
        )
        if places.is_whole:
            step = TrustRegion(run, pool, best, radius).step_for(models)
            length = np.abs(here.of(step)).max()
            if np.abs(here.of(self._known()) - here.of(step)).max(axis=1).min() > 0.2 * length:
                places.claim(step, corrects=True)
        if len(places.claimed) < goal:
            acquisition = Improvement(models, best.points[0], is_feasible)
            infill = Infill(
                run, places, acquisition, best.points, (0.02 * radius, 0.5 * radius), self._known()
            )
            infill.choose(self._out(), goal - len(places.claimed))

    def _fill_the_front(self, count: int, outside: Population, objectives: FloatArray) -> None:
        run, front = self._run, Front(self._run)
        front.refresh()
        known, values = run.archive.members().join(outside), np.vstack([run.archive.objectives(), objectives])
        models = FrontModels(run, front, _MOST_FITTED, self._groups())
        models.infill(known, values, self._pool.failed, self._places, self._known()).choose(
            self._out(), count
        )

    def _groups(self) -> list[BoolArray]:
        """The coordinates of each of the user's variables."""
        form = self._evaluator.form
        owners = np.repeat(np.arange(len(form.codes)), [code.width for code in form.codes])
        owners = owners[self._evaluator.space.elimination.free]
        return [owners == owner for owner in np.unique(owners)]

    def _outside(self) -> tuple[Population, FloatArray]:
        """The results just beyond the bounds or off the linear constraints, and all their objectives."""
        run, store, space = self._run, self._evaluator.store, self._evaluator.space
        rows = np.flatnonzero(np.isfinite(store.fun) & ~lie_in(space, store.x))
        points = np.reshape(
            [space.elimination.nearest(x, space.all_units) for x in store.x[rows]],
            (-1, run.polytope.dimension),
        )
        inside, layout = run.polytope.clip(points), self._evaluator.rows
        is_near = np.abs(points - inside) <= _BEYOND * run.polytope.width
        points = np.where(points * inside > 0, points, inside)  # A log scale ends at 0.
        # No function may be called there, so the constraints count as they are at the nearest point inside.
        residuals = layout.residuals(store.values[rows])
        residuals = np.where(layout.is_simulated, residuals, run.probe(points, simulates=False).residuals)
        members = Population(points, points, store.fun[rows], residuals, layout.violations(residuals))
        is_kept = np.asarray(is_near.all(axis=1) & np.isfinite(residuals).all(axis=1))
        return members.take(is_kept), store.objectives[rows[is_kept]]

    def _out(self) -> FloatArray:
        xs = np.vstack([self._pending, *self._places.claimed])
        return self._evaluator.space.elimination.reduce(xs)

    def _known(self) -> FloatArray:
        return np.vstack([self._pool.known.points, self._pool.failed, self._out()])
