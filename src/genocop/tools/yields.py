"""The share of a design's random copies that work."""

import contextlib
import dataclasses
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from .._api.optimizer import OnError, Seed, Workers, generator_for
from .._base.display import readable
from .._base.types import BoolArray, FloatArray
from .._base.violations import excess
from .._evaluation.budget import Budget
from .._evaluation.evaluations import Evaluations
from .._evaluation.functions import Functions
from .._evaluation.requests import OBJECTIVE
from .._evaluation.workers import check_workers, open_backend
from .._input import StandardForm
from .._input.arrays import vector
from .._input.checks import check_choice, check_count, check_number
from .._input.coding import Coding
from .._input.problem import Problem
from .._input.variation import Variation, linear_rows, value_range
from .._results.names import shown_evaluations
from .._robust.forms import run_form
from .._robust.runs import Case, Runs
from .measures import share_interval

Distribution = Literal["uniform", "normal"]
_SIGMAS = 3.0
_FAILED = "failed runs"


@readable
@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Yield:
    """What `yield_check` returns. It prints as a few sentences.

    Attributes
    ----------
    samples : int
        The copies drawn.
    share : float
        The share of them that meet all limits, constraints and bounds, in every scenario.
    interval : tuple of float
        The exact (Clopper-Pearson) 95% confidence interval of that share.
    failures : dict of str to float
        For each limit that any copy misses, the share that miss it, the largest first. The names are those
        of an `Explanation`, with ``"bounds of x[0]"`` and so on, and ``"failed runs"``.
    worst : str or None
        The limit that fails most, if any does.
    evaluations : Evaluations
        Every run, with the values of the copy and its scenario.

    Examples
    --------
    >>> import genocop
    >>> problem = genocop.Problem(
    ...     lambda x: {"gap": 10 - x[0]},
    ...     bounds=[(0, 20)],
    ...     limits={"gap": (1, None)},
    ...     tolerances={0: genocop.Tolerance(abs=0.5)},
    ... )
    >>> print(genocop.tools.yield_check(problem, [8.5], rng=0))
    100 of 100 copies meet all limits. The yield lies between 96.4% and 100%, with 95% confidence.
    """

    samples: int
    share: float
    interval: tuple[float, float]
    failures: dict[str, float]
    worst: str | None
    evaluations: Evaluations

    def __repr__(self) -> str:
        low, high = (f"{100 * end:.{3 if self.samples < 1000 else 4}g}%" for end in self.interval)
        text = f"{round(self.share * self.samples)} of {self.samples} copies meet all limits. "
        text += f"The yield lies between {low} and {high}, with 95% confidence."
        listed = [f"{name} in {round(share * self.samples)}" for name, share in self.failures.items()]
        return text + f"\nWhat fails most: {', '.join(listed[:5])}." * bool(listed)


