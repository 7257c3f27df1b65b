"""The engine state of the default multi-objective method, which sets up and runs a portfolio of searches."""

import dataclasses

import numpy as np

from .._base.population import Population
from .._base.types import FloatArray
from .._fronts.front import Front
from .._fronts.measures import spread
from .._fronts.modelling import ModelSteps
from .._fronts.opening import measure_outputs
from .._local.opening import foresee_opening
from .._local.sizes import first_point
from .._local.token_bounds import drop_empty_decades
from .._models.calling import call
from .._models.pool import MOST_MODELLED
from .._run.run import Run
from ..handlers.protocol import HandlerState, another_state
from .front_searches import filling_searches, local_searches
from .front_shares import FrontMember, Team
from .nondominated import SortingState
from .protocol import EngineState
from .turns import first_generation, next_generation

_SIZE = 40
_CYCLE = 250  # In units of n + 2 calls. Every search has had some turns by then.
_MOST_DESIGN = 20
_SHARE, _DELAY, _LEADING_SHARE = 0.5, 10, 3.0  # Of the evolution and the models, as in front_searches.py.
# Where calls are expensive, the other searches start so much later by the clock. The models then have about
# 170 calls to themselves if they keep gaining, and 40 if they gain nothing.
_WAIT = 300.0
_HUDDLED = 0.03  # Of each range.


class FrontState(EngineState):
    takes_copies = finds_fronts = refines_itself = True

    def __init__(self, run: Run, handler: HandlerState, size: int | None) -> None:
        super().__init__(run, handler, size or _SIZE)
        self.cycle_evaluations = _CYCLE * (run.polytope.dimension + 2)
        self._breeder = SortingState(run, another_state(handler), self.size)
        self._front = run.shared(Front)
        self._population: Population | None = None
        self._team: Team | None = None
        self._is_open = False
        is_led = run.is_expensive and run.polytope.dimension <= MOST_MODELLED and not run.has_gradient
        self._wait = _WAIT * is_led
        self._models: FrontMember | None = None

    def fit_to_batch(self, count: int) -> None:
        self._breeder.fit_to_batch(max(count // 4, 1))

    def initialize(self) -> Population:
        run = self.run
        drop_empty_decades(run)
        design = self._design()
        if not self._wait:
            foresee_opening(run)
        run.foresee(design)
        first = first_point(run).join(call(run, design))
        self._form_team()
        return first

    def step(self, population: Population) -> Population:
        front = self._front
        if self._team is None:
            # Every call so far has failed or been forbidden, so there is no front to work from.
            self._breed()
            self._form_team()
        else:
            self._team.advance()
        return (
            front.members.take(front.elite[:: len(front.elite) // self.size + 1])
            if len(front)
            else population
        )

    def fill_round(self, room: int) -> None:
        if self._team is not None:
            self._team.fill_round(room)

    def _design(self) -> FloatArray:
        run = self.run
        count = min(run.polytope.dimension + 4, _MOST_DESIGN, (run.maxfev or 4 * _MOST_DESIGN) // 4 + 1)
        return run.polytope.sample(max(count - run.archive.inherited, 0), run.rng)

    def _form_team(self) -> None:
        run, unit = self.run, self.run.polytope.dimension + 2
        self._front.refresh()
        if not len(self._front):
            return
        opening = FrontMember(
            self._open, 1.0, self._wait, is_ready=lambda: not self._is_open, is_urgent=self._must_open
        )
        scatter = FrontMember(self._scatter, 1.0, is_ready=self._is_misled, is_urgent=lambda: True)
        self._team = team = Team(run, self._front, [opening, scatter])
        breeding = FrontMember(self._breed, _SHARE, _DELAY * unit, overlaps=False)
        team.add([breeding, *filling_searches(run, self._front)], self._wait)
        if run.polytope.dimension <= MOST_MODELLED:
            steps = ModelSteps(run, self._front)
            delay = 0 if run.is_expensive else _DELAY * unit
            self._models = FrontMember(steps.propose, _SHARE, delay, overlaps=False, fades=True)
            team.add([self._models])
        if run.noisy:
            self._let_models_lead()

    def _must_open(self) -> bool:
        """While the models lead, only if the front huddles at the origin: the bounds may be far too wide."""
        polytope = self.run.polytope
        offsets = self._front.members.points - polytope.clip(np.zeros(polytope.dimension))
        return not self._wait or bool((np.abs(offsets) < _HUDDLED * polytope.width).all())

    def _open(self) -> FloatArray:
        """Measure the outputs, which the local searches need. With a `batch_size`, the others do not wait."""
        run, polytope = self.run, self.run.polytope
        if self._is_open:
            return polytope.centre[None][:0]
        self._is_open = True
        first = first_point(run)
        jitter = measure_outputs(
            run, first if first.objective[0] < np.inf else self._front.members.take(slice(1))
        )
        if jitter.any() or run.scales.jitter.any():
            self._let_models_lead()
        assert self._team is not None
        self._team.add(
            [] if run.noisy else local_searches(run, self._front, jitter, explores=True), self._wait
        )
        # The functions may have proved to vary only in a small part of the ranges.
        return first.points if run.polytope.window is polytope.window else run.evaluate(self._design()).points

    def _is_misled(self) -> bool:
        """Whether sampling favours small scales, and has found no feasible point there."""
        polytope = self.run.polytope
        return not (self._front.is_feasible or (polytope.window is None and polytope.decades is None))

    def _scatter(self) -> FloatArray:
        whole = dataclasses.replace(self.run.polytope, window=None, decades=None)
        return self.run.evaluate(whole.sample(whole.dimension + 2, self.run.rng)).points

    def _let_models_lead(self) -> None:
        if self._models is not None:
            self._models.share = _LEADING_SHARE
            self._models.clock = min(self._models.clock, self._wait)

    def _breed(self) -> FloatArray:
        front, breeder = self._front, self._breeder
        if self._population is None:
            self._population = first_generation(breeder)
            return self._population.points
        if len(front):
            elite = front.elite[spread(front.scaled(front.values[front.elite]), self.size // 2)]
            self._population = breeder.survivors(self._population.join(front.members.take(elite)))
        self._population = next_generation(breeder, self._population)
        return self._population.points
