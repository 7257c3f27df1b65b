"""The contract of handlers and engines, checked at each generation of a run."""

from dataclasses import dataclass, field

import numpy as np

from .._base.population import Population
from .._base.types import FloatArray
from .._evaluation.budget import Budget
from .._evaluation.calls import Caller
from .._input.problem import Problem
from .._run.run import Run
from .._space.polytope import Polytope
from ..engines import Engine, EngineState
from ..handlers import ConstraintHandler, HandlerState


class Breach(AssertionError):
    """A part has broken the contract."""


def require(holds: bool | np.bool_, message: str) -> None:
    if not holds:
        raise Breach(message)


def check_genes(source: str, genes: object, domain: Polytope, count: int | None = None) -> None:
    wanted = f"({'count' if count is None else count}, {domain.dimension})"
    if not isinstance(genes, np.ndarray):
        raise Breach(f"{source} must be an array of shape {wanted}, got {type(genes).__name__}")
    is_shaped = genes.shape[1:] == (domain.dimension,) and count in (None, len(genes))
    require(is_shaped, f"{source} must have shape {wanted}, got {genes.shape}")
    excess = np.hstack([domain.lower - genes, genes - domain.upper, -domain.slack(genes)])
    outside = ~(excess <= 1e-8 * np.concatenate([domain.width, domain.width, domain.wall_norms])).all(axis=1)
    require(
        not outside.any(),
        f"{source} must lie in the handler's domain, but {genes[outside][:1].ravel()} does not. "
        "domain.sample and domain.move stay inside",
    )


@dataclass(frozen=True)
class InspectedHandler:
    """Passes the handler's state on, once it has seen that it is one."""

    handler: ConstraintHandler

    def start(self, run: Run, /) -> HandlerState:
        state = self.handler.start(run)
        require(isinstance(state, HandlerState), f"start must return a HandlerState, got {state!r}")
        require(isinstance(state.domain, Polytope), f"domain must be a Polytope, got {state.domain!r}")
        is_count = isinstance(state.stages, int | np.integer) and state.stages > 0
        require(is_count, f"stages must be a positive integer, got {state.stages!r}")
        return state


@dataclass(frozen=True)
class InspectedEngine:
    """Runs the engine, and checks what it and the handler return. It serves one run.

    Attributes:
        blames_handler: Whether the engine is trusted, and makes its first generation in the default way.
        first: Will hold the first generation.
        favourites: Will hold the best-ranked member of each generation.
    """

    engine: Engine
    problem: Problem
    blames_handler: bool
    first: list[Population] = field(default_factory=list)
    favourites: list[Population] = field(default_factory=list)

    def start(self, run: Run, handler: HandlerState, population_size: int | None, /) -> EngineState:
        state = self.engine.start(run, handler, population_size)
        require(isinstance(state, EngineState), f"start must return an EngineState, got {state!r}")
        return _InspectedState(state, self)


class _InspectedState(EngineState):
    def __init__(self, inner: EngineState, log: InspectedEngine) -> None:
        super().__init__(inner.run, inner.handler, inner.size)
        self._inner = inner
        self._log = log
        self.cycle_evaluations = inner.cycle_evaluations
        self.takes_copies = inner.takes_copies
        self._caller = Caller(log.problem._form, Budget(), inner.run.ctol, keeps_points=False)

    def initialize(self) -> Population:
        if self._log.blames_handler:
            genes = self.handler.initial_genes(self.size)
            check_genes("the genes from initial_genes", genes, self.handler.domain, self.size)
            population = self._checked("evaluate", self.handler.evaluate(genes))
            require(
                len(population) == len(genes),
                f"evaluate must return one member for each of {len(genes)} rows, got {len(population)}",
            )
        else:
            population = self._checked("initialize", self._inner.initialize())
        self._log.first.append(population)
        return population

    def step(self, population: Population) -> Population:
        blames_handler = self._log.blames_handler
        if blames_handler:
            self._checked("advance", population)
        return self._checked("evaluate" if blames_handler else "step", self._inner.step(population))

    def on_recode(self, population: Population) -> None:
        self._inner.on_recode(population)

    def _checked(self, source: str, population: object) -> Population:
        if not isinstance(population, Population):
            raise Breach(f"{source} must return a Population, got {type(population).__name__}")
        lengths = [len(array) for array in population._arrays()]
        require(
            min(lengths) == max(lengths) > 0,
            f"{source} must return at least one member, in arrays of one length, got lengths {lengths}",
        )
        check_genes(f"the genes from {source}", population.genes, self.handler.domain)
        self._check_values(source, population)
        before = [array.copy() for array in population._arrays()]
        order = np.asarray(self.handler.order(population))
        require(
            all(map(np.array_equal, before, population._arrays())),
            "rank must not change the population's arrays; use + rather than +=",
        )
        require(
            np.array_equal(np.sort(order), np.arange(len(population))),
            f"order must list each of the {len(population)} members once, got {order}",
        )
        self._log.favourites.append(population.take(order[:1]))
        return population

    def _check_values(self, source: str, population: Population) -> None:
        require(not np.isnan(population.objective).any(), f"{source} must store a NaN objective as inf")
        # Only points that the objective has seen are sure to be allowed.
        known = population.take(np.isfinite(population.objective))
        if not len(known):
            return
        require(
            self.run.polytope.contains(known.points).all(),
            f"{source} must return the points that the run evaluated, but some are outside run.polytope",
        )
        batch = self._caller.call(self.run.expand(known.points), True, None)
        if batch.failure is not None:
            raise batch.failure[0]
        rows = self._caller.layout.rows
        assert rows is not None
        require(
            _agree(known.objective, batch.objective)
            and _agree(known.violations, rows.violations(rows.residuals(batch.values))),
            f"{source} must return the raw objective and violations of each member's point. "
            "A penalty belongs in rank",
        )


def _agree(stored: FloatArray, fresh: FloatArray) -> bool:
    return stored.shape == fresh.shape and np.allclose(stored, fresh, rtol=1e-6, atol=1e-8)
