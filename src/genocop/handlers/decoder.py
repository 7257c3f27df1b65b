"""GENOCOP V and its revision: genes live in a cube, and a mapping makes each a feasible point."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from .._base.display import brief
from .._base.population import Population
from .._base.types import FloatArray
from .._input.checks import check_choice, check_count, check_flag, check_number
from .._run.run import Run
from .._space.polytope import Polytope
from .mapping import Mapping
from .protocol import HandlerState
from .region import Region, check_region_settings

_RETRIES = 6


@brief
@dataclass(frozen=True, kw_only=True)
class HomomorphousDecoder:
    """GENOCOP V's handler: a mapping from a cube onto the feasible region.

    Genes lie in the cube ``[-1, 1]**n``. They pick a ray from a feasible basepoint, and a share of that ray's
    feasible length. A ray can have several feasible parts, so the region may be non-convex or disconnected.
    The defaults are those of ``method="rgenocop5"``. Integer variables are not supported.

    Parameters
    ----------
    first_point : {'solve', 'sample'}, default: 'solve'
        How the first feasible point is found. ``'solve'`` minimizes the sum of the squared violations.
        ``'sample'`` tries `x0` and then random points, and turns to ``'solve'`` if none is feasible.
    samples : int, default: 100000
        The most random points that ``'sample'`` tries. They cost no call of the objective.
    basepoint : {'periodic', 'fixed', 'feedback'}, default: 'periodic'
        When the basepoint moves: every `period` generations, never, or once the best point has not improved
        for `period` generations. Even a fixed one moves when the band of an equality narrows, which `band`
        prevents.
    period : int, default: 4
        The number of generations in the rule of `basepoint`.
    follow : {'mean', 'best'}, default: 'mean'
        Where the basepoint moves: to the mean of the population, or to its best point as in the papers. If
        the mean is infeasible, the best point is followed.
    retreat : float, default: 0.1
        How far the basepoint stays behind the best point when it follows that, as a share from 0 to 1 of the
        way to the first basepoint. The share shrinks over the run. The papers' rule is 0, under which a
        basepoint on the boundary leaves many rays with no length.
    reencode : bool, default: False
        Whether all genes are changed after a move so that they keep their points. Otherwise only the best
        member's are, and the other members move with the basepoint and are evaluated again.
    exponent : float, default: 1.0
        The decoder paper's ``k``, above 0. Above 1, it draws the points towards the basepoint.
    directed : bool, default: False
        Whether `exponent` goes towards 1 for genes that point the way that the basepoint last moved.
    centred : bool, default: True
        Whether each half of a gene's range spans the room between the basepoint and the bound on that side.
        Otherwise the cube is stretched evenly over the bounds, as in the decoder paper, and from a basepoint
        near a bound nearly all rays lead away from that bound.
    subintervals : int, default: 10
        The points scanned on each ray, at least 2. The decoder paper's ``v`` is 20. A feasible part or a gap
        that lies between two of them can be missed.
    band : float, optional
        A fixed half-width, above 0, for the band ``abs(h) <= band`` that stands in for a nonlinear equality.
        By default each band starts wide and narrows over the run.
    enhanced : bool, default: True
        False follows the papers in what no other argument decides. ``'sample'`` then ends the run if it finds
        no feasible point, and ``'solve'`` neither weights the violations nor moves its answer inside. Neither
        the basepoint nor `x0` joins the first generation, and a basepoint is not moved to the middle of a
        band. Without `reencode`, even the best member moves with the basepoint.

    See Also
    --------
    genocop.Repair : GENOCOP III, which repairs infeasible points.
    genocop.engines.BinaryGA : The engine of the decoder paper.

    Notes
    -----
    The handler calls the objective only where the inequalities hold and the equalities are within their
    bands. The polish may call it elsewhere, unless the constraints have ``keep_feasible=True``. Decoding a
    point calls the constraints `subintervals` times or more, and `maxfev` does not count those calls.

    References
    ----------
    * S. Koziel and Z. Michalewicz, "A decoder-based evolutionary algorithm for constrained parameter
      optimization problems".
    * S. Koziel and Z. Michalewicz, "Evolutionary algorithms, homomorphous mappings, and constrained parameter
      optimization", Evolutionary Computation 7(1), 1999.
    * K. Kato, M. Sakawa and H. Katagiri, "Revision of a floating-point genetic algorithm GENOCOP V for
      nonlinear programming problems".

    Examples
    --------
    G8 has many local minima, and under 1% of its box is feasible. Its least value is -0.0958:

    >>> import genocop
    >>> handler = genocop.HomomorphousDecoder(basepoint="feedback")
    >>> optimizer = genocop.EvolutionaryOptimizer(handler=handler, maxiter=80, polish=False, rng=0)
    >>> res = optimizer.minimize(genocop.problems.g8())
    >>> print(res.success, round(res.fun, 3))
    True -0.096
    """

    first_point: Literal["solve", "sample"] = "solve"
    samples: int = 100_000
    basepoint: Literal["fixed", "periodic", "feedback"] = "periodic"
    period: int = 4
    follow: Literal["mean", "best"] = "mean"
    retreat: float = 0.1
    reencode: bool = False
    exponent: float = 1.0
    directed: bool = False
    centred: bool = True
    subintervals: int = 10
    band: float | None = None
    enhanced: bool = True

    def __post_init__(self) -> None:
        check_region_settings(self.first_point, self.samples, self.band, self.enhanced)
        check_choice("basepoint", self.basepoint, ("fixed", "periodic", "feedback"))
        check_count("period", self.period)
        check_choice("follow", self.follow, ("mean", "best"))
        check_flag("centred", self.centred)
        check_number("retreat", self.retreat, 0.0, 1.0)
        check_flag("reencode", self.reencode)
        check_number("exponent", self.exponent, 0.0, exclusive=True)
        check_flag("directed", self.directed)
        check_count("subintervals", self.subintervals, 2)

    def start(self, run: Run, /) -> HandlerState:
        return _DecoderState(run, self)


class _DecoderState(HandlerState):
    def __init__(self, run: Run, settings: HomomorphousDecoder) -> None:
        super().__init__(run)
        self._settings = settings
        ones = np.ones(run.polytope.dimension)
        self._cube = Polytope.box(-ones, ones)
        self._region = Region(run, settings.band, settings.enhanced)
        self._first = self._region.first_point(settings.first_point, int(settings.samples), settings.enhanced)
        self._mapping = self._map_from(self._first, None)
        self._best = np.inf
        self._waited = 0

    @property
    def domain(self) -> Polytope:
        return self._cube

    def on_restart(self) -> None:
        self._mapping = self._map_from(self._first, None)
        self._best = np.inf
        self._waited = 0

    def initial_genes(self, count: int) -> FloatArray:
        genes = self._cube.sample(count, self.run.rng)
        if self.run.generation == 0:
            if (x0 := self.run.x0) is not None:
                # Decoding would give x0 back only to the tolerance of the rays.
                self._region.evaluate(x0[None])
            if self._settings.enhanced:
                genes[0] = 0.0
                if x0 is not None:
                    genes[-1] = self._mapping.encode(x0[None])[0]
        if len(seeds := self.take_seeds(count)):
            seeds = seeds[self._region.holds(self._region.evaluate(seeds))]
            genes[: len(seeds)] = self._mapping.encode(seeds) if len(seeds) else genes[:0]
        return genes

    def evaluate(self, genes: FloatArray) -> Population:
        population = self._region.evaluate(self._mapping.decode(genes))
        basepoint = self._mapping.basepoint
        # A point in a gap that the scan missed backs off along its ray, in the end to the basepoint.
        for share in [*1 - np.geomspace(0.02, 0.7, _RETRIES), 0.0] if population.violations.any() else []:
            if not (missed := ~self._region.holds(population)).any():
                break
            nearer = basepoint + share * (population.points[missed] - basepoint)
            population = population.put(missed, self._region.evaluate(nearer))
        return population.with_genes(genes)

    def advance(self, population: Population) -> Population:
        settings, mapping = self._settings, self._mapping
        best = population.take(np.argsort(population.objective, kind="stable")[:1])
        improved = best.objective[0] < self._best
        self._best = best.objective[0]
        self._waited = 0 if improved and settings.basepoint == "feedback" else self._waited + 1
        is_due = settings.basepoint != "fixed" and self._waited >= settings.period
        # A narrower band or a grown box changes the mapping too. A narrower band moves even a fixed
        # basepoint, since straight rays cannot follow a curved band far.
        narrowed = self._region.tighten()
        if not (is_due or narrowed or mapping.polytope is not self.run.polytope):
            return population
        self._waited = 0
        basepoint = self._next_basepoint(population, best) if is_due or narrowed else mapping.basepoint
        step = (basepoint - mapping.basepoint) / self.run.polytope.width
        heading = step / np.linalg.norm(step) if settings.directed and step.any() else mapping.heading
        self._mapping = self._map_from(basepoint, heading)
        if settings.reencode or not is_due:
            population = population.with_genes(self._mapping.encode(population.points))
            stale = ~self._region.holds(population)
        elif not settings.enhanced:
            stale = np.ones(len(population), dtype=bool)
        else:
            stale = np.arange(len(population)) != population.objective.argmin()
            population = population.put(~stale, best.with_genes(self._mapping.encode(best.points)))
            stale |= ~self._region.holds(population)
        return population.put(stale, self.evaluate(population.genes[stale])) if stale.any() else population

    def _next_basepoint(self, population: Population, best: Population) -> FloatArray:
        candidates = [population.points.mean(axis=0)] if self._settings.follow == "mean" else []
        retreat = (
            self._settings.retreat * max(1 - self.run.progress, 1e-3) ** 2 * (self._first - best.points[0])
        )
        candidates += [best.points[0] + share * retreat for share in (1.0, 0.3, 0.1, 0.01, 0.0)]
        for candidate in candidates:
            if (point := self._region.settle(candidate)) is not None:
                return point
        return self._first

    def _map_from(self, basepoint: FloatArray, heading: FloatArray | None) -> Mapping:
        settings, excess = self._settings, self._region.excess
        at_basepoint = excess(basepoint[None])[0]
        parts = int(settings.subintervals)
        return Mapping(
            self.run.polytope,
            excess,
            basepoint,
            at_basepoint,
            parts,
            settings.exponent,
            heading,
            settings.centred,
        )
