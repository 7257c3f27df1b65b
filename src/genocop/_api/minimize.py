"""The entry point."""

import os

from numpy.typing import ArrayLike

from .._base.display import readable
from .._input.goal import Limits, OneObjective
from .._input.problem import BoundsLike, Constraints, Jacobian, Objective, Problem, Start
from .._input.variables import Variables
from .._input.variation import Scenarios, Tolerances
from .._results.result import OptimizeResult
from ..engines import Engine
from ..handlers import ConstraintHandler
from .optimizer import BatchSize, Callback, EvolutionaryOptimizer, OnError, Seed, WarmStart, Workers
from .presets import Method


@readable
def minimize(
    fun: Objective,
    constraints: Constraints = (),
    *,
    bounds: BoundsLike | None = None,
    variables: Variables | None = None,
    objective: OneObjective | None = None,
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
    target: float | None = None,
    ctol: float = 1e-8,
    rng: Seed = None,
    workers: Workers = 1,
    batch_size: BatchSize = None,
    timeout: float | None = None,
    on_error: OnError = "raise",
    checkpoint: str | os.PathLike[str] | None = None,
    warm_start: WarmStart = None,
    callback: Callback | None = None,
    disp: bool = False,
) -> OptimizeResult:
    """Search for the global minimum of a function under constraints.

    The search is stochastic, and needs neither gradients nor a feasible start. Bounds and constraints are
    scipy's own. Unlike in `scipy.optimize.differential_evolution`, the second argument is `constraints`,
    and `bounds` is a keyword. Most problems need only those, a seed in `rng`, and perhaps `maxfev`.

    Parameters
    ----------
    fun : callable
        The objective, ``fun(x, *args) -> float``, where ``x`` is an array of shape (n,). It may return NaN
        where it has no value. With `objective` or `limits`, it is a simulation that returns a dict of
        outputs by name: numbers, arrays, or text, which is kept as a note. A failed run may return NaN.
    constraints : constraint or sequence of constraints, default: ()
        Each is a `scipy.optimize.LinearConstraint`, `scipy.optimize.NonlinearConstraint`,
        `scipy.optimize.Bounds`, or a dict such as ``{"type": "ineq", "fun": g}``. In a dict, ``"ineq"``
        means ``g(x) >= 0`` and ``"eq"`` means ``g(x) == 0``; the keys ``"jac"`` and ``"args"`` are optional.
        A ``LinearConstraint`` holds at every point evaluated. `fun` may be called where a nonlinear
        constraint is violated, unless that constraint has ``keep_feasible=True``.
    bounds : sequence of (min, max) pairs or scipy.optimize.Bounds, optional
        The range of each variable, with ``None`` or an infinity for no limit. Give finite bounds where you
        know them, since a distant minimum can be missed without. The number of variables n, at most 20,000,
        comes from `bounds`, `x0`, `integrality` or a ``LinearConstraint``.
    variables : dict of str to Real, Integer or Choice, optional
        Variables with names, in place of `bounds` and `integrality`. The functions then get a dict of values
        by name, `x0` is such a dict, and linear constraints are written as `Linear`.
    objective : str, Maximize or callable, optional
        What to minimize among the simulation's outputs: a name, or a cheap function of the dict of outputs.
        A function may also be called on outputs that a model predicts. Wrap either in `Maximize` for its
        greatest value. With `limits` alone, the run ends at the first point that meets them.
    limits : dict of str to (lb, ub), optional
        Limits on outputs by name, with ``None`` for an open side. On an array, they hold for each element.
        The simulation runs once for the objective and all limits, and `maxfev` counts its runs.
    tolerances : dict of str or int to Tolerance, optional
        How far variables may deviate once the design is built, by name or by their place in ``x``. The
        limits, constraints and bounds must hold wherever they lie within these. The objective is the
        nominal one.
    scenarios : list or dict, optional
        Conditions such as load cases. `fun` gets one of them as its last argument. The limits must hold in
        all, and the objective is the worst. With these or `tolerances`, `maxfev` counts each run, and
        ``success`` needs a design that has been checked in every scenario and at its worst known deviations.
    x0 : array_like of shape (n,) or dict, or a list of those, optional
        A point to start from. It need not be feasible. It also tells the search how large the variables are.
        Several are all evaluated first, and the search starts from the best.
    args : tuple, default: ()
        Further arguments for `fun` and `jac`. The constraints do not get them.
    jac : callable or bool, optional
        The gradient of `fun`: a function ``jac(x, *args)`` that returns shape (n,), or ``True`` if `fun`
        returns ``(value, gradient)``. Local solves use it in place of finite differences, and beyond 1,500
        free variables they need it.
    integrality : array_like of bool, optional
        Whether each variable is an integer, or one flag for all. The functions get exact whole numbers
        there. The methods from ``"genocop3"`` to ``"rgenocop5"`` below take no integers.
    vectorized : bool, default: False
        Whether `fun` and the constraint functions take S points at once, as the columns of an array of
        shape (n, S). `fun` then returns shape (S,), and a constraint with m values returns shape (m, S).
    detect_linear : bool, default: True
        Whether to test the constraint functions for linear components, and treat those like a
        ``LinearConstraint``. The test's calls count in the result's ``ncev``.
    noisy : bool, default: False
        Whether the functions return different values when called again at the same point. The result is
        then the point estimated to be best, with estimated means and the standard error ``fun_error``.
    method : str, default: "auto"
        A preset, which pairs a search algorithm (the engine) with a way of meeting the nonlinear
        constraints (the handler). The GENOCOP presets run the genetic algorithm `FloatGA`.

        * ``"auto"``: SQP, differential evolution, CMA-ES, surrogate models and tabu search, as the problem
          calls for them. They share one budget according to their gains.
        * ``"de"``: adaptive differential evolution with epsilon-level ranking.
        * ``"genocop1"``: GENOCOP, for linear constraints only.
        * ``"genocop2"``: GENOCOP II, with a penalty that grows in stages.
        * ``"genocop3"``, ``"rgenocop3"``: GENOCOP III and a revision, which repair infeasible points.
        * ``"genocop5"``, ``"rgenocop5"``: GENOCOP V and its revision, which map a cube onto the feasible
          region.

    handler : ConstraintHandler, optional
        A handler from `genocop.handlers`, or your own, in place of the preset's. With ``method="auto"`` and
        no `engine`, it runs on `FloatGA` instead of the searches above, and the result's message says so.
    engine : Engine, optional
        An engine from `genocop.engines`, or your own, in place of the preset's.
    population_size : int, optional
        The number of points in the population, at least 2; unlike scipy's ``popsize``, it is not multiplied
        by n. By default the engine chooses, and `FloatGA` takes 70.
    polish : bool, default: True
        Whether to refine the best point with a local solver. Its calls count against the budget.
    maxfev : int, optional
        A budget of objective evaluations, at least 1. It does not limit the calls of the constraints.
        A run with a budget paces itself to use it all, and ends when the first of its budgets runs out.
        A run with none ends once it has stopped improving. ``"auto"`` takes a simulation to be slow,
        and any other `fun` too if `maxfev` is small. It then spends more time on choosing each point.
    maxiter : int, optional
        A budget of generations, at least 0. In ``"auto"``, a generation is one turn of one search, which
        may be a whole local solve.
    maxtime : float, optional
        A budget of seconds, above 0. A call in progress is not interrupted.
    maxstall : int, optional
        End the run, as ``STALLED``, after this many evaluations with no gain that matters, so that a budget
        is only a ceiling. A gain matters from 0.01% of the objective on or, while no point is feasible, from
        1% of the violation. Points that are evaluated together are all finished first.
    target : float, optional
        Stop as soon as a feasible point has this value or a better one.
    ctol : float, default: 1e-8
        The violation, in the constraints' own units, up to which a point counts as feasible. The default,
        and any lower value, is tightened in proportion for a constraint whose own scale is below 1.
    rng : int or numpy.random.Generator, optional
        A seed or a generator. The same seed repeats the run.
    workers : int, map-like callable, Executor or Dask Client, default: 1
        Where the functions run: in this process (1), in so many processes (-1 for all cores), through a
        function like ``map``, on a `concurrent.futures.Executor`, or on a Dask cluster. Lambdas and closures
        work. Set `batch_size` too, to keep the workers busy.
    batch_size : int or "workers", optional
        The number of points to evaluate at once, ideally the number of workers. A larger batch ends sooner
        but takes more evaluations. With ``"workers"``, a new point is sent out as each call ends, which
        suits calls of varying duration. By default, points are sent as a serial search asks for them.
    timeout : float, optional
        The seconds allowed for the functions at one point, after which they fail with `TimeoutError`.
        They then run in a separate process, which is killed with its children if it overruns. A call that
        has to run in a thread is abandoned instead.
    on_error : {"raise", "skip"}, default: "raise"
        What to do when `fun` or a constraint raises an exception. ``"raise"`` lets it through, with a note
        of the point and of the best result so far. ``"skip"`` counts the point as NaN and goes on.
    checkpoint : str or path-like, optional
        A file that records every evaluation. To resume a run, make the same call again. The recorded
        evaluations are reused, and count against `maxfev`.
    warm_start : Evaluations, result, table or path-like, optional
        Earlier evaluations of the same functions: an `Evaluations`, a result, the path of a checkpoint, or a
        data frame or list of dicts, whose columns are matched by name. Named outputs serve any `objective`
        and `limits`. The search starts from these points, and one may be the result. They do not count
        against `maxfev`.
    callback : callable, optional
        ``callback(result)`` gets the `OptimizeResult` so far after each generation and, in ``"auto"``, at
        each new best point. It stops the run by returning ``True`` or raising `StopIteration`.
    disp : bool, default: False
        Whether to show a progress bar on standard error.

    Returns
    -------
    OptimizeResult
        A subclass of scipy's result. Its main fields are these:

        * ``x``, ``fun``: the best feasible point evaluated, or else the least violating one, and its value.
        * ``success``: whether ``x`` is feasible and ``fun`` is finite, in a problem not found unbounded.
          Using up a budget is no failure, and success is no proof of a global minimum.
        * ``status``, ``message``: why the run ended, as a `Status` and in words.
        * ``maxcv``, ``constr``: the largest violation at ``x``, and the violations of each constraint.
        * ``nfev``, ``ncev``: the evaluations of the objective and of the nonlinear constraints.
        * ``variables``, ``outputs``: the variables and the outputs at ``x`` by name, if they have names.
        * ``history``, ``evaluations``: the best value over time, and every point evaluated.

    Raises
    ------
    ValueError
        If an argument has a bad value or shape, or the method does not suit the problem.
    TypeError
        If an argument has the wrong type.

    Warns
    -----
    RuntimeWarning
        If `jac` disagrees with finite differences. The run goes on without it.
    UserWarning
        If a constraint returns ``True`` or ``False`` and both count as met, if the functions seem to have
        changed since the `checkpoint` was started, or if most `workers` will be idle for want of a
        `batch_size`.

    See Also
    --------
    genocop.pareto : The same for several objectives.
    genocop.least_squares : The same for a fit, from its residuals.
    genocop.scipy_method : The same search as a method of ``scipy.optimize.minimize``.
    genocop.Maximize : An objective whose greatest value is wanted.
    genocop.AskTell : The same search for evaluations that happen outside Python.

    Notes
    -----
    These guarantees hold for every method:

    1. No function is called outside the bounds, or off a linear constraint by more than rounding.
    2. `fun` is not called where a constraint with ``keep_feasible=True`` is violated.
    3. The result is the best feasible point evaluated, or else the least violating one. A point that meets
       the inequalities exactly is preferred to one that is negligibly better within `ctol`. With
       ``noisy=True``, the result is an estimate.
    4. ``success`` is true only if the result's value is finite and ``maxcv <= ctol``.
    5. A NaN objective never wins, and a NaN constraint counts as violated.
    6. An infeasible problem gives a result whose message names the constraints at fault.
    7. The same `rng` gives the same run with any `workers`, unless `maxtime` or ``batch_size="workers"``
       paces it.

    Ctrl-C ends the run and returns the best result so far.

    References
    ----------
    * Z. Michalewicz and C. Z. Janikow, "Genetic algorithms for numerical optimization", 1991.
    * Z. Michalewicz and M. Schoenauer, "Evolutionary Algorithms for Constrained Parameter Optimization
      Problems", 1996.

    Examples
    --------
    Find the point nearest to (2, 1) that lies below a line and above a parabola. The `target` ends the run
    at a value that is good enough; without one, it goes on until it stops improving.

    >>> import numpy as np
    >>> from scipy.optimize import LinearConstraint, NonlinearConstraint
    >>> import genocop
    >>> def cost(x):
    ...     return (x[0] - 2) ** 2 + (x[1] - 1) ** 2
    >>> line = LinearConstraint([1, 1], ub=2)
    >>> parabola = NonlinearConstraint(lambda x: x[1] - x[0] ** 2, 0, np.inf)
    >>> bounds = [(-3, 3), (-3, 3)]
    >>> res = genocop.minimize(cost, [line, parabola], bounds=bounds, target=1.00001, rng=0)
    >>> print(res.success, round(res.fun, 3), res.x.round(2))
    True 1.0 [1. 1.]
    >>> print(res.message)
    The target was reached.

    Maximize a product whose first factor is an integer, by differential evolution on a budget.

    >>> res = genocop.minimize(
    ...     lambda x: -x[0] * x[1],
    ...     LinearConstraint([1, 1], ub=4.5),
    ...     bounds=[(0, 5), (0, 5)],
    ...     integrality=[True, False],
    ...     method="de",
    ...     maxfev=100,
    ...     rng=0,
    ... )
    >>> print(res.status.name, round(-res.fun, 2), res.x.round(2))
    MAXFEV 5.0 [2.  2.5]

    Constraints that cannot be met give a result, not an exception, so check ``success``.

    >>> res = genocop.minimize(cost, [line, LinearConstraint([1, 1], lb=3)], bounds=bounds, rng=0)
    >>> print(res.success, res.message)
    False The problem is infeasible. These cannot hold together: constraints[0], constraints[1].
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
    return optimizer.minimize(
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
