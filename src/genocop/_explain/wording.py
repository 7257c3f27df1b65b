"""An explanation in words: the same tables and sentences, as text and as HTML."""

import html
import itertools
import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .._base.types import BoolArray
from .._input.reprs import abridged
from .analysis import Analysis
from .marginals import Verdict
from .records import Alternative, ExplainedLimit, ExplainedTolerance
from .worst_cases import audited

_MOST_ROWS, _MOST_VARIABLES, _MOST_COLUMNS, _MOST_CHANGES = 15, 10, 5, 6
_WIDTH = 100
_ROUNDING, _IDLE = 1e-8, 1e-3
_STANDINGS = {
    Verdict.OPTIMUM: "The design is a local optimum, as far as the points show.",
    Verdict.IMPROVABLE: "The design is not a local optimum, so its limits have no marginals.",
    Verdict.UNKNOWN: "The points do not show that the design is a local optimum, so they give no marginals.",
    Verdict.ROUGH: "The points show no clear slope at the design, as at a kink, so they give no marginals.",
    Verdict.AT_EDGE: "Runs fail where better designs would lie, so the points give no marginals.",
    Verdict.DISCRETE: "No variable is continuous, so the limits have no marginals.",
    Verdict.TOO_LARGE: "There are too many variables to model, so there are no marginals.",
    Verdict.NO_OBJECTIVE: "The design meets the limits. With no objective, they have no marginals.",
}


@dataclass(frozen=True)
class Table:
    """The first row is the heading."""

    rows: list[list[str]]


Part = Table | str


def as_text(parts: Sequence[Part]) -> str:
    blocks = []
    for part in parts:
        if isinstance(part, str):
            blocks.append(textwrap.fill(part, _WIDTH, break_long_words=False, break_on_hyphens=False))
            continue
        widths = [max(map(len, column)) for column in zip(*part.rows, strict=True)]
        lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in part.rows)
        blocks.append("\n".join(lines))
    return "\n\n".join(blocks)


def as_html(parts: Sequence[Part]) -> str:
    def cells(row: list[str], tag: str) -> str:
        return "".join(f'<{tag} style="text-align: left">{html.escape(cell)}</{tag}>' for cell in row)

    blocks = []
    for part in parts:
        if isinstance(part, str):
            blocks.append(f"<p>{html.escape(part)}</p>")
        else:
            body = "".join(f"<tr>{cells(row, 'td')}</tr>" for row in part.rows[1:])
            blocks.append(
                f"<table><thead><tr>{cells(part.rows[0], 'th')}</tr></thead><tbody>{body}</tbody></table>"
            )
    # A notebook would read a formula between dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'


def describe(
    analysis: Analysis,
    limits: Mapping[str, ExplainedLimit],
    bounds: Mapping[str, ExplainedLimit],
    tolerances: Mapping[str, ExplainedTolerance],
    importance: Mapping[str, Mapping[str, float]],
    more_calls_pay: bool,
) -> list[Part]:
    evidence = analysis.evidence
    objective = evidence.names[evidence.aim]
    shown = [(name, own) for name, own in limits.items() if own.active or name not in evidence.elements]
    shown += [(name, own) for name, own in bounds.items() if own.active and own.side != "=="]
    parts: list[Part] = [_opening(analysis)]
    if shown:
        parts.append(_limits(shown, analysis))
    if any(own.marginal and math.isfinite(own.marginal) for _, own in shown):
        is_mixed = len(evidence.chart.moving) < len(evidence.chart.owners)
        held = ", with the discrete variables held" * is_mixed
        parts.append(
            f"A marginal is the change in the best {objective} for each unit that a limit is raised{held}."
        )
    if analysis.conflicts:
        parts.append(_conflicts(analysis, limits, more_calls_pay))
    if tolerances:
        parts.append(_tolerances(tolerances, limits, objective))
    if len(next(iter(importance.values()), ())) > 1:
        parts.append(_importance(importance))
    if analysis.alternatives:
        parts.append(_alternatives(analysis, objective, importance))
        cases = " They have been run only in the cases that bind here." * (
            evidence.statement.worst is not None
        )
        parts.append(
            f"The search refines only its best design, so the alternatives may do better than this.{cases}"
        )
    return [*parts, _outlook(analysis, more_calls_pay)]


