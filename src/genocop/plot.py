"""Pictures of a run. They need matplotlib, which the `plot` extra installs."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._base.display import readable
from ._base.types import BoolArray, FloatArray
from ._base.violations import excess
from ._evaluation.budget import Budget
from ._evaluation.calls import Caller
from ._evaluation.evaluations import Evaluations, details_of
from ._explain.explanation import Explanation
from ._input import StandardForm
from ._input.arrays import float_array
from ._input.checks import check_count
from ._input.coding import Coding
from ._input.problem import Problem
from ._results.explanation_plot import importance_bars
from ._results.fit_result import LeastSquaresResult
from ._results.front_plots import literal, parallel_coordinates, scatter
from ._results.pareto_result import ParetoPoint, ParetoResult, objective_names
from ._results.result import OptimizeResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["convergence", "explanation", "feasible_region", "fit", "front"]
_Result: TypeAlias = OptimizeResult | LeastSquaresResult


@readable
def convergence(
    results: _Result | Sequence[_Result] | Mapping[str, _Result],
    *,
    optimum: float | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot the best value against the number of evaluations.

    A line is dotted while the best point is still infeasible.

    Parameters
    ----------
    results : OptimizeResult or LeastSquaresResult, or a sequence or mapping of them
        One result, several, or several by their labels in the legend.
    optimum : float, optional
        If it is given, plot the distance from this value on a logarithmic scale.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    ImportError
        If matplotlib is not installed.

    See Also
    --------
    genocop.History : The numbers that are plotted.

    Examples
    --------
    >>> import genocop
    >>> problem = genocop.problems.g6()
    >>> results = {
    ...     method: genocop.EvolutionaryOptimizer(method=method, maxfev=300, rng=0).minimize(problem)
    ...     for method in ("de", "genocop2")
    ... }
    >>> ax = genocop.plot.convergence(results, optimum=problem.optimum)
    >>> print(ax.get_ylabel())
    distance from the optimum
    """
    labelled = _labelled(results)
    ax = _axes(ax)
    for label, result in labelled:
        history = result.history
        values = history.fun
        if optimum is not None:
            values = np.maximum(np.abs(values - optimum), np.finfo(float).eps * max(abs(optimum), 1.0))
        is_feasible = (history.maxcv <= max(result.maxcv, 1e-8)) & result.success
        (line,) = ax.step(history.nfev, np.where(is_feasible, values, np.nan), where="post", label=label)
        ax.step(history.nfev, values, where="post", color=line.get_color(), linestyle=":")
    seen = labelled[0][1].get("evaluations")
    names = details_of(seen).objectives if isinstance(seen, Evaluations) else None
    ax.set(xlabel="evaluations", xscale="log", ylabel=literal(f"best {(names and names[0]) or 'value'}"))
    if optimum is not None:
        ax.set(yscale="log", ylabel="distance from the optimum")
    if any(label for label, _ in labelled):
        ax.legend()
    return ax


@readable
def explanation(explained: Explanation, *, ax: "Axes | None" = None) -> "Axes":
    """Plot how much each variable matters to the objective and to each active limit.

    The legend gives each limit's marginal or, if the limits conflict, the value to relax it to. A variable
    on a bound has that bound's marginal under its name.

    Parameters
    ----------
    explained : Explanation
        What a result's ``explain`` has returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    ImportError
        If matplotlib is not installed.

    See Also
    --------
    genocop.Explanation : The numbers that are plotted.

    Examples
    --------
    >>> import genocop
    >>> res = genocop.minimize(lambda x: (x[0] - 1) ** 2 + 3 * x[1], bounds=[(0, 2)] * 2, maxfev=30, rng=0)
    >>> ax = genocop.plot.explanation(res.explain())
    >>> print([label.get_text().split()[0] for label in ax.get_yticklabels()])
    ['x[1]', 'x[0]']
    """
    if not isinstance(explained, Explanation):
        raise TypeError(f"explained must be what res.explain() returns, got {type(explained).__name__}")
    ax = _axes(ax)
    importance_bars(ax, explained)
    return ax


