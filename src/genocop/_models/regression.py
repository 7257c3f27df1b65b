"""Fitting the weights of the kernels to several outputs at the same points.

The weights come from MacKay's fixed-point updates for the marginal likelihood. So a quadratic is fitted
exactly and jitter is smoothed, without either being declared.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from .._base.types import BoolArray, FloatArray
from . import kernels
from .warps import Warp, warps

RIDGES = (1e-12, 1e-9, 1e-6, 1e-3, 1.0)  # Relative to the diagonal, until it can be factorized.
_FIRST_UPDATES, _MOST_UPDATES = 12, 3
# An output keeps its warp and its weights for so many fits, or until this share of the points is new, unless
# the size of its residuals changes by more than this factor.
_REVIEW_EVERY, _RENEWED, _SURPRISE = 3, 0.06, 2.0
_SETTLED = 0.5  # The updates stop once they move the degrees of freedom by less than this, times √points.
_THOROUGH = 50, 0.03  # In place of the first updates and of that change.
# Between these counts, the covariances of one fit have about this many entries together.
_MOST_COVARIANCES, _LEAST_COVARIANCES, _MOST_ENTRIES = 8, 4, 150_000
# The share of failures that the wariness is steered to. With fewer, the edge would be learned too slowly.
_FAILING, _ADJUSTMENT = 0.18, 0.35
_FIRST_WARINESS, _WARINESS = 0.8, (-0.5, 3.0)

OBJECTIVE = -1
"""The objective's key. It is the only output that may be warped for narrow, deep minima."""


class Memory:
    """What a series of fits has learned of each output, in units that outlast a change of the points.

    Attributes:
        stretches: How much each coordinate counts in a distance.
        is_thorough: Whether the weights must settle within one fit, as no series of fits will follow.
        forms: Each output's warp, or for one that passes or fails, the shape of its boundary.
        scale_review: The size of the archive at which linear and log scales are next compared.
        wariness: The standard errors by which new points keep away from where calls or tests fail.
    """

    def __init__(self, stretches: FloatArray | float = 1.0, is_thorough: bool = False) -> None:
        self.is_thorough = is_thorough
        self.stretches = stretches
        self.weights: dict[tuple[int, str], FloatArray] = {}
        self.forms: dict[int, str] = {}
        self.scale_review = 0.0
        self.wariness = _FIRST_WARINESS
        self._fits_left: Counter[int] = Counter()

    def note(self, have_failed: BoolArray) -> None:
        """Adjust the wariness to how the chosen points have fared, which also corrects the models' odds."""
        change = _ADJUSTMENT * (have_failed - _FAILING).sum()
        self.wariness = float(np.clip(self.wariness + change, *_WARINESS))

    def forget_reviews(self) -> None:
        self._fits_left.clear()

    def is_due(self, name: int, points: int) -> bool:
        """Count a fit of this output, and tell whether its form and weights are to be reviewed."""
        self._fits_left[name] -= 1
        if self._fits_left[name] > 0 and not self.is_thorough:
            return False
        self._fits_left[name] = max(_REVIEW_EVERY, int(_RENEWED * points))
        return True


@dataclass(frozen=True, eq=False)
class Covariance:
    """The kernels' weights, and the lower Cholesky factor that they give at the points."""

    weights: FloatArray
    root: FloatArray


@dataclass(frozen=True, eq=False)
class Fit:
    """One output is `base` plus a process whose covariance is this one, times the square of `size`."""

    covariance: Covariance
    coefficients: FloatArray
    base: float
    size: float
    warp: Warp
    likelihood: float


