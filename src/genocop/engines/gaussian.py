"""The normal distribution that CMA-ES adapts.

Equation numbers are those of N. Hansen, "The CMA Evolution Strategy: A Tutorial", arXiv:1604.00772, in its
2016 version. Comments mark departures from them. The caller sets the population size λ, in place of (48).
"""

import math

import numpy as np

from .._base.types import FloatArray, IntArray

_THINNEST = 1e-10  # Of the longest axis, in a fit to points that lie in a plane.


class Gaussian:
    """N(mean, σ²·C), with cumulative step-size control and active rank-one and rank-μ updates."""

    def __init__(self, dimension: int, size: int, sigma: float) -> None:
        n = dimension
        self._size = size
        self._parents = size // 2
        raw = math.log((size + 1) / 2) - np.log(np.arange(1, size + 1))  # (49)
        good, bad = raw[: self._parents], raw[self._parents :]
        self._mass = mass = float(good.sum() ** 2 / (good**2).sum())  # μ_eff, (8)
        # c_σ and d_σ, (55). The tutorial has 5 for the 3 in c_σ, and so a slightly longer memory.
        self._c_sigma = (mass + 2) / (n + mass + 3)
        self._damping = 1 + 2 * max(0.0, math.sqrt((mass - 1) / (n + 1)) - 1) + self._c_sigma
        self._c_path = (4 + mass / n) / (n + 4 + 2 * mass / n)  # c_c, (56)
        self._c_one = 2 / ((n + 1.3) ** 2 + mass)  # (57), with α_cov = 2
        # (58), plus the 0.25 that pycma adds, which keeps c_μ positive where μ_eff is 1.
        self._c_mu = min(1 - self._c_one, 2 * (0.25 + mass - 2 + 1 / mass) / ((n + 2) ** 2 + mass))
        # The negative weights' total is the least of (50), (51) and (52). The last keeps C positive definite.
        negative = min(
            1 + self._c_one / self._c_mu,
            1 + 2 * float(bad.sum() ** 2 / (bad**2).sum()) / (mass + 2),
            (1 - self._c_one - self._c_mu) / (n * self._c_mu),
        )
        self._weights = np.concatenate([good / good.sum(), negative * bad / -bad.sum()])  # (53)
        self._expected_norm = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n**2))  # E‖N(0, I)‖
        self._decompose_every = max(1, int(0.5 / (n * (self._c_one + self._c_mu))))
        self.mean = np.zeros(n)
        self.sigma = sigma
        # C = factor · pending · factorᵀ. Updating in the factor's frame doubles the digits that C's shape can
        # use, which a cusp needs. The tutorial keeps C itself and decomposes it as B·D²·Bᵀ. Here the factor
        # stands for B·D, and both paths are kept in its frame, where a step y is its standard normal z.
        self._factor = np.eye(n)
        self._pending = np.eye(n)
        self._norms = np.ones(n)
        self._sigma_path = np.zeros(n)
        self._path = np.zeros(n)
        self._age = 0

    @property
    def deviations(self) -> FloatArray:
        """The standard deviation of each coordinate."""
        return self.sigma * self._norms

    @property
    def is_degenerate(self) -> bool:
        return not self.deviations.max() > 1e-14

    @property
    def elongation(self) -> float:
        """The ratio of the longest axis to the shortest."""
        return float(np.linalg.cond(self._factor))

    def inflate(self, deviation: float) -> None:
        """Keep the shape, and grow until the largest deviation is this."""
        self.sigma *= deviation / self.deviations.max()
        self._sigma_path = np.zeros_like(self._path)
        self._path = np.zeros_like(self._path)

    def fit(self, points: FloatArray) -> None:
        """Take the mean and the covariance of these points, which must outnumber the dimensions."""
        self.mean = points.mean(axis=0)
        _, lengths, axes = np.linalg.svd(points - self.mean, full_matrices=False)
        self.sigma = float(lengths[0]) / math.sqrt(len(points))
        self._factor = axes.T * np.maximum(lengths / lengths[0], _THINNEST)
        self._norms = np.linalg.norm(self._factor, axis=1)

    def sample(self, rng: np.random.Generator) -> FloatArray:
        self._normals = rng.standard_normal((self._size, len(self.mean)))  # (38)
        return np.asarray(self.mean + self.sigma * self._normals @ self._factor.T)  # (39) and (40)

    def update(self, order: IntArray) -> None:
        """Learn from the last sample, given its order from best to worst."""
        n, parents, weights = len(self.mean), self._parents, self._weights
        normals = self._normals[order]
        shift = weights[:parents] @ normals[:parents]  # (41)
        self.mean = self.mean + self.sigma * self._factor @ shift  # (42), with c_m = 1 as in (54)
        self._age += 1
        c_sigma, c_path, c_one, c_mu = self._c_sigma, self._c_path, self._c_one, self._c_mu
        # p_σ, (43). In the factor's frame it needs no C^(-1/2).
        self._sigma_path = (1 - c_sigma) * self._sigma_path + math.sqrt(
            c_sigma * (2 - c_sigma) * self._mass
        ) * shift
        length = float(np.linalg.norm(self._sigma_path)) / self._expected_norm
        is_steady = length / math.sqrt(1 - (1 - c_sigma) ** (2 * self._age)) < 1.4 + 2 / (n + 1)  # h_σ
        # p_c, (45).
        self._path = (1 - c_path) * self._path + is_steady * math.sqrt(
            c_path * (2 - c_path) * self._mass
        ) * shift
        scaled = np.where(weights < 0, weights * n / (normals**2).sum(axis=1), weights)  # (46)
        # C, (47): the decay, and then the rank-one and rank-μ updates.
        self._pending *= 1 + c_one * (1 - is_steady) * c_path * (2 - c_path) - c_one - c_mu * weights.sum()
        self._pending += c_one * np.outer(self._path, self._path) + c_mu * (normals.T * scaled) @ normals
        # σ, (44). The tutorial does not cap the exponent.
        self.sigma *= math.exp(min(c_sigma / self._damping * (length - 1), 1.0))
        if self._age % self._decompose_every == 0:
            values, axes = np.linalg.eigh(self._pending)
            # The floor is not in the tutorial. It lets an axis shrink at most a hundredfold at a time.
            roots = np.sqrt(np.maximum(values, 1e-4))
            self._factor = self._factor @ (axes * roots) @ axes.T
            self._path = axes @ (self._path @ axes / roots)
            self._pending = np.eye(n)
            self._norms = np.linalg.norm(self._factor, axis=1)
