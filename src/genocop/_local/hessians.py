"""Quasi-Newton models of the Lagrangian's curvature, each with a solver for its quadratic program."""

from collections import deque

import numpy as np
import scipy.linalg

from .._base.types import BoolArray, FloatArray
from .._space.qp import MOST_DENSE, Region, Solution, solve_qp
from .._space.separable import project

_DAMPING = 0.2  # Powell's damping: the least fraction of its curvature along a step that a model keeps.
_PAIRS = 12
_FACES = 4


class DenseHessian:
    """Damped BFGS, scaled down where it overestimates the curvature (Oren and Luenberger's self-scaling)."""

    def __init__(self, matrix: FloatArray) -> None:
        self._matrix, self.is_fresh = matrix, True
        """Whether it is still a guess."""

    @property
    def curvature(self) -> float:
        return float(np.trace(self._matrix)) / len(self._matrix)

    def times(self, step: FloatArray) -> FloatArray:
        return self._matrix @ step

    def scale(self, factor: float) -> None:
        self._matrix *= factor

    @property
    def diagonal(self) -> FloatArray:
        return np.diag(self._matrix)

    def set_diagonal(self, diagonal: FloatArray) -> None:
        root = np.sqrt(diagonal / np.diag(self._matrix))
        self._matrix *= root * root[:, None]
        self.is_fresh = False

    def update(self, step: FloatArray, change: FloatArray) -> None:
        ratio = float(step @ change) / float(step @ self.times(step))
        if self.is_fresh and ratio > 0:
            self.scale(min(max(ratio, 1e-2), 1e9))
        elif ratio < 1:
            self.scale(max(ratio, 0.1) ** 0.5)
        pushed, change = self.times(step), _damped(self, step, change)
        self._matrix += np.outer(change, change) / (step @ change) - np.outer(pushed, pushed) / (
            step @ pushed
        )
        self.is_fresh = False

    def solve(self, gradient: FloatArray, region: Region, softness: FloatArray | None) -> Solution | None:
        """A row with `softness` may be violated, at a cost of violation² / (2·softness)."""
        if softness is None:
            return solve_qp(self._matrix, gradient, region)
        count, soft = len(gradient), np.flatnonzero(softness)
        slacks, matrix = np.zeros((len(softness), len(soft))), np.zeros((count + len(soft),) * 2)
        slacks[soft, np.arange(len(soft))] = -1.0
        matrix[:count, :count], matrix[count:, count:] = self._matrix, np.diag(1 / softness[soft])
        endless = np.full(len(soft), np.inf)
        limits = np.append(region.lower, -endless), np.append(region.upper, endless)
        wider = Region(np.hstack([region.rows, slacks]), region.room, region.equal, *limits)
        solved = solve_qp(matrix, np.append(gradient, np.zeros(len(soft))), wider)
        return None if solved is None else (solved[0][:count], solved[1])


