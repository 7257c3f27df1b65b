"""Hooke and Jeeves's pattern search as a local step of another engine: the survey's section 3.4."""

from dataclasses import dataclass, field

import numpy as np

from .._base.display import brief
from .._base.population import Population
from .._base.types import FloatArray
from .._input.checks import check_count, check_number, check_part
from .._run.run import Run
from ..handlers.protocol import HandlerState
from .float_ga import FloatGA
from .protocol import Engine, EngineState


@brief
@dataclass(frozen=True, kw_only=True)
class HookeJeeves:
    """A hybrid that runs another engine, and improves its best member by Hooke and Jeeves's pattern search.

    The pattern search tries a step along each axis, and repeats a move that has succeeded. It needs no
    gradients.

    Parameters
    ----------
    engine : Engine, default: FloatGA()
        The engine that breeds the generations.
    period : int, default: 10
        The generations from one pattern search to the next, at least 1.
    sweeps : int, default: 10
        The most exploratory sweeps in a search, at least 1. Each takes up to two evaluations for each
        variable.
    step : float, default: 0.1
        The first step, as a share in (0, 1) of each variable's range. It halves when a sweep gains nothing.
    tolerance : float, default: 1e-9
        The step below which the search rests until the engine finds a better point. It is a share of the
        range too, above 0 and below `step`.

    See Also
    --------
    genocop.engines.LocalSearch : Local solves by sequential quadratic programming.

    Notes
    -----
    Waagen, Diercks and McDonnell use the search as an operator of evolutionary programming, on unconstrained
    functions. Here it joins any engine, moves in the genes and compares by the handler's ranking, so it works
    with every handler. The schedule and the defaults are this library's.

    References
    ----------
    * R. Hooke and T. A. Jeeves, "'Direct search' solution of numerical and statistical problems", Journal of
      the ACM 8(2), 1961.
    * D. Waagen, P. Diercks and J. McDonnell, "The stochastic direction set algorithm: A hybrid technique for
      finding function extrema", Proceedings of the 1st Annual Conference on Evolutionary Programming, 1992.
    * Z. Michalewicz and M. Schoenauer, "Evolutionary Algorithms for Constrained Parameter Optimization
      Problems", Evolutionary Computation 4(1), 1996, section 3.4.

    Examples
    --------
    >>> import genocop
    >>> def cost(x):
    ...     return abs(x[0] - 1) + abs(x[1] + 2)
    >>> engine = genocop.engines.HookeJeeves(period=5, sweeps=20)
    >>> res = genocop.minimize(cost, bounds=[(-5, 5)] * 2, engine=engine, polish=False, maxiter=15, rng=0)
    >>> print(res.x.round(3).tolist())
    [1.0, -2.0]
    """

    engine: Engine = field(default_factory=FloatGA)
    period: int = 10
    sweeps: int = 10
    step: float = 0.1
    tolerance: float = 1e-9

    def __post_init__(self) -> None:
        check_part("engine", self.engine, ("run", "handler", "population_size"), "FloatGA()")
        for name in ("period", "sweeps"):
            object.__setattr__(self, name, check_count(name, getattr(self, name)))
        check_number("step", self.step, 0.0, 1.0, exclusive=True)
        check_number("tolerance", self.tolerance, 0.0, self.step, exclusive=True)

    def start(self, run: Run, handler: HandlerState, population_size: int | None, /) -> EngineState:
        return _HookeJeevesState(self.engine.start(run, handler, population_size), self)


class _HookeJeevesState(EngineState):
    def __init__(self, inner: EngineState, settings: HookeJeeves) -> None:
        super().__init__(inner.run, inner.handler, inner.size)
        self._inner = inner
        self._settings = settings
        self.cycle_evaluations = inner.cycle_evaluations
        self.takes_copies = inner.takes_copies
        self._age = 0
        self._step = settings.step
        self._last_end: FloatArray | None = None

    @property
    def confidence(self) -> float:
        return self._inner.confidence

    def observe(self, population: Population, source: int) -> None:
        self._inner.observe(population, source)

    def on_recode(self, population: Population) -> None:
        self._inner.on_recode(population)

    def initialize(self) -> Population:
        self._age = 0
        self._step = self._settings.step
        self._last_end = None
        return self._inner.initialize()

    def step(self, population: Population) -> Population:
        population = self._inner.step(population)
        self._age += 1
        if self._age % self._settings.period:
            return population
        row = self.handler.order(population)[:1]
        best = population.take(row)
        if self._last_end is not None:
            # The further the engine has moved the best point, the less the last search knows about it.
            moved = float(np.abs((best.points - self._last_end) / self.run.polytope.width).max())
            self._step = min(max(self._step, moved), self._settings.step)
        best = self._search(best)
        self._last_end = best.points
        return population.put(row, best)

    def _search(self, base: Population) -> Population:
        start = base
        for _ in range(self._settings.sweeps):
            if self._step < self._settings.tolerance:
                break
            found = self._explore(start)
            # A sweep that undoes a pattern move ends a rounding error from the base, which is no gain.
            distance = np.abs((found.genes - base.genes) / self.handler.domain.width).max()
            if distance > 1e-6 * self._step and self._beats(found, base):
                start, base = self._moved(found, found.genes - base.genes), found
            elif start is base:
                self._step /= 2
            else:
                start = base
        return start if start is not base and self._beats(start, base) else base

    def _explore(self, member: Population) -> Population:
        """Try a step up and then down each axis in turn, and keep each that gains."""
        for variable, length in enumerate(self._step * self.handler.domain.width):
            for sign in (1.0, -1.0):
                step = np.zeros_like(member.genes)
                step[0, variable] = sign * length
                trial = self._moved(member, step)
                if trial is not member and self._beats(trial, member):
                    member = trial
                    break
        return member

    def _moved(self, member: Population, step: FloatArray) -> Population:
        """The member after as much of the step as stays inside; itself if a constraint blocks it."""
        genes = self.handler.domain.move(member.genes, step)
        is_blocked = (np.abs(genes - member.genes) <= 1e-6 * np.abs(step)).all()
        return member if is_blocked else self.handler.evaluate(genes)

    def _beats(self, trial: Population, holder: Population) -> bool:
        return bool(self.handler.order(holder.join(trial))[0] == 1)