@readable
def fit(result: LeastSquaresResult, x: ArrayLike | None = None, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the residuals of a fit.

    A band covers two of their standard deviations. Residuals that follow a pattern, instead of scattering
    within it, show that the model lacks something or that the fit is in the wrong valley.

    Parameters
    ----------
    result : LeastSquaresResult
        The fit.
    x : array_like of shape (m,), optional
        The place of each residual along the horizontal axis, such as its time. By default it is its index.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    ImportError
        If matplotlib is not installed.

    See Also
    --------
    genocop.least_squares : Makes the fit.

    Examples
    --------
    >>> import numpy as np
    >>> import genocop
    >>> t = np.linspace(0, 1, 20)
    >>> res = genocop.least_squares(lambda x: x[0] * t + x[1] - np.exp(t), x0=[1, 1], rng=0)
    >>> print(genocop.plot.fit(res, t).get_ylabel())
    residual
    """
    if not isinstance(result, LeastSquaresResult):
        raise TypeError(f"result must come from genocop.least_squares, got {type(result).__name__}")
    residuals = result.fun
    places = np.arange(len(residuals)) if x is None else float_array("x", x).ravel()
    if len(places) != len(residuals):
        raise ValueError(f"x must have a value for each of the {len(residuals)} residuals, got {len(places)}")
    ax = _axes(ax)
    if result.dof > 0:
        band = 2 * float(np.sqrt(residuals @ residuals / result.dof))
        ax.axhspan(-band, band, color="0.92", zorder=0, label="two standard deviations")
        ax.legend()
    ax.axhline(0.0, color="0.4", linewidth=0.8)
    ax.plot(places, residuals, "o", markersize=4 if len(places) < 500 else 1)
    ax.set(xlabel="index" if x is None else "", ylabel="residual")
    return ax


@readable
def feasible_region(
    problem: Problem,
    result: OptimizeResult,
    *,
    variables: tuple[int | str, int | str] = (0, 1),
    view: tuple[tuple[float, float], tuple[float, float]] | None = None,
    resolution: int = 200,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot where the constraints hold in a plane through the best point, with the last population.

    An equality shows as a curve. With more than two variables, the others keep their values in ``result.x``,
    and the population is projected onto the plane. The objective is not called, but a simulation is if its
    outputs have limits.

    Parameters
    ----------
    problem : Problem
        The problem that was solved.
    result : OptimizeResult
        Its result.
    variables : pair of int or str, default: (0, 1)
        The indices or names of the two variables that span the plane.
    view : pair of (float, float), optional
        The range of each axis. By default it is the bounds, or the surroundings of the points where a bound
        is missing.
    resolution : int, default: 200
        The grid points along each axis, at least 2. The constraints are called at up to ``resolution**2``
        points, so lower it if they are slow.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    ImportError
        If matplotlib is not installed.

    Examples
    --------
    >>> import genocop
    >>> problem = genocop.problems.g6()
    >>> res = genocop.EvolutionaryOptimizer(method="de", maxfev=300, rng=0).minimize(problem)
    >>> ax = genocop.plot.feasible_region(problem, res, view=((13, 16), (0, 10)), resolution=100)
    >>> print([text.get_text() for text in ax.get_legend().get_texts()])
    ['feasible', 'population', 'best']
    """
    form, resolution = problem._nominal_form, check_count("resolution", resolution, 2)
    coding, (lower, upper) = form.coding, _limits(form)
    names = [f"x[{index}]" for index in range(len(lower))] if coding is None else list(coding.slices)
    places = {key: index for index, name in enumerate(names) for key in (index, name)}
    pair = [places[key] for key in variables if key in places]
    if len(set(pair)) != 2 or len(variables) != 2:
        known = "" if coding is None else f" or names from {names}"
        raise ValueError(
            f"variables must be two different indices below {len(names)}{known}, got {variables!r}"
        )
    if result.x.shape != lower.shape:
        raise ValueError(f"result has {len(result.x)} variables, but problem has {len(lower)}")
    ax = _axes(ax)
    shown = np.vstack([result.population, result.x])[:, pair]
    ranges = _default_view(lower[pair], upper[pair], shown) if view is None else np.array(view)
    grid = np.meshgrid(*(np.linspace(low, high, resolution) for low, high in ranges))
    points = np.tile(result.x, (resolution**2, 1))
    points[:, pair] = np.column_stack([axis.ravel() for axis in grid])
    feasible, equalities = _feasibility(form, points if coding is None else _nearest_columns(coding, points))
    ax.contourf(*grid, feasible.reshape(grid[0].shape), levels=[0.5, 1.5], colors=["#b9dcc0"])
    ax.fill([], [], color="#b9dcc0", label="inequalities hold" if equalities else "feasible")
    for residuals in equalities:
        if (residuals < 0).any() and (residuals > 0).any():
            ax.contour(*grid, residuals.reshape(grid[0].shape), levels=[0.0], colors=["#24733a"])
    ax.plot(*shown[:-1].T, ".", color="#33567f", markersize=5, label="population")
    ax.plot(*shown[-1], "*", color="#d1495b", markersize=13, markeredgecolor="white", label="best")
    ax.set(xlim=ranges[0], ylim=ranges[1], xlabel=literal(names[pair[0]]), ylabel=literal(names[pair[1]]))
    for axis, index in zip((ax.xaxis, ax.yaxis), pair, strict=True):
        if coding is not None and (code := coding.codes[index]).kind == "flags":
            axis.set_ticks(range(len(code.labels)), list(map(literal, code.labels)))
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=3, frameon=False)
    return ax


