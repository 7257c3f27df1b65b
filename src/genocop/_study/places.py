"""The points that a study may hand out: new, on its steps, within its rules, and with any fixed values."""

import numpy as np

from .._base.types import FloatArray
from .._driver.snapshot import Snapshot
from .._local.feasible_start import find_feasible
from .._local.restore import restore
from .._models.infill import Claims
from .._run.views import RulesOnly
from .._space.enumeration import all_choices

_FEW = 2000  # A lattice with no more points than this is searched whole.
_BISECTIONS = 12


class Places(Claims):
    """Its points are those of the study's run. They are made in the space of `maker`, which may be smaller.

    Attributes:
        claimed: The new points so far, in the user's variables.
        is_strict: Whether all constraint functions must hold, and not only those with `keep_feasible`.
    """

    anywhere = 200

    def __init__(self, study: Snapshot, maker: Snapshot, taken: FloatArray, resolution: FloatArray) -> None:
        """Points that differ by less than `resolution` would be told as one."""
        assert study.evaluator is not None
        assert maker.evaluator is not None
        self._study = study.evaluator
        self._maker = maker.evaluator
        super().__init__(RulesOnly(maker.search.run), taken)
        self.resolution = resolution
        self.claimed: list[FloatArray] = []
        self.is_strict = True

    @property
    def is_whole(self) -> bool:
        """Whether no value is fixed."""
        return self._maker is self._study

    def sample(self, count: int) -> FloatArray:
        return self._of_the_study(self._run.place(self._run.polytope.sample(count, self._run.rng)))

    def place(self, points: FloatArray) -> FloatArray:
        return self._of_the_study(self._run.place(self._of_the_maker(points)))

    def every(self, most: float = _FEW) -> FloatArray | None:
        """All points of a lattice, if it has no more."""
        run, lattice = self._run, self._maker.lattice
        if not run.polytope.dimension:
            return self.sample(1)
        if lattice is None or run.choices is None or run.polytope.continuous.any():
            return None
        if most < np.inf and np.log(run.choices.widths + 1)[run.choices.widths > 1].sum() > np.log(
            100 * most
        ):
            return None
        if (choices := all_choices(lattice.moves)) is None or len(choices) > most:
            return None
        points = run.choices.points(choices, run.polytope.centre)
        return self._of_the_study(points[run.polytope.contains(points)])

    def around_the_rules(self, count: int) -> FloatArray:
        """Points at all distances from one that a solver finds inside the constraint functions."""
        run = self._run
        if not self._maker.form.called or (inner := find_feasible(run, self._tolerance())) is None:
            return self.sample(0)
        shares = 0.5 ** run.rng.integers(_BISECTIONS, size=(count, 1))
        points = np.vstack([inner, inner + shares * (run.polytope.sample(count, run.rng) - inner)])
        return self._of_the_study(run.place(points))

    def claim(self, point: FloatArray, corrects: bool) -> FloatArray | None:
        """The point, if it can be handed out. If it `corrects`, it may be moved onto the constraints."""
        run, own = self._run, self._run.place(self._of_the_maker(point[None]))
        if not self._is_new(run.expand(own)[0]):
            return None
        if self._maker.form.called:
            member, tolerance = run.probe(own), self._tolerance()
            if corrects and not (member.violations <= tolerance).all():
                member = restore(run, member, tolerance < np.inf)
            own = member.points
            if not ((member.violations <= tolerance).all() and self._is_new(run.expand(own)[0])):
                return None
        self.claimed.append(x := run.expand(own)[0])
        self.taken = np.vstack([self.taken, x])
        return np.asarray(self._of_the_study(own)[0])

    def _is_new(self, x: FloatArray) -> bool:
        resolution = np.maximum(self.resolution, 1e-9 * np.abs(x) * ~self._study.form.integers)
        return bool((np.abs(self.taken - x) > resolution).any(axis=1).all())

    def _tolerance(self) -> FloatArray:
        run = self._run
        guard = np.full(len(run.equalities), np.inf) if run.guard is None else run.guard
        is_free = ~self._maker.rows.is_simulated
        return np.minimum(guard, np.where(is_free & self.is_strict, run.equalities * 0.1 * run.ctol, np.inf))

    def _of_the_maker(self, points: FloatArray) -> FloatArray:
        if self.is_whole:
            return points
        return self._run.polytope.clip(self._maker.space.elimination.reduce(self._study.space.expand(points)))

    def _of_the_study(self, points: FloatArray) -> FloatArray:
        return points if self.is_whole else self._study.space.elimination.reduce(self._maker.expand(points))
