"""The derivatives for one local solve: the user's, or finite differences with adaptive steps."""

import numpy as np

from .._base.population import Population
from .._base.types import BoolArray, FloatArray
from .._run.run import Run
from .._space.polytope import Polytope
from .differences import Stencil, as_probe, derivatives, jacobian, outputs
from .foresight import rehearse
from .gradient_check import check_gradient_once
from .restore import newton_step, restore
from .sizes import measure_lengths

# Relative changes of the outputs over one size, beyond which that size is measured again.
_FAINT, _VIOLENT = 1e-4, 1e3
# The least length that a difference step is relative to, as a fraction of the variable's size.
_SHORTEST = 1e-4
_LEAST_ALIKE = 3  # Variables. Fewer cannot show a pattern.


class Slopes:
    """Forward differences until `sharpen` makes them central. `wide` ones are central, and in spans."""

    def __init__(self, run: Run, wide: float | None, within: Polytope | None) -> None:
        self._run = run
        self._wide = wide
        self._within = within
        # On a log scale a small variable's derivative vanishes, which can leave a solve stuck on a constraint
        # that the variable could relax.
        decades = None if run.has_nonlinear_constraints else run.polytope.decades
        self.logs = np.zeros(run.polytope.dimension, bool) if decades is None else decades
        self._factors = np.ones(run.polytope.dimension)
        """The lengths that the differences are relative to, in sizes."""
        self.is_central = wide is not None
        self._second_derivatives: FloatArray | None = None
        self._is_alike = np.zeros(run.polytope.dimension, bool)

    def steps(self, point: FloatArray) -> FloatArray:
        return self._stencil.step * self._lengths(point)

    def points_for(self, point: FloatArray) -> FloatArray:
        """The points that `at` would evaluate."""
        run, polytope = self._run, self._within or self._run.polytope
        if run.has_gradient and self._wide is None:
            return np.empty((0, len(point)))
        return rehearse(
            run,
            point,
            lambda evaluate, base: derivatives(
                evaluate, polytope, base, self._stencil, self._lengths(base.points[0])
            ),
        )

    def first(self, base: Population) -> FloatArray:
        """The Jacobian at a solve's start. Sizes that it shows to be implausible are measured first."""
        run, scales, point = self._run, self._run.scales, base.points[0]
        if self._wide is None:
            check_gradient_once(run, base)
        precision, slopes = scales.precision, self.at(base)
        unknown = ~scales.is_measured & ~self.logs
        if self._wide is not None or not unknown.any():
            return slopes
        if run.has_gradient and not run.has_nonlinear_constraints:
            self._is_alike = _are_alike(run, point, slopes[0], unknown)
            self._level_sizes(scales.variables(point) * unknown)
            unknown &= ~scales.is_measured
        sizes, magnitudes = scales.variables(point), self.magnitudes(base, slopes)
        terms, is_known = np.abs(slopes) * sizes, magnitudes > 0
        shares = (terms / magnitudes[:, None])[is_known]
        least = shares.min(axis=0, where=shares > 0, initial=np.inf)
        # An output that is 0 at 0 has no magnitude, but its terms still compare with each other.
        magnitudes = np.where(is_known, magnitudes, np.sort(terms, axis=1)[:, -2:-1].sum(axis=1))
        responses = (terms / magnitudes[:, None])[magnitudes > 0]
        is_faint = (responses.max(axis=0, initial=0.0) < _FAINT) & (
            sizes < 0.01 * (run.ranges[1] - run.ranges[0])
        )
        suspected = unknown & (is_faint | ((least > _VIOLENT) & (least < np.inf)))
        scales.is_measured = scales.is_measured | (unknown & ~suspected & bool(len(responses)))
        if run.has_gradient and np.count_nonzero(suspected) > 10:
            # Measuring each would cost more than the solve.
            return slopes
        if suspected.any():
            measure_lengths(run, run.evaluate, base, suspected, magnitudes)
        is_stale = (
            np.abs(np.log10(scales.variables(point) / sizes)) > 1
        ).any() or scales.precision > precision
        return self.at(base) if is_stale else slopes

    def at(self, base: Population, beside: FloatArray | None = None) -> FloatArray:
        """The Jacobian of the objective and the residuals; 0 where it is unknown.

        The points `beside` are evaluated with its differences, if the round has room.
        """
        run, point = self._run, base.points[0]
        self._level_sizes(np.abs(point) * self._is_alike)
        gradient = run.gradient(base) if self._wide is None else None
        given = run.jacobian(base)
        if gradient is not None and (
            not base.residuals.size or (given is not None and not np.isnan(given).any())
        ):
            slopes = np.empty((1 + base.residuals.size, len(point)))
            self._second_derivatives = None
        else:
            evaluate, base = (run.evaluate, base) if gradient is None else (run.probe, as_probe(base))
            polytope = self._within or run.polytope
            if run.batch_size > 1:
                run.foresee(self.points_for(point))
                run.foresee(base.points[:0] if beside is None else beside)
            slopes, self._second_derivatives = derivatives(
                evaluate, polytope, base, self._stencil, self._lengths(point)
            )
        if given is not None:
            slopes[1:] = np.where(np.isnan(given), slopes[1:], given)
        if gradient is not None:
            slopes[0] = gradient
        elif run.guard is not None and np.isnan(slopes[0]).any():
            slopes[0] = self._gradient_inside(base, np.nan_to_num(slopes[1:]))
        return np.nan_to_num(slopes)

    def magnitudes(self, base: Population, slopes: FloatArray) -> FloatArray:
        """The size of the numbers that each output is made of, which its rounding error is relative to."""
        limits = np.abs(self._run.limits)
        constants = np.append(0.0, np.where(limits < 1e300, limits, 0.0))
        return np.asarray(np.abs(outputs(base)[0]) + constants + np.abs(slopes) @ np.abs(base.points[0]))

    def curvatures(self, weights: FloatArray) -> FloatArray | None:
        """The weighted sum of the absolute second derivatives along each axis, from central differences."""
        return (
            None
            if self._second_derivatives is None or not self.is_central
            else weights @ np.abs(self._second_derivatives)
        )

    def sharpen(self, base: Population, weights: FloatArray) -> FloatArray:
        """Change to central differences, and fit their lengths to the curvature of the outputs, each with its
        weight. Where the lengths prove far too long, forward differences serve again. Returns the Jacobian.
        """
        scales, point = self._run.scales, base.points[0]
        self.is_central = True
        slopes = self.at(base)
        if self._second_derivatives is None:
            return slopes
        second_derivatives = weights @ np.abs(np.nan_to_num(self._second_derivatives))
        magnitude, sizes = weights @ self.magnitudes(base, slopes), scales.variables(point)
        # The length over which an output changes by its own magnitude.
        extent = magnitude + second_derivatives @ point**2
        natural = 1 / np.maximum(np.sqrt(second_derivatives / extent), weights @ np.abs(slopes) / extent)
        is_less = (natural < 1e-2 * scales.floor) & (np.abs(point) < 1e-2 * scales.floor) & ~self.logs
        before = self._lengths(point)
        scales.learn(is_less, np.maximum(natural, _SHORTEST * scales.floor))
        # A variable whose minimum lies well away from 0 takes its magnitude as its size.
        is_clear = (
            (second_derivatives * point**2 > 1e4 * magnitude)
            & (np.abs(point) < 0.1 * scales.floor)
            & ~self.logs
        )
        scales.learn(is_clear, np.abs(point))
        sizes = scales.variables(point)
        self._factors = np.where(
            second_derivatives > 0,
            np.clip(np.sqrt(magnitude / second_derivatives) / sizes, _SHORTEST, 1.0),
            1.0,
        )
        if (self._lengths(point) < 1e-2 * before).any():
            self.is_central = not is_less.any()
            return self.at(base)
        return slopes

    def _level_sizes(self, sizes: FloatArray) -> None:
        """Variables that are alike share the largest size, also as they grow from a tiny start."""
        run, scales = self._run, self._run.scales
        if self._is_alike.any():
            largest = np.minimum(sizes.max(), 0.1 * (run.ranges[1] - run.ranges[0]))
            scales.learn(self._is_alike, np.maximum(scales.floor, largest))

    @property
    def _stencil(self) -> Stencil:
        if self._wide is not None:
            return Stencil(self._wide, central=True, wide=True)
        return Stencil(self._run.scales.blur ** (1 / 3 if self.is_central else 1 / 2), self.is_central)

    def _lengths(self, point: FloatArray) -> FloatArray:
        if self._wide is not None:
            return np.where(self.logs, np.abs(point), self._run.polytope.span)
        return self._factors * np.where(self.logs, np.abs(point), self._run.scales.variables(point))

    def _gradient_inside(self, base: Population, normals: FloatArray) -> FloatArray:
        """The gradient from points slightly inside, where `keep_feasible` forbids some difference points."""
        run = self._run
        guard, point = run.guard, base.points[0]
        assert guard is not None
        steps = self.steps(point)
        kept = np.isfinite(guard)
        if (kept & run.equalities).any():
            # No neighbour along an axis is allowed, so fit the gradient to restored neighbours.
            reach = 1e3 * run.scales.precision**0.5 * self._lengths(point) if self._wide is None else steps
            steps_aside = np.diag(np.where(point < run.polytope.centre, reach, -reach))
            near = run.probe(point + steps_aside, simulates=False)
            moved = [
                restore(run, near.take(slice(i, i + 1)), kept, normals).points[0] for i in range(len(near))
            ]
            found = run.evaluate(np.array(moved))
            rises = found.objective - base.objective[0]
            valid = np.isfinite(rises)
            fitted = np.linalg.lstsq((found.points - point)[valid] / steps, rises[valid], rcond=1e-3)[0]
            return np.asarray(fitted / steps)
        inward = newton_step(run, base, normals, 2 * np.abs(normals * steps).max(axis=1), kept)
        inner = base if inward is None else run.evaluate((point + inward)[None])
        return np.asarray(jacobian(run.evaluate, run.polytope, inner, self._stencil, self._lengths(point))[0])


def _are_alike(run: Run, point: FloatArray, gradient: FloatArray, unknown: BoolArray) -> BoolArray:
    """The variables of one size, if the gradient shows that the sizes of a random start mean nothing.

    True sizes make the terms size × slope more alike than the slopes are.
    """
    tells, slopes = unknown & (gradient != 0), np.abs(gradient)
    if run.x0 is None or np.count_nonzero(tells) < _LEAST_ALIKE:
        return np.zeros_like(unknown)
    is_random = np.log(slopes[tells]).std() < np.log((slopes * run.scales.variables(point))[tells]).std()
    return np.asarray(is_random & unknown & (slopes > _FAINT * np.median(slopes[tells])))
