"""Looking for a design's worst cases."""

import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from .._base.types import BoolArray, FloatArray, IntArray
from .._evaluation.requests import OBJECTIVE
from .._input.variation import Variation
from .runs import Case, Reading, Runs, side_by_side

_ALL_CORNERS = 4  # With no more variables in question, every corner is run.
_NEAR = 2.0  # A limit may bind if it lies within this many times the tolerances' predicted effect.
_MOST_ROUNDS = 6
_GRID = 8  # Steps in a tolerance, for a worst case inside it.
_NO_EFFECT, _ROUNDING = 1e-12, 1e-9
_BINDING = 0.05  # Of a value's spread over the cases.


def opening_cases(variation: Variation, runs: Runs, has_limits: bool) -> list[Case]:
    """Every scenario, and the least that an audit of the tolerances takes."""
    return [runs.nominal(scenario) for scenario in range(variation.scenario_count)] + _one_at_a_time(
        0, len(variation.varied) * has_limits
    )


def _one_at_a_time(scenario: int, count: int) -> list[Case]:
    return [Case(scenario, tuple(own + 0.0)) for own in np.vstack([np.eye(count), -np.eye(count)])]


def _neighbours(deviation: tuple[float, ...], is_open: BoolArray) -> list[tuple[float, ...]]:
    """With the open variables at their other ends: all combinations of a few, and else one at a time."""
    if is_open.sum() <= _ALL_CORNERS:
        return list(
            itertools.product(
                *((1.0, -1.0) if own else (at,) for at, own in zip(deviation, is_open, strict=True))
            )
        )
    return [
        (*deviation[:at], end, *deviation[at + 1 :]) for at in np.flatnonzero(is_open) for end in (1.0, -1.0)
    ]


