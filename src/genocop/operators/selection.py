"""Geometric ranking: rank i, counted from 0, has a chance proportional to q·(1 − q)^i."""

import math

import numpy as np

from .._base.types import IntArray


def draw_ranks(size: int, count: int, pressure: float, rng: np.random.Generator) -> IntArray:
    """Draw `count` of `size` ranks with replacement."""
    decay = math.log1p(-pressure)
    ranks = np.log1p(rng.random(count) * math.expm1(size * decay)) / decay
    return np.minimum(ranks.astype(np.intp), size - 1)


def draw_losers(size: int, count: int, pressure: float, rng: np.random.Generator) -> IntArray:
    """Draw `count` distinct ranks, favouring the worst, and never the best."""
    # Sorting log-weights plus Gumbel noise draws without replacement.
    keys = np.arange(size - 1) * -math.log1p(-pressure) + rng.gumbel(size=size - 1)
    return keys.argsort()[size - 1 - count :] + 1
