"""Search among integer choices, by moves that keep the linear constraints."""

import math
from dataclasses import dataclass

import numpy as np

from .._base.display import brief
from .._base.population import Population
from .._base.refusal import Refusal
from .._base.types import FloatArray
from .._discrete.neighbours import wander
from .._discrete.planes import MOST_FITTED, Planes
from .._discrete.tabu import Tabu
from .._local.ranking import best_member, rank_key
from .._local.sizes import estimate_sizes, first_point
from .._run.run import Run
from .._space.choices import Choices
from .._space.moves import MOST_MOVED
from ..handlers.protocol import HandlerState
from .protocol import EngineState

_CYCLE, _LEAST_VARIABLES = 40, 20  # Calls for each variable, counting so many more.
_SPARE = 6  # Points of the first design beyond those that a linear model needs.
_LARGE, _PART = 200, 16  # In more variables a design comes in parts of so many points, so calls begin soon.
_LONGEST_WALK = 10  # Further moves between two points of the design.
_DESIGN_SHARE = 0.75  # Of a cycle, after which it is broken off.
_OTHER_VALLEY = 0.25  # The share of the restarts that keep the best choice, and draw the rest anew.
_FROM_BEST = 0.6  # The share of the others that are a few moves from the best point.
# The rest are random points. Those are slow to repair under linear constraints, so there most are replaced by
# a random walk that is this much longer.
_REPAIRED, _FAR = 0.2, 3
_DRAWS = 16
_LEAST_CONFIDENCE, _LEARNING_RATE = 0.02, 0.2
_LATEST = 2000  # Of other searches' points, that it learns from.
_MOST_TURNS = 6  # In a generation, which ends sooner once it has used half a call for each variable.


@brief
@dataclass(frozen=True, kw_only=True)
class LatticeSearch:
    """A tabu search over the integer variables, by moves that keep the linear constraints.

    The moves are unit steps, swaps and cycles. A model of the choices tried so far says which to try first,
    and each gets a short solve of the continuous variables. The search starts at the minimum of a linear
    model, which a mixed-integer program finds.

    See Also
    --------
    genocop.Integer : An integer variable.
    genocop.Choice : A variable that takes one of several options.

    Notes
    -----
    The tabu memory is Glover's idea. The moves, the models and the restarts are this library's.

    The engine has no settings. It needs 1 to 2,000 integer variables that are not fixed, or more if those are
    in linear constraints, and a handler whose genes are points. Beyond 2,000 free variables it fits no
    linear model.

    References
    ----------
    * F. Glover, "Tabu Search, Part I", ORSA Journal on Computing 1, 1989.

    Examples
    --------
    A knapsack that holds a weight of 10:

    >>> import genocop
    >>> from scipy.optimize import LinearConstraint
    >>> res = genocop.minimize(
    ...     lambda x: -(x @ [10, 13, 7, 8, 4]),
    ...     LinearConstraint([[4, 6, 3, 5, 2]], ub=10),
    ...     bounds=[(0, 1)] * 5,
    ...     integrality=[True] * 5,
    ...     engine=genocop.engines.LatticeSearch(),
    ...     maxiter=5,
    ...     rng=0,
    ... )
    >>> print(res.fun, res.x.astype(int).tolist())
    -23.0 [1, 1, 0, 0, 0]
    """

    def start(self, run: Run, handler: HandlerState, population_size: int | None, /) -> EngineState:
        if handler.domain is not run.polytope:
            raise Refusal("engine LatticeSearch needs a handler whose genes are points, unlike a decoder's")
        if run.choices is None:
            raise Refusal(
                f"engine LatticeSearch needs 1 to {MOST_MOVED} integer variables that are not fixed, or more "
                "if those are in linear constraints"
            )
        return _LatticeState(run, handler, run.choices)


