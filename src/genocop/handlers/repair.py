"""GENOCOP III and its revision: infeasible points are repaired towards feasible reference points."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from .._base.display import brief
from .._base.population import Population
from .._base.types import FloatArray, IntArray
from .._input.checks import check_choice, check_count, check_number
from .._local.feasible_start import sample_feasible
from .._run.run import Run
from ..operators.breeding import GENOCOP_OPERATORS, breed
from ..operators.mutation import BoundaryMutation, NonUniformMutation, UniformMutation
from ..operators.selection import draw_ranks
from .protocol import HandlerState
from .rays import locate_boundary
from .region import Region, check_region_settings

_PRESSURE = 0.1
_TURNOVER = 0.4
_BOUNDARY_TOLERANCE = 1e-4
# As published, a mutation draws its variable once.
_PLAIN_OPERATORS = tuple(
    replace(op, attempts=1)
    if isinstance(op, UniformMutation | BoundaryMutation | NonUniformMutation) and op.attempts > 1
    else op
    for op in GENOCOP_OPERATORS
)


@brief
@dataclass(frozen=True, kw_only=True)
class Repair:
    """GENOCOP III's handler: an infeasible point is scored by a feasible one nearby.

    The engine breeds search points, which may be infeasible. The handler keeps a second population of
    reference points, which are feasible. An infeasible search point gets the objective of a feasible point
    on the segment to a reference point, and that repaired point replaces the reference point if it is
    better. The defaults are those of ``method="rgenocop3"``. Integer variables are not supported.

    Parameters
    ----------
    first_point : {'solve', 'sample'}, default: 'solve'
        How the first feasible point is found. ``'solve'`` minimizes the sum of the squared violations.
        ``'sample'`` tries `x0` and then random points, and turns to ``'solve'`` if none is feasible.
    samples : int, default: 100000
        The most random points that ``'sample'`` tries. They cost no call of the objective.
    search : {'bisection', 'random'}, default: 'bisection'
        How the repaired point is found. ``'bisection'`` closes in on the boundary of the feasible region, and
        ``'random'`` draws points on the segment until one is feasible, as GENOCOP III does.
    tries : int, default: 100
        The random draws after which the reference point itself is taken.
    replacement : float, default: 0.2
        The probability that the repaired point replaces the search point.
    reference_period : int, default: 10
        The reference points breed once in this many generations, by GENOCOP's operators.
    reference_size : int, optional
        The number of reference points. By default it is that of the search points.
    band : float, optional
        A fixed half-width, above 0, for the band ``abs(h) <= band`` that stands in for a nonlinear equality.
        By default each band starts wide and narrows over the run.
    enhanced : bool, default: True
        False follows the papers in what no other argument decides. ``'sample'`` then draws up to `samples`
        more points to get distinct reference points, and ``'solve'`` neither weights the violations nor
        moves its answer inside. Every infeasible search point is repaired anew in each generation, one after
        another, which is slower. The first reference point is not moved to the middle of a band, and
        mutations of the reference points have ``attempts=1``.

    See Also
    --------
    genocop.HomomorphousDecoder : GENOCOP V, which maps a cube onto the feasible region.

    Notes
    -----
    The handler calls the objective only where the inequalities hold and the equalities are within their
    bands. The polish may call it elsewhere, unless the constraints have ``keep_feasible=True``. Each repair
    calls the constraints several times, and `maxfev` does not count those calls.

    References
    ----------
    * Z. Michalewicz and G. Nazhiyath, "Genocop III: A co-evolutionary algorithm for numerical optimization
      problems with nonlinear constraints", Proceedings of the 2nd IEEE International Conference on
      Evolutionary Computation, 1995.
    * Z. Michalewicz and M. Schoenauer, "Evolutionary algorithms for constrained parameter optimization
      problems", Evolutionary Computation 4(1), 1996.
    * K. Kato, M. Sakawa and H. Katagiri, "Revision of a floating-point genetic algorithm GENOCOP V for
      nonlinear programming problems".

    Examples
    --------
    The objective is defined only on the unit disc, and is least on its rim:

    >>> import math
    >>> import genocop
    >>> from scipy.optimize import NonlinearConstraint
    >>> res = genocop.minimize(
    ...     lambda x: math.sqrt(1 - x @ x) - x[0],
    ...     NonlinearConstraint(lambda x: x @ x, -math.inf, 1),
    ...     bounds=[(-2, 2)] * 2,
    ...     handler=genocop.Repair(replacement=0.5),
    ...     maxiter=20,
    ...     polish=False,
    ...     rng=0,
    ... )
    >>> print(res.success, round(res.fun, 1))
    True -1.0
    """

    first_point: Literal["solve", "sample"] = "solve"
    samples: int = 100_000
    search: Literal["bisection", "random"] = "bisection"
    tries: int = 100
    replacement: float = 0.2
    reference_period: int = 10
    reference_size: int | None = None
    band: float | None = None
    enhanced: bool = True

    def __post_init__(self) -> None:
        check_region_settings(self.first_point, self.samples, self.band, self.enhanced)
        check_choice("search", self.search, ("bisection", "random"))
        check_count("tries", self.tries)
        check_number("replacement", self.replacement, 0.0, 1.0)
        check_count("reference_period", self.reference_period)
        if self.reference_size is not None:
            check_count("reference_size", self.reference_size)

    def start(self, run: Run, /) -> HandlerState:
        return _RepairState(run, self)


class _RepairState(HandlerState):
    def __init__(self, run: Run, settings: Repair) -> None:
        super().__init__(run)
        self._settings = settings
        self._region = Region(run, settings.band, settings.enhanced)
        first = self._region.first_point(settings.first_point, int(settings.samples))
        self._first = self._region.evaluate(first[None])
        self._references = self._first
        """Kept in order, best first."""
        self._offspring = self._first.genes[:0]
        """The genes evaluated last in this generation."""

    def on_restart(self) -> None:
        self._references = self._first

    def initial_genes(self, count: int) -> FloatArray:
        settings, region = self._settings, self._region
        size = int(settings.reference_size or count)
        if not settings.enhanced and settings.first_point == "sample" and size > len(self._references):
            found = sample_feasible(
                self.run, size - len(self._references), int(settings.samples), region.tolerance
            )
            if len(found):
                self._references = self._references.join(region.evaluate(found))
                self._keep_best(self._references)
        self._references = self._references.take(np.sort(np.arange(size) % len(self._references)))
        return super().initial_genes(count)

    def evaluate(self, genes: FloatArray) -> Population:
        population = self._region.evaluate(genes)
        broken = np.flatnonzero(~self._region.holds(population))
        if self._settings.enhanced:
            return self._score(population, genes, broken) if len(broken) else population
        self._offspring = genes
        # The survey's Figure 7: each repair sees the reference points as the one before has left them.
        for row in broken[:, None]:
            population = self._score(population, genes, row)
        return population

    def _score(self, population: Population, genes: FloatArray, broken: IntArray) -> Population:
        """Give the members at `broken` the values of their repairs, which may replace reference points."""
        rng, references = self.run.rng, self._references
        chosen = draw_ranks(len(references), len(broken), _PRESSURE, rng)
        repaired = self._repair(population.take(broken), references.take(chosen))
        # Where several repairs share a reference point, the best of them is written last.
        gains = np.flatnonzero(repaired.objective < references.objective[chosen])
        if len(gains):
            gains = gains[np.argsort(-repaired.objective[gains], kind="stable")]
            self._keep_best(references.put(chosen[gains], repaired.take(gains)))
        replaced = rng.random((len(broken), 1)) < self._settings.replacement
        return population.put(broken, repaired.with_genes(np.where(replaced, repaired.points, genes[broken])))

    def advance(self, population: Population) -> Population:
        if not self._settings.enhanced:
            population = self._repair_survivors(population)
        if self._region.tighten():
            population = self._fit_into_bands(population)
        if (self.run.generation + 1) % self._settings.reference_period == 0 and len(
            self._references.violations.T
        ):
            run, references = self.run, self._references
            count = max(1, round(_TURNOVER * len(references)))
            operators = GENOCOP_OPERATORS if self._settings.enhanced else _PLAIN_OPERATORS
            genes = breed(references.points, count, operators, _PRESSURE, run.polytope, run.rng, run.progress)
            # (μ + λ) selection; an infeasible offspring has no objective, so it drops out.
            self._keep_best(references.join(self._region.evaluate(genes)))
        return population

    def _repair_survivors(self, population: Population) -> Population:
        """Repair anew the infeasible search points that come from earlier generations."""
        offspring = {row.tobytes() for row in self._offspring}
        rows = (population.genes != population.points).any(axis=1)
        rows &= [row.tobytes() not in offspring for row in population.genes]
        if rows.any():
            population = population.put(rows, self.evaluate(population.genes[rows]))
        self._offspring = self._offspring[:0]
        return population

    def _keep_best(self, candidates: Population) -> None:
        self._references = candidates.take(
            np.argsort(candidates.objective, kind="stable")[: len(self._references)]
        )

    def _repair(self, broken: Population, references: Population) -> Population:
        """The evaluated z for each pair; r itself where no other feasible point turns up."""
        search = self._draw_shares if self._settings.search == "random" else self._bisect_shares
        shares = search(broken, references)
        moved = np.flatnonzero(shares > 0)
        origins = references.points[moved]
        found = self._region.evaluate(origins + shares[moved, None] * (broken.points[moved] - origins))
        held = self._region.holds(found)
        return references.put(moved[held], found.take(held))

    def _draw_shares(self, broken: Population, references: Population) -> FloatArray:
        """The first random a with a·s + (1 − a)·r feasible. Drawn in growing blocks, to work on arrays."""
        origins, rays = references.points, broken.points - references.points
        shares, left, tried = np.zeros(len(rays)), np.arange(len(rays)), 0
        while len(left) and tried < self._settings.tries:
            block = min(tried + 2, int(self._settings.tries) - tried)
            draws = self.run.rng.random((len(left), block))
            points = origins[left, None] + draws[:, :, None] * rays[left, None]
            feasible = (self._region.excess(points.reshape(draws.size, -1)).max(axis=1) <= 0).reshape(
                draws.shape
            )
            hit = feasible.any(axis=1)
            shares[left[hit]] = draws[hit, feasible[hit].argmax(axis=1)]
            left, tried = left[~hit], tried + block
        return shares

    def _bisect_shares(self, broken: Population, references: Population) -> FloatArray:
        inner, outer = self._region.excess_of(references), self._region.excess_of(broken)
        t = np.repeat([[0.0], [1.0], [np.nan]], len(broken), axis=1)
        rays = broken.points - references.points
        values = np.array([inner, outer, outer])
        return locate_boundary(self._region.excess, references.points, rays, t, values, _BOUNDARY_TOLERANCE)

    def _fit_into_bands(self, population: Population) -> Population:
        """Replace what the narrower bands cut off, beginning with the best reference point."""
        region, references = self._region, self._references
        settled = region.settle(references.points[0])
        anchor = self._first if settled is None else region.evaluate(settled[None])
        cut_off = np.flatnonzero(~region.holds(references))
        self._keep_best(references.put(cut_off, anchor.take(np.zeros_like(cut_off))))
        stale = ~region.holds(population)
        return population.put(stale, self.evaluate(population.genes[stale]))
