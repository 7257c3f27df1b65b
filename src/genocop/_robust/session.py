"""From a problem with tolerances or scenarios to its result."""

import dataclasses
from collections.abc import Callable

import numpy as np

from .._base.violations import excess
from .._driver.session import Settings
from .._evaluation.backend import Backend
from .._evaluation.budget import Budget
from .._evaluation.evaluations import take_rows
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
    match: Callable[[StandardForm], WarmStart | None], form: StandardForm, variation: Variation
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
        return found and dataclasses.replace(found, starts=np.empty((0, len(form.lower))))
    if (nominal := match(form)) is None:
        return None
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
