"""A preset as a `method` for `scipy.optimize.minimize`."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, cast, get_args

import numpy as np
from numpy.typing import ArrayLike

from .._base.display import readable
from .._input.checks import check_choice, check_flag, check_number
from .._input.goal import Limits, OneObjective
from .._input.problem import BoundsLike, Constraints, Jacobian, Objective, Problem
from .._results.result import OptimizeResult
from .optimizer import Callback, EvolutionaryOptimizer
from .presets import Method

if TYPE_CHECKING:
    # scipy's stubs accept a custom method only if it returns this class, which exists in them alone.
    from scipy.optimize._minimize import OptimizeResult as MinimizeResult


@readable
def scipy_method(name: Method = "auto") -> "ScipyMethod":
    """Make a preset usable as the ``method`` of `scipy.optimize.minimize`.

    Parameters
    ----------
    name : str, default: "auto"
        The preset, as for the ``method`` of `genocop.minimize`.

    Returns
    -------
    callable
        A custom method in scipy's sense. It can be pickled, and scipy's call then returns an
        `OptimizeResult` of genocop.

    Raises
    ------
    ValueError
        If there is no such preset.

    See Also
    --------
    genocop.minimize : The presets and the options.

    Notes
    -----
    scipy's arguments have these meanings:

    * ``options`` takes the keywords of `genocop.minimize` that scipy has no argument for, except
      ``variables``. Its ``disp`` prints the result. An unknown key raises `ValueError`.
    * ``tol`` is the default of ``ctol``, the violation allowed. It does not end the run.
    * ``callback`` gets the result so far if its one parameter is named ``intermediate_result``, and
      otherwise the best point. It stops the run by raising `StopIteration`.
    * ``jac`` is used as by `genocop.minimize`. ``hess`` and ``hessp`` are never called.

    Examples
    --------
    This function has two minima, and the start lies in the basin of the higher one.

    >>> import scipy.optimize
    >>> import genocop
    >>> res = scipy.optimize.minimize(
    ...     lambda x: (x[0] ** 2 - 1) ** 2 + 0.3 * x[0],
    ...     x0=[2.0],
    ...     bounds=[(-3, 3)],
    ...     method=genocop.scipy_method(),
    ...     options={"target": -0.3054, "rng": 0},
    ... )
    >>> print(res.success, res.x.round(1))
    True [-1.]
    """
    check_choice("name", name, get_args(Method))
    return ScipyMethod(name)


@dataclass(frozen=True)
class ScipyMethod:
    """scipy's protocol for a custom method. It is a class so that it pickles."""

    name: Method

    def __call__(
        self,
        fun: Objective,
        x0: object,  # scipy's stubs pass a type that is wider than ArrayLike.
        args: tuple[object, ...] = (),
        *,
        jac: object = None,
        hess: object = None,
        hessp: object = None,
        bounds: BoundsLike | None = None,
        constraints: Constraints = (),
        callback: Callable[..., object] | None = None,
        tol: float | None = None,
        integrality: ArrayLike | None = None,
        vectorized: bool = False,
        objective: OneObjective | None = None,
        limits: Limits | None = None,
        disp: bool = False,
        **options: object,
    ) -> "MinimizeResult":
        optimizer = EvolutionaryOptimizer(method=self.name, callback=_adapted(callback))
        known = {*optimizer.get_params(), "tol", "integrality", "vectorized", "objective", "limits", "disp"}
        known -= {"method", "callback"}
        for key in options:
            check_choice("each key of options", key, sorted(known))
        check_flag("disp", disp)
        if tol is not None:
            options.setdefault("ctol", check_number("tol", tol, 0.0))
        gradient: Jacobian = jac if callable(jac) else None
        if (
            callable(jac)
            and getattr(jac, "__self__", None) is fun
            and type(fun).__module__.startswith("scipy.")
        ):
            # This is how scipy passes on `jac=True`. Asked at any other point, its gradient would call `fun`.
            fun, gradient = partial(_value_and_gradient, fun, jac), True
        problem = Problem(
            fun,
            constraints,
            bounds=bounds,
            x0=cast(ArrayLike, x0),
            args=args,
            integrality=integrality,
            vectorized=vectorized,
            jac=gradient,
            objective=objective,
            limits=limits,
        )
        result = optimizer.set_params(**options).minimize(problem)
        if disp:
            print(result)
        return cast("MinimizeResult", result)


def _value_and_gradient(
    fun: Callable[..., ArrayLike], jac: Callable[..., ArrayLike], x: ArrayLike, *args: object
) -> tuple[ArrayLike, ArrayLike]:
    return fun(np.copy(x), *args), jac(x, *args)


def _adapted(callback: Callable[..., object] | None) -> Callback | None:
    """scipy leaves a custom method to tell the two styles apart, and stops on `StopIteration` alone."""
    if not callable(callback):
        return callback
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except (TypeError, ValueError):  # Some built-ins have no signature.
        wants_result = False

    def call(result: OptimizeResult) -> None:
        if wants_result:
            callback(intermediate_result=result)
        else:
            callback(result.x)

    return call
