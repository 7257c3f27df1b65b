"""Repeated local solves as an engine."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from .._checks import check_choice
from .._population import Population
from .._run import Run
from ..handlers.protocol import HandlerState
from ..local.archive import Archive
from ..local.differences import outputs
from ..space.sliding import slide
from ..local.model import model_minimum, term_count
from ..local.solve import best_member, filter_down, solve, solve_at_jumps, solve_roughly, standing
from ..operators.edges import Edges
from .protocol import EngineState


@dataclass(frozen=True, kw_only=True)
class LocalSearch:
    """Each generation is one local solve by SQP, which meets the constraints by its own means.

    Attributes:
        origin: Where a solve starts. "random": at `x0` or the centre, then at random points. "best": at the
            run's best point, with difference steps that start wide and shrink, which smooths over ripples.
            "hop": in another valley that a scan along one edge through the best point shows.
            "model": at the minimum of quadratic models fitted to the points that other engines of a
            `Portfolio` have evaluated.
    """

    origin: Literal["random", "best", "hop", "model"] = "random"

    def __post_init__(self) -> None:
        check_choice("origin", self.origin, ("random", "best", "hop", "model"))

    def start(self, run: Run, handler: HandlerState, population_size: int | None, /) -> EngineState:
        if handler.domain is not run.polytope:
            raise ValueError("engine LocalSearch needs a handler whose genes are points, and a decoder's are not")
        kind = {"random": _Restarts, "best": _FromBest, "hop": _Hops, "model": _FromModel}[self.origin]
        return kind(run, handler)


class _Restarts(EngineState):
    def __init__(self, run: Run, handler: HandlerState) -> None:
        super().__init__(run, handler, 1)
        self.cycle_evaluations = 200 * (run.polytope.dimension + 2)
        self._solves = 0

    @property
    def confidence(self) -> float:
        return 1 - 0.85 * self.run._flatness

    def initialize(self) -> Population:
        run = self.run
        # A little off the centre, where a symmetric problem has a saddle.
        near_centre = run.polytope.centre + CENTRE * (run.polytope.sample(1, run.rng) - run.polytope.centre)
        return run.evaluate(near_centre if run.x0 is None else run.x0[None])

    def step(self, population: Population) -> Population:
        run = self.run
        self._solves += 1
        return solve(run, population if self._solves == 1 else run.evaluate(run.polytope.sample(1, run.rng)))


class _FromBest(_Restarts):
    def __init__(self, run: Run, handler: HandlerState) -> None:
        super().__init__(run, handler)
        self._leads: dict[int, Population] = {}
        self._refined: dict[int, bytes] = {}
        self._checked = np.inf

    def observe(self, population: Population, source: int) -> None:
        if len(population) > 1:
            self._leads[source] = population

    def initialize(self) -> Population:
        return self.run._best() or super().initialize()

    def step(self, population: Population) -> Population:
        run = self.run
        best = run._best() or population
        if best.objective[0] < self._checked - 1e-6 * run._spread:
            end = solve_at_jumps(run, best)
            self._checked = min(best.objective[0], end.objective[0])
            return end
        self._solves += 1
        # Another member's best point may lie in a better basin long before it shows a better value.
        leads = {source: best_member(run, lead) for source, lead in self._leads.items()}
        fresh = [source for source, lead in leads.items() if lead.points.tobytes() != self._refined.get(source)]
        if fresh and self._solves % 4 != 1:
            fresh.sort(key=lambda source: leads[source].objective[0])
            source = fresh[min(int(run.rng.geometric(0.6)), len(fresh)) - 1]
            self._refined[source] = leads[source].points.tobytes()
            return solve(run, leads[source], radius=0.03, patience=2)
        return filter_down(run, best, 0.3 * 0.03 ** run.rng.random() ** 2)


class _Hops(_FromBest):
    def __init__(self, run: Run, handler: HandlerState) -> None:
        super().__init__(run, handler)
        self._edges = Edges(run.rng)
        self._since_gain = 5
        self._runner_up: Population | None = None
        self._queue: list[int] = []

    def step(self, population: Population) -> Population:
        run, polytope = self.run, self.run.polytope
        leader = best = run._best() or population
        # After a fruitless sweep, some hops start from the runner-up: the way on may need two.
        if self._runner_up is not None and self._since_gain > polytope.dimension and run.rng.random() < 0.6:
            best = self._runner_up
        self._queue = self._queue or run.rng.permutation(polytope.dimension).tolist()
        edge = self._edges.directions(polytope, best.points[0], np.array([self._queue.pop()]))
        back, forth = polytope.reach(best.points, -edge)[0], polytope.reach(best.points, edge)[0]
        if (back + forth) * np.abs(edge / polytope.width).max() < 1e-6:
            return population
        offsets = (np.arange(_SCAN) + run.rng.random()) / _SCAN * (back + forth) - back
        scan, home = run.evaluate(best.points + offsets[:, None] * edge), np.searchsorted(offsets, 0.0)
        values = np.insert(scan.objective, home, best.objective[0])
        padded = np.pad(values, 1, constant_values=np.inf)
        valleys = np.flatnonzero(np.delete((values < padded[:-2]) & (values <= padded[2:]), home))
        valleys = valleys[np.abs(valleys - home + 0.5) > 1]
        if len(valleys):
            chosen = valleys[np.argsort(scan.objective[valleys])[min(run.rng.geometric(0.8), len(valleys)) - 1]]
        elif run.has_nonlinear_constraints:
            chosen = run.rng.integers(_SCAN)
        else:
            return population
        end = solve_roughly(run, scan.take(np.array([chosen])))
        self._since_gain += 1
        if standing(run, end) < standing(run, leader):
            self._since_gain, self._runner_up = 0, None
        elif best is leader and np.abs((end.points - leader.points) / polytope.width).max() > 0.1:
            rivals = [end] if self._runner_up is None or self._since_gain % (3 * polytope.dimension) == 0 else [end, self._runner_up]
            self._runner_up = min(rivals, key=lambda member: member.objective[0] + np.inf * (member.violations.max(initial=0.0) > 1e-2) if member.violations.max(initial=0.0) > 1e-2 else member.objective[0])
        return solve(run, leader, radius=0.01) if self._since_gain == 4 else end


class _FromModel(_FromBest):
    confidence = 1.0

    def __init__(self, run: Run, handler: HandlerState) -> None:
        super().__init__(run, handler)
        self._archive, self._survey, self._seen = Archive(), Archive(), 0

    def observe(self, population: Population, source: int) -> None:
        if len(population) > 2:
            last = self._leads.get(source)
            is_new = slice(None) if last is None or len(last) != len(population) else (last.points != population.points).any(axis=1)
            self._archive.add(population.take(is_new))
            self._leads[source] = population

    def step(self, population: Population) -> Population:
        run, archive, dimension = self.run, self._archive, self.run.polytope.dimension
        terms = term_count(dimension, True)
        best = run._best()
        if best is None or dimension > _MOST_MODELLED:
            return population
        self._solves += 1
        if self._solves % 4 == 3:
            sample = self._cloud(best, round(1.3 * terms) + 10)
        elif self._solves % 4 == 0:
            self._survey.add(run.evaluate(run.polytope.sample(max(round(1.3 * terms) + 10, min(self._survey.total, 1500)), run.rng)))
            sample = self._survey.members()
        elif archive.total >= max(self._seen + max(terms / 3, 0.05 * self._seen), 6 * dimension):
            self._seen, sample = archive.total, self._neighbours(best, 1.5 * terms)
        else:
            return population
        if len(sample) < 3 * dimension:
            return population
        start = run.evaluate(model_minimum(sample, run.polytope, best.points[0], run.equalities)[None])
        end = solve_roughly(run, start)
        return solve(run, end, radius=0.003, patience=2) if standing(run, end) < standing(run, best) else end

    def _cloud(self, best: Population, count: int) -> Population:
        """New points around the best, in turn at each scale from the whole polytope down."""
        run, polytope = self.run, self.run.polytope
        shrink = (0.03, 0.003, 0.2)[self._solves // 4 % 3]
        steps = shrink * (polytope.sample(count, run.rng) - polytope.centre)
        origins = np.broadcast_to(best.points, steps.shape)
        cloud = run.evaluate(slide(polytope, origins + steps + shrink**2 * (polytope.centre - origins), origins))
        self._archive.add(cloud)
        return cloud.take(np.isfinite(outputs(cloud).sum(axis=1)))

    def _neighbours(self, best: Population, fewest: float) -> Population:
        """Known points near the best: a few give a local model, and all of them average the ripples away."""
        known = self._archive.members()
        count = len(known)
        if self._solves % 4 == 2 and count > fewest:
            count = round(fewest * (count / fewest) ** self.run.rng.random())
        distances = np.linalg.norm((known.points - best.points) / self.run.polytope.width, axis=1)
        return known.take(np.argsort(distances, kind="stable")[:count])


_MOST_MODELLED = 200
_SCAN = 10
CENTRE = 0.2
