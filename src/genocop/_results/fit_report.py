"""What a fit's result has beyond the best point: the Jacobian, the errors, and fits that are as good."""

from dataclasses import dataclass, field

import numpy as np

from .._base.types import BoolArray, FloatArray, IntArray
from .._evaluation.evaluator import Evaluator
from .._fits.covariance import spread, without
from .._fits.linearization import Linearization, Linearizer
from .._input import StandardForm
from .._input.losses import Loss
from .._space.qp import MOST_DENSE
from .fit_result import LeastSquaresResult
from .names import shown
from .report import listed
from .result import OptimizeResult

FIT = "fit"
"""The key under which a report carries a `Fit`."""
_ACTIVE = 1e-7  # In sizes, from a bound or a constraint.
_FINEST = 3e-7  # The relative error of the best Jacobian from differences.
_ROUGH = 1e-4  # A step of differences.
_RIVAL = 9.0  # Variances of a residual, in the sum of squares: three standard errors.
_APART = 5.0  # Standard errors.
_ALIKE = 0.01  # Of the cost and of a variable's size, where no error is known.
_MOST_OTHERS = 10
_SHARED = "x variables outputs success status maxcv constr nfev ncev njev nit history evaluations"


@dataclass
class Fit:
    """In the standard form's columns. `remark` says why there are no errors, or what they rest on."""

    jac: FloatArray | None = None
    covariance: FloatArray | None = None
    dof: int | None = None
    others: list[tuple[FloatArray, float]] = field(default_factory=list)
    remark: str = ""


def analyse(evaluator: Evaluator, linearizer: Linearizer, loss: Loss) -> Fit:
    """It calls no function, but reads the Jacobian that a descent has left at the best point."""
    best, space = evaluator.incumbent.best, evaluator.space
    if best is None or not space.polytope.continuous.any():
        return Fit()
    if space.polytope.dimension > MOST_DENSE:
        return Fit(remark=f" There are no standard errors beyond {MOST_DENSE} free parameters.")
    if (known := linearizer.near(best.point)) is None:
        return Fit(remark=" The run ended before it could measure the standard errors.")
    moving, rows = space.polytope.continuous, len(evaluator.rows.signs)
    sizes = linearizer.sizes(best.point)
    slopes, residuals = (known.slopes * sizes)[:, moving], linearizer.terms.at(best.point[None])[0]
    rates = (space.elimination.substitute(np.eye(len(best.x)))[0] * sizes)[:, moving]
    lengths = np.linalg.norm(rates, axis=1)
    jac = slopes[rows:] @ np.linalg.pinv(rates[lengths > 0] / lengths[lengths > 0, None])
    every = np.full((len(residuals), len(best.x)), np.nan)
    every[:, lengths > 0] = jac / lengths[lengths > 0]
    fit = Fit(every)
    variance = np.nan
    if loss.is_smooth:
        active = _active(evaluator, known, best.point, sizes)[:, moving]
        found = spread(loss, residuals, slopes[rows:], active, max(_FINEST, known.step))
        covariance, variance, fit.dof = found.of(rates), found.variance, found.dof
        # What the active constraints leave of a variable's freedom is rounding, if they fix it.
        is_held = np.linalg.norm(rates @ _within(active), axis=1) <= 1e-6 * lengths
        is_vague = np.sqrt(covariance.diagonal()) > evaluator.form.upper - evaluator.form.lower
        fit.covariance = without(without(covariance, is_vague, np.inf), is_held, np.nan)
        if np.isnan(variance):
            fit.remark = (
                " There are too few residuals to estimate their variance, and so the standard errors."
            )
        elif found.unseen.size and known.step > _ROUGH:
            fit.remark = " The residuals are rough, which can hide a parameter's effect."
        elif len(active):
            fit.remark = " The standard errors take the active bounds and constraints to hold exactly."
    else:
        fit.remark = f" There are no standard errors for the loss {loss.kind!r}."
    errors = 0.0 if fit.covariance is None else np.sqrt(fit.covariance.diagonal())
    fit.others = _others(evaluator, linearizer, known, variance, np.fmax(_APART * errors, _ALIKE * lengths))
    return fit


def _within(active: FloatArray) -> FloatArray:
    """The projection onto the steps that keep to the active constraints."""
    rows = active / np.linalg.norm(active, axis=1, keepdims=True)
    return np.asarray(np.eye(active.shape[1]) - np.linalg.pinv(rows, 1e-6) @ rows)


