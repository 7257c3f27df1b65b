"""The drawing of `plot.explanation`."""

import math
from typing import TYPE_CHECKING

import numpy as np

from .._explain.explanation import Explanation
from .._explain.records import ExplainedLimit
from .._explain.wording import leading_variables, rounded_outwards, with_error
from .front_plots import literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_OUTPUTS = 6


def importance_bars(ax: "Axes", explained: Explanation) -> None:
    outputs = dict(list(explained.importance.items())[:_MOST_OUTPUTS])
    variables, height = leading_variables(outputs), 0.8 / max(len(outputs), 1)
    for place, (name, shares) in enumerate(outputs.items()):
        widths = 100 * np.array([shares[variable] for variable in variables])
        levels = np.arange(len(variables)) - 0.4 + (place + 0.5) * height
        bars = ax.barh(levels, np.nan_to_num(widths), height, label=literal(_output_label(explained, name)))
        ax.bar_label(bars, ["not known" * math.isnan(width) for width in widths], padding=3, fontsize="small")
    labels = [literal(variable + _bound_label(explained.bounds.get(variable))) for variable in variables]
    ax.set_yticks(range(len(variables)), labels)
    ax.set(
        xlabel="share of the effects near the design, %",
        xlim=(0, None),
        ylim=(max(len(variables), 1) - 0.5, -0.5),
    )
    if outputs:
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), frameon=False)


def _output_label(explained: Explanation, name: str) -> str:
    if (limit := explained.constraints.get(name)) is None:
        return name
    text = f"{name} {limit.side} {limit.limit:.6g}"
    if math.isfinite(relaxed := explained.conflicts.get(name, math.nan)) and relaxed != limit.limit:
        return f"{text}: relax to {rounded_outwards(relaxed, limit.limit)}"
    return text + _marginal(": marginal ", limit)


def _bound_label(bound: ExplainedLimit | None) -> str:
    if bound is None or not bound.active:
        return ""
    return f" {bound.side} {bound.limit:.6g}" + _marginal("\n", bound)


def _marginal(lead: str, limit: ExplainedLimit) -> str:
    return "" if math.isnan(limit.marginal) else lead + with_error(limit.marginal, limit.marginal_error)