class LimitedHessian:
    """Limited-memory BFGS from θ(I + FᵀF), where F is `followers`, in the compact form θI − W·M⁻¹·Wᵀ of
    Byrd, Nocedal and Schnabel.
    """

    def __init__(self, curvature: float, followers: FloatArray) -> None:
        self.curvature = curvature
        self._followers = followers
        self._gram = scipy.linalg.cho_factor(np.eye(len(followers)) + followers @ followers.T)
        self._pairs: deque[tuple[FloatArray, FloatArray]] = deque(maxlen=_PAIRS)
        self._wide: FloatArray = followers.T
        self._middle: FloatArray = -np.eye(len(followers)) / curvature

    @property
    def is_fresh(self) -> bool:
        return not self._pairs

    def times(self, step: FloatArray) -> FloatArray:
        return np.asarray(
            self.curvature * step - self._wide @ np.linalg.solve(self._middle, step @ self._wide)
        )

    def scale(self, factor: float) -> None:
        self.curvature = factor * self.curvature
        self._wide = factor * self._wide
        self._middle = factor * self._middle

    def update(self, step: FloatArray, change: FloatArray) -> None:
        change, length = change if step @ change > 0 else _damped(self, step, change), np.linalg.norm(step)
        self._pairs.append((step / length, change / length))
        steps, changes = (np.array(part) for part in zip(*self._pairs, strict=True))
        followers, products = self._followers, steps @ changes.T
        self.curvature = theta = float(change @ self._undone(change)) / float(step @ change)
        pushed, below = theta * (steps + steps @ followers.T @ followers), np.tril(products, -1)
        middle = np.block([[-np.diag(np.diag(products)), below.T], [below, pushed @ steps.T]])
        self._wide = np.vstack([changes, pushed, followers]).T
        self._middle = scipy.linalg.block_diag(middle, -np.eye(len(followers)) / theta)

    def solve(self, gradient: FloatArray, region: Region, softness: FloatArray | None) -> Solution | None:
        """An approximate solution: gradient projection finds the active set, and Newton steps follow."""
        theta = self.curvature
        hard = np.zeros(len(region.room))
        solved = self._project(
            -self._undone(gradient) / theta, region, hard if softness is None else theta * softness
        )
        if solved is None or softness is not None or self.is_fresh:
            return None if solved is None else (solved[0], theta * solved[1])

        def model(step: FloatArray) -> float:
            return float(step @ (gradient + self.times(step) / 2))

        best, weights = solved[0], theta * solved[1]
        step, tight = best, region.equal | (weights > 0)
        for _ in range(_FACES):
            free = (step > region.lower) & (step < region.upper)
            newton, multipliers = self._on_face(gradient + self.times(step), region.rows[tight], free)
            for share in (1.0, 0.3, 0.1, 0.01):
                if (trial := self._project(step + share * newton, region, hard)) is not None and model(
                    trial[0]
                ) < model(best):
                    break
            else:
                break
            is_whole = share == 1 and np.array_equal(trial[0][free], (step + newton)[free])
            best = step = trial[0]
            weights = np.zeros(len(weights))
            weights[tight] = np.where(region.equal[tight], multipliers, np.maximum(multipliers, 0.0))
            if is_whole:
                break
            tight = tight | (trial[1] > 0)
        return best, weights

    def _undone(self, vector: FloatArray) -> FloatArray:
        """(I + FᵀF)⁻¹ @ vector."""
        if not len(self._followers):  # SciPy 1.13 cannot solve an empty system.
            return vector
        pulled = scipy.linalg.cho_solve(self._gram, self._followers @ vector, check_finite=False)
        return np.asarray(vector - pulled @ self._followers)

    def _project(self, target: FloatArray, region: Region, softness: FloatArray) -> Solution | None:
        """The nearest step in the metric I + FᵀF, whose second term makes soft equalities."""
        followers, ones = self._followers, np.ones(len(self._followers))
        wider = Region(
            np.vstack([region.rows, followers]),
            np.append(region.room, followers @ target),
            np.append(region.equal, ones > 0),
            region.lower,
            region.upper,
        )
        solved = project(target, wider, np.append(softness, ones))
        return None if solved is None else (solved[0], solved[1][: len(region.room)])

    def _on_face(self, gradient: FloatArray, rows: FloatArray, free: BoolArray) -> Solution:
        """The Newton step in the free variables that leaves these rows as they are."""
        theta, wide, rows = self.curvature, self._wide[free], rows[:, free]
        columns = np.column_stack([gradient[free], rows.T])
        inner = np.linalg.lstsq(theta * self._middle - wide.T @ wide, wide.T @ columns, rcond=None)[0]
        solved = (columns + wide @ inner) / theta  # Woodbury's identity.
        multipliers = np.linalg.lstsq(rows @ solved[:, 1:], -rows @ solved[:, 0], rcond=1e-12)[0]
        step = np.zeros(len(free))
        step[free] = -solved[:, 0] - solved[:, 1:] @ multipliers
        return step, np.asarray(multipliers, dtype=np.float64)


Hessian = DenseHessian | LimitedHessian


def new_hessian(curvature: float, followers: FloatArray) -> Hessian:
    """A Hessian whose initial metric includes the eliminated variables' change, `followers @ step`."""
    count = followers.shape[1]
    if count > MOST_DENSE:
        return LimitedHessian(curvature, followers)
    return DenseHessian(curvature * (np.eye(count) + followers.T @ followers))


def _damped(hessian: Hessian, step: FloatArray, change: FloatArray) -> FloatArray:
    pushed = hessian.times(step)
    expected, found = float(step @ pushed), float(step @ change)
    share = 1.0 if found >= _DAMPING * expected else (1 - _DAMPING) * expected / (expected - found)
    return share * change + (1 - share) * pushed
