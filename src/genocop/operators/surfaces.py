"""Initialization, crossover and mutation that stay on a curved surface: the survey's section 3.1.2.

Both surfaces fix a sum of one term for each variable: log x for the product, x² for the sphere. Crossover
averages the terms, and mutation moves an amount from one term to another.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from .._base.types import FloatArray, IntArray

_SMALLEST = 1e-300


class Surface(ABC):
    """The points of a box whose terms sum to `total`. Methods take one point a row."""

    def __init__(self, total: float, least: FloatArray, most: FloatArray) -> None:
        """`least` and `most` are the range of each term."""
        self.total = total
        self._least = least
        self._most = most

    @property
    def is_empty(self) -> bool:
        rounding = 1e-14 * (abs(self.total) + np.abs(self._most).sum())
        return not self._least.sum() - rounding <= self.total <= self._most.sum() + rounding

    @abstractmethod
    def sample(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Random points of the surface."""

    @abstractmethod
    def mutate(self, points: FloatArray, rng: np.random.Generator, scale: float) -> FloatArray:
        """Change two variables of each point. A `scale` below 1 shrinks the steps."""

    @abstractmethod
    def _terms(self, points: FloatArray) -> FloatArray: ...

    @abstractmethod
    def _points(self, terms: FloatArray, signs: FloatArray) -> FloatArray:
        """The points with these terms, and with the signs of `signs` where the bounds allow."""

    def cross(self, first: FloatArray, second: FloatArray, alpha: FloatArray) -> FloatArray:
        """x^α·y^(1 − α) on the product surface, and √(α·x² + (1 − α)·y²) on the sphere."""
        terms = alpha * self._terms(first) + (1 - alpha) * self._terms(second)
        return self._points(terms, alpha * first + (1 - alpha) * second)

    def settle(self, points: FloatArray, margin: float = 0.0) -> FloatArray:
        """Move points onto the surface, or the one whose sum is `margin` more."""
        return self._points(self._balanced(self._terms(points), self.total + margin), points)

    def _balanced(self, terms: FloatArray, total: float) -> FloatArray:
        """Share what the sum lacks among the terms, by the room that each has."""
        terms = np.minimum(np.maximum(terms, self._least), self._most)
        lack = total - terms.sum(axis=1, keepdims=True)
        room = np.where(lack > 0, self._most, self._least) - terms
        whole = np.maximum(np.abs(room.sum(axis=1, keepdims=True)), np.abs(lack))
        return np.asarray(terms + room * (np.abs(lack) / np.maximum(whole, _SMALLEST)))

    def _pairs(self, terms: FloatArray, rng: np.random.Generator) -> tuple[IntArray, IntArray, FloatArray]:
        """Two variables i and j of each point, and the most that term i can give to term j."""
        count, size = terms.shape
        rows, draws = np.arange(count), rng.random((2, count))
        i = (draws[0] * size).astype(np.intp)
        j = (i + 1 + (draws[1] * (size - 1)).astype(np.intp)) % size
        room = np.minimum(terms[rows, i] - self._least[i], self._most[j] - terms[rows, j])
        return i, j, np.maximum(room, 0.0)


class ProductSurface(Surface):
    """x₁·x₂ ⋯ xₙ = product, for variables that are not negative."""

    def __init__(self, product: float, lower: FloatArray, upper: FloatArray) -> None:
        super().__init__(math.log(product), self._terms(lower), self._terms(upper))
        self._lower = lower
        self._upper = upper

    def sample(self, count: int, rng: np.random.Generator) -> FloatArray:
        """The paper pairs a uniform x with 1/x. So that any bounds and product will do, x is paired with
        c/x, where c is the pair's product at a central point of the surface.
        """
        centre = self._balanced(self._terms((self._lower + self._upper)[None] / 2), self.total)[0]
        half = len(centre) // 2
        order = rng.random((count, len(centre))).argsort(axis=1)
        i, j = order[:, :half], order[:, half : 2 * half]
        pair = centre[i] + centre[j]
        low = np.exp(np.maximum(self._least[i], pair - self._most[j]))
        high = np.exp(np.minimum(self._most[i], pair - self._least[j]))
        drawn = self._terms(low + (high - low) * rng.random(i.shape))
        terms, rows = np.tile(centre, (count, 1)), np.arange(count)[:, None]
        terms[rows, i], terms[rows, j] = drawn, pair - drawn
        return self._points(terms, terms)

    def mutate(self, points: FloatArray, rng: np.random.Generator, scale: float) -> FloatArray:
        """xⱼ·q and xᵢ/q, from q = 1 to the most that the bounds allow. The paper leaves the distribution
        open. log q is uniform, as a uniform q would seldom be a small change to a small variable.
        """
        terms, rows = self._terms(points), np.arange(len(points))
        i, j, room = self._pairs(terms, rng)
        log_q = scale * rng.random(len(points)) * room
        terms[rows, i] -= log_q
        terms[rows, j] += log_q
        return self._points(terms, points)

    def _terms(self, points: FloatArray) -> FloatArray:
        return np.log(np.maximum(points, _SMALLEST))

    def _points(self, terms: FloatArray, signs: FloatArray) -> FloatArray:
        return np.minimum(np.maximum(np.exp(terms), self._lower), self._upper)


class Sphere(Surface):
    """x₁² + … + xₙ² = radius². The paper's variables are positive; here they may have either sign."""

    def __init__(self, radius: float, lower: FloatArray, upper: FloatArray) -> None:
        most = np.minimum(np.maximum(-lower, upper), 2 * radius) ** 2
        least = np.clip(0.0, lower, upper) ** 2
        super().__init__(radius**2, least, np.maximum(most, least))
        self._lower = lower
        self._upper = upper

    def sample(self, count: int, rng: np.random.Generator) -> FloatArray:
        """y·radius/√s for a uniform y, where s = Σ y². The paper misprints √s as s."""
        largest = np.sqrt(self._most)
        low, high = np.maximum(self._lower, -largest), np.minimum(self._upper, largest)
        drawn = low + (high - low) * rng.random((count, len(low)))
        return self.settle(drawn * np.sqrt(self.total / (drawn**2).sum(axis=1, keepdims=True)))

    def mutate(self, points: FloatArray, rng: np.random.Generator, scale: float) -> FloatArray:
        """p·xᵢ and q·xⱼ, where q = √((xᵢ/xⱼ)²·(1 − p²) + 1), and p is uniform up to 1 from the least that
        the bounds allow. That is below 0 where xᵢ can change its sign.
        """
        terms, rows = self._terms(points), np.arange(len(points))
        i, j, room = self._pairs(terms, rng)
        old = terms[rows, i]
        least_p = np.sqrt(np.maximum(1 - room / np.maximum(old, _SMALLEST), 0.0))
        p = 1 - scale * rng.random(len(points)) * (1 - least_p)
        terms[rows, i] = p**2 * old
        terms[rows, j] += (1 - p**2) * old
        signs = points.copy()
        signs[rows, i] *= np.where(rng.random(len(points)) < scale / 2, -1.0, 1.0)
        return self._points(terms, signs)

    def _terms(self, points: FloatArray) -> FloatArray:
        return points**2

    def _points(self, terms: FloatArray, signs: FloatArray) -> FloatArray:
        wanted = np.copysign(np.sqrt(terms), signs)
        same, mirrored = (np.minimum(np.maximum(x, self._lower), self._upper) for x in (wanted, -wanted))
        # Rounding past a bound is no reason to change sides.
        is_better = np.abs(mirrored + wanted) + 1e-15 * np.abs(wanted) < np.abs(same - wanted)
        return np.where(is_better, mirrored, same)
