"""The two drawings of `plot.front`."""

from collections.abc import Mapping
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from .pareto_result import ParetoPoint, ParetoResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FRONT, _MARKS = "#33567f", ("#d1495b", "#edae49", "#24733a", "#8d5a97")
_MOST_LINES = 300  # More would hide each other.


def literal(label: object) -> str:
    """What matplotlib shows as the label's own text. It would read a formula between dollar signs, leave out
    a legend's entry that begins with an underscore, and fail on the undecodable bytes of a file's name.
    """
    text = str(label).encode(errors="backslashreplace").decode().replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def scatter(ax: "Axes", result: ParetoResult, names: list[str], marked: Mapping[str, ParetoPoint]) -> None:
    (first, second, *third), size = result.fun.T, 6 if len(result) > 200 else 20
    if third:
        dots = ax.scatter(first, second, c=third[0], s=size, linewidths=0)
        ax.figure.colorbar(dots, ax=ax, label=names[2])
    else:
        ax.scatter(first, second, color=_FRONT, s=size, linewidths=0)
    if (result.fun_error > 0).any():
        errors = result.fun_error.T
        ax.errorbar(first, second, errors[1], errors[0], fmt="none", color=_FRONT, linewidth=0.7)
    for (label, point), colour in zip(marked.items(), cycle(_MARKS)):
        ax.plot(*point.fun[:2], "*", color=colour, markersize=15, markeredgecolor="white", label=label)
    ax.set(xlabel=names[0], ylabel=names[1])


def parallel_coordinates(
    ax: "Axes", result: ParetoResult, names: list[str], marked: Mapping[str, ParetoPoint]
) -> None:
    """Each axis runs from its objective's least value on the front to its greatest."""
    least, greatest = result.fun.min(axis=0), result.fun.max(axis=0)
    ranges, places = np.where(greatest > least, greatest - least, 1.0), range(len(names))
    lines = (result.subset(_MOST_LINES).fun - least) / ranges
    ax.plot(lines.T, color=_FRONT, linewidth=0.8, alpha=max(0.15, min(0.8, 20 / len(lines))))
    for (label, point), colour in zip(marked.items(), cycle(_MARKS)):
        ax.plot((point.fun - least) / ranges, color=colour, linewidth=2.5, label=label)
    for place in places:
        ax.plot([place, place], [0, 1], color="black", linewidth=0.8)
        ax.text(place, -0.02, f"{least[place]:.4g}", ha="center", va="top")
        ax.text(place, 1.02, f"{greatest[place]:.4g}", ha="center", va="bottom")
    ax.set(ylim=(-0.1, 1.1), yticks=[], frame_on=False)
    ax.set_xticks(places, names)