@readable
def yield_check(
    problem: Problem,
    design: Mapping[str, object] | ArrayLike,
    *,
    samples: int = 100,
    distribution: Distribution = "uniform",
    ctol: float = 1e-8,
    rng: Seed = None,
    workers: Workers = 1,
    timeout: float | None = None,
    on_error: OnError = "raise",
) -> Yield:
    """Run random copies of a design within its tolerances, and count those that meet all limits.

    Each copy is run in every scenario. One that lies outside the bounds or the linear constraints fails
    without being run, since no function is ever called there.

    Parameters
    ----------
    problem : Problem
        The simulation with its limits, its ``tolerances`` and any ``scenarios``.
    design : dict or array_like of shape (n,)
        The nominal values, such as a result's ``variables`` or ``x``. Any design will do.
    samples : int, default: 100
        The number of copies.
    distribution : {"uniform", "normal"}, default: "uniform"
        That of each deviation, independently of the others. For ``"normal"``, the tolerance is three standard
        deviations, and parts beyond it are sorted out.
    ctol, rng, workers, timeout, on_error
        As for `minimize`. A run that fails is a copy that fails.

    Returns
    -------
    Yield
        The share that work, its interval, and which limit fails most.

    Raises
    ------
    ValueError
        If the problem has no tolerances, or `design` does not fit it.

    See Also
    --------
    genocop.minimize : With ``tolerances``, it finds a design whose copies all work.

    Examples
    --------
    About half the copies of a design that lies on its limit fail.

    >>> import genocop
    >>> problem = genocop.Problem(
    ...     lambda v: {"area": v["side"] ** 2},
    ...     variables={"side": genocop.Real(1, 5)},
    ...     limits={"area": (4, None)},
    ...     tolerances={"side": genocop.Tolerance(rel=0.05)},
    ... )
    >>> checked = genocop.tools.yield_check(problem, {"side": 2.0}, samples=1000, rng=0)
    >>> print(round(checked.share, 1), checked.worst)
    0.5 area
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a genocop.Problem, got {problem!r}")
    if (variation := problem._variation) is None or not len(variation.varied):
        raise ValueError("problem has no tolerances, so all its copies are alike. Give Problem tolerances=")
    samples, ctol = check_count("samples", samples), check_number("ctol", ctol, 0.0)
    check_choice("distribution", distribution, get_args(Distribution))
    check_choice("on_error", on_error, get_args(OnError))
    check_workers(workers, False)
    timeout = None if timeout is None else check_number("timeout", timeout, 0.0, exclusive=True)
    form = dataclasses.replace(problem._form, forgives=on_error == "skip")
    form = dataclasses.replace(form, is_multiobjective=form.goal is not None and len(form.goal.signs) > 1)
    x = _read_design(form, design)
    deviations = generator_for(rng).uniform(-1, 1, (samples, len(variation.varied)))
    if distribution == "normal":
        deviations = ndtri(0.5 + deviations * (ndtr(_SIGMAS) - 0.5)) / _SIGMAS
    missed = _outside(form, variation, x, deviations)
    inside = np.flatnonzero(~np.any([np.zeros(samples, dtype=bool), *missed.values()], axis=0))
    with contextlib.ExitStack() as stack:
        if (backend := open_backend(workers, Functions.of(run_form(form, variation), timeout))) is not None:
            stack.callback(backend.close)
        runs = Runs(form, variation, Budget(), ctol, backend, None)
        runs.calls_fun_everywhere = True
        for name, fails in _run_copies(form, variation, runs, x, deviations[inside], ctol).items():
            missed[name] = np.isin(np.arange(samples), inside[fails])
    passed = samples - int(np.any([np.zeros(samples, dtype=bool), *missed.values()], axis=0).sum())
    failures = sorted(((name, float(own.mean())) for name, own in missed.items()), key=lambda pair: -pair[1])
    failures = [pair for pair in failures if pair[1]]
    return Yield(
        samples=samples,
        share=passed / samples,
        interval=share_interval(passed, samples),
        failures=dict(failures),
        worst=failures[0][0] if failures else None,
        evaluations=shown_evaluations(runs.form, runs.evaluations()),
    )


def _read_design(form: StandardForm, design: object) -> FloatArray:
    coding = Coding(form.codes)
    if isinstance(design, Mapping) and "x" in design and "success" in design:
        design = design["x"]
    x = coding.read("design", design) if isinstance(design, Mapping) else vector("design", design)
    is_valid = len(x) == len(form.codes) and np.isfinite(columns := coding.columns(x[None])[0]).all()
    if not (is_valid and (columns == np.rint(columns))[form.integers].all()):
        raise ValueError(
            f"design must have a value that each of the {len(form.codes)} variables can take, "
            f"got {reprlib.repr(design)}"
        )
    return x


def _outside(
    form: StandardForm, variation: Variation, x: FloatArray, deviations: FloatArray
) -> dict[str, BoolArray]:
    copies = np.tile(x, (len(deviations), 1))
    copies[:, variation.varied] += deviations * variation.sizes(x)[variation.varied]
    is_beyond = excess(copies, *value_range(form)) > 0
    missed = {f"bounds of {code.name}": is_beyond[:, at] for at, code in enumerate(form.codes)}
    for name, matrix, lower, upper in linear_rows(form):
        rounding = 1e-12 * np.abs(copies) @ np.abs(matrix).T
        missed[name] = np.asarray((excess(copies @ matrix.T, lower, upper) > rounding).any(axis=1))
    return missed


def _run_copies(
    form: StandardForm, variation: Variation, runs: Runs, x: FloatArray, deviations: FloatArray, ctol: float
) -> dict[str, BoolArray]:
    """For each limit, which copies miss it in some scenario."""
    scenarios = range(variation.scenario_count)
    cases = [Case(scenario, tuple(own)) for own in deviations.tolist() for scenario in scenarios]
    if not cases:
        return {}
    with np.errstate(all="ignore"):
        readings = runs.run(x[None], cases)[0]
        values, rows = runs.table(readings), runs.rows
        assert rows is not None
        # A limit in tiny units can be missed by much, and yet within ctol.
        sizes = np.nan_to_num(np.fmax.reduce(np.abs(values), axis=0))
        is_missed = excess(values, rows.lower, rows.upper) > (
            np.minimum(ctol, 1e-6 * sizes) if ctol <= 1e-8 else ctol
        )
    missed = {
        block.output or block.name: is_missed[:, part].any(axis=1)
        for block, part in zip(form.nonlinear, rows.slices, strict=True)
    }
    missed[_FAILED] = np.isnan(values).any(axis=1)
    missed[_FAILED] |= np.array([np.isnan(own.of(OBJECTIVE)).any() for own in readings])
    return {name: np.asarray(own.reshape(-1, len(scenarios)).any(axis=1)) for name, own in missed.items()}