@readable
def front(
    result: ParetoResult,
    *,
    names: Sequence[str] | None = None,
    marked: ParetoPoint | Mapping[str, ParetoPoint] | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot a Pareto front.

    Two objectives give a scatter plot, a third shows as colour, and more give parallel coordinates.

    Parameters
    ----------
    result : ParetoResult
        The result of `pareto`, or a ``subset`` of it. It must have a point.
    names : sequence of str, optional
        A label for each objective. By default, named outputs have their names.
    marked : ParetoPoint or mapping of str to ParetoPoint, optional
        A point to highlight, such as the result's ``knee()``, or several by their labels in the legend.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    ImportError
        If matplotlib is not installed.

    See Also
    --------
    genocop.pareto : Finds a front.

    Examples
    --------
    >>> import genocop
    >>> res = genocop.pareto(lambda x: (x[0], 1 / x[0]), bounds=[(0.2, 5)], maxfev=1000, maxiter=6, rng=0)
    >>> ax = genocop.plot.front(res, names=["mass", "sag"], marked={"knee": res.knee()})
    >>> print(ax.get_xlabel(), ax.get_ylabel())
    mass sag
    """
    if not isinstance(result, ParetoResult):
        raise TypeError(f"result must be a result of genocop.pareto, got {type(result).__name__}")
    if not len(result):
        raise ValueError(f"result has no points to plot. {result.message}")
    count = result.fun.shape[1]
    labels = list(map(literal, objective_names(result) if names is None else names))
    if len(labels) != count or isinstance(names, str):
        raise ValueError(f"names must have a label for each of the {count} objectives, got {names!r}")
    points = marked if isinstance(marked, Mapping) else {} if marked is None else {"chosen": marked}
    if not all(isinstance(point, ParetoPoint) for point in points.values()):
        raise TypeError(f"marked must be a point of the result, or a dict of them by label, got {marked!r}")
    ax = _axes(ax)
    points = {literal(label): point for label, point in points.items()}
    (scatter if count <= 3 else parallel_coordinates)(ax, result, labels, points)
    if points:
        ax.legend()
    return ax


def _limits(form: StandardForm) -> FloatArray:
    """The lower and the upper ones, in the numbers of `result.x`."""
    if form.coding is None:
        return np.array([form.lower, form.upper])
    ends = form.coding.numbers(np.array([form.lower, form.upper]))
    for index, code in enumerate(form.coding.codes):
        if code.options:
            ends[:, index] = np.array([code.levels.min(), code.levels.max()]) + (
                code.kind == "flags"
            ) * np.array([-0.5, 0.5])
    return ends


def _nearest_columns(coding: Coding, points: FloatArray) -> FloatArray:
    for code, column in zip(coding.codes, points.T, strict=True):
        if code.options:
            column[:] = code.levels[np.abs(column[:, None] - code.levels).argmin(axis=1)]
    return coding.columns(points)


def _feasibility(form: StandardForm, points: FloatArray) -> tuple[BoolArray, list[FloatArray]]:
    """Where the inequalities hold, and each equality's residuals. As in a run, no function is called
    outside the bounds or the linear constraints, or between integers.
    """
    points = np.where(form.integers, np.rint(points), points)
    system = form.linear_system()
    values, is_equal = points @ system.matrix.T, system.row_lower == system.row_upper
    holds = (
        excess(values, system.row_lower, system.row_upper) <= 1e-9 * np.abs(points) @ np.abs(system.matrix).T
    )
    feasible = ((points >= form.lower) & (points <= form.upper)).all(axis=1) & holds[:, ~is_equal].all(axis=1)
    # One that holds everywhere, as the row of a choice does, has no curve.
    equalities = list((values - system.row_lower).T[is_equal & ~holds.all(axis=0)])
    allowed = feasible & holds.all(axis=1)
    if form.nonlinear and allowed.any():
        rows, known = Caller(form, Budget(), 0.0, keeps_points=False).residuals(points[allowed])
        residuals = np.full((len(points), len(rows.signs)), np.nan)
        residuals[allowed] = known
        feasible &= ~(residuals[:, ~rows.equalities] > 0).any(axis=1)
        equalities += list(residuals.T[rows.equalities])
    return np.asarray(feasible), equalities


def _default_view(lower: FloatArray, upper: FloatArray, shown: FloatArray) -> FloatArray:
    margin = np.maximum(np.ptp(shown, axis=0), np.maximum(np.abs(shown[-1]), 1.0))
    low = np.where(np.isfinite(lower) & (lower < upper), lower, shown.min(axis=0) - margin)
    high = np.where(np.isfinite(upper) & (lower < upper), upper, shown.max(axis=0) + margin)
    return np.column_stack([low, high])


def _labelled(results: object) -> list[tuple[str | None, _Result]]:
    items = (
        [results] if isinstance(results, _Result) or not isinstance(results, Sequence | Mapping) else results
    )
    pairs = list(items.items()) if isinstance(items, Mapping) else [(None, item) for item in items]
    if not pairs or not all(isinstance(result, _Result) for _, result in pairs):
        raise TypeError(
            f"results must be a result of genocop, or a sequence or mapping of them, got {results!r}"
        )
    return [
        (None if label is None else literal(label), result)
        for label, result in pairs
        if isinstance(result, _Result)
    ]


def _axes(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            'genocop.plot needs matplotlib. In a clone of genocop, run: pip install ".[plot]"'
        ) from error
    return plt.subplots(layout="constrained")[1]
