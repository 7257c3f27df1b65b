"""Optuna's distributions as variables, and its trials' parameters as values of those."""

import itertools
import math
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.trial import FrozenTrial

from .._input.variables import Choice, Integer, Real

Space = dict[str, BaseDistribution]
Point = dict[str, Any]

SHARE = FloatDistribution(0.0, 1.0)
"""It stands for a range that differs from trial to trial. The search then chooses a share of the range."""
_RECENT = 100  # Trials. A parameter that none of them has is taken to be out of use.
_MOST_EDITS = 2  # Of a range, in those trials. With more, the objective is taken to compute it.


def recent_space(trials: Sequence[FrozenTrial]) -> Space:
    """Every parameter in use, with its latest distribution or with `SHARE`."""
    seen: dict[str, list[BaseDistribution]] = {}
    for trial in [trial for trial in trials if trial.params][-_RECENT:]:
        for name, distribution in trial.distributions.items():
            seen.setdefault(name, []).append(distribution)
    return {
        name: SHARE if sum(a != b for a, b in itertools.pairwise(own)) > _MOST_EDITS else own[-1]
        for name, own in seen.items()
    }


def variable(distribution: BaseDistribution) -> Real | Integer | Choice:
    if isinstance(distribution, CategoricalDistribution):
        return Choice(_options(distribution))
    if isinstance(distribution, IntDistribution):
        return Integer(distribution.low, distribution.high, distribution.log, distribution.step)
    assert isinstance(distribution, FloatDistribution)
    return Real(distribution.low, distribution.high, distribution.log, distribution.step)


def to_value(distribution: BaseDistribution, param: Any) -> Any:
    if isinstance(distribution, CategoricalDistribution):
        return _options(distribution)[int(distribution.to_internal_repr(param))]
    return distribution.to_internal_repr(param)


def to_param(distribution: BaseDistribution, value: Any) -> Any:
    if isinstance(distribution, CategoricalDistribution):
        return distribution.choices[_options(distribution).index(value)]
    return distribution.to_external_repr(value)


def point_of(trial: FrozenTrial, space: Space) -> Point:
    """It has only the parameters that the trial has."""
    return {
        name: _share_of(trial.distributions[name], param) if own is SHARE else to_value(own, param)
        for name, param in trial.params.items()
        if (own := space.get(name)) is not None
    }


def enqueued_values(trial: FrozenTrial, space: Space) -> Point:
    """Optuna lets a value be out of range, and the others are then chosen as for the nearest in range."""
    point = {}
    for name, param in trial.system_attrs.get("fixed_params", {}).items():
        if isinstance(own := space.get(name, SHARE), FloatDistribution | IntDistribution):
            param = _nearest(own, own.to_internal_repr(param))
        if own is not SHARE:
            point[name] = to_value(own, param)
    return point


def random_share(seed: int, trial: FrozenTrial, name: str) -> float:
    return np.random.default_rng([seed, trial.number, zlib.crc32(name.encode())]).random()


def at_share(distribution: BaseDistribution, share: float) -> Any:
    """The parameter at that share of the way through its range."""
    if isinstance(distribution, CategoricalDistribution):
        return distribution.choices[int(share * len(distribution.choices))]
    assert isinstance(distribution, FloatDistribution | IntDistribution)
    start, end = _ends(distribution)
    value = (1 - share) * start + share * end
    return _nearest(distribution, math.exp(value) if distribution.log else value)


def _nearest(distribution: FloatDistribution | IntDistribution, value: float) -> float:
    low, step = distribution.low, distribution.step
    value = value if step is None else low + step * round((value - low) / step)
    return min(max(value, low), distribution.high)


def _share_of(distribution: BaseDistribution, param: float) -> float:
    assert isinstance(distribution, FloatDistribution | IntDistribution)
    start, end = _ends(distribution)
    return ((math.log(param) if distribution.log else param) - start) / (end - start) if end > start else 0.5


def _ends(distribution: FloatDistribution | IntDistribution) -> tuple[float, float]:
    """Half a step more at each end gives the outer values their full share."""
    margin = (distribution.step or 0) / 2
    start, end = distribution.low - margin, distribution.high + margin
    return (math.log(start), math.log(end)) if distribution.log else (start, end)


def _options(distribution: CategoricalDistribution) -> Sequence[object]:
    """Numbers keep their order. Others go by place, since Optuna allows repeats, None and NaN."""
    choices = distribution.choices
    numbers = {own for own in choices if type(own) in (int, float) and math.isfinite(float(str(own)))}
    return choices if len(numbers) == len(choices) else [f"option {at}" for at in range(len(choices))]
