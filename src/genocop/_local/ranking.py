"""Comparing points by the feasibility rules: by violation first, and then by the objective."""

import math

import numpy as np

from .._base.population import Population
from .._base.types import IntArray
from .._run.run import Run

RankKey = tuple[float, float]
"""The shortfall, which is 0 within the tolerance, and the value. Lower is better."""


def rank_key(run: Run, member: Population | None) -> RankKey:
    if member is None or member.objective[0] == math.inf:
        return math.inf, math.inf
    is_missed = (member.violations[0] > run.tolerance).any()
    return float(run.scales.shortfalls(member.violations[0])) if is_missed else 0.0, float(
        member.objective[0]
    )


def ranking(run: Run, population: Population) -> IntArray:
    shortfalls = np.where(population.objective < np.inf, run.scales.shortfalls(population.violations), np.inf)
    return np.lexsort((population.objective, shortfalls))


def best_member(run: Run, population: Population) -> Population:
    return population if len(population) == 1 else population.take(ranking(run, population)[:1])


def value_to_beat(run: Run) -> float:
    """The best feasible value so far, or inf."""
    shortfall, value = rank_key(run, run.best)
    return math.inf if shortfall else value