class Regression:
    """`stack` has each kernel's covariances among points that were scaled down by `extent`."""

    def __init__(self, stack: FloatArray, extent: float, memory: Memory) -> None:
        self._count = stack.shape[1]
        self._stack = stack.reshape(len(stack), -1)
        self._extent = extent
        self._memory = memory

    def fits(self, values: FloatArray, names: list[int]) -> list[Fit]:
        """The first row of `values` is at the origin.

        Of many outputs, the objectives and those nearest to their limits get a covariance of their own. Each
        other borrows the one under which it is likeliest, and so needs no factorization.
        """
        choices = warps(values, [name == OBJECTIVE for name in names])
        room = np.where(np.array(names) < 0, -1.0, np.abs(values[0]) / (np.ptp(values, axis=0) + 1e-300))
        order = np.argsort(room, kind="stable").tolist()
        most = min(max(_MOST_ENTRIES // (self._count**2 or 1), _LEAST_COVARIANCES), _MOST_COVARIANCES)
        fits = {
            column: self._likeliest(values[:, column], names[column], choices[column])
            for column in order[:most]
        }
        others = [(column, warp) for column in order[most:] for warp in choices[column].values()]
        if others:
            lent = [fit.covariance for fit in fits.values()]
            borrowed = self._borrowing([(values[:, column], warp) for column, warp in others], lent)
            for (column, _), fit in zip(others, borrowed, strict=True):
                if column not in fits or fit.likelihood > fits[column].likelihood:
                    fits[column] = fit
        return [fits[column] for column in range(len(names))]

    def _likeliest(self, values: FloatArray, name: int, choices: dict[str, Warp]) -> Fit:
        memory, last = self._memory, self._memory.forms.get(name)
        is_due = memory.is_due(name, self._count)
        if last in choices and not is_due:
            choices = {last: choices[last]}
        fits = {form: self._fit(values, warp, (name, form), is_due) for form, warp in choices.items()}
        memory.forms[name] = max(fits, key=lambda form: fits[form].likelihood)
        return fits[memory.forms[name]]

    def _fit(self, values: FloatArray, warp: Warp, key: tuple[int, str], is_due: bool) -> Fit:
        memory, stack, count = self._memory, self._stack, self._count
        base, size, changes = _changes(values, warp)
        units, last = 2 * (np.log(size) - kernels.DEGREES * np.log(self._extent)), memory.weights.get(key)
        weights = kernels.PRIOR**2 if last is None else np.exp(np.clip(last - units, -60.0, 20.0))
        first, settled = _THOROUGH if memory.is_thorough else (_FIRST_UPDATES, _SETTLED)
        for left in range(first if last is None else _MOST_UPDATES, 0, -1):
            root = factorized((weights @ stack).reshape(count, count))
            coefficients = lapack.dpotrs(root, changes, lower=1)[0]
            misfit = max(float(changes @ coefficients) / count, 1e-30)
            if last is not None and not is_due and _SURPRISE**-2 < misfit < _SURPRISE**2:
                size, coefficients, misfit = size * misfit**0.5, coefficients / misfit**0.5, 1.0
                break
            # Only one triangle of the inverse is filled, so its diagonal counts half.
            inverse = lapack.dpotri(root, lower=1)[0]
            inverse.flat[:: count + 1] /= 2
            freedom = 2 * weights * (stack @ inverse.ravel("K"))
            earned = weights * np.maximum(stack @ np.outer(coefficients, coefficients).ravel(), 0.0)
            better = np.clip(weights * (earned + kernels.PRIOR) / np.maximum(freedom, 1e-30), 1e-28, 1e12)
            memory.weights[key] = np.log(better) + units
            if left == 1 or np.abs(earned + kernels.PRIOR - freedom).max() < settled * count**0.5:
                break
            weights = better
        likelihood = -count * np.log(size * misfit**0.5) - np.log(root.diagonal()).sum()
        likelihood += warp.log_stretch(values[1:])
        return Fit(Covariance(weights, root), coefficients, base, size, warp, float(likelihood))

    def _borrowing(self, outputs: list[tuple[FloatArray, Warp]], lent: list[Covariance]) -> list[Fit]:
        bases, sizes, changes = map(np.array, zip(*(_changes(*output) for output in outputs), strict=True))
        solved = np.array([lapack.dpotrs(each.root, changes.T, lower=1)[0].T for each in lent])
        factors = np.sqrt(np.maximum((solved * changes).mean(axis=2), 1e-30))
        likelihoods = -self._count * np.log(sizes * factors)
        likelihoods -= [[np.log(each.root.diagonal()).sum()] for each in lent]
        fits = []
        for place, ((values, warp), best) in enumerate(zip(outputs, likelihoods.argmax(axis=0), strict=True)):
            factor, likelihood = factors[best, place], likelihoods[best, place] + warp.log_stretch(values[1:])
            coefficients = solved[best, place] / factor
            fits.append(Fit(lent[best], coefficients, bases[place], sizes[place] * factor, warp, likelihood))
        return fits


def _changes(values: FloatArray, warp: Warp) -> tuple[float, float, FloatArray]:
    """The warped value at the origin, the largest change from it, and all the changes in that unit."""
    warped = warp(values)
    changes = warped[1:] - warped[0]
    if not (size := float(np.abs(changes).max(initial=0.0))) < np.inf:
        changes = np.nan_to_num(changes)
        size = float(np.abs(changes).max())
    return float(warped[0]), size or 1e-100, changes / (size or 1e-100)


def factorized(covariance: FloatArray) -> FloatArray:
    diagonal = covariance.diagonal().copy()
    for ridge in RIDGES:
        covariance.flat[:: len(covariance) + 1] = diagonal * (1 + ridge)
        root, failure = lapack.dpotrf(covariance.T, lower=1, clean=1)
        if not failure:
            return np.asarray(root)
    return np.diag(np.sqrt(diagonal))
