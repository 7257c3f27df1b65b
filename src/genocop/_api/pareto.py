"""The entry point for several objectives."""

import os
from collections.abc import Sequence

from numpy.typing import ArrayLike

from .._base.display import readable
from .._base.types import FloatArray
from .._input.goal import Limits, OneObjective
from .._input.problem import BoundsLike, Constraints, Jacobian, Objective, Problem, Start
from .._input.variables import Variables
from .._input.variation import Scenarios, Tolerances
from .._results.pareto_result import ParetoResult
from ..engines import Engine
from ..handlers import ConstraintHandler
from .optimizer import BatchSize, EvolutionaryOptimizer, FrontCallback, OnError, Seed, WarmStart, Workers
from .presets import Method


@readable
def pareto(
    fun: Objective,
    constraints: Constraints = (),
    *,
    bounds: BoundsLike | None = None,
    variables: Variables | None = None,
    objective: Sequence[OneObjective] | None = None,
    limits: Limits | None = None,
    tolerances: Tolerances | None = None,
    scenarios: Scenarios | None = None,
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
    target: Sequence[float] | FloatArray | None = None,
    ctol: float = 1e-8,
    rng: Seed = None,
    workers: Workers = 1,
    batch_size: BatchSize = None,
    timeout: float | None = None,
    on_error: OnError = "raise",
    checkpoint: str | os.PathLike[str] | None = None,
    warm_start: WarmStart = None,
    callback: FrontCallback | None = None,
    disp: bool = False,
) -> ParetoResult:
    """Search for the best trade-offs between 2 to 10 objectives under constraints.

    One point dominates another if it is as good in every objective and better in one. The result holds
    the feasible points that no feasible point evaluated dominates, which approximate the Pareto front. If
    no point was feasible, it holds none, and its message says what fails.

    Parameters
    ----------
    fun : callable
        The objectives, ``fun(x, *args) -> sequence of k floats``, all to be minimized. Their units need
        not be alike. A point at which any is NaN or infinite is never on the front.
    constraints, bounds, variables
        As for `minimize`.
    objective : list of str, Maximize or callable, optional
        The objectives, each as for `minimize`, of a `fun` that returns a dict of outputs by name.
    limits
        As for `minimize`.
    tolerances, scenarios
        As for `minimize`. The front has only points that have been checked, and at most about a hundred.
    x0, args
        As for `minimize`.
    jac : callable or bool, optional
        The Jacobian of `fun`: a function that returns shape (k, n), or ``True`` if `fun` returns
        ``(values, jacobian)``.
    integrality : array_like of bool, optional
        As for `minimize`.
    vectorized : bool, default: False
        As for `minimize`, but `fun` returns shape (k, S).
    detect_linear : bool, default: True
        As for `minimize`.
    noisy : bool, default: False
        Whether the functions return different values when called again at the same point. The result then
        has a few well-spread points, each with the means of repeated calls and their ``fun_error``.
    method : str, default: "auto"
        ``"auto"`` runs `genocop.engines.FrontPortfolio`, which finds the ends of the front and fills its
        gaps. Any other preset of `minimize` runs its handler on `genocop.engines.NondominatedSorting`.
    handler : ConstraintHandler, optional
        A handler in place of the preset's. With no `engine`, it runs on ``NondominatedSorting``, even with
        ``method="auto"``, in which case the result's message says so.
    engine : Engine, optional
        An engine in place of the preset's. It must be one that finds fronts, as those two do.
    population_size : int, optional
        As for `minimize`.
    polish : bool, default: True
        Whether a method other than ``"auto"`` ends with local solves along its front.
    maxfev, maxiter, maxtime
        Budgets, as for `minimize`. With none, the run ends once the front has stopped growing.
    maxstall : int, optional
        As for `minimize`. A point is a gain if it beats each earlier one, in some objective, by 1% of the
        front's range.
    target : sequence of k floats, optional
        Stop as soon as a feasible point has all these values or better ones. It cannot be combined with
        ``noisy=True``.
    ctol, rng, workers, batch_size, timeout, on_error
        As for `minimize`.
    checkpoint, warm_start
        As for `minimize`. With named outputs, runs of `minimize` and `pareto` can use each other's.
    callback : callable, optional
        ``callback(result)`` gets the `ParetoResult` so far after each generation. It stops the run by
        returning ``True`` or raising `StopIteration`.
    disp : bool, default: False
        Whether to show a progress bar on standard error.

    Returns
    -------
    ParetoResult
        The points ``x`` and their objectives ``fun``, one point a row, with methods for choosing among them.

    Raises
    ------
    ValueError
        If an argument has a bad value or shape, or the method does not suit the problem.
    TypeError
        If an argument has the wrong type.

    See Also
    --------
    genocop.minimize : The shared arguments, and the guarantees that hold here too.
    genocop.plot.front : A plot of the result.

    Examples
    --------
    A point cannot be near both (0, 0) and (1, 1). Find the compromises, and choose the best in the first
    objective among those whose second is at most 0.6.

    >>> import genocop
    >>> def distances(x):
    ...     return x[0] ** 2 + x[1] ** 2, (x[0] - 1) ** 2 + (x[1] - 1) ** 2
    >>> res = genocop.pareto(distances, bounds=[(0, 1), (0, 1)], maxiter=10, rng=0)
    >>> print(res.success, res.fun.max(axis=0).round(1))
    True [2. 2.]
    >>> chosen = res.best(0, limits={1: 0.6})
    >>> print(chosen.fun[0] < 1, chosen.fun[1] <= 0.6)
    True True
    """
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
        callback=callback,
    )
    return optimizer.pareto(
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
            objective=objective,
            limits=limits,
            tolerances=tolerances,
            scenarios=scenarios,
        )
    )
