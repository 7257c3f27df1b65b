"""A genetic algorithm that stays on the boundary of one constraint: the survey's section 3.1.2."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._base.display import brief
from .._base.population import Population
from .._base.refusal import Refusal
from .._base.types import FloatArray
from .._input.checks import check_count, check_number
from .._run.run import Run
from .._space.polytope import Polytope
from ..handlers.protocol import HandlerState
from ..operators.mutation import NonUniformMutation
from ..operators.selection import draw_ranks
from ..operators.surfaces import ProductSurface, Sphere, Surface
from .protocol import EngineState

_SAMPLING_ROUNDS = 100
_MARGIN = 1e-13


@brief
@dataclass(frozen=True, kw_only=True)
class BoundarySearch:
    """A genetic algorithm that stays on the boundary of one constraint, a product or a sphere.

    It suits a problem whose optimum is known to lie on that surface. Give either `product` or `radius`, and
    state the constraint in the problem too, since the handler still ranks by all the constraints. Each
    generation replaces all members but the best. There are 30 by default.

    Parameters
    ----------
    product : float, optional
        Search the surface ``x₁·x₂ ⋯ xₙ = product``, by geometrical crossover. It is above 0, and so these
        variables need lower bounds of 0 or more.
    radius : float, optional
        Search the surface ``x₁² + … + xₙ² = radius²``, by sphere crossover. Above 0.
    variables : sequence of int, optional
        The indices of the two or more variables in the constraint; by default, all. The others get
        arithmetical crossover and non-uniform mutation.
    crossover_rate : float, default: 1.0
        The probability, in [0, 1], that an offspring has two parents.
    mutation_rate : float, default: 0.06
        The mean number of an offspring's mutations for each variable, in [0, 1].
    pressure : float, default: 0.3
        q, in (0, 1). A member is drawn as a parent in proportion to ``q·(1 − q)^(rank − 1)``.
    b : float, default: 0.5
        Mutations shrink as ``(1 − t/T)^b`` over the run. It is 0 or more, and 0 keeps them as published.

    See Also
    --------
    genocop.problems.g2 : The published test problem for a product.
    genocop.problems.g3 : The published test problem for a sphere.

    Notes
    -----
    The survey gives the crossovers, the mutations, their rates and the population size. Selection by rank,
    the shrinking of mutations and `variables` are this library's. The first generation is drawn so as to suit
    any bounds, and an offspring that violates a linear inequality is dropped.

    The engine refuses linear equalities, fixed variables, integers on the surface, bounds that the surface
    does not pass through, and a handler whose genes are not points.

    References
    ----------
    * Z. Michalewicz, G. Nazhiyath and M. Michalewicz, "A note on usefulness of geometrical crossover for
      numerical optimization problems", Proceedings of the 5th Annual Conference on Evolutionary Programming,
      1996.
    * M. Schoenauer and Z. Michalewicz, "Evolutionary computation at the edge of feasibility", Proceedings of
      the 4th Conference on Parallel Problem Solving from Nature, 1996.
    * Z. Michalewicz and M. Schoenauer, "Evolutionary Algorithms for Constrained Parameter Optimization
      Problems", Evolutionary Computation 4(1), 1996, section 3.1.2.

    Examples
    --------
    >>> import genocop
    >>> engine = genocop.engines.BoundarySearch(radius=1)
    >>> optimizer = genocop.EvolutionaryOptimizer(engine=engine, polish=False, maxiter=40, rng=0)
    >>> res = optimizer.minimize(genocop.problems.g3(5))
    >>> print(res.success, round(res.fun, 2))
    True -1.0
    """

    product: float | None = None
    radius: float | None = None
    variables: Sequence[int] | None = None
    crossover_rate: float = 1.0
    mutation_rate: float = 0.06
    pressure: float = 0.3
    b: float = 0.5

    def __post_init__(self) -> None:
        if (self.product is None) == (self.radius is None):
            raise ValueError(
                f"BoundarySearch needs either product or radius, got {self.product!r} and {self.radius!r}"
            )
        if self.product is not None:
            check_number("product", self.product, 0.0, exclusive=True)
        else:
            check_number("radius", self.radius, 1e-100, 1e100)
        if self.variables is not None:
            if not isinstance(self.variables, Sequence | np.ndarray):
                raise TypeError(f"variables must be a sequence of indices, got {self.variables!r}")
            indices = tuple(check_count("each of variables", index, 0) for index in self.variables)
            if len(set(indices)) < max(len(indices), 2):
                raise ValueError(f"variables must be two or more distinct indices, got {self.variables!r}")
            object.__setattr__(self, "variables", indices)
        check_number("crossover_rate", self.crossover_rate, 0.0, 1.0)
        check_number("mutation_rate", self.mutation_rate, 0.0, 1.0)
        check_number("pressure", self.pressure, 0.0, 1.0, exclusive=True)
        check_number("b", self.b, 0.0)

    def start(self, run: Run, handler: HandlerState, population_size: int | None, /) -> EngineState:
        if (lack := self._lack(run, handler)) is not None:
            raise Refusal(f"engine BoundarySearch needs {lack}")
        return _BoundaryState(run, handler, population_size or 30, self)

    def _lack(self, run: Run, handler: HandlerState) -> str | None:
        box = run.polytope
        if handler.domain is not box:
            return "a handler whose genes are points, unlike a decoder's"
        if run.expand(box.centre[None]).shape[1] != box.dimension:
            return "a problem with no linear equalities or fixed variables"
        if box.dimension < 2:
            return "two or more variables"
        chosen = self._chosen(box)
        if max(chosen) >= box.dimension:
            return f"variables below {box.dimension}, got {self.variables!r}"
        if not box.continuous[chosen].all():
            return "continuous variables on its surface, but integrality marks some of them"
        if self.product is not None and (box.lower[chosen] < 0).any():
            return "lower bounds of 0 or more on the variables of its product"
        if self._surface(box).is_empty:
            return "finite bounds that its surface passes through"
        return None

    def _chosen(self, box: Polytope) -> list[int]:
        return list(self.variables or range(box.dimension))

    def _surface(self, box: Polytope) -> Surface:
        lower, upper = box.lower[self._chosen(box)], box.upper[self._chosen(box)]
        if self.product is not None:
            return ProductSurface(self.product, lower, upper)
        assert self.radius is not None
        return Sphere(self.radius, lower, upper)


class _BoundaryState(EngineState):
    takes_any_size = takes_copies = True

    def __init__(self, run: Run, handler: HandlerState, size: int, settings: BoundarySearch) -> None:
        super().__init__(run, handler, size)
        self._settings = settings
        self._on = np.array(settings._chosen(run.polytope))
        self._off = np.setdiff1d(np.arange(run.polytope.dimension), self._on)
        self._box = run.polytope
        self._surface = settings._surface(run.polytope)
        self._other_mutation = NonUniformMutation(b=settings.b)
        self._margin = 0.0

    def initialize(self) -> Population:
        genes, rng = self.handler.initial_genes(self.size), self.run.rng
        self._follow_box()
        rows = np.arange(self.run.x0 is not None, self.size)
        # What is beyond a linear constraint after all the rounds starts off the surface, drawn inside.
        for _ in range(_SAMPLING_ROUNDS):
            genes[np.ix_(rows, self._on)] = self._surface.sample(len(rows), rng)
            rows = rows[~self._box.contains(genes[rows])]
            if not len(rows):
                break
        self._margin = self._feasible_margin(genes[:4])
        return self.handler.evaluate(self._box.pull_inside(self._settled(genes, self._margin)))

    def step(self, population: Population) -> Population:
        settings, rng, count = self._settings, self.run.rng, len(population) - 1
        self._follow_box()
        order = self.handler.order(population)
        parents = order[draw_ranks(len(population), 2 * count, settings.pressure, rng)]
        first, second = population.genes[parents.reshape(2, count)]
        chances, alpha = rng.random((2, count, 1))
        alpha[chances >= settings.crossover_rate] = 1.0
        genes = alpha * first + (1 - alpha) * second
        genes[:, self._on] = self._surface.cross(first[:, self._on], second[:, self._on], alpha)
        self._mutate(genes)
        genes = self._settled(genes, self._margin)
        # An offspring beyond a linear constraint gives way to its parent, as does a mere copy.
        is_new = self._box.contains(genes) & (np.abs(genes - first) > 1e-14 * np.abs(first)).any(axis=1)
        survivors = population.take(np.concatenate([order[:1], parents[:count][~is_new]]))
        return survivors.join(self.handler.evaluate(genes[is_new])) if is_new.any() else survivors

    def _mutate(self, genes: FloatArray) -> None:
        settings, rng, progress = self._settings, self.run.rng, self.handler.progress
        times = rng.binomial(len(self._on), settings.mutation_rate, len(genes))
        for turn in range(times.max()):
            cells = np.flatnonzero(times > turn)[:, None], self._on
            genes[cells] = self._surface.mutate(genes[cells], rng, (1 - progress) ** settings.b)
        if len(self._off):
            others = Polytope.box(self._box.lower[self._off], self._box.upper[self._off])
            times = rng.binomial(len(self._off), settings.mutation_rate, len(genes))
            for turn in range(times.max()):
                cells = np.flatnonzero(times > turn)[:, None], self._off
                genes[cells] = self._other_mutation(genes[cells][None], others, rng, progress)

    def _settled(self, genes: FloatArray, margin: float) -> FloatArray:
        """Back on the surface, so that rounding does not add up."""
        genes = self._box.clip(genes)
        genes[:, self._on] = self._surface.settle(genes[:, self._on], margin)
        return genes

    def _feasible_margin(self, genes: FloatArray) -> float:
        """Rounding puts half the points of the surface outside an inequality: find the side to lean to."""
        run = self.run
        if not run.has_nonlinear_constraints:
            return 0.0
        size = (
            self._surface.total
            if self._settings.product is None
            else len(self._on) + abs(self._surface.total)
        )
        margins = (_MARGIN * size, -_MARGIN * size, 0.0)
        probed = run.probe(np.vstack([self._settled(genes, margin) for margin in margins]))
        misses = (probed.violations > run.strict_tolerance).reshape(len(margins), -1).sum(axis=1)
        return margins[misses.argmin()]

    def _follow_box(self) -> None:
        if self.run.polytope is not self._box:
            self._box = self.run.polytope
            self._surface = self._settings._surface(self.run.polytope)
