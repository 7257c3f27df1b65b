"""The optimizer: settings only, in the manner of a scikit-learn estimator."""

import contextlib
import dataclasses
import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal, Protocol, Self, TypeAlias, get_args

import numpy as np

from .._base.display import constructor_call, readable
from .._base.types import FloatArray
from .._driver.session import Settings, solve
from .._evaluation.budget import Budget
from .._evaluation.evaluations import Evaluations
from .._evaluation.functions import Functions
from .._evaluation.journal.reader import read_checkpoint
from .._evaluation.journal.store import Journal
from .._evaluation.layout import check_objective_count
from .._evaluation.spreadsheets import cleaned
from .._evaluation.tables import Table, is_table
from .._evaluation.warm_start import WarmStart as Matched
from .._evaluation.warm_start import from_evaluations, from_table
from .._evaluation.workers import check_workers, open_backend
from .._input import StandardForm
from .._input.arrays import float_array
from .._input.checks import check_choice, check_count, check_flag, check_number, check_part
from .._input.problem import Problem
from .._input.size import check_points
from .._input.variation import Variation
from .._results.fit_report import fit_result
from .._results.fit_result import LeastSquaresResult
from .._results.front_report import front_result
from .._results.names import shown
from .._results.pareto_result import ParetoResult
from .._results.result import OptimizeResult
from .._robust.forms import run_form
from .._robust.session import matched_runs, solve_robustly
from ..engines import Engine, NondominatedSorting
from ..handlers import ConstraintHandler
from .presets import FRONT_PRESETS, PRESETS, Method, float_ga_for

Seed: TypeAlias = (
    int
    | np.integer
    | np.random.Generator
    | np.random.SeedSequence
    | np.random.BitGenerator
    | np.random.RandomState
    | None
)
OnError: TypeAlias = Literal["raise", "skip"]
Workers: TypeAlias = "int | Executor | Callable[..., Iterable[object]] | DaskClient"
BatchSize: TypeAlias = int | Literal["workers"] | None
WarmStart: TypeAlias = (
    Evaluations | OptimizeResult | ParetoResult | LeastSquaresResult | Table | str | os.PathLike[str] | None
)
Callback: TypeAlias = Callable[[OptimizeResult], object]
FitCallback: TypeAlias = Callable[[LeastSquaresResult], object]
FrontCallback: TypeAlias = Callable[[ParetoResult], object]


class DaskClient(Protocol):
    """A `distributed.Client`, described without importing it."""

    @property
    def scheduler_info(self) -> object: ...


