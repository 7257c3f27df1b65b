"""An explanation in words: the same tables and sentences, as text and as HTML."""

import html
import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .._input.reprs import abridged
from .analysis import Analysis
from .marginals import Verdict
from .records import Alternative, ExplainedLimit

_MOST_ROWS, _MOST_VARIABLES, _MOST_COLUMNS, _MOST_CHANGES = 15, 10, 5, 6
_WIDTH = 100
_STANDINGS = {
    Verdict.OPTIMUM: "The design is a local optimum, as far as the points show.",
    Verdict.IMPROVABLE: "The design is not a local optimum, so its limits have no marginals.",
    Verdict.UNKNOWN: "The points do not show whether the design is a local optimum, so there are no marginals.",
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
    importance: Mapping[str, Mapping[str, float]],
    more_calls_pay: bool,
) -> list[Part]:
    evidence = analysis.evidence
    objective = evidence.names[evidence.aim]
    elements = {evidence.names[own] for group in evidence.groups.values() for own in group}
    shown = [(name, own) for name, own in limits.items() if name not in elements]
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
        parts.append(_conflicts(analysis, limits))
    if len(next(iter(importance.values()), ())) > 1:
        parts.append(_importance(importance))
    if analysis.alternatives:
        parts.append(_alternatives(analysis, objective))
    return [*parts, _outlook(analysis, more_calls_pay)]


def _opening(analysis: Analysis) -> str:
    evidence, found = analysis.evidence, analysis.standing
    if not analysis.is_feasible:
        if not np.isfinite(evidence.table).any() and not analysis.conflicts:
            return "No run gave a number, so there is nothing to explain."
        return "No design was found that meets all the limits. This one misses them least."
    if found.verdict is Verdict.NO_OBJECTIVE:
        return _STANDINGS[found.verdict]
    value, error = (own[evidence.aim] for own in analysis.values)
    name, value = evidence.names[evidence.aim], evidence.signs[evidence.aim] * value
    gain = f" A gain of about {found.gain:.2g} lies nearby." * (found.verdict is Verdict.IMPROVABLE)
    return f"{name} = {_with_error(value, error)}. {_STANDINGS[found.verdict]}{gain}"


def _limits(shown: list[tuple[str, ExplainedLimit]], analysis: Analysis) -> Table:
    has_marginals = analysis.standing.verdict is Verdict.OPTIMUM
    rows = [["Limit", "Value", "Slack", "Marginal"]]
    for name, own in sorted(
        shown, key=lambda pair: (pair[1].slack >= 0 or analysis.is_feasible, not pair[1].active)
    )[:_MOST_ROWS]:
        is_missed = name in analysis.conflicts and own.slack < 0
        slack = f"{own.slack:.3g}" + ", missed" * is_missed if is_missed or not own.active else "active"
        marginal = own.note or _with_error(own.marginal, own.marginal_error)
        rows.append(
            [f"{name} {own.side} {own.limit:.6g}", _with_error(own.value, own.value_error), slack, marginal]
        )
    if len(shown) > _MOST_ROWS:
        rows.append([f"and {len(shown) - _MOST_ROWS} more", "", "", ""])
    return Table([row[: 3 + has_marginals] for row in rows])


def _conflicts(analysis: Analysis, limits: Mapping[str, ExplainedLimit]) -> str:
    found = dict(list(analysis.conflicts.items())[:_MOST_ROWS])
    if analysis.seems_attainable:
        return "The models expect that all the limits can be met."
    names = _listed(
        [*found, *[f"{len(analysis.conflicts) - len(found)} more"] * (len(found) < len(analysis.conflicts))],
        "and",
    )
    text = (
        f"As far as the points show, the limits on {names} conflict."
        if len(found) > 1
        else f"The limit on {names} is out of reach, as far as the points show."
    )
    cures = [
        f"{name} to {_relaxed(value, limits[name].limit)}"
        for name, value in found.items()
        if math.isfinite(value)
    ]
    if not cures:
        return text + " No one of them is seen to suffice if it alone is relaxed." * (len(found) > 1)
    return f"{text} All can be met if you relax {'either ' * (len(cures) > 1)}{_listed(cures, 'or')}."


def _relaxed(value: float, limit: float) -> str:
    """Rounded away from the limit, so that the printed number suffices."""
    size = min(abs(value - limit), abs(value)) or abs(value - limit)
    unit = 10.0 ** (math.floor(math.log10(size)) - 2)
    steps = round(value / unit, 6)
    return f"{unit * (math.ceil(steps) if value > limit else math.floor(steps)):.12g}"


def _importance(importance: Mapping[str, Mapping[str, float]]) -> Part:
    columns = dict(list(importance.items())[:_MOST_COLUMNS])
    largest = {
        name: np.fmax.reduce([shares[name] for shares in columns.values()])
        for name in next(iter(columns.values()))
    }
    if np.isnan(list(largest.values())).all():
        return "The points do not show how much each variable matters."
    kept = set(sorted(largest, key=lambda name: -np.nan_to_num(largest[name]))[:_MOST_VARIABLES])
    rows = [
        [name, *("?" if math.isnan(own[name]) else f"{own[name]:.0%}" for own in columns.values())]
        for name in largest
        if name in kept
    ]
    more = [[f"and {len(largest) - len(kept)} more", *[""] * len(columns)]] * (len(kept) < len(largest))
    return Table([["Importance to", *columns], *rows, *more])


def _alternatives(analysis: Analysis, objective: str) -> Table:
    rows = [
        [own.difference, f"{own.fun:.4g}", f"{own.loss:.3g}", _changes(analysis, own)]
        for own in analysis.alternatives
    ]
    return Table([["Alternative", objective, "Worse by", "With"], *rows])


def _changes(analysis: Analysis, alternative: Alternative) -> str:
    """The numbers that differ most."""
    evidence, chart = analysis.evidence, analysis.evidence.chart
    moves = np.abs(chart.of(alternative.x[None])[0, : len(chart.ordered)])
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
    history = f"The last notable gain came at call {calls - idle} of {calls}." if idle < calls else ""
    outlook = (
        "are likely to pay."
        if pays
        else "are unlikely to pay, unless they find a region that no point has touched."
    )
    return f"{history} More calls {outlook}".lstrip()


def _with_error(value: float, error: float) -> str:
    if math.isnan(value):
        return "?"
    if not error > 0:
        return f"{value:.5g}"
    digits = int(
        np.clip(math.floor(math.log10(abs(value) or error)) - math.floor(math.log10(error)) + 1, 1, 8)
    )
    return f"{value:.{digits + (f'{error:.1e}'[0] == '1')}g} +/- {error:.{1 + (f'{error:.1e}'[0] == '1')}g}"


def _listed(items: list[str], word: str) -> str:
    return f" {word} ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
