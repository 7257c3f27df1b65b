"""What an explanation adds for tolerances and scenarios: the worst cases, and what each tolerance costs."""

import dataclasses
import math
from collections.abc import Mapping

import numpy as np

from .._base.types import IntArray
from .._evaluation.statement import WorstCases
from .analysis import Analysis
from .evidence import Evidence
from .marginals import Marginal, Verdict
from .records import ExplainedLimit, ExplainedTolerance


def audited(evidence: Evidence) -> WorstCases | None:
    return next(
        (own for own in evidence.statement.worst or () if np.array_equal(own.x, evidence.design)), None
    )


def _places(evidence: Evidence) -> list[int]:
    """For each quantity, its place in the worst cases; -1 for an objective."""
    limits = dict.fromkeys(evidence.names[evidence.objectives : evidence.first_bound])
    places = {name: place for place, name in enumerate(limits)}
    own = [places[name] for name in evidence.names[evidence.objectives : evidence.first_bound]]
    return [-1] * evidence.objectives + own + list(range(len(limits), len(limits) + len(evidence.design)))


def at_worst(
    evidence: Evidence, limits: Mapping[str, ExplainedLimit], quantities: Mapping[str, IntArray]
) -> dict[str, ExplainedLimit]:
    """The search has seen only the cases that bind, whereas the audit knows each limit's worst."""
    found, places = dict(limits), _places(evidence)
    if (worst := audited(evidence)) is None:
        return found
    slacks = worst.signs * (worst.limits - worst.values)
    for name, limit in limits.items():
        place = min((places[own] for own in quantities[name]), key=slacks.__getitem__)
        if place < 0 or math.isinf(worst.limits[place]):
            continue
        moved = zip(worst.varied.tolist(), (worst.deviations[place] * worst.sizes).tolist(), strict=True)
        found[name] = dataclasses.replace(
            limit,
            side="==" if limit.side == "==" else "<=" if worst.signs[place] > 0 else ">=",
            limit=float(worst.limits[place]),
            value=float(worst.values[place]),
            slack=float(slacks[place]) + 0.0,
            scenario=worst.scenarios[place] if place < len(worst.scenarios) else None,
            deviation={evidence.coding.codes[variable].name: step for variable, step in moved if step},
        )
    return found


def tolerances(analysis: Analysis) -> dict[str, ExplainedTolerance]:
    """A tolerance tightens each limit by its effect on it, so it costs those effects times the marginals."""
    evidence, standing, found = analysis.evidence, analysis.standing, {}
    if (worst := audited(evidence)) is None:
        return {}
    places = np.array(_places(evidence))
    quantities = np.flatnonzero(places >= 0)
    outwards = -worst.signs[places[quantities]]
    for at, variable in enumerate(worst.varied.tolist()):
        effects = worst.effects[places[quantities], at]
        cost = standing.marginal(quantities[effects > 0], (outwards * effects)[effects > 0])
        if standing.verdict is Verdict.OPTIMUM and not all(
            standing.covers(quantities[[own]])
            for own in np.flatnonzero(analysis.is_active[quantities] & (effects > 0))
        ):
            cost = Marginal(note="a limit that it acts on has no marginal")
        if np.isnan(effects).any():
            cost = Marginal(note="the effects of the tolerances were measured at other points of the front")
        is_limit = (effects > 0) & (quantities < evidence.first_bound)
        names = (evidence.names[own] for own in quantities[is_limit])
        found[evidence.coding.codes[variable].name] = ExplainedTolerance(
            size=float(worst.sizes[at]),
            cost=cost.value,
            cost_error=cost.error,
            effects=dict(zip(names, effects[is_limit].tolist(), strict=True)),
            note=cost.note,
        )
    return found