@readable
@dataclass(kw_only=True, eq=False, repr=False)
class EvolutionaryOptimizer:
    """The settings of a search, as an object that can be applied to many problems.

    It takes the arguments of `genocop.minimize` that say how to search, while `Problem` takes those that
    say what to solve. Like a scikit-learn estimator, it has `get_params` and `set_params`. It keeps nothing
    from a run: an integer `rng` gives the same result at each call, whereas a generator is drawn from.

    Parameters
    ----------
    method, handler, engine, population_size, polish
        The search, as for `genocop.minimize`.
    maxfev, maxiter, maxtime, maxstall, target
        When to stop, as for `genocop.minimize`. For `pareto`, `target` has a value for each objective.
    ctol, rng, detect_linear, noisy
        The tolerance, the seed, and how to treat the functions, as for `genocop.minimize`.
    on_error, workers, batch_size, timeout
        How the functions are called, as for `genocop.minimize`.
    checkpoint, warm_start, callback, disp
        Resuming and watching a run, as for `genocop.minimize`.

    Raises
    ------
    ValueError
        If a setting has a bad value.
    TypeError
        If a setting has the wrong type.

    See Also
    --------
    genocop.minimize : Each setting, with its default.
    genocop.Problem : What an optimizer is applied to.
    genocop.AskTell : Running an optimizer on evaluations that happen outside Python.

    Examples
    --------
    >>> import genocop
    >>> optimizer = genocop.EvolutionaryOptimizer(method="de", maxfev=300, rng=0)
    >>> for centre in (1.0, 2.0):
    ...     problem = genocop.Problem(lambda x, c: (x[0] - c) ** 2, bounds=[(0, 5)], args=(centre,))
    ...     print(optimizer.minimize(problem).x.round(2))
    [1.]
    [2.]
    >>> optimizer.set_params(maxfev=5000)
    EvolutionaryOptimizer(method='de', maxfev=5000, rng=0)
    """

    method: Method = "auto"
    handler: ConstraintHandler | None = None
    engine: Engine | None = None
    population_size: int | None = None
    polish: bool = True
    maxfev: int | None = None
    maxiter: int | None = None
    maxtime: float | None = None
    maxstall: int | None = None
    target: float | Sequence[float] | FloatArray | None = None
    ctol: float = 1e-8
    rng: Seed = None
    detect_linear: bool = True
    noisy: bool = False
    on_error: OnError = "raise"
    workers: Workers = 1
    batch_size: BatchSize = None
    timeout: float | None = None
    checkpoint: str | os.PathLike[str] | None = None
    warm_start: WarmStart = None
    callback: Callback | FrontCallback | None = None
    disp: bool = False

    def __post_init__(self) -> None:
        self._check()

    def __repr__(self) -> str:
        return constructor_call(self, _one_line)

    def minimize(self, problem: Problem) -> OptimizeResult:
        """Search for the global minimum of a problem.

        Parameters
        ----------
        problem : Problem
            The objective, with its bounds and constraints.

        Returns
        -------
        OptimizeResult
            The result, as from `genocop.minimize`.
        """
        if not isinstance(problem, Problem):
            raise TypeError(f"problem must be a genocop.Problem, got {problem!r}")
        return shown(problem._form, self._solve(problem._form, problem._variation))

    def pareto(self, problem: Problem) -> ParetoResult:
        """Search for the best trade-offs between the objectives of a problem.

        Parameters
        ----------
        problem : Problem
            A problem whose ``fun`` returns 2 to 10 objectives.

        Returns
        -------
        ParetoResult
            The result, as from `genocop.pareto`.
        """
        if not isinstance(problem, Problem):
            raise TypeError(f"problem must be a genocop.Problem, got {problem!r}")
        form = dataclasses.replace(problem._form, is_multiobjective=True)
        return front_result(form, self._solve(form, problem._variation))

    def _fit(self, problem: Problem) -> LeastSquaresResult:
        return fit_result(problem._form, self._solve(problem._form))

    def _solve(self, stated: StandardForm, variation: Variation | None = None) -> OptimizeResult:
        form, settings, budget = self._prepare(stated, variation)
        rng, journal = generator_for(self.rng), None
        called = form if variation is None else run_form(form, variation)
        with contextlib.ExitStack() as stack:
            if self.checkpoint is not None:
                journal = Journal(Path(self.checkpoint), called, budget)
                stack.callback(journal.close)
                rng = generator_for(journal.seed) if self.rng is None else rng
            if (backend := open_backend(self.workers, Functions.of(called, self.timeout))) is not None:
                stack.callback(backend.close)
            search = solve if variation is None else partial(solve_robustly, variation)
            return search(form, settings, budget, rng, backend, journal)

    def _prepare(
        self, form: StandardForm, variation: Variation | None = None
    ) -> tuple[StandardForm, Settings, Budget]:
        self._check()
        size = 1 if isinstance(self.batch_size, str) else int(self.batch_size or 1)
        size = min(size, _whole(self.maxfev) or size)  # No round can be larger than the budget.
        check_points("batch_size", size, len(form.lower))
        check_points("population_size", self.population_size, len(form.lower))
        form = dataclasses.replace(form, is_noisy=bool(self.noisy), forgives=self.on_error == "skip")
        _check_objectives(form)
        if variation is not None and self.noisy:
            raise ValueError(
                "noisy must be False with tolerances or scenarios, since one draw cannot check a case. Fix "
                "the simulation's seed, or give its seeds as scenarios"
            )
        engine, handler = self._parts(form.is_multiobjective)
        match = partial(_matched, earlier := _earlier(self.warm_start))
        settings = Settings(
            engine=engine,
            handler=handler,
            population_size=_whole(self.population_size),
            polish=self.polish,
            target=self._target(form),
            maxstall=_whole(self.maxstall),
            ctol=self.ctol,
            detect_linear=self.detect_linear,
            disp=self.disp,
            callback=None if self.callback is None else partial(_call_back, self.callback, form),
            warm_start=match(form) if variation is None else matched_runs(match, earlier, form, variation),
            batch_size=None if size == 1 else size,
            streams=self.batch_size == "workers" and self.workers != 1,
            what_ran=self._what_ran(form.is_multiobjective),
        )
        return form, settings, Budget(_whole(self.maxfev), _whole(self.maxiter), self.maxtime)

    def get_params(self, deep: bool = True) -> dict[str, object]:
        """Return the settings by name.

        Parameters
        ----------
        deep : bool, default: True
            Whether to include the settings of a handler or an engine that was given, under names such as
            ``handler__replacement``.

        Returns
        -------
        dict
            The value of each setting.
        """
        params = _settings(self)
        for part in ("handler", "engine") if deep else ():
            params |= {f"{part}__{name}": value for name, value in _settings(params[part]).items()}
        return params

    def set_params(self, **params: object) -> Self:
        """Change settings in place. If any is invalid, none is changed.

        Parameters
        ----------
        **params : dict
            New values under the names of `get_params`. A name such as ``handler__replacement`` changes a
            copy of the given handler or, if there is none, that of a preset other than ``"auto"``.

        Returns
        -------
        EvolutionaryOptimizer
            This optimizer.
        """
        settings = _settings(self)
        nested: dict[str, dict[str, object]] = {}
        for key, value in params.items():
            name, _, inner = key.partition("__")
            check_choice("each parameter", name, ("handler", "engine") if inner else settings)
            if inner:
                nested.setdefault(name, {})[inner] = value
            else:
                settings[name] = value
        for name, changes in nested.items():
            settings[name] = _changed(name, settings[name] or _preset_part(name, settings["method"]), changes)
        vars(self).update(vars(_changed("optimizer", self, settings)))
        return self

    def _target(self, form: StandardForm) -> float | FloatArray | None:
        if self.target is None:
            # With no objective, any point within the limits is as good as another.
            return 0.0 if form.goal is not None and not form.goal.quantities else None
        target = float_array("target", self.target)
        if not form.is_multiobjective:
            return form.sign * check_number("target", self.target)
        if target.ndim != 1 or (form.goal is not None and len(target) != len(form.goal.signs)):
            raise ValueError(f"target must have a value for each objective, got {self.target!r}")
        if self.noisy:
            raise ValueError(
                "target must be None with several noisy objectives, since a lucky draw would meet it"
            )
        return target if form.goal is None else target * form.goal.signs

    def _parts(self, is_multiobjective: bool = False) -> tuple[Engine, ConstraintHandler]:
        engine, handler = (FRONT_PRESETS if is_multiobjective else PRESETS)[self.method]
        if self.method == "auto" and self.handler is not None:
            engine = NondominatedSorting() if is_multiobjective else float_ga_for(self.handler)
        return self.engine or engine, self.handler or handler

    def _what_ran(self, is_multiobjective: bool) -> str:
        """A handler alone replaces all of "auto", which nothing in the call shows."""
        if self.method != "auto" or self.handler is None or self.engine is not None:
            return ""
        ran = type(self._parts(is_multiobjective)[0]).__name__
        if is_multiobjective:
            other = "FrontPortfolio() unless the handler is a decoder"
        else:
            other = "DifferentialEvolution()"
        return (
            f"Since handler was given without engine, {ran} ran in place of method 'auto'. To keep the "
            f"handler with another engine, pass both, such as engine=genocop.engines.{other}."
        )

    def _check(self) -> None:
        check_choice("method", self.method, get_args(Method))
        if self.handler is not None:
            check_part("handler", self.handler, ("run",), "Repair()")
        if self.engine is not None:
            check_part("engine", self.engine, ("run", "handler", "population_size"), "FloatGA()")
        for name, least in (("population_size", 2), ("maxfev", 1), ("maxiter", 0), ("maxstall", 1)):
            if (count := getattr(self, name)) is not None:
                check_count(name, count, least)
        if self.maxtime is not None:
            check_number("maxtime", self.maxtime, 0.0, exclusive=True)
        if self.target is not None:
            is_several = isinstance(self.target, list | tuple) or np.ndim(self.target) == 1
            for value in np.array(self.target, dtype=object) if is_several else [self.target]:
                check_number("target", value)
        check_number("ctol", self.ctol, 0.0)
        check_flag("polish", self.polish)
        check_flag("noisy", self.noisy)
        check_flag("disp", self.disp)
        if isinstance(self.batch_size, str):
            check_choice("batch_size", self.batch_size, ("workers",))
        elif self.batch_size is not None:
            check_count("batch_size", self.batch_size)
        if self.timeout is not None:
            check_number("timeout", self.timeout, 0.0, exclusive=True)
        check_workers(self.workers, self.batch_size == "workers")
        if self.checkpoint is not None and not isinstance(self.checkpoint, str | os.PathLike):
            raise TypeError(f"checkpoint must be a path, got {self.checkpoint!r}")
        kinds = Evaluations, OptimizeResult, ParetoResult, LeastSquaresResult, str, os.PathLike, type(None)
        if not (isinstance(self.warm_start, kinds) or is_table(self.warm_start)):
            raise TypeError(
                "warm_start must be an Evaluations, a result of genocop, a data frame, a list of dicts or "
                f"the path of a checkpoint, got {type(self.warm_start).__name__}"
            )
        check_flag("detect_linear", self.detect_linear)
        check_choice("on_error", self.on_error, get_args(OnError))
        if self.callback is not None and not callable(self.callback):
            raise TypeError(f"callback must be callable, got {self.callback!r}")


