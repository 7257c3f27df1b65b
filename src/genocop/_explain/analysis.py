"""Putting the parts of an explanation together."""

import math
from functools import cached_property
from typing import Literal, cast

import numpy as np

from .._base.types import BoolArray, FloatArray, IntArray
from .._evaluation.evaluations import details_of
from .._evaluation.stall import last_gain
from .._input.reprs import abridged
from .alternatives import alternatives, optional
from .conflicts import conflicts
from .discrete_steps import promising_step
from .evidence import Evidence
from .fitting import can_model, choose_scales, fit, limited, rows_around, same_choices
from .importance import importances
from .marginals import Marginal, Standing, Verdict, standing
from .models import Models
from .records import Alternative, ExplainedLimit

_ON_LIMIT = 1e-6  # Of a quantity's typical distance from its limit.
_SIGMAS = 2.0
_RECENT, _NOTABLE = 0.25, 1e-3  # The last share of the calls, and a gain in it that suggests more.
_FEW = 10  # Calls for each variable.
_MOST_IMPORTANCES = 20


class Analysis:
    """Use it with NumPy's warnings off."""

    def __init__(self, evidence: Evidence, is_feasible: bool) -> None:
        self.evidence = evidence
        # An unbounded problem has no success, though its design is feasible.
        is_met = not (
            is_feasible or evidence.statement.is_noisy or evidence.shortfalls[evidence.at_design].all()
        )
        self.is_feasible = is_feasible or (is_met and bool(np.isfinite(evidence.values[evidence.aim])))
        self._columns = [evidence.aim, *limited(evidence).tolist()]
        if can_model(evidence):
            choose_scales(evidence, self._columns)

    @cached_property
    def _rows(self) -> IntArray:
        evidence = self.evidence
        return (
            rows_around(evidence, evidence.design, self._columns) if can_model(evidence) else np.empty(0, int)
        )

    @cached_property
    def _models(self) -> Models | None:
        """They span all the discrete choices."""
        return fit(self.evidence, self._rows, [self.evidence.aim]) if len(self._rows) else None

    @cached_property
    def standing(self) -> Standing:
        evidence, models = self.evidence, self._models
        for holds, verdict in (
            (not self.is_feasible, Verdict.INFEASIBLE),
            (not evidence.statement.has_objective, Verdict.NO_OBJECTIVE),
            (not len(evidence.chart.moving), Verdict.DISCRETE),
            (not can_model(evidence), Verdict.TOO_LARGE),
        ):
            if holds:
                return Standing(verdict)
        if not (is_alike := same_choices(evidence, evidence.design)).all():
            rows = rows_around(evidence, evidence.design, self._columns, is_alike)
            if len(rows) >= 3 * (len(evidence.chart.moving) + 1):
                models = fit(evidence, rows, [evidence.aim])
        return Standing(Verdict.UNKNOWN) if models is None else standing(evidence, models, evidence.design)

    @cached_property
    def values(self) -> tuple[FloatArray, FloatArray]:
        """Every quantity at the design, and its error. The models stand in for repeats that are missing."""
        evidence = self.evidence
        values, errors = evidence.values.copy(), evidence.errors.copy()
        if np.isnan(errors).any() and (models := self._models) is not None:
            estimates = models.predict(evidence.chart.of(evidence.design[None]))
            values[models.columns], errors[models.columns] = (own[0] for own in estimates)
        return values, errors

    @cached_property
    def limits(self) -> dict[str, IntArray]:
        """The quantities of each constraint, of each element of one, and of each other objective."""
        return {name: np.array(own) for name, own in self.evidence.limits.items()}

    @cached_property
    def bounded(self) -> dict[str, IntArray]:
        """The same for the variables that are numbers."""
        codes = enumerate(self.evidence.coding.codes, self.evidence.first_bound)
        return {code.name: np.array([quantity]) for quantity, code in codes if code.kind != "flags"}

    @cached_property
    def _has_limit(self) -> BoolArray:
        return np.asarray(np.isfinite(self.evidence.lower) | np.isfinite(self.evidence.upper))

    def explained(self, limits: dict[str, IntArray]) -> dict[str, ExplainedLimit]:
        return {name: self._explained(own) for name, own in limits.items()}

    @cached_property
    def _slacks(self) -> FloatArray:
        """Above the lower limit, and below the upper one."""
        return np.array([self.values[0] - self.evidence.lower, self.evidence.upper - self.values[0]])

    @cached_property
    def is_active(self) -> BoolArray:
        evidence, chart = self.evidence, self.evidence.chart
        lengths = np.zeros(len(evidence.design))
        lengths[chart.ordered] = np.abs(chart.rates(evidence.design))
        sizes = [
            np.zeros(evidence.objectives),
            evidence.statement.typical,
            np.abs(evidence.matrix) @ lengths,
            lengths,
        ]
        near = np.maximum(_ON_LIMIT * np.concatenate(sizes), evidence.tolerances)
        is_active = self._slacks.min(axis=0) <= near + _SIGMAS * np.nan_to_num(self.values[1])
        is_active[list(self.standing.binding)] = True
        is_active[: evidence.measured][evidence.is_test] = self._failed_tests[evidence.is_test]
        return np.asarray(is_active)

    @cached_property
    def _failed_tests(self) -> BoolArray:
        """A limit that only passes or fails is active if it alone bars a better point."""
        evidence = self.evidence
        is_missed = evidence.all_misses > 0
        is_better = evidence.table[:, evidence.aim] < evidence.values[evidence.aim]
        barred = is_missed[is_better & (is_missed.sum(axis=1) == 1)].any(axis=0)
        return np.asarray(barred | (evidence.misses(evidence.values[: evidence.measured]) > 0))

    def _explained(self, quantities: IntArray) -> ExplainedLimit:
        """Of an array, the element with the least slack stands for all."""
        evidence, slacks = self.evidence, self._slacks[:, quantities]
        is_upper, at = np.unravel_index(np.nan_to_num(slacks, nan=-1e300).argmin(), slacks.shape)
        quantity = int(quantities[at])
        is_upper = np.isfinite(evidence.upper[quantity]) and (is_upper or np.isinf(evidence.lower[quantity]))
        sign, error = evidence.signs[quantity], float(self.values[1][quantity])
        side: Literal["<=", ">=", "=="] = "<=" if is_upper == (sign > 0) else ">="
        is_active = bool(self.is_active[quantities].any())
        marginal = self._marginal(quantities, is_active)
        return ExplainedLimit(
            side="==" if evidence.lower[quantity] == evidence.upper[quantity] else side,
            limit=float(sign * (evidence.upper if is_upper else evidence.lower)[quantity]),
            value=float(sign * self.values[0][quantity]),
            value_error=error,
            slack=float(slacks[:, at].min()) + 0.0,
            slack_error=error,
            active=is_active,
            marginal=float(sign * evidence.signs[evidence.aim] * marginal.value) + 0.0,
            marginal_error=marginal.error,
            note=marginal.note,
        )

    def _marginal(self, quantities: IntArray, is_active: bool) -> Marginal:
        evidence, found, first = self.evidence, self.standing, int(quantities[0])
        if is_active and found.verdict is Verdict.OPTIMUM and not found.covers(quantities):
            if first >= evidence.first_bound:
                is_fixed = evidence.lower[first] == evidence.upper[first]
                return Marginal(note="it is fixed" if is_fixed else "it is discrete")
            is_test = first < evidence.measured and evidence.is_test[first]
            return Marginal(note="it only passes or fails" if is_test else "no continuous variable moves it")
        return found.marginal(quantities)

    def importance(self) -> dict[str, dict[str, float]]:
        evidence = self.evidence
        active = np.flatnonzero((self.is_active & self._has_limit)[: evidence.first_bound])[
            :_MOST_IMPORTANCES
        ]
        quantities = [evidence.aim] * evidence.statement.has_objective + active.tolist()
        names = evidence.names[evidence.first_bound :]
        return {
            evidence.names[quantity]: {names[variable]: share for variable, share in shares.items()}
            for quantity, shares in importances(evidence, self._models, quantities).items()
        }

    @cached_property
    def alternatives(self) -> list[Alternative]:
        evidence, found = self.evidence, list[Alternative]()
        if not (self.is_feasible and evidence.statement.has_objective):
            return found
        records = details_of(evidence.evaluations).records
        for row, value in alternatives(evidence, self._models):
            x = evidence.x[row].copy()
            named = evidence.by_name(x)
            changed = [
                evidence.coding.codes[at].name for at in optional(evidence) if x[at] != evidence.design[at]
            ]
            difference = ", ".join(f"{name}={abridged(named[name])}" for name in changed)
            found.append(
                Alternative(
                    x=x,
                    variables=named if evidence.is_named else {},
                    outputs=cast(dict[str, float], {} if records is None else dict(records[row] or {})),
                    fun=float(evidence.signs[evidence.aim] * value),
                    loss=float(value - self.values[0][evidence.aim]),
                    difference=difference or "another valley",
                )
            )
        return found

    @cached_property
    def conflicts(self) -> dict[str, float]:
        if self.is_feasible:
            return {}
        whole = {name: own for name, own in self.limits.items() if name not in self.evidence.elements}
        return conflicts(self.evidence, whole)

    @cached_property
    def calls(self) -> tuple[int, int]:
        """The calls that it rests on, and how many of them came after the last notable gain."""
        evidence = self.evidence
        rows = np.flatnonzero(evidence.evaluations.has_fun)
        values, size = evidence.table[rows][:, [evidence.aim]], evidence.statement.objective_size
        noise = 0.0 if self._models is None else _SIGMAS * float(self._models.noise[0])
        gain = last_gain(
            values, evidence.shortfalls[rows], len(rows), size * (not evidence.aim), _NOTABLE, noise
        )
        return len(rows), len(rows) if gain is None else len(rows) - 1 - gain

    @cached_property
    def is_exhausted(self) -> bool:
        """Whether every combination of discrete values has been evaluated."""
        evidence, bounds = self.evidence, slice(self.evidence.first_bound, None)
        spans = (evidence.upper[bounds] - evidence.lower[bounds]) / evidence.chart.steps
        listed = [len(code.options) for code in evidence.coding.codes]
        count = math.prod(np.where(listed, listed, np.nan_to_num(np.rint(spans)) + 1).tolist())
        if evidence.statement.is_noisy or count > len(evidence.x):
            return False
        return len(np.unique(evidence.x[evidence.evaluations.has_fun], axis=0)) >= count

    @cached_property
    def promising_step(self) -> FloatArray | None:
        if self.standing.verdict is not Verdict.OPTIMUM or self._models is None:
            return None
        return promising_step(self.evidence, self._models, self.standing)

    def more_calls_pay(self) -> bool:
        evidence, verdict, (calls, idle) = self.evidence, self.standing.verdict, self.calls
        if self.is_exhausted or not calls or verdict is Verdict.NO_OBJECTIVE:
            return False
        is_gaining = idle < _RECENT * calls
        if verdict is Verdict.OPTIMUM:
            has_choices = len(evidence.chart.moving) < len(evidence.chart.owners)
            return self.promising_step is not None or (
                is_gaining and (has_choices or bool(self.alternatives))
            )
        is_early = calls < _FEW * (len(evidence.design) + 1)
        return is_gaining or is_early or verdict is Verdict.IMPROVABLE or self.seems_attainable

    @property
    def seems_attainable(self) -> bool:
        """Whether the models expect that a limit need not be relaxed at all."""
        ends = self.evidence.lower, self.evidence.upper
        return any(
            value in (end[self.limits[name][0]] for end in ends) for name, value in self.conflicts.items()
        )