class Audit:
    """A design in every scenario, and at the worst deviation that can be found for each limit.

    A side is one limit of one value, as in `Rows`. One run at each end of each tolerance predicts a side's
    worst corner. Where the runs at corners depart from that prediction, it tries their neighbours too.

    Attributes:
        x: The design, in the user's numbers.
        cases: Those that it has been run in, with a row of `residuals` for each.
        effects: For each side, its rise with each varied variable at +1 and at -1.
    """

    def __init__(
        self,
        runs: Runs,
        variation: Variation,
        x: FloatArray,
        working: Sequence[Case],
        ctol: float,
        known: Sequence[Case] | None = None,
    ) -> None:
        """With the worst cases `known` from like designs, it runs those and looks for no other deviations."""
        self._runs = runs
        self._variation = variation
        self._ctol = ctol
        self._count = len(variation.varied)
        self.x = x
        self.working = list(working)
        self.cases: list[Case] = []
        self.readings: list[Reading] = []
        self._nominal = [runs.nominal(scenario) for scenario in range(variation.scenario_count)]
        self._is_judged = len(runs.readings_of(x, working)[0]) == len(working)
        self._run([*self._nominal, *working, *(known or ())])
        self.effects: FloatArray = np.zeros((self.residuals.shape[1], 2, self._count))
        self.has_effects = known is None
        if (
            known is None
            and self._count
            and self.residuals.size
            and np.isfinite(self.residuals[: len(self._nominal)]).all()
        ):
            self._bases = self.residuals[: len(self._nominal)].argmax(axis=0)
            self._measure_effects()
            self._run(self._predicted_corners())
            for _ in range(_MOST_ROUNDS):
                # A nominal optimum will move far, so its worst cases need not be exact.
                is_nominal = all(case.is_nominal for case in working)
                if (is_nominal and self.is_missed.any()) or not self._run(self._rivals()):
                    break

    def _run(self, cases: Iterable[Case]) -> bool:
        """Whether any was new."""
        known = set(self.cases)
        new = [case for case in dict.fromkeys(cases) if case not in known]
        self.readings += self._runs.run(self.x[None], new)[0]
        self.cases += new
        rows = self._runs.rows
        assert rows is not None
        self.values = self._runs.table(self.readings)
        self.residuals = rows.residuals(self.values)
        # An equality is missed on either side.
        self.residuals[:, rows.equalities] = np.abs(self.residuals[:, rows.equalities])
        return bool(new)

    def _rows_of(self, cases: Sequence[Case]) -> IntArray:
        places = {case: row for row, case in enumerate(self.cases)}
        return np.array([places[case] for case in cases], dtype=np.intp)

    def _measure_effects(self) -> None:
        """Each in the scenario that is worst for it, unless another's effects leave it far from its limit."""
        is_known = np.zeros(len(self._bases), dtype=bool)
        for scenario in dict.fromkeys(self._bases[np.argsort(-self._room)].tolist()):
            own = self._bases == scenario
            if is_known[own].all() and not self._is_near[own].any():
                continue
            self._run(cases := _one_at_a_time(scenario, self._count))
            rises = self.residuals[self._rows_of(cases)] - self.residuals[scenario]
            self.effects[own | ~is_known] = rises.T.reshape(self.effects.shape)[own | ~is_known]
            is_known[:] = True

    @property
    def _room(self) -> FloatArray:
        """Each side's worst nominal residual, in its spread over the scenarios."""
        nominal = self.residuals[: len(self._nominal)]
        return np.asarray(nominal.max(axis=0) / (np.ptp(nominal, axis=0) + 1e-300))

    @property
    def reach(self) -> FloatArray:
        """For each side, how far the tolerances move it either way."""
        return np.asarray(np.nan_to_num(np.abs(self.effects), posinf=0.0).max(axis=1).sum(axis=1))

    @property
    def rises(self) -> FloatArray:
        """For each side, the most that each tolerance alone adds to it."""
        return np.asarray(np.nan_to_num(self.effects, posinf=0.0).max(axis=1, initial=0.0))

    @property
    def has_all_corners(self) -> bool:
        return bool(len({own for _, own in self.cases if set(own) <= {1.0, -1.0}}) == 2**self._count)

    @property
    def _misfits(self) -> FloatArray:
        """For each side, how far the runs have departed from a sum of the variables' own effects."""
        deviations = np.array([case.deviation for case in self.cases])
        scenarios = np.array([case.scenario for case in self.cases])
        slopes, bends = self._parabolas
        predicted = self.residuals[scenarios] + deviations @ slopes.T + deviations**2 @ bends.T
        misfits = np.nan_to_num(np.abs(self.residuals - predicted), posinf=0.0)
        return np.asarray((misfits * (scenarios[:, None] == self._bases)).max(axis=0))

    @property
    def _parabolas(self) -> tuple[FloatArray, FloatArray]:
        """Each variable's slope and bend. A run that fails counts as worse than all others together."""
        failure = self.reach[:, None, None] + 1e-100
        up, down = np.where(np.isfinite(self.effects), self.effects, failure).swapaxes(0, 1)
        return (up - down) / 2, (up + down) / 2

    @property
    def _is_near(self) -> BoolArray:
        worst = self.residuals[: len(self._nominal)].max(axis=0)
        return np.asarray(worst + _NEAR * (self.reach + self._misfits) >= 0)

    def _predicted_corners(self) -> list[Case]:
        """For the sides that may bind, and for the nearest side of each limit. Those that agree share one."""
        rows, (slopes, bends) = self._runs.rows, self._parabolas
        assert rows is not None
        nearness = self.residuals[: len(self._nominal)].max(axis=0) / (self.reach + 1e-300)
        wanted = self._is_near
        for part in rows.slices:
            own = np.flatnonzero((rows.components >= part.start) & (rows.components < part.stop))
            wanted[own[np.argsort(-nearness[own])[:1]]] = True
        peaks = np.rint(-_GRID * slopes / (2 * bends)) / _GRID
        deviations = np.where((bends < 0) & (np.abs(peaks) < 1), peaks + 0.0, np.where(slopes < 0, -1.0, 1.0))
        scales = np.abs(self.residuals[0]) + np.abs(rows.limits) * (rows.limits < 1e300) + self.reach
        deviations[np.abs(self.effects).max(axis=1) <= _NO_EFFECT * scales[:, None]] = np.nan
        corners: list[tuple[int, FloatArray]] = []
        for side in sorted(np.flatnonzero(wanted).tolist(), key=lambda side: -nearness[side]):
            own, scenario = deviations[side], int(self._bases[side])
            shared = (
                other for at, other in corners if at == scenario and not (np.abs(other - own) > 0).any()
            )
            if (corner := next(shared, None)) is None:
                corners.append((scenario, own.copy()))
            else:
                np.copyto(corner, own, where=np.isnan(corner))
        return [Case(scenario, tuple(np.nan_to_num(own, nan=1.0).tolist())) for scenario, own in corners]

    def _rivals(self) -> list[Case]:
        """Cases that may be worse than the worst so far, for the sides that may bind."""
        found: list[Case] = []
        nominal, reach, misfits = self.residuals[: len(self._nominal)], self.reach, self._misfits
        slopes = self._parabolas[0]
        for side in np.flatnonzero(self._is_near):
            scenario, deviation = self.cases[int(self.residuals[:, side].argmax())]
            if self._runs.needs_fun(Case(0, (1.0,))):
                others = np.flatnonzero(nominal[:, side] + _NEAR * (reach[side] + misfits[side]) >= 0)
                found += [Case(other, deviation) for other in others.tolist()]
            # A variable with no effect of its own matters only if nothing else explains the misfit.
            may_matter = self.effects[side].any(axis=0) | (misfits[side] > reach[side] / 2)
            is_open = (np.abs(slopes[side]) <= _NEAR * misfits[side]) & may_matter
            is_open &= misfits[side] > _ROUNDING * reach[side]
            found += [
                Case(scenario, own) for own in _neighbours(deviation, is_open | (self._count <= _ALL_CORNERS))
            ]
        return found

    @property
    def objectives(self) -> FloatArray:
        """For each scenario, at the nominal values."""
        return side_by_side(self.readings[: len(self._nominal)], OBJECTIVE)

    @property
    def _rounding(self) -> FloatArray:
        rows, finite = self._runs.rows, np.nan_to_num(self.residuals, posinf=0.0)
        assert rows is not None
        sizes = np.abs(rows.limits) * (rows.limits < 1e300) + np.abs(finite).max(axis=0)
        return np.minimum(self._ctol, 1e-6 * sizes) if self._ctol <= 1e-8 else np.full(len(sizes), self._ctol)

    @property
    def is_missed(self) -> BoolArray:
        """For each side. The search has judged the working cases, by its own better knowledge of rounding."""
        judged = np.minimum(self.residuals[self._rows_of(self.working)].max(axis=0), self._ctol)
        judged = judged if self._is_judged else 0.0  # It may have had only estimates.
        return np.asarray(self.residuals.max(axis=0) > np.maximum(self._rounding, judged))

    @property
    def passes(self) -> bool:
        return not self.is_missed.any() and bool(np.isfinite(self.objectives).all())

    def worst_known(self) -> list[Case]:
        return [self.cases[row] for row in np.unique(self.residuals.argmax(axis=0))]

    def binding(self) -> list[Case]:
        """The working cases that bind here, and the worst for each objective and for each side that fails."""
        objectives, working = np.fmin(self.objectives, np.inf), self._rows_of(self.working)
        is_working = np.isin(np.arange(len(self.cases)), working)
        spreads = np.ptp(np.nan_to_num(self.residuals, posinf=0.0), axis=0)
        is_binding = ((self.residuals > -_BINDING * spreads) & (spreads > 0)).any(axis=1)
        is_close = objectives > objectives.max(axis=0) - _BINDING * np.ptp(objectives, axis=0)
        is_binding[: len(objectives)] |= is_close.any(axis=1)
        chosen = is_working & is_binding
        for column in [*objectives.T, *self.residuals.T[self.is_missed]]:
            worst = np.flatnonzero(column == column.max())
            if not chosen[worst].any():
                chosen[worst[is_working[worst]][:1] if is_working[worst].any() else worst[-1]] = True
        return [self.cases[row] for row in np.flatnonzero(chosen)]

    @property
    def misses(self) -> FloatArray:
        return np.where(self.is_missed, self.residuals.max(axis=0), 0.0)
