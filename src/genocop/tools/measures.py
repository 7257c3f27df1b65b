"""The survey's measures of how hard a problem's constraints are."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from .._api.optimizer import Seed, generator_for
from .._base.display import readable
from .._evaluation.budget import Budget
from .._evaluation.calls import Caller
from .._evaluation.rows import Rows
from .._input import StandardForm
from .._input.arrays import vector
from .._input.checks import check_count, check_number
from .._input.form import row_name
from .._input.problem import Problem
from .relaxation import Relaxation
from .search_space import SearchSpace

_BATCH_POINTS = 4096
_BATCH_NUMBERS = 1 << 18


@readable
@dataclass(frozen=True, kw_only=True)
class Difficulty:
    """The measures of a problem's constraints that `difficulty` returns. ``print`` shows them as a table.

    Attributes
    ----------
    variables : int
        The number of variables.
    linear_inequalities, linear_equalities : int
        The numbers of constraints that are declared as linear. One with two limits counts twice.
    nonlinear_inequalities, nonlinear_equalities : int or None
        The same for the others. They are ``None`` if the linear constraints leave no point at which to call
        the functions.
    samples : int
        The points drawn.
    ncev : int
        The points given to the nonlinear constraints.
    rho : float
        ρ, the feasible share of the samples.
    rho_error : float
        The standard error of ρ.
    rho_interval : tuple of float
        The exact (Clopper-Pearson) 95% confidence interval of ρ, which is informative even where ρ is 0.
    relaxed : dict of float to float
        For each ω, the share of the samples that violate no constraint by more than ω times its largest
        violation.
    sigma : float
        σ, the slope of that share at ω = 0, as a difference quotient.
    sigma_step : float
        The ω of that quotient: the least on a fixed grid that gains 100 samples, or else 1.
    active : tuple of str or None
        The names of the constraints that are active at ``x``, or ``None`` if no ``x`` was given.
    active_bounds : tuple of int or None
        The indices of the variables of ``x`` that lie on a bound, or ``None`` if no ``x`` was given.

    See Also
    --------
    genocop.tools.difficulty : Takes the measures.

    Examples
    --------
    >>> import genocop
    >>> measures = genocop.tools.difficulty(genocop.problems.g4(), samples=20_000, rng=0)
    >>> print(measures.variables, measures.nonlinear_inequalities, round(measures.rho, 1))
    5 6 0.3
    """

    variables: int
    linear_inequalities: int
    linear_equalities: int
    nonlinear_inequalities: int | None
    nonlinear_equalities: int | None
    samples: int
    ncev: int
    rho: float
    rho_error: float
    rho_interval: tuple[float, float]
    relaxed: dict[float, float]
    sigma: float
    sigma_step: float
    active: tuple[str, ...] | None
    active_bounds: tuple[int, ...] | None

    def __str__(self) -> str:
        low, high = map(_percent, self.rho_interval)
        lines = {
            "variables": str(self.variables),
            "inequalities": f"{self.linear_inequalities} linear, {self.nonlinear_inequalities} nonlinear",
            "equalities": f"{self.linear_equalities} linear, {self.nonlinear_equalities} nonlinear",
            "rho": f"{_percent(self.rho)} of {self.samples} samples (95% interval: {low} to {high})",
            "relaxed": ", ".join(f"{_percent(share)} at {omega:g}" for omega, share in self.relaxed.items()),
            "sigma": f"{self.sigma:.3g} over a step of {self.sigma_step:g}",
        }
        if self.active is not None and self.active_bounds is not None:
            names = [*self.active, *(f"bounds[{index}]" for index in self.active_bounds)]
            lines["active"] = ", ".join(names) or "none"
        return "\n".join(f"{name:>12}: {text}" for name, text in lines.items())


@readable
def difficulty(
    problem: Problem,
    x: ArrayLike | None = None,
    *,
    samples: int = 100_000,
    relaxations: Iterable[float] = (0.001, 0.01, 0.1),
    active_tol: float = 1e-6,
    ctol: float = 1e-8,
    rng: Seed = None,
) -> Difficulty:
    """Measure how hard a problem's constraints are, by uniform samples within its bounds.

    The samples also meet the linear equalities among continuous variables. The objective is never called, and
    the nonlinear constraints only where the linear ones hold. Memory does not grow with `samples`.

    Parameters
    ----------
    problem : Problem
        A problem with finite bounds, or with linear equalities that limit its variables.
    x : array_like of shape (n,), optional
        A point at which to list the active constraints, such as a result's ``x``. It must meet the bounds,
        the integrality and the linear constraints.
    samples : int, default: 100000
        The points to draw, at least 1.
    relaxations : iterable of float, default: (0.001, 0.01, 0.1)
        The values of ω, from 0 to 1, for which to report the share of points that violate no constraint by
        more than ω times its largest violation.
    active_tol : float, default: 1e-6
        How near to its limit an active constraint is, in the constraint's own units. It is 0 or more.
    ctol : float, default: 1e-8
        The violation up to which a nonlinear equality holds, 0 or more.
    rng : int or numpy.random.Generator, optional
        The seed or generator of the samples.

    Returns
    -------
    Difficulty
        The feasible share, its growth as the constraints are relaxed, and the counts of the constraints.

    Notes
    -----
    The measures are Michalewicz and Schoenauer's, with three differences. Linear constraints are relaxed only
    in a problem that has no others; to relax them all, pass them as ``NonlinearConstraint``. Each largest
    violation is estimated from the first samples. And the gain in the optimum as the constraints relax is not
    reported, since it takes a solve for each ω.

    References
    ----------
    * Z. Michalewicz and M. Schoenauer, "Evolutionary Algorithms for Constrained Parameter Optimization
      Problems", Evolutionary Computation 4(1), 1996, section 4.

    Examples
    --------
    The unit disc fills π/4 of its square.

    >>> import genocop
    >>> from scipy.optimize import NonlinearConstraint
    >>> disc = NonlinearConstraint(lambda x: x[0] ** 2 + x[1] ** 2, -float("inf"), 1)
    >>> problem = genocop.Problem(lambda x: x[0], disc, bounds=[(-1, 1)] * 2, vectorized=True)
    >>> measures = genocop.tools.difficulty(problem, x=[0.6, 0.8], rng=0)
    >>> print(round(measures.rho, 1), measures.active)
    0.8 ('constraints[0]',)
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a genocop.Problem, got {problem!r}")
    if not isinstance(relaxations, Iterable):
        raise TypeError(f"relaxations must be a sequence of numbers, got {relaxations!r}")
    omegas = [check_number("each of relaxations", omega, 0.0, 1.0) for omega in relaxations]
    samples, active_tol = check_count("samples", samples), check_number("active_tol", active_tol, 0.0)
    form, generator = problem._nominal_form, generator_for(rng)
    space, caller = (
        SearchSpace(form.linear_system()),
        Caller(form, Budget(), check_number("ctol", ctol, 0.0), keeps_points=False),
    )
    active, active_bounds = (None, None) if x is None else _active(form, space, caller, x, active_tol)

    relaxation = Relaxation(omegas)
    batch = min(_BATCH_POINTS, 1 + _BATCH_NUMBERS // (len(form.lower) + len(space.names)))
    for drawn in range(0, samples, batch):
        xs = space.sample(min(batch, samples - drawn), generator)
        xs = xs[space.is_within_bounds(xs).all(axis=1)]
        violations = space.violations(xs)
        if not form.nonlinear:
            relaxation.add(violations)
        elif len(allowed := xs[~violations.any(axis=1)]):
            rows, residuals = caller.residuals(allowed)
            violations = rows.violations(residuals)
            relaxation.add(np.where(violations <= rows.strict_tolerance, 0.0, violations))
    if caller.layout.rows is None and len(allowed := space.allowed_points()):
        caller.residuals(allowed)

    hits, step, layout = relaxation.count(0.0), relaxation.shortest_step(), caller.layout.rows
    rho = hits / samples
    return Difficulty(
        variables=len(form.lower),
        linear_inequalities=int((~space.equalities).sum()),
        linear_equalities=int(space.equalities.sum()),
        nonlinear_inequalities=None if layout is None else _count_inequalities(layout),
        nonlinear_equalities=None if layout is None else int(layout.equalities.sum()),
        samples=samples,
        ncev=caller.budget.ncev,
        rho=rho,
        rho_error=math.sqrt(rho * (1 - rho) / samples),
        rho_interval=share_interval(hits, samples),
        relaxed={omega: relaxation.count(omega) / samples for omega in omegas},
        sigma=(relaxation.count(step) - hits) / samples / step,
        sigma_step=step,
        active=active,
        active_bounds=active_bounds,
    )


def _active(
    form: StandardForm, space: SearchSpace, caller: Caller, x: ArrayLike, tolerance: float
) -> tuple[tuple[str, ...], tuple[int, ...]]:
    xs = vector("x", x)[None]
    if xs.size != len(form.lower) or not np.isfinite(xs).all():
        raise ValueError(f"x must hold {len(form.lower)} finite numbers, got {x!r}")
    faults = [f"bounds[{index}]" for index in np.flatnonzero(~space.is_within_bounds(xs))]
    faults += [space.names[row] for row in np.flatnonzero(space.violations(xs))]
    if faults:
        raise ValueError(
            f"x must meet the bounds, integrality and linear constraints, but breaks {faults[0]}"
        )
    names, residuals = list(space.names), space.residuals(xs)
    if form.nonlinear:
        rows, nonlinear = caller.residuals(xs)
        lengths = zip(form.nonlinear, (part.stop - part.start for part in rows.slices), strict=True)
        components = [row_name(block.name, row, length) for block, length in lengths for row in range(length)]
        names += [components[component] for component in rows.components]
        residuals = np.hstack([residuals, nonlinear])
    on_bound = np.minimum(xs - form.lower, form.upper - xs) <= tolerance
    active = dict.fromkeys(names[row] for row in np.flatnonzero(np.abs(residuals) <= tolerance))
    return tuple(active), tuple(map(int, np.flatnonzero(on_bound)))


def _count_inequalities(rows: Rows) -> int:
    return int(np.isfinite([rows.lower, rows.upper]).sum() - 2 * rows.equalities.sum())


def share_interval(hits: int, samples: int) -> tuple[float, float]:
    return _lower_limit(hits, samples), 1 - _lower_limit(samples - hits, samples)


def _lower_limit(hits: int, samples: int) -> float:
    """Clopper and Pearson's."""
    return float(betaincinv(hits, samples - hits + 1, 0.025)) if hits else 0.0


def _percent(share: float) -> str:
    return f"{100 * share:.4g}%"
