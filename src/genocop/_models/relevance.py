"""Automatic relevance determination: how much each variable counts in the models' distances."""

import copy

import numpy as np

from .._base.types import BoolArray, FloatArray
from .regression import Memory
from .surrogates import Surrogates

_FACTOR, _SWEEPS = 2.5, 2
_LEAST_GAIN = 1.0  # In the log likelihood, for each change.
_MOST_WORK = 3e6  # Entries of covariance matrices, over all the fits of a sweep.


def relevances(models: Surrogates, memory: Memory, groups: list[BoolArray]) -> FloatArray:
    """A coordinate search on the marginal likelihood. The coordinates in a group share one stretch."""

    def evidence(stretches: FloatArray) -> float:
        trial = copy.deepcopy(memory)
        trial.stretches = stretches
        return models.evidence(trial)

    stretches = np.ones(len(groups[0]))
    if len(groups) < 2 or 2 * len(groups) * len(models.noise) * len(models.fitted) ** 2 > _MOST_WORK:
        return stretches
    best = evidence(stretches)
    for _ in range(_SWEEPS):
        before = best
        for group in groups:
            for factor in 1 / _FACTOR, _FACTOR:
                trial = np.where(group, stretches * factor, stretches)
                if (found := evidence(trial)) > best + _LEAST_GAIN:
                    best, stretches = found, trial
                    break
        if best == before:
            break
    return stretches
