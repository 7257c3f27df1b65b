"""From a problem with tolerances or scenarios to its result."""

import dataclasses
from collections.abc import Callable

import numpy as np

from .._base.violations import excess
from .._driver.session import Settings
from .._evaluation.backend import Backend
from .._evaluation.budget import Budget
from .._evaluation.evaluations import Evaluations, details_of, take_rows
from .._evaluation.journal.store import Journal
from .._evaluation.store import leading
from .._evaluation.warm_start import WarmStart
from .._input import StandardForm
from .._input.variation import Variation
from .._results.result import OptimizeResult
from .forms import run_form
from .runs import Runs
from .search import RobustSearch


def matched_runs(
    match: Callable[[StandardForm], WarmStart | None], given: object, form: StandardForm, variation: Variation
) -> WarmStart | None:
    """A warm start's runs. Those that name no scenario can only show where to start."""
    called = run_form(form, variation)
    try:
        found = match(called)
    except ValueError:
        if not variation.scenarios:
            raise
        found = None
    if not variation.scenarios or (found is not None and len(found.evaluations)):
        found = found and dataclasses.replace(found, starts=np.empty((0, len(form.lower))))
        return _of_same_scenarios(found, given, called) if found and called.scenarios else found
    if (nominal := match(form)) is None:
        return None
    return _as_start(nominal, form)


def _of_same_scenarios(warm: WarmStart, given: object, called: StandardForm) -> WarmStart:
    """A run counts only if its scenario is still what it was."""
    then = details_of(given).scenarios if isinstance(given, Evaluations) else None
    if then is None:
        return dataclasses.replace(
            warm, notes=f"{warm.notes} warm_start's scenarios were taken to be today's."
        )
    same = [at for at, (name, own) in enumerate((called.scenarios or {}).items()) if then.get(name) == own]
    is_kept = np.isin(called.numbers(warm.evaluations.x)[:, -1], same)
    notes = f" {(~is_kept).sum()} rows of warm_start were left out, since their scenario has changed."
    return WarmStart(
        take_rows(warm.evaluations, np.flatnonzero(is_kept)),
        warm.starts,
        warm.notes + notes * (not is_kept.all()),
    )


def _as_start(nominal: WarmStart, form: StandardForm) -> WarmStart:
    given = nominal.evaluations
    tables = [
        (block, given.constraints[block.name]) for block in form.nonlinear if block.name in given.constraints
    ]
    misses = sum((excess(table, block.lower, block.upper) > 1e-8).sum(axis=1) for block, table in tables)
    best = np.lexsort((leading(given.fun), misses + np.zeros(len(given))))[:1]
    starts = np.vstack([nominal.starts, given.x[best]])
    notes = " warm_start names no scenario, so its best row served only as a place to start."
    return WarmStart(take_rows(given, np.arange(0)), starts, notes)


def solve_robustly(
    variation: Variation,
    form: StandardForm,
    settings: Settings,
    budget: Budget,
    rng: np.random.Generator,
    backend: Backend | None,
    journal: Journal | None,
) -> OptimizeResult:
    """The workers, the checkpoint and the warm start's evaluations are those of the runs' own form."""
    with np.errstate(all="ignore"):
        runs = Runs(form, variation, budget, settings.ctol, backend, journal)
        if settings.warm_start is not None and len(settings.warm_start.evaluations):
            runs.inherit(settings.warm_start.evaluations, is_replayed=False)
        if journal is not None:
            # All that is recorded is answered from memory, so the journal itself need not replay.
            journal.set_mark()
            if recorded := journal.inherited():
                runs.inherit(recorded, is_replayed=True)
        return RobustSearch(form, variation, settings, runs, rng).result()
