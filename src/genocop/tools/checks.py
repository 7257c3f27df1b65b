"""Checks that anyone can run on a handler or an engine of their own."""

import pickle
from dataclasses import dataclass, replace

import numpy as np

from .._api.optimizer import EvolutionaryOptimizer
from .._base.display import readable
from .._base.types import FloatArray
from .._input.checks import check_part
from .._results.result import OptimizeResult
from ..engines import Engine, FloatGA
from ..handlers import ConstraintHandler
from .hooks import Prodder, Watchful
from .inspection import Breach, InspectedEngine, InspectedHandler, require
from .named import Problems, problems_by_name
from .outcomes import is_refusal, run_to_the_end
from .stand_ins import Copies, Moving, Shifted, StandIn
from .trials import Trial, standard_trials

_LAST_GENERATIONS = 6
_NOT_POINTS = "genes that are not points"


@readable
def check_handler(handler: ConstraintHandler, problems: Problems | None = None) -> dict[str, str]:
    """Check that a constraint handler of your own keeps the rules of `HandlerState`.

    It runs the handler with `FloatGA` on small problems, which have equalities, NaN, integers,
    ``keep_feasible`` and tiny budgets among them. It checks the types and shapes returned, that genes stay in
    the domain, that a seed repeats the run, and that the search improves and heeds the constraints. A call is
    a complete test.

    Parameters
    ----------
    handler : ConstraintHandler
        An instance, as `minimize` takes it.
    problems : Problem, iterable of Problem or mapping of str to Problem, optional
        Deterministic problems to use instead, for a handler that suits only a special kind. The search's
        progress is not checked on these.

    Returns
    -------
    dict of str to str
        The reason for each problem that the handler refused, by the problem's name.

    Raises
    ------
    AssertionError
        At the first fault, with what is wrong and the problem that showed it; or if the handler refuses every
        problem.

    See Also
    --------
    genocop.tools.check_engine : The same for an engine.

    Examples
    --------
    This handler ranks by the objective alone.

    >>> import genocop
    >>> class Careless:
    ...     def start(self, run):
    ...         return genocop.HandlerState(run)
    >>> try:
    ...     genocop.tools.check_handler(Careless())
    ... except AssertionError as error:
    ...     print(str(error).partition(": its")[0])
    Careless fails on 'a nonlinear inequality': the search ignores the constraint
    """
    check_part("handler", handler, ("run",), "Repair()")
    trials = _trials(problems)
    cases = {name: _Case(trial, FloatGA(), handler, True) for name, trial in trials.items()}
    for name, trial in trials.items():
        if problems is not None or trial.must_gain or name == "linear constraints":
            cases[f"{name}, prodded"] = _Case(
                Trial(trial.problem, 2000, 12), Prodder(), handler, True, repeats=name
            )
    return _check(type(handler).__name__, cases)


@readable
def check_engine(engine: Engine, problems: Problems | None = None) -> dict[str, str]:
    """Check that an engine of your own keeps the rules of `EngineState`.

    It runs the engine under a plain penalty, with the problems and checks of `check_handler`. Further runs
    have genes that are not points, genes that change their meaning, a start from identical points, and a flat
    objective, on which engines restart. A call is a complete test.

    Parameters
    ----------
    engine : Engine
        An instance, as `minimize` takes it.
    problems : Problem, iterable of Problem or mapping of str to Problem, optional
        Deterministic problems to use instead, for an engine that suits only a special kind. The search's
        progress is not checked on these.

    Returns
    -------
    dict of str to str
        The reason for each problem that the engine refused, by the problem's name.

    Raises
    ------
    AssertionError
        At the first fault, with what is wrong and the problem that showed it; or if the engine refuses every
        problem.

    See Also
    --------
    genocop.tools.check_handler : The same for a constraint handler.

    Examples
    --------
    This engine never breeds.

    >>> import genocop
    >>> class IdleState(genocop.EngineState):
    ...     def step(self, population):
    ...         return population
    >>> class Idle:
    ...     def start(self, run, handler, population_size):
    ...         return IdleState(run, handler, population_size or 20)
    >>> try:
    ...     genocop.tools.check_engine(Idle())
    ... except AssertionError as error:
    ...     print(str(error).partition(" on its")[0])
    Idle fails on 'bounds alone': the search does not improve
    """
    check_part("engine", engine, ("run", "handler", "population_size"), "FloatGA()")
    trials = _trials(problems)
    cases = {name: _Case(trial, engine, StandIn(Watchful), False) for name, trial in trials.items()}
    name, first = next(iter(trials.items()))
    flat = Trial(replace(first.problem, fun=_flat, args=(), jac=None), 3000, 150)
    cases |= {
        _NOT_POINTS: _Case(first, engine, StandIn(Shifted), False),
        "genes that change their meaning": _Case(
            first, engine, StandIn(Moving), False, _NOT_POINTS, "Drop stored genes in on_recode"
        ),
        "a start from identical points": _Case(
            first,
            engine,
            StandIn(Copies),
            False,
            name,
            "Start from first_genes, and leave takes_copies false",
        ),
        "a flat objective": _Case(flat, engine, StandIn(Watchful), False, name),
    }
    return _check(type(engine).__name__, cases)