def _opening(analysis: Analysis) -> str:
    evidence, found = analysis.evidence, analysis.standing
    if not analysis.is_feasible:
        if not analysis.conflicts:
            return "No point gave a number and was shown to be feasible, so there is no design to explain."
        return "No design was found that meets all the limits. This one misses them least."
    if found.verdict is Verdict.NO_OBJECTIVE:
        return _STANDINGS[found.verdict]
    value, error = (own[evidence.aim] for own in analysis.values)
    name, value = evidence.names[evidence.aim], evidence.signs[evidence.aim] * value
    gain = f" A gain of about {found.gain:.2g} lies nearby." * (found.verdict is Verdict.IMPROVABLE)
    where, worst = "", audited(evidence)
    if worst is None and evidence.statement.worst is not None:
        where = ", but the design has not been checked in all its cases"
    elif worst is not None and (scenario := worst.objective_scenarios[evidence.aim]) is not None:
        where = f", in its worst scenario, {abridged(scenario)}"
    standing = _STANDINGS[found.verdict]
    if found.verdict is Verdict.OPTIMUM and len(evidence.chart.moving) < len(evidence.chart.owners):
        standing = standing.replace("optimum", "optimum in its continuous variables")
    return f"{name} = {with_error(value, error)}{where}. {standing}{gain}"


def _limits(shown: list[tuple[str, ExplainedLimit]], analysis: Analysis) -> Table:
    def is_missed(limit: ExplainedLimit) -> bool:
        return limit.slack < 0 and not analysis.is_feasible

    has_marginals = analysis.standing.verdict is Verdict.OPTIMUM
    rows = [["Limit", "Value", "Slack", "Marginal", "Worst case"]]
    for name, own in sorted(shown, key=lambda pair: (not is_missed(pair[1]), not pair[1].active))[
        :_MOST_ROWS
    ]:
        slack = (
            f"{own.slack:.3g}, missed" if is_missed(own) else "active" if own.active else f"{own.slack:.3g}"
        )
        marginal = own.note or with_error(own.marginal, own.marginal_error * own.active)
        # What is left of the slack is rounding, which would show in the value of a limit at 0.
        is_on = own.active and not (own.limit or own.value_error) and abs(own.slack) < _ROUNDING
        value = with_error(0.0 if is_on and not is_missed(own) else own.value, own.value_error)
        rows.append(
            [f"{name} {own.side} {own.limit:.6g}", value, slack.replace("nan", "?"), marginal, _case(own)]
        )
    if len(shown) > _MOST_ROWS:
        rows.append([f"and {len(shown) - _MOST_ROWS} more", "", "", "", ""])
    is_shown = [True, True, True, has_marginals, any(row[-1] for row in rows[1:])]
    return Table([list(itertools.compress(row, is_shown)) for row in rows])


def _case(limit: ExplainedLimit) -> str:
    moved = [f"{name} {'high' if step > 0 else 'low'}" for name, step in limit.deviation.items()]
    more = [f"{len(moved) - _MOST_CHANGES} more"] * (len(moved) > _MOST_CHANGES)
    scenario = [] if limit.scenario is None else [f"scenario {abridged(limit.scenario)}"]
    return ", ".join([*scenario, *moved[:_MOST_CHANGES], *more])


def _tolerances(
    tolerances: Mapping[str, ExplainedTolerance], limits: Mapping[str, ExplainedLimit], objective: str
) -> Table:
    rows = [["Tolerance", f"Cost in {objective}", "Slack that it takes"]]
    for name, own in sorted(tolerances.items(), key=lambda pair: -np.nan_to_num(pair[1].cost))[:_MOST_ROWS]:
        acts_on = sorted(own.effects, key=lambda key: not limits[key].active)[:3]
        takes = ", ".join(f"{own.effects[key]:.2g} of {key}" for key in acts_on)
        rows.append([f"{name} +/- {own.size:.3g}", with_error(own.cost, own.cost_error), takes])
    return Table(rows)


def _conflicts(analysis: Analysis, limits: Mapping[str, ExplainedLimit], may_resolve: bool) -> str:
    found = dict(list(analysis.conflicts.items())[:_MOST_ROWS])
    if analysis.seems_attainable:
        return "The models expect that all the limits can be met."
    more = len(analysis.conflicts) - len(found)
    names = _listed([*found, f"{more} more"] if more else [*found], "and")
    if len(found) == 1:
        text = f"No point meets the limit on {names}."
    else:
        text = f"No point meets the limits on {names} together"
        text += "." if may_resolve else ", so they seem to conflict."
    cures = [
        f"{name} to {rounded_outwards(value, limits[name].limit)}"
        for name, value in found.items()
        if math.isfinite(value)
    ]
    less = " A new search may find that less will do." * bool(analysis.calls[0])
    if analysis.evidence.statement.worst is not None:
        less = " That holds in the cases that were searched, and others may need more."
    if not cures:
        return text + " The points show none that would suffice if it alone were relaxed." * (len(found) > 1)
    return f"{text} All can be met if you relax {'either ' * (len(cures) > 1)}{_listed(cures, 'or')}.{less}"


