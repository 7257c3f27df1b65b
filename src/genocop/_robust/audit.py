"""Looking for a design's worst cases."""

import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from .._base.types import BoolArray, FloatArray, IntArray
from .._evaluation.requests import OBJECTIVE
from .._input.variation import Variation
from .runs import Case, Reading, Runs, side_by_side
from .sensitivity import ALL_CORNERS, NEAR, Sensitivity, one_at_a_time

_MOST_ROUNDS = 8
_FEW_CASES = 32  # With no more corners in all scenarios together, every one is run.
_BINDING = 0.05  # Of a value's spread over the cases.


class Audit:
    """A design in every scenario, and at the worst deviation that can be found for each limit.

    Attributes:
        x: The design, in the user's numbers.
        cases: Those that it has been run in, from the nominal ones on, each with a row of `residuals`.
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
        self._measured: dict[int, Sensitivity] = {}
        # Constraint functions know no scenario, so one serves for their deviations.
        self._scenarios = range(variation.scenario_count if runs.calls_fun_everywhere else 1)
        self._bases = self.residuals[: len(self._scenarios)]
        if known is None and self._count and self._bases.size and np.isfinite(self._bases).all():
            self._look_for_worse()

    def _look_for_worse(self) -> None:
        tightness = (self._bases / (np.ptp(self._bases, axis=0) + 1e-300)).max(axis=1)
        self._measure(int(tightness.argmax()))
        first = next(iter(self._measured.values()))
        for scenario in np.unique(
            self._bases.argmax(axis=0)[self._bases.max(axis=0) + NEAR * first.reach >= 0]
        ):
            self._measure(int(scenario))
        # A nominal optimum will move far, so its worst cases need not be exact.
        if all(case.is_nominal for case in self.working) and self.is_missed.any():
            return
        for _ in range(_MOST_ROUNDS):
            if not (self._run(self._rivals()) or self._try_other_scenarios()):
                break

    def _measure(self, scenario: int) -> None:
        """Each variable at both ends of its tolerance, and then the corners that those predict."""
        rows = self._runs.rows
        if scenario not in self._measured and rows is not None:
            self._run(cases := [Case(scenario, own) for own in one_at_a_time(self._count)])
            found = self._measured[scenario] = Sensitivity(
                self._bases[scenario], self.residuals[self._rows_of(cases)]
            )
            self._run(Case(scenario, own) for own in found.corners(rows))

    def _in(self, scenario: int) -> tuple[FloatArray, FloatArray]:
        """The deviations that have been run in it, and their residuals."""
        rows = [row for row, case in enumerate(self.cases) if case.scenario == scenario]
        return np.array([self.cases[row].deviation for row in rows]), self.residuals[rows]

    def _rivals(self) -> list[Case]:
        if self._count <= ALL_CORNERS:
            is_few = len(self._scenarios) * 2**self._count <= _FEW_CASES
            corners = list(itertools.product((1.0, -1.0), repeat=self._count))
            return [
                Case(at, own) for at in (self._scenarios if is_few else self._measured) for own in corners
            ]
        found: list[Case] = []
        for scenario, sensitivity in self._measured.items():
            deviations, residuals = self._in(scenario)
            sensitivity.misfits = sensitivity.departures(deviations, residuals - self._bases[scenario])
            for side in np.flatnonzero(sensitivity.is_near).tolist():
                worst = tuple(deviations[residuals[:, side].argmax()].tolist())
                found += [Case(scenario, own) for own in sensitivity.rivals(side, worst)]
        return found

    def _try_other_scenarios(self) -> bool:
        """Run the worst deviations in all. One that responds otherwise, and may bind for it, is measured."""
        rows, others = self._runs.rows, [own for own in self._scenarios if own not in self._measured]
        assert rows is not None
        worst = dict.fromkeys(
            own for sensitivity in self._measured.values() for own in sensitivity.corners(rows)
        )
        worst |= {self.cases[row].deviation: None for row in self.residuals.argmax(axis=0)[self._is_near]}
        before, first = len(self.cases), next(iter(self._measured.values()))
        self._run(Case(scenario, own) for scenario in others for own in worst)
        for scenario in others:
            deviations, residuals = self._in(scenario)
            departures = first.departures(deviations, residuals - self._bases[scenario])
            if (
                (residuals.max(axis=0) + NEAR * departures > 0) & (departures > _BINDING * first.reach)
            ).any():
                self._measure(scenario)
        return len(self.cases) > before

    @property
    def _is_near(self) -> BoolArray:
        return np.asarray(np.any([own.is_near for own in self._measured.values()], axis=0))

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
        if self._runs.calls_fun_everywhere:
            self.residuals[[not np.isfinite(own.of(OBJECTIVE)).all() for own in self.readings]] = np.inf
        return bool(new)

    def _rows_of(self, cases: Sequence[Case]) -> IntArray:
        places = {case: row for row, case in enumerate(self.cases)}
        return np.array([places[case] for case in cases], dtype=np.intp)

    @property
    def reach(self) -> FloatArray:
        """For each side, how far the tolerances move it either way."""
        return np.asarray(
            np.max(
                [np.zeros(self.residuals.shape[1]), *(own.reach for own in self._measured.values())], axis=0
            )
        )

    @property
    def rises(self) -> FloatArray:
        """For each side and variable, what the tolerance adds in the worst scenario; NaN if not measured."""
        rises = np.full((self.residuals.shape[1], self._count), np.nan)
        for side, row in enumerate(self.residuals.argmax(axis=0) if self._measured else ()):
            own = self._measured.get(self.cases[row].scenario) or next(iter(self._measured.values()))
            rises[side] = own.rises[side]
        return rises

    @property
    def has_all_corners(self) -> bool:
        corners = [
            case
            for case in self.cases
            if case.scenario in self._scenarios and set(case.deviation) <= {1.0, -1.0}
        ]
        return bool(len(corners) == len(self._scenarios) * 2**self._count)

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