class _LatticeState(EngineState):
    takes_copies = has_long_steps = True

    def __init__(self, run: Run, handler: HandlerState, choices: Choices) -> None:
        super().__init__(run, handler, 1)
        self._choices = choices
        self._tabu = Tabu(run, choices)
        self._planes = Planes(run, choices)
        self.cycle_evaluations = _CYCLE * (run.polytope.dimension + _LEAST_VARIABLES)
        self.refines_itself = not run.polytope.continuous.any()
        self._novelty = 1.0
        self._draws = list[FloatArray]()
        self._read, self._known = 0, (np.inf, np.inf)
        """How much of the archive it has seen, and how good the best point was then."""

    @property
    def confidence(self) -> float:
        """Once the good choices have all been tried, the continuous searches have more to find."""
        return _LEAST_CONFIDENCE + self._novelty

    def fit_to_batch(self, count: int) -> None:
        self._tabu.least_tries = count

    def initialize(self) -> Population:
        run = self.run
        estimate_sizes(run, objective=True)
        first, dimension = first_point(run), run.polytope.dimension
        count = _SPARE + (dimension if dimension <= MOST_FITTED else 0)
        count = min(count, (run.maxfev or 2 * count) * 2 // 3) - run.archive.inherited - 1
        start = first.points[0]
        part = count if dimension <= _LARGE else run.batch_size * math.ceil(_PART / run.batch_size)
        while count > 0:
            points = self._design(start, min(count, part))
            first, start = best_member(run, first.join(run.evaluate(points))), points[-1]
            count = count - part if run.progress < _DESIGN_SHARE else 0
        return run.best or first

    def step(self, population: Population) -> Population:
        run, used, tried = self.run, self.run.points_used, self._tabu.choices_tried
        found = [self._turn(population)]
        while len(found) < _MOST_TURNS and 2 * (run.points_used - used) < run.polytope.dimension:
            found.append(self._turn(population))
        self._novelty += _LEARNING_RATE * ((self._tabu.choices_tried != tried) - self._novelty)
        return best_member(run, Population.join(*found))

    def _design(self, start: FloatArray, count: int) -> FloatArray:
        """Under linear constraints, a random walk is far quicker than repairing random points."""
        polytope, choices = self.run.polytope, self._choices
        if not len(polytope.limits):
            return polytope.sample(count, self.run.rng)
        points = (
            polytope.sample(count, self.run.rng) if polytope.continuous.any() else np.tile(start, (count, 1))
        )
        choice = choices.of(start[None])[0]
        for row in range(count):
            choice = wander(choices, choice, 3 + min(len(choice) // 20, _LONGEST_WALK), self.run.rng)
            points[row] = choices.points(choice[None], points[row])[0]
        return points

    def _turn(self, last: Population) -> Population:
        run, tabu = self.run, self._tabu
        best = run.best or last
        if (point := self._planes.minimum() if tabu.is_spent else None) is not None:
            best = best_member(run, best.join(run.evaluate(point[None])))
        if rank_key(run, best) < self._known:
            tabu.note(run.archive.members(max(self._read, run.archive.total - _LATEST)))
            new = tabu.start(best)
            self._read = run.archive.total
        elif tabu.is_spent:
            new = tabu.start(run.evaluate(self._next_start(best.points[0])[None]))
        else:
            new = tabu.advance() or last
        self._known = min(self._known, rank_key(run, best), rank_key(run, new))
        return new

    def _draw(self) -> FloatArray:
        """Under linear constraints, many random points take no longer than one."""
        self._draws = self._draws or list(self.run.polytope.sample(_DRAWS, self.run.rng))
        return self._draws.pop()

    def _next_start(self, best: FloatArray) -> FloatArray:
        choices, rng, polytope = self._choices, self.run.rng, self.run.polytope
        choice = choices.of(best[None])[0]
        moves = int(rng.integers(2, 5 + len(choice) // 30))
        if polytope.continuous.any() and rng.random() < _OTHER_VALLEY:
            return np.asarray(choices.points(choice[None], self._draw())[0])
        if rng.random() >= _FROM_BEST:
            if polytope.continuous.any() or not len(polytope.limits) or rng.random() < _REPAIRED:
                return self._draw()
            moves *= _FAR
        choice = wander(choices, choice, moves, rng)
        return np.asarray(choices.points(choice[None], best)[0])