def _active(evaluator: Evaluator, known: Linearization, point: FloatArray, sizes: FloatArray) -> FloatArray:
    """The gradients of the bounds and constraints that the point lies on, by steps of one size."""
    polytope, (lower, upper), best = (
        evaluator.space.polytope,
        evaluator.space.ranges,
        evaluator.incumbent.best,
    )
    assert best is not None
    limits = best.member.residuals[0]
    rows = np.vstack([np.eye(len(point)), polytope.normals, known.slopes[: len(limits)]]) * sizes
    rooms = (
        np.minimum(point - lower, upper - point),
        polytope.slack(point),
        -limits * ~evaluator.rows.equalities,
    )
    norms = np.linalg.norm(rows * polytope.continuous, axis=1)
    return np.asarray(rows[(np.concatenate(rooms) <= max(_ACTIVE, known.step**2) * norms) & (norms > 0)])


def _others(
    evaluator: Evaluator, linearizer: Linearizer, own: Linearization, variance: float, apart: FloatArray
) -> list[tuple[FloatArray, float]]:
    """The ends of other descents that the data cannot reject, and that differ by `apart` in some variable."""
    cost, rows = float(own.member.objective[0]), own.member.violations.shape[1]
    # Without this, rounding would decide among fits that are all exact.
    rounding = np.sum((own.step * own.slopes[rows:] @ linearizer.sizes(own.member.points[0])) ** 2)
    highest = cost + max(_RIVAL * variance / 2 if variance >= 0 else _ALIKE * cost, rounding)
    kept = [(evaluator.expand(own.member.points)[0], cost)]
    for end in linearizer.minima:
        x, cost = evaluator.expand(end.member.points)[0], float(end.member.objective[0])
        if cost <= highest and all((np.abs(x - other) > apart).any() for other, _ in kept):
            kept.append((x, cost))
    return kept[1 : 1 + _MOST_OTHERS]


def fit_result(form: StandardForm, report: OptimizeResult) -> LeastSquaresResult:
    """In the user's terms, with one entry for each variable."""
    loss = form.loss
    assert loss is not None
    result, count = shown(form, report), len(form.codes)
    fit = found if isinstance(found := result.get(FIT), Fit) else Fit()
    residuals = loss.residuals(result.outputs) if np.isfinite(result.fun) else np.empty(0)
    columns = np.cumsum([0] + [code.width for code in form.codes])[:-1]
    jac = np.broadcast_to(np.nan, (len(residuals), count)) if fit.jac is None else fit.jac[:, columns]
    covariance = correlation = np.broadcast_to(np.nan, (count, count))
    stderr = np.full(count, np.nan)
    if fit.covariance is not None:
        covariance = fit.covariance[np.ix_(columns, columns)]
        stderr = np.sqrt(covariance.diagonal())
        with np.errstate(all="ignore"):
            correlation = np.clip(covariance / np.outer(stderr, stderr), -1, 1)
    is_free = (form.lower < form.upper)[columns] & [code.is_continuous for code in form.codes]
    active_mask = _sides(form, report.x)[columns] * (is_free & ~np.isfinite(stderr))
    return LeastSquaresResult(
        {name: result[name] for name in _SHARED.split()},
        message=_message(form, result, fit, active_mask != 0, stderr == np.inf),
        cost=result.fun,
        fun=residuals,
        jac=jac,
        active_mask=active_mask,
        covariance=covariance,
        stderr=stderr,
        correlation=correlation,
        dof=len(residuals) - int(is_free.sum()) if fit.dof is None else fit.dof,
        other_fits=form.numbers(np.reshape([x for x, _ in fit.others], (-1, len(form.lower)))),
        other_costs=np.array([cost for _, cost in fit.others]),
    )


def _sides(form: StandardForm, x: FloatArray) -> IntArray:
    """-1 on a lower bound, and 1 on an upper one."""
    ends = np.array([form.lower, form.upper])
    near = 1e-6 * np.where(ends == 0, np.nan_to_num(form.upper - form.lower, posinf=1e-3), np.abs(ends))
    is_at = np.abs(x - ends) < near
    return np.where(is_at[0], -1, is_at[1])


def _message(
    form: StandardForm, result: OptimizeResult, fit: Fit, is_bound: BoolArray, is_undetermined: BoolArray
) -> str:
    names, text = np.array([code.name for code in form.codes]), ""
    for which, words in (is_bound, "On a bound"), (is_undetermined, "Not determined by the data"):
        text += f" {words}: {listed(names[which].tolist())}." * bool(which.any())
    if fit.others:
        text += f" {len(fit.others)} other {'fits are' if fit.others[1:] else 'fit is'} about as good."
    return f"{result.message.removesuffix('.')}.{text}{fit.remark}" if result.success else result.message
