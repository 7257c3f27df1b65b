"""The entry point for fits."""

import os
from collections.abc import Callable
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from .._base.display import readable
from .._input.checks import check_flag
from .._input.goal import Limits
from .._input.losses import RESIDUALS, Loss, LossName, Rho
from .._input.problem import BoundsLike, Constraints, Jacobian, Objective, Problem, Start
from .._input.variables import Variables
from .._results.fit_result import LeastSquaresResult
from ..engines import Engine
from ..handlers import ConstraintHandler
from .optimizer import (
    BatchSize,
    Callback,
    EvolutionaryOptimizer,
    FitCallback,
    OnError,
    Seed,
    WarmStart,
    Workers,
)
from .presets import Method


@readable
def least_squares(
    fun: Objective,
    constraints: Constraints = (),
    *,
    loss: LossName | Rho = "linear",
    f_scale: float = 1.0,
    absolute_sigma: bool = False,
    bounds: BoundsLike | None = None,
    variables: Variables | None = None,
    objective: str | Callable[..., ArrayLike] | None = None,
    limits: Limits | None = None,
    x0: Start | None = None,
    args: tuple[object, ...] = (),
    jac: Jacobian = None,
    integrality: ArrayLike | None = None,
    vectorized: bool = False,
    detect_linear: bool = True,
    noisy: bool = False,
    method: Method = "auto",
    handler: ConstraintHandler | None = None,
    engine: Engine | None = None,
    population_size: int | None = None,
    polish: bool = True,
    maxfev: int | None = None,
    maxiter: int | None = None,
    maxtime: float | None = None,
    maxstall: int | None = None,
    target: float | None = None,
    ctol: float = 1e-8,
    rng: Seed = None,
    workers: Workers = 1,
    batch_size: BatchSize = None,
    timeout: float | None = None,
    on_error: OnError = "raise",
    checkpoint: str | os.PathLike[str] | None = None,
    warm_start: WarmStart = None,
    callback: FitCallback | None = None,
    disp: bool = False,
) -> LeastSquaresResult:
    """Search for the best fit of a model to data, under constraints, and estimate its errors.

    It models each residual, and so needs far fewer calls than `minimize` does on their sum. Descents from
    further starts look for a better valley. Unlike in `scipy.optimize.least_squares`, the second argument is
    `constraints`, `x0` is optional, and `bounds` has a pair for each parameter.

    Parameters
    ----------
    fun : callable
        The residuals, ``fun(x, *args) -> array of m floats``. It may return NaN where the model fails. With
        `objective` or `limits`, it returns a dict of outputs by name.
    constraints
        As for `minimize`.
    loss : str or callable, default: "linear"
        How the residuals r make up the cost.

        * ``"linear"``: half the sum of their squares.
        * ``"soft_l1"``, ``"huber"``, ``"cauchy"``, ``"arctan"``: scipy's losses for data with outliers. The
          cost is ``f_scale**2 / 2 * sum(rho((r / f_scale)**2))``.
        * A function that returns rho and its first two derivatives in shape (3, m), as in scipy.
        * ``"l1"``: the sum of their absolute values.
        * ``"max"``: the largest absolute value.

    f_scale : float, default: 1.0
        The size from which a residual counts as an outlier, above 0. ``"linear"``, ``"l1"`` and ``"max"``
        ignore it.
    absolute_sigma : bool, default: False
        Whether each residual has been divided by its true standard deviation. If not, the covariance is
        scaled by the variance that the residuals show, as in `scipy.optimize.curve_fit`.
    bounds, variables
        As for `minimize`.
    objective : str or callable, optional
        The name of the residuals among the outputs, or a cheap function that derives them from the dict of
        outputs. With `limits` alone, the name is ``"residuals"``.
    limits, x0, args
        As for `minimize`.
    jac : callable or bool, optional
        The Jacobian of the residuals: a function that returns shape (m, n), or ``True`` if `fun` returns
        ``(residuals, jacobian)``. It cannot be combined with `objective` or `limits`.
    integrality
        As for `minimize`.
    vectorized : bool, default: False
        As for `minimize`, but `fun` returns shape (m, S).
    detect_linear, noisy, method, handler, engine, population_size
        As for `minimize`. Only ``"auto"`` searches by the residuals; the other methods see the cost.
    polish : bool, default: True
        Whether to end with a descent from the best point. Without it, another method gives no errors.
    maxfev, maxiter, maxtime, maxstall
        Budgets, as for `minimize`. With none, an ordinary fit ends after some hundreds of calls, so give a
        `maxfev` if the cost has many valleys.
    target : float, optional
        Stop as soon as a feasible point has this cost or less.
    ctol, rng, workers, batch_size, timeout, on_error, checkpoint, warm_start
        As for `minimize`. Earlier residuals serve any `loss`.
    callback : callable, optional
        ``callback(result)`` gets the `LeastSquaresResult` so far, as in `minimize`.
    disp : bool, default: False
        Whether to show a progress bar on standard error.

    Returns
    -------
    LeastSquaresResult
        The parameters ``x`` with their ``stderr`` and ``covariance``, and the ``cost``, the residuals ``fun``
        and their ``jac`` there. Print it for a report.

    Raises
    ------
    ValueError
        If an argument has a bad value or shape, or the number of residuals changes.
    TypeError
        If an argument has the wrong type.

    See Also
    --------
    genocop.minimize : The shared arguments, and the guarantees that hold here too.
    genocop.plot.fit : A plot of the residuals.

    References
    ----------
    * J. J. Moré, "The Levenberg-Marquardt algorithm: implementation and theory", Lecture Notes in Mathematics
      630, Springer, 1978.
    * C. G. Broyden, "A class of methods for solving nonlinear simultaneous equations", Mathematics of
      Computation 19, 1965.

    Examples
    --------
    Fit a decay whose parameters are known only to within several decades.

    >>> import numpy as np
    >>> import genocop
    >>> t, y = np.array([0, 10, 20, 40, 80]), np.array([502, 368, 279, 150, 44])
    >>> def residuals(p):
    ...     return p["start"] * np.exp(-p["rate"] * t) - y
    >>> wide = genocop.Real(1e-5, 1e5, log=True)
    >>> res = genocop.least_squares(residuals, variables={"start": wide, "rate": wide}, rng=0)
    >>> print(f"{res.variables['rate']:.4f} +/- {res.stderr[1]:.4f}")
    0.0300 +/- 0.0004
    """
    if isinstance(constraints, list | tuple | np.ndarray) and any(map(np.isscalar, constraints)):
        raise TypeError("constraints is the second argument, unlike in scipy. Pass a first guess as x0=")
    is_bare = objective is None and limits is None
    source = RESIDUALS if objective is None else objective
    goal = Loss(loss, f_scale, source, is_bare, check_flag("absolute_sigma", absolute_sigma))
    optimizer = EvolutionaryOptimizer(
        method=method,
        handler=handler,
        engine=engine,
        population_size=population_size,
        polish=polish,
        maxfev=maxfev,
        maxiter=maxiter,
        maxtime=maxtime,
        maxstall=maxstall,
        target=target,
        ctol=ctol,
        rng=rng,
        detect_linear=detect_linear,
        noisy=noisy,
        workers=workers,
        batch_size=batch_size,
        timeout=timeout,
        on_error=on_error,
        checkpoint=checkpoint,
        warm_start=warm_start,
        disp=disp,
        callback=cast(Callback | None, callback),
    )
    return optimizer._fit(  # noqa: SLF001
        Problem(
            fun,
            constraints,
            bounds=bounds,
            variables=variables,
            x0=x0,
            args=args,
            integrality=integrality,
            vectorized=vectorized,
            jac=jac,
            objective=goal,
            limits=limits,
        ),
    )
