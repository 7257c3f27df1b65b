"""What a fit's result has beyond the best point: the Jacobian, the errors, and other fits that are as good."""

from dataclasses import dataclass, field

import numpy as np

from .._base.types import FloatArray
from .._evaluation.evaluator import Evaluator
from .._fits.covariance import spread, without
from .._fits.linearization import Linearization, Linearizer
from .._input import StandardForm
from .._input.losses import Loss
from .fit_result import LeastSquaresResult
from .names import shown
from .report import listed
from .result import OptimizeResult

FIT = "fit"
"""The key under which a report carries a `Fit`."""
_ACTIVE = 1e-7  # In sizes, from a bound or a constraint.
_FINEST = 3e-7  # The relative error of the best Jacobian from differences.
_RIVAL, _APART = 9.0, 25.0  # In variances of a residual: three standard errors in cost, and five in place.
_ALIKE = 0.01  # Of the cost, where no variance is known.
_MOST_OTHERS = 10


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
    if best is None or (known := linearizer.near(best.point)) is None:
        is_discrete = not space.polytope.continuous.any()
        return Fit(
            remark="" if is_discrete else " The run ended before it could measure the standard errors."
        )
    moving, rows = space.polytope.continuous, len(evaluator.rows.signs)
    sizes = linearizer.sizes(best.point)
    slopes, residuals = (known.slopes * sizes)[:, moving], linearizer.terms.at(best.point[None])[0]
    rates = (space.elimination.substitute(np.eye(len(best.x)))[0] * sizes)[:, moving]
    lengths = np.linalg.norm(rates, axis=1)
    jac = slopes[rows:] @ np.linalg.pinv(rates[lengths > 0] / lengths[lengths > 0, None])
    fit = Fit(np.full((len(residuals), len(best.x)), np.nan))
    assert fit.jac is not None
    fit.jac[:, lengths > 0] = jac / lengths[lengths > 0]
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
        elif len(active):
            fit.remark = " The standard errors take the active bounds and constraints to hold exactly."
    else:
        fit.remark = f" There are no standard errors for the loss {loss.kind!r}."
    fit.others = _others(evaluator, linearizer, known, variance)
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
    evaluator: Evaluator, linearizer: Linearizer, own: Linearization, variance: float
) -> list[tuple[FloatArray, float]]:
    """The ends of other descents that the data cannot reject, and that lie outside each other's errors."""
    cost, rows = float(own.member.objective[0]), own.member.violations.shape[1]
    # Without this, rounding would decide among fits that are all exact.
    rounding = np.sum((own.step * own.slopes[rows:] @ linearizer.sizes(own.member.points[0])) ** 2)
    unit = max(variance if variance >= 0 else 2 * _ALIKE * cost / _RIVAL, rounding)
    kept = [own]
    for end in sorted(linearizer.minima, key=lambda end: end.member.objective[0]):
        point = end.member.points[0]
        if 2 * (end.member.objective[0] - cost) > _RIVAL * unit or len(kept) > _MOST_OTHERS:
            break
        moves = [(other.slopes[rows:], point - other.member.points[0]) for other in kept]
        if all(
            np.sum((slopes @ move) ** 2) > _APART * unit
            and np.abs(move / linearizer.sizes(point)).max() > 0.01
            for slopes, move in moves
        ):
            kept.append(end)
    return [(evaluator.expand(end.member.points)[0], float(end.member.objective[0])) for end in kept[1:]]


def fit_result(form: StandardForm, report: OptimizeResult) -> LeastSquaresResult:
    """In the user's terms, with one entry for each variable."""
    assert form.goal is not None
    assert (loss := form.goal.loss) is not None
    result, count = shown(form, report), len(form.codes)
    fit = result.pop(FIT, None)
    fit = fit if isinstance(fit, Fit) else Fit()
    residuals = loss.residuals(result.outputs) if np.isfinite(result.fun) else np.empty(0)
    columns = np.cumsum([0] + [code.width for code in form.codes])[:-1]
    covariance = (
        np.full((count, count), np.nan) if fit.covariance is None else fit.covariance[columns][:, columns]
    )
    stderr = np.sqrt(covariance.diagonal())
    ends, is_real = (
        np.array([form.lower, form.upper])[:, columns],
        [code.is_continuous for code in form.codes],
    )
    is_at = np.isclose(
        report.x[columns], ends, rtol=1e-6, atol=1e-9 * np.nan_to_num(np.ptp(ends, axis=0), posinf=1.0)
    )
    active_mask = np.where(is_at[0], -1, is_at[1]) * (is_real & ~np.isfinite(stderr) & (ends[0] < ends[1]))
    names = np.array([code.name for code in form.codes])
    message = result.message.removesuffix(".") + "."
    for which, words in (active_mask != 0, "On a bound"), (stderr == np.inf, "Not determined by the data"):
        message += f" {words}: {listed(names[which].tolist())}." * bool(which.any())
    if fit.others:
        message += f" {len(fit.others)} other {'fits are' if fit.others[1:] else 'fit is'} about as good."
    shared = "x variables outputs success status nfev ncev njev nit maxcv constr history evaluations"
    with np.errstate(all="ignore"):
        return LeastSquaresResult(
            {name: result[name] for name in shared.split()},
            message=message + fit.remark * result.success,
            cost=result.fun,
            fun=residuals,
            jac=np.full((len(residuals), count), np.nan) if fit.jac is None else fit.jac[:, columns],
            active_mask=active_mask,
            covariance=covariance,
            stderr=stderr,
            correlation=np.clip(covariance / np.outer(stderr, stderr), -1, 1),
            dof=len(residuals) - sum(is_real) if fit.dof is None else fit.dof,
            other_fits=form.numbers(np.reshape([x for x, _ in fit.others], (-1, len(form.lower)))),
            other_costs=np.array([cost for _, cost in fit.others]),
        )