def _one_line(setting: object) -> str:
    is_result = isinstance(setting, OptimizeResult | ParetoResult | LeastSquaresResult) or is_table(setting)
    return f"<{type(setting).__name__}>" if is_result else repr(setting)


def _call_back(callback: Callable[..., object], form: StandardForm, so_far: OptimizeResult) -> object:
    show = front_result if form.is_multiobjective else shown if form.loss is None else fit_result
    return callback(show(form, so_far))


def _check_objectives(form: StandardForm) -> None:
    if form.goal is not None and form.is_multiobjective:
        check_objective_count("objective", len(form.goal.quantities))
    elif form.goal is not None and (count := len(form.goal.quantities)) > 1:
        raise ValueError(f"objective lists {count}, but minimize takes one. For several, use genocop.pareto")


def _earlier(given: WarmStart) -> Evaluations | Table | None:
    if isinstance(given, str | os.PathLike):
        return read_checkpoint(given)
    if isinstance(given, OptimizeResult) and "evaluations" not in given:
        # A result that was pickled before results had evaluations still has its best point.
        return Evaluations(given.x[None], [given.fun])
    return (
        given.evaluations if isinstance(given, OptimizeResult | ParetoResult | LeastSquaresResult) else given
    )


def _matched(given: Evaluations | Table | None, form: StandardForm) -> Matched | None:
    if isinstance(given, Evaluations):
        return from_evaluations(given, form)
    return None if given is None else from_table([row for _, row in cleaned("warm_start", given, form)], form)


def _whole(count: int | None) -> int | None:
    return None if count is None else int(count)


def generator_for(rng: Seed) -> np.random.Generator:
    if isinstance(rng, np.random.RandomState):
        return np.random.default_rng(rng.randint(2**31, size=4))
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(f"rng must be a non-negative integer, a Generator or None, got {rng!r}") from None


def _settings(part: object) -> dict[str, object]:
    fields = dataclasses.fields(part) if dataclasses.is_dataclass(part) else ()
    return {field.name: getattr(part, field.name) for field in fields if field.init}


def _preset_part(name: str, method: object) -> object:
    for known, parts in PRESETS.items():
        if known == method != "auto":
            return parts[name == "handler"]
    raise ValueError(f"set {name} or a method other than 'auto' before setting {name}__ parameters")


def _changed(name: str, part: object, changes: dict[str, object]) -> object:
    if not dataclasses.is_dataclass(part) or isinstance(part, type):
        raise TypeError(f"{name} must be a dataclass for its parameters to be set, got {part!r}")
    for key in changes:
        check_choice(f"each parameter of {name}", key, _settings(part))
    return dataclasses.replace(part, **changes)