def rounded_outwards(value: float, limit: float) -> str:
    """Rounded away from the limit, so that the printed number suffices."""
    size = min(abs(value - limit), abs(value)) or abs(value - limit)
    unit = 10.0 ** (math.floor(math.log10(size)) - 2)
    steps = round(value / unit, 6)
    return f"{unit * (math.ceil(steps) if value > limit else math.floor(steps)):.12g}"


def leading_variables(importance: Mapping[str, Mapping[str, float]]) -> list[str]:
    """Those that matter most to any of these outputs, in their order for the first."""
    names = list(next(iter(importance.values()), ()))
    largest = {name: max(np.nan_to_num(own[name], nan=0.5) for own in importance.values()) for name in names}
    kept = sorted(names, key=largest.__getitem__, reverse=True)[:_MOST_VARIABLES]
    return [name for name in names if name in kept]


def _importance(importance: Mapping[str, Mapping[str, float]]) -> Part:
    columns = dict(list(importance.items())[:_MOST_COLUMNS])
    if all(math.isnan(share) for shares in columns.values() for share in shares.values()):
        return "The points do not show how much each variable matters."
    rows = [
        [name, *("?" if math.isnan(own[name]) else f"{own[name]:.0%}" for own in columns.values())]
        for name in leading_variables(columns)
    ]
    if more := len(next(iter(columns.values()))) - len(rows):
        rows.append([f"and {more} more", *[""] * len(columns)])
    return Table([["Importance to", *columns], *rows])


def _alternatives(analysis: Analysis, objective: str, importance: Mapping[str, Mapping[str, float]]) -> Table:
    names = analysis.evidence.names[analysis.evidence.first_bound :]
    is_idle = np.array([all(own.get(name, 0.0) < _IDLE for own in importance.values()) for name in names])
    rows = [
        [own.difference, f"{own.fun:.4g}", f"{own.loss:.3g}", _changes(analysis, own, is_idle)]
        for own in analysis.alternatives
    ]
    heading = ["Alternative", objective, "Worse by", "With" * any(row[-1] for row in rows)]
    return Table([heading, *rows])


def _changes(analysis: Analysis, alternative: Alternative, is_idle: BoolArray) -> str:
    """The numbers that differ most, among those that matter."""
    evidence, chart = analysis.evidence, analysis.evidence.chart
    moves = np.abs(chart.of(alternative.x[None])[0, : len(chart.ordered)]) * ~is_idle[chart.ordered]
    chosen = [at for at in np.argsort(-moves, kind="stable")[:_MOST_CHANGES] if moves[at] > 0.01]
    named = list(evidence.by_name(alternative.x).items())
    pairs = (named[at] for at in np.sort(chart.ordered[chosen]))
    texts = (
        f"{name}={value:.3g}" if isinstance(value, float) else f"{name}={abridged(value)}"
        for name, value in pairs
    )
    return ", ".join(text for text in texts if text not in alternative.difference.split(", "))


def _outlook(analysis: Analysis, pays: bool) -> str:
    calls, idle = analysis.calls
    if not calls:
        return "The objective was never called."
    if analysis.is_exhausted:
        return "Every design has been evaluated, so more calls cannot pay."
    if analysis.standing.verdict is Verdict.NO_OBJECTIVE:
        return "No more calls are needed."
    unit = "call" if analysis.evidence.statement.worst is None else "design"
    history = f"The last notable gain came at {unit} {calls - idle} of {calls}." if idle < calls else ""
    outlook = (
        "are likely to pay."
        if pays
        else "are unlikely to pay, unless they find a region that no point has touched."
    )
    if (step := analysis.promising_step) is not None:
        values, design = (analysis.evidence.by_name(own) for own in (step, analysis.evidence.design))
        name = next(
            code.name
            for code in analysis.evidence.coding.codes
            if not code.is_continuous and values[code.name] != design[code.name]
        )
        outlook += f" The models expect a gain from {name}={abridged(values[name])}."
    return f"{history} More calls {outlook}".lstrip()


def with_error(value: float, error: float) -> str:
    """With as many digits as the error allows."""
    if math.isnan(value):
        return "?"
    if not 1e-90 < error < math.inf:
        return f"{value:.5g}"
    last = math.floor(math.log10(error / 2))
    if max(abs(value), error) < 1e7 and last >= -7:
        return " +/- ".join(f"{round(own, -last) + 0.0:.{max(-last, 0)}f}" for own in (value, error))
    digits = int(np.clip(math.floor(math.log10(abs(value) or error)) - last, 0, 8))
    return f"{value:.{digits}e} +/- {error:.0e}"


def _listed(items: list[str], word: str) -> str:
    return f" {word} ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