def _flat(x: FloatArray) -> FloatArray:
    return np.zeros(x.shape[1:])


def _trials(problems: Problems | None) -> dict[str, Trial]:
    if problems is None:
        return standard_trials()
    return {name: Trial(problem, 1000, 30) for name, problem in problems_by_name(problems).items()}


@dataclass(frozen=True)
class _Case:
    trial: Trial
    engine: Engine
    handler: ConstraintHandler
    blames_handler: bool
    repeats: str | None = None
    """The case that this one varies. A part that has refused that one is spared this."""
    advice: str = ""

    def run(self) -> tuple[OptimizeResult, InspectedEngine]:
        engine = InspectedEngine(self.engine, self.trial.problem, self.blames_handler)
        optimizer = EvolutionaryOptimizer(
            handler=InspectedHandler(self.handler),
            engine=engine,
            population_size=20 if self.blames_handler else None,
            polish=False,
            detect_linear=False,
            maxfev=self.trial.maxfev,
            maxiter=self.trial.maxiter,
            rng=0,
        )
        before = _global_random_state()
        result = run_to_the_end(optimizer, self.trial.problem)
        require(_global_random_state() == before, "it drew from NumPy's global generator; use run.rng")
        return result, engine

    def check(self, twice: bool) -> None:
        result, log = self.run()
        if twice:
            again, _ = self.run()
            require(
                (result.nfev, result.ncev) == (again.nfev, again.ncev)
                and np.array_equal(result.population, again.population),
                "two runs with one seed differ. Draw only from run.rng, and keep what changes during a run "
                "in the state that start makes",
            )
        advice = "rank must be lower for better" if self.blames_handler else "select by handler.order"
        last = log.favourites[-_LAST_GENERATIONS:]
        if self.trial.lure is not None and last:
            least = min(member.violations.sum() for member in last)
            require(
                least < self.trial.lure / 2,
                f"the search ignores the constraint: its favourite ends with a violation of {least:.3g}. "
                + (
                    "Have rank or evaluate heed the violations"
                    if self.blames_handler
                    else "Select by handler.order"
                ),
            )
        if self.trial.must_gain:
            require(result.success and bool(log.first), f"it did not solve the problem: {result.message}")
            first = log.first[0]
            start = np.where(first.violations.any(axis=1), np.inf, first.objective)
            is_kept = self.trial.lure is not None or min(m.objective[0] for m in last) < np.median(start)
            require(
                result.fun < start.min() and is_kept,
                f"the search does not improve on its first generation's {start.min():.3g}; {advice}",
            )


def _check(part: str, cases: dict[str, _Case]) -> dict[str, str]:
    refusals: dict[str, str] = {}
    is_checked = False
    for name, case in cases.items():
        if case.repeats in refusals:
            continue
        try:
            case.check(twice=not is_checked or case.trial.lure is not None)
            is_checked = True
        except Exception as error:
            if is_refusal(error) and str(error):
                refusals[name] = str(error)
                continue
            fault = str(error) if isinstance(error, Breach) else f"it raised {error!r}"
            fault += f". {case.advice}" if case.advice else ""
            raise AssertionError(f"{part} fails on {name!r}: {fault}") from error
    if not is_checked:
        raise AssertionError(
            f"{part} refuses every problem, so nothing was checked. If it suits only a special kind, pass "
            f"problems. Its first reason: {next(iter(refusals.values()))}"
        )
    return refusals


def _global_random_state() -> bytes:
    return pickle.dumps(np.random.get_state())  # noqa: NPY002
