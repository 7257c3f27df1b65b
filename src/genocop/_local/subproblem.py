"""The quadratic subproblem of one SQP iteration, with an elastic mode for inconsistent linearizations."""

from dataclasses import dataclass, replace

import numpy as np

from .._base.types import BoolArray, FloatArray
from .._base.violations import violations
from .._space.qp import Region
from .hessians import Hessian

_STIFFNESS = 1e3  # The penalty factor in elastic mode, relative to the objective's gradient and curvature.


@dataclass(frozen=True, eq=False)
class Plan:
    """A step, the constraints' multipliers, and the linearized violations that remain after it."""

    step: FloatArray
    multipliers: FloatArray
    violations: FloatArray
    is_elastic: bool


class Subproblem:
    """The gradient, the linearized constraints and the polytope at one point, in a solve's coordinates."""

    def __init__(self, slopes: FloatArray, equalities: BoolArray, facets: Region) -> None:
        self.gradient = slopes[0]
        self.normals = slopes[1:]
        self._equalities = equalities
        self._facets = facets
        self._norms = np.linalg.norm(self.normals, axis=1)
        self._reach = np.abs(self.normals) @ np.maximum(-facets.lower, facets.upper)

    def solve(self, hessian: Hessian, residuals: FloatArray) -> Plan | None:
        """If no step satisfies the linearized constraints, their violations are penalized instead."""
        kept = self._within_reach(residuals)
        if (plan := self._plan(hessian, residuals, self._norms[kept], None)) is not None or not kept.any():
            return plan
        # A constraint that no step can satisfy must not outweigh the others.
        missed = violations(residuals, self._equalities)[kept]
        norms = np.maximum(self._norms[kept], missed)
        distance = float(np.linalg.norm(missed / norms)) or 1.0
        stiffness = _STIFFNESS * (float(np.linalg.norm(self.gradient)) / distance + hessian.curvature)
        return self._plan(hessian, residuals, norms, stiffness)

    def damped(self, hessian: Hessian, residuals: FloatArray, damping: float) -> Plan | None:
        """The Levenberg-Marquardt step towards the constraints."""
        norms = self._norms[self._within_reach(residuals)]
        return self._plan(hessian, residuals, norms, hessian.curvature / damping)

    def correction(self, hessian: Hessian, step: FloatArray, residuals: FloatArray) -> FloatArray | None:
        """The least addition to `step` that, to first order, removes the violations which it has left."""
        kept, facets = self._within_reach(residuals), self._facets
        lower, upper = np.minimum(facets.lower - step, 0.0), np.maximum(facets.upper - step, 0.0)
        region = replace(self._region(kept, self._norms[kept], residuals), lower=lower, upper=upper)
        region.room[np.count_nonzero(kept) :] -= facets.rows @ step
        solved = hessian.solve(np.zeros(len(step)), region, None)
        return None if solved is None else solved[0]

    def distance(self, violations: FloatArray) -> float:
        """About how far off the constraints these violations are, in strides."""
        return float(np.linalg.norm((violations / self._norms)[self._norms > 0]))

    def _plan(
        self, hessian: Hessian, residuals: FloatArray, norms: FloatArray, stiffness: float | None
    ) -> Plan | None:
        kept, softness = self._within_reach(residuals), None
        if stiffness is not None:
            softness = np.append(np.full(len(norms), 1 / stiffness), np.zeros(len(self._facets.room)))
        solved = hessian.solve(self.gradient, self._region(kept, norms, residuals), softness)
        if solved is None or not np.isfinite(solved[0]).all():
            return None
        multipliers = np.zeros(len(residuals))
        multipliers[kept] = solved[1][: len(norms)] / norms
        left = violations(residuals + self.normals @ solved[0], self._equalities)
        return Plan(solved[0], multipliers, left, is_elastic=stiffness is not None)

    def _within_reach(self, residuals: FloatArray) -> BoolArray:
        return np.asarray((self._norms > 0) & (self._equalities | (residuals + self._reach > 0)))

    def _region(self, kept: BoolArray, norms: FloatArray, residuals: FloatArray) -> Region:
        facets = self._facets
        return Region(
            np.vstack([self.normals[kept] / norms[:, None], facets.rows]),
            np.concatenate([-residuals[kept] / norms, facets.room]),
            np.concatenate([self._equalities[kept], facets.equal]),
            facets.lower,
            facets.upper,
        )
