"""Several optimizers over problems and seeds, in a table of best, median and worst."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral

from .._api.optimizer import EvolutionaryOptimizer
from .._base.display import readable
from .._input.checks import check_count
from .._input.problem import Problem
from .._results.result import OptimizeResult
from .named import Problems, by_name, problems_by_name
from .outcomes import is_refusal, run_to_the_end


@readable
@dataclass(frozen=True, kw_only=True, eq=False)
class ComparisonRow:
    """One optimizer's runs on one problem, as a row of a `Comparison`.

    Attributes
    ----------
    problem, optimizer : str
        Their names.
    best, median, worst : float
        Each is the ``fun`` of one run, with ``inf`` for a run that failed (``-inf`` under `Maximize`), and
        NaN if the optimizer refused the problem.
        Of an even number of runs, the median is the worse of the middle two.
    successes : int
        The runs that ended with ``success``.
    nfev : int
        The median of the runs' ``nfev``.
    results : tuple of OptimizeResult
        The runs, in the order of the seeds.
    refusal : str or None
        Why the optimizer refused the problem, if it did.

    See Also
    --------
    genocop.tools.compare : Makes the rows.

    Examples
    --------
    >>> import genocop
    >>> optimizer = genocop.EvolutionaryOptimizer(method="de", maxfev=300)
    >>> row = genocop.tools.compare(optimizer, genocop.problems.g6(), seeds=2)["G6", "de"]
    >>> print(row.successes, len(row.results), round(row.median, 1))
    2 2 -6961.8
    """

    problem: str
    optimizer: str
    best: float
    median: float
    worst: float
    successes: int
    nfev: int
    results: tuple[OptimizeResult, ...] = field(repr=False)
    refusal: str | None


@readable
@dataclass(frozen=True, eq=False)
class Comparison:
    """The table that `compare` returns.

    ``comparison[problem, optimizer]`` gives a row by the two names. ``print`` shows a Markdown table, and a
    format such as ``f"{comparison:.3f}"`` applies to its values.

    Attributes
    ----------
    rows : tuple of ComparisonRow
        A row for each problem and optimizer, problem by problem.

    See Also
    --------
    genocop.tools.compare : Makes the table.

    Examples
    --------
    >>> import genocop
    >>> optimizer = genocop.EvolutionaryOptimizer(method="de", maxfev=300)
    >>> table = genocop.tools.compare(optimizer, genocop.problems.g6(), seeds=2)
    >>> print(f"{table:.1f}")
    | problem | optimizer | best    | median  | worst   | successes | nfev |
    | ------- | --------- | ------- | ------- | ------- | --------- | ---- |
    | G6      | de        | -6961.8 | -6961.8 | -6961.8 | 2/2       | 300  |
    """

    rows: tuple[ComparisonRow, ...]

    def __getitem__(self, names: tuple[str, str]) -> ComparisonRow:
        return {(row.problem, row.optimizer): row for row in self.rows}[names]

    def __str__(self) -> str:
        return format(self)

    def __format__(self, spec: str) -> str:
        table = [["problem", "optimizer", "best", "median", "worst", "successes", "nfev"]]
        table += [[row.problem, row.optimizer, *_cells(row, spec or ".8g")] for row in self.rows]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        table.insert(1, ["-" * width for width in widths])
        lines = ["| " + " | ".join(map(str.ljust, cells, widths)) + " |" for cells in table]
        notes = [f"{row.optimizer} refused {row.problem}: {row.refusal}" for row in self.rows if row.refusal]
        return "\n\n".join(["\n".join(lines), *notes])


@readable
def compare(
    optimizers: EvolutionaryOptimizer | Iterable[EvolutionaryOptimizer] | Mapping[str, EvolutionaryOptimizer],
    problems: Problems,
    seeds: int | Iterable[int] = 10,
) -> Comparison:
    """Run each optimizer on each problem once for each seed, and tabulate the best, median and worst values.

    A run without ``success`` ranks last. An optimizer that refuses a problem gets a row with its reason.

    Parameters
    ----------
    optimizers : EvolutionaryOptimizer, or an iterable or mapping of them
        One, several, or several by name. Each keeps its own budget, so give them all the same. None may have
        a ``checkpoint``. Without a mapping, each is named after its method and parts.
    problems : Problem, or an iterable or mapping of them
        One, several, or several by name.
    seeds : int or iterable of int, default: 10
        The seeds, or a number of them counted from 0. Each replaces the optimizer's ``rng`` for one run.

    Returns
    -------
    Comparison
        A row for each problem and optimizer. It prints as a Markdown table.

    See Also
    --------
    genocop.plot.convergence : Draws the progress of several runs.

    Examples
    --------
    >>> import genocop
    >>> optimizers = [genocop.EvolutionaryOptimizer(method=name, maxfev=300) for name in ("de", "genocop1")]
    >>> table = genocop.tools.compare(optimizers, genocop.problems.g6(), seeds=2)
    >>> print(round(table["G6", "de"].median, 1))
    -6961.8

    GENOCOP I takes no nonlinear constraints.

    >>> print(table["G6", "genocop1"].refusal is not None)
    True
    """
    named = by_name("optimizers", optimizers, EvolutionaryOptimizer, _name)
    if any(optimizer.checkpoint is not None for optimizer in named.values()):
        raise ValueError("optimizers must have no checkpoint, since one journal cannot serve several runs")
    if isinstance(seeds, Integral) or not isinstance(seeds, Iterable):
        seeds = range(check_count("seeds", seeds))
    if not (numbers := [check_count("each of seeds", seed, 0) for seed in seeds]):
        raise ValueError("seeds must not be empty")
    return Comparison(
        tuple(
            _row(problem_name, name, problem._form.sign, *_runs(optimizer, problem, numbers))
            for problem_name, problem in problems_by_name(problems).items()
            for name, optimizer in named.items()
        )
    )


def _name(optimizer: EvolutionaryOptimizer) -> str:
    parts = [type(part).__name__ for part in (optimizer.engine, optimizer.handler) if part is not None]
    return " + ".join(parts if parts and optimizer.method == "auto" else [optimizer.method, *parts])


def _runs(
    optimizer: EvolutionaryOptimizer, problem: Problem, seeds: list[int]
) -> tuple[tuple[OptimizeResult, ...], str | None]:
    try:
        return tuple(run_to_the_end(replace(optimizer, rng=seed), problem) for seed in seeds), None
    except ValueError as error:
        if not is_refusal(error):
            raise
        return (), str(error) or "no reason given"


def _row(
    problem: str, optimizer: str, sign: float, results: tuple[OptimizeResult, ...], refusal: str | None
) -> ComparisonRow:
    found = [result.fun if result.success else sign * math.inf for result in results]
    values = sorted(found, reverse=sign < 0) or [math.nan]
    costs = sorted(result.nfev for result in results) or [0]
    return ComparisonRow(
        problem=problem,
        optimizer=optimizer,
        best=values[0],
        median=values[len(values) // 2],
        worst=values[-1],
        successes=sum(result.success for result in results),
        nfev=costs[len(costs) // 2],
        results=results,
        refusal=refusal,
    )


def _cells(row: ComparisonRow, spec: str) -> list[str]:
    if row.refusal:
        return ["refused", "", "", "", ""]
    values = [
        "failed" if math.isinf(value) else format(value, spec) for value in (row.best, row.median, row.worst)
    ]
    return [*values, f"{row.successes}/{len(row.results)}", str(row.nfev)]
