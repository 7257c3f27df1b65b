"""A switch for each mechanism of method="auto". Each is a context manager, within which it is off."""

import contextlib
from dataclasses import replace
from functools import partial
from unittest.mock import patch

from genocop._local import bundle, hops
from genocop.engines import (
    AutoPortfolio,
    CovarianceAdaptation,
    DifferentialEvolution,
    EdgeSearch,
    LocalSearch,
    covariance,
    edge_search,
    local_search,
    model_search,
    shares,
)


@contextlib.contextmanager
def _patched(*changes):
    with contextlib.ExitStack() as stack:
        for owner, name, value in changes:
            stack.enter_context(patch.object(owner, name, value))
        yield


def switch(*changes):
    return partial(_patched, *changes)


def returning(value):
    return lambda *args, **kwargs: value


def members(change):
    every = AutoPortfolio.members
    return switch((AutoPortfolio, "members", lambda self, run: tuple(change(every(self, run)))))


def without_member(engine):
    return members(lambda every: (member for member in every if member.engine != engine))


def _plain_trials(every):
    plain = DifferentialEvolution(edge_moves=False)
    return (replace(m, engine=plain) if m.engine == DifferentialEvolution() else m for m in every)


MECHANISMS = {
    "swaps": switch((hops.Hopper, "_swap", returning(None))),
    "local confidence": switch((local_search._Restarts, "confidence", 1.0)),
    "re-inflation": switch((covariance, "_INFLATIONS", 0)),
    "credit for wins": switch((shares, "_MOST_CREDIT", 1.0)),
    "combined edge moves": switch((edge_search._EdgeState, "_combined", returning(None))),
    "edge moves in DE": members(_plain_trials),
    "fences at jumps": switch((local_search, "solve_at_jumps", lambda run, start: start)),
    "cutting planes": switch((bundle, "_suits", returning(False))),
    "descents from other points": switch((model_search, "_ELSEWHERE", 0.0)),
    "models": without_member(LocalSearch(origin="model")),
    "hops": without_member(LocalSearch(origin="hop")),
    "refinement of the best": without_member(LocalSearch(origin="best")),
    "edge search": without_member(EdgeSearch()),
    "CMA-ES": without_member(CovarianceAdaptation()),
    "differential evolution": without_member(DifferentialEvolution()),
}
